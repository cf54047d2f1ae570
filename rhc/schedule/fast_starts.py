"""Starting fast units in real time, and keeping others on, when capacity is about to run short.

For each island, and each group that links join, capacity up to the start time is compared with
demand plus a margin, and so is what units can ramp to by then. The margin is the reserve, or three
times the measured error of net demand at that lead if that is more. A lack is met at least cost, by
keeping a running unit on or by ordering a fast one.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.schedule.dispatch import DispatchModel
from rhc.schedule.fleet import ASSUMED_START_MINUTES
from rhc.schedule.links import Regions
from rhc.schedule.look_ahead import Window
from rhc.schedule.periods import Reserve
from rhc.schedule.programme import ONE, Programme
from rhc.schedule.roster import Roster
from rhc.schedule.status import ROUNDING_HOURS, ROUNDING_MW

# No unit is started for an overload of less than this share.
_OVERLOAD = 0.01
# Units are ordered this much sooner at most, so as to have ramped up by the time they are needed.
_RISE_HOURS = 0.25
# A reserve that was last held this many times over is in no danger.
_AMPLE = 1.5


@dataclass(frozen=True, eq=False)
class _Candidates:
    """What each unit could do for one period. Times are in hours."""

    on: Mask
    ran: Mask
    """Whether each unit runs at some time until that period, and so needs no start."""
    offered: Mask
    capability: Floats
    """The most MW that each could give then."""
    if_later: Floats
    """What it could ramp to by then, if its order waited for the next horizon."""
    start: Floats
    stop: Floats
    cost: Floats
    """The cost of each unit's start, and of running at its minimum until ``stop``."""

    def ordered(self, roster: Roster, units: Iterable[int], *, for_lines: bool = False) -> Roster:
        for unit in units:
            roster = roster.with_spell(unit, self.start[unit], self.stop[unit], for_lines=for_lines)
        return roster


