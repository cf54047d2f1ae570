"""The shape of the example's objective, mapped with ``safest`` and not by the paper's method."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rhc.arrays import Floats
from rhc.control.paper import Objective, Point
from rhc.control.safest import Safest

_TOLERANCE = 1e-9
_MAP_POINTS_A_MW = 3
_MAP_MARGIN = 2.0
_PATH_POINTS = 41
_CUT_REACH = 3.0


def minima(objective: Objective, starts: int) -> list[Point]:
    """Where searches from random dispatches end, the lowest first."""
    domain, random = objective.domain, np.random.default_rng(0)
    dispatches = random.uniform(domain.lower, domain.upper, (starts, len(domain.lower)))
    ends = [_lowest(objective, start, held=0) for start in dispatches]
    return sorted(ends, key=lambda point: point.value)


def floor(objective: Objective, around: Floats) -> pd.DataFrame:
    """The least f with p₁ (the columns) and p₂ (the rows) held, around some supply vectors.

    It is NaN where the other generators cannot meet the rest of the demand.
    """
    domain = objective.domain
    least = np.floor(around.min(axis=0)[:2] - _MAP_MARGIN)
    first, second = (
        np.linspace(low, high, round((high - low) * _MAP_POINTS_A_MW) + 1)
        for low, high in zip(least, domain.upper[:2], strict=True)
    )
    values = [
        [
            _on_floor(objective, (p1, p2)).value if p1 + p2 >= domain.least_sums[1] else np.nan
            for p1 in first
        ]
        for p2 in second
    ]
    return pd.DataFrame(values, index=second, columns=first)


def along_floor(objective: Objective, start: Floats, end: Floats) -> "pd.Series[float]":
    """The least f on the straight way between two points of the (p₁, p₂) plane, by MW to go."""
    way = np.linspace(start[:2], end[:2], _PATH_POINTS)
    values = [_on_floor(objective, place).value for place in way]
    return pd.Series(values, np.linalg.norm(way - end[:2], axis=1))


def across_valley(objective: Objective, point: Point) -> pd.DataFrame:
    """f_k of the lines that bind at a point, as the third generator takes over from the fourth."""
    shifts = np.linspace(-_CUT_REACH, _CUT_REACH, _PATH_POINTS)
    cut = [objective.at(point.supply + np.array([0, 0, shift])) for shift in shifts]
    return pd.DataFrame(
        [[each.value, *each.line_values[point.binding]] for each in cut],
        index=point.supply[2] + shifts,
        columns=["f", *point.binding_ids],
    )


def _on_floor(objective: Objective, place: ArrayLike) -> Point:
    start = np.append(place, objective.domain.upper[2:])
    return _lowest(objective, start, held=2)


def _lowest(objective: Objective, start: Floats, held: int) -> Point:
    """The minimiser, with the first ``held`` generators kept where they start."""
    problem, fixed = objective.problem, np.arange(len(start)) < held
    search = replace(
        problem,
        lower=np.where(fixed, start, problem.lower),
        upper=np.where(fixed, start, problem.upper),
        guess=start,
        tolerance=_TOLERANCE,
    )
    return objective.at(Safest().decide(search).dispatch[:-1])
