"""The two-step method: subgradient steps to find a start, then steepest descent from it."""

from numpy.typing import ArrayLike

from rhc.control.paper.descent import steepest_descent
from rhc.control.paper.directions import DirectionFinder, linear_programme
from rhc.control.paper.objective import Objective
from rhc.control.paper.result import Result
from rhc.control.paper.subgradient import EXAMPLE_SCALE, projected_subgradient


def two_step(
    objective: Objective,
    start: ArrayLike,
    *,
    steps: int = 100,
    scale: float = EXAMPLE_SCALE,
    find_direction: DirectionFinder = linear_programme,
    least_decrease: float = 1e-6,
) -> Result:
    """Take ``steps`` long subgradient steps and as many short ones, then descend.

    Each stage starts from the best point of the one before.
    """
    long = projected_subgradient(objective, start, exponent=0.5, steps=steps, scale=scale)
    short = projected_subgradient(objective, long.supply, exponent=1.1, steps=steps, scale=scale)
    descent = steepest_descent(
        objective, short.supply, find_direction=find_direction, least_decrease=least_decrease
    )
    return long.then(short).then(descent)
