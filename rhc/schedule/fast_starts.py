"""Starting fast units in real time, and keeping others on, when capacity is about to run short."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.schedule.commitment import ROUNDING_HOURS, UnitStatus
from rhc.schedule.dispatch import DispatchModel
from rhc.schedule.fleet import ASSUMED_START_MINUTES
from rhc.schedule.look_ahead import Window
from rhc.schedule.programme import ONE, Programme

# No unit is started for an overload of less than this share.
_OVERLOAD = 0.01
_ROUNDING_MW = 1e-6


@dataclass(frozen=True, eq=False)
class Roster:
    """A commitment, and one further spell of running for each unit. Times are in hours."""

    edges: Floats
    planned: Mask
    """The units planned to run, with a row a period. The last row holds beyond the last edge."""
    start: Floats
    """When each unit's further spell starts, as ``stop`` is when it ends; -inf for none."""
    stop: Floats

    def on(self, times: Floats) -> Mask:
        """The units that run in periods that start at these times."""
        times = times + ROUNDING_HOURS
        row = np.minimum(self.edges.searchsorted(times) - 1, len(self.planned) - 1)
        return self.planned[row] | (self.start <= times[:, None]) & (times[:, None] < self.stop)

    def rested(self, stop: Floats, min_down: Floats) -> Floats:
        """These stops, put off wherever the unit could not be back for its next planned start."""
        first = max(int(self.edges.searchsorted(stop[np.isfinite(stop)].min(initial=np.inf))), 1)
        starts = self.edges[first:-1, None]
        due = self.planned[first:] & ~self.planned[first - 1 : -1] & (starts >= stop)
        following = np.where(due, starts, np.inf).min(axis=0, initial=np.inf)
        return np.where(following < stop + min_down - ROUNDING_HOURS, following, stop)

    def with_spell(self, unit: int, start: float, stop: float) -> Self:
        starts, stops = self.start.copy(), self.stop.copy()
        starts[unit], stops[unit] = start, max(stop, stops[unit])
        return replace(self, start=starts, stop=stops)


@dataclass(frozen=True, eq=False)
class _Candidates:
    """What each unit could do for one period. Times are in hours."""

    on: Mask
    ran: Mask
    """Whether each unit runs at some time until that period, and so needs no start."""
    offered: Mask
    due: Mask
    """Whether an order cannot wait for the next horizon."""
    start: Floats
    stop: Floats
    cost: Floats
    """The cost of each unit's start, and of running at its minimum until ``stop``."""

    def ordered(self, roster: Roster, units: Iterable[int]) -> Roster:
        for unit in (unit for unit in units if self.due[unit]):
            roster = roster.with_spell(unit, self.start[unit], self.stop[unit])
        return roster


