"""The compiled inner loop of the ``ac`` plant: noise, governors, statistics and relays.

`sim.plant.ac.scheme` takes each step. Where one leaves a mismatch, as after a switching, Newton's
method solves the network again with the rotors held, and the Jacobian is frozen anew.

A voltage has collapsed if it stays below `COLLAPSE_VOLTAGE`, or if the network has no solution.
The kernel then stops at the last state that had one, and says how far each voltage fell.
"""

import math
from typing import NamedTuple

from rhc.arrays import Floats, Ints
from rhc.compiling import strictly
from rhc.grid.model import BASE_MVA
from rhc.lanes.arithmetic import any_lane, maximum, minimum, multiply_add, splat, square_root, where
from rhc.lanes.indexing import at, borrowed, each
from rhc.lanes.trigonometry import wrapped
from rhc.powerflow.ac.branches import DELTA, P_FROM, P_TO, Q_FROM, Q_TO
from sim.plant.ac.arrays import AcCall, AcEquations, BusState
from sim.plant.ac.scheme import INSTANT, Q, Work, evaluate, factorise, is_balanced, take_step
from sim.plant.common_noise import advance_factors, level_of
from sim.plant.governors import UnitLimits, respond
from sim.plant.normals import fill_normals
from sim.plant.relays import COLLAPSE_VOLTAGE, note_slip
from sim.plant.statistics import count, keep_trace, mark_slip
from sim.plant.watching import end_step

# As shares of a bus's admittance: the mismatch that a step may leave, and that of a solution.
_STALE, _SOLVED = 1e-4, 1e-7
_NEWTON_STEPS = 20
_NO_VOLTAGE = 0.05


class Scratch(NamedTuple):
    normals: Floats
    """For a block of steps: by even or odd, by pair of steps, and then by bus and factor."""
    even: Floats
    odd: Floats
    """Flat views of ``normals``, as is ``even``, for filling it."""
    noise_change: Floats
    angle_step: Floats
    """Each unit's speed times the step, as governors read it."""
    mva: Floats
    earlier: Floats
    """Each branch's angle one step ago."""
    kept_phasor: Floats
    """The last state that had a solution, as is ``kept_rotors``."""
    kept_rotors: Floats


