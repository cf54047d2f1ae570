"""A finding about one of the grid's limits, with the moment at which it was worst."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reports.finding import Finding

ANGLE, SUPPLY, SURPLUS, THERMAL, VOLTAGE, FREQUENCY = GRAVEST_FIRST = (
    "Angle stability",
    "Supply",
    "Surplus",
    "Thermal loading",
    "Voltage",
    "Frequency",
)
COLLAPSE = "Voltage collapse"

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


@dataclass(frozen=True, kw_only=True)
class LimitFinding(Finding):
    moment: Moment
    used: float
    """The share of the limit that was used: 1 where the finding turns to trouble."""
    overrides: bool = False
    """Whether it comes before every other finding, as a voltage collapse does."""


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    """The findings by level, then by topic. Those not about a limit keep their order, last."""
    rank = {topic: place for place, topic in enumerate(GRAVEST_FIRST)}

    def order(finding: Finding) -> tuple[bool, int, int]:
        overrides = isinstance(finding, LimitFinding) and finding.overrides
        return not overrides, -finding.level.severity, rank.get(finding.topic, len(rank))

    return sorted(findings, key=order)


def leading(findings: Iterable[Finding]) -> LimitFinding | None:
    """The gravest limit that was broken, or else the one that came nearest."""
    limits = [finding for finding in gravest_first(findings) if isinstance(finding, LimitFinding)]
    if limits and limits[0].level.is_trouble:
        return limits[0]
    return max(limits, key=lambda limit: limit.used, default=None)
