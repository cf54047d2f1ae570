"""The chance that a line's angle is beyond a size, and the size for a given chance.

An angle x is first turned into the deviation y that a linear grid would show as rarely. With g
the force of the line's well and V its integral from the mode:

    slow noise:  y = g(x)
    fast noise:  y = r + (σ²/r) ln(g(x) / (r √g′(mode))),  r = ±√(2 V(x))

The second is Barndorff-Nielsen's approximation to the tail of Gibbs's density exp(−V/σ²). Within
each of the imbalance's bands, y is normal:

    y = noise_slope · N + error_slope · E + kink(N + E) + what is independent of N and E
"""

import math
from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Ints, read_only
from rhc.compiling import compiled, inlined
from rhc.lanes.normal import normal_tail
from rhc.powerflow.sine_law import RIGHT_ANGLE
from rhc.risk.imbalance import Bands

# After a dispatch, what is left of the old flows: for how many time constants, and how much.
_DWELLS, _REMAINS = (0.15, 0.3, 0.55, 1.0, 2.0), (0.96, 0.78, 0.51, 0.24, 0.06)
# A tail that is this many times as far away as the other adds nothing to it.
_FAR_TAIL = 8.0
# A search that the secant has not ended goes on by doubling its reach, and then by halving.
_SECANT_STEPS, _SEARCH_STEPS = 6, 100
# In rarity: what is close enough, and about how much of it is gained between mode and bound.
_CLOSE, _RISE = 1e-4, 0.6


class Tails(NamedTuple):
    """Read-only arrays whose last axis is the lines. numba would compile again for others."""

    mode: Floats
    sine: Floats
    spring: Floats
    slow: Floats
    """The share of the variance that is slower than the grid's swings."""
    variance: Floats
    stretch: Floats
    """By tail, a factor on y."""
    reach: Floats
    """By tail, about how far y goes with the chance that the bands resolve."""
    noise_slope: Floats
    """By side, as is the variance ``noise_rest`` that is independent of N."""
    noise_rest: Floats
    error_slope: Floats
    """By tail and side."""
    error_rest: Floats
    """By tail, the variance at unit scale that is independent of E."""
    kink: Floats
    """By the bands' edge, what the units' limits add to those slopes."""
    offset: Floats
    """How far from its mean each angle starts the horizon."""
    handover: float
    """The time constant with which that fades, as a share of the horizon."""
    bands: Bands


class _Tail(NamedTuple):
    """One tail of one line, with angles counted outwards."""

    mode: float
    offset: float
    along: float
    """The sine's weight times cos(mode), as ``across`` is times sin(mode)."""
    across: float
    spring: float
    slow: float
    stretch: float
    variance: float
    reach: float


def quantiles(tails: Tails, chance: float, guess: Floats) -> Floats:
    """By line, the size of angle that is passed with this chance."""
    sizes: Floats = _search(tails, chance, read_only(guess))[0]
    return sizes


def chances(tails: Tails, sizes: Floats) -> Floats:
    """By line, the chance that the angle passes this size."""
    beyond: Floats = _search(tails, math.nan, read_only(sizes))[1]
    return beyond


@compiled
def _search(tails: Tails, chance: float, guess: Floats) -> Floats:
    """The sizes that have this chance, and the chances of ``guess``: one kernel compiles sooner.

    It solves for the rarity √(−2 ln chance), which is nearly linear in the size, by a secant
    search within a bracket. A chance of NaN leaves out the search.
    """
    result, wanted = np.empty((2, len(guess))), _rarity(chance)
    mixture = np.empty((5, len(tails.bands.chance)))
    mixture[4] = tails.bands.chance
    for line in range(len(guess)):
        sign = -1.0 if tails.mode[line] < 0 else 1.0
        outer, inner = _tail(tails, line, sign), _tail(tails, line, -sign)
        scale = max(outer.reach, inner.reach) / 3
        is_far = guess[line] - inner.mode - inner.offset > _FAR_TAIL * max(
            guess[line] - outer.mode, 2 * scale
        )
        both = 1 if is_far else 2
        for tail in range(both):
            _mix(tails, line, -sign if tail else sign, mixture, 2 * tail)
        size, low, high = guess[line], 0.0, math.inf
        slope = usual = _RISE * wanted / max(size - outer.mode, 1e-6 * scale)
        last_size = last_excess = math.inf
        for attempt in range(_SEARCH_STEPS):
            beyond = 0.0
            for tail in range(both):
                beyond += _chance(inner if tail else outer, mixture, 2 * tail, tails.handover, size)
            if attempt == 0:
                result[1, line] = beyond
                if scale < 1e-13 or math.isnan(chance):
                    size = max(outer.mode, abs(outer.mode + outer.offset))
                    break
            excess = _rarity(beyond) - wanted
            low, high = (size, high) if excess < 0 else (low, size)
            secant = (excess - last_excess) / (size - last_size)
            slope = secant if 0 < secant < math.inf else slope
            # A secant's own error is about the product of the two before it.
            is_close = abs(excess) < _CLOSE or abs(excess) * max(abs(last_excess), 0.1) < _CLOSE
            if is_close:
                size -= excess / slope if slope > usual / 4 else 0.0
                break
            last_size, last_excess = size, excess
            size = min(size - excess / slope, 2 * size + 10 * scale)
            if high == math.inf and attempt >= _SECANT_STEPS:
                size = low + max(low - outer.mode, abs(outer.offset), scale)
            elif high < math.inf and (attempt >= _SECANT_STEPS or not low < size < high):
                size = (max(low, outer.mode) + high) / 2 if attempt == 0 else (low + high) / 2
            if high - low < 1e-9 * scale:
                break
        result[0, line] = size
    return result


