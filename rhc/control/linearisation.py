"""The limits' utilisations near one dispatch, as rows of a programme."""

from collections import defaultdict
from functools import partial

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.control.feasible_steps import FeasibleSteps
from rhc.control.limits.rows import LimitRows
from rhc.control.limits_in_view import LimitsInView
from rhc.control.protocol import LosslessProblem
from rhc.control.sigma_slopes import (
    DeviationSlopes,
    SeparateSlopes,
    SharedSlope,
    leverage,
    shares_a_slope,
)
from rhc.optimise.rows import LazyRows
from rhc.powerflow.outages import blocks
from rhc.risk.lossless import LosslessAssessment

_FEW_ROWS = 100
_SAME_CURVATURE = 0.05
# Below this, σ's slope is lost among the corners of a rough bound.
_ROUGH_LEVERAGE = 0.02


def first_look(problem: LosslessProblem, dispatch: Floats) -> LosslessAssessment:
    """A dispatch's risk: with σ estimated from an earlier search's memory, or else exact."""
    if "unit_variance" in problem.memory:
        return problem.risk.estimate(dispatch, problem.memory["unit_variance"])
    return problem.assess(dispatch)


class Linearisation:
    """The rows in view near a dispatch: utilisation ≈ values + slopes @ step.

    Every row has the exact slope of its mean. That of σ is dear, so it is learnt once a row binds.
    """

    def __init__(
        self, steps: FeasibleSteps, limits: LimitsInView, assessment: LosslessAssessment
    ) -> None:
        self._steps, self.limits, problem = steps, limits, steps.problem
        self._shared = shares_a_slope(problem, assessment)
        self._sigma = SharedSlope(problem) if self._shared else SeparateSlopes(problem, assessment)
        if not self._shared:
            # A step on an estimate needs a slope that is kept between horizons.
            problem.memory.pop("unit_variance", None)
        self.is_small = assessment.sensitivity.is_small
        """Whether dense matrices are cheap. If not, a programme has only a diagonal Hessian."""
        self._count = len(assessment.model.network.lines)
        self._fitted = DeviationSlopes(self._count, len(steps.free))
        self.likely: Ints = np.empty(0, np.intp)
        """The rows that have bound so far."""
        self._slopes: LazyRows | None = None
        self._curvature: tuple[Floats, Floats] = np.zeros(1), np.zeros(1)
        """The last Hessian that was decomposed, and its positive part."""
        self._linearise(assessment)

    @property
    def values(self) -> Floats:
        """Each row's utilisation."""
        return self.limits.rows.values

    @property
    def slopes(self) -> LazyRows:
        if self._slopes is not None:
            return self._slopes
        place, gradients = self._sigma.known(self._count)
        of_spread = np.zeros((len(gradients) + 1, len(self._steps.free)))
        if gradients.size:
            by_dispatch = self.assessment.sensitivity.through_stiffness(gradients)
            of_spread[:-1] = self._steps.slopes(by_dispatch)
        known = self.limits.rows, place, of_spread
        # These refer back to this object. Kept here, they would hold its assessment in memory.
        rows = LazyRows(partial(self._take, *known), partial(self._times, *known))
        if self.is_small:
            rows = self._slopes = LazyRows.of(rows.take(np.arange(len(self.values))))
        return rows

    @property
    def is_fitted(self) -> bool:
        """Whether some of the slopes are only fitted to the steps so far."""
        return self._fitted.by_step.size > 0

    @property
    def is_rough(self) -> bool:
        """Whether this is a large grid's chance constraint: dear to assess, and full of corners."""
        return not self.is_small and not self.assessment.model.bound.from_sigma_alone

    def move_to(self, assessment: LosslessAssessment) -> None:
        """Linearise about another dispatch."""
        if assessment is not self.assessment:
            step = self._steps.step(self.assessment.dispatch, assessment.dispatch)
            self._fitted.update(self.assessment, assessment, step)
            self._linearise(assessment)

    def foresee(self, step: Floats, level: float) -> bool:
        """Add the rows that a step would take beyond ``level``. Returns whether any is new."""
        if added := self.limits.foresee(step, level):
            self._slopes = None
        return added

    def expect(self, multipliers: Floats) -> None:
        """Have later programmes start with the rows that bound this one."""
        if len(self.values) > _FEW_ROWS:
            self.likely = np.union1d(self.likely, np.flatnonzero(multipliers))

    def learn(self, multipliers: Floats) -> bool:
        """Give σ's slope to the rows that bind. Returns whether any lacked it."""
        assessment = self.assessment
        self.expect(multipliers)
        if assessment.estimated or not (multipliers.any() and assessment.spread.any()):
            return False
        weights = self._on_lines(multipliers)[1]
        if self.is_rough and leverage(assessment, np.flatnonzero(weights)) < _ROUGH_LEVERAGE:
            return False
        if learnt := self._sigma.learn(assessment, weights):
            self._slopes = None
        return learnt

    def curvature(self, multipliers: Floats) -> Floats:
        """The positive part of the Lagrangian's Hessian, over balanced steps."""
        steps, sensitivity = self._steps, self.assessment.sensitivity
        on_means = self._on_lines(self.limits.padded(multipliers) * self.limits.rows.curved)[0]
        on_stiffness = self._sigma.weighted(self._on_lines(multipliers)[1])
        hessian = steps.slopes(steps.slopes(sensitivity.curvature(on_means, on_stiffness)).T)
        # The positive parts of two matrices are no further apart than they are.
        known, positive = self._curvature
        if not np.linalg.norm(hessian - known) < _SAME_CURVATURE * np.linalg.norm(positive):
            rates, directions = np.linalg.eigh(hessian)
            positive = (directions * np.maximum(rates, 0.0)) @ directions.T
            self._curvature = hessian, positive
        return positive

    def congestion(self, multipliers: Floats) -> Floats:
        """The congestion part of each bus's LMP, which adds to the programme's price of energy.

        A MWh of demand at a bus costs less by what it takes off the rows' weighted sum. The price
        of energy is that of the mean generator that can move, so its part is counted from there.
        """
        problem, direct = self._steps.problem, self.limits.rows.on_dispatch
        on_means, on_spread = self._on_lines(multipliers)
        by_bus = self.assessment.sensitivity.by_bus(on_means, self._sigma.weighted(on_spread))
        by_generator = by_bus[problem.risk.generator_bus]
        if direct is not None:
            by_generator += self.limits.padded(multipliers) @ direct
        congestion: Floats = by_generator[self._steps.free].mean() - by_bus
        return congestion

    def shadow_prices(self, multipliers: Floats) -> dict[str, float]:
        """The multipliers that are not negligible, per MW and by name. Lines come in file order."""
        rows, prices = self.limits.rows, defaultdict[str, float](float)
        for row in np.flatnonzero(multipliers > 1e-4 * multipliers.sum()):
            prices[rows.names[row]] += float(multipliers[row] / rows.mw[row])
        lines = [line for line in self.assessment.model.network.line_ids if line in prices]
        return {name: prices[name] for name in (*lines, *prices)}

    def _linearise(self, assessment: LosslessAssessment) -> None:
        self.assessment, self._slopes = assessment, None
        self._of_mean: dict[int, Floats] = {}
        self.limits.move_to(assessment)
        if self._shared and not assessment.estimated:
            self._steps.problem.memory["unit_variance"] = assessment.unit_variance

    def _take(self, rows: LimitRows, place: Ints, of_spread: Floats, chosen: Ints) -> Floats:
        slopes, fitted = np.zeros((len(chosen), len(self._steps.free))), self._fitted
        columns = rows.lines[chosen].T, rows.on_mean[chosen].T, rows.on_spread[chosen].T
        for lines, on_mean, on_spread in zip(*columns, strict=True):
            used = np.flatnonzero((on_mean != 0) | (on_spread != 0))
            mean, spread = self._mean_slopes(lines[used]), of_spread[place[lines[used]]]
            if fitted.by_step.size:
                spread += fitted.by_line[lines[used]] @ fitted.by_step
            slopes[used] += on_mean[used, None] * mean + on_spread[used, None] * spread
        if rows.on_dispatch is not None:
            slopes += self._steps.slopes(rows.on_dispatch[chosen].toarray())
        return slopes

    def _times(self, rows: LimitRows, place: Ints, of_spread: Floats, step: Floats) -> Floats:
        change, fitted = self._steps.change(step), self._fitted
        spread = (of_spread @ step)[place] + fitted.by_line @ (fitted.by_step @ step)
        through_spread: Floats = (rows.on_spread * spread[rows.lines]).sum(axis=1)
        return rows.along(self.assessment.sensitivity.mean_along(change), change) + through_spread

    def _mean_slopes(self, lines: Ints) -> Floats:
        steps, sensitivity = self._steps, self.assessment.sensitivity
        if self.is_small or not len(lines):
            return steps.slopes(sensitivity.mean_rows(lines))
        for missing in blocks(np.setdiff1d(lines, list(self._of_mean))):
            solved = steps.slopes(sensitivity.mean_rows(missing))
            self._of_mean.update(zip(missing.tolist(), solved, strict=True))
        return np.array([self._of_mean[line] for line in lines.tolist()])

    def _on_lines(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """The weights that the rows put on each line's mean, and on its spread."""
        rows, weights = self.limits.rows, self.limits.padded(multipliers)[:, None]
        on_means, on_spread = (
            np.bincount(rows.lines.ravel(), (weights * on).ravel(), self._count).astype(np.float64)
            for on in (rows.on_mean, rows.on_spread)
        )
        return on_means, on_spread
