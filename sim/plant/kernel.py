"""The compiled inner loop: the stochastic swing equations, with governors and relays.

With u = θ_n − θ_(n−1), the scheme is linearly implicit:

    (M + h/2 D + g L(w⁺)) (u′ − u) = h² (p + noise − B (w ∘ sin δ_n)) − h (D + β L(w)) u

where w⁺ = max(w, 0) and g = h²/4 + hβ/2 + min(β, h)²/4.

Power and coloured noise are averaged over three steps (¼, ½, ¼), and white noise over two. That
keeps the variance of every mode right, however stiff, where point samples would pump it up.

A usual step may be cut into short ones. The noise is still drawn once for each usual step, and is
interpolated, so that it stays paired with that of a run in which nothing was switched.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhc.arrays import Floats
from rhc.compiling import compiled, inlined
from sim.plant.elementary import fill_normals, sine
from sim.plant.governors import Governors, Indices, Limits, Units, regulate, respond
from sim.plant.relays import AGC_SUM, Relays, note_slip, watch_island, watch_lines
from sim.plant.statistics import SLIP_EDGE, SLIP_STEP, SLIPS, Statistics, count, keep_trace


class Entries(NamedTuple):
    """A sparse matrix as a flat list, which a loop runs through without branching."""

    row: Indices
    column: Indices
    value: Floats


class Equations(NamedTuple):
    """The scheme for one topology and length of step. The simulated nodes are the first buses."""

    tail: Indices
    head: Indices
    weight: Floats
    """h² w, by edge."""
    shift: Floats
    damper: float
    """β / h."""
    damping: Floats
    """h d, by node."""
    eliminated: Entries
    """How the other buses' power reaches the nodes."""
    forward: Entries
    """−L of the matrix's L D Lᵀ, in an order that substitution can follow."""
    inverse_pivot: Floats
    backward: Entries
    derived: Entries
    """From the edges' angles to those of the lines at eliminated buses, which follow them."""
    island_start: Indices
    inertia_share: Floats
    """Each node's part in its island's frequency, in Hz for each radian of u."""
    counters: NDArray[np.uint64]
    substeps: int
    """The steps of this length that make a usual one."""
    agc_steps: int
    """The usual steps between two actions of AGC."""


class Drive(NamedTuple):
    """What acts on the buses, times h². A slope is the change in one usual step."""

    power: Floats
    power_slope: Floats
    coloured: Floats
    white: Floats
    decay: float
    scale: float
    """h² itself."""
    derived_offset: Floats
    derived_slope: Floats


class Motion(NamedTuple):
    """The plant's whole state, by bus."""

    angle: Floats
    angle_step: Floats
    noise: Floats
    """The Ornstein-Uhlenbeck process, with unit variance."""
    last_power: Floats
    last_average: Floats


