"""The largest angle that any line of an island reaches in a horizon.

The noise on one line passes u of its deviations at the rate ν, so its peak is below u with the
chance Φ(u) exp(−horizon · ν). Passes that come in a cluster count once, so ν is the lesser of
Rice's rate and that of an Ornstein-Uhlenbeck process that is as rough:

    ν = φ(u) · min(σ′ / (σ √(2π)), α u)

The few lines that can hold the peak are then drawn together, with fixed deviates: their noise's
peaks as correlated as the lines are, and the forecast's error once for the whole horizon.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import log_ndtr, ndtri

from rhc.arrays import Floats, Ints
from rhc.compiling import compiled
from rhc.powerflow.sine_law import RIGHT_ANGLE
from rhc.risk.distribution import Distribution
from rhc.risk.line_tails import MOST_TAILS, LineTails
from rhc.risk.tails import deviations
from rhc.risk.variance import Moments

_DRAWS = 512
_LEVELS = np.linspace(-4.0, 8.0, 49)[None]
_REACHES = np.sinh(np.linspace(-2.5, 4.0, 27))
_NEAR_90 = RIGHT_ANGLE - np.array([1e-3, 0.0])
_NEVER, _FLATTEST, _ALL = 38.0, 0.1, slice(None)
# A level whose square is this much above another's is passed 20,000 times less often.
_OUTDONE = 20.0
# A pass of u deviations is missed, between steps or behind another, with 1 − exp(−_MISSED u²).
# Measured on the plant, at the median peak.
_MISSED = 0.011


@dataclass(frozen=True, eq=False)
class Peak:
    """The distribution of an island's largest angle in one horizon."""

    draws: Floats
    """Equally likely values of the peak, in radians."""
    chance_beyond_90: float


def forecast_peak(distribution: Distribution, noise: Moments | None, offset: Floats) -> Peak:
    """The peak's distribution, for angles that start ``offset`` radians from their means."""
    tails = LineTails(distribution, noise, offset)
    count, all_lines = len(tails.lines), distribution.tails
    sizes = tails.mode + tails.reach * _REACHES
    # A well that is about to vanish can fold the map back on itself.
    linear = np.maximum.accumulate(deviations(all_lines, tails.lines, tails.signs, sizes), axis=1)
    steps, levels = np.diff(linear), _LEVELS.repeat(count, axis=0)
    slope = _interpolate(tails.noise * levels, linear[:, 1:] - steps / 2, steps / np.diff(sizes))
    scores = ndtri(np.clip(np.exp(-_hazard(tails, levels, slope)), 1e-12, 1 - 1e-12))
    typical = _interpolate(np.zeros((count, 1)), scores, levels)
    together = tails.peak_correlation(float(typical.mean()))

    for_noise, for_start, *for_errors = _deviates()[:, :count]
    peak = tails.noise * _interpolate(_root(together) @ for_noise, scores, levels)
    start, error = tails.offset + tails.noise * for_start, np.zeros((count, 1))
    if tails.error_scale.any() or tails.easing_scale.any():
        errors = distribution.island.balancing.errors
        error, drift = errors.shape.from_normal(
            _root(tails.error_correlation()) @ np.array(for_errors)
        )
        scale = np.where(error > 0, tails.error_scale, tails.easing_scale)
        error, drift = np.sqrt(1 - errors.drift) * error, np.sqrt(3 * errors.drift) * scale * drift
        # A ramp hides beneath the noise's own peak until it is about as large.
        hidden = tails.noise * np.maximum(typical, 0.0)
        ramp = np.sqrt(drift**2 + hidden**2) - hidden
        error, start = scale * error + ramp, start - drift - ramp
    draws = _interpolate(error + np.maximum(peak, start), linear, sizes).max(axis=0)

    near_90 = deviations(all_lines, tails.lines, tails.signs, np.tile(_NEAR_90, (count, 1)))
    level, chance = (near_90[:, 1:] - error) / tails.noise, 0.0
    nearest = np.maximum(level.min(axis=1), 0.0)
    if nearest.min() < _NEVER:
        rows = np.flatnonzero(nearest**2 < nearest.min() ** 2 + _OUTDONE)
        slope = np.diff(near_90[rows]) / np.diff(_NEAR_90)
        # Lines that pass together count once.
        alone = 1 / (np.maximum(together[rows], 0.0) ** 2).sum(axis=1)
        chance = float(-np.expm1(-alone @ _hazard(tails, level[rows], slope, rows)).mean())
    return Peak(np.maximum(draws, 0.0), chance)


def _hazard(tails: LineTails, level: Floats, slope: Floats, rows: Ints | slice = _ALL) -> Floats:
    """−ln P(peak < level), where the level rises with the angle at ``slope`` over σ.

    Below where it is largest, the rate is held there, since P could not otherwise rise.
    """
    smooth, rough = np.maximum(level, 0.0), np.maximum(level, 1.0)
    rice = tails.speed[rows] * np.maximum(slope, _FLATTEST) / np.sqrt(2 * np.pi)
    rice = rice * np.exp(-(1 / 2 + _MISSED) * smooth**2)
    rate = np.minimum(rice, tails.roughness[rows] * rough * np.exp(-(rough**2) / 2))
    hazard: Floats = tails.seconds[rows] * rate / np.sqrt(2 * np.pi) - log_ndtr(level)
    return hazard


def _root(correlation: Floats) -> Floats:
    return np.asarray(np.linalg.cholesky(correlation + 1e-6 * np.eye(len(correlation))), float)


@compiled
def _interpolate(at: Floats, given: Floats, values: Floats) -> Floats:
    """Interpolate linearly and row by row, holding the ends."""
    result = np.empty(at.shape)
    for row in range(len(at)):
        for column in range(at.shape[1]):
            x, right = at[row, column], 1
            for knot in range(1, given.shape[1] - 1):
                right += given[row, knot] < x
            low, high = given[row, right - 1], given[row, right]
            part = 1.0 if x >= high else 0.0 if x <= low else (x - low) / (high - low)
            result[row, column] = (1 - part) * values[row, right - 1] + part * values[row, right]
    return result


@cache
def _deviates() -> Floats:
    """Four sets of normal deviates by tail and draw, each row with evenly spread quantiles."""
    evenly = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
    return np.random.default_rng(0).permuted(np.tile(evenly, (4, MOST_TAILS, 1)), axis=2)
