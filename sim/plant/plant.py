"""The grid that runs while setpoints are held, and its events, as SimPy processes."""

import math
import time
from collections.abc import Generator, Mapping
from dataclasses import replace
from itertools import chain, pairwise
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
from sim.plant.synchroniser import Synchroniser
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
            factors=inputs.noise.factors,
            options=inputs.plant,
            must_take=inputs.generation.must_take,
            stepper=stepper,
        )
        until_now = (self._timetable.at < env.now) & (env.now <= self._timetable.until)
        self._synchroniser = Synchroniser(
            inputs.plant_model,
            self._integrator.islands,
            self._integrator.protection,
            self._timetable.under(until_now).lines_in_service,
        )
        self._switched: Mask = np.empty(0, np.bool_)
        if state:
            self._integrator.restore(state)
            self._synchroniser.restore(state)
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
        stretch = self._take_over(setpoints, horizon, meter)
        for closes in meter.edges[1:]:
            while (start := float(env.now)) < closes:
                if (end := min(float(env.peek()), closes)) > start:
                    while self._due:
                        self._strike(self._due.pop(), horizon, meter)
                    conditions = self._switch_lines(self._in_force, start, meter)
                    stretch = self._stretch(setpoints, horizon, conditions, stretch)
                    end = self._advance(stretch, start, end, meter)
                yield env.timeout(end - start)
        measured = meter.result(self._integrator, time.perf_counter() - began)
        return replace(measured, notes=(*measured.notes, *self._synchroniser.notes()))

    def forced(self) -> Conditions:
        """How unplanned events and relays have left the grid by now, at a horizon's edge.

        A line is out too if the synchroniser will hold it open when the next dispatch takes over.
        """
        protection, timetable, now = self._integrator.protection, self._timetable, self._env.now
        held = self._synchroniser.held(timetable.under(timetable.anticipated(now)).lines_in_service)
        return timetable.forced(now).without(protection.tripped | held, protection.slipped)

    def state(self) -> dict[str, Any]:
        """All that is needed to go on from the end of a horizon, as named arrays."""
        return self._integrator.state() | self._synchroniser.state() | {"switched": self._switched}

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

    def _take_over(self, setpoints: Setpoints, horizon: Interval, meter: Meter) -> Stretch:
        """Move to new setpoints. A planned event now comes first, and an unplanned one after."""
        integrator = self._integrator
        integrator.protection.rearm()
        in_force = self._timetable.anticipated(horizon.start)
        conditions = self._switch_lines(in_force, horizon.start, meter)
        stretch = self._stretch(setpoints, horizon, conditions)
        ramps = next(stretch.segments(horizon.start, horizon.end)).ramps
        (integrator.dispatch if horizon.position else integrator.start)(stretch.setup, ramps)
        integrator.watch(setpoints.bound)
        return stretch

    def _switch_lines(self, in_force: Mask, now: float, meter: Meter) -> Conditions:
        """Close the returning lines that may close, and return the grid under these events."""
        integrator, conditions = self._integrator, self._timetable.under(in_force)
        for action in self._synchroniser.act(conditions.lines_in_service, now):
            meter.relays.append({"time": now, **vars(action)})
            integrator.islands.watch(action.bus, now)
            if action.kind != "wait":
                integrator.disturb()
        out = integrator.protection.tripped | self._synchroniser.waiting
        return conditions.without(out, integrator.protection.slipped)

    def _stretch(
        self,
        setpoints: Setpoints,
        horizon: Interval,
        conditions: Conditions,
        last: Stretch | None = None,
    ) -> Stretch:
        """Under these conditions. It is the ``last`` one if nothing has changed."""
        protection = self._integrator.protection
        if last is not None and last.lasts_under(conditions, protection):
            return last
        energy = self._integrator.prime_movers.energy
        return Stretch(self._inputs, setpoints, horizon, conditions, protection, energy)

    def _advance(self, stretch: Stretch, start: float, end: float, meter: Meter) -> float:
        """Run until ``end``, a relay's action or a line's closing, and return the time reached."""
        integrator, step = self._integrator, self._inputs.step
        self._notice_switching(stretch, start)
        sums, acted = [], list[RelayAction]()
        # The checks cut the steps and not the window, over which loading is judged.
        spans = pairwise((start, *self._synchroniser.checks(start, end), end))
        for segment in chain.from_iterable(stretch.segments(*span) for span in spans):
            acted = integrator.advance(stretch.setup, segment.ramps)
            end = float(segment.ramps.knots[-1])
            end = integrator.time if acted and integrator.time < end - step / 2 else end
            sums.append(segment.totals(end))
            if acted or self._synchroniser.is_due():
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
