"""Fault events: each runs through the short model, from the AC plant's state at its instant."""

from typing import Any

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.grid.model import BASE_MVA
from rhc.grid.plant_model import headroom
from rhc.powerflow.ac.circuit import circuit_of
from rhc.powerflow.ac.machines import Windings
from rhc.security.faults.model import (
    FaultModel,
    PreFault,
    assumes_machine_data,
    share_of_converters,
)
from rhc.security.faults.trial import FaultCourse, Trial
from sim.inputs.clock import Interval
from sim.inputs.events import Event
from sim.inputs.inputs import Inputs
from sim.plant.ac.arrays import MachineState
from sim.plant.ac.integrator import AcIntegrator
from sim.plant.ac.phasors import Phasors
from sim.plant.integrator import Integrator
from sim.values import FaultRecord

_MOST_ROTORS_KEPT = 6


def strike(
    inputs: Inputs, integrator: Integrator[Any], fault: Event, horizon: Interval
) -> FaultRecord:
    """Work out a fault's course. The plant itself is left as it was."""
    assert isinstance(integrator, AcIntegrator), "a fault under any other plant is refused"
    grid, generation, bus = inputs.grid, inputs.generation, fault.element
    available = generation.bounded(generation.availability.mean(horizon.start, horizon.end))
    limits = inputs.plant_model.output_range(grid.generators.minimum, available)
    gain, mechanical = inputs.plant_model.droop_gain(generation.must_take), integrator.mechanical
    before = _before(integrator.phasors, bus, mechanical, gain, headroom(mechanical, *limits))
    if before is None:
        return FaultRecord(fault.at, f"{fault.description}, to no effect, since it is dead.")
    model, circuit = FaultModel.of(before), before.circuit
    place = int(np.searchsorted(circuit.buses, bus))
    opened = next(iter(np.flatnonzero(circuit.lines == fault.opened).tolist()), None)
    outcome = Trial(model, place, opened).outcome(fault.amount)
    ending = "no machine slips"
    if outcome.slips:
        ending = f"synchronism is lost {outcome.slips[0].seconds:.2f} s after it begins"
    kept = _most_moved(outcome.angle)
    return FaultRecord(
        time=fault.at,
        note=f"{fault.description}, and {ending}.",
        slipped=tuple(slip.generator for slip in outcome.slips),
        tables={
            "faults": {
                "converter_share": np.array(
                    [share_of_converters(before.plant, before.units, before.power.real)]
                ),
                "assumed": np.array([assumes_machine_data(before.plant, before.units)], float),
            },
            "fault_traces": _traces(outcome, place),
            "fault_rotors": {
                "generator": model.machines[kept].repeat(len(outcome.seconds)).astype(float),
                "angle": outcome.angle[:, kept].T.ravel(),
            },
        },
    )


def _before(
    phasors: Phasors, bus: int, mechanical: Floats, gain: Floats, room: Floats
) -> PreFault | None:
    """The island of a bus, or None if it is dead. The arrays are by generator of the grid."""
    if (island := phasors.island_of(bus)) is None:
        return None
    (network, units), plant, (angle, voltage, *_) = island, phasors.model, phasors.buses
    own, at_unit = MachineState(*phasors.units[:, units]), voltage[plant.grid.generators.bus[units]]
    admittance = Windings.of(plant.data.excitation, units).admittance
    current = -1j * admittance * (own.emf * np.exp(1j * own.angle) - at_unit)
    inertia = plant.grid.generators.inertia[units] + 1e-9
    return PreFault(
        plant=plant,
        circuit=circuit_of(plant.grid, (network,)),
        voltage=(voltage * np.exp(1j * angle))[network.buses],
        units=units,
        power=BASE_MVA * at_unit * current.conj(),
        mechanical=mechanical[units],
        speed=own.speed - np.average(own.speed, weights=inertia),
        gain=gain[units],
        room=room[:, units],
    )


def _traces(outcome: FaultCourse, bus: int) -> dict[str, Floats]:
    voltage = outcome.voltage
    return {
        "seconds": outcome.seconds.round(6),
        "voltage": voltage[:, bus],
        # A part that the opened line leaves with no unit has no voltage at all.
        "voltage_low": np.fmin.reduce(np.where(voltage > 0, voltage, np.nan), axis=1),
        "rotor_angle": outcome.spread,
    }


def _most_moved(angle: Floats) -> Ints:
    moved = np.fmax.reduce(abs(angle - angle[0]), axis=0)
    return np.argsort(-moved, kind="stable")[:_MOST_ROTORS_KEPT]
