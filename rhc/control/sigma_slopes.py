"""How spread / limit changes with the edges' stiffness, on the lines that bind.

Each such slope takes an adjoint solve, which costs about as much as σ itself. ``weights`` are the
lines' multipliers throughout.
"""

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.control.protocol import LosslessProblem
from rhc.powerflow.sine_law import stiffness_at
from rhc.risk.lossless import LosslessAssessment

_FEW_NODES, _MANY_NODES = 40, 250
# However much σ matters, a slope that is this close to right is not worth solving for again.
_CLOSE_ENOUGH = 0.1
# Over a shorter step, a change in the bound may be its rounding.
_SHORTEST_STEP = 1e-6


class SeparateSlopes:
    """A slope for each line, kept for as long as the stiffness hardly changes."""

    def __init__(self, problem: LosslessProblem, assessment: LosslessAssessment) -> None:
        self._tolerance = problem.tolerance
        self._slopes: dict[int, Floats] = {}
        self._latest, self._stiffness = assessment, assessment.equilibrium.stiffness

    def learn(self, assessment: LosslessAssessment, weights: Floats) -> bool:
        """Solve for the slopes that weighted lines lack. Returns whether any did."""
        # What a stale slope costs the optimum is of second order in the drift.
        if assessment is not self._latest:
            self._latest = assessment
            if (
                leverage(assessment) * _drift(assessment, self._stiffness) ** 2
                > self._tolerance / 10
            ):
                self._slopes, self._stiffness = {}, assessment.equilibrium.stiffness
        missing = [line for line in np.flatnonzero(weights).tolist() if line not in self._slopes]
        for line in missing:
            alone = (np.arange(len(weights)) == line).astype(np.float64)
            self._slopes[line] = _slope(assessment, alone)
        return bool(missing)

    def known(self, lines: int) -> tuple[Ints, Floats]:
        """Each line's place among the slopes, or −1 if it has none, and a row for each slope."""
        place = np.full(lines, -1)
        place[list(self._slopes)] = np.arange(len(self._slopes))
        return place, np.array([*self._slopes.values()])

    def weighted(self, weights: Floats) -> Floats | float:
        return sum((weights[line] * slope for line, slope in self._slopes.items()), 0.0)


class SharedSlope:
    """One slope for all lines: their weighted mean, which gives the Lagrangian's exact gradient.

    It is kept in the problem's memory, so that it may serve many horizons.
    """

    def __init__(self, problem: LosslessProblem) -> None:
        self._tolerance, self._memory = problem.tolerance, problem.memory

    def learn(self, assessment: LosslessAssessment, weights: Floats) -> bool:
        model, memory, weights = assessment.model, self._memory, weights / weights.sum()
        terms = weights * assessment.sigma / model.limit
        if "slope" in memory:
            change = abs(terms - memory["slope_terms"]).sum()
            error = change / (terms.sum() or 1) + _drift(assessment, memory["slope_stiffness"])
            if error <= _CLOSE_ENOUGH or error * leverage(assessment) <= self._tolerance / 2:
                return False
        memory["slope"] = _slope(assessment, weights)
        memory["slope_terms"], memory["slope_stiffness"] = terms, assessment.equilibrium.stiffness
        return True

    def known(self, lines: int) -> tuple[Ints, Floats]:
        return np.zeros(lines, np.intp), self._memory.get("slope", np.empty(0))[None]

    def weighted(self, weights: Floats) -> Floats | float:
        return float(weights.sum()) * self._memory.get("slope", 0.0)


class DeviationSlopes:
    """What spread / limit owes to a change in each line's deviations, as ``by_line @ by_step``.

    A chance constraint follows the units' headroom, and has no gradient to solve for. So the slope
    is fitted to the steps that a search has taken, by Broyden's update.
    """

    def __init__(self, lines: int, free: int) -> None:
        self.by_line, self.by_step = np.zeros((lines, 0)), np.zeros((0, free))

    def update(self, before: LosslessAssessment, after: LosslessAssessment, step: Floats) -> None:
        if before.estimated != after.estimated or (length := step @ step) < _SHORTEST_STEP**2:
            return
        change = (after.deviations - before.deviations) * after.sigma / after.model.limit
        if change.any():
            missed = change - self.by_line @ (self.by_step @ step)
            self.by_line = np.column_stack((self.by_line, missed))
            self.by_step = np.vstack((self.by_step, step / length))


def shares_a_slope(problem: LosslessProblem, assessment: LosslessAssessment) -> bool:
    """Whether to use :class:`SharedSlope`.

    Separate slopes settle in fewer steps, which pays on a small grid or where σ moves much.
    """
    nodes = assessment.model.network.size
    return nodes > _MANY_NODES or (
        nodes > _FEW_NODES and leverage(assessment) ** 2 <= problem.tolerance
    )


def leverage(assessment: LosslessAssessment, lines: Ints | None = None) -> float:
    """Roughly the share of the utilisation that a dispatch can change through σ.

    For given ``lines`` it is their own stiffness that counts, and not the softest edge's.
    """
    spread = assessment.spread / assessment.model.limit / (assessment.utilisation or 1)
    if lines is not None:
        return float((spread * (1 - stiffness_at(assessment.mean)))[lines].max(initial=0.0))
    return float(spread.max() * (1 - stiffness_at(assessment.equilibrium.edge_angles)).max())


def _drift(assessment: LosslessAssessment, stiffness: Floats) -> float:
    return float(abs(assessment.equilibrium.stiffness / stiffness - 1).max())


def _slope(assessment: LosslessAssessment, weights: Floats) -> Floats:
    return assessment.stiffness_gradient(weights * assessment.deviations / assessment.model.limit)
