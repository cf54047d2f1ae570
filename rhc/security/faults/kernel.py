"""The short model of a fault: machines with two axes, on a network whose loads are impedances.

In each machine's own axes, with primes for time derivatives except in x′ and T′:

    Iq − j Id = (Eq − j Ed − V exp(−jδ)) / (j x′)
    M δ″ = Pm − P − D δ′
    T′d0 Eq′ = Ef − Eq − (xd − x′) Id
    T′q0 Ed′ = −Ed + (xq − x′) Iq
    Te Ef′ = clip(Ef0 + K (Vset − V + Vs)) − Ef

Vs is the stabiliser's signal, and Pm follows the governor of `rhc.grid.model.Governors`. The q axis
damps the swings, so there is no damper term. A unit with no rotor keeps its MW, and gives the
reactive current of a constant EMF behind x′, as far as its current limit allows, reactive first.

Every unit is an EMF behind x′, so the network is linear and a step is one sparse solve. Rotors
move by leapfrog, and each lag by its exact response to inputs that are held for the step. Power is
in per unit on ``BASE_MVA``.
"""

import math
from typing import NamedTuple

import numpy as np

from rhc.arrays import Complexes, Floats, Ints
from rhc.compiling import strictly
from rhc.powerflow.ac.blocks import BlockPattern, substitute

_STABILISER_LIMIT = 0.05
# A converter's current follows the last solve's voltage, so a switching takes several to settle.
_SETTLING_SOLVES = 8


class FaultRotors(NamedTuple):
    """The synchronous machines' constants."""

    bus: Ints
    admittance: Floats
    """1 / x′, which is 0 for a machine that has tripped."""
    inertia: Floats
    damping: Floats
    direct_reaction: Floats
    """(xd − x′) / x′, as ``quadrature_reaction`` is (xq − x′) / x′."""
    quadrature_reaction: Floats
    field: Floats
    """Ef0, as ``setpoint`` is Vset."""
    setpoint: Floats
    exciter_gain: Floats
    ceiling: Floats
    stabiliser_gain: Floats
    """Vs for each rad/s."""
    mechanical: Floats
    """Pm at the start, from which the governor can ``rise`` and ``fall`` so far."""
    rise: Floats
    fall: Floats
    governor_gain: Floats
    lead: Floats
    """The governor's T2 / T3."""
    seconds: Floats
    """Rows of the time constants of Eq and Ed at a fixed V, and of Te, T1 and T3."""


class Converters(NamedTuple):
    """The constants of the units that have no rotor."""

    bus: Ints
    admittance: Floats
    power: Floats
    emf: Floats
    """The part of the EMF that is in phase with the voltage."""
    limit: Floats
    """The most current."""


class SwingState(NamedTuple):
    """The state by rotor, but for the last two."""

    angle: Floats
    """δ at the start, to which ``advance`` adds."""
    advance: Floats
    speed: Floats
    eq: Floats
    ed: Floats
    field: Floats
    valve: Floats
    turbine: Floats
    converter_emf: Complexes
    voltage: Floats
    """By bus, a row of real parts and one of imaginary parts."""


@strictly.compiled
def swing(
    pattern: BlockPattern,
    factors: Floats,
    rotors: FaultRotors,
    converters: Converters,
    motion: SwingState,
    group: Ints,
    steps: int,
    h: float,
    record: Floats,
) -> int:
    """Take steps of ``h`` seconds on one network, and return how many. A pole slip ends them.

    Args:
        group: By rotor, its part of the network, or −1 if it has tripped.
        record: Unless empty, gets each bus's V and then each rotor's advance, at every step.
    """
    share = -np.expm1(-h / rotors.seconds)
    axis, real, imaginary = (
        np.empty(len(group), np.complex128),
        motion.voltage[0],
        motion.voltage[1],
    )
    for step in range(steps + 1):
        for _ in range(_SETTLING_SOLVES if step == 0 and len(converters.bus) else 1):
            _inject(rotors, converters, motion, axis)
            substitute(pattern, factors, real, imaginary)
            _follow_voltages(converters, motion)
        if len(record):
            for bus in range(len(real)):
                record[step, bus] = math.hypot(real[bus], imaginary[bus])
            for unit in range(len(group)):
                record[step, len(real) + unit] = motion.advance[unit]
        is_last = step == steps or has_slipped(motion.advance, group)
        # The speeds are half a step ahead of the angles, except at the two ends.
        kick = (h / 2 if step else 0.0) + (0.0 if is_last else h / 2)
        _accelerate(rotors, motion, axis, kick)
        if is_last:
            return step
        _move(rotors, motion, axis, share, h)
    return steps


@strictly.compiled
def has_slipped(advance: Floats, group: Ints) -> bool:
    """Whether two rotors of one group are 180° further apart than they began."""
    for which in range(2):
        least, most = np.inf, -np.inf
        for unit in range(len(group)):
            if group[unit] == which:
                least, most = min(least, advance[unit]), max(most, advance[unit])
        if most - least > math.pi:
            return True
    return False