@dataclass(frozen=True, eq=False, kw_only=True)
class FastStarts:
    """Orders fast units to start, each only once its start time leaves no choice."""

    window: Window
    status: UnitStatus
    now: float
    """The hour, on the roster's clock."""
    keepable: Mask
    """The units that may be kept on beyond their planned stop."""

    def cover_shortage(self, roster: Roster, margin: Floats, *, ramping: bool) -> Roster:
        """Order the cheapest units that keep each island's capacity a margin above its demand.

        Args:
            margin: MW by period, for the whole grid.
            ramping: Whether to count only the capacity that units can ramp to in time.
        """
        periods = self.window.periods
        for period in range(self._deadlines[-1] + 1):
            topology, capability = (
                periods.topologies[period],
                _capability(self.window, period, ramping),
            )
            demand = topology.buses @ _raised(periods.demand[period], margin[period])
            [on] = roster.on(self.now + periods.edges[period : period + 1])
            lacks = demand - topology.units @ (capability * on)
            if lacks.max() <= _ROUNDING_MW:
                continue
            units = self._candidates(roster, period, capability)
            if ramping and period:
                # The window prepares for a stop only while it expects one.
                units = replace(units, due=units.due & ~units.ran)
            for lack, inside in zip(lacks.tolist(), topology.units, strict=True):
                chosen = _cheapest(units.offered & inside, units.cost, capability, lack)
                roster = units.ordered(roster, chosen)
        return roster

    def relieve_lines(self, roster: Roster, margin: Floats) -> Roster:
        """Order units where delivering the margin would overload a line, or not be secure."""
        for period in self._deadlines:
            roster = self._relieve(roster, period, margin[period])
        return roster

    def _relieve(self, roster: Roster, period: int, margin: float) -> Roster:
        fleet, capability = self.window.fleet, _capability(self.window, period, ramping=True)
        units, then = (
            self._candidates(roster, period, capability),
            self.window.periods[period : period + 1],
        )
        if not units.offered.any():
            return roster
        # An overload is weighed against a start as if it would last an hour.
        demand, most = _raised(then.demand[0], margin)[None], capability[None]
        then = replace(then, hours=np.ones(1), demand=demand, available=most)
        programme, least = Programme(1), np.minimum(fleet.grid.generators.minimum, most)
        on = programme.columns("on", units.offered[None], 0.0, 0.0, units.cost)
        on[0, units.on & then.intact[0]] = ONE
        model = DispatchModel(programme, fleet, replace(then, reserves=()), on, (least, most))
        model.add_reserves()
        model.add_security()
        model.solve()
        if model.lines.worst <= 1 + _OVERLOAD and model.insecurity <= _ROUNDING_MW:
            return roster
        programme.bound(on, 0.0, 1.0)
        programme.make_integral(on, gap=0.01, nodes=100)
        model.solve()
        return units.ordered(roster, np.flatnonzero((on > ONE) & (programme[on] > 0.5)).tolist())

    @cached_property
    def _lead(self) -> Ints:
        """The first period in which each unit could run, if it were ordered now."""
        return self.window.periods.edges.searchsorted(
            self.window.fleet.start_hours - ROUNDING_HOURS
        )

    @cached_property
    def _deadlines(self) -> list[int]:
        """The periods for which some order has to be given now."""
        periods = self.window.periods
        soon = periods.edges.searchsorted(ASSUMED_START_MINUTES / 60 - ROUNDING_HOURS)
        leads = self._lead[self.window.fleet.fast].tolist() or [int(soon)]
        return sorted({min(lead, len(periods) - 1) for lead in leads})

    def _candidates(self, roster: Roster, period: int, capability: Floats) -> _Candidates:
        fleet, ahead, status = self.window.fleet, self.window.periods.edges, self.status
        edges = self.now + ahead
        on, runs = roster.on(edges[: period + 1]), status.on & status.known
        ran = runs | on.any(axis=0)
        rested = status.bound_for(fleet) <= ahead[period]
        startable = ~ran & fleet.fast & (self._lead <= period) & rested
        # A unit that is yet to start keeps its hour of starting, and all of its up time.
        start = np.where(runs, self.now, edges[np.where(ran, on.argmax(axis=0), period)])
        served = np.where(runs, self.now, start + fleet.min_up)
        stop = roster.rested(np.maximum(served, edges[period + 1]), fleet.min_down)
        hourly = fleet.offers.no_load + fleet.offers.price * fleet.grid.generators.minimum
        return _Candidates(
            on=on[period],
            ran=ran,
            offered=(ran & self.keepable | startable) & ~on[period] & (capability > 0),
            due=ran | (self._lead == period),
            start=start,
            stop=stop,
            cost=hourly * (stop - edges[period]) + fleet.start_cost * startable,
        )


def _raised(demand: Floats, mw: float) -> Floats:
    """Demand by bus, with so many MW more shared among the loads."""
    load = np.maximum(demand, 0.0)
    return demand + mw * load / float(load.sum() or 1.0)


def _capability(window: Window, period: int, ramping: bool) -> Floats:
    """The most MW that each unit could give in a period, if it ran."""
    fleet, periods = window.fleet, window.periods
    hours = periods.edges[period + 1]
    before = np.where(fleet.must_take | (not ramping), np.nan, window.previous)
    capability = np.fmin(periods.available[period], before + fleet.ramp * 60 * hours)
    # As capacity, a store has to last until a unit that is ordered then has started.
    capability[fleet.stores] = fleet.store_limits(
        window.charge.now, hours if ramping else 2 * hours
    )[1]
    return np.where(periods.intact[period], capability, 0.0)


def _cheapest(offered: Mask, cost: Floats, mw: Floats, lack: float) -> list[int]:
    """Units that make up a lack, chosen by their cost for each MW that is still wanted."""
    chosen, left = [], np.flatnonzero(offered).tolist()
    while lack > _ROUNDING_MW and left:
        chosen.append(left.pop(int(np.argmin(cost[left] / np.minimum(mw[left], lack)))))
        lack -= mw[chosen[-1]]
    return chosen
