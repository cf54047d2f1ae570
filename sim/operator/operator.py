"""From a forecast and an observation to the setpoints of one horizon."""

import time
from collections.abc import Mapping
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
from rhc.schedule.look_ahead import Corridor
from rhc.schedule.surplus import Relief
from rhc.text import listing, megawatts
from sim.inputs.inputs import Inputs
from sim.inputs.operation import fleet_of
from sim.operator.actions import Action, actions_of
from sim.operator.beliefs import Beliefs
from sim.operator.bounding import DISPATCH_ROUNDING_MW, bounded, with_import_prices
from sim.operator.idle import with_idle
from sim.operator.orders import Orders
from sim.operator.periods import LineMargins, line_margins
from sim.operator.premium import PremiumSampler
from sim.operator.scheduler import Scheduler
from sim.operator.state import OperatorState
from sim.operator.voltages import ac_setpoints, require_ac_solution
from sim.values import IssuedForecast, Setpoints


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
    start_cost: float
    energy: Floats
    """Each store's MWh at the start, as ``storage_price`` is what one is worth."""
    storage_price: Floats
    actions: tuple[Action, ...]
    observed: bool
    """Whether the controller asked for the observation, of which the operator itself reads only
    the forced conditions and the stores' energy."""
    solve_seconds: float
    economic: Mapping[str, float]
    """What economic dispatch would have cost instead, by the names of its columns."""
    state: Mapping[str, Any]
    """The operator's state once this is applied, as named arrays."""


class Operator:
    """It is handed its ``state``, so a decision can be tried and thrown away."""

    def __init__(self, inputs: Inputs, controller: Controller) -> None:
        self._inputs, self._controller = inputs.known_in_advance(), controller
        self._fleet = fleet_of(self._inputs)
        self._scheduler = Scheduler(self._inputs, self._fleet)
        self._premium = PremiumSampler(self._inputs)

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
        began, inputs, fleet = time.perf_counter(), self._inputs, self._fleet
        last = OperatorState.of(state, fleet)
        beliefs = Beliefs(inputs, fleet, forecast, observation, last)
        orders = _orders(self._scheduler, beliefs, last)
        corridor = None
        if given is None or inputs.operation.links:
            corridor = _corridor(inputs, beliefs, orders, last)
        link_flow = corridor.link_flow if corridor else beliefs.link_flow
        horizon = replace(beliefs.horizon(orders, link_flow), corrections=last.corrections)
        previous = None if last.dispatch is None else orders.status.mw
        if given is None:
            judged = self._solve(horizon, orders, corridor, previous, last)
        else:
            tolerance = inputs.control.tolerance
            chosen = assess(horizon, given, previous=previous, clip=True, tolerance=tolerance)
            judged = Judged(replace(chosen, memory=last.memory))
            # Units that are left a gap will not give what they were told, so have no margins.
            if abs(chosen.shortfall) <= DISPATCH_ROUNDING_MW:
                judged = judge(horizon, judged.plan, last.survey)
        chosen = judged.plan
        if corridor and corridor.import_price is not None:
            chosen = with_import_prices(chosen, corridor.import_price)
        if last.dispatch is None:
            require_ac_solution(horizon, chosen, inputs.control.tolerance)
        mw, status = np.where(horizon.running, chosen.dispatch, np.nan), orders.status
        out, hours = ~beliefs.conditions.intact, horizon.seconds / 3600
        after = OperatorState(
            status=status.after(fleet, orders.committed, out, hours, mw),
            dispatch=mw,
            memory=chosen.memory,
            lines=line_margins(horizon, chosen) if orders.window else None,
            schedule=orders.state,
            warm=corridor.warm if corridor else {},
            ac=chosen.ac.start if chosen.ac else None,
            survey=judged.survey,
            corrections=judged.corrections,
        )
        # Governors are left a gap that the user made, or that the user wants no load shed for.
        sheds = not inputs.plant_model.governed or (
            given is None and bool(inputs.plant.load_shedding)
        )
        started = orders.committed & ~status.on & ~inputs.generation.weather_driven
        price = corridor.reserve_price if corridor and given is None else np.nan
        position = beliefs.interval.position
        return Dispatch(
            setpoints=Setpoints(
                mw=mw,
                committed=orders.committed,
                link_flow=link_flow,
                shed=chosen.unserved * sheds,
                load=horizon.load,
                highest=chosen.upper,
                # Nothing is promised of a line that is taken to be out or de-energised.
                bound=np.where(chosen.live, chosen.bound, np.inf),
                ac=ac_setpoints(horizon, chosen),
                energy=orders.energy,
            ),
            horizon=horizon,
            conditions=beliefs.conditions,
            plan=self._with_orders(chosen, horizon, beliefs, orders, price),
            previous=previous,
            started=started,
            start_cost=float(fleet.start_cost(status.hours) @ started),
            energy=orders.energy,
            storage_price=np.nan * orders.energy
            if orders.storage_price is None
            else orders.storage_price,
            actions=actions_of(fleet, beliefs, orders, horizon, chosen, sheds=sheds),
            observed=beliefs.observed,
            solve_seconds=time.perf_counter() - began,
            economic=self._premium.figures(position, horizon, orders, last, chosen.dispatch)
            if given is None
            else {},
            state=after.arrays(),
        )

    def _solve(
        self,
        horizon: Horizon,
        orders: Orders,
        corridor: Corridor | None,
        previous: Floats | None,
        last: OperatorState,
    ) -> Judged:
        """The controller's plan, within the scheduler's corridor if there is one."""
        inputs, stopping = self._inputs, orders.trajectories.stopping[0]
        ask = partial(
            plan,
            controller=self._controller,
            previous=previous,
            tolerance=inputs.control.tolerance,
            memory=last.memory,
        )
        if corridor is not None:
            needs = inputs.controller.needs
            own = inputs.generation.schedule.fed & ("schedule" in needs) | ("storage" in needs)
            fixed = np.where(own, np.nan, corridor.fixed)
            horizon = replace(horizon, fixed=fixed, secure_ceiling=corridor.secure_ceiling)
        return decide_securely(horizon, bounded(ask, corridor, stopping), last.survey)

    def _with_orders(
        self, chosen: GridPlan, horizon: Horizon, beliefs: Beliefs, orders: Orders, price: float
    ) -> GridPlan:
        """The plan with the reserve that it holds and misses, any surplus, and what stood idle."""
        fleet, available, relief = self._fleet, beliefs.forecast.available[0], orders.relief
        figures = {"reserve_price": price, "surplus": relief.mw if relief else 0.0}
        for down, name in enumerate(("reserve", "reserve_down")):
            at = chosen.dispatch, available, orders.energy, horizon.seconds / 3600
            room = fleet.room(*at, down=bool(down)) * horizon.running
            missed = orders.window.periods.reserves[down].missed(room) if orders.window else 0.0
            figures |= {
                name: room.sum(),
                f"{name}_missed": missed * (missed > DISPATCH_ROUNDING_MW),
            }
        chosen = replace(
            chosen, notes=chosen.notes + orders.notes, figures=chosen.figures | figures
        )
        if relief and relief.mw:
            chosen = _with_surplus(chosen, relief, fleet.grid.generators.ids)
        off = ~orders.committed & beliefs.conditions.intact
        return with_idle(chosen, fleet, self._inputs.operation, off)


