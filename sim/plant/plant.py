"""The grid that runs while setpoints are held, and its events, as SimPy processes."""

import math
import time
from collections.abc import Generator, Mapping
from typing import Any

import numpy as np
import simpy

from rhc.arrays import Mask
from rhc.grid.conditions import Conditions
from sim.inputs.clock import Interval
from sim.inputs.events import Event
from sim.inputs.inputs import Inputs
from sim.plant.frequency import MAIN
from sim.plant.integrator import Integrator
from sim.plant.lossless.integrator import LosslessIntegrator
from sim.plant.metering import Meter
from sim.plant.protection import RelayAction
from sim.plant.stepper import Stepper
from sim.plant.stretch import Stretch
from sim.values import Measurement, Setpoints


class Plant:
    """One draw of the noise."""

    def __init__(
        self, env: simpy.Environment, inputs: Inputs, state: Mapping[str, Any], stepper: Stepper
    ) -> None:
        """Stand at the start of a horizon, with the ``state`` that the last one left, if any."""
        self._env, self._inputs, self._timetable = env, inputs, inputs.timetable
        self._integrator = _integrator_for(inputs)(
            inputs.plant_model,
            step=inputs.step,
            correlation_seconds=inputs.noise.seconds,
            seed=inputs.seed,
            replica=inputs.replica,
            options=inputs.plant,
            must_take=inputs.generation.must_take,
            stepper=stepper,
        )
        self._switched: Mask = np.empty(0, np.bool_)
        if state:
            self._integrator.restore(state)
            self._switched = state["switched"]
        self._in_force = np.zeros(len(self._timetable.at), np.bool_)
        for number in np.flatnonzero(self._timetable.until > env.now).tolist():
            env.process(self._event(number))
        self._due: list[Event] = []
        for fault in self._timetable.faults:
            if fault.at >= env.now:
                env.process(self._fault(fault))

    def hold(self, setpoints: Setpoints, horizon: Interval) -> Generator[Any, None, Measurement]:
        """The process of one horizon. It never runs past the next thing that is due."""
        began, env = time.perf_counter(), self._env
        meter = Meter(self._inputs, setpoints, horizon)
        stretch = self._take_over(setpoints, horizon)
        for closes in meter.edges[1:]:
            while (start := float(env.now)) < closes:
                if (end := min(float(env.peek()), closes)) > start:
                    while self._due:
                        self._strike(self._due.pop(), horizon, meter)
                    stretch = self._stretch(setpoints, horizon, self._in_force, stretch)
                    end = self._advance(stretch, start, end, meter)
                yield env.timeout(end - start)
        return meter.result(self._integrator, time.perf_counter() - began)

    def forced(self) -> Conditions:
        """How unplanned events and relays have left the grid by now."""
        protection, forced = (
            self._integrator.protection,
            self._timetable.forced(float(self._env.now)),
        )
        return forced.without(protection.tripped, protection.slipped)

    def state(self) -> dict[str, Any]:
        """All that is needed to go on from the end of a horizon, as named arrays."""
        return self._integrator.state() | {"switched": self._switched}

    def _event(self, number: int) -> Generator[simpy.Event, None, None]:
        at, until = self._timetable.at[number], self._timetable.until[number]
        yield self._env.timeout(max(at - self._env.now, 0.0))
        self._in_force[number] = True
        if math.isfinite(until):
            yield self._env.timeout(until - self._env.now)
            self._in_force[number] = False

    def _fault(self, fault: Event) -> Generator[simpy.Event, None, None]:
        yield self._env.timeout(fault.at - self._env.now)
        self._due.append(fault)

    def _strike(self, fault: Event, horizon: Interval, meter: Meter) -> None:
        """Before anything else of this instant is switched. The machines that slip trip at once."""
        from sim.plant.faults import strike  # only a run that needs it waits for it

        meter.faults.append(record := strike(self._inputs, self._integrator, fault, horizon))
        for generator in record.slipped:
            action = self._integrator.protection.trip_slipped(generator)
            meter.relays.append({"time": fault.at, **vars(action)})

    def _take_over(self, setpoints: Setpoints, horizon: Interval) -> Stretch:
        """Move to new setpoints. A planned event now comes first, and an unplanned one after."""
        integrator = self._integrator
        integrator.protection.rearm()
        stretch = self._stretch(setpoints, horizon, self._timetable.anticipated(horizon.start))
        ramps = next(stretch.segments(horizon.start, horizon.end)).ramps
        (integrator.dispatch if horizon.position else integrator.start)(stretch.setup, ramps)
        integrator.watch(setpoints.bound)
        return stretch

    def _stretch(
        self, setpoints: Setpoints, horizon: Interval, in_force: Mask, last: Stretch | None = None
    ) -> Stretch:
        """While these events are in force. It is the ``last`` one if nothing has changed."""
        protection = self._integrator.protection
        conditions = self._timetable.under(in_force).without(protection.tripped, protection.slipped)
        if last is not None and last.lasts_under(conditions, protection):
            return last
        energy = self._integrator.prime_movers.energy
        return Stretch(self._inputs, setpoints, horizon, conditions, protection, energy)

    def _advance(self, stretch: Stretch, start: float, end: float, meter: Meter) -> float:
        """Run until ``end`` or until relays act, and return the time that was reached."""
        integrator, step = self._integrator, self._inputs.step
        self._notice_switching(stretch, start)
        sums, acted = [], list[RelayAction]()
        for segment in stretch.segments(start, end):
            acted = integrator.advance(stretch.setup, segment.ramps)
            end = float(segment.ramps.knots[-1])
            end = integrator.time if acted and integrator.time < end - step / 2 else end
            sums.append(segment.totals(end))
            if acted:
                break
        setpoint, available, load = (
            np.sum(each, axis=0) / (end - start) for each in zip(*sums, strict=True)
        )
        steps = max(round(end / step) - round(start / step), 1)
        output = setpoint + integrator.prime_movers.take_total() / steps
        meter.add(stretch, end - start, output, available, load)
        meter.end_window(start, end, *integrator.end_window(), stretch.conditions.rating)
        for action in acted:
            meter.relays.append({"time": end, **vars(action)})
            integrator.disturb()
            integrator.islands.watch(action.bus, end)
        return end

    def _notice_switching(self, stretch: Stretch, now: float) -> None:
        """An event is resolved and traced. A start, a stop or shedding is only resolved."""
        switched = np.concatenate((stretch.setup.running, stretch.shed > 0))
        if self._timetable.switches(now, self._inputs.clock.start):
            self._integrator.disturb()
            self._integrator.islands.watch(MAIN, now)
        elif len(self._switched) and not np.array_equal(switched, self._switched):
            self._integrator.disturb()
        self._switched = switched


def _integrator_for(inputs: Inputs) -> type[Integrator[Any]]:
    if inputs.plant.model != "ac":
        return LosslessIntegrator
    from sim.plant.ac.integrator import AcIntegrator  # only a run that needs it waits for it

    return AcIntegrator