@compiled
def deviations(tails: Tails, lines: Ints, signs: Floats, sizes: Floats) -> Floats:
    """y for a row of sizes in one tail of each of these lines."""
    result = np.empty(sizes.shape)
    for row in range(len(lines)):
        tail = _tail(tails, lines[row], signs[row])
        for column in range(sizes.shape[1]):
            result[row, column] = _deviation(tail, sizes[row, column])
    return result


@inlined
def _rarity(chance: float) -> float:
    return math.sqrt(-2 * math.log(min(chance, 1.0))) if chance > 0 else math.inf


@inlined
def _tail(tails: Tails, line: int, sign: float) -> _Tail:
    mode, sine, tail = tails.mode[line], tails.sine[line], int(sign < 0)
    return _Tail(
        sign * mode,
        sign * tails.offset[line],
        sine * math.cos(mode),
        sign * sine * math.sin(mode),
        tails.spring[line],
        tails.slow[line],
        tails.stretch[tail, line],
        tails.variance[line],
        tails.reach[tail, line],
    )


@inlined
def _mix(tails: Tails, line: int, sign: float, mixture: Floats, row: int) -> None:
    """Put y's mean in each band in this row, and one over its deviation in the next."""
    bands, tail = tails.bands, int(sign < 0)
    for band in range(len(bands.chance)):
        side, edge = np.uintp(bands.side[band]), np.uintp(bands.edge[band])
        inner = tails.kink[edge, line]
        rise = tails.kink[edge + np.uintp(1), line] - inner
        by_noise, by_error = tails.noise_slope[side, line], tails.error_slope[tail, side, line]
        mean = by_noise * bands.noise[band] + by_error * bands.error[band]
        mixture[row, band] = sign * (mean + inner + rise * bands.place[band])
        slope = rise / bands.width[band]
        by_noise, by_error = by_noise + slope, by_error + slope
        mixture[row + 1, band] = (
            by_noise**2 * bands.noise_variance[band]
            + by_error**2 * bands.error_variance[band]
            + 2 * by_noise * by_error * bands.covariance[band]
            + tails.noise_rest[side, line]
            + tails.error_rest[tail, line] * bands.scale[band]
        )
    for band in range(len(bands.chance)):
        mixture[row + 1, band] = 1 / math.sqrt(abs(mixture[row + 1, band]) + 1e-28)


@inlined
def _chance(tail: _Tail, mixture: Floats, row: int, handover: float, size: float) -> float:
    deviation, settled, total = _deviation(tail, size), 1.0, 0.0
    for piece in range(0 if tail.offset > 1e-3 * tail.reach else len(_DWELLS), len(_DWELLS) + 1):
        dwell, level = settled, deviation
        if piece < len(_DWELLS):
            dwell = min(_DWELLS[piece] * handover, settled)
            level -= tail.offset * _REMAINS[piece]
        beyond = 0.0
        for band in range(mixture.shape[1]):
            score = (level - mixture[row, band]) * mixture[row + 1, band]
            beyond += mixture[4, band] * normal_tail(score)
        total, settled = total + dwell * beyond, settled - dwell
    return total


@inlined
def _deviation(tail: _Tail, size: float) -> float:
    """Beyond 90° the well no longer holds, and y goes on in a straight line."""
    along, across, spring, slow = tail.along, tail.across, tail.spring, tail.slow
    if along == 0:
        return (size - tail.mode) / tail.stretch
    step = min(size, RIGHT_ANGLE) - tail.mode
    sin, versine = math.sin(step), 2 * math.sin(step / 2) ** 2
    force = along * sin - across * versine + spring * step
    energy = along * versine + across * (sin - step) + spring * step**2 / 2
    root = math.copysign(math.sqrt(2 * max(energy, 1e-300)), step)
    stiffness = max(along + spring, 1e-3)
    if abs(step) < 1e-4:
        skew = -across / (3 * stiffness * math.sqrt(stiffness))
    else:
        skew = math.log(max(force / (root * math.sqrt(stiffness)), 0.1)) / root
    fast = root + skew * tail.variance
    slope = max(slow * spring + (1 - slow) * force / root, 0.1)
    return (slow * force + (1 - slow) * fast + slope * max(size - RIGHT_ANGLE, 0.0)) / tail.stretch
