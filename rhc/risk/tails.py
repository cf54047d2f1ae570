"""The chance that a line's angle is beyond a size, and the size for a given chance.

An angle x is first turned into the deviation y that a linear grid would show as rarely. With g
the force of the line's well and V its integral from the mode:

    slow noise:  y = g(x)
    fast noise:  y = r + (σ²/r) ln(g(x) / (r √g′(mode))),  r = ±√(2 V(x))

The second is Barndorff-Nielsen's approximation to the tail of Gibbs's density exp(−V/σ²). Then
each tail, on each side of the imbalance, has the chance of y under that side's σ.
"""

import math
from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.compiling import compiled, inlined
from rhc.risk.forecast_errors import SCORE_STEP

RIGHT_ANGLE = math.pi / 2

# After a dispatch, what is left of the old flows: for how many time constants, and how much.
_DWELLS, _REMAINS = (0.15, 0.3, 0.55, 1.0, 2.0), (0.96, 0.78, 0.51, 0.24, 0.06)
# A tail that is this many times as far away as the other adds nothing to it.
_FAR_TAIL = 8.0
_SEARCH_STEPS = 60


class Tails(NamedTuple):
    """Arrays whose last axis is the lines."""

    mode: Floats
    sine: Floats
    spring: Floats
    slow: Floats
    """The share of the variance that is slower than the grid's swings."""
    sigma: Floats
    """By side, as is ``heavy``: the forecast's part of that σ."""
    heavy: Floats
    weight: Floats
    """By tail and side: the chance of that side, given an angle far out in that tail."""
    stretch: Floats
    """By tail, a factor on the angles that the sides lead to."""
    scores: Floats
    offset: Floats
    """How far from its mean each angle starts the horizon."""
    handover: float
    """The time constant with which that fades, as a share of the horizon."""


@compiled
def chances(tails: Tails, sizes: Floats) -> Floats:
    """The share of the horizon for which each line's angle is beyond its size."""
    return np.array([_chance(tails, line, sizes[line]) for line in range(len(sizes))])


@compiled
def quantiles(tails: Tails, chance: float, guess: Floats) -> Floats:
    """The sizes that have this chance, by a secant search on its logarithm within a bracket."""
    sizes = guess.copy()
    for line in range(len(sizes)):
        scale = max(tails.sigma[0, line], tails.sigma[1, line])
        if scale < 1e-13:
            sizes[line] = max(abs(tails.mode[line]), abs(tails.mode[line] + tails.offset[line]))
            continue
        size, low, high, slope = sizes[line], 0.0, math.inf, -3 / scale
        last_size = last_excess = math.nan
        for _ in range(_SEARCH_STEPS):
            excess = math.log(max(_chance(tails, line, size), 1e-300) / chance)
            low, high = (size, high) if excess > 0 else (low, size)
            secant = (excess - last_excess) / (size - last_size)
            slope = secant if secant < 0 else slope
            last_size, last_excess = size, excess
            size = min(size - excess / slope, 2 * size + 10 * scale)
            if abs(excess) < 1e-3 or high - low < 1e-6 * scale:
                break
            if not low < size < high:
                size = (low + high) / 2
        sizes[line] = size
    return sizes


@compiled
def deviations(tails: Tails, lines: Ints, signs: Floats, sizes: Floats) -> Floats:
    """y for a row of sizes in one tail of each of these lines."""
    result = np.empty(sizes.shape)
    for row in range(len(lines)):
        for column in range(sizes.shape[1]):
            result[row, column] = _deviation(tails, lines[row], signs[row], sizes[row, column])
    return result


@compiled
def _chance(tails: Tails, line: int, size: float) -> float:
    total, scale = 0.0, max(tails.sigma[0, line], tails.sigma[1, line])
    reach = _FAR_TAIL * max(size - abs(tails.mode[line]), 2 * scale)
    for tail in range(2):
        sign = 1.0 - 2 * tail
        offset, settled = sign * tails.offset[line], 1.0
        if tail != (tails.mode[line] < 0) and size - sign * tails.mode[line] - offset > reach:
            continue
        deviation = _deviation(tails, line, sign, size)
        if offset > 1e-3 * scale:
            for piece in range(len(_DWELLS)):
                dwell = min(_DWELLS[piece] * tails.handover, settled)
                total += dwell * _beyond(tails, line, tail, deviation - offset * _REMAINS[piece])
                settled -= dwell
        total += settled * _beyond(tails, line, tail, deviation)
    return total


@inlined
def _beyond(tails: Tails, line: int, tail: int, deviation: float) -> float:
    total = 0.0
    for side in range(2):
        if tails.weight[tail, side, line] < 1e-9:
            continue
        score = deviation / max(tails.sigma[side, line], 1e-14)
        heavy = tails.heavy[side, line]
        if heavy > 0:
            score *= _lookup(tails.scores, heavy, math.asinh(abs(score)) / SCORE_STEP)
        total += tails.weight[tail, side, line] * math.erfc(score / math.sqrt(2)) / 2
    return total


@inlined
def _lookup(table: Floats, share: float, column: float) -> float:
    row, column = share * (len(table) - 1), min(column, table.shape[1] - 1)
    i, j = min(int(row), len(table) - 2), min(int(column), table.shape[1] - 2)
    near = table[i, j] + (column - j) * (table[i, j + 1] - table[i, j])
    far = table[i + 1, j] + (column - j) * (table[i + 1, j + 1] - table[i + 1, j])
    value: float = near + (row - i) * (far - near)
    return value


@compiled
def _deviation(tails: Tails, line: int, sign: float, size: float) -> float:
    """Beyond 90° the well no longer holds, and y goes on in a straight line."""
    mode: float = sign * tails.mode[line]
    sine, spring, slow = tails.sine[line], tails.spring[line], tails.slow[line]
    stretch: float = tails.stretch[int(sign < 0), line]
    if sine == 0:
        return (size - mode) / stretch
    step = min(size, RIGHT_ANGLE) - mode
    along, across = sine * math.cos(mode), sine * math.sin(mode)
    sin, versine = math.sin(step), 2 * math.sin(step / 2) ** 2
    force = along * sin - across * versine + spring * step
    energy = along * versine + across * (sin - step) + spring * step**2 / 2
    root = math.copysign(math.sqrt(2 * max(energy, 1e-300)), step)
    stiffness = max(along + spring, 1e-3)
    if abs(step) < 1e-4:
        skew = -across / (3 * stiffness**1.5)
    else:
        skew = math.log(max(force / (root * math.sqrt(stiffness)), 0.1)) / root
    fast = root + skew * (tails.sigma[0, line] ** 2 + tails.sigma[1, line] ** 2) / 2
    slope = max(slow * spring + (1 - slow) * force / root, 0.1)
    deviation: float = slow * force + (1 - slow) * fast + slope * max(size - RIGHT_ANGLE, 0.0)
    return deviation / stretch
