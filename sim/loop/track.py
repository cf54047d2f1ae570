"""One replica: a plant with noise of its own, and the store that it writes to."""

import time

from sim.inputs.events import Conditions
from sim.inputs.inputs import Inputs
from sim.loop.recording import Turn, make_record
from sim.plant.plant import Plant
from sim.store.database import Store
from sim.store.records import Checkpoint, Record


class Track:
    def __init__(self, inputs: Inputs, store: Store, began: float) -> None:
        """``began`` is when this sitting did, by ``time.perf_counter``."""
        self.store = store
        self._plant = Plant(
            inputs.grid,
            step=inputs.step,
            correlation_seconds=inputs.noise.seconds,
            seed=inputs.settings.plant.seed,
            replica=store.inputs.settings.plant.replica,
        )
        self.first, self._began = store.done, began
        if store.checkpoint is not None:
            self._plant.restore(store.checkpoint.plant)
            self._began -= store.checkpoint.seconds

    def play(self, turn: Turn) -> tuple[Record, Checkpoint]:
        """Run the plant through a horizon. This touches no store, so any thread may call it."""
        plant, began = self._plant, time.perf_counter()
        if turn.index == 0:
            self._warm_up(turn)
        plant.watch(turn.bound)
        for leg in turn.course.legs:
            plant.advance(leg.end, leg.setup, leg.opening, leg.closing)
        realised, now = plant.collect(), time.perf_counter()
        checkpoint = Checkpoint(
            turn.index + 1, turn.dispatch, turn.plan.memory, plant.state(), now - self._began
        )
        return make_record(turn, realised, now - began), checkpoint

    def _warm_up(self, turn: Turn) -> None:
        """A planned event at the very start is already in force. An unplanned one then strikes."""
        course, inputs = turn.course, turn.course.inputs
        start = inputs.clock.start
        in_force = [(event, 1.0) for event in inputs.events if event.planned and event.at == start]
        conditions = Conditions.under(inputs.grid, in_force)
        injection = course.injections(start, course.legs[0].end, conditions)[0]
        self._plant.start(start, course.setup(conditions), injection)
