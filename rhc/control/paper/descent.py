"""Algorithm 2: steepest descent to a local minimiser (section 5.3)."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from rhc.arrays import Floats
from rhc.control.paper.directions import DirectionFinder, level_directions, linear_programme
from rhc.control.paper.objective import Objective
from rhc.control.paper.point import Point
from rhc.control.paper.result import Iterate, Result, Stage, Stop

# An f′ above minus this share of f counts as zero.
_LEVEL = 1e-9
_SHORTEST_STEP = 1e-10


@dataclass(frozen=True)
class Backtracking:
    """The line search of step 3."""

    sufficient: float = 0.3
    """α: the share of the promised fall that a step has to deliver."""
    shrink: float = 0.5
    """β: what a step that does not is multiplied by."""

    def __post_init__(self) -> None:
        if not (0 < self.sufficient < 0.5 and 0 < self.shrink < 1):
            raise ValueError(f"got {self}; give 0 < sufficient < 0.5 and 0 < shrink < 1")

    def search(
        self, objective: Objective, point: Point, direction: Floats, slope: float, bend: float = 0.0
    ) -> Point | None:
        """The first of t = 1, β, β², … with f(p + t v) < f(p) + α (t slope + ½ t² bend)."""
        t = 1.0
        while t > _SHORTEST_STEP:
            trial = objective.near(point.supply + t * direction)
            promised = t * slope + t**2 * bend / 2
            if trial is not None and trial.value < point.value + self.sufficient * promised:
                return trial
            t *= self.shrink
        return None


def steepest_descent(
    objective: Objective,
    start: ArrayLike,
    *,
    find_direction: DirectionFinder = linear_programme,
    backtracking: Backtracking | None = None,
    least_decrease: float = 1e-6,
    steps: int = 500,
) -> Result:
    """Follow the steepest feasible direction until f falls by ``least_decrease`` (ε) or less."""
    before, backtracking = objective.evaluations, backtracking or Backtracking()
    point = objective.at(objective.domain.project(start))
    history = [Iterate(Stage.DESCENT, 0, point.supply, point.value)]
    stop = Stop.STEP_LIMIT
    for step in range(1, steps + 1):
        direction = find_direction(point)
        if level := _is_level(point, direction):
            reached = _leave_level(objective, point, backtracking)
        else:
            slope = point.derivative(direction)
            reached = backtracking.search(objective, point, direction, slope) or Stop.NO_STEP
        if isinstance(reached, Stop):
            stop = reached
            break
        decrease, point = point.value - reached.value, reached
        history.append(Iterate(Stage.DESCENT, step, point.supply, point.value, inflection=level))
        if decrease <= least_decrease:
            stop = Stop.SMALL_DECREASE
            break
    return Result(point, stop, tuple(history), objective.evaluations - before)


def _is_level(point: Point, direction: Floats) -> bool:
    return point.derivative(direction) >= -_LEVEL * point.value


def _leave_level(objective: Objective, point: Point, backtracking: Backtracking) -> Point | Stop:
    """Cases 5.1 and 5.2: the way down from an inflection point, or why there is none.

    The paper reads f″ at the ξ for which f(p + v) = f(p) + ½ f″(p + ξ v, v). So its test asks
    whether the segment's end is lower. That misses a dip on the way, which f″ at p itself shows.
    """
    if not _is_level(point, linear_programme(point)):
        return Stop.NO_STEP
    stop, rounding = Stop.MINIMISER, _LEVEL * point.value
    for direction in level_directions(point):
        stop, end = Stop.LEVEL_MINIMISER, objective.near(point.supply + direction)
        if end is not None and end.value < point.value - rounding:
            return end
        bend = point.second_derivative(direction)
        if bend < -rounding and (dip := backtracking.search(objective, point, direction, 0, bend)):
            return dip
    return stop
