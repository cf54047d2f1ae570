"""How each variant fared over its replicas."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
import pandas as pd

from reports import words
from reports.finding import POWER_TOLERANCE, Caution, Level, frequency_level
from reports.run.cautions import UTILISATION
from reports.run.limit import COLLAPSE, SURPLUS
from reports.study.estimate import Estimate
from reports.tables import Floats, StudyTables

_HIGHEST = ("slips", "loading", "shortfall_mwh", "unserved_mwh", "not_ok")


@dataclass(frozen=True)
class Violation:
    level: Level
    topic: str
    what: str
    """A predicate, such as "overloaded a line"."""
    size: float
    extent: str = ""
    """That size in words."""

    @property
    def order(self) -> tuple[bool, int]:
        """What sorts the worst first. A voltage collapse leads, as it does in a run's verdict."""
        return self.topic != COLLAPSE, -self.level.severity

    @property
    def kind(self) -> tuple[str, Level]:
        """What two violations share if they differ only in size and in wording."""
        return self.topic, self.level


@dataclass(frozen=True, eq=False)
class VariantSummary:
    variant: str
    position: int
    """The variant's place in the study. The base case is 0."""
    results: pd.DataFrame
    """Its rows of ``results``, one for each replica."""
    frequency: float
    paired: bool
    """Whether it met the base case's noise."""
    comparison: pd.DataFrame
    """Its rows of ``comparison``, by figure."""
    statuses: set[str]
    cautions: Mapping[tuple[str, int], Sequence[Caution]]
    """Those of every run of the study, by variant and replica."""
    reactive: bool
    """Whether it has voltages to judge."""

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The rows that have figures."""
        return self.results[self.results["error"] == ""]

    @property
    def failed(self) -> int:
        return len(self.results) - len(self.runs)

    @cached_property
    def by_replica(self) -> dict[str, Floats]:
        """Each figure, with NaN for a run that failed."""
        figures = self.results.select_dtypes("number")
        return dict(zip(figures.columns, figures.to_numpy(float).T, strict=True))

    def estimate(self, figure: str) -> Estimate:
        return Estimate(*self.comparison[["mean", "low", "high"]].loc[figure].astype(float))

    @cached_property
    def violations(self) -> list[Violation]:
        """The violations that any replica showed, worst first."""
        return sorted(self._violations(self.runs), key=lambda violation: violation.order)

    @property
    def level(self) -> Level:
        if self.violations:
            return self.violations[0].level
        return Level.UNASSESSED if self.failed or self.margin_is_unknown else Level.FINE

    @cached_property
    def margin_is_unknown(self) -> bool:
        return bool(np.isnan(self.estimate("margin_realised").mean))

    @property
    def unassessed(self) -> list[str]:
        """What some run of it has no figure for."""
        figures = {"loading": "loading"} | ({"voltage": "voltage_low"} if self.reactive else {})
        return [topic for topic, figure in figures.items() if self.runs[figure].isna().any()]

    def always(self, violation: Violation) -> bool:
        """Whether every replica showed a violation of this kind."""
        runs = (self.runs.iloc[[row]] for row in range(len(self.runs)))
        return all(violation.kind in (each.kind for each in self._violations(run)) for run in runs)

    def _violations(self, runs: pd.DataFrame) -> Iterator[Violation]:
        highest, margin = runs[list(_HIGHEST)].max(), runs["margin_realised"].min()
        if highest["slips"] > 0:
            yield Violation(Level.VIOLATION, "angle", "lost synchronism", highest["slips"])
        elif margin < 0:
            extent = f"margin {words.degrees(margin)}"
            yield Violation(Level.CAUTION, "angle", "passed 90°", -margin, extent)
        if (loading := highest["loading"]) > 1:
            extent = f"{words.percent(loading)} of its rating"
            yield Violation(Level.VIOLATION, "loading", "overloaded a line", loading, extent)
        own = [self.cautions.get((self.variant, replica), ()) for replica in runs["replica"]]
        # A surplus that units were taken off for is a violation of its own, among the cautions.
        forced = [sum(each.size for each in found if each.topic == SURPLUS) for found in own]
        # Relays shed load also where the dispatch met the forecast, which is no shortfall.
        short = highest["shortfall_mwh"] > POWER_TOLERANCE
        lack = "fell short of demand" if short else "left load unserved"
        for level, what, energy in (
            (Level.VIOLATION, lack, highest[["shortfall_mwh", "unserved_mwh"]].max()),
            (Level.CAUTION, "exceeded demand", (runs["surplus_mwh"] - forced).max()),
        ):
            if energy > POWER_TOLERANCE:
                yield Violation(level, "supply", what, energy, words.megawatt_hours(energy))
        extremes = runs[["frequency_low", "frequency_high"]]
        offset = (extremes - self.frequency).abs().max().max()
        if (level := frequency_level(offset)).is_trouble:
            how = "strayed far" if level is Level.VIOLATION else "strayed"
            extent = f"by {words.hertz(offset)}"
            yield Violation(level, "frequency", f"{how} in frequency", offset, extent)
        if highest["not_ok"] > 0:
            causes = ", ".join(sorted(self.statuses - {"ok"})).replace("_", " ")
            what = f"had horizons that were not ok ({causes})"
            yield Violation(Level.CAUTION, "status", what, highest["not_ok"])
        worst = {each.what: each for each in sorted(chain(*own), key=lambda each: each.size)}
        for what, caution in sorted(worst.items()):
            # A line that was overloaded outweighs the prediction that one would be.
            if not (caution.topic == UTILISATION and loading > 1):
                extent = caution.value[:1].lower() + caution.value[1:]
                yield Violation(caution.level, caution.topic, what, caution.size, extent)


def variant_summaries(tables: StudyTables) -> list[VariantSummary]:
    """Each variant's summary, in the study's own order."""
    results = dict(iter(tables.results.groupby("variant", sort=False)))
    comparison = dict(iter(tables.comparison.set_index("figure").groupby("variant", sort=False)))
    facts = tables.variants[["variant", "frequency", "paired"]].to_numpy()
    return [
        VariantSummary(
            name,
            position,
            results[name],
            nominal,
            paired,
            comparison[name],
            tables.statuses.get(name, set()),
            tables.cautions,
            name in tables.reactive,
        )
        for position, (name, nominal, paired) in enumerate(facts)
    ]
