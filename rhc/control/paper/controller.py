"""The paper's method as a controller."""

from dataclasses import replace

import numpy as np

from rhc.control.feasible_start import feasible_start
from rhc.control.feasible_steps import FeasibleSteps
from rhc.control.paper.descent import steepest_descent
from rhc.control.paper.method import two_step
from rhc.control.paper.objective import Objective
from rhc.control.paper.point import Point, Tolerances
from rhc.control.protocol import Decision, LosslessProblem, Problem, Status
from rhc.control.safest import Safest
from rhc.risk.lossless import LosslessAssessment

# These are shares of f. The paper's figures are for f near 1, and a real grid's may be 0.03.
_TIE = 1e-5
_LEAST_DECREASE = 1e-6
_WIDER_TIES = (1e-2, 1e-3, 1e-4, _TIE)
# A first-order method cannot promise more than this, whatever tolerance is asked for.
_LEAST_TOLERANCE = 1e-4
# The first subgradient step as a share of the domain: what 100 f gives in the paper's example.
_FIRST_STEP = 0.05
_RETRIES = 3
# The share of the tolerance that the check works to. Twice this is kept back for its error.
_CHECK_SHARE = 0.05
_NEGLIGIBLE = 1e-6


class Paper:
    """Minimises utilisation by the paper's two-step method.

    The subgradient step is there to find a good start. The previous horizon's minimiser is one,
    so a warm start goes straight to steepest descent.

    That can jam beside a kink or in a curved valley, and its stop criterion cannot tell a jam
    from a minimum. So ``safest`` checks the result, but never supplies it. While the result is
    not tied with the best, the descent resumes with wider ties. If that fails it is ``stalled``.
    """

    def decide(self, problem: Problem) -> Decision:
        if not isinstance(problem, LosslessProblem):
            raise TypeError('the paper\'s method needs plant.model = "swing" or "machines"')
        steps = FeasibleSteps.of(problem)
        if not isinstance(assessment := feasible_start(steps), LosslessAssessment):
            return Decision(assessment)
        dispatch = assessment.dispatch
        if not steps.has_choice or not len(lines := steps.influenced_lines(assessment)):
            return Decision(dispatch)
        objective = Objective(problem, lines=lines)
        start = objective.at(dispatch[:-1])
        if start.value == 0:
            return Decision(dispatch)

        tolerance = max(problem.tolerance, _LEAST_TOLERANCE)
        best = _cold(objective, start) if problem.previous is None else _descend(objective, start)
        least = _least_nearby(objective, best, _CHECK_SHARE * tolerance)
        # Without noise the least f may be 0, and no share of that can be met.
        enough = max(least * (1 + (1 - 2 * _CHECK_SHARE) * tolerance), _NEGLIGIBLE)
        for tie in _WIDER_TIES * _RETRIES:
            if best.value <= enough:
                break
            best = _descend(objective, best, tie)
        binding = _with_ties(objective, best, tolerance).at(best.supply).binding_ids
        if best.value <= enough:
            return Decision(best.dispatch, binding=binding)
        note = f"Steepest descent jammed where safest does {1 - least / best.value:.3%} better."
        return Decision(best.dispatch, Status.STALLED, note, binding)


def _with_ties(objective: Objective, point: Point, share: float) -> Objective:
    tie = share * point.value
    return replace(objective, tolerances=Tolerances(tie=tie, zero_flow=tie / 2))


def _cold(objective: Objective, start: Point) -> Point:
    slope = float(np.linalg.norm(start.subgradient()))
    return two_step(
        _with_ties(objective, start, _TIE),
        start.supply,
        scale=_FIRST_STEP * objective.domain.diameter / slope if slope else 0.0,
        least_decrease=_LEAST_DECREASE * start.value,
    ).point


def _descend(objective: Objective, start: Point, tie: float = _TIE) -> Point:
    return steepest_descent(
        _with_ties(objective, start, tie),
        start.supply,
        least_decrease=_LEAST_DECREASE * start.value,
    ).point


def _least_nearby(objective: Objective, point: Point, tolerance: float) -> float:
    """The f that ``safest`` reaches from this point. Its evaluations count as the controller's."""
    check = replace(objective.problem, previous=point.dispatch, tolerance=tolerance, memory={})
    reached = Safest().decide(check).dispatch
    least = replace(objective, problem=check)(reached[:-1])
    objective.problem.evaluations += check.evaluations
    return least
