"""Which units are wanted when: a commitment, and the spells that fast starts add to it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.schedule.status import ROUNDING_HOURS


@dataclass(frozen=True, eq=False, kw_only=True)
class Roster:
    """A commitment, and one further spell of running for each unit. Times are in hours."""

    edges: Floats
    planned: Mask
    """The units planned to run, with a row a period. The last row holds beyond the last edge."""
    start: Floats
    """When each unit's further spell starts, as ``stop`` is when it ends; -inf for none."""
    stop: Floats
    for_lines: Mask
    """The spells that were ordered for a line or for security, and not for capacity."""

    def committed(self, times: Floats) -> Mask:
        """The units that are planned to run in periods that start at these times."""
        row = self.edges.searchsorted(times + ROUNDING_HOURS) - 1
        return self.planned[np.minimum(row, len(self.planned) - 1)]

    def on(self, times: Floats) -> Mask:
        """The same with the spells."""
        later = times[:, None] + ROUNDING_HOURS
        return self.committed(times) | (self.start <= later) & (later < self.stop)

    def next_start(self, now: float) -> Floats:
        """The first time from now at which each unit is wanted; infinite if it is not."""
        times = np.append(now, self.edges[self.edges > now])
        planned = np.where(self.committed(times), times[:, None], np.inf).min(axis=0)
        spell = np.where(self.stop > now + ROUNDING_HOURS, np.maximum(self.start, now), np.inf)
        first: Floats = np.minimum(planned, spell)
        return first

    def rested(self, stop: Floats, min_down: Floats) -> Floats:
        """These stops, put off wherever the unit could not be back for its next planned start."""
        first = max(int(self.edges.searchsorted(stop[np.isfinite(stop)].min(initial=np.inf))), 1)
        starts = self.edges[first:-1, None]
        due = self.planned[first:] & ~self.planned[first - 1 : -1] & (starts >= stop)
        following = np.where(due & np.isfinite(stop), starts, np.inf).min(axis=0, initial=np.inf)
        return np.where(following < stop + min_down - ROUNDING_HOURS, following, stop)

    def with_spell(self, unit: int, start: float, stop: float, *, for_lines: bool) -> Self:
        starts, stops, reasons = self.start.copy(), self.stop.copy(), self.for_lines.copy()
        starts[unit], stops[unit], reasons[unit] = start, max(stop, stops[unit]), for_lines
        return replace(self, start=starts, stop=stops, for_lines=reasons)

    def without_spells(self, units: Mask) -> Self:
        return replace(self, stop=np.where(units, -np.inf, self.stop))
