"""The compiled inner loop: the stochastic swing equations, and statistics at every step.

With u = θ_n − θ_(n−1), the scheme is linearly implicit:

    (M + h/2 D + h²/4 (1+κ)² L(w⁺)) (u′ − u) = h² (p + noise − B (w ∘ sin δ_n) − κ L(w) u) − h D u

where w⁺ = max(w, 0).

Power and coloured noise are averaged over three steps (¼, ½, ¼), and white noise over two. That
keeps the variance of every mode right, however stiff, where point samples would pump it up.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhc.arrays import Floats
from rhc.compiling import compiled, inlined
from sim.plant.elementary import fill_normals, sine

Indices = NDArray[np.uint32]
"""Unsigned, so that numba emits no test for negative indices."""

TRACE_STEPS = 256


class Entries(NamedTuple):
    """A sparse matrix as a flat list, which a loop runs through without branching."""

    row: Indices
    column: Indices
    value: Floats


class Equations(NamedTuple):
    """The scheme for one topology. Buses are ordered with the simulated nodes first."""

    tail: Indices
    head: Indices
    weight: Floats
    """h² w, by edge."""
    shift: Floats
    artificial_damping: float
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


class Drive(NamedTuple):
    """What acts on the buses, times h². A slope is the change in one step."""

    power: Floats
    power_slope: Floats
    coloured: Floats
    white: Floats
    decay: float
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


class Statistics(NamedTuple):
    """Running statistics, by edge and then by derived line."""

    bound: Floats
    limit: Floats
    is_line: Floats
    total: Floats
    squares: Floats
    sines: Floats
    peak: Floats
    over_bound: Floats
    over_limit: Floats
    frequency: Floats
    """A row an island: lowest, highest and total."""
    recent: NDArray[np.float32]
    trace: NDArray[np.float32]
    """The worst line's angle in the steps about its worst, indexed like ``recent``."""
    worst: Floats
    """One number: the largest angle so far."""
    marks: NDArray[np.int64]


ANY_OVER_BOUND, WORST_STEP, WORST_LINE, SLIPS, SLIP_STEP, SLIP_EDGE = MARKS = range(6)