def first_horizon(inputs: Inputs, forecast: IssuedForecast) -> Horizon:
    """What a controller has to decide at the start, with nothing scheduled but its security."""
    last = OperatorState.of({}, fleet := fleet_of(inputs))
    beliefs = Beliefs(inputs, fleet, forecast, None, last)
    orders = _orders(Scheduler(inputs, fleet), beliefs, last)
    horizon = replace(beliefs.horizon(orders, beliefs.link_flow), trajectory=None)
    corridor = _corridor(inputs, beliefs, orders, last)
    return replace(horizon, secure_ceiling=corridor.secure_ceiling) if corridor else horizon


def _orders(scheduler: Scheduler, beliefs: Beliefs, last: OperatorState) -> Orders:
    if not scheduler.inputs.operation.scheduled:
        return scheduler.as_given(beliefs, last)
    lines = last.lines or _first_margins(
        beliefs.horizon(scheduler.as_given(beliefs, last), beliefs.link_flow)
    )
    return scheduler.orders(beliefs, last, last.seen(lines))


def _corridor(
    inputs: Inputs, beliefs: Beliefs, orders: Orders, last: OperatorState
) -> Corridor | None:
    if orders.window is None:
        return None
    if "costs" in inputs.controller.needs:
        return orders.window.corridor(last.warm)
    near = _filled_in(orders.status.mw, beliefs.horizon(orders, beliefs.link_flow))
    return orders.window.corridor(last.warm, near)


def _with_surplus(chosen: GridPlan, relief: Relief, ids: tuple[str, ...]) -> GridPlan:
    done = (
        f"{ids[unit]} was {what}"
        for units, what in ((relief.taken_off, "taken off"), (relief.run_back, "run back"))
        for unit in np.flatnonzero(units).tolist()
    )
    return replace(
        chosen,
        status=Status.worst(chosen.status, Status.SURPLUS),
        notes=(*chosen.notes, f"For a surplus of {megawatts(relief.mw)}, {listing(list(done))}."),
    )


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
