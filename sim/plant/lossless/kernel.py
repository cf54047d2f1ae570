"""The compiled inner loop: the stochastic swing equations, with governors and relays.

With u = θ_n − θ_(n−1), the scheme is linearly implicit:

    (M + h/2 D + h²/2 S + g L(ŵ)) (u′ − u)
        = h² (p + noise − B (w ∘ sin δ_n)) − h (D + β L(w)) u

where g = h²/4 + hβ/2 + min(β, h)²/4, S is the stiffness of the stores' droop, and ŵ is w except
around negative edges (`sim.plant.lossless.stiffness`).

Power and coloured noise are averaged over three steps (¼, ½, ¼), and white noise over two. That
keeps the variance of every mode right, however stiff, where point samples would pump it up.

A usual step may be cut into short ones. The noise is still drawn once for each usual step, and is
interpolated, so that it stays paired with that of a run in which nothing was switched.

Vector lanes hold neighbouring buses, edges or units.
"""

import math
from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.compiling import strictly
from rhc.lanes.arithmetic import any_lane, maximum, multiply_add, splat
from rhc.lanes.indexing import at, borrowed, each, gather
from rhc.lanes.trigonometry import sine
from sim.plant.common_noise import advance_factors, level_of
from sim.plant.governors import GovernorSettings, UnitLimits, respond
from sim.plant.lossless.arrays import Entries, Equations, Injection, Motion, State
from sim.plant.normals import fill_normals
from sim.plant.relays import note_slip
from sim.plant.statistics import count, keep_trace, mark_slip
from sim.plant.watching import end_step


class _Work(NamedTuple):
    force: Floats
    """By bus, and zero between steps."""
    noise_change: Floats
    delta: Floats
    """The angles across the edges, and then the derived lines."""
    offset: Floats
    """An edge's phase shift and whole turns."""
    earlier: Floats
    flow: Floats
    normals: Floats
    """For a block of steps: by even or odd, by pair of steps, and then by bus and factor."""
    even: Floats
    odd: Floats
    """Flat views of ``normals``, as is ``even``, for filling it."""


