"""What is kept of each horizon, and of the last one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rhc.arrays import Floats
from sim.store.documents import Document

REMARKS = "remarks"


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """One horizon. Any part and any column may be added without a new format."""

    parts: Mapping[str, Mapping[str, ArrayLike]]
    """Columns by part and name. Those of one part have one length, and NaN stands for none."""
    remarks: dict[str, Any]
    """``status``, and any ``note``, ``cause``, ``binding`` and ``prices``."""


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """All that is needed to go on after the horizons that are done."""

    done: int
    seconds: float
    """The time that the run has taken so far."""
    state: Mapping[str, Document] | None
    """Named arrays for each component of the loop. None if a later version wrote them."""


class Columns(dict[str, Floats]):
    """Columns of one shape. One that the run did not store is NaN throughout."""

    def __init__(self, columns: Mapping[str, Floats], shape: tuple[int, ...]) -> None:
        super().__init__(columns)
        self._shape = shape

    def __missing__(self, name: str) -> Floats:
        return np.full(self._shape, np.nan)
