"""A study's tables: its ranking, changes, figures, chances, runs and failures."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd

from reports import words
from reports.listing import (
    Cell,
    Column,
    Listing,
    number_column,
    prose_column,
    sort_key,
    text_column,
    without_empty,
)
from reports.study import measures
from reports.study.estimate import Estimate, interval_text
from reports.study.judgement import StudyJudgement
from reports.study.links import reports_column, run_links
from reports.study.measures import Measure
from reports.study.pairing import Change
from reports.study.summary import VariantSummary
from reports.tables import StudyTables

_FEW_REPLICAS = 4
_MEASURES_RANKED = 2
_PROMISES = {  # from the worst
    "broken": "Not kept",
    "doubtful": "In doubt",
    "kept": "Kept",
    "not assessed": "Not assessed",
}
_CHANCES = {
    "chance_overloaded": "A line overloaded",
    "chance_beyond_90": "An angle past 90°",
    "chance_slip": "Synchronism lost",
    "chance_collapse": "A voltage collapse",
}


def ranks(judgement: StudyJudgement) -> Listing:
    ranking, replicas = judgement.ranking, judgement.tables.replicas
    order, shared = ranking.order, Counter(ranking.ranks.values())
    places = [
        Cell(f"{rank}{'=' * (shared[rank] > 1)}", rank) if rank else Cell(words.ABSENT)
        for rank in map(ranking.ranks.get, order)
    ]
    findings = [Cell(each.finding, each.level.severity, bool(each.violations)) for each in order]
    columns = [
        Column("Rank", places, "number"),
        Column("Variant", [Cell(each.variant, link=_first_report(each)) for each in order]),
        Column("Finding", findings, "prose"),
        Column("Promise", [_promise(each.runs["promise"].tolist()) for each in order]),
    ]
    shown = dict.fromkeys((measures.COST, judgement.lead, measures.LOADING, measures.MARGIN))
    known = [m for m in shown if judgement.tables.results[m.figure].notna().any()]
    for measure in known[:_MEASURES_RANKED]:
        columns += [_means(order, measure), _changes("Change", order, judgement.base, measure)]
    if measures.INSECURE is not judgement.lead and judgement.tables.results["insecure"].max() > 0:
        columns.append(replace(_means(order, measures.INSECURE), heading="Insecure horizons"))
    if replicas > 1:
        spread = (
            f"Figures are means over {replicas:,} replicas, and changes are from the base case, "
            "replica by replica. Each has its 95% interval."
        )
        if replicas < _FEW_REPLICAS:
            spread += " With so few, even a large change may not be clear."
    else:
        spread = (
            "Changes are from the base case, in one draw of the noise. For their intervals, ask "
            "for --replicas."
        )
    return Listing(
        name="ranking",
        title="Ranking",
        caption=f"By violations, then total cost; “=” is too close to call. {spread}",
        columns=without_empty(columns),
        printed=6,
    )


def against(judgement: StudyJudgement, reference: VariantSummary) -> Listing:
    """Every variant's changes from one of them."""
    order, shown = judgement.ranking.order, judgement.varying or [measures.MARGIN]
    columns = [_changes(each.title, order, reference, each) for each in shown]
    return Listing(
        name=f"against-{reference.position}",
        title=f"Changes from “{reference.variant}”",
        columns=without_empty([_variants(order), *columns]),
    )


def _changes(
    heading: str, order: list[VariantSummary], reference: VariantSummary, measure: Measure
) -> Column:
    cells = []
    for summary in order:
        change = Change.of(summary, reference, measure)
        if summary is reference or not change.is_known:
            cells.append(Cell(words.ABSENT))
            continue
        cell = _estimate(change.estimate, measure.change)
        share = f" ({change.share})" if measure is measures.COST and change.share else ""
        note = ", ".join(filter(None, (cell.note, "" if change.clear else "no clear difference")))
        cells.append(replace(cell, text=cell.text + share, note=note))
    return Column(heading, cells, "number")


