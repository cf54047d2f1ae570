"""The directions in which a dispatch can move."""

from dataclasses import dataclass

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.control.protocol import Problem
from rhc.optimise.programmes import Polytope
from rhc.risk.model import Assessment

# A line is beyond help if no MW moved between generators shifts more than this onto it.
_LEAST_INFLUENCE = 1e-7


@dataclass(frozen=True, eq=False)
class FeasibleSteps:
    """The generators that can move. A step lists them alone, in units of ``scale`` MW."""

    problem: Problem
    free: Ints
    scale: float
    """The diameter of the feasible dispatches, so that no step is longer than 1."""

    @classmethod
    def of(cls, problem: Problem) -> "FeasibleSteps":
        slack = min(problem.demand - problem.lower.sum(), problem.upper.sum() - problem.demand)
        span = np.minimum(problem.upper - problem.lower, slack)
        free = np.flatnonzero(span > 1e-9 * max(abs(problem.demand), 1e-3))
        return cls(problem, free, float(np.linalg.norm(span[free])))

    @property
    def has_choice(self) -> bool:
        return len(self.free) > 1

    def polytope(self, dispatch: Floats, rows: Floats, limits: Floats) -> Polytope:
        """The steps from a feasible dispatch that keep it so, and keep rows @ step ≤ limits."""
        return Polytope(
            lower=self.step(dispatch, self.problem.lower),
            upper=self.step(dispatch, self.problem.upper),
            balance=np.ones(len(self.free)),
            rows=rows,
            limits=limits,
        )

    def step(self, start: Floats, end: Floats) -> Floats:
        return (end - start)[self.free] / self.scale

    def slopes(self, by_generator: Floats) -> Floats:
        """Turn derivatives by the dispatch into derivatives along balanced steps."""
        slopes = by_generator[..., self.free] * self.scale
        centred: Floats = slopes - slopes.sum(axis=-1, keepdims=True) / len(self.free)
        return centred

    def after(self, dispatch: Floats, step: Floats) -> Floats:
        """Where a step leads, cleared of the solver's rounding."""
        moved = dispatch.copy()
        moved[self.free] += self.scale * step
        return self.problem.nearest(moved)

    def influenced_lines(self, assessment: Assessment) -> Ints:
        """The lines whose flow some step changes. A spur to a load is not one."""
        shift = np.ptp(assessment.mean_jacobian[:, self.free], axis=1)
        return np.flatnonzero(shift * abs(assessment.model.network.weight) > _LEAST_INFLUENCE)
