"""A study's tables: the ranking, the other figures, the chances, the changes and the failures."""

import math
from collections.abc import Callable

import pandas as pd

from reports import words
from reports.finding import Level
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
from reports.study.measures import Measure
from reports.study.summary import Estimate, VariantSummary
from reports.tables import StudyTables

_CHANCES = {
    "chance_overloaded": "A line overloaded",
    "chance_beyond_90": "An angle past 90°",
    "chance_slip": "Synchronism lost",
}


def ranking(tables: StudyTables, order: list[VariantSummary]) -> Listing:
    ranks = [math.nan if each.margin_is_unknown else n for n, each in enumerate(order, 1)]
    columns = [
        number_column("Rank", ranks, lambda rank: words.fixed(rank, 0)),
        _variants(order),
        Column("Finding", [_finding(each) for each in order], "prose"),
    ]
    for measure in (measures.MARGIN, measures.LOADING, measures.COST):
        changes = [measure.scaled(each.difference(measure.figure)) for each in order]
        columns += [_means(order, measure), _estimates("Change", changes, measure.change)]
    if tables.replicas > 1:
        spread = (
            f"Figures are means over {tables.replicas:,} replicas, with their 95% intervals. A "
            "change is from the base case, replica by replica on the same noise."
        )
    else:
        spread = (
            "A change is from the base case. With one replica there are no intervals, so a small "
            "change may be chance: ask for more with --replicas."
        )
    return Listing(
        name="ranking",
        title="Ranking",
        caption=f"By the findings in any replica and their size, then by margin. {spread}",
        columns=without_empty(columns),
        printed=8,
    )


def other_figures(order: list[VariantSummary]) -> Listing:
    shown = (
        measures.UNSERVED,
        measures.NOT_OK,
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
        Column(title, [_chance(each.estimate(figure)) for each in order], "number")
        for figure, title in _CHANCES.items()
    ]
    runs = number_column("Replicas", (len(each.runs) for each in order), "{:,}".format)
    return Listing(
        name="chances",
        title="Chances in a whole run",
        caption=(
            "The share of replicas that showed it, with Clopper and Pearson’s 95% interval. What "
            "none showed is not ruled out: few replicas give only a loose bound."
        ),
        columns=without_empty([_variants(order), runs, *columns]),
    )


def changes(tables: StudyTables) -> Listing:
    variants = tables.variants
    texts = [" ".join(each) or "Nothing." for each in variants["changes"]]
    return Listing(
        name="changes",
        title="What each variant changed",
        columns=[
            text_column("Variant", variants["variant"]),
            prose_column("Changes", ["The base case.", *texts[1:]]),
            text_column("Control", variants["method"]),
            number_column("Promised ε", variants["epsilon"], words.chance),
        ],
        sortable=False,
        printed=len(variants),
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


def _finding(summary: VariantSummary) -> Cell:
    clauses = [violation.what for violation in summary.violations]
    if summary.failed:
        clauses.append(f"{words.count(summary.failed, 'run')} gave no result")
    if not clauses:
        unrated = summary.level is Level.FINE and summary.runs["loading"].isna().any()
        clauses = [summary.level.value, *(["loading not assessed"] if unrated else [])]
    text = words.sentence(", ".join(clauses)).removesuffix(".")
    return Cell(text, summary.level.severity, summary.level is not Level.FINE)


def _means(order: list[VariantSummary], measure: Measure) -> Column:
    means = [measure.scaled(each.estimate(measure.figure)) for each in order]
    return _estimates(measure.title, means, measure.spell)


def _estimates(heading: str, estimates: list[Estimate], spell: Callable[[float], str]) -> Column:
    cells = []
    for estimate in estimates:
        low, high = spell(estimate.low), spell(estimate.high)
        note = "" if low == high else f"{low} to {high}"
        cells.append(Cell(spell(estimate.mean), sort_key(estimate.mean), note=note))
    return Column(heading, cells, "number")


def _chance(estimate: Estimate) -> Cell:
    if math.isnan(estimate.high):
        return Cell(words.ABSENT)
    if math.isnan(estimate.mean):
        return Cell("not seen", 0.0, note=f"below {words.chance(estimate.high)}")
    note = f"{words.chance(estimate.low)} to {words.chance(estimate.high)}"
    return Cell(words.chance(estimate.mean), sort_key(estimate.mean), alarming=True, note=note)
