"""The level above the controller: the plan, fast starts, a surplus, and each horizon's window."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.optimise.constraints import SolverError
from rhc.schedule.dispatch import Charge
from rhc.schedule.fast_starts import FastStarts
from rhc.schedule.fleet import Fleet
from rhc.schedule.links import between_live_islands
from rhc.schedule.look_ahead import Window
from rhc.schedule.periods import Periods, Reserve
from rhc.schedule.roster import Roster
from rhc.schedule.status import ROUNDING_MW, Trajectories, UnitStatus
from rhc.schedule.surplus import Relief, relieve_surplus
from sim.inputs.inputs import Inputs
from sim.inputs.operation import DAY_SECONDS
from sim.operator.beliefs import Beliefs
from sim.operator.opening import opening, stated_start, storage_price
from sim.operator.orders import Orders
from sim.operator.periods import PeriodBuilder, Seen
from sim.operator.planner import DayPlan, Due, Planner, Start, still_unbalanced
from sim.operator.requirements import spinning_reserves
from sim.operator.state import OperatorState

# Margins, in root mean squares of the recent errors of the forecast of net demand.
_START_MARGIN, _RAMP_MARGIN, _ERROR_MARGIN = 3.0, 4.0, 2.0
# Missing the ramp reserve costs this share of lost load's price.
_RAMP_WEIGHT = 0.01
_SPELLS = ("start", "stop", "for_lines")


class Scheduler:
    """It keeps no state: each call is given the last one's ``Orders.state``."""

    def __init__(self, inputs: Inputs, fleet: Fleet) -> None:
        self.inputs, self.fleet = inputs, fleet
        self.builder = PeriodBuilder(inputs, fleet)
        self.planner = Planner(inputs, fleet, self.builder)

    def as_given(self, beliefs: Beliefs, last: OperatorState) -> Orders:
        """The scenario's own commitment, with nothing scheduled."""
        status = self.standing(beliefs, last)
        on, trajectories = self.following(self.given, status, beliefs)
        return Orders(
            status=status,
            energy=beliefs.energy,
            committed=on[0],
            planned=on[0],
            keeps_minima=bool(self.inputs.generation.commitment.feeds),
            trajectories=trajectories,
        )

    def orders(self, beliefs: Beliefs, last: OperatorState, seen: Seen) -> Orders:
        """Commit the units, and lay out the window in which their outputs are planned."""
        return _Scheduling(self, beliefs, last, seen).orders()

    def standing(self, beliefs: Beliefs, last: OperatorState) -> UnitStatus:
        """A unit that has tripped is off, and cannot be ordered to start until it is back."""
        if (tripped := ~beliefs.forced.intact).any():
            wait = beliefs.forecast.hours[0] + self.fleet.stated_start_hours
            return last.status.without(self.fleet, tripped, wait)
        return last.status

    def following(
        self, roster: Roster, status: UnitStatus, beliefs: Beliefs
    ) -> tuple[Mask, Trajectories]:
        """The units that run in the forecast's periods under a roster, and their trajectories."""
        inputs, forecast, position = self.inputs, beliefs.forecast, beliefs.interval.position
        count = len(forecast.hours)
        seconds = inputs.clock.edges[position : position + max(count, self._ramping_down) + 1]
        edges, out = inputs.clock.hours(seconds), inputs.timetable.planned_outages(seconds)
        on, intact = roster.on(edges[:-1]), ~out & beliefs.forced.intact
        on[:count] = status.permitted(self.fleet, on[:count], intact[:count], forecast.hours)
        return on[:count], Trajectories.of(self.fleet, status, edges, on, out, forecast.available)

    @cached_property
    def given(self) -> Roster:
        """The units that run by the scenario's own files, or else all that are in service."""
        inputs, never = self.inputs, np.full(len(self.fleet.ramp), -np.inf)
        edges = inputs.clock.edges if self.fleet.by_file.any() else inputs.clock.edges[[0, -1]]
        planned = np.array([_given_commitment(inputs, *span) for span in pairwise(edges.tolist())])
        spells = {"start": never, "stop": never, "for_lines": never > 0}
        return Roster(edges=inputs.clock.hours(edges), planned=planned, **spells)

    @cached_property
    def _ramping_down(self) -> int:
        """The most horizons that a unit takes to ramp into a stop, up to a day's."""
        fleet, seconds = self.fleet, self.inputs.clock.horizon_seconds
        minutes = ((fleet.span - fleet.stop_limit).clip(0) / fleet.ramp_down).max(initial=0.0)
        return 2 + math.ceil(min(60 * minutes, DAY_SECONDS) / seconds)


