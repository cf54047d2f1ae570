"""The table of the promised risk, beside the wider risks that are not promised."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reports import words
from reports.batches import Share, share
from reports.listing import Cell, Column, Listing, number_column, prose_column, text_column
from reports.run.calibration import (
    AVERAGE_TOLERANCE,
    ELEMENT_TOLERANCE,
    BoundRisk,
    element_share,
)
from reports.run.survey import Survey
from reports.run.tally import Tally
from reports.tables import Floats, RunTables
from reports.timeline import Timeline


@dataclass(frozen=True)
class _Risk:
    name: str
    share: Share
    promised: float | None = None
    alarming: bool = False


def risk_listing(
    tables: RunTables, timeline: Timeline, survey: Survey, bounds: list[BoundRisk]
) -> Listing:
    risks = [risk for bound in bounds for risk in _promised(tables, bound)]
    risks += _wider(tables, timeline, survey)
    sides = ", for each of a voltage’s two bounds" if tables.ac else ""
    batches = words.count(len(survey.over_limit), "batch", "batches")
    promised = ("none" if risk.promised is None else words.chance(risk.promised) for risk in risks)
    realised = [Cell(words.chance(risk.share.value), alarming=risk.alarming) for risk in risks]
    return Listing(
        name="risks",
        title="The promised risk, and wider ones",
        caption=(
            "A promised risk is ε or, where r is given, what |μ| + r σ really leaves"
            f"{sides}. The promise is broken if the whole interval is above "
            f"{AVERAGE_TOLERANCE:g} times it on average, or {ELEMENT_TOLERANCE:g} times on any "
            f"one. Intervals come from the means of {batches} of consecutive horizons, which "
            "allows for correlation, and are widened for one that is picked as worst."
        ),
        columns=[
            prose_column("Risk", (risk.name for risk in risks)),
            text_column("Promised", promised),
            Column("Realised", realised, "number"),
            number_column("95% interval from", (risk.share.low for risk in risks), words.chance),
            number_column("to", (risk.share.high for risk in risks), words.chance),
        ],
        sortable=False,
    )


def _promised(tables: RunTables, risk: BoundRisk) -> Iterator[_Risk]:
    tally, element = risk.tally, int(np.nanargmax(risk.ratios))
    title = f"One {_subject(tables, tally)} beyond its bound, at one moment"
    promised = float(tally.per_hour(tally.promised)[element])
    yield _Risk(*_worst(title, tally, tally.over_bound, element), promised, element in risk.over)
    average = f"{title}: the average {tally.quantity.noun}"
    yield _Risk(average, risk.observed, risk.promised, risk.broken_on_average)


def _wider(tables: RunTables, timeline: Timeline, survey: Survey) -> Iterator[_Risk]:
    if not (angles := survey.angles).hours.any():
        return
    batch, hours = survey.batch[survey.judged], timeline.hours[survey.judged]
    some = tables.horizons["any_over_bound"].to_numpy(float)[survey.judged]

    def by_batch(amounts: Floats, weights: Floats) -> Share:
        sums = (np.bincount(batch, values).astype(float) for values in (amounts, weights))
        return share(next(sums), next(sums))

    title = f"Some {_subject(tables, angles)} beyond its bound"
    yield _Risk(f"{title}, at one moment", by_batch(some * hours, hours))
    yield _Risk(
        f"{title}, at some moment of a horizon", by_batch(np.sign(some), np.ones_like(some))
    )
    line = int(np.nanargmax(angles.per_hour(survey.over_limit)))
    title = "One line beyond its limit, at one moment"
    yield _Risk(*_worst(title, angles, survey.over_limit, line))


def _subject(tables: RunTables, tally: Tally) -> str:
    quantity = tally.quantity
    return f"{quantity.noun}’s {quantity.name}" if tables.ac else quantity.noun


def _worst(title: str, tally: Tally, beyond: Floats, element: int) -> tuple[str, Share]:
    name = f", {tally.ids.iloc[element]}" if beyond.any() else ""
    return f"{title}: the worst{name}", element_share(tally, beyond, element)
