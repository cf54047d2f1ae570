"""The two ways to bound a line's angle: the paper's abs(μ) + r σ, and a chance constraint.

Arrays are by line, and angles are in radians.
"""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, ClassVar, Protocol

import numpy as np
from scipy.special import ndtr

from rhc.arrays import Floats

if TYPE_CHECKING:  # numba is slow to import
    from rhc.risk.distribution import Distribution

LEAST_CHANCE = 1e-20
"""The tails are resolved no further."""


class AngleBound(Protocol):
    """How far beyond its mean angle each line is allowed for."""

    from_sigma_alone: ClassVar[bool]
    """Whether μ and σ fix the bound, which is then smooth and has an exact gradient."""

    @property
    def chance(self) -> float:
        """The share of the time for which a line is meant to be beyond its bound."""
        ...

    def spread(
        self, mean: Floats, sigma: Floats, distribution: Callable[[], "Distribution"]
    ) -> Floats:
        """How far each bound lies beyond abs(μ). The ``distribution`` is dear, so it is a call."""
        ...

    def deviations(self, spread: Floats, sigma: Floats) -> Floats:
        """That spread in units of σ."""
        ...

    def promise(
        self, distribution: "Distribution", offset: Floats, bound: Floats, limit: Floats
    ) -> tuple[Floats, Floats]:
        """The bound to report and its risk, if the angles start ``offset`` from their means."""
        ...


@dataclass(frozen=True)
class PaperBound:
    """abs(μ) + r σ, whose risk is whatever the angle's distribution gives it."""

    r: float
    from_sigma_alone: ClassVar[bool] = True

    @property
    def chance(self) -> float:
        return max(float(ndtr(-self.r)), LEAST_CHANCE)

    def spread(
        self, mean: Floats, sigma: Floats, distribution: Callable[[], "Distribution"]
    ) -> Floats:
        return self.r * sigma

    def deviations(self, spread: Floats, sigma: Floats) -> Floats:
        return np.full(len(sigma), self.r)

    def promise(
        self, distribution: "Distribution", offset: Floats, bound: Floats, limit: Floats
    ) -> tuple[Floats, Floats]:
        return bound, distribution.risk(bound, offset)


@dataclass(frozen=True)
class ChanceConstraint:
    """The bound b for which P(abs(δ) > b) = ε, at any one moment."""

    chance: float
    """ε."""
    from_sigma_alone: ClassVar[bool] = False

    def spread(
        self, mean: Floats, sigma: Floats, distribution: Callable[[], "Distribution"]
    ) -> Floats:
        return np.maximum(distribution().bound(self.chance) - abs(mean), 0.0)

    def deviations(self, spread: Floats, sigma: Floats) -> Floats:
        """A line with no σ takes the normal quantile."""
        deviations = np.full(len(sigma), abs(NormalDist().inv_cdf(self.chance)))
        np.divide(spread, sigma, out=deviations, where=sigma > 0)
        return deviations

    def promise(
        self, distribution: "Distribution", offset: Floats, bound: Floats, limit: Floats
    ) -> tuple[Floats, Floats]:
        """No dispatch can change the offset, so it takes no bound past its line's limit."""
        if offset.any():
            opening = distribution.opening_bound(self.chance, offset, bound)
            bound = np.maximum(bound, np.minimum(opening, limit))
        return bound, np.full(len(bound), self.chance)
