"""The level above the controller: a plan each day, fast starts, and each horizon's window."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.optimise.constraints import SolverError
from rhc.schedule.commitment import commit, plan_storage
from rhc.schedule.dispatch import Charge
from rhc.schedule.fast_starts import FastStarts, Roster
from rhc.schedule.fleet import Fleet
from rhc.schedule.look_ahead import Window
from rhc.schedule.periods import Reserve
from sim.inputs.clock import Interval
from sim.inputs.inputs import Inputs
from sim.inputs.operation import plan_edges
from sim.operator.beliefs import Beliefs
from sim.operator.periods import LineMargins, PeriodBuilder
from sim.operator.state import OperatorState

# Margins, in root mean squares of the recent errors of the forecast of net demand.
_START_MARGIN, _RAMP_MARGIN, _ERROR_MARGIN = 3.0, 4.0, 2.0
# Missing the ramp reserve costs this share of lost load's price.
_RAMP_WEIGHT = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class Orders:
    """What the scheduler hands to the operator for one horizon."""

    committed: Mask
    keeps_minima: bool
    """False while units run for want of a plan, so that their minimum outputs may be relaxed."""
    window: Window | None = None
    """The periods to look ahead over, where there is anything to schedule."""
    reserve: float = 0.0
    """The MW of spinning reserve that this horizon should hold."""
    notes: tuple[str, ...] = ()
    state: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class _DayPlan:
    """A day's commitment and state of charge. Times are in hours since the run's start."""

    edges: Floats
    on: Mask
    energy: Floats
    """Each store's MWh at each edge."""
    chosen: Mask
    """The periods whose commitment was chosen, and is not simply every unit."""


