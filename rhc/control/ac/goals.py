"""What an optimal power flow minimises, and how it may move the units' MW.

A goal is in per unit of power, and about as large as the load, so that one set of penalties and
one tolerance serve them all.

The utilisation hardly depends on most voltages and units, so ``safest`` gives up a little of it.
Losing or moving 1% of the load is worth 0.03% of it, and having every setpoint 0.1 per unit from
three quarters of the way up its band is worth 1%.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.control.ac.problem import AcProblem
from rhc.control.cost_segments import CostSegments, total_cost
from rhc.control.limits.protocol import Limit
from rhc.grid.model import BASE_MVA
from rhc.powerflow.ac.flow import AcFlow, Slack
from rhc.powerflow.ac.limits import ROUNDING_MVA

# A unit at a bound takes this share of what one between its bounds takes of the slack.
_LAST_RESORT = 1e-6
# A MW of shortfall or surplus weighs so many times the dearest MW.
_IMBALANCE = 3.0
_LEAST_PRICE = 1e-2
# The share of the utilisation that it is worth to lose, or to move, as much as the whole load.
_LOSING = _MOVING = 0.03


@dataclass(frozen=True, eq=False, kw_only=True)
class Moves:
    """A programme's variables for MW, in per unit: blocks of output, and perhaps the slack last."""

    unit: Ints
    """Each block's generator."""
    slack: Floats | None = None
    """The P and Q by bus that one unit of the slack injects."""
    lower: Floats
    upper: Floats
    gradient: Floats
    curvature: Floats


class Goal(ABC):
    price = 1.0
    """The money an hour that one MW of the goal stands for."""
    dearest = 0.0
    """The highest marginal cost, in money a MWh."""
    least_share = 1.0
    """The least share of the load that the tolerance is taken of."""
    levels = False
    """Whether the highest utilisation adds to the goal, in place of being held to 1."""

    def __init__(self, problem: AcProblem, limits: tuple[Limit, ...], start: Floats) -> None:
        self.problem, self.limits, self.start = problem, limits, start
        self.size = max(float(abs(problem.risk.case.load[0]).sum()) / BASE_MVA, 1e-3)

    def starts(self) -> Iterator[Floats]:
        """The dispatches at which to look for a first power flow, in turn."""
        yield self.start

    @abstractmethod
    def value(self, flow: AcFlow) -> float: ...

    @abstractmethod
    def moves(self, flow: AcFlow, radius: float) -> Moves:
        """Each unit moves by no more than this share of its range."""

    @abstractmethod
    def dispatch(self, flow: AcFlow) -> Floats:
        """The MW by unit that stand for this power flow."""

    @abstractmethod
    def slack(self, dispatch: Floats) -> Slack: ...


class LeastLosses(Goal):
    """For a dispatch that is given in MW. Only the voltages move, and the slack with them."""

    def __init__(self, problem: AcProblem, dispatch: Floats) -> None:
        super().__init__(problem, (), dispatch)

    def value(self, flow: AcFlow) -> float:
        return float(flow.point.losses.sum()) / BASE_MVA

    def moves(self, flow: AcFlow, radius: float) -> Moves:
        free, one = np.full(1, np.inf), np.ones(1)
        return Moves(
            unit=np.empty(0, np.intp),
            slack=flow.marginal,
            lower=-free,
            upper=free,
            gradient=one,
            curvature=0 * one,
        )

    def dispatch(self, flow: AcFlow) -> Floats:
        return self.start

    def slack(self, dispatch: Floats) -> Slack:
        return self.problem.risk.slack.around(dispatch)


