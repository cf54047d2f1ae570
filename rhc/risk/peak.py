"""The largest angle that any line of an island reaches in a horizon.

The noise on one line passes u of its deviations at the rate ν, so its peak is below u with the
chance Φ(u) exp(−horizon · ν). That rate is the lesser of Rice's and that of the noise itself:

    ν = φ(u) · min(σ′ / (σ √(2π)), u / τ)

The few lines that can hold the peak are then drawn together, with fixed deviates: their noise's
peaks as correlated as the lines are, and the forecast's error once for the whole horizon.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import log_ndtr, ndtri

from rhc.arrays import Floats, Ints
from rhc.risk.distribution import Distribution
from rhc.risk.tails import RIGHT_ANGLE, deviations

_DRAWS, _MOST_RIVALS = 512, 16
# A tail can hold the peak if its first reach passes the highest of all the second ones.
_FAR_REACH, _SURE_REACH = 5.0, 1.0
_LEVELS = np.linspace(-4.0, 8.0, 49)
_REACHES = np.sinh(np.linspace(-2.5, 4.0, 27))


@dataclass(frozen=True, eq=False)
class Peak:
    draws: Floats
    """Equally likely values of the peak, in radians."""
    chance_beyond_90: float


def forecast_peak(distribution: Distribution, speed_ratio: Floats, offset: Floats) -> Peak:
    """For angles with this σ′/σ, which start the horizon ``offset`` from their means."""
    rivals = _Rivals(distribution, offset)
    balancing, count = distribution.model.balancing, len(rivals.lines)
    sizes = rivals.mode[:, None] + rivals.reach[:, None] * _REACHES
    tails, right = distribution.tails, np.full((count, 1), RIGHT_ANGLE)
    ends = np.hstack((sizes, right - 1e-3, right))
    mapped = deviations(tails, rivals.lines, rivals.signs, ends)
    linear, at_90 = mapped[:, :-2], mapped[:, -1]

    def crossings(level: Floats, slope: Floats) -> Floats:
        """The expected number in a horizon, with a row a rival."""
        rate = speed_ratio[rivals.lines, None] * slope / np.sqrt(2 * np.pi)
        held = np.maximum(level, 0.0)
        if (tau := distribution.model.noise.seconds) is not None:
            held = np.maximum(level, 1.0)
            rate = np.minimum(rate, held / tau)
        density = np.exp(-(held**2) / 2) / np.sqrt(2 * np.pi)
        number: Floats = balancing.seconds * rivals.weight[:, None] * rate * density
        return number

    slopes = np.diff(linear) / np.diff(sizes)
    slope = _rows_interp(
        rivals.noise[:, None] * _LEVELS, linear[:, :-1] + np.diff(linear) / 2, slopes
    )
    below = np.exp(log_ndtr(_LEVELS) - crossings(np.tile(_LEVELS, (count, 1)), slope))
    scores, levels = ndtri(np.clip(below, 1e-12, 1 - 1e-12)), np.tile(_LEVELS, (count, 1))
    typical = _rows_interp(np.zeros((count, 1)), scores, levels)

    together = rivals.peak_correlation(float(typical.mean()))
    for_noise, for_error, for_drift, for_start = _deviates()[:, :count]
    peak = rivals.noise[:, None] * _rows_interp(_root(together) @ for_noise, scores, levels)
    error = np.zeros((count, 1))
    start = rivals.offset[:, None] + rivals.noise[:, None] * for_start
    if rivals.error.any():
        errors, root = balancing.errors, _root(_correlation(rivals.error @ rivals.error.T))
        scale = np.linalg.norm(rivals.error, axis=1, keepdims=True)
        error = np.sqrt(1 - errors.drift) * scale * errors.from_normal(root @ for_error)
        drift = np.sqrt(3 * errors.drift) * scale * errors.from_normal(root @ for_drift)
        # A ramp hides beneath the noise's own peak until it is about as large.
        hidden = rivals.noise[:, None] * np.maximum(typical, 0.0)
        ramp = np.hypot(drift, hidden) - hidden
        error, start = error + ramp, start - drift - ramp
    draws = _rows_interp(error + np.maximum(peak, start), linear, sizes).max(axis=0)

    level = (at_90[:, None] - error) / rivals.noise[:, None]
    passes = crossings(level, np.diff(mapped[:, -2:]) / 1e-3) - log_ndtr(level)
    # Lines that pass together count once.
    alone = 1 / np.maximum(np.maximum(together, 0.0) ** 2 @ np.ones(count), 1.0)
    return Peak(np.maximum(draws, 0.0), float(-np.expm1(-alone @ passes).mean()))


class _Rivals:
    """The tails of lines that can hold the peak, each reduced to the mix of its two sides."""

    def __init__(self, distribution: Distribution, offset: Floats) -> None:
        self._distribution, tails = distribution, distribution.tails
        both = np.array([[1.0], [-1.0]])
        mix = tails.weight / tails.weight.sum(axis=1, keepdims=True)
        sigma = np.sqrt((mix * tails.sigma**2).sum(axis=1))
        highest = both * tails.mode + np.maximum(both * offset, 0.0) + _FAR_REACH * sigma
        floor = (both * tails.mode + _SURE_REACH * sigma).max()
        order = np.argsort(-highest, axis=None, kind="stable")[:_MOST_RIVALS]
        tail, lines = np.divmod(order[highest.ravel()[order] >= floor], len(offset))

        self.lines: Ints = lines
        self.signs: Floats = both[tail, 0]
        self.mode, self.offset = self.signs * tails.mode[lines], self.signs * offset[lines]
        self.reach = sigma[tail, lines] + abs(self.offset) / _FAR_REACH + 1e-9
        self.weight = tails.weight[tail, :, lines].sum(axis=1)
        mix = mix[tail, :, lines].T
        of_noise = tails.sigma[:, lines] ** 2 * (1 - tails.heavy[:, lines] ** 2)
        self.noise = np.sqrt(np.maximum((mix * of_noise).sum(axis=0), 1e-24))
        """The noise's σ, as ``error`` is a factor of the forecast's."""
        factor = distribution.error_factor[:, lines]
        self.error = self.signs[:, None] * (mix[:, :, None] * factor).sum(axis=0)

    def peak_correlation(self, level: float) -> Floats:
        """A peak near this level is partly the horizon's mean, and partly of the order level²."""
        model = self._distribution.model
        of_angles, order = self._angle_correlation(), max(round(level**2), 2)
        periods = model.balancing.seconds / (model.noise.seconds or 1e-3)
        # The variance of the horizon's mean, over that of Gumbel's law.
        of_mean = min(2 / (periods + 2) * (1 + level**2) / (np.pi**2 / 6), 1.0)
        correlation: Floats = of_mean * of_angles + (1 - of_mean) * of_angles**order
        return correlation

    def _angle_correlation(self) -> Floats:
        """Slow noise acts as power does at rest, and fast noise gives a covariance like L⁺."""
        distribution, count = self._distribution, len(self.lines)
        network, slow = distribution.model.network, distribution.slow_noise
        chosen = np.zeros((len(network.lines), count))
        chosen[self.lines, np.arange(count)] = self.signs
        pulls = network.edges.outflow(network.to_edges(chosen), network.size)
        angles = network.angles_under(pulls, distribution.equilibrium.factor)
        by_node = angles - distribution.shares.mean(axis=0) @ angles
        by_bus = network.reduction.share.T @ by_node if network.is_reduced else by_node
        by_bus = distribution.model.noise.amplitude[:, None] * by_bus
        return slow * _correlation(by_bus.T @ by_bus) + (1 - slow) * _correlation(pulls.T @ angles)


def _correlation(covariance: Floats) -> Floats:
    scale = np.sqrt(np.maximum(covariance.diagonal(), 1e-150))
    correlation: Floats = np.clip(covariance / np.outer(scale, scale), -1.0, 1.0)
    np.fill_diagonal(correlation, 1.0)
    return correlation


def _root(correlation: Floats) -> Floats:
    return np.asarray(np.linalg.cholesky(correlation + 1e-6 * np.eye(len(correlation))), float)


def _rows_interp(at: Floats, given: Floats, values: Floats) -> Floats:
    return np.array([np.interp(*row) for row in zip(at, given, values, strict=True)])


@cache
def _deviates() -> Floats:
    """Four sets of normal deviates by rival and draw, each row with evenly spread quantiles."""
    evenly = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
    return np.random.default_rng(0).permuted(np.tile(evenly, (4, _MOST_RIVALS, 1)), axis=2)