@strictly.compiled
def integrate(knots: Ints, system: Equations, governors: GovernorSettings, state: State) -> None:
    """Take the usual steps along the ramps between these, or until a relay is due."""
    by_bus, by_edge, streams = len(state.motion.angle), len(system.shift), state.drive.streams
    normals = np.empty((2, len(state.drive.counters) // streams, streams))
    work = _Work(
        force=np.zeros(by_bus),
        noise_change=np.zeros(by_bus),
        delta=np.zeros(state.statistics.total.shape),
        offset=np.zeros(by_edge),
        earlier=np.zeros(by_edge),
        flow=np.zeros(by_edge),
        normals=normals,
        even=normals[0].ravel(),
        odd=normals[1].ravel(),
    )
    for ramp in range(len(knots) - 1):
        first, last = knots[ramp], knots[ramp + 1]
        if first < state.reached[0]:
            _take_steps(first, last, system, governors, _on(ramp, first - knots[0], state), work)


@strictly.inlined
def _on(ramp: int, taken: int, state: State) -> State:
    """The state for one ramp, which follows so many steps."""
    a, b, c, d = state.injection
    e, f, g, h, i, j = state.limits
    return State(
        Injection(a[ramp], b[ramp], c[ramp], d[ramp]),
        UnitLimits(e[ramp], f[ramp], g[ramp], h[ramp], i[ramp], j[ramp]),
        state.drive,
        state.relays,
        state.motion,
        state.units,
        state.islands,
        state.statistics,
        state.frequency[taken:],
        state.reached,
    )


@strictly.inlined
def _take_steps(
    first: int, last: int, system: Equations, governors: GovernorSettings, state: State, work: _Work
) -> None:
    system, governors = borrowed(system), borrowed(governors)
    state, work = borrowed(state), borrowed(work)
    motion, delta = state.motion, work.delta
    _unwind(system, motion, work)

    block, weight = 2 * work.normals.shape[1], 1 / system.substeps
    phase = first % block
    for step in range(first, last):
        if phase == 0 or step == first:
            fill_normals(state.drive.counters, (step - phase) // 2, work.even, work.odd)
        normal = work.normals[phase & 1, phase >> 1]
        phase = phase + 1 if phase + 1 < block else 0
        advance_factors(state.drive.common, state.drive.decay, normal, len(motion.angle))

        for substep in range(system.substeps):
            elapsed = step - first + (substep + 0.5) * weight
            respond(governors, state.limits, state.units, elapsed, motion.angle_step)
            _inject(substep, elapsed, system, governors, state, normal, work)
            _carry(step, elapsed, system, state, work)
            count(step, weight, substep == 0, delta, state.statistics)
            _solve(system, motion, work.flow, work.force)

        for island in range(len(state.islands)):
            state.frequency[step - first, at(island)] = _hertz(system, motion.angle_step, island)
        hertz, elapsed = state.frequency[step - first], step + 1.0 - first
        controls = state.relays, governors, state.limits, state.units
        if end_step(step, elapsed, hertz, delta, state.islands, *controls):
            state.reached[0] = step + 1
        keep_trace(step, state.reached[0] <= step + 1, state.statistics)
        if state.reached[0] <= step + 1:
            return


@strictly.inlined
def _unwind(system: Equations, motion: Motion, work: _Work) -> None:
    """Find each edge's whole turns, and its angle one step ago."""
    for edge in range(system.edges):
        tail, head = system.tail[edge], system.head[edge]
        difference = motion.angle[tail] - motion.angle[head] - system.shift[edge]
        turns = 2 * math.pi * np.rint(difference / (2 * math.pi))
        work.offset[edge] = system.shift[edge] + turns
        moved = motion.angle_step[tail] - motion.angle_step[head]
        work.earlier[edge] = difference - turns - moved


@strictly.inlined
def _inject(
    substep: int,
    elapsed: float,
    system: Equations,
    governors: GovernorSettings,
    state: State,
    normal: Floats,
    work: _Work,
) -> None:
    """The force on each node, but for that of its edges."""
    drive, motion, units, weight = state.drive, state.motion, state.units, 1 / system.substeps
    kick, behind = math.sqrt(1 - drive.decay**2), 1 - (substep + 1) * weight
    for unit in range(len(governors.bus)):
        work.force[at(governors.bus[unit])] += units.handover[at(unit)]
    for bus in each(work.force):
        noise = motion.noise[bus]
        if substep == 0:
            before, noise = noise, multiply_add(drive.decay, noise, kick * normal[bus])
            motion.noise[bus] = noise
            if system.substeps > 1:
                work.noise_change[bus] = noise - before
        if system.substeps > 1:
            noise -= behind * work.noise_change[bus]
        power = multiply_add(state.injection.power_slope[bus], elapsed, state.injection.power[bus])
        power = multiply_add(drive.scale, work.force[bus], power)
        if drive.white:
            before = 0.5 * (power + motion.last_power[bus])
            average = multiply_add(drive.noise[bus], normal[bus], before)
        else:
            power = multiply_add(drive.noise[bus], noise, power)
            average = 0.5 * (power + motion.last_power[bus])
        drag = system.damping[bus] * motion.angle_step[bus]
        work.force[bus] = 0.5 * (average + motion.last_average[bus]) - drag
        motion.last_power[bus], motion.last_average[bus] = power, average
    # The common factors are averaged in the same way.
    for entry in range(len(drive.common.bus)):
        place = at(drive.common.bus[entry])
        level = level_of(drive.common, entry, 0.0 if drive.white else behind)
        shared = drive.common.amplitude[0, at(entry)] * level
        if not drive.white:
            motion.last_power[place] += shared
            shared *= 0.5
        motion.last_average[place] += shared
        work.force[place] += 0.5 * shared
    # A governor acts at once: averaging would add a delay to its loop.
    for unit in range(len(governors.bus)):
        work.force[at(governors.bus[unit])] += drive.scale * units.response[at(unit)]
    for part in each(units.total):
        units.total[part] += weight * (units.handover[part] + units.response[part])
    _add_product(system.eliminated, work.force)


@strictly.inlined
def _carry(step: int, elapsed: float, system: Equations, state: State, work: _Work) -> None:
    """The angle across each line, and the flow along each edge."""
    angle, delta, sines = state.motion.angle, work.delta, state.statistics.carried
    injection, widest, weight = state.injection, splat(0.0), 1 / system.substeps
    for edge in each(work.flow):
        across = gather(angle, system.tail, edge) - gather(angle, system.head, edge)
        delta[edge] = across = across - work.offset[edge]
        widest = maximum(abs(across), widest)
    if any_lane(widest > math.pi):
        _wrap_slips(step, system, state, work)
    for edge in each(work.flow):
        across = delta[edge]
        sin = sine(across)
        sines[edge] = multiply_add(weight, sin, sines[edge])
        damped = multiply_add(system.damper, across - work.earlier[edge], sin)
        work.flow[edge], work.earlier[edge] = system.weight[edge] * damped, across
    for line in range(len(injection.derived_offset)):
        drift = injection.derived_slope[at(line)] * elapsed
        delta[at(system.edges + line)] = injection.derived_offset[at(line)] + drift
    _add_product(system.derived, delta)


@strictly.inlined
def _solve(system: Equations, motion: Motion, flow: Floats, force: Floats) -> None:
    for edge in range(system.edges):
        power = flow[at(edge)]
        force[at(system.tail[edge])] -= power
        force[at(system.head[edge])] += power
    _add_product(system.forward, force)
    for bus in each(force):
        force[bus] *= system.inverse_pivot[bus]
    _add_product(system.backward, force)
    for bus in each(force):
        motion.angle_step[bus] += force[bus]
        motion.angle[bus] += motion.angle_step[bus]
        force[bus] = 0.0


@strictly.inlined
def _add_product(matrix: Entries, vector: Floats) -> None:
    """In place, and in the order of the entries."""
    for entry in range(len(matrix.value)):
        row, source = at(matrix.row[entry]), vector[at(matrix.column[entry])]
        vector[row] = multiply_add(matrix.value[entry], source, vector[row])


@strictly.inlined
def _hertz(system: Equations, angle_step: Floats, island: int) -> float:
    start, end = system.island_start[island], system.island_start[island + 1]
    a = b = c = d = 0.0  # four sums, so that none waits for the last
    for node in range(start, end):
        a, b, c, d = b, c, d, multiply_add(system.inertia_share[node], angle_step[at(node)], a)
    return (a + b) + (c + d)


@strictly.inlined
def _wrap_slips(step: int, system: Equations, state: State, work: _Work) -> None:
    """An edge that passes 180° has lost synchronism. Note it, and take off the full turns."""
    delta, statistics = work.delta, state.statistics
    for edge in range(system.edges):
        if abs(delta[edge]) > math.pi:
            mark_slip(step, edge, statistics)
            island = 0
            while system.island_start[island + 1] <= system.tail[edge]:
                island += 1
            note_slip(state.islands, island)
            turns = 2 * math.pi * np.rint(delta[edge] / (2 * math.pi))
            work.offset[edge] += turns
            work.earlier[edge] -= turns
            delta[edge] -= turns
