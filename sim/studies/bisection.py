"""Which value of a setting to try next, to find where a figure crosses a threshold."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Self, TypeVar

import pandas as pd

from reports.study.measures import Measure, measure_of
from rhc.text import suggest
from sim.errors import ScenarioError
from sim.results.totals import FIGURES

_Place = TypeVar("_Place", int, float)

_CLOSE = 0.01
"""The width of the last bracket, as a share of the range."""
_ROUNDING_MWH = 1e-4
"""What a balanced dispatch may be out by, so that a shortfall of "at most 0" can hold."""
_KEEP = re.compile(
    r" *(\w+) *(<=|>=) *([-+]?[\d.]+(?:[eE][-+]?\d+)?) *([%°]|[A-Za-z/]+)? *", re.ASCII
)
_SCALES = {"%": 0.01, "°": math.radians(1), "deg": math.radians(1)}
_MOST_WITHOUT_UNIT = {"%": 10.0, "deg": math.tau}
"""A larger number was surely meant in the page's unit."""
_OF_THE_DISPATCH = (
    *("outage_loading", "unit_outage_loading", "deficit", "inertia", "trip_nadir", "trip_rocof"),
    *("trip_peak", "outage_voltage", "outage_excess", "voltage_margin", "clearing_ms"),
)
"""The margins. They are those of the dispatch, so load that relays shed later is no help."""
_COUNT_LOST_LOAD = ("unserved_mwh", "isolated_mwh", "shortfall_mwh", "cost_total", "cost_lost_load")


@dataclass(frozen=True)
class Condition:
    figure: str
    at_most: bool
    threshold: float

    @classmethod
    def parse(cls, text: str) -> Self:
        """As in ``loading<=1``, ``trip_nadir>=59.3Hz`` or ``margin_realised>=30deg``."""
        match = _KEEP.fullmatch(text)
        try:
            threshold = float(match[3]) * _SCALES.get(match[4], 1.0) if match else math.nan
        except ValueError:
            threshold = math.nan
        if match is None or not math.isfinite(threshold):
            raise ScenarioError(
                f'--keep is "{text}"; write a figure, <= or >=, and a number, in quotes for the '
                "shell, as in --keep 'loading<=1'"
            )
        if match[1] not in FIGURES:
            raise ScenarioError(
                f'--keep: there is no figure "{match[1]}"; {suggest(match[1], FIGURES)}'
            )
        _check_unit(measure_of(match[1]), match[3], match[4])
        return cls(match[1], match[2] == "<=", threshold)

    def slack(self, figure: float) -> float:
        """Not negative where it holds. A figure that does not exist does not hold."""
        if math.isnan(figure):
            return -math.inf
        rounding = _ROUNDING_MWH if self.figure.endswith("_mwh") else 0.0
        return rounding + (self.threshold - figure if self.at_most else figure - self.threshold)

    def flattered(self, runs: pd.DataFrame) -> bool:
        """Whether any of these rows of ``results.csv`` may meet it by losing load or synchronism.

        Lost load relieves the lines, props up voltage and frequency and saves fuel, and the mean
        flow of a line that slips is near zero. A condition that asks for trouble gains nothing.
        """
        if self.at_most == measure_of(self.figure).is_safer_high:
            return False
        if self.figure != "slips" and (runs["slips"] > 0).any():
            return True
        # What the scenario itself cuts off is its premise, and the rest of the grid is judged.
        isolated = runs["isolated_mwh"].fillna(0.0)
        lost = runs["unserved_mwh"] - isolated
        if self.figure in ("shed_mwh", *_OF_THE_DISPATCH):
            lost -= runs["shed_mwh"].fillna(0.0)
        if (
            self.figure != "shed_mwh"
        ):  # with no shedding, a shortfall is taken off the load by the fall in frequency
            lost = lost.clip(lower=runs["shortfall_mwh"].where(isolated == 0, 0.0))
        return self.figure not in _COUNT_LOST_LOAD and bool((lost > _ROUNDING_MWH).any())


def _check_unit(measure: Measure, number: str, given: str | None) -> None:
    unit = measure.unit.strip().replace("°", "deg")
    if given is None and abs(float(number)) > _MOST_WITHOUT_UNIT.get(unit, math.inf):
        own = "radians" if unit == "deg" else "shares, where 1 is 100%"
        raise ScenarioError(f"--keep: {measure.figure} is in {own}; write {number}{unit} for that")
    if given and given.replace("°", "deg").lower() != unit.lower():
        fix = f"write {unit}, or no unit" if unit else "write no unit"
        raise ScenarioError(f"--keep: {measure.figure} is not in {given}; {fix}")


def next_values(low: float, high: float, held: Mapping[float, bool]) -> list[float]:
    """None once the bracket is close, which takes ten values at most.

    If both ends fall on one side, the middle and the quarters are tried for a crossing between.
    """

    def between(left: float, right: float) -> float:
        return round((left + right) / 2, 3 - math.floor(math.log10(high - low)))

    if not held:
        return [low, high]
    if bracket := crossing(held):
        is_close = abs(bracket[0] - bracket[1]) <= _CLOSE * (high - low)
        return [] if is_close else [between(*bracket)]
    return [between(*pair) for pair in pairwise(sorted(held))] if len(held) < 5 else []


def crossing(held: Mapping[_Place, bool]) -> tuple[_Place, _Place] | None:
    """The lowest neighbours of which one holds and the other fails, in that order."""
    for left, right in pairwise(sorted(held)):
        if held[left] != held[right]:
            return (left, right) if held[left] else (right, left)
    return None
