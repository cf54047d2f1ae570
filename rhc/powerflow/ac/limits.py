"""The rounds of Newton's method that keep a power flow within its units' MW and Mvar.

The slack's shares are piecewise linear in the gap between supply and demand, so Newton's method
runs on one piece at a time. A bus at a Mvar limit then lets its voltage go, until none changes.
"""

import math
from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.compiling import strictly
from rhc.grid.model import BASE_MVA
from rhc.powerflow.ac.blocks import BlockPattern
from rhc.powerflow.ac.branches import Branches, carry
from rhc.powerflow.ac.newton import newton

ROUNDING_MVA = 1e-4
"""MW or Mvar. A limit that is passed by less is kept."""

_ROUNDS = 30
_SETTLED_MW = 1e-7
# A bus that keeps returning to its setpoint is left at its limit after so many tries.
_RETURNS = 2


class Given(NamedTuple):
    """What is asked of a power flow, in MW and Mvar."""

    shunt: Floats
    """In per unit."""
    drawn: Floats
    """A row of MW by bus and one of Mvar, as ``shedding`` is what one MW of shed load frees."""
    shedding: Floats
    regulation: Floats
    """Rows by bus of the voltage setpoint, the least Mvar and the most."""
    unit_bus: Ints
    units: Floats
    """Rows by unit of the dispatch, its weight in the slack, and its lower and upper bounds."""
    gap: float
    """A first guess at the MW that the slack gives."""
    last_step: float
    """Newton's method ends after a step this small."""


class Found(NamedTuple):
    """What a solve fills in. ``state`` and ``held`` also say where it begins."""

    state: Floats
    held: Mask
    flows: Floats
    outflow: Floats
    output: Floats
    marginal: Floats


@strictly.compiled
def solve_within_limits(
    branches: Branches, pattern: BlockPattern, given: Given, found: Found, mvar_limits: bool
) -> float:
    """Returns the MW of load that are shed, or NaN if there is no solution."""
    size, held = len(found.held), found.held
    mvar, returns = given.regulation[1].copy(), np.zeros(size, np.intp)
    kept, was_held = np.empty((2, size)), np.empty(size, np.bool_)
    gap = math.nan
    for _ in range(_ROUNDS):
        earlier = gap
        gap = _balanced(branches, pattern, given, found, mvar, given.gap if gap != gap else gap)
        if gap != gap and earlier != earlier:
            return math.nan
        if gap != gap:  # the limits give way
            gap = earlier
            for bus in range(size):
                found.state[0, bus], found.state[1, bus] = kept[0, bus], kept[1, bus]
                held[bus] = was_held[bus]
            carry(branches, given.shunt, found.state, found.flows, found.outflow)
            break
        for bus in range(size):
            kept[0, bus], kept[1, bus] = found.state[0, bus], found.state[1, bus]
            was_held[bus] = held[bus]
        shed = _share(given, gap, found.output, np.empty((2, size)), found.marginal)
        if not (mvar_limits and _switch(given, found, max(shed, 0.0), mvar, returns)):
            break
    for bus in range(size):
        held[bus] = was_held[bus]
    return _share(given, gap, found.output, kept, found.marginal)


@strictly.compiled
def _switch(given: Given, found: Found, shed: float, mvar: Floats, returns: Ints) -> bool:
    """Move buses to and from their limits, but keep one that holds its voltage. False if none."""
    held, limits = found.held, given.regulation
    changes, holding, nearest, least_beyond = 0, 0, 0, math.inf
    for bus in range(len(held)):
        if held[bus]:
            gives = BASE_MVA * found.outflow[1, bus] + given.drawn[1, bus]
            gives -= shed * given.shedding[1, bus]
            beyond = max(gives - limits[2, bus], limits[1, bus] - gives)
            if beyond > ROUNDING_MVA:
                mvar[bus] = limits[2, bus] if gives > limits[2, bus] else limits[1, bus]
                held[bus], changes = False, changes + 1
                if beyond < least_beyond:
                    nearest, least_beyond = bus, beyond
        else:
            lack = limits[0, bus] - found.state[1, bus]
            if (-lack if mvar[bus] == limits[2, bus] else lack) > 1e-9 and returns[bus] < _RETURNS:
                held[bus], changes = True, changes + 1
                returns[bus] += 1
        holding += held[bus]
    if not holding:
        held[nearest], changes = True, changes - 1
    return changes > 0


@strictly.compiled
def _balanced(
    branches: Branches, pattern: BlockPattern, given: Given, found: Found, mvar: Floats, gap: float
) -> float:
    """The gap in MW, where the buses that are not held give this ``mvar``. NaN if there is none."""
    size, along = len(mvar), found.marginal
    injection, power = np.empty((2, size)), np.empty((2, size))
    expected = np.full((2, size), math.inf)
    for bus in range(size):
        if found.held[bus]:
            found.state[1, bus] = given.regulation[0, bus]
    for _ in range(_ROUNDS):
        _share(given, gap, found.output, injection, along)
        missed = 0.0
        for row in range(2):
            for bus in range(size):
                missed = max(missed, abs(injection[row, bus] - expected[row, bus]))
                net = injection[row, bus] - given.drawn[row, bus] + row * mvar[bus]
                power[row, bus] = net / BASE_MVA
        if missed < _SETTLED_MW:
            return gap
        solved = found.held, found.state, found.flows, found.outflow, given.last_step
        more = BASE_MVA * newton(branches, pattern, given.shunt, power, along, *solved)
        if math.isnan(more):
            break
        gap += more
        for row in range(2):
            for bus in range(size):
                expected[row, bus] = injection[row, bus] + more * along[row, bus]
    return math.nan


@strictly.compiled
def _share(given: Given, gap: float, output: Floats, injection: Floats, along: Floats) -> float:
    """Fill the outputs, their injections and those of one MW more. Returns the shortfall."""
    units, end = given.units, 3 if gap >= 0 else 2
    # Newton's method on a concave, piecewise linear function rises to its root and stops.
    level, free, left = 0.0, math.inf, 0.0
    while True:
        before, free, left = free, 0.0, abs(gap)
        for unit in range(len(output)):
            room, wanted = abs(units[end, unit] - units[0, unit]), level * units[1, unit]
            free += units[1, unit] if wanted < room else 0.0
            left -= min(wanted, room)
        if free == 0 or not free < before:
            break
        level += max(left, 0.0) / free
    shortfall = 0.0 if free else math.copysign(1.0, gap) * left
    injection.fill(0.0)
    along.fill(0.0)
    total = units[1].sum()
    for unit in range(len(output)):
        bus, wanted = given.unit_bus[unit], level * units[1, unit]
        is_free = wanted < abs(units[end, unit] - units[0, unit])
        output[unit] = units[0, unit] + math.copysign(wanted, gap) if is_free else units[end, unit]
        injection[0, bus] += output[unit]
        along[0, bus] += is_free * units[1, unit] / free if free else units[1, unit] / total
    for row in range(2):
        for bus in range(along.shape[1]):
            if not free and gap >= 0:
                along[row, bus] = given.shedding[row, bus]
            injection[row, bus] += shortfall * along[row, bus]
    return shortfall
