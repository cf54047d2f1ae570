"""What a search found."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from reports.study.estimate import Estimate
from reports.study.measures import Measure, measure_of
from reports.study.summary import VariantSummary, variant_summaries
from reports.tables import StudyTables

_ROUNDING = 1e-3
"""A turn in the figure counts if it is above this share of all that the figure moved."""


@dataclass(frozen=True, kw_only=True)
class SearchTables:
    study: StudyTables
    """Its variants are the values that were tried."""
    key: str
    figure: str
    at_most: bool
    threshold: float
    holds: int | None
    fails: int | None
    """The rows of ``points`` at the crossing. With none, one is None and the other is nearest."""
    points: pd.DataFrame
    """From the lowest value, the columns of ``points.csv``, with its ``variant`` and its ``place``
    on an axis."""
    stores_are_idle: bool = False

    @property
    def measure(self) -> Measure:
        measure = measure_of(self.figure)
        return replace(measure, limit=round(measure.scale * self.threshold, 9))

    @property
    def results(self) -> pd.DataFrame:
        """A row a run, with the columns of ``results.csv``."""
        results, values = self.study.results, self.points.set_index("variant")["value"]
        return results.assign(value=results["variant"].map(values))

    @cached_property
    def summaries(self) -> list[VariantSummary]:
        """One for each row of ``points``."""
        by_name = {each.variant: each for each in variant_summaries(self.study)}
        return [by_name[name] for name in self.points["variant"]]

    @property
    def estimates(self) -> list[Estimate]:
        return [each.estimate(self.measure) for each in self.summaries]

    def at(self, row: int | None, column: str) -> Any:
        """A cell of ``points`` as plain Python, or None if there is no such row or figure."""
        value = None if row is None else self.points[column].tolist()[row]
        return None if pd.isna(value) else value

    @property
    def ends(self) -> list[int]:
        """``holds`` and ``fails``, as far as there are any."""
        return [row for row in (self.holds, self.fails) if row is not None]

    @property
    def is_flat(self) -> bool:
        return bool((self.points["mean"] == self.points["mean"][0]).all())

    @property
    def monotonic(self) -> bool:
        means = self.points["mean"][~self.points["relieved"]].dropna().to_numpy()
        if np.count_nonzero(np.diff(self.points["holds"].to_numpy(int))) > 1:
            return False
        if len(means) < 3:
            return True
        steps, least = np.diff(means), _ROUNDING * np.ptp(means) + 1e-9 * np.abs(means).max()
        return not ((steps > least).any() and (steps < -least).any())
