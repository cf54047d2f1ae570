"""Deciding the next horizon while a second thread steps the plant through this one.

Only the kernel runs on that thread, since two threads that both ran Python would take turns.
"""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor, wait
from contextlib import suppress
from typing import Any

from rhc.control.observation import Observation
from rhc.control.protocol import Controller
from rhc.control.registry import CONTROLLERS
from rhc.grid.conditions import Conditions
from sim.forecast.forecaster import Forecaster
from sim.inputs.inputs import Inputs
from sim.operator.operator import Dispatch, Operator
from sim.plant.stepper import Stepper
from sim.values import IssuedForecast

FEWEST_LINE_STEPS = 200_000
"""With fewer lines times steps in a horizon, the kernel is done before a thread gets going."""


def can_overlap(inputs: Inputs) -> bool:
    """Only a built-in controller has no side effects, and no store's charge can be foreseen."""
    work = len(inputs.grid.lines) * inputs.clock.horizon_seconds / inputs.step
    built_in = inputs.controller.method in CONTROLLERS
    return built_in and not len(inputs.grid.stores) and work >= FEWEST_LINE_STEPS


class AnticipatingOperator(Operator):
    """Decides ahead as if nothing will trip, and decides again if something has."""

    def __init__(self, inputs: Inputs, controller: Controller, forecaster: Forecaster) -> None:
        super().__init__(inputs, controller)
        self._clock, self._forecaster = inputs.clock, forecaster
        self._last: tuple[IssuedForecast, Observation, Dispatch] | None = None
        self._ahead: tuple[Conditions, Dispatch] | None = None

    def decide(
        self, forecast: IssuedForecast, observation: Observation | None, state: Mapping[str, Any]
    ) -> Dispatch:
        ahead, self._ahead = self._ahead, None
        if ahead and observation and observation.forced and observation.forced.same_as(ahead[0]):
            dispatch = ahead[1]
        else:
            dispatch = super().decide(forecast, observation, state)
        self._last = (forecast, observation, dispatch) if observation else None
        return dispatch

    def anticipate(self) -> None:
        """Once for each horizon. If it fails, the decision is simply made when it is due."""
        if self._last is None:
            return
        (forecast, observation, dispatch), self._last = self._last, None
        if len(forecast.times) > 1 and (forced := observation.forced):
            with suppress(Exception):
                horizon = self._clock.interval_at(forecast.times[1].timestamp())
                forecast = self._forecaster.issue(horizon)
                self._ahead = forced, super().decide(forecast, observation, dispatch.state)


class OverlappingStepper(Stepper):
    def __init__(self, operator: AnticipatingOperator, thread: Executor) -> None:
        self._operator, self._thread = operator, thread

    def take(self, steps: Callable[[], None]) -> None:
        stepping = self._thread.submit(super().take, steps)
        try:
            self._operator.anticipate()
        finally:
            wait([stepping])  # even if interrupted, since the kernel writes to the plant's state
        stepping.result()
