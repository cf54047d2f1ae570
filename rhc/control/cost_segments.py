"""Generators' costs near a dispatch, as a convex quadratic programme sees them."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.control.bounds import BALANCE_TOLERANCE
from rhc.control.feasible_steps import FeasibleSteps
from rhc.control.protocol import Problem
from rhc.grid.cost import Cost


@dataclass(frozen=True, eq=False)
class CostSegments:
    """A polynomial cost is one block of output, and a piecewise linear one a block a piece."""

    owner: Ints
    """Each block's generator, as an index into the free ones."""
    low: Floats
    high: Floats
    price: Floats
    """Marginal cost per MWh, at the dispatch."""
    curvature: Floats
    exact: bool
    """False if a cost was not convex, so that the blocks only approximate it."""

    @classmethod
    def at(cls, steps: FeasibleSteps, dispatch: Floats) -> "CostSegments":
        problem, exact = steps.problem, True
        blocks: list[tuple[float, float, float, float, float]] = []
        for owner, unit in enumerate(steps.free.tolist()):
            cost, low, high = problem.costs[unit], problem.lower[unit], problem.upper[unit]
            if cost is None:
                raise ValueError(f"{problem.generators[unit]} has no cost")
            if cost.polynomial:
                price, curvature = _derivatives(cost.polynomial, float(dispatch[unit]))
                blocks.append((owner, low, high, price, max(curvature, 0.0)))
                exact &= curvature >= 0
                continue
            pieces, convex = _convex_pieces(cost)
            exact &= convex
            blocks += [
                (owner, max(start, low), min(end, high), price, 0.0)
                for start, end, price in pieces
                if start < high and end > low
            ]
        owners, lows, highs, prices, curvatures = np.array(blocks).T
        return cls(owners.astype(np.intp), lows, highs, prices, curvatures, exact)

    def filled(self, output: Floats) -> Floats:
        """Where in each block the free generators stand, cheaper blocks being used first."""
        return np.clip(output[self.owner], self.low, self.high)


def cheapest_increment(problem: Problem, dispatch: Floats) -> float:
    """The least that one MWh more would cost, whatever the lines. NaN if no unit can rise."""
    prices = []
    for unit in np.flatnonzero(dispatch < problem.upper - BALANCE_TOLERANCE).tolist():
        cost, output = problem.costs[unit], float(dispatch[unit])
        if cost is not None and cost.polynomial:
            prices.append(_derivatives(cost.polynomial, output)[0])
        elif cost is not None:
            prices.append(next(price for _, end, price in _convex_pieces(cost)[0] if end > output))
    return min(prices, default=np.nan)


def _derivatives(coefficients: tuple[float, ...], output: float) -> tuple[float, float]:
    terms = list(enumerate(coefficients))
    first = sum(power * factor * output ** (power - 1) for power, factor in terms[1:])
    second = sum(
        power * (power - 1) * factor * output ** (power - 2) for power, factor in terms[2:]
    )
    return first, second


@lru_cache(maxsize=4096)
def _convex_pieces(cost: Cost) -> tuple[list[tuple[float, float, float]], bool]:
    """The lower convex hull as (from MW, to MW, price), and whether the cost lies on it."""
    hull: list[tuple[float, float]] = []
    for point in cost.points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    corners = [-np.inf, *(output for output, _ in hull[1:-1]), np.inf]
    prices = [_slope(*piece) for piece in pairwise(hull)]
    outputs, costs = np.array(cost.points).T
    convex = np.allclose(np.interp(outputs, *np.array(hull).T), costs, rtol=1e-5)
    return list(zip(corners, corners[1:], prices, strict=False)), bool(convex)


def _slope(start: tuple[float, float], end: tuple[float, float]) -> float:
    return (end[1] - start[1]) / (end[0] - start[0])
