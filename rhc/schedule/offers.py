"""The generators' costs as convex, piecewise linear offers."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.grid.cost import Cost
from rhc.grid.model import Generators

_CURVE_PIECES = 8
# Without costs, a price that rises with output makes storage level the load.
_NOTIONAL_PRICES = (20.0, 60.0)


@dataclass(frozen=True, eq=False)
class Offers:
    """Cost per hour of a running unit: no_load + price · p + Σ rise · max(p − corner, 0)."""

    no_load: Floats
    price: Floats
    corner: Floats
    """MW, with a row a generator, as in ``width`` and ``rise``. Unused pieces have no width."""
    width: Floats
    rise: Floats
    """By how much each later piece is dearer than the first."""

    @classmethod
    def of(cls, units: Generators, free: Mask, *, priced: bool) -> Self:
        """Unless the grid is ``priced``, each unit that is not ``free`` gets a notional cost."""
        no_load, price = np.zeros((2, len(units)))
        hulls = []
        for unit, (low, high) in enumerate(zip(units.minimum, units.maximum, strict=True)):
            cost = units.costs[unit] if priced else None if free[unit] else _notional(high)
            hulls.append(_hull(cost or Cost(polynomial=(0.0,)), low, max(high, low + 1e-3)))
        corner, width, rise = np.zeros((3, len(units), max(map(len, hulls), default=2) - 1))
        for unit, hull in enumerate(hulls):
            outputs, costs = np.array(hull).T
            slopes, later = np.diff(costs) / np.diff(outputs), slice(len(hull) - 2)
            no_load[unit], price[unit] = costs[0] - slopes[0] * outputs[0], slopes[0]
            corner[unit, later], width[unit, later] = outputs[1:-1], np.diff(outputs)[1:]
            rise[unit, later] = slopes[1:] - slopes[0]
        return cls(np.where(abs(no_load) < 1e-9, 0.0, no_load), price, corner, width, rise)


def _notional(maximum: float) -> Cost:
    first, last = _NOTIONAL_PRICES
    return Cost(polynomial=(0.0, first, (last - first) / 2 / max(maximum, 1e-3)))


def _hull(cost: Cost, low: float, high: float) -> list[tuple[float, float]]:
    """The corners of the lower convex hull of a cost between two outputs."""
    if any(cost.polynomial[2:]):
        inner = np.linspace(low, high, _CURVE_PIECES + 1)[1:-1].tolist()
    else:
        inner = [output for output, _ in cost.points if low + 1e-6 < output < high - 1e-6]
    hull: list[tuple[float, float]] = []
    for point in ((output, cost(output)) for output in (low, *inner, high)):
        while len(hull) > 1:
            before, after = ((d - b) / (c - a) for (a, b), (c, d) in pairwise([*hull[-2:], point]))
            if before < after - 1e-9:
                break
            hull.pop()
        hull.append(point)
    return hull
