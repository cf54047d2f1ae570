"""Generators' costs, as a convex quadratic programme sees them."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise, zip_longest
from math import perm

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.control.bounds import BALANCE_TOLERANCE
from rhc.control.protocol import Problem
from rhc.grid.cost import Cost


@dataclass(frozen=True, eq=False)
class CostSegments:
    """A polynomial cost is one block of output, and a piecewise linear one a block a piece."""

    unit: Ints
    """Each block's generator."""
    low: Floats
    high: Floats
    terms: Floats
    """Each block's cost per hour as a polynomial in its generator's MW: a row a power."""
    convex: Mask
    """False for the blocks of a piecewise linear cost that only its convex hull stands for."""

    @classmethod
    def of(cls, problem: Problem, units: Ints) -> "CostSegments":
        """The blocks of these generators, as far as they lie within their bounds."""
        for unit in units.tolist():
            if problem.costs[unit] is None:
                raise ValueError(f"{problem.generators[unit]} has no cost")
        every = _unbounded(problem.costs)
        low = np.maximum(every.low, problem.lower[every.unit])
        high = np.minimum(every.high, problem.upper[every.unit])
        kept = (low < high) & np.isin(every.unit, units, kind="table")
        return cls(
            every.unit[kept], low[kept], high[kept], every.terms[:, kept], every.convex[kept]
        )

    def filled(self, dispatch: Floats) -> Floats:
        """Where in each block its generator stands, cheaper blocks being used first."""
        return np.clip(dispatch[self.unit], self.low, self.high)

    def derivative(self, dispatch: Floats, order: int) -> Floats:
        """By block: the cost per hour, the marginal cost per MWh, or the slope of that."""
        output, values = dispatch[self.unit], np.zeros(len(self.unit))
        for power in range(len(self.terms) - 1, order - 1, -1):
            values = values * output + perm(power, order) * self.terms[power]
        return values


def total_cost(problem: Problem, dispatch: Floats) -> float:
    """The cost per hour of the generators that have one, taken as convex."""
    every = _unbounded(problem.costs)
    inside = (every.low <= dispatch[every.unit]) & (dispatch[every.unit] < every.high)
    return float(every.derivative(dispatch, 0)[inside].sum())


def marginal_cost(problem: Problem, dispatch: Floats) -> float:
    """The least that one MWh more would cost, whatever the lines.

    If no unit can rise, it is the most that one MWh less would save. NaN if none can fall either.
    """
    every = _unbounded(problem.costs)
    low = np.maximum(every.low, problem.lower[every.unit])
    high = np.minimum(every.high, problem.upper[every.unit])
    output, prices = dispatch[every.unit], every.derivative(dispatch, 1)
    if (rising := output + BALANCE_TOLERANCE < high).any():
        return float(prices[rising].min())
    falling = np.minimum(output, high) - BALANCE_TOLERANCE > low
    return float(prices[falling].max()) if falling.any() else np.nan


@lru_cache(maxsize=8)
def _unbounded(costs: tuple[Cost | None, ...]) -> CostSegments:
    blocks: list[tuple[int, float, float, bool]] = []
    terms: list[tuple[float, ...]] = []
    for unit, cost in enumerate(costs):
        if cost is not None and cost.polynomial:
            blocks.append((unit, -np.inf, np.inf, True))
            terms.append(cost.polynomial)
        elif cost is not None:
            pieces, convex = _convex_pieces(cost)
            blocks += [(unit, low, high, convex) for low, high, _ in pieces]
            terms += [line for _, _, line in pieces]
    units, lows, highs, convexity = np.array(blocks).reshape(-1, 4).T
    by_power = np.array(list(zip_longest(*terms, fillvalue=0.0)), np.float64, ndmin=2)
    return CostSegments(units.astype(np.intp), lows, highs, by_power, convexity > 0)


@lru_cache(maxsize=4096)
def _convex_pieces(cost: Cost) -> tuple[list[tuple[float, float, tuple[float, float]]], bool]:
    """The lower convex hull as (from MW, to MW, line), and whether the cost lies on it."""
    hull: list[tuple[float, float]] = []
    for point in cost.points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    corners = [-np.inf, *(output for output, _ in hull[1:-1]), np.inf]
    prices = [_slope(*piece) for piece in pairwise(hull)]
    lines = [(paid - price * mw, price) for (mw, paid), price in zip(hull, prices, strict=False)]
    outputs, costs = np.array(cost.points).T
    convex = np.allclose(np.interp(outputs, *np.array(hull).T), costs, rtol=1e-5)
    return list(zip(corners, corners[1:], lines, strict=False)), bool(convex)


def _slope(start: tuple[float, float], end: tuple[float, float]) -> float:
    return (end[1] - start[1]) / (end[0] - start[0])
