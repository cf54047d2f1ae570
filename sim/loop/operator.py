"""From a forecast and an observation to the setpoints of one horizon."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.control.forecast import Forecast
from rhc.control.horizon import Horizon
from rhc.control.observation import Observation
from rhc.control.plan import Plan, assess, plan
from rhc.control.protocol import Controller
from rhc.grid.model import Lines
from rhc.grid.network import de_energised_buses
from sim.inputs.inputs import Inputs
from sim.loop.conditions import Conditions, Timetable
from sim.loop.forecaster import Forecaster

OperatorState: TypeAlias = Mapping[str, Any]
"""Named arrays that one decision hands to the next. It is empty before the first."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Expectation:
    """What the operator takes a horizon to be."""

    index: int
    start: float
    end: float
    horizon: Horizon
    conditions: Conditions
    committed: Mask
    """The generators that run unless they trip."""
    started: Mask
    """The generators that start with this horizon, and so pay their start cost."""
    link_flow: Floats
    load: Floats
    """The forecast load in MW, by bus."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Setpoints:
    """A decision, which the plant holds for a horizon."""

    expected: Expectation
    plan: Plan
    moved: float
    solve_seconds: float
    state: OperatorState
    """The operator's state once this is applied."""

    @property
    def dispatch(self) -> Floats:
        """MW by generator, with NaN for one that is not running."""
        dispatch: Floats = self.state["dispatch"]
        return dispatch

    @property
    def bound(self) -> Floats:
        """Nothing is promised of a line that is taken to be out or de-energised."""
        return np.where(self.plan.live, self.plan.bound, np.inf)


@dataclass(frozen=True, eq=False, kw_only=True)
class Situation:
    """All that a decision may read, besides the inputs."""

    index: int
    forecast: Forecast
    error: Floats
    """The forecast's likely error, as `Forecaster.error` gives it."""
    tripped: Mask
    """The lines that their relays have opened."""
    energy: Floats
    """Each store's MWh as measured; NaN for any other generator, and in the first horizon."""
    state: OperatorState
    observe: Callable[[], Observation | None] = lambda: None

    @property
    def shared(self) -> list[Any]:
        """What replicas must have in common to share a decision that did not ``observe``."""
        arrays = self.forecast.load, self.forecast.available, self.error, self.tripped, self.energy
        return [self.index, arrays, self.state]


class Operator:
    """It keeps no state, so a decision can be tried and thrown away."""

    def __init__(self, inputs: Inputs, timetable: Timetable, forecaster: Forecaster) -> None:
        self._inputs, self._timetable, self._forecaster = inputs, timetable, forecaster

    def decide(self, situation: Situation, controller: Controller) -> Setpoints:
        began, expected = time.perf_counter(), self.expect(situation)
        chosen = plan(
            expected.horizon,
            controller,
            previous=situation.state.get("dispatch"),
            tolerance=self._inputs.control.tolerance,
            memory=situation.state.get("memory"),
        )
        return _setpoints(situation, expected, chosen, began)

    def follow(self, situation: Situation, dispatch: Floats) -> Setpoints:
        """Take a given dispatch, as far as each unit's bounds allow."""
        began, expected = time.perf_counter(), self.expect(situation)
        previous = situation.state.get("dispatch")
        given = assess(expected.horizon, dispatch, previous=previous, clip=True)
        given = replace(given, memory=situation.state.get("memory", {}))
        return _setpoints(situation, expected, given, began)

    def expect(self, situation: Situation) -> Expectation:
        inputs, index, forecast = self._inputs, situation.index, situation.forecast
        grid, control, generation = inputs.grid, inputs.control, inputs.generation
        units, (start, end) = grid.generators, inputs.clock.edges[index : index + 2].tolist()
        conditions = self._timetable.expected(start, start, end).without(situation.tripped)

        schedule = generation.schedule.mean(start, end)
        committed = generation.commitment.mean(start, end) >= 0.5
        follows = "schedule" in inputs.controller.needs and generation.schedule.feeds
        if follows and not generation.commitment.feeds:
            committed &= (schedule > 0) | (units.minimum <= 0)
        running = committed & conditions.intact
        load, available = forecast.load[0], forecast.available[0]
        link_flow = generation.links.mean(start, end)
        de_energised = de_energised_buses(grid, conditions.lines_in_service, running)
        weather = available * (generation.weather_driven & running)
        horizon = Horizon(
            grid=grid,
            lines_in_service=conditions.lines_in_service,
            limit=control.limits(grid, conditions.rating),
            running=running,
            minimum=units.minimum,
            available=available,
            must_take=generation.must_take,
            weather_driven=generation.weather_driven,
            ramp_limit=units.ramp * ((end - start) / 60 if control.ramps else np.inf),
            schedule=schedule,
            committed=bool(generation.commitment.feeds),
            demand=load + grid.link_demand(link_flow * conditions.links_in_service, de_energised),
            noise=inputs.noise.at(grid, load, weather, conditions.noise_scale),
            forecast_error=self._forecaster.at_buses(situation.error, running),
            r=control.r,
            flow=control.flow,
            epsilon=control.epsilon if control.calibrated else None,
            seconds=end - start,
            machines=inputs.plant.governed,
            agc_seconds=inputs.plant.agc_seconds if inputs.plant.governed else 0.0,
            secure=inputs.operation.security == "n-1",
            emergency_limit=control.limits(grid, _emergency_rating(grid.lines, conditions.rating)),
            forecast=forecast,
            observe=situation.observe,
        )
        return Expectation(
            index=index,
            start=start,
            end=end,
            horizon=horizon,
            conditions=conditions,
            committed=committed,
            started=committed & ~situation.state.get("committed", committed),
            link_flow=link_flow,
            load=load,
        )


def _emergency_rating(lines: Lines, rating: Floats) -> Floats:
    """An event that derates a line lowers its emergency rating in proportion."""
    if lines.emergency_rating is None:
        return rating
    share = np.divide(rating, lines.rating, out=np.ones(len(lines)), where=rating != lines.rating)
    return lines.emergency_rating * share


def _setpoints(situation: Situation, expected: Expectation, plan: Plan, began: float) -> Setpoints:
    previous = situation.state.get("dispatch")
    dispatch = np.where(expected.horizon.running, plan.dispatch, np.nan)
    return Setpoints(
        expected=expected,
        plan=plan,
        moved=0.0 if previous is None else abs(plan.dispatch - np.nan_to_num(previous)).sum(),
        solve_seconds=time.perf_counter() - began,
        state={"dispatch": dispatch, "memory": plan.memory, "committed": expected.committed},
    )
