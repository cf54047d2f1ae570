"""One island at one instant, set up for faults."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from rhc.arrays import Complexes, Floats, Ints, Mask
from rhc.grid.model import BASE_MVA
from rhc.grid.plant_model import AcModel
from rhc.powerflow.ac.circuit import Circuit
from rhc.powerflow.ac.machines import Windings
from rhc.security.faults.kernel import Converters, FaultRotors, SwingState
from rhc.security.faults.network import LinearNetwork

CURRENT_LIMIT = 1.1
"""A converter's most current, in per unit on its own base."""

_LONGEST_STEP, _SHORTEST_STEP = 0.01, 0.001
# The radians of the fastest rotor's own swing that a step may take.
_STEP_ANGLE = 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class PreFault:
    """An island just before a fault. Arrays follow its ``units``, unless they say otherwise."""

    plant: AcModel
    circuit: Circuit
    voltage: Complexes
    """Per unit by the circuit's bus."""
    units: Ints
    power: Complexes
    """The MW and Mvar that each gives, as ``mechanical`` is the MW that drive it."""
    mechanical: Floats
    speed: Floats
    """In rad/s from that of the island."""
    gain: Floats
    """The governor's K in MW s/rad."""
    room: Floats
    """A row of the MW by which the governor can rise, and one by which it can fall."""


def has_rotor(plant: AcModel, units: Ints) -> Mask:
    """Which of an island's units swing. Where only buses state inertia, all but converters do."""
    generators = plant.grid.generators
    own: Mask = generators.inertia[units] > 0
    if own.any() or not plant.grid.buses.inertia[generators.bus[units]].any():
        return own
    return ~generators.weather_driven[units] & ~np.isin(units, plant.grid.stores)


def assumes_machine_data(plant: AcModel, units: Ints) -> bool:
    """Whether a default stands in for the reactances or the exciter of any of these rotors."""
    return bool(plant.data.faults.has_defaults[units][has_rotor(plant, units)].any())


def share_of_converters(plant: AcModel, units: Ints, output: Floats) -> float:
    """The share of these units' supply in MW that comes from those with no rotor."""
    supply = np.maximum(output, 0.0)
    converted = supply[~has_rotor(plant, units)].sum()
    return float(converted / supply.sum()) if converted else 0.0


@dataclass(frozen=True, eq=False)
class FaultModel:
    """Buses are counted within the island."""

    network: LinearNetwork
    machines: Ints
    """The grid's generator for each rotor."""
    rotors: FaultRotors
    converters: Converters
    start: SwingState
    step: float
    """The longest step in seconds."""

    @classmethod
    def of(cls, before: PreFault) -> Self:
        """In equilibrium, but for the speeds and any gap between mechanical and electrical MW."""
        plant, circuit, units = before.plant, before.circuit, before.units
        bus = np.searchsorted(circuit.buses, plant.grid.generators.bus[units])
        current = (before.power / BASE_MVA / before.voltage[bus]).conj()
        injected = np.zeros(circuit.size, np.complex128)
        np.add.at(injected, bus, current)
        admittance = Windings.of(plant.data.excitation, units).admittance
        emf, swings = before.voltage[bus] + 1j * current / admittance, has_rotor(plant, units)
        rotors, angle, own = _rotors(before, swings, bus[swings], emf[swings])
        still = np.zeros(len(angle))
        start = SwingState(
            *(angle, still, before.speed[swings], own.real.copy(), -own.imag, rotors.field),
            *(still, still, emf[~swings], np.array([before.voltage.real, before.voltage.imag])),
        )
        # A rotor swings no faster than against an infinite bus behind its own bus's branches.
        stiffness = 1 / (1 / rotors.admittance + 1 / (circuit.strength[rotors.bus] + 1e-9))
        inertia = np.maximum(rotors.inertia, stiffness * (_SHORTEST_STEP / _STEP_ANGLE) ** 2)
        step = (_STEP_ANGLE * np.sqrt(inertia / stiffness)).min(initial=_LONGEST_STEP)
        return cls(
            network=LinearNetwork.drawing(circuit, before.voltage, injected),
            machines=units[swings],
            rotors=rotors._replace(inertia=inertia),
            converters=_converters(before, ~swings, bus[~swings]),
            start=start,
            step=float(step),
        )

    def factors(
        self, rotors: FaultRotors, faulted: int | None = None, opened: int | None = None
    ) -> Floats:
        """The network's L D U, with these rotors and the converters on it."""
        bus = np.append(rotors.bus, self.converters.bus)
        admittance = np.append(rotors.admittance, self.converters.admittance)
        sources = np.bincount(bus, admittance, self.network.circuit.size).astype(np.float64)
        return self.network.factors(sources, faulted, opened)