class _Scheduling:
    """One horizon's work, step by step."""

    def __init__(
        self, scheduler: Scheduler, beliefs: Beliefs, last: OperatorState, seen: Seen
    ) -> None:
        self._scheduler, self._beliefs, self._seen = scheduler, beliefs, seen
        self._inputs, self._fleet = inputs, fleet = scheduler.inputs, scheduler.fleet
        self._is_first, self._state = last.dispatch is None, dict(last.schedule)
        self._status, self._energy = scheduler.standing(beliefs, last), beliefs.energy
        self._seconds = inputs.clock.edges[beliefs.interval.position :][
            : len(beliefs.forecast.hours) + 1
        ]
        self._hours = inputs.clock.hours(self._seconds)
        self._plan = DayPlan(**self._state["plan"]) if "plan" in self._state else None
        spells = {key: self._state[key] for key in _SPELLS if key in self._state}
        self._roster = self._under(replace(scheduler.given, **spells)).without_spells(
            ~beliefs.forced.intact
        )
        self._opening = self._state.get("opening", inputs.grid.storage.initial[: len(fleet.stores)])
        self._notes: list[str] = []
        self._reasons: list[str] = []

    def orders(self) -> Orders:
        inputs, fleet, operation = self._inputs, self._fleet, self._inputs.operation
        last = self._plan
        if last is None and (operation.commit or len(fleet.stores)):
            self._open()
        window = self._window()
        if last is not None:
            required = self._reserves(window)[0].mw[0, 0]
            if due := self._scheduler.planner.due(last, self._beliefs, required):
                self._replan(due)
                window = self._window()
        window = self._with_fast_starts(window)
        if due := self._unbalanced(window):
            self._replan(due)
            window = self._with_fast_starts(self._window())
        plan, before = self._plan, self._status
        keeps_minima = bool(inputs.generation.commitment.feeds) or bool(
            plan and plan.chosen[plan.period(self._hours[0])]
        )
        relief = None
        if keeps_minima and (operation.commit or operation.fast_starts):
            window, relief = self._without_surplus(window)
        if self._reasons:
            self._state["endured"] = np.array(window.imbalance.max())
        kept = {key: getattr(self._roster, key) for key in _SPELLS}
        periods = replace(window.periods, reserves=self._reserves(window, ramping=True))
        return Orders(
            status=replace(self._status, on=before.on, hours=before.hours, known=before.known),
            energy=self._energy,
            committed=window.running[0],
            planned=self._roster.committed(self._hours[:1])[0],
            keeps_minima=keeps_minima and not (relief and relief.run_back.any()),
            trajectories=window.trajectories,
            window=replace(window, periods=periods).first(self._count),
            relief=relief,
            for_lines=self._roster.for_lines,
            replanned="; ".join(self._reasons),
            storage_price=self._state.get("storage_price"),
            notes=tuple(self._notes),
            state=self._state | kept | ({"plan": vars(self._plan)} if self._plan else {}),
        )

    def _open(self) -> None:
        start = stated_start(self._fleet, self._status, self._energy)
        try:
            given = self._scheduler.given
            start = opening(self._inputs, self._fleet, self._beliefs, self._seen, given, start)
        except SolverError as error:
            self._notes.append(f"The day before could not be planned: {error}.")
        self._status, self._energy = start.status, start.charge.now
        self._opening, usual = start.charge.target, self._fleet.usual_price + 0 * self._energy
        self._state |= {"opening": self._opening, "storage_price": usual, "endured": np.array(0.0)}
        if len(self._fleet.stores):
            self._price_storage(start)
        self._make_plan(Due("the run begins", in_full=True), start)

    def _price_storage(self, start: Start) -> None:
        known = self._beliefs, self._seen, self._scheduler.given, start
        try:
            self._state["storage_price"] = storage_price(self._inputs, self._fleet, *known)
        except SolverError as error:
            self._notes.append(
                f"Stored energy has the units' mean price, as no plan gave one: {error}."
            )

    def _replan(self, due: Due, first: Floats | float = np.nan) -> None:
        """A unit that the last plan had ordered keeps its hour."""
        now, fleet = self._hours[0], self._fleet
        notice = np.minimum(fleet.start_hours, self._roster.next_start(now) - now)
        charge = Charge(self._energy, self._opening)
        self._make_plan(due, Start(self._status, charge, notice, first + 0 * notice, self._roster))

    def _make_plan(self, due: Due, start: Start) -> None:
        planner, fleet = self._scheduler.planner, self._fleet
        known = self._beliefs, self._seen, start, self._scheduler.given
        is_urgent = fleet.operation.commit and self._window().imbalance.max() > ROUNDING_MW
        try:
            into = None if due.in_full else self._plan
            self._plan = planner.plan(*known, urgent=is_urgent, into=into)
            self._reasons.append(due.reason)
        except SolverError as error:
            self._notes.append(f"No plan could be made: {error}.")
            self._plan = self._plan or planner.fallback(self._beliefs, self._opening)
        roster = self._under(self._roster)
        stop = np.where(roster.stop > self._hours[0], roster.stop, -np.inf)
        self._roster = replace(roster, stop=roster.rested(stop, fleet.min_down))

    def _under(self, roster: Roster) -> Roster:
        """The same spells, on the commitment that is in force."""
        if self._plan is None or not self._inputs.operation.commit:
            return roster
        return replace(roster, edges=self._plan.edges, planned=self._plan.on)

    def _unbalanced(self, window: Window) -> Due | None:
        if self._reasons or self._plan is None or not self._inputs.operation.commit:
            return None
        return still_unbalanced(
            window, self._hours[0] - self._plan.edges[0], self._state["endured"]
        )

    def _with_fast_starts(self, window: Window) -> Window:
        if not self._inputs.operation.fast_starts:
            return window
        error, step = self._errors
        starts, roster = FastStarts(window=window, now=self._hours[0]), self._roster
        drift = _START_MARGIN * step * np.sqrt(np.arange(len(window.periods)))
        margin, reserve = np.hypot(_START_MARGIN * error, drift), self._reserves(window)[0]
        roster = starts.cover_shortage(roster, np.maximum(margin, reserve.mw[:, 0]), ramping=False)
        roster = starts.cover_shortage(roster, drift, ramping=True)
        # The first horizon's models of security are not yet corrected.
        is_due = not self._is_first if window.periods.security else self._seen.lines.congested
        try:
            roster = starts.relieve_lines(roster, margin) if is_due else roster
            roster = starts.hold_reserve(roster, reserve)
        except SolverError as failure:
            self._notes.append(
                f"No start was weighed against congestion or the reserve: {failure}."
            )
        if roster is self._roster:
            return window
        self._roster = roster
        return self._window()

    def _without_surplus(self, window: Window) -> tuple[Window, Relief | None]:
        fleet, (_, start, end) = self._fleet, self._beliefs.interval
        relief = relieve_surplus(window, self._inputs.timetable.planned_dip(start, end))
        if not ((off := relief.stopped | relief.taken_off) | relief.run_back).any():
            return window, None
        changes_plan = (off & self._status.on & fleet.planned).any()
        wait = np.maximum(window.periods.hours[0], fleet.stated_start_hours * self._status.on)
        status = self._status.without(fleet, off, wait)
        self._status = replace(status, mw=np.where(relief.run_back, np.nan, status.mw))
        self._roster = self._roster.without_spells(off)
        if changes_plan:
            self._replan(
                Due("a surplus has stopped a unit", in_full=True), window.running[0] & ~off
            )
        return self._window(), relief

    def _window(self) -> Window:
        """Over the whole forecast, under the roster as it stands."""
        fleet, periods, plan = self._fleet, self._periods, self._plan
        running, paths = self._scheduler.following(self._roster, self._status, self._beliefs)
        if len(fleet.grid.links):
            periods = between_live_islands(fleet.grid, periods, running)
        if security := periods.security:
            available = security.available.copy()
            most = fleet.store_limits(self._energy, periods.hours[0])[1]
            available[:, fleet.stores] = np.minimum(available[:, fleet.stores], most)
            security = replace(security, available=available)
            error = _ERROR_MARGIN * self._errors[0]
            periods = replace(periods, security=security.after_agc(error, running))
        end = self._hours[self._count]
        target = plan.energy_at(end) if plan and end < plan.edges[-1] else self._opening
        return Window(
            fleet=fleet,
            periods=periods,
            running=running,
            status=self._status,
            trajectories=paths,
            charge=Charge(self._energy, target),
        )

    def _reserves(self, window: Window, *, ramping: bool = False) -> tuple[Reserve, ...]:
        """The spinning reserve up and down and, if asked, the ramp reserve of fast starts."""
        periods, (error, step) = window.periods, self._errors
        spinning = spinning_reserves(
            self._inputs, self._seconds, periods.available * window.running
        )
        if not (ramping and self._inputs.operation.fast_starts):
            return spinning
        mw = np.full(len(periods), max(_RAMP_MARGIN * step, _ERROR_MARGIN * error))
        return *spinning, spinning[0].besides(mw, 60 * periods.hours[0], _RAMP_WEIGHT)

    @cached_property
    def _periods(self) -> Periods:
        forecast, forced = self._beliefs.forecast, self._beliefs.forced
        build = self._scheduler.builder.periods
        return build(self._seconds, forecast.load, forecast.available, forced, self._seen)

    @cached_property
    def _count(self) -> int:
        """The current horizon, and those that start within the look-ahead of its end."""
        beyond = self._seconds[1] + 60 * self._inputs.operation.look_ahead_minutes
        return int((self._seconds[:-1] < beyond).sum())

    @cached_property
    def _errors(self) -> tuple[float, float]:
        """The root mean square of the errors in MW, and of the part that is new each horizon."""
        errors = self._beliefs.forecast.past_errors
        size = float(np.sqrt(np.mean(errors**2))) if len(errors) else 0.0
        step = float(np.sqrt(np.mean(np.diff(errors) ** 2))) if len(errors) > 1 else size
        return size, min(size, step)


def _given_commitment(inputs: Inputs, start: float, end: float) -> Mask:
    generation = inputs.generation
    committed = generation.commitment.mean(start, end) >= 0.5
    follows = "schedule" in inputs.controller.needs and generation.schedule.feeds
    if follows and not generation.commitment.feeds:
        minimum = inputs.grid.generators.minimum
        committed &= (generation.schedule.mean(start, end) > 0) | (minimum <= 0)
    return committed
