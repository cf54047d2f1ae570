"""What one outage would do, gathered over the horizons."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rhc.arrays import Floats, Ints, Mask

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Flows:
    """Some horizons by the lines of one island, before any outage."""

    horizons: Ints
    lines: Ints
    flow: Floats
    capacity: Floats

    @cached_property
    def loading(self) -> Floats:
        return abs(self.flow) / self.capacity

    @cached_property
    def violated(self) -> Mask:
        return self.loading > 1 + _ROUNDING

    @cached_property
    def highest(self) -> Floats:
        highest: Floats = self.loading.max(axis=0)
        return highest

    @cached_property
    def least_capacity(self) -> Floats:
        least: Floats = self.capacity.min(axis=0)
        return least


@dataclass(frozen=True)
class Worst:
    loading: float = -np.inf
    horizon: int = -1
    line: int = -1
    flow: float = np.nan
    base_flow: float = np.nan
    base_loading: float = np.nan
    lost: float = np.nan


@dataclass(eq=False)
class Outcome:
    worst: Worst = Worst()
    """Among the lines and horizons that had no violation, as ``existing`` is among the others."""
    existing: Worst = Worst()
    new_lines: set[int] = field(default_factory=set)
    horizons: int = 0
    islanded: set[int] = field(default_factory=set)
    islanding: Worst = Worst(lost=0.0)

    def redistribute(self, before: Flows, factors: Floats, lost: Floats, out: int = -1) -> None:
        """Each line gains its factor of ``lost``, the element's MW in each horizon.

        ``out`` is the element's place among the lines, if it is one.
        """
        # Most lines stay below one that is known, and need no look in every horizon.
        ceiling = before.highest + abs(factors) * abs(lost).max() / before.least_capacity
        top = abs(lost).argmax()
        seen = abs(before.flow[top] + factors * lost[top]) / before.capacity[top]
        floor = max(seen[~before.violated[top]].max(initial=0.0), self.worst.loading)
        lines = np.flatnonzero(ceiling >= min(floor, 1.0) - _ROUNDING)
        lines = lines[lines != out]

        flow = before.flow[:, lines] + np.outer(lost, factors[lines])
        loading, violated = abs(flow) / before.capacity[:, lines], before.violated[:, lines]
        new = (loading > 1 + _ROUNDING) & ~violated
        self.new_lines.update(before.lines[lines[new.any(axis=0)]].tolist())
        self.horizons += int(new.any(axis=1).sum())

        def worse(so_far: Worst, among: Mask) -> Worst:
            if not among.any() or loading[among].max() <= so_far.loading:
                return so_far
            row, column = divmod(int(np.where(among, loading, -1.0).argmax()), len(lines))
            line = lines[column]
            return Worst(
                loading=loading[row, column],
                horizon=before.horizons[row],
                line=before.lines[line],
                flow=flow[row, column],
                base_flow=before.flow[row, line],
                base_loading=before.loading[row, line],
                lost=lost[row],
            )

        self.worst, self.existing = worse(self.worst, ~violated), worse(self.existing, violated)

    def split(self, before: Flows, buses: Ints, lost: Floats) -> None:
        self.islanded.update(buses.tolist())
        top = abs(lost).argmax()
        if self.islanding.horizon < 0 or abs(lost[top]) > abs(self.islanding.lost):
            self.islanding = Worst(horizon=before.horizons[top], lost=lost[top])