@compiled
def integrate(
    first: int,
    last: int,
    system: Equations,
    drive: Drive,
    governors: Governors,
    limits: Limits,
    relays: Relays,
    motion: Motion,
    units: Units,
    islands: Floats,
    statistics: Statistics,
    frequency: Floats,
) -> int:
    """Take the usual steps from ``first`` up to ``last``, or until a relay is due.

    Returns the step that is next. ``frequency`` gets each island's Hz from nominal after each one.
    """
    buses, edges, weight = len(motion.angle), len(system.weight), 1 / system.substeps
    force, flow, earlier = np.empty(buses), np.empty(edges), np.empty(edges)
    delta, offset = np.empty(len(statistics.total)), system.shift.copy()
    normals = np.empty((2, len(system.counters)))
    change, extra = np.empty(buses), np.zeros(buses)
    block = 2 * len(system.counters) // buses
    _unwind(system, motion, offset, earlier)

    phase = first % block
    for step in range(first, last):
        if phase == 0 or step == first:
            fill_normals(system.counters, (step - phase) // 2, normals[0], normals[1])
        parity, start = np.uint64(phase & 1), np.uint64((phase >> 1) * buses)
        phase = phase + 1 if phase + 1 < block else 0
        _draw(drive.decay, motion.noise, normals, parity, start, change)

        for substep in range(system.substeps):
            elapsed, behind = step - first + (substep + 0.5) * weight, 1 - (substep + 1) * weight
            respond(governors, limits, units, elapsed, motion.angle_step)
            for unit in range(len(governors.bus)):
                extra[governors.bus[unit]] += drive.scale * units.handover[unit]
            for bus in range(buses):
                noise = motion.noise[bus] - behind * change[bus]
                power = drive.power[bus] + drive.power_slope[bus] * elapsed + extra[bus]
                power += drive.coloured[bus] * noise
                white = drive.white[bus] * normals[parity, start + np.uint64(bus)]
                average = (power + motion.last_power[bus]) / 2 + white
                force[bus] = (average + motion.last_average[bus]) / 2
                motion.last_power[bus], motion.last_average[bus], extra[bus] = power, average, 0.0
            # A governor acts at once: averaging would add a delay to its loop.
            for unit in range(len(governors.bus)):
                force[governors.bus[unit]] += drive.scale * units.response[unit]
            for unit in range(len(governors.bus)):
                units.total[unit] += weight * (units.handover[unit] + units.response[unit])
            _multiply_add(system.eliminated, force, force)

            for edge in range(edges):
                across = motion.angle[system.tail[edge]] - motion.angle[system.head[edge]]
                delta[edge] = across - offset[edge]
            _wrap_slips(step, system, delta, offset, earlier, islands, statistics)
            for edge in range(edges):
                sin = sine(delta[edge])
                statistics.sines[edge] += weight * sin
                drag = system.damper * (delta[edge] - earlier[edge])
                flow[edge] = system.weight[edge] * (sin + drag)
                earlier[edge] = delta[edge]
            for line in range(len(drive.derived_offset)):
                slope = drive.derived_slope[line]
                delta[edges + line] = drive.derived_offset[line] + slope * elapsed
            _multiply_add(system.derived, delta, delta)
            count(step, weight, substep == 0, delta, statistics)
            _solve(system, motion, flow, force)

        due = watch_lines(relays, delta)
        for island in range(len(islands)):
            hertz = 0.0
            for node in range(system.island_start[island], system.island_start[island + 1]):
                hertz += system.inertia_share[node] * motion.angle_step[node]
            frequency[step - first, island] = hertz
            due |= watch_island(relays, islands, island, hertz)
            islands[island, AGC_SUM] += hertz
        if governors.agc_rate > 0 and (step + 1) % system.agc_steps == 0:
            for island in range(len(islands)):
                hertz, islands[island, AGC_SUM] = islands[island, AGC_SUM] / system.agc_steps, 0.0
                regulate(governors, limits, units, step + 1.0 - first, island, hertz)
        keep_trace(step, due or step == last - 1, statistics)
        if due:
            return step + 1
    return last


@inlined
def _unwind(system: Equations, motion: Motion, offset: Floats, earlier: Floats) -> None:
    """Find each edge's whole turns, and its angle one step ago."""
    for edge in range(len(offset)):
        tail, head = system.tail[edge], system.head[edge]
        difference = motion.angle[tail] - motion.angle[head] - offset[edge]
        turns = 2 * math.pi * np.rint(difference / (2 * math.pi))
        offset[edge] += turns
        earlier[edge] = difference - turns - (motion.angle_step[tail] - motion.angle_step[head])


@inlined
def _draw(
    decay: float, noise: Floats, normals: Floats, row: np.uint64, start: np.uint64, change: Floats
) -> None:
    kick = math.sqrt(1 - decay**2)
    for bus in range(len(noise)):
        level = decay * noise[bus] + kick * normals[row, start + np.uint64(bus)]
        noise[bus], change[bus] = level, level - noise[bus]


@inlined
def _solve(system: Equations, motion: Motion, flow: Floats, force: Floats) -> None:
    nodes = len(system.damping)
    for node in range(nodes):
        force[node] -= system.damping[node] * motion.angle_step[node]
    for edge in range(len(flow)):
        force[system.tail[edge]] -= flow[edge]
        force[system.head[edge]] += flow[edge]
    _multiply_add(system.forward, force, force)
    for node in range(nodes):
        force[node] *= system.inverse_pivot[node]
    _multiply_add(system.backward, force, force)
    for node in range(nodes):
        motion.angle_step[node] += force[node]
        motion.angle[node] += motion.angle_step[node]


@inlined
def _multiply_add(matrix: Entries, source: Floats, target: Floats) -> None:
    for entry in range(len(matrix.value)):
        target[matrix.row[entry]] += matrix.value[entry] * source[matrix.column[entry]]


@inlined
def _wrap_slips(
    step: int,
    system: Equations,
    delta: Floats,
    offset: Floats,
    earlier: Floats,
    islands: Floats,
    statistics: Statistics,
) -> None:
    """An edge that passes 180° has lost synchronism. Note it, and take off the full turns."""
    slipped = 0
    for edge in range(len(offset)):
        slipped += abs(delta[edge]) > math.pi
    if slipped == 0:
        return
    for edge in range(len(offset)):
        if abs(delta[edge]) > math.pi:
            if statistics.marks[SLIPS] == 0:
                statistics.marks[SLIP_STEP], statistics.marks[SLIP_EDGE] = step, edge
            statistics.marks[SLIPS] += 1
            island = 0
            while system.island_start[island + 1] <= system.tail[edge]:
                island += 1
            note_slip(islands, island)
            turns = 2 * math.pi * np.rint(delta[edge] / (2 * math.pi))
            offset[edge] += turns
            earlier[edge] -= turns
            delta[edge] -= turns
