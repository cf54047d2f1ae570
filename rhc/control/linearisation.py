"""The lines' utilisations near one dispatch, as rows of a programme."""

from dataclasses import dataclass

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.control.programmes import Polytope
from rhc.control.protocol import Problem
from rhc.risk.model import Assessment

# A line is beyond help if no MW moved between generators shifts more than this onto it.
_LEAST_INFLUENCE = 1e-7
# An adjoint solve costs the cube of the size. At this many nodes the binding lines share one.
_NODES_FOR_ONE_SOLVE = 700


@dataclass(frozen=True, eq=False)
class Freedom:
    """The generators that can move. A step lists them alone, in units of ``scale`` MW."""

    problem: Problem
    free: Ints
    scale: float
    """The diameter of the feasible dispatches, so that no step is longer than 1."""

    @classmethod
    def of(cls, problem: Problem) -> "Freedom":
        slack = min(problem.demand - problem.lower.sum(), problem.upper.sum() - problem.demand)
        reach = np.minimum(problem.upper - problem.lower, slack)
        free = np.flatnonzero(reach > 1e-9 * max(abs(problem.demand), 1e-3))
        return cls(problem, free, float(np.linalg.norm(reach[free])))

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
        centred: Floats = slopes - slopes.mean(axis=-1, keepdims=True)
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


class Linearisation:
    """Two rows a line, one for each sign of its angle: utilisation ≈ values + slopes @ step.

    Every row has the exact slope of its mean. The slope of σ takes an adjoint solve, so a line
    gets it only once it binds, and keeps it for as long as the stiffness hardly changes.
    """

    def __init__(self, freedom: Freedom, lines: Ints, assessment: Assessment) -> None:
        self._freedom, self._lines = freedom, lines
        self._limit = assessment.model.limit[lines]
        self._sigma_slopes: dict[int, Floats] = {}
        self._shared_slope: Floats | None = None
        self._stiffness = assessment.equilibrium.stiffness
        self.move_to(assessment)

    def move_to(self, assessment: Assessment) -> None:
        """Linearise about another dispatch."""
        self.assessment = assessment
        drift = abs(assessment.equilibrium.stiffness / self._stiffness - 1).max()
        # What a stale slope costs the optimum is of second order in the drift.
        if drift**2 > self._freedom.problem.tolerance / 10:
            self._sigma_slopes, self._shared_slope = {}, None
            self._stiffness = assessment.equilibrium.stiffness
        mean = assessment.mean[self._lines] / self._limit
        spread = assessment.model.r * assessment.sigma[self._lines] / self._limit
        self.values: Floats = np.concatenate((spread + mean, spread - mean))
        slopes = self._freedom.slopes(assessment.mean_jacobian[self._lines]) / self._limit[:, None]
        self.slopes: Floats = np.vstack((slopes, -slopes))
        self._add_sigma_slopes(self._sigma_slopes)
        if self._shared_slope is not None:
            self.slopes += self._along_steps(self._shared_slope)

    def learn(self, multipliers: Floats) -> bool:
        """Give σ's slope to the rows that bind. Returns whether any lacked it."""
        weights = self._by_line(multipliers)
        missing = sorted(set(np.flatnonzero(weights).tolist()) - set(self._sigma_slopes))
        model = self.assessment.model
        if not missing or self._shared_slope is not None or model.r == 0:
            return False
        if (
            len(self._sigma_slopes) + len(missing)
            > (_NODES_FOR_ONE_SOLVE / model.network.size) ** 3
        ):
            # Their weighted mean still gives the exact gradient of the Lagrangian.
            self._sigma_slopes = {}
            self._shared_slope = self._stiffness_gradient(weights / weights.sum())
            self.move_to(self.assessment)
            return True
        alone = np.arange(len(weights))
        learned = {line: self._stiffness_gradient(1.0 * (alone == line)) for line in missing}
        self._add_sigma_slopes(learned)
        self._sigma_slopes |= learned
        return True

    def curvature(self, multipliers: Floats) -> Floats:
        """The positive part of the Lagrangian's Hessian, over balanced steps."""
        assessment, freedom = self.assessment, self._freedom
        weights = self._by_line(multipliers)
        on_means = np.zeros(len(assessment.mean))
        on_means[self._lines] = np.subtract(*multipliers.reshape(2, -1)) / self._limit
        on_stiffness = np.zeros_like(self._stiffness)
        for line, slope in self._sigma_slopes.items():
            on_stiffness += weights[line] * slope
        if self._shared_slope is not None:
            on_stiffness += weights.sum() * self._shared_slope
        hessian = freedom.slopes(freedom.slopes(assessment.curvature(on_means, on_stiffness)).T)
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

    def _by_line(self, multipliers: Floats) -> Floats:
        weights: Floats = multipliers.reshape(2, -1).sum(axis=0)
        return weights

    def _stiffness_gradient(self, weights: Floats) -> Floats:
        on_sigma = np.zeros(len(self.assessment.sigma))
        on_sigma[self._lines] = self.assessment.model.r * weights / self._limit
        return self.assessment.stiffness_gradient(on_sigma)

    def _along_steps(self, gradient: Floats) -> Floats:
        return self._freedom.slopes(self.assessment.through_stiffness(gradient))

    def _add_sigma_slopes(self, gradients: dict[int, Floats]) -> None:
        if gradients:
            both_signs = self.slopes.reshape(2, len(self._lines), len(self._freedom.free))
            both_signs[:, list(gradients)] += self._along_steps(np.array([*gradients.values()]))