@compiled
def integrate(
    first: int, last: int, system: Equations, drive: Drive, motion: Motion, statistics: Statistics
) -> None:
    """Take the steps from ``first`` up to ``last``, updating ``motion`` and ``statistics``."""
    buses, nodes, edges = len(motion.angle), len(system.damping), len(system.weight)
    angle, angle_step, tail, head = motion.angle, motion.angle_step, system.tail, system.head
    force, flow, earlier = np.empty(buses), np.empty(edges), np.empty(edges)
    delta, offset = np.empty(len(statistics.total)), system.shift.copy()
    normals = np.empty((2, len(system.counters)))
    block = 2 * len(system.counters) // buses
    for edge in range(edges):
        difference = angle[tail[edge]] - angle[head[edge]] - offset[edge]
        turns = 2 * math.pi * np.rint(difference / (2 * math.pi))
        offset[edge] += turns
        earlier[edge] = difference - turns - (angle_step[tail[edge]] - angle_step[head[edge]])

    phase = first % block
    for step in range(first, last):
        if phase == 0 or step == first:
            fill_normals(system.counters, (step - phase) // 2, normals[0], normals[1])
        _drive(drive, motion, step - first + 0.5, normals, phase, force)
        phase = phase + 1 if phase + 1 < block else 0
        _multiply_add(system.eliminated, force, force)

        for edge in range(edges):
            delta[edge] = angle[tail[edge]] - angle[head[edge]] - offset[edge]
        _wrap_slips(step, delta, offset, earlier, statistics)
        for edge in range(edges):
            sin = sine(delta[edge])
            statistics.sines[edge] += sin
            drag = system.artificial_damping * (delta[edge] - earlier[edge])
            flow[edge] = system.weight[edge] * (sin + drag)
            earlier[edge] = delta[edge]
        for line in range(len(drive.derived_offset)):
            slope = drive.derived_slope[line]
            delta[edges + line] = drive.derived_offset[line] + slope * (step - first + 0.5)
        _multiply_add(system.derived, delta, delta)
        _count(step, last, delta, statistics)

        for node in range(nodes):
            force[node] -= system.damping[node] * angle_step[node]
        for edge in range(edges):
            force[tail[edge]] -= flow[edge]
            force[head[edge]] += flow[edge]
        _multiply_add(system.forward, force, force)
        for node in range(nodes):
            force[node] *= system.inverse_pivot[node]
        _multiply_add(system.backward, force, force)
        for node in range(nodes):
            angle_step[node] += force[node]
            angle[node] += angle_step[node]
        _count_frequency(system, angle_step, statistics.frequency)


@inlined
def _drive(
    drive: Drive, motion: Motion, elapsed: float, normals: Floats, phase: int, force: Floats
) -> None:
    kick = math.sqrt(1 - drive.decay**2)
    parity, start = np.uint64(phase & 1), np.uint64((phase >> 1) * len(force))
    for bus in range(len(force)):
        normal = normals[parity, start + np.uint64(bus)]
        motion.noise[bus] = noise = drive.decay * motion.noise[bus] + kick * normal
        power = drive.power[bus] + drive.power_slope[bus] * elapsed + drive.coloured[bus] * noise
        average = (power + motion.last_power[bus]) / 2 + drive.white[bus] * normal
        force[bus] = (average + motion.last_average[bus]) / 2
        motion.last_power[bus], motion.last_average[bus] = power, average


@inlined
def _multiply_add(matrix: Entries, source: Floats, target: Floats) -> None:
    for entry in range(len(matrix.value)):
        target[matrix.row[entry]] += matrix.value[entry] * source[matrix.column[entry]]


@inlined
def _wrap_slips(
    step: int, delta: Floats, offset: Floats, earlier: Floats, statistics: Statistics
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
            turns = 2 * math.pi * np.rint(delta[edge] / (2 * math.pi))
            offset[edge] += turns
            earlier[edge] -= turns
            delta[edge] -= turns


@inlined
def _count(step: int, last: int, delta: Floats, statistics: Statistics) -> None:
    marks, worst, row = statistics.marks, statistics.worst[0], np.uint64(step & (TRACE_STEPS - 1))
    beyond = records = 0
    for line in range(len(delta)):
        statistics.total[line] += delta[line]
        statistics.squares[line] += delta[line] * delta[line]
        statistics.recent[row, line] = delta[line]
    for line in range(len(delta)):
        size = abs(delta[line])
        statistics.peak[line] = size if size > statistics.peak[line] else statistics.peak[line]
        statistics.over_bound[line] += size > statistics.bound[line]
        statistics.over_limit[line] += size > statistics.limit[line]
        beyond += size > statistics.bound[line]
        records += size * statistics.is_line[line] > worst
    marks[ANY_OVER_BOUND] += beyond > 0
    if records:
        for line in range(len(delta)):
            if statistics.is_line[line] and abs(delta[line]) > statistics.worst[0]:
                statistics.worst[0] = abs(delta[line])
                marks[WORST_STEP], marks[WORST_LINE] = step, line
    to_wait = marks[WORST_STEP] + TRACE_STEPS // 2 - 1 - step
    if statistics.worst[0] >= 0 and (to_wait == 0 or (to_wait > 0 and step == last - 1)):
        for place in range(TRACE_STEPS):
            statistics.trace[place] = statistics.recent[place, marks[WORST_LINE]]


@inlined
def _count_frequency(system: Equations, angle_step: Floats, frequency: Floats) -> None:
    for island in range(len(frequency)):
        offset = 0.0
        for node in range(system.island_start[island], system.island_start[island + 1]):
            offset += system.inertia_share[node] * angle_step[node]
        frequency[island, 0] = min(frequency[island, 0], offset)
        frequency[island, 1] = max(frequency[island, 1], offset)
        frequency[island, 2] += offset
