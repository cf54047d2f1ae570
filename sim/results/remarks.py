"""What a run's horizons have in words, gathered in one pass."""

import math
from array import array
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd


class Remarks:
    """Equal texts are held once, since a year repeats a few of them 100,000 times."""

    def __init__(self, by_horizon: Iterable[Mapping[str, Any]]) -> None:
        self.words: dict[str, list[str]] = {"status": [], "cause": [], "note": []}
        """The columns of ``horizons.csv`` that hold text."""
        self.relays: list[Mapping[str, Any]] = []
        self.actions: list[tuple[int, tuple[str, str, float, str]]] = []
        """Each with the row of its horizon."""
        self._rows, self._lines, self._prices = array("q"), list[str](), array("d")
        once = dict[str, str]().setdefault
        for row, remarks in enumerate(by_horizon):
            for name, column in self.words.items():
                column.append(once(word := remarks.get(name, ""), word))
            self.relays += remarks.get("relays", ())
            for action, element, mw, reason in remarks.get("actions", ()):
                words = [once(word, word) for word in (action, element, reason)]
                self.actions.append((row, (words[0], words[1], mw, words[2])))
            for line in remarks.get("binding", ()):
                self._rows.append(row)
                self._lines.append(once(line, line))
                self._prices.append(remarks.get("prices", {}).get(line, math.nan))

    def __len__(self) -> int:
        return len(self.words["status"])

    @property
    def binding(self) -> pd.DataFrame:
        """A row for each ``line`` that binds in a ``horizon``, with its ``price`` of risk."""
        rows, prices = np.array(self._rows), np.array(self._prices)
        return pd.DataFrame({"horizon": rows, "line": self._lines, "price": prices})
