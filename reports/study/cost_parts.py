"""What each variant's cost is made of, and which parts moved it from the base case's."""

import math

from reports import words
from reports.listing import Cell, Column, Listing, sort_key, text_column
from reports.study.estimate import with_interval
from reports.study.measures import (
    CLOSING_CHARGE,
    COST,
    COST_ENERGY,
    COST_PARTS,
    Measure,
)
from reports.study.pairing import Change
from reports.study.ranking import Ranking
from reports.study.summary import VariantSummary

_MOST_TOLD = 3
_MATTERS = 0.05
"""A change below this share of the largest part's is not told, unless it is the closing charge."""


def parts_in_words(ranking: Ranking) -> str:
    """A sentence for each of a few variants whose difference is not just the cost of energy."""
    base = ranking.summaries[0]
    moved = {each: _moved(each, base) for each in ranking.order if each is not base}
    told = [each for each, parts in moved.items() if set(parts) - {COST_ENERGY}]
    told.sort(key=lambda each: CLOSING_CHARGE not in moved[each])
    sentences = [
        f"For “{each.variant}”, the change of {COST.change(_change(each, base, COST))} includes "
        + words.series(
            [f"{COST.change(by)} in the {part.noun}" for part, by in moved[each].items()]
        )
        + "."
        for each in told[:_MOST_TOLD]
    ]
    if any(CLOSING_CHARGE in moved[each] for each in told):
        sentences.append(
            "The closing charge prices stored energy, and is below 0 where stores closed fuller."
        )
    return " ".join(sentences)


def parts_listing(ranking: Ranking) -> Listing | None:
    """Nothing where energy is the whole cost."""
    order, base = ranking.order, ranking.summaries[0]
    parts = [
        part
        for part in COST_PARTS
        if any(abs(round(each.estimate(part).mean, 2)) > 0 for each in order)
    ]
    if not set(parts) - {COST_ENERGY}:
        return None
    columns = [
        Column(part.title, [_cell(each, base, part) for each in order], "number")
        for part in (COST, *parts)
    ]
    return Listing(
        name="cost-parts",
        title="Cost by part",
        caption=(
            "Means over the replicas, each above its change from the base case. A run’s own page "
            "has the price at which each store’s change in energy is charged."
        ),
        columns=[text_column("Variant", (each.variant for each in order)), *columns],
    )


def _moved(summary: VariantSummary, base: VariantSummary) -> dict[Measure, float]:
    """The parts that matter, with their changes."""
    changes = {part: _change(summary, base, part) for part in COST_PARTS}
    if any(map(math.isnan, changes.values())):
        return {}
    negligible = COST.least_change(base.estimate(COST).mean)
    least = max(_MATTERS * max(map(abs, changes.values())), negligible)
    return {
        part: change
        for part, change in changes.items()
        if abs(change) >= (negligible if part is CLOSING_CHARGE else least)
    }


def _change(summary: VariantSummary, base: VariantSummary, part: Measure) -> float:
    return Change.of(summary, base, part).estimate.mean


def _cell(summary: VariantSummary, base: VariantSummary, part: Measure) -> Cell:
    change = Change.of(summary, base, part)
    note = with_interval(change.estimate, COST.change) * (change.is_known and summary is not base)
    return Cell(part.spell(change.after), sort_key(change.after), note=note)
