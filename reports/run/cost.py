"""What a run cost."""

import math
from collections.abc import Iterator

import numpy as np

from reports import words
from reports.finding import Answer, Level
from reports.run.premium import premium_line
from reports.run.stores import closing_charges
from reports.tables import Floats, RunTables
from reports.timeline import Timeline

PARTS = {
    "cost_energy": "energy",
    "cost_starts": "starts",
    "cost_lost_load": "lost load",
    "cost_storage": "stored energy",
}
_LEAST_COST = 0.005


def cost_parts(tables: RunTables) -> dict[str, Floats]:
    """By horizon, each part that was ever charged. Runs of earlier versions have none."""
    parts = tables.horizons[list(PARTS)].to_numpy(float).T
    if np.isnan(parts).any():
        return {}
    named = zip(PARTS.values(), parts, strict=True)
    return {name: part for name, part in named if abs(part).sum() > _LEAST_COST}


def costs(tables: RunTables) -> tuple[Floats, str]:
    """Each horizon's cost, and what it covers. Without every total, it is the dispatch's."""
    total, dispatch = tables.horizons[["cost_total", "cost"]].to_numpy(float).T
    if np.isnan(total).any():
        return dispatch, "the dispatch"
    return total, words.series(list(cost_parts(tables))) or "output, starts and lost load"


def what_it_cost(tables: RunTables, timeline: Timeline) -> Iterator[Answer]:
    """The total and its parts, and then the energy that was lost or curtailed."""
    horizons, (by_horizon, covered) = tables.horizons, costs(tables)
    cost, energy = by_horizon.sum(), horizons["demand_actual"].to_numpy(float) @ timeline.hours
    demand = f"{words.megawatt_hours(energy)} of demand"
    if math.isnan(cost):
        why = f"Not every unit has a cost. There was {demand}."
        yield Answer("Cost", detail=why, level=Level.UNASSESSED)
    else:
        each = f", or {words.fixed(cost / energy, 2)} per MWh" if energy > 0 else ""
        parts = cost_parts(tables)
        alone = f" ({covered})" * (len(parts) < 2)
        yield Answer(
            "Cost", words.amount(cost), f"in the case’s currency{alone} for {demand}{each}"
        )
        for column, name in PARTS.items():
            detail = " ".join(closing_charges(tables)) if column == "cost_storage" else ""
            if (name in parts and not alone) or detail:
                amount = words.amount(round(float(np.sum(parts.get(name, 0.0))), 2))
                yield Answer(name.capitalize(), amount, detail=detail)
    if tables.ac and energy > 0:
        lost = horizons["losses"].to_numpy(float) @ timeline.hours
        share = f"or {words.percent(lost / energy)} of demand"
        yield Answer("Losses", words.megawatt_hours(lost), share)
    if curtailed := round(horizons["curtailment"].to_numpy(float) @ timeline.hours, 3):
        yield Answer("Curtailed", words.megawatt_hours(curtailed), "of wind and solar")
    if premium := premium_line(tables):
        how = "For that dispatch, use --set control.method=economic."
        yield Answer("Premium", detail=f"{premium} {how}")
