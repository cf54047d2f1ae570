"""The generators as the scheduler sees them: convex costs, times, and what each may be asked."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.model import Grid
from rhc.schedule.offers import Offers
from rhc.schedule.options import Operation

ASSUMED_HOURS = 1.0
"""The minimum up or down time of a unit that states none."""
ASSUMED_START_MINUTES, ASSUMED_SLOW_START_MINUTES = 10.0, 60.0
"""The start time of a fast unit that states none, and that of a slow one."""
SPINNING_MINUTES = 10.0
"""The time within which spinning reserve has to be delivered."""
FAST_MINUTES = 60.0
"""The longest start that counts as fast."""

# With no start time stated, a unit is fast if it may be cycled this often and has no boiler.
_FAST_CYCLE_HOURS = 3.0
_SLOW_FUELS = ("coal", "lignite", "nuclear")


@dataclass(frozen=True, eq=False, kw_only=True)
class Fleet:
    """Arrays are by generator, and times are in hours."""

    grid: Grid
    can_run: Mask
    must_take: Mask
    weather_driven: Mask
    by_file: Mask
    """The generators whose commitment the user gives, or that follow the user's schedule."""
    ramp: Floats
    """The upward ramp limit in MW/min, as ``ramp_down`` is the downward; infinite for none."""
    ramp_down: Floats
    has_trajectories: bool
    """Whether starts and stops follow those ramps. A schedule's are the user's own."""
    horizon_minutes: float
    operation: Operation
    highest_surcharge: Floats | float = 0.0
    """The most that each generator's series of costs adds to its price a MWh."""

    @cached_property
    def min_up(self) -> Floats:
        return self.stated("min_up", ASSUMED_HOURS)

    @cached_property
    def min_down(self) -> Floats:
        return self.stated("min_down", ASSUMED_HOURS)

    @cached_property
    def start_costs(self) -> tuple[Floats, Floats]:
        """By step and generator: the hours off from which a start costs more, and by how much.

        The first step holds from 0 hours. Those that a unit does not have add nothing.
        """
        steps = getattr(self.grid.commitment, "start_costs", ())
        hours, rise = np.zeros((2, 1 + max(map(len, steps), default=0), len(self.ramp)))
        rise[0] = self.stated("start_cost", 0.0)
        for unit, pairs in enumerate(steps):
            for step, (after, cost) in enumerate(pairs, start=1):
                hours[step, unit], rise[step, unit] = after, cost - rise[:step, unit].sum()
        return hours, rise

    def start_cost(self, hours_off: Floats) -> Floats:
        """What it costs to start each generator after so long."""
        hours, rise = self.start_costs
        cost: Floats = (rise * (hours_off >= hours - 1e-6)).sum(axis=0)
        return cost

    @cached_property
    def start_hours(self) -> Floats:
        assumed = np.where(self.fast, ASSUMED_START_MINUTES, ASSUMED_SLOW_START_MINUTES)
        return self.stated("start_minutes", assumed) / 60

    @cached_property
    def stated_start_hours(self) -> Floats:
        return self.stated("start_minutes", 0.0) / 60

    @cached_property
    def initial_hours(self) -> Floats:
        """The hours that each unit has been on at the run's start: negative if off, or NaN."""
        return self.stated("initial_hours", np.nan)

    @cached_property
    def span(self) -> Floats:
        """The most MW by which each generator's output can change."""
        units = self.grid.generators
        return np.maximum(units.maximum, 0.0) - np.minimum(units.minimum, 0.0)

    @cached_property
    def ramped(self) -> Mask:
        """The generators that ramp into their starts and stops."""
        return self.firm & ~self.is_store & self.has_trajectories

    @cached_property
    def derated_gently(self) -> Mask:
        """The generators that ramp into a fall in availability which the forecast shows."""
        return ~self.must_take & ~self.is_store & self.has_trajectories

    @cached_property
    def start_limit(self) -> Floats:
        """The most MW in a unit's first horizon, as ``stop_limit`` is in its last."""
        return self._limit(self.ramp)

    @cached_property
    def stop_limit(self) -> Floats:
        return self._limit(self.ramp_down)

    @cached_property
    def is_store(self) -> Mask:
        return np.isin(np.arange(len(self.ramp)), self.stores)

    @property
    def stores(self) -> Ints:
        return self.grid.stores

    @cached_property
    def efficiencies(self) -> Floats:
        """By store, a row of the efficiencies of charging and one of discharging."""
        return self.grid.storage.efficiencies[:, : len(self.stores)]

    @cached_property
    def capacity(self) -> Floats:
        """Each store's MWh when full."""
        return self.grid.storage.energy[: len(self.stores)]

    def retention(self, hours: Floats | float) -> tuple[Floats, Floats]:
        """By store, the share of its energy that lasts so long, and the MWh that a MW in leaves."""
        decay = self.grid.storage.decay[: len(self.stores)] * hours
        return np.exp(-decay), hours * exprel(-decay)

    @cached_property
    def firm(self) -> Mask:
        """The generators that give what they are asked for, and so can hold reserve."""
        return self.can_run & ~self.must_take & ~self.weather_driven

    @cached_property
    def grid_forming(self) -> Mask:
        """The generators that can hold an island's frequency. A store needs a droop for that."""
        holds = self.firm & (self.grid.generators.maximum > 0)
        holds[self.stores] &= self.grid.storage.gain[: len(self.stores)] > 0
        return holds

    @cached_property
    def switchable(self) -> Mask:
        """The generators whose stopping can save cost. The others run whenever they may."""
        data, units = self.grid.commitment, self.grid.generators
        burdened = (units.minimum > 0) | (units.maximum < 0) | (self.offers.no_load > 0)
        burdened |= self.start_costs[1].any(axis=0)
        return self.firm & ~self.is_store & burdened & (True if data is None else ~data.must_run)

    @cached_property
    def planned(self) -> Mask:
        """The generators that the plan switches, as ``keepable`` may be kept on beyond a stop."""
        return self.switchable & self.operation.commit

    @cached_property
    def keepable(self) -> Mask:
        return self.planned | self.fast & self.operation.fast_starts

    @cached_property
    def fast(self) -> Mask:
        units, stated = self.grid.generators, self.stated("start_minutes", np.nan)
        nimble = np.maximum(self.min_up, self.min_down) <= _FAST_CYCLE_HOURS
        nimble &= ~np.isin(units.fuels, _SLOW_FUELS)
        fast = np.where(np.isnan(stated), nimble, stated <= FAST_MINUTES)
        return fast & self.firm & ~self.is_store & (units.maximum > 0)

    @cached_property
    def offers(self) -> Offers:
        units = self.grid.generators
        priced = not (units.unpriced & self.can_run).any()
        return Offers.of(units, ~self.firm | self.is_store, priced=priced)

    @cached_property
    def usual_price(self) -> float:
        """The firm generators' highest prices a MWh, averaged by capacity."""
        weight = self.grid.generators.maximum.clip(0) * (self.firm & ~self.is_store)
        return max(float(self._top_price @ weight / (weight.sum() or 1.0)), 1.0)

    @property
    def shortage_price(self) -> float:
        """The penalty for a MWh of lost load, high enough that no plan sheds load to save fuel."""
        return max(self.operation.lost_load_cost, 2 * self.dearest)

    def penalty(self, share: float) -> float:
        """This share of lost load's price a MWh, but always more than redispatch would cost."""
        return max(share * self.shortage_price, (1 + share) * self.dearest)

    def store_limits(
        self, energy: Floats, hours: Floats | float, inflow: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        """The least and the most MW that each store can hold for so long, from these MWh.

        An inflow adds to what it can give, and is spilt to make room for what it takes.
        """
        units, (into, out_of) = self.grid.generators, self.efficiencies
        kept, gained = self.retention(hours)
        lower = (kept * energy - self.capacity) / into / gained
        upper = (kept * energy / gained + inflow) * out_of
        return (
            np.maximum(units.minimum[self.stores], lower),
            np.minimum(units.maximum[self.stores], upper),
        )

    def least(self, available: Floats) -> Floats:
        """The fewest MW that each generator gives while it runs, with so many available."""
        return np.where(
            self.must_take, available, np.minimum(self.grid.generators.minimum, available)
        )

    def holds(self, *, down: bool) -> Mask:
        """The generators that count toward reserve. Wind and solar can only be curtailed."""
        return self.can_run & ~self.must_take if down else self.firm

    def room(
        self,
        mw: Floats,
        available: Floats,
        energy: Floats,
        hours: float,
        minutes: float = SPINNING_MINUTES,
        *,
        down: bool = False,
    ) -> Floats:
        """The MW by which each generator could move in ``minutes``, after ``mw`` for ``hours``."""
        stores, (into, out_of) = self.stores, self.efficiencies
        drawn = np.maximum(mw[stores] / out_of, mw[stores] * into) * hours
        least, most = self.store_limits(np.clip(energy - drawn, 0.0, self.capacity), minutes / 60)
        if down:
            room = mw - self.least(available)
            room[stores] = np.minimum(room[stores], mw[stores].clip(0) - least)
        else:
            room = available - mw
            room[stores] = np.minimum(room[stores], most - mw[stores].clip(max=0))
        ramp_limit = (self.ramp_down if down else self.ramp) * minutes
        return np.where(self.holds(down=down), np.minimum(room, ramp_limit).clip(0), 0.0)

    def unstated(self, name: str) -> Mask:
        """The generators for which the grid lacks this figure of ``CommitmentData``."""
        return np.isnan(self.stated(name, np.nan))

    def stated(self, name: str, otherwise: Floats | float) -> Floats:
        """A figure of ``CommitmentData`` by generator."""
        values = getattr(self.grid.commitment, name, np.full(len(self.ramp), np.nan))
        return np.where(np.isnan(values), otherwise, values)

    @cached_property
    def dearest(self) -> float:
        """The highest price of a MWh."""
        return float(self._top_price[self.can_run].max(initial=0.0))

    @property
    def _top_price(self) -> Floats:
        rise: Floats = self.offers.rise.max(axis=1, initial=0.0)
        return self.offers.price + rise + self.highest_surcharge

    def _limit(self, ramp: Floats) -> Floats:
        limit = np.maximum(self.grid.generators.minimum, ramp * self.horizon_minutes)
        return np.where(self.ramped, limit, np.inf)
