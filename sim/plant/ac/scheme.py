"""One linearly implicit step of the machines and the network.

The machines of `rhc.powerflow.ac.machines` follow the trapezoidal rule, and the network's
equations hold at the step's end. With the Jacobian frozen, each machine's changes of φ and E are
linear in those of its bus's θ and V:

    (m + β / (x′ h) + P_φ / 2) Δφ + P_E ΔE / 2 = Pm − P + 2 M δ′ / h − m Δθ − P_V ΔV / 2
    (1 − r f_E / 2) ΔE − r f_φ Δφ / 2 = r (f + c (u − Ef)) + r (f_V − c K) ΔV / 2

Here m = 2 M / h² + D / h, r = h / T′d0, f = T′d0 E′, u is the exciter's clipped input, and c the
share of its way there that Ef goes on average. Eliminating them leaves one sparse solve by bus.
What a step leaves unbalanced is taken up by the next.
"""

import math
from typing import NamedTuple

from rhc.arrays import Floats, Indices
from rhc.compiling import strictly
from rhc.lanes.arithmetic import any_lane, maximum, minimum, splat, where
from rhc.lanes.indexing import at, borrowed, each, gather
from rhc.lanes.trigonometry import cosine, sine
from rhc.powerflow.ac.blocks import factorise_blocks, substitute
from rhc.powerflow.ac.branches import assemble, carry
from sim.plant.ac.arrays import AcEquations, MachineSettings, MachineState

INSTANT = 1e-5
"""A step of so many seconds moves the network, and leaves the rotors and the fields as they are."""

_LONGEST_IN_VOLTAGE, _LONGEST_IN_ANGLE = 0.1, 0.5
# The rows of a unit's frozen coefficients, and those of its present values.
_INVERSE, _P_PHI, _P_E, _Q_PHI, _Q_E = 0, 4, 5, 6, 7
_PHI_BY_ANGLE, _PHI_BY_V, _F_PHI, _F_V, _KEPT, _MEAN, _MOVED, COEFFICIENTS = range(8, 16)
P, Q, _FORCE, _INPUT, _D_PHI, _MORE_P, _MORE_Q = VALUES = range(7)


class Work(NamedTuple):
    """The kernel's own arrays."""

    unit_bus: Indices
    """Padded, unlike ``units``, which is their number."""
    units: int
    blocks: Floats
    flows: Floats
    balance: Floats
    """By bus, what its units give less what leaves it."""
    drawn: Floats
    change: Floats
    coefficients: Floats
    values: Floats
    mechanical: Floats
    """Each unit's Pm."""


@strictly.compiled
def evaluate(
    system: AcEquations, machines: MachineSettings, phasor: Floats, rotors: MachineState, work: Work
) -> None:
    """The flows, the units' power and the balance, at the present state."""
    machines, rotors, work = borrowed(machines), borrowed(rotors), borrowed(work)
    values, balance, voltages = work.values, work.balance, phasor[1]
    carry(system.branches, system.shunt, phasor, work.flows, balance)
    for bus in each(voltages):
        balance[0, bus], balance[1, bus] = 0.0 - balance[0, bus], 0.0 - balance[1, bus]
    for unit in each(rotors.emf):
        voltage, emf, y = (
            gather(voltages, work.unit_bus, unit),
            rotors.emf[unit],
            machines.admittance[unit],
        )
        sin, cos = sine(rotors.angle[unit]), cosine(rotors.angle[unit])
        values[P, unit], values[Q, unit] = (
            y * emf * voltage * sin,
            y * voltage * (emf * cos - voltage),
        )
        values[_FORCE, unit] = (
            rotors.field[unit] - emf - machines.reaction[unit] * (emf - voltage * cos)
        )
        values[_INPUT, unit] = _exciter_input(machines, unit, voltage)
    _add_by_bus(work, P, Q, balance)


@strictly.compiled
def is_balanced(system: AcEquations, work: Work, tolerance: float) -> bool:
    """Whether every bus's mismatch is within this share of its admittance."""
    worst = splat(0.0)
    for bus in each(system.laxity):
        mismatch = abs(work.balance[0, bus] - work.drawn[0, bus]) + abs(
            work.balance[1, bus] - work.drawn[1, bus]
        )
        worst += where(splat(tolerance) > mismatch * system.laxity[bus], 0.0, 1.0)
    return not any_lane(worst > 0.0)


@strictly.compiled
def factorise(
    system: AcEquations,
    machines: MachineSettings,
    phasor: Floats,
    rotors: MachineState,
    work: Work,
    h: float,
) -> None:
    """Freeze the Jacobian at the present state, for steps of ``h`` seconds."""
    blocks = work.blocks
    assemble(
        system.branches, system.shunt, phasor[1, : len(system.pattern.order)], work.flows, blocks
    )
    for unit in range(work.units):
        bus, y, k = work.unit_bus[unit], machines.admittance[unit], machines.reaction[unit]
        v, e, sin, cos = (
            phasor[1, bus],
            rotors.emf[unit],
            math.sin(rotors.angle[unit]),
            math.cos(rotors.angle[unit]),
        )
        p_phi, p_e, p_v = y * e * v * cos, y * v * sin, y * e * sin
        q_phi, q_e, q_v = -y * e * v * sin, y * v * cos, y * (e * cos - 2 * v)
        half, lags = (
            h * machines.field_rate[unit] / 2,
            h / max(machines.exciter_seconds[unit], 1e-9),
        )
        moved = -math.expm1(-lags)
        mean, mass = 1 - moved / lags, (2 * machines.inertia[unit] / h + machines.damping[unit]) / h
        gain = machines.gain[unit] * (machines.most_field[unit] > machines.least_field[unit])
        a, b = mass + machines.damper[unit] / h + p_phi / 2, p_e / 2
        c, d = half * k * v * sin, 1 + half * (1 + k)
        scale, drive = 1 / (a * d - b * c), half * (k * cos - mean * gain)
        inverse = d * scale, -b * scale, -c * scale, a * scale
        phi_by_angle, emf_by_angle = -mass * inverse[0], -mass * inverse[2]
        phi_by_v, emf_by_v = (
            inverse[1] * drive - inverse[0] * p_v / 2,
            inverse[3] * drive - inverse[2] * p_v / 2,
        )
        blocks[bus, 0] -= p_phi * phi_by_angle + p_e * emf_by_angle
        blocks[bus, 1] -= p_phi * phi_by_v + p_e * emf_by_v + p_v
        blocks[bus, 2] -= q_phi * phi_by_angle + q_e * emf_by_angle
        blocks[bus, 3] -= q_phi * phi_by_v + q_e * emf_by_v + q_v
        field = -c, half * k * cos, 1 / d, mean, moved
        for row, value in enumerate(
            (*inverse, p_phi, p_e, q_phi, q_e, phi_by_angle, phi_by_v, *field)
        ):
            work.coefficients[row, unit] = value
    factorise_blocks(system.pattern, blocks)


