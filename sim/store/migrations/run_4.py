"""Runs, from format 4 to format 5, whose plant keeps the noise's common factors."""

from collections.abc import Iterator

import numpy as np

from sim.store.contents import Contents
from sim.store.documents import Document


class FromFormat4:
    """The contents of a store of format 4, as format 5 holds them. Its noise has no factors."""

    def __init__(self, old: Contents) -> None:
        self._old = old

    def document(self, name: str) -> Document:
        document = self._old.document(name)
        if name != "checkpoint" or document is None:
            return document
        plant = document["state"]["plant"] | {"common_noise": np.empty(0)}
        return document | {"state": document["state"] | {"plant": plant}}

    def rows(self, part: str, horizons: range) -> Iterator[tuple[int, Document]]:
        return self._old.rows(part, horizons)
