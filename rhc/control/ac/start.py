"""Finding a first power flow, if need be by way of a smaller load."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from rhc.arrays import Floats
from rhc.control.ac.descent import Descent
from rhc.control.ac.goals import Goal
from rhc.control.ac.problem import AcProblem
from rhc.powerflow.ac.flow import AcFlow, power_flow

GoalOf: TypeAlias = Callable[[AcProblem, float], Goal]
"""From a problem whose load has been scaled by a share to its goal."""

_LARGE_SHARES, _SMALL_SHARES = (1.0, 0.8), (0.6, 0.4, 0.2, 0.05)
_LEAST_RISE = 0.004
_STEPS = 8


def first_flow(goal: Goal, goal_of: GoalOf, *, afresh: bool = False) -> AcFlow | None:
    """At one of the goal's starts, if one has a power flow.

    If not, the load is scaled down until there is one. Then a descent and a rise of the load take
    turns, until it is whole or can rise no more. ``afresh`` goes that way at once, and forgets the
    state that the model starts from.
    """
    problem, model = goal.problem, goal.problem.risk
    state = None if afresh else model.start
    for share in _SMALL_SHARES if afresh else (*_LARGE_SHARES, *_SMALL_SHARES):
        goal = goal if share == 1 else goal_of(_scaled(problem, share), share)
        flows = (_flow(goal, start, model.setpoints, state) for start in goal.starts())
        if flow := next(filter(None, flows), None):
            break
    rise = 1 - share
    while flow is not None and share < 1:
        descent = Descent(goal, flow, model.no_margins(), None)
        descent.run(_STEPS)
        best, flow = descent.now.assessment, None
        while flow is None and rise > _LEAST_RISE:
            higher = min(share + rise, 1.0)
            goal = goal_of(_scaled(problem, higher), higher)
            flow = _flow(goal, best.dispatch * higher / share, best.setpoints, best.point.state)
            share, rise = (higher, 1.5 * rise) if flow else (share, (higher - share) / 2)
    return flow


def _flow(goal: Goal, dispatch: Floats, setpoints: Floats, start: Floats | None) -> AcFlow | None:
    case, limited = goal.problem.risk.case, not goal.problem.sets_voltages
    arguments = case, dispatch, case.regulation(setpoints), goal.slack(dispatch)
    flow = None if start is None else power_flow(*arguments, start, mvar_limits=limited)
    return flow or power_flow(*arguments, None, mvar_limits=limited)


def _scaled(problem: AcProblem, share: float) -> AcProblem:
    """With this share of its demand, and of each unit's bounds and start."""
    if share == 1:
        return problem
    model, slack = problem.risk, problem.risk.slack
    slack = replace(slack, lower=share * slack.lower, upper=share * slack.upper)
    return replace(
        problem,
        risk=replace(model, case=model.case.scaled(share), slack=slack),
        demand=share * problem.demand,
        lower=share * problem.lower,
        upper=share * problem.upper,
        previous=None,
        guess=share * problem.start,
    )
