"""The table of the promised risk, beside the wider risks that are not promised."""

from dataclasses import dataclass

import numpy as np

from reports import words
from reports.batches import Share, share
from reports.listing import Cell, Column, Listing, number_column, prose_column, text_column
from reports.run.calibration import (
    AVERAGE_TOLERANCE,
    LINE_TOLERANCE,
    LineRisk,
    line_share,
)
from reports.run.survey import Survey
from reports.tables import Floats, RunTables
from reports.timeline import Timeline


@dataclass(frozen=True)
class _Risk:
    name: str
    share: Share
    promised: float | None = None
    alarming: bool = False


def risk_listing(tables: RunTables, timeline: Timeline, survey: Survey, lines: LineRisk) -> Listing:
    risks = _risks(tables, timeline, survey, lines)
    batches = words.count(len(survey.hours), "batch", "batches")
    promised = ("none" if risk.promised is None else words.chance(risk.promised) for risk in risks)
    realised = [Cell(words.chance(risk.share.value), alarming=risk.alarming) for risk in risks]
    return Listing(
        name="risks",
        title="The promised risk, and wider ones",
        caption=(
            "The first two rows are promised: their risk is ε or, where r is given, what "
            "|μ| + r σ really leaves. The promise is broken if the whole interval is above "
            f"{AVERAGE_TOLERANCE:g} times it on the average line, or {LINE_TOLERANCE:g} times on "
            f"any one. Intervals come from the means of {batches} of consecutive horizons, which "
            "allows for correlation, and are widened for a line picked as worst."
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


def _risks(tables: RunTables, timeline: Timeline, survey: Survey, lines: LineRisk) -> list[_Risk]:
    batch, hours = survey.batch[survey.judged], timeline.hours[survey.judged]
    some = tables.horizons["any_over_bound"].to_numpy(float)[survey.judged]

    def by_batch(amounts: Floats, weights: Floats) -> Share:
        sums = (np.bincount(batch, values).astype(float) for values in (amounts, weights))
        return share(next(sums), next(sums))

    def worst(beyond: Floats, line: int, what: str) -> tuple[str, Share]:
        name = f", {tables.lines['id'].iloc[line]}" if beyond.any() else ""
        title = f"One line beyond its {what}, at one moment: the worst{name}"
        return title, line_share(survey, beyond, line)

    line = int(np.nanargmax(lines.ratios))
    promised = float(survey.per_hour(survey.promised)[line])
    return [
        _Risk(*worst(survey.over_bound, line, "bound"), promised, line in lines.over),
        _Risk(
            "One line beyond its bound, at one moment: the average line",
            lines.observed,
            lines.promised,
            lines.observed.low > AVERAGE_TOLERANCE * lines.promised,
        ),
        _Risk("Some line beyond its bound, at one moment", by_batch(some * hours, hours)),
        _Risk(
            "Some line beyond its bound, at some moment of a horizon",
            by_batch(np.sign(some), np.ones_like(some)),
        ),
        _Risk(
            *worst(
                survey.over_limit, int(np.nanargmax(survey.per_hour(survey.over_limit))), "limit"
            )
        ),
    ]
