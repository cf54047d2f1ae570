"""The plan of commitment and storage: when it is due, and how it is made.

A plan reaches 36 hours at the run's start, at each local midnight, and after an unplanned event, a
relay or a surplus has changed the grid. A shorter one, which leads back into the last, is made
every ``replan_hours``, when the next hour's net demand has left the plan by more than the reserve
and 2% of demand, and when the next hour cannot be balanced even with fast starts. Unless units are
committed, a reservoir's plan reaches a week.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.grid.conditions import Conditions
from rhc.schedule.commitment import commit, dispatch_under
from rhc.schedule.dispatch import Charge
from rhc.schedule.fleet import Fleet
from rhc.schedule.look_ahead import Window
from rhc.schedule.periods import Periods
from rhc.schedule.roster import Roster
from rhc.schedule.status import ROUNDING_HOURS, ROUNDING_MW, UnitStatus
from rhc.text import listing, megawatts
from sim.inputs.inputs import Inputs
from sim.inputs.operation import plan_edges
from sim.operator.beliefs import Beliefs
from sim.operator.periods import PeriodBuilder, Seen

_HOUR = 1.0 + ROUNDING_HOURS
# Where little reserve is required, the forecast may still stray by this share of demand.
_LEAST_DRIFT = 0.02
# A plan that only follows the forecast reaches this far, beyond the longest start.
_REACH_HOURS = 12.0
_MOST_BREAKS, _NEAR_SECONDS = 6, 1200
# An imbalance that a plan could not mend is tried again after this long, or once it has grown by
# this share of demand.
_RETRY_HOURS, _WORSE = 0.5, 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class DayPlan:
    """A commitment and state of charge. Times are in hours since the run's start."""

    edges: Floats
    on: Mask
    energy: Floats
    """Each store's MWh at each edge."""
    chosen: Mask
    """The periods whose commitment was chosen, and is not simply every unit."""
    net_demand: Floats
    """The MW of load less wind, solar and must-take that it expected, by period; else NaN."""
    forced: Mapping[str, np.ndarray]
    """The forced conditions that it was made for."""

    def period(self, when: float) -> int:
        return min(int(self.edges.searchsorted(when, side="right")), len(self.on)) - 1

    def energy_at(self, when: float) -> Floats:
        return np.array([np.interp(when, self.edges, store) for store in self.energy.T])

    def followed_by(self, last: "DayPlan") -> "DayPlan":
        """This plan, and then what is left of one that reaches further."""
        rest = slice(last.period(self.edges[-1] + ROUNDING_HOURS), None)
        return replace(
            self,
            edges=np.append(self.edges, last.edges[1:][rest]),
            on=np.vstack((self.on, last.on[rest])),
            energy=np.vstack((self.energy, last.energy[1:][rest])),
            chosen=np.append(self.chosen, last.chosen[rest]),
            net_demand=np.append(self.net_demand, last.net_demand[rest]),
        )


class Due(NamedTuple):
    """Why a plan is made."""

    reason: str
    in_full: bool = False
    """If not, only the next hours are planned again, and lead back to the last plan."""


class Start(NamedTuple):
    """What a plan starts from."""

    status: UnitStatus
    charge: Charge
    notice: Floats
    """The hours that each unit which is off needs before it can run."""
    first: Floats
    """1 for a unit that is to run in this horizon, 0 for one that is not, and otherwise NaN."""
    last: Roster | None = None
    """What was planned until now."""