def _rotors(
    before: PreFault, which: Mask, bus: Ints, emf: Complexes
) -> tuple[FaultRotors, Floats, Complexes]:
    """With each one's δ, and its Eq − j Ed."""
    plant, units, voltage = before.plant, before.units[which], before.voltage[bus]
    grid, data, windings = plant.grid, plant.data.faults, Windings.of(plant.data.excitation, units)
    reaction = data.quadrature_reactance / plant.data.excitation.transient_reactance - 1
    direct, quadrature = windings.reaction, reaction[units]
    angle = np.angle(emf + quadrature * (emf - voltage))
    own, terminal = emf * np.exp(-1j * angle), voltage * np.exp(-1j * angle)
    field = own.real + direct * (own - terminal).real
    inertia, damping = _shafts(before, units)
    t1, t2, t3 = np.maximum(plant.lags[:, units], 1e-9)
    seconds = (
        windings.field_seconds / (1 + direct),
        data.quadrature_seconds[units] / (1 + quadrature),
        *(data.swing_seconds[units], t1, t3),
    )
    rotors = FaultRotors(
        bus=bus,
        admittance=windings.admittance,
        inertia=inertia / BASE_MVA,
        damping=damping / BASE_MVA,
        direct_reaction=direct,
        quadrature_reaction=quadrature,
        field=field,
        setpoint=np.abs(voltage),
        exciter_gain=data.swing_gain[units],
        ceiling=np.maximum(data.field_ceiling[units], abs(field)),
        stabiliser_gain=data.stabiliser_gain[units] / (math.tau * grid.frequency),
        mechanical=before.mechanical[which] / BASE_MVA,
        rise=before.room[0, which] / BASE_MVA,
        fall=before.room[1, which] / BASE_MVA,
        governor_gain=before.gain[which] / BASE_MVA,
        lead=t2 / t3,
        seconds=np.array(seconds),
    )
    return rotors, angle, own


def _shafts(before: PreFault, units: Ints) -> tuple[Floats, Floats]:
    """M and D, with what the buses state. The load's are left out, since it is on no shaft."""
    plant, buses = before.plant, before.circuit.buses
    if not len(units):
        return np.empty(0), np.empty(0)
    inertia = plant.grid.generators.inertia[units].sum() + plant.grid.buses.inertia[buses].sum()
    damping = plant.unit_damping[units].sum() + plant.grid.buses.damping[buses].sum()
    return plant.rotors(units, inertia, damping)


def _converters(before: PreFault, which: Mask, bus: Ints) -> Converters:
    """A condenser that has no stated inertia is among them, with no limit on its current."""
    plant, units, voltage = before.plant, before.units[which], abs(before.voltage[bus])
    generators, excitation = plant.grid.generators, plant.data.excitation
    power, admittance = before.power[which] / BASE_MVA, Windings.of(excitation, units).admittance
    limit = np.maximum(CURRENT_LIMIT * excitation.base_mva[units] / BASE_MVA, abs(power) / voltage)
    is_condenser = (generators.minimum[units] == 0) & (generators.maximum[units] == 0)
    return Converters(
        bus=bus,
        admittance=admittance,
        power=power.real.copy(),
        emf=voltage + power.imag / voltage / admittance,
        limit=np.where(is_condenser, np.inf, limit),
    )
