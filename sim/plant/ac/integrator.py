"""The integrator of the AC network."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.model import BASE_MVA
from rhc.grid.plant_model import AcModel
from rhc.lanes.layout import padded
from rhc.powerflow.ac.machines import Windings
from sim.plant.ac.arrays import (
    AcCall,
    AcEquations,
    AcSums,
    BusState,
    Demand,
    MachineSettings,
    MachineState,
)
from sim.plant.ac.kernel import Scratch, integrate
from sim.plant.ac.phasors import Phasors
from sim.plant.ac.scheme import COEFFICIENTS, VALUES, Work
from sim.plant.ac.system import AcSystem, ac_system
from sim.plant.ac.voltage_statistics import VoltageStatistics
from sim.plant.integrator import AcSetup, Integrator, KernelCall, Setup, Span, Stepped
from sim.plant.line_statistics import Realised
from sim.plant.normals import fill_normals
from sim.plant.protection import COLLAPSE_SECONDS, RelayAction
from sim.plant.ramps import Ramps
from sim.plant.system import live_islands

_SHORT_STEP = 0.02
# Per unit. A stiffer bus is judged by this admittance, or its mismatch could be a large load.
_STIFFEST = 1e3


class AcIntegrator(Integrator[AcSystem]):
    """Each call of the kernel freezes the Jacobian anew, so that the state alone decides."""

    _model: AcModel
    _sums: AcSums | None
    mechanical: Floats
    """The MW that drove each generator in the last step, whatever has been dispatched since."""

    def advance(self, setup: Setup, ramps: Ramps) -> list[RelayAction]:
        actions = super().advance(setup, ramps)
        self._note_mechanical()
        return actions

    def watch(self, bound: Floats) -> None:
        super().watch(bound)
        self._voltages, self._sums = VoltageStatistics(self._model), None

    def end_window(self) -> tuple[Floats, Floats]:
        steps = max(self._now - self._window_start, 1)
        super().end_window()
        return self._voltages.window(steps)

    def collect(self) -> Realised:
        realised, ac = super().collect(), self._voltages.result(self._now - self._horizon_start)
        return replace(realised, over_limit=np.maximum(realised.over_limit, ac.over_limit), ac=ac)

    def state(self) -> dict[str, Any]:
        return super().state() | {"phasors": self.phasors.state()}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self.phasors.restore(state["phasors"])
        self._note_mechanical()

    def _note_mechanical(self) -> None:
        self.mechanical = self._last["setpoint"] + self.prime_movers.departure

    def _prepare(self, correlation_seconds: float | None, keys: np.ndarray) -> None:
        assert correlation_seconds is not None, "white noise gives a voltage no variance"
        self._decay, self._keys = math.exp(-self._step / correlation_seconds), keys
        self.phasors, self._voltages = Phasors(self._model), VoltageStatistics(self._model)
        self._sums = None

    def _system(self, setup: Setup) -> AcSystem | None:
        networks = live_islands(self._grid, setup.lines_in_service, setup.running)
        return ac_system(self._grid, networks) if networks else None

    def _begin(self, setup: Setup, ramps: Ramps) -> None:
        noise = self.phasors.buses[2]
        fill_normals(self._keys, self._now // 2 - 1, noise, np.empty_like(noise))

    def _energise(self, system: AcSystem, setup: Setup, ramps: Ramps, buses: Mask) -> None:
        """`_reconnect` does so, for an island that comes alive at any time."""

    def _reconnect(self, system: AcSystem | None, setup: Setup, ramps: Ramps) -> None:
        supply = _ac(setup).setpoints, ramps.setpoint[0, 0], self._drawn(ramps)[0, 0]
        self.phasors.connect(system, setup.lines_in_service, setup.running, *supply)

    def _end_span(self) -> None:
        if (span := self._span) is not None and self._sums is not None:
            self._voltages.add(span.system, self._sums, span.units, self._now - span.first)
        self._sums = None
        super()._end_span()

    def _take_steps(
        self, span: Span[AcSystem], ramps: Ramps, load: Floats, call: KernelCall
    ) -> Stepped:
        system, units, setup, phasors = span.system, span.units, _ac(span.setup), self.phasors
        buses, place = system.circuit.buses, system.bus_place[self._grid.generators.bus[units]]
        substeps = math.ceil(self._step / _SHORT_STEP - 1e-9) if call.is_short else 1
        machines, inertia, damping = self._machines(span, load, self._step / substeps)
        places = place, np.arange(len(units))
        governors = self.prime_movers.governors(
            system, units, places, damping, self._step, substeps
        )
        self._sums = self._sums or self._voltages.new_sums(system, setup, units)
        by_bus, by_unit = padded(phasors.buses[:, buses]), padded(phasors.units[:, units])
        by_bus[1, len(buses) :] = 1.0
        state = AcCall(
            machines=machines,
            governors=governors,
            demand=self._demand(span, ramps),
            limits=call.limits,
            relays=call.relays,
            buses=BusState(by_bus[:2], by_bus[2], by_bus[3], sag=0 * by_bus[0]),
            rotors=MachineState(*by_unit),
            units=call.units,
            islands=self.islands.table,
            statistics=span.statistics,
            sums=self._sums,
            frequency=call.frequency,
            lowest_voltage=np.empty_like(call.frequency),
            reached=call.reached,
        )
        equations = self._equations(system, setup, place, machines, substeps)
        self._stepper.take(
            partial(integrate, call.knots, equations, state, *_room(system, place, state))
        )
        # Angles drift with the frequency, so measure each island's from its first bus.
        starts = system.island_start
        by_bus[0, : len(buses)] -= np.repeat(by_bus[0, starts[:-1]], np.diff(starts))
        phasors.buses[:, buses], phasors.units[:, units] = (
            by_bus[:, : len(buses)],
            by_unit[:, : len(units)],
        )
        sag = np.where(system.bus_place < 0, 0.0, state.buses.sag[system.bus_place])
        return Stepped(int(inertia.argmax()), state.lowest_voltage, sag if sag.any() else None)

    def _equations(
        self,
        system: AcSystem,
        setup: AcSetup,
        place: Ints,
        machines: MachineSettings,
        substeps: int,
    ) -> AcEquations:
        circuit, data = system.circuit, self._model.data
        mvar, overvoltage = self.protection.shunts(setup.setpoints.shunt_mvar, data.voltage_max)
        shunt, picks_up = np.array([data.shunt_mw, -mvar]), padded(overvoltage[circuit.buses])
        picks_up[circuit.size :] = np.inf
        strength = circuit.strength + np.bincount(
            place, machines.admittance[: len(place)], circuit.size
        )
        return AcEquations(
            branches=circuit.branches,
            pattern=circuit.pattern,
            shunt=padded(shunt[:, circuit.buses] / BASE_MVA),
            laxity=padded(1 / np.minimum(strength, _STIFFEST)),
            island_start=system.island_start.astype(np.uint32),
            step=self._step,
            substeps=substeps,
            overvoltage=picks_up,
            relay_steps=float(round(COLLAPSE_SECONDS / self._step)),
        )

    def _machines(
        self, span: Span[AcSystem], load: Floats, h: float
    ) -> tuple[MachineSettings, Floats, Floats]:
        """For steps of ``h`` seconds, with each island's inertia and damping under this load."""
        model, units, setup, label = self._model, span.units, _ac(span.setup), span.system.island
        setpoints, bus = setup.setpoints, self._grid.generators.bus[units]
        totals = [
            np.bincount(label + 1, of(span.setup.running, load))[1:].astype(np.float64)
            for of in (model.inertia, model.damping)
        ]
        rotors = np.hstack(
            [
                model.rotors(units[label[bus] == n], *each)
                for n, each in enumerate(zip(*totals, strict=True))
            ]
        )
        rotors[1] += h * self.prime_movers.stiffness[units]
        windings = Windings.of(model.data.excitation, units)
        mvar = np.array([setpoints.mvar, setpoints.min_mvar, setpoints.max_mvar])[:, units]
        fields = windings.steady(setup.mw[units], mvar, setpoints.voltage[bus]).field
        rows = (
            *(windings.admittance, windings.damper, windings.reaction, 1 / windings.field_seconds),
            *(windings.gain, windings.exciter_seconds, setpoints.setpoint[units], *fields),
            *(rotors / BASE_MVA),
            rotors[0] / totals[0][label[bus]] / math.tau,
        )
        return MachineSettings(*padded(rows)), totals[0], totals[1]

    def _demand(self, span: Span[AcSystem], ramps: Ramps) -> Demand:
        buses = span.system.circuit.buses
        drawn = self._drawn(ramps)[..., buses] / BASE_MVA
        amplitude = np.array([span.setup.noise, _ac(span.setup).noise])[:, buses] / BASE_MVA
        slope = (drawn[:, 1] - drawn[:, 0]) / np.diff(ramps.knots)[:, None, None]
        loadings = span.setup.loadings, _ac(span.setup).loadings
        return Demand(
            padded(drawn[:, 0]),
            padded(slope),
            padded(amplitude),
            self._common.loadings(loadings, buses, 1 / BASE_MVA),
            self._decay,
            *self._common.counters(self._keys[buses]),
        )

    def _drawn(self, ramps: Ramps) -> Floats:
        """By ramp and end, the constant MW and Mvar by bus. Shunts draw their MW on their own."""
        supply = np.array([[self._grid.at_buses(row) for row in ends] for ends in ramps.setpoint])
        return np.stack((supply - ramps.injection - self._model.data.shunt_mw, ramps.mvar), axis=2)


def _ac(setup: Setup) -> AcSetup:
    return cast(AcSetup, setup.ac)


def _room(system: AcSystem, place: Ints, call: AcCall) -> tuple[Work, Scratch]:
    """The kernel's own arrays."""
    circuit, buses, units = system.circuit, len(call.buses.noise), len(call.rotors.emf)
    by_bus, by_branch = padded(np.zeros((9, buses))), padded(np.zeros((2, system.places)))
    coefficients, values, others = (
        padded(np.zeros((rows, units))) for rows in (COEFFICIENTS, len(VALUES), 6)
    )
    work = Work(
        unit_bus=padded(place, np.uint32),
        units=len(place),
        blocks=circuit.new_blocks(),
        flows=circuit.new_flows(),
        balance=by_bus[:2],
        drawn=by_bus[2:4],
        change=by_bus[4:6],
        coefficients=coefficients,
        values=values,
        mechanical=others[0],
    )
    normals = np.empty((2, len(call.demand.counters) // call.demand.streams, call.demand.streams))
    flat = normals[0].ravel(), normals[1].ravel()
    return work, Scratch(
        normals, *flat, by_bus[6], others[1], by_branch[0], by_branch[1], by_bus[7:], others[2:]
    )