class _Redispatch(Goal):
    """A pull towards the problem's start settles ties."""

    def __init__(
        self, problem: AcProblem, unit: Ints, low: Floats, high: Floats, tie: float
    ) -> None:
        """Blocks of output lie between ``low`` and ``high``. The longest move weighs a ``tie``."""
        super().__init__(problem, problem.limits, problem.start)
        self._unit, self._low, self._high = unit, low, high
        self._range = problem.upper - problem.lower
        diameter = np.linalg.norm(np.minimum(self._range, BASE_MVA * self.size)) / BASE_MVA
        self._pull = tie * self.size / max(float(diameter), 1e-6) ** 2
        self._home = self._filled(problem.start)

    def starts(self) -> Iterator[Floats]:
        yield self.start
        if (total := self.problem.own.sum()) > 0:
            yield self.problem.nearest(self.problem.own * self.problem.demand / total)

    def value(self, flow: AcFlow) -> float:
        away = (self._filled(flow.output) - self._home) / BASE_MVA
        return (
            self._pull * float(away @ away) / 2 + self._imbalance * abs(flow.shortfall) / BASE_MVA
        )

    def moves(self, flow: AcFlow, radius: float) -> Moves:
        """A shortfall or a surplus may only shrink: no load is shed to relieve a line."""
        filled, reach = self._filled(flow.output), radius * self._range[self._unit]
        gradient, curvature = self._derivatives(flow.output)
        table = np.array([
            np.maximum(self._low - filled, -reach) / BASE_MVA,
            np.minimum(self._high - filled, reach) / BASE_MVA,
            gradient + self._pull * (filled - self._home) / BASE_MVA,
            curvature + self._pull,
        ])  # fmt: skip
        slack, gap = None, flow.shortfall / BASE_MVA
        if abs(flow.shortfall) > ROUNDING_MVA:
            slack, weight = flow.marginal, np.copysign(self._imbalance, gap)
            table = np.column_stack((table, [min(-gap, 0.0), max(-gap, 0.0), weight, 0.0]))
        lower, upper, gradient, curvature = table
        return Moves(
            unit=self._unit,
            slack=slack,
            lower=lower,
            upper=upper,
            gradient=gradient,
            curvature=curvature,
        )

    def dispatch(self, flow: AcFlow) -> Floats:
        return flow.output

    def slack(self, dispatch: Floats) -> Slack:
        """It falls first on the units that are off their bounds, which are the marginal ones."""
        lower, upper = self.problem.lower, self.problem.upper
        room = np.minimum(dispatch - lower, upper - dispatch).clip(0.0)
        return Slack(room + _LAST_RESORT * (self._range + 1.0), lower, upper).around(dispatch)

    @property
    def _imbalance(self) -> float:
        return _IMBALANCE * max(self.dearest / self.price, self.size)

    def _derivatives(self, output: Floats) -> tuple[Floats, Floats]:
        """The goal's first and second, by block."""
        return np.zeros(len(self._unit)), np.zeros(len(self._unit))

    def _filled(self, output: Floats) -> Floats:
        return np.clip(output[self._unit], self._low, self._high)


class LeastCost(_Redispatch):
    """The cost an hour, over the mean price of a MWh at the start."""

    least_share = 1e-3

    def __init__(self, problem: AcProblem) -> None:
        free = np.flatnonzero(problem.upper > problem.lower)
        self._segments = blocks = CostSegments.of(problem, free)
        super().__init__(problem, blocks.unit, blocks.low, blocks.high, problem.tolerance / 10)
        prices, used = abs(blocks.derivative(problem.start, 1)), self._home - blocks.low + 1e-9
        self.dearest = float(prices.max(initial=0.0)) or 1.0
        self.price = max(float(prices @ used / (used.sum() or 1.0)), _LEAST_PRICE * self.dearest)

    def is_convex(self, output: Floats) -> bool:
        return bool(
            self._segments.convex.all() and (self._segments.derivative(output, 2) >= 0).all()
        )

    def value(self, flow: AcFlow) -> float:
        return super().value(flow) + total_cost(self.problem, flow.output) / self.price / BASE_MVA

    def _derivatives(self, output: Floats) -> tuple[Floats, Floats]:
        marginal, slope = (self._segments.derivative(output, n) / self.price for n in (1, 2))
        return marginal, BASE_MVA * np.maximum(slope, 0.0)


class LeastUtilisation(_Redispatch):
    """The search adds the utilisation itself, over that at its start.

    That is all but flat in the voltages and in many units, and its margins are only held. So the
    losses have a small price, as has each MW moved from the last horizon's dispatch.
    """

    levels = True

    def __init__(self, problem: AcProblem) -> None:
        start, count = problem.start, len(problem.start)
        low, high = np.append(problem.lower, start), np.append(start, problem.upper)
        blocks = np.flatnonzero(high > low)
        super().__init__(problem, blocks % count, low[blocks], high[blocks], problem.tolerance)
        moving = 0.0 if problem.previous is None else _MOVING * np.where(blocks < count, -1, 1)
        self._gradient = (_LOSING + moving) * np.ones(len(blocks))

    def value(self, flow: AcFlow) -> float:
        away = (self._filled(flow.output) - self._home) / BASE_MVA
        return super().value(flow) + float(self._gradient @ away)

    def _derivatives(self, output: Floats) -> tuple[Floats, Floats]:
        return self._gradient, np.zeros(len(self._gradient))
