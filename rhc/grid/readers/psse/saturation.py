"""PSS/E's saturation curves S(x), each of which is given by two points."""

import math
from typing import NamedTuple

Point = tuple[float, float]
"""A flux or a voltage x in per unit, and S(x)."""


class Saturation(NamedTuple):
    """The field current that saturation adds at one x."""

    current: float = 0.0
    """x S(x) in per unit, as ``slope`` is its derivative by x."""
    slope: float = 0.0


def quadratic(x: float, first: Point, second: Point) -> Saturation:
    """x S = B (x − A)² above A. Points that give no rising curve stand for no saturation."""
    (low, least), (high, most) = sorted((at, at * factor) for at, factor in (first, second))
    if not (0 < low < high and 0 <= least < most):
        return Saturation()
    rise = (math.sqrt(most) - math.sqrt(least)) / (high - low)
    root = max(math.sqrt(least) + rise * (x - low), 0.0)
    return Saturation(root * root, 2 * rise * root)


def exponential(x: float, first: Point, second: Point) -> Saturation:
    """S = A xⁿ, for points in rising order."""
    if not 0 < first[1] < second[1]:
        return quadratic(x, first, second)
    power = math.log(second[1] / first[1]) / math.log(second[0] / first[0])
    factor = first[1] * math.pow(x / first[0], power)
    return Saturation(x * factor, (power + 1) * factor)
