"""Where each unit stands, and what that lets it do: its times, and its ramps into starts and stops.

A plan only says what is wanted. Whether a unit runs is settled here, so no plan can break a rule.

A unit's first horizon has at most the larger of its minimum and one horizon's ramp, and it ramps
down to the same before a stop. That stop waits if demand or a line needs the unit higher, unless a
file gives it. A planned outage, or a fall in availability that is forecast, is ramped into.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.schedule.fleet import Fleet

ROUNDING_HOURS = 1e-6
ROUNDING_MW = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class UnitStatus:
    """Whether each generator is committed, and for how many hours it has been so, or not so."""

    on: Mask
    hours: Floats
    known: Mask
    """False before the first horizon for a unit whose state is not stated."""
    mw: Floats
    """The last setpoints, with NaN for a unit that had none."""
    held: Floats
    """The hours for which an outage still keeps each unit off."""

    @classmethod
    def stated(cls, fleet: Fleet) -> Self:
        """As the grid has its units when a run starts."""
        hours = fleet.initial_hours
        # Under a plan or a file, the order to start is theirs to give.
        unplanned = (hours < 0) & ~fleet.planned & ~fleet.by_file
        wait = np.maximum(fleet.stated("min_down", 0.0) + hours, fleet.stated_start_hours)
        return cls(
            on=~(hours < 0),
            hours=np.nan_to_num(abs(hours), nan=np.inf),
            known=~np.isnan(hours),
            mw=np.full(len(hours), np.nan),
            held=np.where(unplanned, wait, 0.0),
        )

    def bound_for(self, fleet: Fleet) -> Floats:
        """The hours for which each generator has to stay as it is."""
        least = np.where(self.on, fleet.min_up, fleet.min_down)
        left = np.where(self.known, least - self.hours, 0.0)
        return np.maximum(left, self.held) - ROUNDING_HOURS

    def may_stop(self, fleet: Fleet) -> Mask:
        """The units that have served their up time, and have ramped down far enough."""
        return ~self.on | (self.bound_for(fleet) <= 0) & ~self._is_high(fleet)

    def after(self, fleet: Fleet, on: Mask, out: Mask, hours: float, mw: Floats) -> Self:
        """Once these units have run for so many more hours. Those that are ``out`` could not."""
        rest = np.where(self.on & out, fleet.stated("min_down", 0.0), 0.0)
        return replace(
            self,
            on=on,
            hours=np.where((on == self.on) | ~self.known, self.hours, 0.0) + hours,
            known=np.ones_like(on),
            mw=mw,
            held=np.maximum(np.maximum(self.held, rest) - hours, 0.0),
        )

    def without(self, fleet: Fleet, units: Mask, hours: Floats | float) -> Self:
        """With these units off from now, for their down time and at least so many hours."""
        rest = np.maximum(fleet.stated("min_down", 0.0) * self.on, hours)
        return replace(
            self,
            on=self.on & ~units,
            hours=np.where(self.on & units, 0.0, self.hours),
            known=self.known | units,
            mw=np.where(units, np.nan, self.mw),
            held=np.where(units, np.maximum(self.held, rest), self.held),
        )

    def permitted(self, fleet: Fleet, wanted: Mask, intact: Mask, hours: Floats) -> Mask:
        """The units that run in periods of so many hours, as near to ``wanted`` as they may."""
        status, on = self, wanted & intact
        if (on == self.on).all():
            return on
        for period, length in enumerate(hours.tolist()):
            bound = np.where(fleet.planned, status.bound_for(fleet), status.held - ROUNDING_HOURS)
            stays = status.on & ((bound > 0) | fleet.keepable & status._is_high(fleet))
            on[period] = (on[period] & (status.on | (bound <= 0)) | stays) & intact[period]
            lowest = np.where(on[period], status.mw - fleet.ramp_down * 60 * length, np.nan)
            status = status.after(fleet, on[period], ~intact[period], length, lowest)
        return on

    def _is_high(self, fleet: Fleet) -> Mask:
        return self.mw > fleet.stop_limit + ROUNDING_MW


class Trajectories(NamedTuple):
    """The most MW that each unit may give, with a row a period."""

    binding: Floats
    """After a start, and before a planned outage or a fall in availability."""
    stopping: Floats
    """Before any stop. These give way to demand, and the stop then waits."""

    @classmethod
    def of(
        cls, fleet: Fleet, status: UnitStatus, edges: Floats, on: Mask, out: Mask, available: Floats
    ) -> Self:
        """For the periods of ``available``. The other tables may reach further.

        Args:
            edges: The hours at which periods meet.
            out: The units that are in a planned outage.
        """
        count, ends = len(available), edges[1:, None]
        rate = 60 * np.minimum(fleet.ramp_down, fleet.span / np.diff(edges).min() / 60)

        def into(limits: Floats) -> Floats:
            """The highest path that can ramp down to each later limit."""
            lifted = rate * ends[: len(limits)]
            path = np.minimum.accumulate((limits + lifted)[::-1])[::-1] - lifted
            return np.where(path < available.max(axis=0), path, np.inf)[:count]

        def before(stops: Mask) -> Floats:
            return into(np.where(np.vstack((stops[1:], 0 * stops[:1])), fleet.stop_limit, np.inf))

        starts = on[:count] & ~np.vstack((status.on, on[: count - 1]))
        later = available[1:] + rate * np.diff(ends[:count], axis=0)
        falling = into(np.where(fleet.derated_gently, np.vstack((later, np.inf + rate)), np.inf))
        binding = np.minimum(np.where(starts, fleet.start_limit, np.inf), before(out))
        return cls(np.minimum(binding, falling), before(~on))