@strictly.compiled
def integrate(knots: Ints, system: AcEquations, call: AcCall, work: Work, scratch: Scratch) -> None:
    """Take the usual steps along the ramps between these, or until a relay is due."""
    system, call, work, scratch = (
        borrowed(system),
        borrowed(call),
        borrowed(work),
        borrowed(scratch),
    )
    h, weight, buses, rotors = (
        system.step / system.substeps,
        1 / system.substeps,
        call.buses,
        call.rotors,
    )
    block, ramp = 2 * scratch.normals.shape[1], 0
    _draw(call, work, scratch, 0, 0.0, 0.0)
    _keep(call, scratch)
    evaluate(system, call.machines, buses.phasor, rotors, work)
    solved = _solve_again(system, call, work, scratch)
    for run in each(scratch.earlier):
        scratch.earlier[run] = work.flows[DELTA, run]
    for step in range(knots[0], knots[-1]):
        ramp += step == knots[ramp + 1]
        a, b, c, d, e, f = call.limits
        limits = UnitLimits(a[ramp], b[ramp], c[ramp], d[ramp], e[ramp], f[ramp])
        phase = step % block
        if phase == 0 or step == knots[0]:
            fill_normals(call.demand.counters, (step - phase) // 2, scratch.even, scratch.odd)
        normal, kick = scratch.normals[phase & 1, phase >> 1], math.sqrt(1 - call.demand.decay**2)
        for bus in each(buses.noise):
            after = multiply_add(call.demand.decay, buses.noise[bus], kick * normal[bus])
            scratch.noise_change[bus], buses.noise[bus] = after - buses.noise[bus], after
        advance_factors(call.demand.common, call.demand.decay, normal, len(buses.noise))

        for substep in range(system.substeps):
            elapsed = step - knots[ramp] + (substep + 0.5) * weight
            _drive(call, limits, work, scratch, elapsed, h, weight)
            if solved:
                _keep(call, scratch)
                _draw(call, work, scratch, ramp, elapsed + weight / 2, 1 - (substep + 1) * weight)
                take_step(system, call.machines, buses.phasor, rotors, work, h)
                evaluate(system, call.machines, buses.phasor, rotors, work)
                solved = is_balanced(system, work, _STALE) or _solve_again(
                    system, call, work, scratch
                )
            _measure(step, weight, system, call, work, scratch)
            count(step, weight, substep == 0, work.flows[DELTA], call.statistics)

        row, elapsed = step - knots[0], step + 1.0 - knots[ramp]
        due = _watch_buses(system, call, row) or not solved
        hertz, relays = call.frequency[row], call.relays
        due |= end_step(
            step,
            elapsed,
            hertz,
            scratch.mva,
            call.islands,
            relays,
            call.governors,
            limits,
            call.units,
        )
        keep_trace(step, due or step + 1 == knots[-1], call.statistics)
        if due:
            call.reached[0] = step + 1
            return


@strictly.compiled
def _solve_again(system: AcEquations, call: AcCall, work: Work, scratch: Scratch) -> bool:
    """Balance the network and freeze its Jacobian. If it has no solution, go back to the last."""
    machines, phasor, rotors, sag = call.machines, call.buses.phasor, call.rotors, call.buses.sag
    size, voltage = len(system.pattern.order), phasor[1]
    for taken in range(_NEWTON_STEPS + 1):
        if is_balanced(system, work, _SOLVED):
            sag.fill(0.0)
            factorise(system, machines, phasor, rotors, work, system.step / system.substeps)
            return True
        if taken == _NEWTON_STEPS:
            break
        factorise(system, machines, phasor, rotors, work, INSTANT)
        take_step(system, machines, phasor, rotors, work, INSTANT)
        evaluate(system, machines, phasor, rotors, work)
        is_lost = False
        for bus in range(size):
            sag[bus] = max(sag[bus], 1 - voltage[bus] if voltage[bus] > _NO_VOLTAGE else 1.0)
            is_lost |= not voltage[bus] > _NO_VOLTAGE
        if is_lost:
            break
    # Only the islands that still have a mismatch are at fault.
    for island in range(len(call.islands)):
        buses, worst = range(system.island_start[island], system.island_start[island + 1]), 0.0
        for bus in buses:
            mismatch = abs(work.balance[0, bus] - work.drawn[0, bus]) + abs(
                work.balance[1, bus] - work.drawn[1, bus]
            )
            worst += not (mismatch * system.laxity[bus] < _SOLVED and voltage[bus] > _NO_VOLTAGE)
        for bus in buses:
            sag[bus] = max(sag[bus], _SOLVED) if worst else 0.0
    for bus in range(len(voltage)):
        phasor[0, bus], phasor[1, bus] = scratch.kept_phasor[0, bus], scratch.kept_phasor[1, bus]
    for row, values in enumerate((rotors.angle, rotors.speed, rotors.emf, rotors.field)):
        for unit in range(len(values)):
            values[unit] = scratch.kept_rotors[row, unit]
    evaluate(system, machines, phasor, rotors, work)
    return False


@strictly.inlined
def _keep(call: AcCall, scratch: Scratch) -> None:
    phasor, rotors, kept = call.buses.phasor, call.rotors, scratch.kept_rotors
    for bus in each(call.buses.noise):
        scratch.kept_phasor[0, bus], scratch.kept_phasor[1, bus] = phasor[0, bus], phasor[1, bus]
    for unit in each(rotors.emf):
        kept[0, unit], kept[1, unit] = rotors.angle[unit], rotors.speed[unit]
        kept[2, unit], kept[3, unit] = rotors.emf[unit], rotors.field[unit]


@strictly.inlined
def _draw(
    call: AcCall, work: Work, scratch: Scratch, ramp: int, elapsed: float, behind: float
) -> None:
    """What the buses draw so many steps along a ramp, with the noise of a share of a step ago."""
    demand = call.demand
    power, slope = demand.power[ramp], demand.slope[ramp]
    for bus in each(call.buses.noise):
        noise = call.buses.noise[bus] - behind * scratch.noise_change[bus]
        for row in range(2):
            steady = multiply_add(slope[row, bus], elapsed, power[row, bus])
            work.drawn[row, bus] = steady - demand.amplitude[row, bus] * noise
    for entry in range(len(demand.common.bus)):
        place, level = at(demand.common.bus[entry]), level_of(demand.common, entry, behind)
        work.drawn[0, place] -= demand.common.amplitude[0, at(entry)] * level
        work.drawn[1, place] -= demand.common.amplitude[1, at(entry)] * level


@strictly.inlined
def _drive(
    call: AcCall,
    limits: UnitLimits,
    work: Work,
    scratch: Scratch,
    elapsed: float,
    h: float,
    weight: float,
) -> None:
    """Each unit's Pm in the middle of a step."""
    units = call.units
    for unit in each(units.total):
        scratch.angle_step[unit] = h * call.rotors.speed[unit]
    respond(call.governors, limits, units, elapsed, scratch.angle_step)
    for unit in each(units.total):
        departure = units.handover[unit] + units.response[unit]
        setpoint = multiply_add(limits.setpoint_slope[unit], elapsed, limits.setpoint[unit])
        # A store's damping includes h S, which is to act only on its change of speed.
        lagging = call.governors.stiffness[unit] * scratch.angle_step[unit]
        work.mechanical[unit] = (setpoint + departure + lagging) * (1 / BASE_MVA)
        units.total[unit] += weight * departure


@strictly.inlined
def _measure(
    step: int, weight: float, system: AcEquations, call: AcCall, work: Work, scratch: Scratch
) -> None:
    sums, flows, carried, jump = call.sums, work.flows, call.statistics.carried, splat(0.0)
    for run in each(scratch.mva):
        p, q, far_p, far_q = (
            flows[P_FROM, run],
            flows[Q_FROM, run],
            flows[P_TO, run],
            flows[Q_TO, run],
        )
        square = maximum(p * p + q * q, far_p * far_p + far_q * far_q)
        scratch.mva[run] = mva = square_root(square)
        carried[run] += (weight / 2) * (p - far_p)
        sums.mva[0, run] += weight * mva
        sums.mva[1, run] += weight * square
        sums.mva[2, run] += where(mva > sums.mva_limits[0, run], weight, 0.0)
        sums.mva[3, run] += where(mva > sums.mva_limits[1, run], weight, 0.0)
        sums.mva[4, run] += weight * (p + far_p)
        jump = maximum(abs(flows[DELTA, run] - scratch.earlier[run]), jump)
        scratch.earlier[run] = flows[DELTA, run]
    for bus in each(system.laxity):
        voltage = call.buses.phasor[1, bus]
        beyond = maximum(
            sums.voltage_bounds[0, bus] - voltage, voltage - sums.voltage_bounds[1, bus]
        )
        sums.voltage[0, bus] += weight * voltage
        sums.voltage[1, bus] += weight * voltage * voltage
        sums.voltage[2, bus] += where(beyond > 0.0, weight, 0.0)
    for unit in each(sums.mvar):
        sums.mvar[unit] += weight * work.values[Q, unit]
        jump = maximum(abs(call.rotors.angle[unit]), jump)
    if any_lane(jump > math.pi):
        _note_slip(step, system, call, work)


@strictly.inlined
def _note_slip(step: int, system: AcEquations, call: AcCall, work: Work) -> None:
    """A line or a rotor has passed 180°. It is put down to the widest angle at that place."""
    branches, angles, bus = system.branches, call.rotors.angle, -1
    for unit in range(work.units):
        if abs(angles[unit]) > math.pi:
            angles[unit], bus = wrapped(angles[unit]), work.unit_bus[unit]
    widest, place = -1.0, -1
    for branch in range(branches.size):
        is_there = bus < 0 or bus == branches.tail[branch] or bus == branches.head[branch]
        if is_there and abs(work.flows[DELTA, branch]) > widest:
            widest, place = abs(work.flows[DELTA, branch]), branch
    if place >= 0:
        mark_slip(step, place, call.statistics)
        bus = branches.tail[place]
    island = 0
    while system.island_start[island + 1] <= bus:
        island += 1
    note_slip(call.islands, island)


@strictly.inlined
def _watch_buses(system: AcEquations, call: AcCall, row: int) -> bool:
    """Each island's frequency and lowest voltage. Returns whether a voltage's relay is due."""
    buses, voltage = call.buses, call.buses.phasor[1]
    for island in range(len(call.islands)):
        hertz, lowest = 0.0, math.inf
        for unit in range(
            call.governors.island_start[island], call.governors.island_start[island + 1]
        ):
            hertz += call.machines.hertz[at(unit)] * call.rotors.speed[at(unit)]
        for bus in range(system.island_start[island], system.island_start[island + 1]):
            lowest = minimum(voltage[at(bus)], lowest)
        call.frequency[row, island], call.lowest_voltage[row, island] = hertz, lowest
    longest = splat(0.0)
    for run in each(buses.picked_up):
        steps = buses.picked_up[run]
        low = where(COLLAPSE_VOLTAGE - voltage[run] > 0.0, maximum(steps, 0.0) + 1.0, 0.0)
        high = where(voltage[run] > system.overvoltage[run], maximum(0.0 - steps, 0.0) + 1.0, 0.0)
        buses.picked_up[run], longest = low - high, maximum(low + high, longest)
    due = any_lane(longest > system.relay_steps)
    if due:
        for island in range(len(call.islands)):
            first, end = system.island_start[island], system.island_start[island + 1]
            for side in (1.0, -1.0):
                _fire(buses, first, end, side, system.relay_steps)
    return due


@strictly.inlined
def _fire(buses: BusState, first: int, end: int, side: float, delay: float) -> None:
    """Once one of an island's relays on a side is due, all act that have picked up there."""
    longest = 0.0
    for bus in range(first, end):
        longest = max(side * buses.picked_up[bus], longest)
    for bus in range(first, end):
        if longest > delay and side * buses.picked_up[bus] > 0:
            buses.sag[bus], buses.picked_up[bus] = 1 - buses.phasor[1, bus], 0.0
