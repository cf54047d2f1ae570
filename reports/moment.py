"""When a finding was at its worst, and since when it had been trouble."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

# An extreme is stamped with a step of the plant, which may lie just before the event behind it.
_STEP = pd.Timedelta(seconds=1)


@dataclass(frozen=True)
class Moment:
    row: int
    """The row of the moment's horizon."""
    time: pd.Timestamp
    until: pd.Timestamp
    """The end of what was measured. Nothing later can have caused it."""
    onset: pd.Timestamp
    """The start of the unbroken run of troubled horizons that led to it."""

    @classmethod
    def of(
        cls,
        horizons: pd.DataFrame,
        row: int,
        troubled: NDArray[np.bool_],
        column: str | None = None,
        until: str | None = None,
    ) -> Self:
        """``column`` has the instant, or the start of a window whose end is in ``until``.

        Without a ``column``, the moment is the whole horizon.
        """
        start, end = horizons["time"].iloc[row], horizons["end"].iloc[row]
        onset = horizons["time"].iloc[np.flatnonzero(~troubled[:row]).max(initial=-1) + 1]
        if column is None or pd.isna(time := horizons[column].iloc[row]):
            return cls(row, start, end, onset)
        return cls(row, time, time + _STEP if until is None else horizons[until].iloc[row], onset)
