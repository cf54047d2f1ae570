"""From a forecast and an observation to the setpoints of one horizon."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.balance import spread
from rhc.control.horizon import Horizon
from rhc.control.observation import Observation
from rhc.control.plan import GridPlan, assess, plan
from rhc.control.protocol import Controller, Status
from rhc.control.security import Judged, decide_securely, judge
from rhc.grid.conditions import Conditions
from rhc.schedule.look_ahead import Corridor, Window
from sim.inputs.inputs import Inputs
from sim.inputs.operation import fleet_of
from sim.operator.beliefs import Beliefs
from sim.operator.idle import with_idle
from sim.operator.periods import LineMargins, line_margins
from sim.operator.scheduler import Orders, Scheduler
from sim.operator.state import OperatorState
from sim.operator.voltages import ac_setpoints, require_ac_solution
from sim.values import IssuedForecast, Setpoints

# The share of a line's limit that is worth leaving the scheduler's corridor for.
_WORTH_FREEING = 1e-4
# For an overload below this share, the corridor first widens by that share of each unit's capacity.
_GIVE = 0.005
_ROUNDING_MW = 1e-4
# A store that charges less also moves the losses.
_WITH_LOSSES = 1.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Dispatch:
    """Setpoints for the plant, and for the record, what they rest on and what they promise."""

    setpoints: Setpoints
    horizon: Horizon
    conditions: Conditions
    """The conditions that the horizon is expected to have."""
    plan: GridPlan
    previous: Floats | None
    """The last horizon's setpoints in MW."""
    started: Mask
    """The generators that start now, and so pay their start cost. Wind and solar do not count."""
    observed: bool
    """Whether the controller asked for the observation, of which the operator itself reads only
    the forced conditions and the stores' energy."""
    solve_seconds: float
    state: Mapping[str, Any]
    """The operator's state once this is applied, as named arrays."""


