"""How each variant fared over its replicas, and so its rank."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from reports import words
from reports.finding import POWER_TOLERANCE, Level, frequency_level
from reports.tables import StudyTables

_HIGHEST = ("slips", "loading", "shortfall_mwh", "unserved_mwh", "surplus_mwh", "not_ok")
# From the gravest to the least, among violations of one level.
_TOPICS = ("angle", "loading", "supply", "frequency", "status")


@dataclass(frozen=True)
class Estimate:
    """A mean over replicas with its 95% interval. Any of them may be NaN."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Violation:
    level: Level
    topic: str
    what: str
    """A predicate, such as "overloaded a line"."""
    size: float
    extent: str = ""
    """That size in words."""


@dataclass(frozen=True, eq=False)
class VariantSummary:
    variant: str
    position: int
    """In the study. The base case is 0."""
    runs: pd.DataFrame
    """Its rows of ``results`` that have figures."""
    failed: int
    frequency: float
    comparison: pd.DataFrame
    """Its rows of ``comparison``, by figure."""

    def estimate(self, figure: str) -> Estimate:
        return Estimate(*self.comparison[["mean", "low", "high"]].loc[figure].astype(float))

    def difference(self, figure: str) -> Estimate:
        """From the base case, replica by replica."""
        columns = ["difference", "difference_low", "difference_high"]
        return Estimate(*self.comparison[columns].loc[figure].astype(float))

    @cached_property
    def violations(self) -> list[Violation]:
        """What any replica showed, worst first."""
        return sorted(self._violations(), key=lambda violation: -violation.level.severity)

    @property
    def level(self) -> Level:
        if self.violations:
            return self.violations[0].level
        return Level.UNASSESSED if self.failed or self.margin_is_unknown else Level.FINE

    @property
    def margin_is_unknown(self) -> bool:
        return bool(np.isnan(self.estimate("margin_realised").mean))

    def _violations(self) -> Iterator[Violation]:
        highest, margin = self.runs[list(_HIGHEST)].max(), self.runs["margin_realised"].min()
        if highest["slips"] > 0:
            yield Violation(Level.VIOLATION, "angle", "lost synchronism", highest["slips"])
        elif margin < 0:
            extent = f"margin {words.degrees(margin)}"
            yield Violation(Level.CAUTION, "angle", "passed 90°", -margin, extent)
        if (loading := highest["loading"]) > 1:
            extent = f"{words.percent(loading)} of its rating"
            yield Violation(Level.VIOLATION, "loading", "overloaded a line", loading, extent)
        for level, what, energy in (
            (Level.VIOLATION, "fell short of", highest[["shortfall_mwh", "unserved_mwh"]].max()),
            (Level.CAUTION, "exceeded", highest["surplus_mwh"]),
        ):
            if energy > POWER_TOLERANCE:
                yield Violation(
                    level, "supply", f"{what} demand", energy, words.megawatt_hours(energy)
                )
        extremes = self.runs[["frequency_low", "frequency_high"]]
        offset = (extremes - self.frequency).abs().max().max()
        if (level := frequency_level(offset)).is_trouble:
            how = "strayed far" if level is Level.VIOLATION else "strayed"
            extent = f"by {words.hertz(offset)}"
            yield Violation(level, "frequency", f"{how} in frequency", offset, extent)
        if highest["not_ok"] > 0:
            yield Violation(
                Level.CAUTION, "status", "had horizons that were not ok", highest["not_ok"]
            )


def variant_summaries(tables: StudyTables) -> list[VariantSummary]:
    """Each variant's summary, in the study's own order."""
    results, comparison = tables.results, tables.comparison
    found = []
    for position, (variant, nominal) in enumerate(tables.variants[["variant", "frequency"]].values):
        own = results[results["variant"] == variant]
        runs = own[own["error"] == ""]
        figures = comparison[comparison["variant"] == variant].set_index("figure")
        found.append(
            VariantSummary(variant, position, runs, len(own) - len(runs), nominal, figures)
        )
    return found


def ranked(summaries: list[VariantSummary]) -> list[VariantSummary]:
    """By how grave and how many the violations are, then how large, and only then by margin.

    Those that lost synchronism come after the other violations, and those with no margin last.
    """

    def key(summary: VariantSummary) -> tuple[object, ...]:
        violations = summary.violations
        return (
            summary.margin_is_unknown,
            summary.level.severity,
            summary.runs["slips"].max() > 0,
            [violation.level.severity for violation in violations],
            # Sizes are in one unit only if their topic is, and rounding must not break a tie.
            [(-_TOPICS.index(each.topic), float(f"{each.size:.3g}")) for each in violations],
            -np.nan_to_num(summary.estimate("margin_realised").mean),
        )

    return sorted(summaries, key=key)


def with_interval(estimate: Estimate, spell: Callable[[float], str]) -> str:
    """Without the interval where there is none, or where it is too narrow to show."""
    low, high = spell(estimate.low), spell(estimate.high)
    return spell(estimate.mean) + ("" if low == high else f" ({low} to {high})")
