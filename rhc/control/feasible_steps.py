"""The directions in which a dispatch can move."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rhc.arrays import Floats, Ints, read_only
from rhc.control.protocol import LosslessProblem
from rhc.optimise.programmes import Polytope
from rhc.optimise.rows import LazyRows
from rhc.risk.lossless import LosslessAssessment
from rhc.risk.worst_outages import LEAST_SHIFT


@dataclass(frozen=True, eq=False)
class FeasibleSteps:
    """The generators that can move. A step lists them alone, in units of ``scale`` MW."""

    problem: LosslessProblem
    free: Ints
    scale: float
    """The diameter of the feasible dispatches, so that no step is longer than 1."""

    @classmethod
    def of(cls, problem: LosslessProblem) -> "FeasibleSteps":
        slack = min(problem.demand - problem.lower.sum(), problem.upper.sum() - problem.demand)
        span = np.minimum(problem.upper - problem.lower, slack)
        free = np.flatnonzero(span > 1e-9 * max(abs(problem.demand), 1e-3))
        return cls(problem, free, float(np.linalg.norm(span[free])))

    @property
    def has_choice(self) -> bool:
        return len(self.free) > 1

    def polytope(self, dispatch: Floats, rows: LazyRows, limits: Floats) -> Polytope:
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

    def change(self, step: Floats) -> Floats:
        """The MW by generator of a step's balanced part: the transpose of :meth:`slopes`."""
        change = np.zeros(len(self.problem.lower))
        change[self.free] = self.scale * (step - step.sum() / len(step))
        return change

    def after(self, dispatch: Floats, step: Floats) -> Floats:
        """Where a step leads, cleared of the solver's rounding."""
        moved = dispatch.copy()
        moved[self.free] += self.scale * step
        return self.problem.nearest(moved)

    def generic_change(self) -> Floats:
        """A balanced redispatch of about one MW a unit, in no special direction."""
        return self.change(_generic(len(self.free)) / self.scale)

    def probe(self, assessment: LosslessAssessment) -> Floats:
        """The MW that :meth:`generic_change` adds to each line's flow."""
        turn = assessment.sensitivity.mean_along(self.generic_change())
        return assessment.equilibrium.flow_slope * turn

    def influenced_lines(self, assessment: LosslessAssessment) -> Ints:
        """The lines whose flow some step changes. A spur to a load is not one."""
        return np.flatnonzero(abs(self.probe(assessment)) > LEAST_SHIFT)


@lru_cache(maxsize=16)
def _generic(size: int) -> Floats:
    """A fixed direction that no symmetry of a grid will cancel."""
    return read_only(np.random.default_rng(0).normal(size=size))
