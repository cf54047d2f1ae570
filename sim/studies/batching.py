"""Running the replicas of a variant together, so that they share forecasts and decisions."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rhc.control.observation import Observation
from rhc.control.protocol import Controller
from sim.forecast.forecaster import Forecaster
from sim.inputs.clock import Interval
from sim.inputs.inputs import Inputs
from sim.loop.loop import Loop
from sim.operator.operator import Dispatch, Operator
from sim.store.database import Store
from sim.store.documents import pack
from sim.values import IssuedForecast


def in_turn(loops: Sequence[Loop], stepped: Callable[[Store], None]) -> None:
    """Run each loop to its end, a horizon at a time, so that only the latest need be shared."""
    while left := [loop for loop in loops if not loop.recorder.store.finished]:
        loop = min(left, key=lambda each: each.recorder.time)
        loop.run([loop.recorder.next_horizon])
        stepped(loop.recorder.store)


class SharedForecaster(Forecaster):
    """Issues the latest forecast again to each replica that asks for it."""

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._latest: dict[Interval, IssuedForecast] = {}
        self.decisions: dict[tuple[IssuedForecast, bytes], Dispatch] = {}
        """Those that were made on that forecast, by all else that they read."""

    def issue(self, horizon: Interval) -> IssuedForecast:
        if horizon not in self._latest:
            self._latest = {horizon: super().issue(horizon)}
            self.decisions.clear()
        return self._latest[horizon]


class SharingOperator(Operator):
    """Takes another replica's decision wherever all that it read is the same."""

    def __init__(self, inputs: Inputs, controller: Controller, shared: SharedForecaster) -> None:
        super().__init__(inputs, controller)
        self._decisions = shared.decisions

    def decide(
        self, forecast: IssuedForecast, observation: Observation | None, state: Mapping[str, Any]
    ) -> Dispatch:
        seen = observation and (observation.forced and vars(observation.forced), observation.energy)
        if (key := (forecast, pack([seen, state]))) in self._decisions:
            return self._decisions[key]
        dispatch = super().decide(forecast, observation, state)
        if not dispatch.observed:
            self._decisions[key] = dispatch
        return dispatch
