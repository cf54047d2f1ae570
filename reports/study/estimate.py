"""A mean over replicas and its interval, as text and as error bars."""

from collections.abc import Callable
from dataclasses import dataclass

from reports.figure import GREY, Json, numbers


@dataclass(frozen=True)
class Estimate:
    """A mean over replicas with its 95% interval. Any of them may be NaN."""

    mean: float
    low: float
    high: float


def with_interval(estimate: Estimate, spell: Callable[[float], str]) -> str:
    """The mean as text, with its interval unless there is none or it is too narrow to show."""
    low, high = spell(estimate.low), spell(estimate.high)
    return spell(estimate.mean) + ("" if low == high else f" ({low} to {high})")


def error_bars(estimates: list[Estimate]) -> Json:
    return {
        "array": numbers([each.high - each.mean for each in estimates]),
        "arrayminus": numbers([each.mean - each.low for each in estimates]),
        "color": GREY,
        "thickness": 1.2,
    }
