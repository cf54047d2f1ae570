"""The paper's method as a controller."""

from dataclasses import replace

import numpy as np

from rhc.control.linearisation import Freedom
from rhc.control.paper.descent import Backtracking, steepest_descent
from rhc.control.paper.directions import lowest_plane
from rhc.control.paper.method import two_step
from rhc.control.paper.objective import Objective
from rhc.control.paper.point import Point, Tolerances
from rhc.control.protocol import Decision, Problem, Status
from rhc.control.rescue import viable_start
from rhc.errors import NoEquilibriumError

# These are shares of f. The paper's figures are for f near 1, and a real grid's may be 0.03.
_TIE = 1e-5
_LEAST_DECREASE = 1e-6
_WIDER_TIES = (1e-2, 1e-3, 1e-4, _TIE)
# A first-order method cannot promise more than this, whatever tolerance is asked for.
_LEAST_TOLERANCE = 1e-4
# The first subgradient step as a share of the domain: what 100 f gives in the paper's example.
_FIRST_STEP = 0.05
_RETRIES = 3


class Paper:
    """Minimises utilisation by the paper's two-step method.

    The subgradient step is there to find a good start. The previous horizon's minimiser is one,
    so a warm start goes straight to steepest descent.

    That can jam beside a kink, where a line that almost binds cuts every step short. So the
    result is checked, and the descent is resumed with wider ties while a better dispatch is in
    sight. If one still is after that, the status is ``stalled``.
    """

    def decide(self, problem: Problem) -> Decision:
        dispatch, freedom = viable_start(problem), Freedom.of(problem)
        try:
            assessment = problem.assess(dispatch)
        except NoEquilibriumError:
            return Decision(dispatch)
        if not freedom.has_choice or not len(lines := freedom.influenced_lines(assessment)):
            return Decision(dispatch)
        objective = Objective(problem, lines=lines)
        start = objective.at(dispatch[:-1])
        if start.value == 0:
            return Decision(dispatch)

        tolerance = max(problem.tolerance, _LEAST_TOLERANCE)
        best = _cold(objective, start) if problem.previous is None else _descend(objective, start)
        gain = _gain_in_sight(objective, best, tolerance)
        for _ in range(_RETRIES):
            if gain <= tolerance:
                break
            for tie in _WIDER_TIES:
                best = _descend(objective, best, tie)
            gain = _gain_in_sight(objective, best, tolerance)
        binding = _with_ties(objective, best, tolerance).at(best.supply).binding_ids
        if gain > tolerance:
            note = f"Steepest descent jammed, and some dispatch is at least {gain:.2%} better."
            return Decision(best.dispatch, Status.STALLED, note, binding)
        return Decision(best.dispatch, binding=binding)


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


def _gain_in_sight(objective: Objective, point: Point, tolerance: float) -> float:
    """The share of f that one step saves, if it heeds the lines that almost bind as well."""
    wide = _with_ties(objective, point, _WIDER_TIES[0]).at(point.supply)
    direction = lowest_plane(wide, wide.gradients, wide.depths)
    promised = float((wide.gradients @ direction - wide.depths).max())
    if -promised <= tolerance * point.value:
        return 0.0
    lower = Backtracking().search(objective, point, direction, promised)
    return 0.0 if lower is None else 1 - lower.value / point.value
