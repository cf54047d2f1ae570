"""One run, horizon by horizon: forecast, decide, apply."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from rhc.arrays import Floats
from rhc.control.forecast import Forecast
from rhc.control.observation import Observation
from rhc.control.protocol import Controller
from sim.loop.conditions import Timetable
from sim.loop.forecaster import Forecaster
from sim.loop.operator import Operator, Setpoints, Situation
from sim.loop.recording import make_record
from sim.loop.replica import Replica, StepResult
from sim.store.database import Store
from sim.store.documents import pack
from sim.store.records import Checkpoint, Record


class ClosedLoop:
    """All its state is the store's checkpoint, so it goes on from wherever the store stands."""

    def __init__(
        self,
        store: Store,
        controller: Controller,
        began: float,
        shared: dict[bytes, Setpoints] | None = None,
    ) -> None:
        """Stand at the store's next horizon.

        Args:
            began: When this sitting began, by ``time.perf_counter``.
            shared: Decisions by all that they read, which replicas of one run may share.
        """
        self.store, self.inputs = store, store.inputs
        self._controller, self._shared = controller, shared
        self._began = began - (store.checkpoint.seconds if store.checkpoint else 0.0)
        self._timetable = Timetable(self.inputs.grid, self.inputs.events)
        self._forecaster = Forecaster(self.inputs, self._timetable)
        self._operator = Operator(self.inputs, self._timetable, self._forecaster)
        self._replica: Replica | None = None
        self._observed = False
        # More threads are slower on matrices this small, and their number would change the bits.
        self._threads = ThreadpoolController()

    @property
    def index(self) -> int:
        return self.store.done

    @property
    def observation(self) -> Observation | None:
        if (arrays := self._state.get("observation")) is None:
            return None
        grid = self.inputs.grid
        return Observation(lines=grid.lines.ids, generators=grid.generators.ids, **arrays)

    def forecast(self) -> Forecast:
        return self._forecaster.forecast(self.index)

    def decide(self, forecast: Forecast) -> Setpoints:
        with self._threads.limit(limits=1):
            situation = self._situation(forecast)
            if self._shared is None:
                return self._operator.decide(situation, self._controller)
            if (key := pack(situation.shared)) in self._shared:
                return self._shared[key]
            self._observed = False
            setpoints = self._operator.decide(situation, self._controller)
            if not self._observed:
                self._shared[key] = setpoints
            return setpoints

    def follow(self, forecast: Forecast, dispatch: Floats) -> Setpoints:
        with self._threads.limit(limits=1):
            return self._operator.follow(self._situation(forecast), dispatch)

    def apply(self, setpoints: Setpoints) -> Record:
        """Hold the setpoints through the horizon, and store what happened."""
        began, actuals = time.perf_counter(), self._forecaster.actuals(self.index)
        # If this is interrupted, the next attempt starts again from the checkpoint.
        replica, self._replica = self._replica, None
        if replica is None:
            replica = Replica(self.inputs, self._timetable, self.index, self._state.get("plant"))
        with self._threads.limit(limits=1):
            result = replica.hold(setpoints, actuals)
        now = time.perf_counter()
        record = make_record(self.inputs, setpoints, actuals, result, now - began)
        state = {
            "operator": setpoints.state,
            "plant": replica.state(),
            "observation": self._observe(setpoints, result, record),
        }
        self.store.append(record, Checkpoint(self.index + 1, now - self._began, state))
        self._replica = replica
        return record

    @property
    def _state(self) -> Mapping[str, Any]:
        return (self.store.checkpoint and self.store.checkpoint.state) or {}

    def _situation(self, forecast: Forecast) -> Situation:
        def observe() -> Observation | None:
            self._observed = True
            return self.observation

        last = self._state.get("observation", {})
        return Situation(
            index=self.index,
            forecast=forecast,
            error=self._forecaster.error(self.index),
            tripped=last.get("tripped", np.zeros(len(self.inputs.grid.lines), np.bool_)),
            energy=last.get("energy", np.full(len(self.inputs.grid.generators), np.nan)),
            state=self._state.get("operator", {}),
            observe=observe,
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
