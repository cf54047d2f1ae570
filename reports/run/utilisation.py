"""The colours of utilisation, which the heat map and the diagram share."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from reports.figure import Json
from reports.run.survey import Survey
from reports.tables import RunTables

# They darken steadily and the red is darker still, so that they keep their order in grey.
_BLUES = ("#cbe0f1", "#a3cae6", "#76b0d9", "#4691c8", "#146db0")
RED = "#9c2500"
_TOPS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0)


def meaning(tables: RunTables) -> str:
    limit = "(the angle at its rating, or 90°)"
    if tables.ac:
        limit = "(its MVA over its rating, or its angle over 90° if that is more)"
    return (
        f"Utilisation is a line’s predicted bound as a share of its limit {limit}, or what "
        "happened where that was worse: its loading, or a peak past 90°."
    )


@dataclass(frozen=True)
class Scale:
    """Five even classes from zero to ``top``, and one more for what is over its limit."""

    top: float

    @classmethod
    def of(cls, survey: Survey) -> Self:
        highest = np.nan_to_num(survey.highest).max(initial=0.0)
        return cls(next((top for top in _TOPS if highest <= top), 1.0))

    @property
    def ceilings(self) -> list[int]:
        """The top utilisation of each even class, in thousandths."""
        return [round(1000 * self.top * (n + 1) / len(_BLUES)) for n in range(len(_BLUES))]

    @property
    def classes(self) -> list[tuple[str, str]]:
        """Each class's name and colour."""
        names = [f"≤ {ceiling / 10:g}%" for ceiling in self.ceilings]
        return [*zip(names, _BLUES, strict=True), ("Over its limit", RED)]

    @property
    def continuous(self) -> Json:
        """A heat map's colours in per cent, with room above ``top`` only if that is the limit."""
        room = 1.12 if self.top == 1 else 1.0
        end = (1.0005 if self.top == 1 else 1.0) / room
        stops = [[end * n / len(_BLUES), blue] for n, blue in enumerate(("#f4f8fc", *_BLUES))]
        over = [[end, RED], [1, RED]] if self.top == 1 else []
        return {"colorscale": stops + over, "zmin": 0, "zmax": 100 * self.top * room}
