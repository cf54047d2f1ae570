"""A mean over replicas and its interval: worked out, as text and as error bars."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from reports.batches import MISS
from reports.figure import GREY, Json, numbers
from reports.tables import Floats


class Estimate(NamedTuple):
    """A mean over replicas with its 95% interval. Any of them may be NaN."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Floats) -> Self:
        mean, half_width = map(float, student(values))
        return cls(mean, mean - half_width, mean + half_width)


def student(values: Floats, miss: float = MISS) -> tuple[Floats, Floats]:
    """Along the last axis and without NaN, the mean and half the width of Student's interval.

    The interval takes two values, and misses the true mean with the chance ``miss``.
    """
    count = np.isfinite(values).sum(axis=-1)
    # Measured from one of its values, a figure that noise does not touch has no spread at all.
    origin = np.fmin.reduce(values, axis=-1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.nansum(values - origin, axis=-1) / count
        squares = np.nansum((values - origin - mean[..., None]) ** 2, axis=-1)
        error = np.sqrt(squares / (count - 1) / count)
    return origin[..., 0] + mean, stdtrit(count - 1, 1 - miss / 2) * error


def percent_of(difference: float, reference: float) -> float:
    """A difference in per cent of what it is from, or NaN if that is zero."""
    return 100 * difference / abs(reference) if reference else np.nan


def interval_text(estimate: Estimate, spell: Callable[[float], str]) -> str:
    """Its ends as text, or nothing if it has none or they would read alike."""
    low, high = spell(estimate.low), spell(estimate.high)
    return "" if low == high else f"{low} to {high}"


def with_interval(estimate: Estimate, spell: Callable[[float], str]) -> str:
    ends = interval_text(estimate, spell)
    return spell(estimate.mean) + (ends and f" ({ends})")


def error_bars(estimates: list[Estimate]) -> Json:
    return {
        "array": numbers([each.high - each.mean for each in estimates]),
        "arrayminus": numbers([each.mean - each.low for each in estimates]),
        "color": GREY,
        "thickness": 1.2,
    }
