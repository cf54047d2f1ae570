"""Which buses' faults have to be cleared soonest, by the equal-area criterion.

Every EMF is held constant. For a fault at a bus, the k rotors that accelerate fastest are one body
A, and the rest another. If A advances by α on the network without the fault, then

    α″ = R (sin θ − sin(θ + α))

In the fault α″ is taken to stay at its first value a. The critical α is that at which the energy
gained, a α, is all that can still be lost before the unstable equilibrium at π − 2θ. The time to
get there is √(2 α / a), and a bus's estimate is the least over k.
"""

import math

import numpy as np

from rhc.arrays import Complexes, Floats, Ints, Mask
from rhc.compiling import strictly
from rhc.powerflow.ac.blocks import BlockPattern, substitute
from rhc.security.faults.model import FaultModel

# One bus's fault does not part more machines than this from a grid before it parts fewer.
_LARGEST_BODY = 48
_HALVINGS = 12


def ranked_buses(model: FaultModel) -> Ints:
    """The island's buses with the most urgent first, but for series capacitors' inner nodes."""
    rotors, start, circuit = model.rotors, model.start, model.network.circuit
    pattern, factors = circuit.pattern, model.factors(rotors)
    voltage = start.voltage[0] + 1j * start.voltage[1]
    emf = (start.eq - 1j * start.ed) * np.exp(1j * start.angle)
    # Each rotor's Norton current. Its power changes by this times the conjugate of its V's change.
    source = -1j * rotors.admittance * emf
    power = emf * (source + 1j * rotors.admittance * voltage[rotors.bus]).conj()
    transfer, response = np.empty((len(emf), len(emf)), np.complex64), np.empty((2, circuit.size))
    for unit, bus in enumerate(rotors.bus.tolist()):
        column = _impedances(pattern, factors, bus, rotors.bus, response)
        transfer[unit] = source * (column * source[unit]).conj()
        transfer[unit, unit] += emf[unit] * source[unit].conjugate()
    buses = np.flatnonzero(~_inner_nodes(model))
    caused = transfer.sum(axis=1, dtype=np.complex128)
    bodies = transfer, power, caused, rotors.inertia
    seconds = _estimates(pattern, factors, buses, voltage, rotors.bus, source, *bodies)
    return buses[np.argsort(seconds, kind="stable")]


def _inner_nodes(model: FaultModel) -> Mask:
    """Between a capacitor and its line, a fault finds a resonance that a spark gap prevents."""
    circuit = model.network.circuit
    ends = np.array([circuit.tail, circuit.head])
    inner = np.zeros(circuit.size, np.bool_)
    inner[ends[:, circuit.series.imag > 0]] = True
    inner[model.rotors.bus] = False
    inner[np.bincount(ends.ravel(), minlength=circuit.size) != 2] = False
    return inner


@strictly.compiled
def _impedances(
    pattern: BlockPattern, factors: Floats, bus: int, wanted: Ints, response: Floats
) -> Complexes:
    """The voltages at the ``wanted`` buses for a unit current into one. ``response`` gets all."""
    response.fill(0.0)
    response[0, bus] = 1.0
    substitute(pattern, factors, response[0], response[1])
    column = np.empty(len(wanted), np.complex128)
    for row in range(len(wanted)):
        column[row] = complex(response[0, wanted[row]], response[1, wanted[row]])
    return column


@strictly.compiled
def _estimates(
    pattern: BlockPattern,
    factors: Floats,
    buses: Ints,
    voltage: Complexes,
    rotor_bus: Ints,
    source: Complexes,
    transfer: np.ndarray,
    power: Complexes,
    caused: Complexes,
    inertia: Floats,
) -> Floats:
    """Seconds for each of the ``buses``.

    Args:
        transfer: A row for each rotor's EMF, of the complex power that it makes each rotor give.
        power: What each rotor gives in all, as ``caused`` is the sum of its row.
    """
    count, response = len(inertia), np.empty((2, len(voltage)))
    seconds, acceleration = np.full(len(buses), np.inf), np.empty(count)
    body = np.empty(min(count - 1, _LARGEST_BODY), np.intp)
    for place in range(len(buses)):
        bus = buses[place]
        column = _impedances(pattern, factors, bus, rotor_bus, response)
        current = voltage[bus] / complex(response[0, bus], response[1, bus])
        all_force = all_inertia = 0.0
        for unit in range(count):
            force = (source[unit] * (column[unit] * current).conjugate()).real
            acceleration[unit] = force / inertia[unit]
            all_force, all_inertia = all_force + force, all_inertia + inertia[unit]
        force, mass, sent, received = 0.0, 0.0, 0j, 0j
        for k in range(len(body)):
            body[k] = unit = int(acceleration.argmax())
            force, mass = force + acceleration[unit] * inertia[unit], mass + inertia[unit]
            acceleration[unit], within = -np.inf, transfer[unit, unit] + 0j
            for other in body[:k]:
                within += transfer[unit, other] + transfer[other, unit]
            sent, received = sent + power[unit] - within, received + caused[unit] - within
            rest = all_inertia - mass
            coupling = 1j * (sent / mass - received.conjugate() / rest)
            parting = force / mass - (all_force - force) / rest
            seconds[place] = min(seconds[place], _equal_areas(coupling, parting))
    return seconds


@strictly.inlined
def _equal_areas(coupling: complex, parting: float) -> float:
    """The critical time in seconds, where R exp(jθ) is the ``coupling`` and a is ``parting``."""
    if not parting > 0:
        return math.inf
    low, high = 0.0, min(math.pi - 2 * math.atan2(coupling.imag, coupling.real), math.pi)
    barrier = _potential(coupling, high)
    for _ in range(_HALVINGS):
        angle = (low + high) / 2
        if parting * angle + _potential(coupling, angle) < barrier:
            low = angle
        else:
            high = angle
    return math.sqrt(2 * max(high, 0.0) / parting)


@strictly.inlined
def _potential(coupling: complex, angle: float) -> float:
    return coupling.real * (1 - math.cos(angle)) + coupling.imag * (math.sin(angle) - angle)
