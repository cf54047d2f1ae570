"""The plant and the events, as SimPy processes on one clock."""

import math
from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import simpy

from rhc.arrays import Floats, Mask
from sim.inputs.inputs import Inputs
from sim.loop.conditions import Conditions, Timetable
from sim.loop.forecaster import Actuals
from sim.loop.operator import Setpoints
from sim.loop.segments import Stretch
from sim.plant.measurement import Realised
from sim.plant.plant import Plant

_Process: TypeAlias = Generator[simpy.Event, None, None]


@dataclass(eq=False, kw_only=True)
class Totals:
    """A horizon's means in MW, gathered stretch by stretch."""

    output: Floats
    lowest_rating: Floats
    extra_load: float = 0.0
    de_energised: float = 0.0
    short: float = 0.0
    """What the dispatch left short of the forecast."""
    beyond_capacity: float = 0.0
    """What true demand lacked in capacity, beyond that."""
    foreseen: bool = True
    """Whether the conditions that the operator expected held throughout."""


@dataclass(frozen=True, eq=False, kw_only=True)
class StepResult:
    """What the plant did in one horizon."""

    realised: Realised
    totals: Totals
    conditions: Conditions
    """The conditions at the horizon's end."""
    running: Mask


class Replica:
    """One draw of the noise."""

    def __init__(
        self, inputs: Inputs, timetable: Timetable, index: int, state: Mapping[str, Any] | None
    ) -> None:
        """Stand at the start of a horizon, with the plant's ``state`` unless it is the first."""
        self._inputs, self._timetable = inputs, timetable
        self.plant = Plant(
            inputs.grid,
            step=inputs.step,
            correlation_seconds=inputs.noise.seconds,
            seed=inputs.seed,
            replica=inputs.replica,
        )
        if state is not None:
            self.plant.restore(state)
        self._clock = simpy.Environment(float(inputs.clock.edges[index]))
        self._in_force = np.zeros(len(inputs.events), np.bool_)
        for number in np.flatnonzero(timetable.until > self._clock.now).tolist():
            self._clock.process(self._event(number))

    def hold(self, setpoints: Setpoints, actuals: Actuals) -> StepResult:
        """Run the clock to the end of the horizon."""
        if setpoints.expected.index == 0:
            self._warm_up(setpoints, actuals)
        result: StepResult = self._clock.run(self._clock.process(self._run(setpoints, actuals)))  # type: ignore[assignment]
        return result

    def _event(self, number: int) -> _Process:
        at, until = self._timetable.at[number], self._timetable.until[number]
        yield self._clock.timeout(max(at - self._clock.now, 0.0))
        self._in_force[number] = True
        if math.isfinite(until):
            yield self._clock.timeout(until - self._clock.now)
            self._in_force[number] = False

    def _run(self, setpoints: Setpoints, actuals: Actuals) -> Generator[Any, None, StepResult]:
        """The plant's process. It never runs past the next thing that is due on the clock."""
        grid, clock, expected = self._inputs.grid, self._clock, setpoints.expected
        totals = Totals(
            output=np.zeros(len(grid.generators)), lowest_rating=np.full(len(grid.lines), np.inf)
        )
        self.plant.watch(setpoints.bound)
        while clock.now < expected.end:
            start, end = float(clock.now), min(float(clock.peek()), expected.end)
            if end > start:
                conditions = self._timetable.under(self._in_force)
                stretch = Stretch(self._inputs, setpoints, actuals, conditions)
                self._advance(stretch, start, end, setpoints, totals)
            yield clock.timeout(end - start)
        return StepResult(
            realised=self.plant.collect(),
            totals=totals,
            conditions=conditions,
            running=stretch.setup.running,
        )

    def _advance(
        self, stretch: Stretch, start: float, end: float, setpoints: Setpoints, totals: Totals
    ) -> None:
        expected, conditions = setpoints.expected, stretch.conditions
        length = expected.end - expected.start
        for segment in stretch.segments(start, end):
            self.plant.advance(segment.end, stretch.setup, *segment.injection)
            totals.output += segment.output.mean(axis=0) * (segment.end - segment.start) / length
        share = (end - start) / length
        de_energised, short, beyond_capacity = stretch.unserved()
        totals.de_energised += share * de_energised
        totals.short += share * short
        totals.beyond_capacity += share * beyond_capacity
        totals.extra_load += share * float(conditions.extra_load.sum())
        totals.foreseen &= conditions.same_as(expected.conditions)
        np.minimum(totals.lowest_rating, conditions.rating, out=totals.lowest_rating)

    def _warm_up(self, setpoints: Setpoints, actuals: Actuals) -> None:
        """A planned event at the very start is already in force. An unplanned one then strikes."""
        timetable, start = self._timetable, self._inputs.clock.start
        conditions = timetable.under(timetable.planned & (timetable.at == start))
        stretch = Stretch(self._inputs, setpoints, actuals, conditions)
        first = next(stretch.segments(start, setpoints.expected.end))
        self.plant.start(start, stretch.setup, first.injection[0])
