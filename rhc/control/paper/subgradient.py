"""The projected generalized subgradient method, which finds a good start (section 5.5)."""

from numpy.typing import ArrayLike

from rhc.control.paper.objective import Objective
from rhc.control.paper.point import Point
from rhc.control.paper.result import Iterate, Result, Stage, Stop

EXAMPLE_SCALE = 100.0
"""The paper plots 100 f. Steps on f itself would move its example by a fiftieth of a MW."""


def projected_subgradient(
    objective: Objective,
    start: ArrayLike,
    *,
    exponent: float = 0.5,
    steps: int = 100,
    scale: float = EXAMPLE_SCALE,
) -> Result:
    """p ← P(p − α_k g), with α_k = 1 / k^exponent and g a subgradient of ``scale`` · f.

    f does not fall at every step, so the result is the best iterate and not the last.
    """
    before = objective.evaluations
    stage = Stage.SHORT_STEPS if exponent > 1 else Stage.LONG_STEPS
    best = point = objective.at(objective.domain.project(start))
    history = [Iterate(stage, 0, point.supply, point.value)]
    for step in range(1, steps + 1):
        point = _step(objective, point, scale / step**exponent)
        history.append(Iterate(stage, step, point.supply, point.value))
        if point.value < best.value:
            best = point
    return Result(best, Stop.STEP_LIMIT, tuple(history), objective.evaluations - before)


def _step(objective: Objective, point: Point, length: float) -> Point:
    """The paper takes f to be defined on the whole domain. Where it is not, halve the step."""
    move = length * point.subgradient()
    for halvings in range(60):
        if (reached := objective.near(point.supply - move / 2**halvings)) is not None:
            return reached
    return point