class Operator:
    """It is handed its ``state``, so a decision can be tried and thrown away."""

    def __init__(self, inputs: Inputs, controller: Controller) -> None:
        self._inputs, self._controller = inputs.known_in_advance(), controller
        self._fleet = fleet_of(self._inputs)
        self._scheduler = Scheduler(self._inputs, self._fleet)

    def decide(
        self, forecast: IssuedForecast, observation: Observation | None, state: Mapping[str, Any]
    ) -> Dispatch:
        """The scheduler sets commitment, storage and bounds, and the controller does the rest."""
        return self._dispatch(forecast, observation, state, None)

    def follow(
        self,
        forecast: IssuedForecast,
        observation: Observation | None,
        state: Mapping[str, Any],
        mw: Floats,
    ) -> Dispatch:
        """Take given MW by generator in place of the controller's, within each unit's bounds."""
        return self._dispatch(forecast, observation, state, mw)

    def _dispatch(
        self,
        forecast: IssuedForecast,
        observation: Observation | None,
        state: Mapping[str, Any],
        given: Floats | None,
    ) -> Dispatch:
        began, inputs, last = (
            time.perf_counter(),
            self._inputs,
            OperatorState.of(state, self._fleet),
        )
        beliefs = Beliefs(inputs, self._fleet, forecast, observation, last.ac)
        orders = self._orders(beliefs, last)
        horizon = beliefs.horizon(orders.committed, keeps_minima=orders.keeps_minima)
        horizon = replace(horizon, corrections=last.corrections)
        if given is None:
            judged, warm = self._solve(horizon, orders, last)
        else:
            tolerance = inputs.control.tolerance
            chosen = assess(horizon, given, previous=last.dispatch, clip=True, tolerance=tolerance)
            judged, warm = Judged(replace(chosen, memory=last.memory)), {}
            # Units that are left a gap will not give what they were told, so have no margins.
            if abs(chosen.shortfall) <= _ROUNDING_MW:
                judged = judge(horizon, judged.plan, last.survey)
        chosen = judged.plan
        if last.dispatch is None:
            require_ac_solution(horizon, chosen, inputs.control.tolerance)
        mw = np.where(horizon.running, chosen.dispatch, np.nan)
        hours = last.status.hours_after(orders.committed, horizon.seconds / 3600)
        after = OperatorState(
            status=replace(last.status, on=orders.committed, hours=hours),
            dispatch=mw,
            memory=chosen.memory,
            lines=line_margins(horizon, chosen) if orders.window else None,
            schedule=orders.state,
            warm=warm,
            ac=chosen.ac.start if chosen.ac else None,
            survey=judged.survey,
            corrections=judged.corrections,
        )
        # Governors are left a gap that the user made, or that the user wants no load shed for.
        sheds = not inputs.plant_model.governed or (
            given is None and bool(inputs.plant.load_shedding)
        )
        return Dispatch(
            setpoints=Setpoints(
                mw=mw,
                committed=orders.committed,
                link_flow=beliefs.link_flow,
                shed=chosen.unserved * sheds,
                load=horizon.load,
                highest=chosen.upper,
                # Nothing is promised of a line that is taken to be out or de-energised.
                bound=np.where(chosen.live, chosen.bound, np.inf),
                ac=ac_setpoints(horizon, chosen),
            ),
            horizon=horizon,
            conditions=beliefs.conditions,
            plan=self._with_reserve(chosen, horizon, beliefs, orders),
            previous=last.dispatch,
            started=orders.committed & ~last.status.on & ~inputs.generation.weather_driven,
            observed=beliefs.observed,
            solve_seconds=time.perf_counter() - began,
            state=after.arrays(),
        )

    def _orders(self, beliefs: Beliefs, last: OperatorState) -> Orders:
        given = self._scheduler.as_given(beliefs.interval)
        if not self._inputs.operation.scheduled:
            return given
        lines = last.lines or _first_margins(
            beliefs.horizon(given.committed, keeps_minima=given.keeps_minima)
        )
        return self._scheduler.orders(beliefs, last, lines)

    def _solve(
        self, horizon: Horizon, orders: Orders, last: OperatorState
    ) -> tuple[Judged, Mapping[str, Any]]:
        """The controller's plan, and the basis of the scheduler's window if there is one."""
        ask = partial(
            plan,
            controller=self._controller,
            previous=last.dispatch,
            tolerance=self._inputs.control.tolerance,
            memory=last.memory,
        )
        if (window := orders.window) is None:
            return decide_securely(horizon, ask, last.survey), {}
        needs, corridor = (
            self._inputs.controller.needs,
            _corridor(self._inputs, window, horizon, last),
        )
        scheduled = self._inputs.generation.schedule.fed & ("schedule" in needs)
        horizon = replace(
            horizon,
            fixed=np.where(scheduled, np.nan, corridor.fixed),
            secure_ceiling=corridor.secure_ceiling,
        )
        return decide_securely(horizon, partial(_within, corridor, ask), last.survey), corridor.warm

    def _with_reserve(
        self, chosen: GridPlan, horizon: Horizon, beliefs: Beliefs, orders: Orders
    ) -> GridPlan:
        """The plan with the reserve that it holds and misses, and what stood idle."""
        available, hours = beliefs.forecast.available[0], horizon.seconds / 3600
        room = self._fleet.headroom(chosen.dispatch, available, beliefs.energy, hours)
        missed = orders.reserve - (held := float(room[horizon.running].sum()))
        figures = {"reserve": held, "reserve_missed": missed if missed > _ROUNDING_MW else 0.0}
        chosen = replace(
            chosen, notes=chosen.notes + orders.notes, figures=chosen.figures | figures
        )
        off = ~orders.committed & beliefs.conditions.intact
        return with_idle(chosen, self._fleet, self._inputs.operation, off)


