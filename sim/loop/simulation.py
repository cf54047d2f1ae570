"""The controller and the events as SimPy processes on one clock."""

import math
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias

import numpy as np
import simpy
from threadpoolctl import threadpool_limits

from rhc.control.plan import plan
from rhc.control.protocol import Controller
from sim.inputs.events import Conditions, Event
from sim.inputs.inputs import Inputs
from sim.loop.course import Course
from sim.loop.outlook import Forecaster, Outlook
from sim.loop.recording import Turn
from sim.loop.track import Track
from sim.store.database import Store
from sim.store.records import Checkpoint, Record

_Process: TypeAlias = Generator[simpy.Event, None, None]
_Played: TypeAlias = list[tuple[Track, Record, Checkpoint]]


def simulate(
    inputs: Inputs,
    stores: Sequence[Store],
    *,
    began: float,
    overlap: bool,
    advance: Callable[[int], None],
) -> None:
    """Finish the runs in ``stores``, which differ only in their noise and so share a dispatch.

    With ``overlap``, the plant runs a horizon in a second thread while the next is decided. It
    can, since dispatch takes no feedback from the plant.
    """
    tracks = [Track(inputs, store, began) for store in stores if not store.finished]
    if not tracks:
        return
    # More threads are slower on matrices this small, and their number would change the bits.
    with (
        threadpool_limits(1),
        inputs.controller.opened() as controller,
        ThreadPoolExecutor(1) as pool,
    ):
        recorder = _Recorder(tracks, pool if overlap else None, advance)
        behind = min(tracks, key=lambda track: track.first).store.checkpoint
        _Simulation(inputs, controller, recorder.record, behind).run()
        recorder.flush()


class _Simulation:
    def __init__(
        self,
        inputs: Inputs,
        controller: Controller,
        record: Callable[[Turn], None],
        checkpoint: Checkpoint | None,
    ) -> None:
        self._inputs, self._controller, self._record = inputs, controller, record
        self._first = 0 if checkpoint is None else checkpoint.done
        self._previous = None if checkpoint is None else checkpoint.dispatch
        self._memory = None if checkpoint is None else checkpoint.memory
        self._forecaster = Forecaster(inputs)
        self._clock = simpy.Environment(float(inputs.clock.edges[self._first]))
        self._in_force: dict[int, Event] = {}
        self._course: Course | None = None

    def run(self) -> None:
        for number, event in enumerate(self._inputs.events):
            self._clock.process(self._happen(number, event))
        self._clock.run(self._clock.process(self._control()))

    def _control(self) -> _Process:
        for index in range(self._first, self._inputs.clock.horizons):
            outlook = self._forecaster.outlook(index)
            turn = self._decide(index, outlook)
            self._course, self._previous, self._memory = (
                turn.course,
                turn.dispatch,
                turn.plan.memory,
            )
            yield self._wait_until(outlook.end)
            self._catch_up()
            self._record(turn)

    def _happen(self, number: int, event: Event) -> _Process:
        yield self._wait_until(event.at)
        self._catch_up()
        self._in_force[number] = event
        if math.isfinite(event.until):
            yield self._wait_until(event.until)
            self._catch_up()
            del self._in_force[number]

    def _decide(self, index: int, outlook: Outlook) -> Turn:
        began, previous = time.perf_counter(), self._previous
        tolerance = self._inputs.settings.control.tolerance
        chosen = plan(
            outlook.horizon,
            self._controller,
            previous=previous,
            tolerance=tolerance,
            memory=self._memory,
        )
        seconds = time.perf_counter() - began
        moved = 0.0 if previous is None else abs(chosen.dispatch - np.nan_to_num(previous)).sum()
        return Turn(index, chosen, Course(self._inputs, outlook, chosen.dispatch), moved, seconds)

    def _catch_up(self) -> None:
        """Bring the course up to now, under the events that have been in force."""
        if self._course is not None:
            in_force = ((event, 1.0) for _, event in sorted(self._in_force.items()))
            self._course.extend(self._clock.now, Conditions.under(self._inputs.grid, in_force))

    def _wait_until(self, instant: float) -> simpy.Event:
        return self._clock.timeout(max(instant - self._clock.now, 0.0))


class _Recorder:
    """Plays each horizon on every track and stores it, one horizon late if it has a thread."""

    def __init__(
        self, tracks: list[Track], pool: ThreadPoolExecutor | None, advance: Callable[[int], None]
    ) -> None:
        self._tracks, self._pool, self._advance = tracks, pool, advance
        self._pending: Callable[[], _Played] | None = None

    def record(self, turn: Turn) -> None:
        if self._pool is None:
            self._keep(self._play(turn))
        else:
            earlier, self._pending = self._pending, self._pool.submit(self._play, turn).result
            if earlier is not None:
                self._keep(earlier())

    def flush(self) -> None:
        if self._pending is not None:
            self._keep(self._pending())

    def _play(self, turn: Turn) -> _Played:
        return [(track, *track.play(turn)) for track in self._tracks if track.first <= turn.index]

    def _keep(self, played: _Played) -> None:
        for track, record, checkpoint in played:
            track.store.append(record, checkpoint)
        self._advance(len(played))
