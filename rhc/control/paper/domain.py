"""The domain P⁺ of supply vectors (section 2.2), and the projection onto it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rhc.arrays import Floats
from rhc.balance import spread


@dataclass(frozen=True, eq=False)
class Domain:
    """The feasible dispatches, in the paper's reduced coordinates.

    A *supply vector* holds the MW of every generator but the last, which covers the rest of the
    demand. The paper's domain is 0 ≤ p ≤ b₂ with b₁ ≤ A₁ p. Here the generators' lower bounds
    take the place of 0, and one more row keeps the last generator above its own.
    """

    lower: Floats
    """By generator, the last included, as is ``upper``."""
    upper: Floats
    demand: float

    @property
    def dimension(self) -> int:
        return len(self.lower) - 1

    @property
    def partial_sums(self) -> Floats:
        """A₁, which is lower triangular."""
        return np.tri(self.dimension)

    @property
    def least_sums(self) -> Floats:
        """b₁: what the first i generators have to supply when all the later ones are full."""
        return self.demand - np.cumsum(self.upper[:0:-1])[::-1]

    @property
    def greatest_supply(self) -> Floats:
        """b₂."""
        return self.upper[:-1]

    def inequalities(self) -> tuple[Floats, Floats]:
        """The whole domain as ``rows @ supply <= limits``."""
        identity = np.eye(self.dimension)
        rows = (-self.partial_sums, identity, -identity, np.ones(self.dimension))
        limits = (
            -self.least_sums,
            self.greatest_supply,
            -self.lower[:-1],
            [self.demand - self.lower[-1]],
        )
        return np.vstack(rows), np.concatenate(limits)

    @cached_property
    def diameter(self) -> float:
        """No two supply vectors are further apart than this, in MW."""
        slack = min(self.demand - self.lower.sum(), self.upper.sum() - self.demand)
        return float(np.linalg.norm(np.minimum(self.upper - self.lower, max(slack, 0.0))[:-1]))

    def project(self, supply: ArrayLike) -> Floats:
        """The nearest supply vector in the domain: the paper's operator P, in closed form.

        With p ≤ b₂, the last row of A₁ implies the others. So the domain is a box cut by two
        parallel planes, and the projection is clip(p + λ) for one number λ.
        """
        point, lower, upper = self.vector(supply), self.lower[:-1], self.upper[:-1]
        least, most = self.demand - self.upper[-1], self.demand - self.lower[-1]
        total = min(max(float(np.clip(point, lower, upper).sum()), least), most)
        return spread(point, np.ones_like(point), lower, upper, total)

    def dispatch(self, supply: ArrayLike) -> Floats:
        """Every generator's output."""
        point = self.vector(supply)
        return np.append(point, self.demand - point.sum())

    def reduce(self, by_generator: Floats) -> Floats:
        """Turn derivatives by the dispatch, in the last axis, into those by the supply vector."""
        return by_generator[..., :-1] - by_generator[..., -1:]

    def vector(self, values: ArrayLike) -> Floats:
        """A supply vector or a direction, checked."""
        vector = np.array(values, np.float64)
        if vector.shape != (self.dimension,) or not np.isfinite(vector).all():
            raise ValueError(
                f"got {vector.tolist()}; give {self.dimension} finite numbers, "
                "one for each generator but the last"
            )
        return vector
