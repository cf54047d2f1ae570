"""An island's imbalance, cut into bands within which the units' response is linear.

The imbalance is the noise's part N plus the forecast's error E. Given the error's scale both are
normal, so each band and scale gives them a mean and a covariance in closed form. A line's angle is
then a mixture of normal distributions, one for each.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from rhc.arrays import Floats, Ints, read_only
from rhc.risk.forecast_errors import ScaleMixture

SIGNS = np.array([[1.0], [-1.0]])
"""That of the imbalance by side, and that of an angle by tail."""

# Near the bound, each band is about e^_FALL times rarer than the last.
_FALL, _LEAST_SCORE, _BANDS_BEYOND = 1.2, 2.5, 3
# As a share of the chance that is promised.
_NEGLIGIBLE = 1e-3
_NO_MW = 1e-9


class Bands(NamedTuple):
    """Read-only arrays with an entry for each band at each scale. MW are positive in a deficit."""

    chance: Floats
    side: Ints
    edge: Ints
    """The band's inner edge, among those of both sides. The next one is its outer edge."""
    place: Floats
    """How far its mean lies from the one to the other, as a share of ``width``."""
    width: Floats
    noise: Floats
    """The mean of N, as ``error`` is that of E."""
    error: Floats
    noise_variance: Floats
    error_variance: Floats
    covariance: Floats
    scale: Floats
    """The square of the error's scale."""


class Imbalance:
    """That of one horizon. Arrays have a row for a deficit, and one for a surplus."""

    def __init__(
        self, noise: Floats, error: Floats, shapes: Sequence[ScaleMixture], chance: float
    ) -> None:
        """For these variances by side of N and of E at unit scale, resolved down to ``chance``."""
        score = max(-ndtri(chance), _LEAST_SCORE)
        self.rare = inner = math.ceil(score**2 / _FALL)
        """The first edge that is passed with less than that chance."""
        # Normal distributions sum to the truth best in the middle of a band.
        scores = score / (inner - 1 / 2) * np.arange(inner + _BANDS_BEYOND + 1)
        deviation, weight = np.swapaxes(shapes, 0, 1)
        of_error = error[:, None] * deviation**2
        sigma = np.sqrt(noise[:, None] + of_error + _NO_MW**2)
        wanted = np.append(scores, -ndtri(chance))
        sizes = [
            ScaleMixture(*each).from_normal(wanted) for each in zip(sigma, weight, strict=True)
        ]
        self.edges: Floats = np.array(sizes)[:, :-1]
        """The sizes in MW at which the bands meet. The last band has no end."""
        self.quantile: Floats = np.array(sizes)[:, -1]
        """The size in MW that is passed with just that chance."""

        # By side, scale and edge, the moments of a standard normal deviate beyond that edge.
        score = self.edges[:, None] / sigma[:, :, None]
        beyond, density = ndtr(-score), np.exp(-(score**2) / 2) / math.sqrt(math.tau)
        likelihood = weight[:, :, None] * density / sigma[:, :, None] + 1e-300
        of_edges = np.einsum("sk,skm->sm", of_error / sigma**2, likelihood) / likelihood.sum(axis=1)
        self.errors: Floats = SIGNS * self.edges * of_edges
        """The mean of E at each edge."""
        counts = weight[:, :, None] * beyond > _NEGLIGIBLE * chance
        counts[:, :, -1] = False
        moments = np.array([beyond, density, beyond + score * density]) * counts
        side, scale, edge = kept = np.nonzero(counts)
        within, first, second = moments[:, *kept] - moments[:, side, scale, edge + 1]
        sigma, noise, of_error = sigma[side, scale], noise[side], of_error[side, scale]
        mean = sigma * first / within
        variance = np.maximum(sigma**2 * second / within - mean**2, 0.0)

        by_noise, by_error, sign = noise / sigma**2, of_error / sigma**2, SIGNS[side, 0]
        inner_edge, width = self.edges[side, edge], np.diff(self.edges)[side, edge]
        swapped = noise * by_error  # N and E can still offset each other
        bands = Bands(
            chance=weight[side, scale] * within,
            side=side,
            edge=side * len(scores) + edge,
            place=(mean - inner_edge) / width,
            width=sign * width,
            noise=sign * by_noise * mean,
            error=sign * by_error * mean,
            noise_variance=by_noise**2 * variance + swapped,
            error_variance=by_error**2 * variance + swapped,
            covariance=by_noise * by_error * variance - swapped,
            scale=deviation[side, scale] ** 2,
        )
        self.bands = Bands(*(read_only(each, each.dtype) for each in bands))
