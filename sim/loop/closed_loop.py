"""One run, horizon by horizon: forecast, decide, apply."""

import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from rhc.arrays import Floats
from rhc.control.forecast import Forecast
from rhc.control.observation import Observation
from rhc.control.protocol import Controller
from rhc.control.registry import CONTROLLERS
from sim.loop.common import Common
from sim.loop.operator import Operator, OperatorState, Setpoints, Situation
from sim.loop.recording import make_record
from sim.loop.replica import Replica, StepResult
from sim.plant.side_by_side import Meanwhile, busy_seconds, side_by_side
from sim.store.database import Store
from sim.store.records import Checkpoint, Record


class ClosedLoop:
    """All its state is the store's checkpoint, so it goes on from wherever the store stands."""

    def __init__(
        self,
        store: Store,
        controller: Controller,
        began: float,
        common: Common | None = None,
    ) -> None:
        """Stand at the store's next horizon.

        Args:
            began: When this sitting began, by ``time.perf_counter``.
            common: What it shares with the replicas that run side by side with it, if any do.
        """
        self._common = common or Common(store.inputs)
        self.store, self.inputs = store, self._common.inputs(store.inputs.replica)
        self._controller = controller
        # Only a built-in controller is known to have no side effects, and a store's measured
        # charge cannot be foreseen to the bit.
        built_in, stores = self.inputs.controller.method in CONTROLLERS, self.inputs.grid.stores
        reused = common is not None or (built_in and not len(stores))
        self._decisions = self._common.decisions if reused else None
        self._began = began - (store.checkpoint.seconds if store.checkpoint else 0.0)
        self._forecaster = self._common.forecaster(self.inputs.replica)
        self._operator = Operator(self.inputs, self._common.timetable, self._forecaster)
        self._replica: Replica | None = None
        self._threads = ThreadpoolController()
        self._kernel_thread = ThreadPoolExecutor(1)  # begins when first used, and ends with this

    @property
    def index(self) -> int:
        return self.store.done

    @property
    def observation(self) -> Observation | None:
        return self._observation_in(self._state)

    def forecast(self) -> Forecast:
        return self._forecaster.forecast(self.index)

    def decide(self, forecast: Forecast) -> Setpoints:
        with self._one_thread():
            situation = self._situation(forecast)
            if self._decisions is None:
                return self._decide(situation)
            return self._decisions.get(situation, self._decide)

    def follow(self, forecast: Forecast, dispatch: Floats) -> Setpoints:
        with self._one_thread():
            return self._operator.follow(self._situation(forecast), dispatch)

    def apply(self, setpoints: Setpoints, *, routine: bool = False) -> Record:
        """Hold the setpoints through the horizon, and store what happened.

        If they are ``routine``, the controller's own on our forecast, the next probably are too.
        """
        following = self.index + 1
        with self._one_thread():
            if routine and self._decisions is not None and following < self.inputs.clock.horizons:
                likely = partial(self._situation_at, following, self._state, setpoints.state)
                anticipate = partial(self._decisions.anticipate, likely, self._decide)
                meanwhile = Meanwhile(anticipate, self._kernel_thread)
                [record] = side_by_side([partial(self._hold, setpoints)], meanwhile)
                return record
            return self._hold(setpoints)

    def _hold(self, setpoints: Setpoints) -> Record:
        actuals, began = self._forecaster.actuals(self.index), busy_seconds()
        # If this is interrupted, the next attempt starts again from the checkpoint.
        replica, self._replica = self._replica, None
        if replica is None:
            replica = Replica(self.inputs, self._common, self.index, self._state.get("plant"))
        result = replica.hold(setpoints, actuals)
        plant_seconds = busy_seconds() - began
        record = make_record(self.inputs, setpoints, actuals, result, plant_seconds)
        state = {
            "operator": setpoints.state,
            "plant": replica.state(),
            "observation": self._observe(setpoints, result, record),
        }
        seconds = time.perf_counter() - self._began
        self.store.append(record, Checkpoint(self.index + 1, seconds, state))
        self._replica = replica
        return record

    @property
    def _state(self) -> Mapping[str, Any]:
        return (self.store.checkpoint and self.store.checkpoint.state) or {}

    def _one_thread(self) -> AbstractContextManager[object]:
        """More threads of linear algebra would be slower, and would change the bits."""
        is_set = all(library.num_threads == 1 for library in self._threads.lib_controllers)
        return nullcontext() if is_set else self._threads.limit(limits=1)

    def _decide(self, situation: Situation) -> Setpoints:
        return self._operator.decide(situation, self._controller)

    def _situation(self, forecast: Forecast) -> Situation:
        state = self._state
        situation = self._situation_at(self.index, state, state.get("operator", {}), forecast)
        return replace(situation, observe=cache(partial(self._observation_in, state)))

    def _observation_in(self, state: Mapping[str, Any]) -> Observation | None:
        if (arrays := state.get("observation")) is None:
            return None
        grid = self.inputs.grid
        return Observation(lines=grid.lines.ids, generators=grid.generators.ids, **arrays)

    def _situation_at(
        self,
        index: int,
        state: Mapping[str, Any],
        operator: OperatorState,
        forecast: Forecast | None = None,
    ) -> Situation:
        """With the relays and the stores as ``state`` last saw them."""
        grid, last = self.inputs.grid, state.get("observation", {})
        return Situation(
            index=index,
            forecast=forecast or self._forecaster.forecast(index),
            error=self._forecaster.error(index),
            tripped=last.get("tripped", np.zeros(len(grid.lines), np.bool_)),
            energy=last.get("energy", np.full(len(grid.generators), np.nan)),
            state=operator,
        )

    def _observe(self, setpoints: Setpoints, result: StepResult, record: Record) -> dict[str, Any]:
        """The fields of the next horizon's `Observation`."""
        figures, last = record.parts["figures"], self._state.get("observation")
        earlier = 0.0 if last is None else last["hours"] * (last["on"] == result.running)
        return {
            "in_service": result.conditions.lines_in_service,
            "tripped": result.tripped,
            "flow": result.realised.flow,
            "on": result.running,
            "hours": earlier
            + np.full(len(result.running), setpoints.expected.horizon.seconds / 3600),
            "output": result.meter.output,
            "energy": result.energy,
            "unserved": figures["unserved"],
            "frequency": figures["frequency_mean"],
        }