def first_horizon(inputs: Inputs, forecast: IssuedForecast) -> Horizon:
    """What a controller has to decide at the start, with nothing scheduled but its security."""
    beliefs = Beliefs(inputs, fleet := fleet_of(inputs), forecast, None)
    orders = (scheduler := Scheduler(inputs, fleet)).as_given(beliefs.interval)
    horizon = beliefs.horizon(orders.committed, keeps_minima=orders.keeps_minima)
    if "frequency" in inputs.criteria.kept:
        last = OperatorState.of({}, fleet)
        if window := scheduler.orders(beliefs, last, _first_margins(horizon)).window:
            return replace(
                horizon, secure_ceiling=_corridor(inputs, window, horizon, last).secure_ceiling
            )
    return horizon


def _corridor(inputs: Inputs, window: Window, horizon: Horizon, last: OperatorState) -> Corridor:
    near = None if "costs" in inputs.controller.needs else _filled_in(window.previous, horizon)
    return window.corridor(last.warm, near)


def _within(corridor: Corridor, ask: Callable[[Horizon], GridPlan], horizon: Horizon) -> GridPlan:
    """The controller's plan. The window's flows are only DC, so its bounds yield to a line's."""
    chosen = ask(replace(horizon, floor=corridor.floor, ceiling=corridor.ceiling))
    if chosen.shortfall > _ROUNDING_MW and (fixed := _charging_less(horizon, chosen)) is not None:
        horizon = replace(horizon, fixed=fixed)
        chosen = ask(replace(horizon, floor=corridor.floor, ceiling=corridor.ceiling))
    worst = np.fmax(chosen.utilisation, chosen.figures["insecure_loading"])
    if chosen.status in (Status.OVER_LIMIT, Status.STALLED) and worst < 1 + _GIVE:
        give = _GIVE * horizon.available
        eased = ask(replace(horizon, floor=corridor.floor - give, ceiling=corridor.ceiling + give))
        chosen = eased if eased.status == Status.OK else chosen
    chosen = _relieved(chosen, ask, horizon)
    # A secure frequency is given up for an overload, and not for a line's margin for risk.
    if horizon.secure_ceiling is not None and _is_overloaded(horizon, chosen):
        chosen = _relieved(chosen, ask, replace(horizon, secure_ceiling=None))
    return replace(chosen, notes=chosen.notes + corridor.notes)


def _charging_less(horizon: Horizon, chosen: GridPlan) -> Floats | None:
    """The stores' MW with a shortfall taken off what they charge, or None if none does.

    The window only estimates the losses, and no load is to be shed for that.
    """
    if horizon.fixed is None or not (charging := np.fmin(horizon.fixed, 0.0)).any():
        return None
    share = min(_WITH_LOSSES * chosen.shortfall / -charging.sum(), 1.0)
    return horizon.fixed - share * charging


def _relieved(chosen: GridPlan, ask: Callable[[Horizon], GridPlan], wider: Horizon) -> GridPlan:
    """The plan within ``wider`` bounds, if that eases a line which is over its limit."""
    if chosen.status == Status.OVER_LIMIT and chosen.utilisation > 1:
        freer = ask(wider)
        if freer.utilisation <= max(chosen.utilisation - _WORTH_FREEING, 1):
            return freer
    return chosen


def _is_overloaded(horizon: Horizon, chosen: GridPlan) -> bool:
    by_mva = horizon.ac and chosen.ac and (chosen.ac.mva > horizon.ac.rating).any()
    return bool(by_mva or (abs(chosen.mean) > horizon.limit).any())


def _filled_in(dispatch: Floats, horizon: Horizon) -> Floats:
    """A dispatch in which each unit that has no MW yet is at the share that would meet demand."""
    capacity = horizon.available * horizon.running
    lower = np.where(horizon.must_take, capacity, np.minimum(horizon.minimum.clip(0), capacity))
    even = spread(0 * capacity, capacity, lower, capacity, float(horizon.demand.sum()))
    return np.where(np.isnan(dispatch), even, dispatch)


def _first_margins(horizon: Horizon) -> LineMargins:
    """Before the first plan, an even dispatch shows how much room each line needs."""
    even = _filled_in(np.full(len(horizon.running), np.nan), horizon)
    margins = line_margins(horizon, assess(horizon, even))
    return replace(margins, offset=0 * margins.offset)
