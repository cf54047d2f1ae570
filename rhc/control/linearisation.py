"""The lines' utilisations near one dispatch, as rows of a programme."""

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.control.feasible_steps import FeasibleSteps
from rhc.control.protocol import Problem
from rhc.control.sigma_slopes import SeparateSlopes, SharedSlope, shares_a_slope
from rhc.risk.model import Assessment


def first_look(problem: Problem, dispatch: Floats) -> Assessment:
    """An estimate if an earlier search left what that takes, and otherwise the exact risk."""
    if "unit_variance" in problem.memory:
        return problem.risk.estimate(dispatch, problem.memory["unit_variance"])
    return problem.assess(dispatch)


class Linearisation:
    """Two rows a line, one for each sign of its angle: utilisation ≈ values + slopes @ step.

    Every row has the exact slope of its mean. That of σ is dear, so it is learnt once a row binds.
    """

    def __init__(self, steps: FeasibleSteps, lines: Ints, assessment: Assessment) -> None:
        self._steps, self._lines, problem = steps, lines, steps.problem
        self._limit = assessment.model.limit[lines]
        self._shared = shares_a_slope(problem, assessment)
        self._sigma = (
            SharedSlope(problem, lines)
            if self._shared
            else SeparateSlopes(problem, lines, assessment)
        )
        if not self._shared:
            # A step on an estimate needs a slope that is kept between horizons.
            problem.memory.pop("unit_variance", None)
        self._slopes: Floats | None = None
        self._linearise(assessment)

    @property
    def slopes(self) -> Floats:
        if self._slopes is None:
            steps, assessment = self._steps, self.assessment
            of_mean = steps.slopes(assessment.mean_jacobian[self._lines]) / self._limit[:, None]
            both_signs, (lines, gradients) = np.array((of_mean, -of_mean)), self._sigma.known()
            if gradients.size:
                both_signs[:, lines] += steps.slopes(assessment.through_stiffness(gradients))
            self._slopes = both_signs.reshape(len(self.values), len(steps.free))
        return self._slopes

    def move_to(self, assessment: Assessment) -> None:
        """Linearise about another dispatch."""
        if assessment is not self.assessment:
            self._linearise(assessment)

    def learn(self, multipliers: Floats) -> bool:
        """Give σ's slope to the rows that bind. Returns whether any lacked it."""
        assessment = self.assessment
        if assessment.estimated or not (multipliers.any() and assessment.spread.any()):
            return False
        if learnt := self._sigma.learn(assessment, self._by_line(multipliers)):
            self._slopes = None
        return learnt

    def curvature(self, multipliers: Floats) -> Floats:
        """The positive part of the Lagrangian's Hessian, over balanced steps."""
        assessment, steps = self.assessment, self._steps
        on_means = np.zeros(len(assessment.mean))
        on_means[self._lines] = np.subtract(*multipliers.reshape(2, -1)) / self._limit
        on_stiffness = self._sigma.weighted(self._by_line(multipliers))
        hessian = steps.slopes(steps.slopes(assessment.curvature(on_means, on_stiffness)).T)
        rates, directions = np.linalg.eigh(hessian)
        positive: Floats = (directions * np.maximum(rates, 0.0)) @ directions.T
        return positive

    def by_line_id(self, multipliers: Floats) -> dict[str, float]:
        """The multipliers that are not negligible, for each radian of a line's limit."""
        weights, ids = self._by_line(multipliers), self.assessment.model.network.line_ids
        return {
            ids[self._lines[line]]: float(weights[line] / self._limit[line])
            for line in np.flatnonzero(weights > 1e-4 * weights.sum())
        }

    def _linearise(self, assessment: Assessment) -> None:
        self.assessment = assessment
        mean = assessment.mean[self._lines] / self._limit
        spread = assessment.spread[self._lines] / self._limit
        self.values: Floats = np.concatenate((spread + mean, spread - mean))
        self._slopes = None
        if self._shared:
            self._steps.problem.memory["unit_variance"] = assessment.unit_variance

    def _by_line(self, multipliers: Floats) -> Floats:
        weights: Floats = multipliers.reshape(2, -1).sum(axis=0)
        return weights