class Scheduler:
    """It keeps no state: each call is given the last one's ``Orders.state``."""

    def __init__(self, inputs: Inputs, fleet: Fleet) -> None:
        self._inputs, self._fleet = inputs, fleet
        self._builder = PeriodBuilder(inputs, fleet)
        self._has_table = bool(inputs.generation.commitment.feeds)
        self._initial = inputs.grid.storage.initial[: len(fleet.stores)]

    def as_given(self, horizon: Interval) -> Orders:
        """The scenario's own commitment, with nothing scheduled."""
        committed = _given_commitment(self._inputs, horizon.start, horizon.end)
        return Orders(committed=committed, keeps_minima=self._has_table)

    def orders(self, beliefs: Beliefs, last: OperatorState, lines: LineMargins) -> Orders:
        """Commit the units, and lay out the window in which their outputs are planned."""
        inputs, fleet, forecast = self._inputs, self._fleet, beliefs.forecast
        operation, notes = inputs.operation, list[str]()
        seconds = inputs.clock.edges[beliefs.interval.position :][: len(forecast.hours) + 1]
        hours, count = self._hours(seconds), self._window_length(seconds)
        plan, roster = self._plan_and_roster(beliefs, last, lines, notes)
        periods = self._builder.periods(
            seconds, forecast.load, forecast.available, beliefs.forced, lines, last.learnt
        )
        running = roster.on(hours[:-1]) & periods.intact
        error, step = _error_sizes(forecast.past_errors)
        if security := periods.security:
            available = security.available.copy()
            most = fleet.store_limits(beliefs.energy, periods.hours[0])[1]
            available[:, fleet.stores] = np.minimum(available[:, fleet.stores], most)
            security = replace(security, available=available)
            periods = replace(periods, security=security.after_agc(_ERROR_MARGIN * error, running))
        window = Window(
            fleet=fleet,
            periods=periods,
            running=running,
            previous=np.full(len(fleet.ramp), np.nan) if last.dispatch is None else last.dispatch,
            charge=Charge(beliefs.energy, self._target(plan, hours[count])),
        )
        reserves = [self._builder.spinning_reserve(seconds, periods.available * window.running)]
        if operation.fast_starts:
            keepable = fleet.fast | fleet.switchable & operation.commit
            starts = FastStarts(window=window, status=last.status, now=hours[0], keepable=keepable)
            drift = _START_MARGIN * step * np.sqrt(np.arange(len(periods)))
            margin = np.hypot(_START_MARGIN * error, drift)
            roster = starts.cover_shortage(
                roster, np.maximum(margin, reserves[0].mw), ramping=False
            )
            roster = starts.cover_shortage(roster, drift, ramping=True)
            # The first horizon's models of security are not yet corrected.
            is_due = last.dispatch is not None if periods.security else lines.congested
            try:
                roster = starts.relieve_lines(roster, margin) if is_due else roster
            except SolverError as failure:
                notes.append(f"No start was weighed against congestion: {failure}.")
            ramping = np.full(len(periods), max(_RAMP_MARGIN * step, _ERROR_MARGIN * error))
            reserves.append(Reserve(60 * periods.hours[0], ramping, _RAMP_WEIGHT, by_stores=False))
        on, periods = roster.on(hours[:count]), replace(periods, reserves=tuple(reserves))
        kept = {"start": roster.start, "stop": roster.stop}
        return Orders(
            committed=on[0],
            keeps_minima=self._has_table or bool(plan and plan.chosen[_period(plan, hours[0])]),
            window=replace(window, periods=periods[:count], running=on & periods.intact[:count]),
            reserve=float(reserves[0].mw[0]),
            notes=tuple(notes),
            state=kept if plan is None else kept | {"plan": vars(plan)},
        )

    def _plan_and_roster(
        self, beliefs: Beliefs, last: OperatorState, lines: LineMargins, notes: list[str]
    ) -> tuple[_DayPlan | None, Roster]:
        clock, fleet, commits = self._inputs.clock, self._fleet, self._inputs.operation.commit
        state, index = last.schedule, beliefs.interval.position
        plan = _DayPlan(**state["plan"]) if "plan" in state else None
        never = np.full(len(fleet.ramp), -np.inf)
        start, stop = state.get("start", never), state.get("stop", never)
        now, before = clock.edges[index], clock.edges[max(index - 1, 0)]
        days = {datetime.fromtimestamp(instant, clock.zone).date() for instant in (before, now)}
        if due := (commits or len(fleet.stores)) and (plan is None or len(days) > 1):
            plan = self._plan(beliefs, last, lines, plan, notes)
        if plan is None or not commits:
            return plan, Roster(self._hours(clock.edges), self._given, start, stop)
        roster = Roster(plan.edges, plan.on, start, stop)
        if due:
            stop = np.where(stop > plan.edges[0], stop, -np.inf)
            roster = replace(roster, stop=roster.rested(stop, fleet.min_down))
        return plan, roster

    def _plan(
        self,
        beliefs: Beliefs,
        state: OperatorState,
        lines: LineMargins,
        last: _DayPlan | None,
        notes: list[str],
    ) -> _DayPlan:
        try:
            if (plan := self._optimised(beliefs, state, lines, last)) is not None:
                return plan
        except SolverError as error:
            notes.append(f"The day could not be planned: {error}.")
        edges = self._hours(plan_edges(self._inputs.clock, beliefs.interval.start))
        return _DayPlan(
            edges=edges,
            on=state.status.all_on(self._fleet, edges[:-1] - edges[0]),
            energy=np.tile(self._initial, (len(edges), 1)),
            chosen=np.zeros(len(edges) - 1, np.bool_),
        )

    def _optimised(
        self, beliefs: Beliefs, state: OperatorState, lines: LineMargins, last: _DayPlan | None
    ) -> _DayPlan | None:
        inputs, fleet, commits = self._inputs, self._fleet, self._inputs.operation.commit
        if (ahead := beliefs.forecast.day_ahead()) is None:
            return None
        edges, spans = self._hours(ahead.edges), list(pairwise(ahead.edges.tolist()))
        lines = replace(lines, offset=0 * lines.offset)
        periods = self._builder.periods(
            ahead.edges, ahead.load, ahead.available, beliefs.forced, lines, state.learnt
        )
        on = np.array([_given_commitment(inputs, *span) for span in spans])
        capacity = periods.available * (on & periods.intact)
        periods = replace(
            periods, reserves=(self._builder.spinning_reserve(ahead.edges, capacity),)
        )
        charge, chosen = Charge(beliefs.energy, self._initial), np.full(len(spans), commits)
        if commits:
            promised = None
            if last is not None:
                same = [_period(last, start) for start in edges[:-1]]
                promised, chosen[0] = last.on[same], last.chosen[same[0]]
            on, energy = commit(fleet, periods, state.status, charge, promised)
        else:
            energy = plan_storage(fleet, periods, on & periods.intact, charge)
        energy = np.vstack((beliefs.energy, energy))
        return _DayPlan(edges=edges, on=on, energy=energy, chosen=chosen)

    def _target(self, plan: _DayPlan | None, when: float) -> Floats:
        if plan is None or when >= plan.edges[-1]:
            return self._initial
        return np.array([np.interp(when, plan.edges, store) for store in plan.energy.T])

    def _window_length(self, edges: Floats) -> int:
        """The current horizon, and those that start within the look-ahead of its end."""
        beyond = edges[1] + 60 * self._inputs.operation.look_ahead_minutes
        return int((edges[:-1] < beyond).sum())

    def _hours(self, seconds: Floats) -> Floats:
        return (seconds - self._inputs.clock.start) / 3600

    @cached_property
    def _given(self) -> Mask:
        spans = pairwise(self._inputs.clock.edges.tolist())
        return np.array([_given_commitment(self._inputs, *span) for span in spans])


def _given_commitment(inputs: Inputs, start: float, end: float) -> Mask:
    """The units that run by the scenario's own files, or else all that are in service."""
    generation = inputs.generation
    committed = generation.commitment.mean(start, end) >= 0.5
    follows = "schedule" in inputs.controller.needs and generation.schedule.feeds
    if follows and not generation.commitment.feeds:
        minimum = inputs.grid.generators.minimum
        committed &= (generation.schedule.mean(start, end) > 0) | (minimum <= 0)
    return committed


def _period(plan: _DayPlan, when: float) -> int:
    return min(int(plan.edges.searchsorted(when, side="right")), len(plan.on)) - 1


def _error_sizes(errors: Floats) -> tuple[float, float]:
    """The root mean square of the errors in MW, and of the part that is new with each horizon."""
    size = float(np.sqrt(np.mean(errors**2))) if len(errors) else 0.0
    step = float(np.sqrt(np.mean(np.diff(errors) ** 2))) if len(errors) > 1 else size
    return size, min(size, step)
