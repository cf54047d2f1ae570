"""The few lines that can hold a horizon's largest angle, and how they move together."""

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.risk.distribution import Distribution
from rhc.risk.imbalance import SIGNS
from rhc.risk.quadrature import FAST
from rhc.risk.variance import GovernedMoments, Moments

MOST_TAILS = 16
# In deviations. A tail can hold the peak if its far reach passes the highest sure reach.
_FAR_REACH, _SURE_REACH = 5.0, 1.0
# Both measured on the plant. The rate is in 1/s, for a line whose variance is all in swings.
_BRIEF_SECONDS, _SWING_RATE = 1.0, 0.66
# White noise is so rough that only Rice's rate binds.
_WHITE = 1e30


class LineTails:
    """The tails that can hold the peak, each a mix of its two sides. Arrays have a row a tail."""

    def __init__(self, distribution: Distribution, noise: Moments | None, offset: Floats) -> None:
        self._distribution, tails = distribution, distribution.tails
        weight, error = distribution.weight.sum(axis=1), distribution.error
        of_noise = (distribution.weight * distribution.moments[:, 0]).sum(axis=1) / weight
        of_noise = distribution.compliance * of_noise
        of_errors = error.variance + distribution.overshoot
        sigma = np.sqrt(of_noise + of_errors)
        count = len(distribution.island.network.lines)
        highest = SIGNS * tails.mode + np.maximum(SIGNS * offset, 0.0) + _FAR_REACH * sigma
        highest = highest[:, :count]
        floor = (SIGNS * tails.mode + _SURE_REACH * sigma)[:, :count].max()
        order = np.argsort(-highest, axis=None, kind="stable")[:MOST_TAILS]
        tail, lines = np.divmod(order[highest.ravel()[order] >= floor], count)
        signs = SIGNS[tail]

        self.lines: Ints = lines
        self.signs: Floats = signs[:, 0]
        self.mode, self.offset = signs * tails.mode[lines, None], signs * offset[lines, None]
        self.reach = sigma.max(axis=0)[lines, None] + abs(self.offset) / _FAR_REACH + 1e-9
        """The scale of the angles that the tail may reach."""
        self.seconds = distribution.island.balancing.seconds * weight[tail, lines, None]
        """The time that is spent on the sides which lead to the tail."""
        self.noise = np.sqrt(np.maximum(of_noise[tail, lines, None], 1e-24))
        """The noise's σ, as ``error_scale`` is the forecast's."""
        self.error = signs * np.subtract(*np.hsplit(error.angles[lines], 2))
        """Each of the errors' angle less that of its opposite."""
        self.error_scale = np.sqrt(of_errors[tail, lines, None])
        self.easing_scale = np.sqrt(of_errors[1 - tail, lines, None])
        """The scale of an error that unloads the line, which comes from the other side."""
        speed = np.zeros(len(offset)) if noise is None else np.maximum(noise.speed_variance, 0.0)
        self.speed = np.sqrt(speed[lines, None]) / self.noise
        """σ′ / σ in rad/s."""
        self.roughness = np.broadcast_to(self._roughness(noise), self.speed.shape)
        """α in 1/s: passes that are far enough apart to count come at the rate α u φ(u)."""

    def error_correlation(self) -> Floats:
        """The correlation between the tails of the forecast's error."""
        return _correlation(self.error @ self.error.T)

    def peak_correlation(self, level: float) -> Floats:
        """The correlation between the tails' peaks, near this level in deviations.

        They share the horizon's mean, and a high power of the angles' correlation. The power is
        even for swings, which visit both tails within a period.
        """
        island = self._distribution.island
        of_angles, order = self._angle_correlation(), 2 * max(round(level**2 / 4), 1)
        order += self._distribution.slow_noise > 0.5
        periods = island.balancing.seconds / (island.noise.seconds or 1e-3)
        # The variance of the horizon's mean, over that of Gumbel's law.
        of_mean = min(2 / (periods + 2) * (1 + level**2) / (np.pi**2 / 6), 1.0)
        correlation: Floats = of_mean * of_angles + (1 - of_mean) * of_angles**order
        return correlation

    def _roughness(self, noise: Moments | None) -> Floats | float:
        """The noise's own rate, less the passes too brief to show, plus that of the swings."""
        if (seconds := self._distribution.island.noise.seconds) is None:
            return _WHITE
        own_fast = 1 / (1 + FAST * seconds)
        swings: Floats | float = (1 - self._distribution.slow_noise) * (1 - own_fast)
        if isinstance(noise, GovernedMoments):
            swings = np.maximum(noise.fast_variance[self.lines, None] / self.noise**2 - own_fast, 0)
        return float(np.exp(-np.sqrt(_BRIEF_SECONDS / seconds)) / seconds) + _SWING_RATE * swings

    def _angle_correlation(self) -> Floats:
        """Slow noise acts as power does at rest, and fast noise gives a covariance like L⁺."""
        distribution, count = self._distribution, len(self.lines)
        if count == 1:
            return np.ones((1, 1))
        network, slow = distribution.island.network, distribution.slow_noise
        chosen = np.zeros((len(network.lines), count))
        chosen[self.lines, np.arange(count)] = self.signs
        pulls = network.edges.outflow(network.to_edges(chosen), network.size)
        factor, shares = distribution.response.laplacian(distribution.shares.mean(axis=0))
        angles = network.angles_under(pulls, factor)
        by_node = angles - shares @ angles
        by_bus = network.reduction.share.T @ by_node if network.is_reduced else by_node
        by_bus = distribution.island.noise.acting_on(by_bus)
        return slow * _correlation(by_bus.T @ by_bus) + (1 - slow) * _correlation(pulls.T @ angles)


def _correlation(covariance: Floats) -> Floats:
    scale = np.sqrt(np.maximum(covariance.diagonal(), 1e-150))
    correlation: Floats = np.clip(covariance / np.outer(scale, scale), -1.0, 1.0)
    np.fill_diagonal(correlation, 1.0)
    return correlation
