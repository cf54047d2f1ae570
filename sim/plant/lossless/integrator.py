"""The integrator of the lossless network."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from rhc.arrays import Floats, Mask
from sim.errors import RunError
from sim.inputs.step import short_steps
from sim.plant.integrator import Integrator, KernelCall, Setup, Span, Stepped
from sim.plant.lossless.arrays import Motion, State
from sim.plant.lossless.kernel import integrate
from sim.plant.lossless.rotors import Rotors
from sim.plant.lossless.scheme import scheme_of
from sim.plant.lossless.system import LosslessSystem, system_of
from sim.plant.ramps import Ramps


class LosslessIntegrator(Integrator[LosslessSystem]):
    """No result depends on how a run is cut into pieces."""

    def state(self) -> dict[str, Any]:
        return self._rotors.state() | super().state()

    def restore(self, state: Mapping[str, Any]) -> None:
        self._rotors.restore(state)
        super().restore(state)

    def _prepare(self, correlation_seconds: float | None, keys: np.ndarray) -> None:
        self._rotors = Rotors(self._grid, self._step, correlation_seconds, keys, self._common)
        self._in_use: LosslessSystem | None = None
        self._governors: tuple[object, Any] = None, None

    def _system(self, setup: Setup) -> LosslessSystem | None:
        self._in_use = system_of(self._grid, setup.lines_in_service, setup.running)
        return self._in_use

    def _begin(self, setup: Setup, ramps: Ramps) -> None:
        injection = ramps.injection[0, 0]
        self._rotors.start(self._now, setup.lines_in_service)
        damping = self._model.settled_damping(setup.running, ramps.load[0, 0])
        self._rotors.settle(damping, injection, drifting=not self._model.governed)
        self._rotors.prime(self._system(setup), setup, injection)

    def _energise(self, system: LosslessSystem, setup: Setup, ramps: Ramps, buses: Mask) -> None:
        injection = ramps.injection[0, 0]
        self._rotors.switch(setup.lines_in_service)
        damping = self._model.settled_damping(setup.running, ramps.load[0, 0])
        self._rotors.settle(damping, injection, drifting=False, only=buses)
        self._rotors.prime(system, setup, injection, only=buses)

    def _reconnect(self, system: LosslessSystem | None, setup: Setup, ramps: Ramps) -> None:
        self._rotors.switch(setup.lines_in_service)
        if self._model.governed and system is not None:
            self._rotors.energise(self.islands.label, system.island)

    def _take_steps(
        self, span: Span[LosslessSystem], ramps: Ramps, load: Floats, call: KernelCall
    ) -> Stepped:
        system, running, governed = span.system, span.setup.running, self._model.governed
        inertia, damping = self._model.inertia(running, load), self._model.damping(running, load)
        by_bus = np.array(
            [inertia, damping, self._grid.at_buses(self.prime_movers.stiffness * running)]
        )
        scheme, substeps = scheme_of(system, by_bus, self._step, governed=governed), 1
        if call.is_short:
            substeps = short_steps(scheme.fastest_mode, self._step, governed=governed)
        if (scheme, substeps) != self._governors[0]:
            bus = self._grid.generators.bus[span.units]
            places = np.argsort(system.order)[bus], system.node[bus]
            governors = self.prime_movers.governors(
                system, span.units, places, scheme.island_damping, self._step, substeps
            )
            self._governors = (scheme, substeps), governors
        motion = self._rotors.take(system, substeps)
        before = motion[0].copy()
        state = State(
            self._rotors.injection(system, ramps, substeps),
            call.limits,
            self._rotors.drive(system, span.setup, substeps),
            call.relays,
            Motion(*motion),
            call.units,
            self.islands.table,
            span.statistics,
            call.frequency,
            call.reached,
        )
        equations = scheme.equations(substeps)
        self._stepper.take(partial(integrate, call.knots, equations, self._governors[1], state))
        if not np.isfinite(motion).all():
            raise RunError("the plant's integration diverged; set a shorter plant.step_seconds")
        if substeps > 1 and call.reached[0] == self._short_until:
            # A fast mode's present speed, held for a whole step, would be a far larger swing.
            Motion(*motion).angle_step[:] = (motion[0] - before) / substeps
        self._rotors.put(system, motion, substeps)
        return Stepped(scheme.main_island)