@strictly.compiled
def take_step(
    system: AcEquations,
    machines: MachineSettings,
    phasor: Floats,
    rotors: MachineState,
    work: Work,
    h: float,
) -> None:
    """Move the state to where the buses draw ``work.drawn``. The Jacobian is frozen for ``h``."""
    machines, rotors, work = borrowed(machines), borrowed(rotors), borrowed(work)
    values, change, c, voltages = work.values, work.change, work.coefficients, phasor[1]
    for unit in each(rotors.emf):
        swing = (
            work.mechanical[unit]
            - values[P, unit]
            + (2 / h) * machines.inertia[unit] * rotors.speed[unit]
        )
        pull = c[_MEAN, unit] * (values[_INPUT, unit] - rotors.field[unit])
        field = h * machines.field_rate[unit] * (values[_FORCE, unit] + pull)
        values[_D_PHI, unit] = phi = c[_INVERSE, unit] * swing + c[_INVERSE + 1, unit] * field
        emf = c[_INVERSE + 2, unit] * swing + c[_INVERSE + 3, unit] * field
        values[_MORE_P, unit] = c[_P_PHI, unit] * phi + c[_P_E, unit] * emf
        values[_MORE_Q, unit] = c[_Q_PHI, unit] * phi + c[_Q_E, unit] * emf
    for bus in each(system.laxity):
        change[0, bus] = work.balance[0, bus] - work.drawn[0, bus]
        change[1, bus] = work.balance[1, bus] - work.drawn[1, bus]
    _add_by_bus(work, _MORE_P, _MORE_Q, change)
    turns, rises = change[0], change[1]
    substitute(system.pattern, work.blocks, turns, rises)
    if h <= INSTANT:
        _shorten(change, system.island_start)
    for bus in each(system.laxity):
        phasor[0, bus] += turns[bus]
        phasor[1, bus] += rises[bus]
    for unit in each(rotors.emf):
        turn, rise = gather(turns, work.unit_bus, unit), gather(rises, work.unit_bus, unit)
        phi = values[_D_PHI, unit] + c[_PHI_BY_ANGLE, unit] * turn + c[_PHI_BY_V, unit] * rise
        # The exciter takes its true input, which the frozen Jacobian knows only unclipped.
        after = _exciter_input(machines, unit, gather(voltages, work.unit_bus, unit))
        gap = 0.5 * (values[_INPUT, unit] + after) - rotors.field[unit]
        force = h * machines.field_rate[unit] * (values[_FORCE, unit] + c[_MEAN, unit] * gap)
        rotors.emf[unit] += c[_KEPT, unit] * (force + c[_F_PHI, unit] * phi + c[_F_V, unit] * rise)
        rotors.field[unit] += c[_MOVED, unit] * gap
        rotors.angle[unit] += phi
        mean, before = (phi + turn) / h, rotors.speed[unit]
        # A converter has no speed of its own, and the trapezoidal rule would make one alternate.
        without_mass = before if h <= INSTANT else mean
        rotors.speed[unit] = where(machines.inertia[unit] > 0.0, 2.0 * mean - before, without_mass)


@strictly.inlined
def _exciter_input(machines: MachineSettings, unit: slice, voltage: Floats) -> Floats:
    wanted = machines.field[unit] + machines.gain[unit] * (machines.setpoint[unit] - voltage)
    clipped: Floats = minimum(
        maximum(wanted, machines.least_field[unit]), machines.most_field[unit]
    )
    return clipped


@strictly.inlined
def _add_by_bus(work: Work, active: int, reactive: int, by_bus: Floats) -> None:
    for unit in range(work.units):
        bus = at(work.unit_bus[at(unit)])
        by_bus[0, bus] += work.values[active, at(unit)]
        by_bus[1, bus] += work.values[reactive, at(unit)]


@strictly.inlined
def _shorten(change: Floats, island_start: Indices) -> None:
    """Damp each island's step of Newton's method, if it would leave the region where that holds."""
    for island in range(len(island_start) - 1):
        buses, longest = range(island_start[island], island_start[island + 1]), 1.0
        for bus in buses:
            turn, rise = abs(change[0, bus]), abs(change[1, bus])
            longest = max(longest, turn / _LONGEST_IN_ANGLE, rise / _LONGEST_IN_VOLTAGE)
        for bus in buses:
            change[0, bus] /= longest
            change[1, bus] /= longest
