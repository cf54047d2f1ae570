"""How each variant fared over its replicas."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from reports import words
from reports.finding import Level
from reports.study.estimate import Estimate
from reports.study.measures import Measure
from reports.study.trouble import Trouble, predicates, trouble_of, worst_of_each
from reports.tables import Floats, StudyTables
from reports.timeline import Timeline


class Place(NamedTuple):
    """Where and when a figure was at its worst. What does not apply is empty."""

    element: str = ""
    outage: str = ""
    cause: str = ""
    time: str = ""

    @property
    def where(self) -> str:
        """As in "line 5-7, on losing line 2-4"."""
        return ", ".join(filter(None, (self.element, self.outage and f"on losing {self.outage}")))


@dataclass(frozen=True, eq=False)
class VariantSummary:
    tables: StudyTables
    variant: str
    position: int
    """The variant's place in the study. The base case is 0."""
    facts: Mapping[Any, Any]
    """Its row of ``variants``."""
    results: pd.DataFrame
    """Its rows of ``results``, one for each replica."""
    estimates: Mapping[str, Estimate]
    """Its means in ``comparison``, by figure."""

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

    def estimate(self, measure: Measure) -> Estimate:
        """In the reader's unit."""
        return measure.scaled(self.estimates[measure.figure])

    def place(self, measure: Measure) -> Place:
        """That of the replica in which the figure was worst."""
        worst = self.tables.worst
        figure = (measure.peak or measure).figure
        rows = worst[(worst["variant"] == self.variant) & (worst["figure"] == figure)]
        if rows.empty:
            return Place()
        row = rows.sort_values("value", ascending=measure.is_safer_high, kind="stable").iloc[0]
        time = Timeline(self.tables.courses[self.variant]).when(
            pd.Timestamp(row["time"]).floor("s")
        )
        return Place(row["element"], row["outage"], row["cause"], time)

    @cached_property
    def trouble_by_replica(self) -> list[list[Trouble] | None]:
        """None for a run that failed."""

        def own(row: int, replica: int) -> list[Trouble]:
            run = {figure: values[row] for figure, values in self.by_replica.items()}
            cautions = self.tables.cautions.get((self.variant, replica), ())
            statuses = self.tables.statuses.get(self.variant, set())
            return list(trouble_of(run, self.facts["frequency"], statuses, cautions))

        runs = enumerate(zip(self.results["replica"], self.results["error"], strict=True))
        return [None if error else own(row, replica) for row, (replica, error) in runs]

    @cached_property
    def trouble(self) -> list[Trouble]:
        """What any replica showed, gravest first."""
        return worst_of_each(chain.from_iterable(filter(None, self.trouble_by_replica)))

    @property
    def violations(self) -> list[Trouble]:
        return [each for each in self.trouble if each.level is Level.VIOLATION]

    @property
    def level(self) -> Level:
        if self.trouble:
            return self.trouble[0].level
        return Level.UNASSESSED if self.failed or not self.is_ranked else Level.FINE

    @property
    def is_ranked(self) -> bool:
        """Whether some run of it has a margin to judge."""
        return not math.isnan(self.estimates["margin_realised"].mean)

    @property
    def unassessed(self) -> list[str]:
        """What some run of it has no figure for."""
        figures = {"loading": "loading"}
        figures |= {"voltage": "voltage_low"} if self.variant in self.tables.reactive else {}
        return [topic for topic, figure in figures.items() if self.runs[figure].isna().any()]

    @property
    def finding(self) -> str:
        """Its trouble in a phrase, or that it had none."""
        clauses = predicates(self.trouble)
        if self.failed:
            clauses.append(f"{words.count(self.failed, 'run')} gave no result")
        if not clauses:
            clauses = [self.level.value]
            if self.level is Level.FINE and self.unassessed:
                clauses.append(f"{words.series(self.unassessed)} not assessed")
        return words.sentence(", ".join(clauses)).removesuffix(".")

    def repeats(self, other: "VariantSummary") -> bool:
        """Whether every figure is the other's, as where a sweep passes through the base case."""
        own, others = (np.array([*each.by_replica.values()]) for each in (self, other))
        return np.array_equal(own, others, equal_nan=True)


def variant_summaries(tables: StudyTables) -> list[VariantSummary]:
    """Each variant's summary, in the study's own order."""
    results = dict(iter(tables.results.groupby("variant", sort=False)))
    estimates: dict[str, dict[str, Estimate]] = {}
    for variant, figure, *ends in tables.comparison[
        ["variant", "figure", *Estimate._fields]
    ].values:
        estimates.setdefault(variant, {})[figure] = Estimate(*ends)
    return [
        VariantSummary(
            tables, name := facts["variant"], position, facts, results[name], estimates[name]
        )
        for position, facts in enumerate(tables.variants.to_dict("records"))
    ]
