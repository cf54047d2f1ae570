"""How far the true load and weather may be from their forecast, at a moment of a horizon."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from rhc.arrays import Floats, ReadOnlyArrays, read_only

SIZE_EDGES = np.geomspace(0.05, 400.0, 95)
"""The edges between the bins of a histogram of abs(error) over its scale."""

# Normal distributions a factor of two apart can sum to any tail that falls as a power.
_DEVIATIONS = 2.0 ** np.arange(-2, 9) / np.sqrt(2)
_IN_BIN = -np.diff(2 * ndtr(-SIZE_EDGES[:, None] / _DEVIATIONS), axis=0, prepend=1.0, append=0.0)
_FITTING_STEPS = 30
_SIZES = np.append(0.0, np.geomspace(0.05, 12.0, 24))


def student_sizes() -> Floats:
    """The histogram of Student's t with 4 degrees of freedom, scaled to unit variance."""
    beyond: Floats = 2 * stdtr(4, -np.sqrt(2) * SIZE_EDGES)
    return -np.diff(beyond, prepend=1.0, append=0.0)


class ScaleMixture(NamedTuple):
    """Normal distributions about zero, one of which is drawn."""

    deviation: Floats
    weight: Floats

    def from_normal(self, normal: Floats) -> Floats:
        """The values that are as rare as these standard normal deviates."""
        sizes = np.sort(np.outer(self.deviation, _SIZES), axis=None)
        scores = -ndtri(ndtr(-sizes[:, None] / self.deviation) @ self.weight)
        return np.copysign(np.interp(abs(normal), scores, sizes), normal)

    def power(self, chance: float) -> float:
        """The power of the size with which the tail falls near this chance, from 2 to 8."""
        near, far = self.from_normal(-ndtri(min(chance, 0.1) * np.array([2.0, 0.5])))
        return float(np.clip(np.log(4) / np.log(far / near + 1e-9), 2.0, 8.0))


@dataclass(frozen=True, eq=False, kw_only=True)
class ForecastErrors(ReadOnlyArrays):
    """The errors have the scale F Fᵀ, with F the rows of ``load`` above those of ``available``."""

    load: Floats
    """A row a bus, in MW."""
    available: Floats
    """A row a generator, in MW."""
    drift: float = 0.0
    """The share of the variance that is movement within a horizon, and not error in its mean."""
    sizes: Floats | None = None
    """The share of errors in each bin of ``SIZE_EDGES``, or None if they are Gaussian.

    It has a row for a deficit and one for a surplus, or one row for both.
    """

    @cached_property
    def shapes(self) -> tuple[ScaleMixture, ...]:
        """By side, errors of unit scale: the mixture that makes the histogram likeliest, by EM."""
        if self.sizes is None:
            return (ScaleMixture(*read_only(np.ones((2, 1)))),) * 2
        # It starts near Student's t, whose scale has this density.
        weight = np.tile(_DEVIATIONS**-4 * np.exp(-np.minimum(_DEVIATIONS**-2, 12.0)), (2, 1))
        for _ in range(_FITTING_STEPS):
            weight *= self.sizes / (weight @ _IN_BIN.T) @ _IN_BIN
        return tuple(ScaleMixture(read_only(_DEVIATIONS), each) for each in read_only(weight))

    @cached_property
    def shape(self) -> ScaleMixture:
        """The same for an error of either side."""
        deficit, surplus = self.shapes
        return ScaleMixture(deficit.deviation, read_only((deficit.weight + surplus.weight) / 2))