@strictly.inlined
def _inject(
    rotors: FaultRotors, converters: Converters, motion: SwingState, axis: Complexes
) -> None:
    """Put the units' Norton currents in place of the voltages, and each exp(jδ) in ``axis``."""
    motion.voltage.fill(0.0)
    for unit in range(len(axis)):
        angle = motion.angle[unit] + motion.advance[unit]
        axis[unit] = complex(math.cos(angle), math.sin(angle))
        emf = complex(motion.eq[unit], -motion.ed[unit]) * axis[unit]
        motion.voltage[0, rotors.bus[unit]] += rotors.admittance[unit] * emf.imag
        motion.voltage[1, rotors.bus[unit]] -= rotors.admittance[unit] * emf.real
    for unit in range(len(converters.bus)):
        emf = motion.converter_emf[unit]
        motion.voltage[0, converters.bus[unit]] += converters.admittance[unit] * emf.imag
        motion.voltage[1, converters.bus[unit]] -= converters.admittance[unit] * emf.real


@strictly.inlined
def _follow_voltages(converters: Converters, motion: SwingState) -> None:
    """Set each converter's EMF to that which gives its wanted current at the present voltage."""
    for unit in range(len(converters.bus)):
        y, limit = converters.admittance[unit], converters.limit[unit]
        voltage = _at_bus(motion, converters.bus[unit])
        size = max(_size(voltage), 1e-9)
        reactive = _within(y * (converters.emf[unit] - size), limit)
        active = _within(converters.power[unit] / size, math.sqrt(limit**2 - reactive**2))
        motion.converter_emf[unit] = voltage * complex(1 + reactive / y / size, active / y / size)


@strictly.inlined
def _accelerate(rotors: FaultRotors, motion: SwingState, axis: Complexes, seconds: float) -> None:
    for unit in range(len(axis)):
        own = _at_bus(motion, rotors.bus[unit]) * axis[unit].conjugate()
        given = -rotors.admittance[unit] * (motion.eq[unit] * own.imag + motion.ed[unit] * own.real)
        valve, turbine = motion.valve[unit], motion.turbine[unit]
        response = turbine + rotors.lead[unit] * (valve - turbine)
        driven = rotors.mechanical[unit] + min(max(response, -rotors.fall[unit]), rotors.rise[unit])
        momentum = rotors.inertia[unit] * motion.speed[unit] + seconds * (driven - given)
        motion.speed[unit] = momentum / (rotors.inertia[unit] + seconds * rotors.damping[unit])


@strictly.inlined
def _move(
    rotors: FaultRotors, motion: SwingState, axis: Complexes, share: Floats, h: float
) -> None:
    """One step of the angles and the lags, each of which goes this ``share`` of its way."""
    momentum = inertia = 0.0
    for unit in range(len(axis)):
        speed = motion.speed[unit]
        own = _at_bus(motion, rotors.bus[unit]) * axis[unit].conjugate()
        signal = _within(rotors.stabiliser_gain[unit] * speed, _STABILISER_LIMIT)
        error = rotors.setpoint[unit] - _size(own) + signal
        field = _within(
            rotors.field[unit] + rotors.exciter_gain[unit] * error, rotors.ceiling[unit]
        )
        motion.field[unit] += share[2, unit] * (field - motion.field[unit])
        d, q = rotors.direct_reaction[unit], rotors.quadrature_reaction[unit]
        eq, ed = (motion.field[unit] + d * own.real) / (1 + d), -q * own.imag / (1 + q)
        motion.eq[unit] += share[0, unit] * (eq - motion.eq[unit])
        motion.ed[unit] += share[1, unit] * (ed - motion.ed[unit])
        valve = motion.valve[unit]
        valve += share[3, unit] * (-rotors.governor_gain[unit] * speed - valve)
        motion.valve[unit] = valve = min(max(valve, -rotors.fall[unit]), rotors.rise[unit])
        motion.turbine[unit] += share[4, unit] * (valve - motion.turbine[unit])
        motion.advance[unit] += h * speed
        if rotors.admittance[unit] > 0:
            momentum += rotors.inertia[unit] * speed
            inertia += rotors.inertia[unit]
    # Converters turn with the centre of inertia, or their lag of a step would act as a governor.
    turn = h * momentum / inertia if inertia else 0.0
    rotation = complex(math.cos(turn), math.sin(turn))
    for unit in range(len(motion.converter_emf)):
        motion.converter_emf[unit] *= rotation


@strictly.inlined
def _at_bus(motion: SwingState, bus: int) -> complex:
    return complex(motion.voltage[0, bus], motion.voltage[1, bus])


@strictly.inlined
def _size(phasor: complex) -> float:
    return math.sqrt(phasor.real**2 + phasor.imag**2)


@strictly.inlined
def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
