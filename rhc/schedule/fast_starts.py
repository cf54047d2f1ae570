"""Starting fast units in real time, and keeping others on, when capacity is about to run short."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.schedule.commitment import ROUNDING_HOURS, UnitStatus
from rhc.schedule.fleet import ASSUMED_START_MINUTES, Fleet
from rhc.schedule.look_ahead import Window


@dataclass(frozen=True, eq=False)
class Roster:
    """A commitment, and one further spell of running for each unit. Times are in hours."""

    edges: Floats
    planned: Mask
    """With a row a period. The last row holds beyond the last edge."""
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


def cover_shortage(
    roster: Roster, window: Window, status: UnitStatus, now: float, margin: Floats, keepable: Mask
) -> Roster:
    """Order the cheapest units that keep capacity a margin above demand, island by island.

    A unit is ordered only once its start time leaves no choice.

    Args:
        margin: MW by period, for the whole grid.
        keepable: The units that may be kept on beyond their planned stop.
    """
    fleet, periods = window.fleet, window.periods
    edges = now + periods.edges
    lead = periods.edges.searchsorted(fleet.start_hours - ROUNDING_HOURS)
    soon = periods.edges.searchsorted(ASSUMED_START_MINUTES / 60 - ROUNDING_HOURS)
    for period in range(min(lead[fleet.fast].max(initial=soon) + 1, len(periods))):
        on, topology = roster.on(edges[: period + 1]), periods.topologies[period]
        reach = _reach(window, period)
        demand = topology.buses @ periods.demand[period]
        share = demand.clip(0) / (demand.clip(0).sum() or 1.0)
        lacks = demand + share * margin[period] - topology.units @ (reach * on[period])
        if not (lacks > 1e-6).any():
            continue
        ran = status.on & status.known | on.any(axis=0)
        rested = status.bound_for(fleet) <= periods.edges[period]
        startable = ~ran & fleet.fast & (lead <= period) & rested
        # A unit that is yet to start keeps its hour of starting, and all of its up time.
        first = np.where(ran, edges[on.argmax(axis=0)], edges[period])
        first = np.where(status.on & status.known, now, first)
        served = np.where(status.on & status.known, now, first + fleet.min_up)
        stop = roster.rested(np.maximum(served, edges[period + 1]), fleet.min_down)
        cost = _cost(fleet, stop - edges[period]) + fleet.start_cost * startable
        offered = (ran & keepable | startable) & ~on[period] & (reach > 0)
        for lack, inside in zip(lacks.tolist(), topology.units, strict=True):
            for unit in _cheapest(offered & inside, cost, reach, lack):
                if ran[unit] or lead[unit] == period:
                    roster = roster.with_spell(unit, first[unit], stop[unit])
    return roster


def _reach(window: Window, period: int) -> Floats:
    """The most MW that each unit could give in a period, if it ran."""
    fleet, periods = window.fleet, window.periods
    hours = periods.edges[period + 1]
    ramped = np.where(fleet.must_take, np.nan, window.previous) + fleet.ramp * 60 * hours
    reach: Floats = np.fmin(periods.available[period], ramped)
    # A store counts for what it can sustain until a unit that is ordered then has started.
    reach[fleet.stores] = fleet.store_limits(window.charge.now, 2 * hours)[1]
    return np.where(periods.intact[period], reach, 0.0)


def _cost(fleet: Fleet, hours: Floats) -> Floats:
    """What it costs each unit to run so long at its minimum."""
    offers = fleet.offers
    return (offers.no_load + offers.price * fleet.grid.generators.minimum) * hours


def _cheapest(offered: Mask, cost: Floats, mw: Floats, lack: float) -> list[int]:
    """Units that make up a lack, chosen by their cost for each MW that is still wanted."""
    chosen, left = [], np.flatnonzero(offered).tolist()
    while lack > 1e-6 and left:
        chosen.append(left.pop(int(np.argmin(cost[left] / np.minimum(mw[left], lack)))))
        lack -= mw[chosen[-1]]
    return chosen
