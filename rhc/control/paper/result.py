"""What the paper's methods hand back."""

from dataclasses import dataclass
from enum import StrEnum

from rhc.arrays import Floats
from rhc.control.paper.point import Point


class Stage(StrEnum):
    """The parts of the two-step method, in order."""

    LONG_STEPS = "long steps"
    """Subgradient steps of 1/k^0.5."""
    SHORT_STEPS = "short steps"
    """Subgradient steps of 1/k^1.1."""
    DESCENT = "descent"
    """Algorithm 2."""


class Stop(StrEnum):
    """Why a method ended."""

    MINIMISER = "minimiser"
    """Case 5.1: f rises in every feasible direction."""
    LEVEL_MINIMISER = "level minimiser"
    """Case 5.2 (1): f is level in some direction, and does not curve down along it."""
    SMALL_DECREASE = "small decrease"
    """The stop criterion: the last step lowered f by ε or less."""
    NO_STEP = "no step"
    """A descent was missed by Algorithm 3, or had no step that the line search accepts."""
    STEP_LIMIT = "step limit"
    """The steps ran out, which is how the subgradient method always ends."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """One entry of a history. It keeps no matrices, so that a long one stays small."""

    stage: Stage
    step: int
    """Within the stage, whose start is step 0."""
    supply: Floats
    value: float
    inflection: bool = False
    """Whether this step left an inflection point, by case 5.2 (2)."""


@dataclass(frozen=True, eq=False)
class Result:
    """The best point that a method met, and its way there."""

    point: Point
    stop: Stop
    history: tuple[Iterate, ...]
    evaluations: int

    @property
    def supply(self) -> Floats:
        return self.point.supply

    @property
    def value(self) -> float:
        return self.point.value

    def then(self, later: "Result") -> "Result":
        """This result followed by one that started from it."""
        history, evaluations = self.history + later.history, self.evaluations + later.evaluations
        return Result(later.point, later.stop, history, evaluations)