def _promise(judgements: Sequence[str]) -> Cell:
    """The worst among a variant's replicas, and in how many if not all."""
    worst = next((word for word in _PROMISES if word in judgements), None)
    if worst is None:
        return Cell(words.ABSENT)
    count = judgements.count(worst)
    note = f"in {count} of {len(judgements)}" if count < len(judgements) else ""
    return Cell(_PROMISES[worst], alarming=worst == "broken", note=note)


def other_figures(order: list[VariantSummary]) -> Listing:
    shown = (
        measures.LOADING,
        measures.MARGIN,
        measures.UNSERVED,
        measures.OUTAGE_LOADING,
        measures.STARTS,
        measures.NOT_OK,
        measures.LOWEST_VOLTAGE,
        measures.HIGHEST_VOLTAGE,
        measures.MVAR_MISSING,
        measures.LOSSES,
        measures.LOWEST_FREQUENCY,
        measures.HIGHEST_FREQUENCY,
        measures.BEYOND_BOUND,
        measures.CURTAILED,
        measures.MOVED,
    )
    return Listing(
        name="figures",
        title="Other figures",
        caption="Means over the replicas. comparison.csv has these and more, with their changes.",
        columns=without_empty([_variants(order), *(_means(order, each) for each in shown)]),
    )


def chances(order: list[VariantSummary]) -> Listing:
    columns = [
        Column(title, [_chance(each.estimates[figure]) for each in order], "number")
        for figure, title in _CHANCES.items()
    ]
    replicas = number_column("Replicas", (len(each.runs) for each in order), "{:,}".format)
    return Listing(
        name="chances",
        title="Chances in a whole run",
        caption=(
            "The share of replicas that showed it, with Clopper and Pearson’s 95% interval. What "
            "none showed is not ruled out: few replicas give only a loose bound."
        ),
        columns=without_empty([_variants(order), replicas, *columns]),
    )


def changes(tables: StudyTables) -> Listing:
    variants = tables.variants
    texts = [" ".join(each) or "Nothing." for each in variants["changes"]]
    return Listing(
        name="changes",
        title="What each variant changed",
        caption="The settings at the end of this page are the base case’s.",
        columns=[
            text_column("Variant", variants["variant"]),
            prose_column("Changes", ["The base case.", *texts[1:]]),
            text_column("Control", variants["method"]),
            number_column("Promised ε", variants["epsilon"], words.chance),
        ],
        sortable=False,
        printed=len(variants),
    )


def runs(summaries: list[VariantSummary]) -> Listing:
    return Listing(
        name="runs",
        title="Each run’s report",
        columns=[_variants(summaries), reports_column(each.results for each in summaries)],
        sortable=False,
    )


def failures(failed: pd.DataFrame) -> Listing:
    return Listing(
        name="failures",
        title="Runs with no result",
        caption="They are in no figure here. Repeat the study’s command to try them again.",
        columns=[
            text_column("Variant", failed["variant"]),
            number_column("Replica", failed["replica"], str),
            prose_column("Why", failed["error"]),
        ],
    )


def _variants(order: list[VariantSummary]) -> Column:
    return text_column("Variant", (each.variant for each in order))


def _first_report(summary: VariantSummary) -> str:
    return next((path for _, path in run_links(summary.results)), "")


def _means(order: list[VariantSummary], measure: Measure) -> Column:
    cells = [_estimate(each.estimate(measure), measure.spell) for each in order]
    return Column(measure.title, cells, "number")


def _estimate(estimate: Estimate, spell: Callable[[float], str]) -> Cell:
    return Cell(spell(estimate.mean), sort_key(estimate.mean), note=interval_text(estimate, spell))


def _chance(estimate: Estimate) -> Cell:
    if math.isnan(estimate.high):
        return Cell(words.ABSENT)
    if math.isnan(estimate.mean):
        return Cell("not seen", 0.0, note=f"below {words.chance(estimate.high)}")
    note = f"{words.chance(estimate.low)} to {words.chance(estimate.high)}"
    return Cell(words.chance(estimate.mean), sort_key(estimate.mean), alarming=True, note=note)