class Planner:
    def __init__(self, inputs: Inputs, fleet: Fleet, builder: PeriodBuilder) -> None:
        self._inputs, self._fleet, self._builder = inputs, fleet, builder

    def due(self, plan: DayPlan, beliefs: Beliefs, reserve: float) -> Due | None:
        """Why the plan is to be made again, if it is. ``reserve`` is the MW that are required."""
        clock, every = self._inputs.clock, self._inputs.operation.replan_hours
        now, made = clock.hours(beliefs.interval.start), float(plan.edges[0])
        if news := self._surprises(plan.forced, beliefs.forced):
            return Due(listing(news), in_full=True)
        dates = (datetime.fromtimestamp(clock.start + 3600 * h, clock.zone) for h in (made, now))
        if len({each.date() for each in dates}) > 1:
            return Due("a new day", in_full=True)
        if every and (now + ROUNDING_HOURS) // every > (made + ROUNDING_HOURS) // every:
            return Due(f"every {every:g} h", in_full=bool(np.isnan(plan.net_demand).any()))
        if now - made < 1 - ROUNDING_HOURS:
            return None
        forecast = beliefs.forecast
        starts = now + np.cumsum(forecast.hours) - forecast.hours
        soon = starts < now + 1 - ROUNDING_HOURS
        expected = plan.net_demand[[plan.period(start + ROUNDING_HOURS) for start in starts[soon]]]
        drift = float((self._net(forecast.load, forecast.available)[soon] - expected).mean())
        if not abs(drift) > max(reserve, _LEAST_DRIFT * abs(forecast.load[0]).sum()):
            return None
        way = "above" if drift > 0 else "below"
        return Due(f"net demand is {megawatts(abs(drift))} {way} the plan")

    def plan(
        self,
        beliefs: Beliefs,
        seen: Seen,
        start: Start,
        given: Roster,
        *,
        urgent: bool,
        into: DayPlan | None,
    ) -> DayPlan:
        """From now on. Raises ``SolverError`` if there is none.

        Args:
            given: The scenario's own commitment, which holds unless the plan chooses.
            urgent: Whether supply and demand are about to part, so that every minute counts.
            into: The plan to lead back to, if only the next hours are planned.
        """
        inputs, fleet, status = self._inputs, self._fleet, start.status
        ready = np.maximum(start.notice, status.bound_for(fleet)) * ~status.on
        waits = np.unique(ready[fleet.planned & beliefs.forced.intact & (ready > _HOUR)])
        edges, periods, net = self._periods(
            beliefs, seen, given, waits[:_MOST_BREAKS] if urgent else None
        )
        reach = _REACH_HOURS + fleet.stated_start_hours[fleet.planned].max(initial=0.0)
        count, charge = int(periods.edges.searchsorted(reach)), start.charge
        if into is None or count >= len(periods) or edges[count] >= into.edges[-1]:
            into = None
        else:
            edges, periods, net = edges[: count + 1], periods[:count], net[:count]
            charge = replace(charge, target=into.energy_at(edges[-1]))
        starts = periods.edges[:-1]
        if inputs.operation.commit:
            fixed = np.where(starts[:, None] < ready - ROUNDING_HOURS, 0.0, np.nan)
            fixed[0] = np.where(np.isnan(start.first), fixed[0], start.first)
            if into is not None:  # a slow unit that is needed later is not given up for good
                needed = (
                    into.on[into.period(edges[-1] + ROUNDING_HOURS)]
                    & into.on[into.period(edges[-2] + ROUNDING_HOURS)]
                )
                fixed[-1, needed & ~fleet.fast & status.on & periods.intact.all(axis=0)] = 1.0
            last = start.last.on((edges[:-1] + edges[1:]) / 2) if start.last else None
            on, energy = commit(fleet, periods, status, charge, fixed, last)
        else:
            on = status.permitted(fleet, given.on(edges[:-1]), periods.intact, periods.hours)
            energy = dispatch_under(fleet, periods, status, on, charge).energy
        plan = DayPlan(
            edges=edges,
            on=on,
            energy=np.vstack((start.charge.now, energy)),
            chosen=np.full(len(on), inputs.operation.commit),
            net_demand=net,
            forced=_watched(beliefs.forced),
        )
        return plan.followed_by(into) if into else plan

    def fallback(self, beliefs: Beliefs, target: Floats) -> DayPlan:
        """Every unit, for want of a plan."""
        clock = self._inputs.clock
        return DayPlan(
            edges=clock.hours(plan_edges(self._inputs, beliefs.interval.start)[[0, -1]]),
            on=self._fleet.can_run[None],
            energy=np.array([target, target]),
            chosen=np.zeros(1, np.bool_),
            net_demand=np.full(1, np.nan),
            forced=_watched(beliefs.forced),
        )

    def _periods(
        self, beliefs: Beliefs, seen: Seen, given: Roster, waits: Floats | None
    ) -> tuple[Floats, Periods, Floats]:
        """The edges in hours, the periods, and their net demand.

        The first hour goes by the controller's forecast. Given the hours that some units have to
        wait, the plan is urgent: that hour is then in horizons, and each wait ends a period.
        """
        clock, forecast, (position, now, _) = self._inputs.clock, beliefs.forecast, beliefs.interval
        count = max(int((np.cumsum(forecast.hours) <= _HOUR).sum()), 1)
        stride = 1 if waits is not None else max(_NEAR_SECONDS // int(clock.horizon_seconds), 1)
        breaks = self._inputs.timetable.planned_switchings
        edges = plan_edges(
            self._inputs, now, breaks if waits is None else np.append(breaks, now + 3600 * waits)
        )
        horizons = clock.edges[position : position + count + 1]
        cuts = np.union1d([1, count], np.arange(0, count, stride))
        cuts = np.union1d(cuts, np.flatnonzero(np.isin(horizons, breaks)))
        ahead = forecast.day_ahead(np.append(horizons[cuts], edges[edges > horizons[-1] + 1]))
        for table, own in ((ahead.load, forecast.load), (ahead.available, forecast.available)):
            table[: len(cuts) - 1] = (
                np.add.reduceat(own[:count], cuts[:-1]) / np.diff(cuts)[:, None]
            )
        periods = self._builder.planned(ahead, beliefs.forced, seen, given)
        return clock.hours(ahead.edges), periods, self._net(ahead.load, ahead.available)

    def _net(self, load: Floats, available: Floats) -> Floats:
        net: Floats = load.sum(axis=1) - available @ (self._fleet.can_run & ~self._fleet.firm)
        return net

    def _surprises(self, before: Mapping[str, np.ndarray], forced: Conditions) -> list[str]:
        grid, now = self._inputs.grid, _watched(forced)
        news = []
        for name, ids, noun, fall, rise in (
            ("intact", grid.generators.ids, "generator", "tripped", "is back"),
            ("lines_in_service", grid.lines.ids, "line", "tripped", "is back"),
            ("links_in_service", grid.links.ids, "link", "tripped", "is back"),
            ("rating", grid.lines.ids, "the rating of line", "fell", "rose"),
            ("extra_load", grid.buses.ids, "the load at bus", "fell", "rose"),
        ):
            for index in np.flatnonzero(now[name] != before[name]).tolist():
                verb = fall if now[name][index] < before[name][index] else rise
                news.append(f"{noun} {ids[index]} {verb}")
        return news


def still_unbalanced(window: Window, age: float, endured: float) -> Due | None:
    """Whether to try again after ``age`` hours, where the last plan had to leave so many MW."""
    growth = _WORSE * abs(window.periods.demand[0]).sum() * (endured > ROUNDING_MW)
    tolerated = 0.0 if age >= _RETRY_HOURS - ROUNDING_HOURS else endured + growth
    if window.imbalance.max() <= tolerated + ROUNDING_MW:
        return None
    return Due("the last plan leaves a shortfall or a surplus")


def _watched(forced: Conditions) -> dict[str, np.ndarray]:
    return {name: value for name, value in vars(forced).items() if name != "noise_scale"}