@dataclass(frozen=True, eq=False, kw_only=True)
class FastStarts:
    """Orders fast units to start, each only once its start time and its ramp leave no choice."""

    window: Window
    """Under the roster as it stood before."""
    now: float
    """The hour, on the roster's clock."""

    def cover_shortage(self, roster: Roster, margin: Floats, *, ramping: bool) -> Roster:
        """Order the cheapest units that keep each region's capacity a margin above its demand.

        Args:
            margin: MW by period, for the whole grid.
            ramping: Whether to count only the capacity that units can ramp to in time.
        """
        periods, fleet = self.window.periods, self.window.fleet
        for period in range(self._deadlines[-1] + 1):
            regions = Regions.of(fleet.grid, periods, period)
            demand = regions.buses @ _raised(periods.demand[period], margin[period])
            for region, inside in enumerate(regions.units):
                on = self._running(roster)[: period + 1]
                supply = self._capability(on, ramping)[0] @ (inside & on[period])
                if (lack := demand[region] - regions.most_import[region] - supply) <= ROUNDING_MW:
                    continue
                units = self._candidates(roster, period, ramping)
                offered = units.offered & inside
                if not ramping:
                    # A margin is not worth a surplus.
                    least = fleet.least(periods.available[period]) @ (inside & on[period])
                    room = periods.demand[period] @ regions.buses[region] - least
                    offered &= fleet.grid.generators.minimum <= room - regions.least_import[region]
                chosen = _cheapest(offered, units.cost, units.capability, lack)
                due = units.if_later < np.minimum(lack, units.capability) - ROUNDING_MW
                # The window prepares for a stop only while it expects one.
                due = np.where(units.ran, not (ramping and period), due)
                roster = units.ordered(roster, (unit for unit in chosen if due[unit]))
        return roster

    def relieve_lines(self, roster: Roster, margin: Floats) -> Roster:
        """Order units where delivering the margin would overload a line, or not be secure."""
        for period in self._deadlines:
            roster = self._relieve(roster, period, margin[period])
        return roster

    def hold_reserve(self, roster: Roster, reserve: Reserve) -> Roster:
        """Order units where ramps, lines or areas keep the capacity from counting as reserve."""
        fleet, status, periods = self.window.fleet, self.window.status, self.window.periods
        at = (
            np.nan_to_num(status.mw),
            periods.available[0],
            self.window.charge.now,
            periods.hours[0],
        )
        if not reserve.missed(fleet.room(*at) * ~np.isnan(status.mw) / _AMPLE):
            return roster
        for period in self._deadlines:
            own = replace(reserve, mw=reserve.mw[period : period + 1], by_stores=False)
            roster = self._relieve(roster, period, 0.0, (own,))
        return roster

    def _relieve(
        self, roster: Roster, period: int, margin: float, reserves: tuple[Reserve, ...] = ()
    ) -> Roster:
        fleet, units = self.window.fleet, self._candidates(roster, period, ramping=True)
        if not units.offered.any():
            return roster
        # An overload is weighed against a start as if it would last an hour.
        then, most = self.window.periods[period : period + 1], units.capability[None]
        demand = _raised(then.demand[0], margin)[None]
        then = replace(then, hours=np.ones(1), demand=demand, available=most)
        programme, least = Programme(1), fleet.least(most)
        on = programme.columns("on", units.offered[None], 0.0, 0.0, units.cost)
        on[0, units.on] = ONE
        model = DispatchModel(programme, fleet, replace(then, reserves=reserves), on, (least, most))
        model.add_reserves()
        model.add_security()
        model.solve()
        if (
            model.lines.worst <= 1 + _OVERLOAD
            and model.insecurity <= ROUNDING_MW
            and not model.misses_reserve
        ):
            return roster
        programme.bound(on, 0.0, 1.0)
        programme.make_integral(on, gap=0.01, nodes=100)
        model.solve()
        chosen = units.offered & model.running[0] & (units.ran | (self._deadline >= period))
        return units.ordered(roster, np.flatnonzero(chosen).tolist(), for_lines=not reserves)

    @cached_property
    def _lead(self) -> Ints:
        """The first period in which each unit could run, if it were ordered now."""
        fleet, status = self.window.fleet, self.window.status
        wait = np.maximum(fleet.start_hours - ROUNDING_HOURS, status.bound_for(fleet) * ~status.on)
        return self.window.periods.edges.searchsorted(wait)

    @cached_property
    def _deadline(self) -> Ints:
        """The period for which each fast unit's order has to be given now."""
        fleet, edges = self.window.fleet, self.window.periods.edges
        rise = (fleet.grid.generators.maximum - fleet.start_limit).clip(0) / fleet.ramp / 60
        longest = min(rise[fleet.fast].max(initial=0.0), _RISE_HOURS)
        hours = np.where(fleet.fast, fleet.start_hours, ASSUMED_START_MINUTES / 60)
        lead = edges.searchsorted(hours - ROUNDING_HOURS)
        return np.minimum(lead + edges.searchsorted(longest - ROUNDING_HOURS), len(edges) - 2)

    @cached_property
    def _deadlines(self) -> list[int]:
        fast = self.window.fleet.fast
        return sorted(set(self._deadline[fast if fast.any() else slice(None)].tolist()))

    @cached_property
    def _tables(self) -> dict[Roster, Mask]:
        return {}

    def _running(self, roster: Roster) -> Mask:
        if roster not in self._tables:
            fleet, periods = self.window.fleet, self.window.periods
            wanted = roster.on(self.now + periods.edges[:-1])
            permitted = self.window.status.permitted(fleet, wanted, periods.intact, periods.hours)
            self._tables[roster] = permitted
        return self._tables[roster]

    def _capability(self, on: Mask, ramping: bool) -> tuple[Floats, Floats]:
        """The most MW that each unit could give in the last of these periods, if it ran, and what
        one that is yet to start could ramp to if it were ordered a horizon later."""
        window, fleet, period = self.window, self.window.fleet, len(on) - 1
        periods, hours = window.periods, window.periods.edges[period + 1]
        since = period - np.where(on.any(axis=0), on.argmax(axis=0), self._lead)
        rate = np.minimum(fleet.ramp * fleet.horizon_minutes, fleet.span)
        risen, if_later = (
            np.where(count < 0, 0.0, fleet.start_limit + rate * count)
            for count in (since, since - 1)
        )
        before = np.where(fleet.must_take, np.nan, window.status.mw)
        reach = np.where(window.status.on, before + fleet.ramp * 60 * hours, risen)
        capability = periods.available[period] * periods.intact[period]
        capability = np.fmin(capability, reach) if ramping else capability
        # As capacity, a store has to last until a unit that is ordered then has started.
        lasting = hours if ramping else 2 * hours
        most = fleet.store_limits(window.charge.now, lasting, periods.inflow[period])[1]
        capability[fleet.stores] = most * periods.intact[period, fleet.stores]
        return capability, if_later

    def _candidates(self, roster: Roster, period: int, ramping: bool) -> _Candidates:
        fleet, periods, status = self.window.fleet, self.window.periods, self.window.status
        edges, on = self.now + periods.edges, self._running(roster)[: period + 1]
        runs, (capability, if_later) = status.on & status.known, self._capability(on, ramping)
        ran = runs | on.any(axis=0)
        startable = ~ran & fleet.fast & (self._lead <= period)
        # A unit that is yet to start keeps its hour of starting, and all of its up time.
        first = np.where(ran, on.argmax(axis=0), np.minimum(self._lead, period))
        start = np.where(runs, self.now, edges[first])
        served = np.where(runs, self.now, start + fleet.min_up)
        stop = roster.rested(np.maximum(served, edges[period + 1]), fleet.min_down)
        price = fleet.offers.price + periods.surcharge[period]
        hourly = fleet.offers.no_load + price * fleet.grid.generators.minimum
        starting = fleet.start_cost(status.hours + start - self.now) * startable
        kept = ran & fleet.keepable & periods.intact[: period + 1].all(axis=0)
        return _Candidates(
            on=on[period],
            ran=ran,
            offered=(kept | startable) & ~on[period] & (capability > 0),
            capability=capability,
            if_later=if_later,
            start=start,
            stop=stop,
            cost=hourly * (stop - np.where(ran, edges[period], start)) + starting,
        )


def _raised(demand: Floats, mw: float) -> Floats:
    """Demand by bus, with so many MW more shared among the loads."""
    load = np.maximum(demand, 0.0)
    return demand + mw * load / float(load.sum() or 1.0)


def _cheapest(offered: Mask, cost: Floats, mw: Floats, lack: float) -> list[int]:
    """Units that make up a lack, chosen by their cost for each MW that is still wanted."""
    chosen, left = [], np.flatnonzero(offered).tolist()
    while lack > ROUNDING_MW and left:
        chosen.append(left.pop(int(np.argmin(cost[left] / np.minimum(mw[left], lack)))))
        lack -= mw[chosen[-1]]
    return chosen
