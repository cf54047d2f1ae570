"""What a run cost."""

import math

import numpy as np

from reports import words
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


def what_it_cost(tables: RunTables, timeline: Timeline) -> str:
    """The first page's sentences on cost, losses, curtailment and stores."""
    horizons, (by_horizon, covered) = tables.horizons, costs(tables)
    cost, energy = by_horizon.sum(), horizons["demand_actual"].to_numpy(float) @ timeline.hours
    demand = f"{words.megawatt_hours(energy)} of demand"
    if math.isnan(cost):
        text = f"Not assessed, since not every unit has a cost. There was {demand}."
    else:
        each = f", or {words.fixed(cost / energy, 2)} per MWh" if energy > 0 else ""
        if len(parts := cost_parts(tables)) > 1:
            sums = {name: words.amount(round(part.sum(), 2)) for name, part in parts.items()}
            covered = words.series([f"{amount} for {name}" for name, amount in sums.items()])
        text = f"{words.amount(cost)} in the case’s currency ({covered}) for {demand}{each}."
    if tables.ac and energy > 0:
        lost = horizons["losses"].to_numpy(float) @ timeline.hours
        text += (
            f" Losses were {words.megawatt_hours(lost)}, or {words.percent(lost / energy)} of it."
        )
    if curtailed := round(horizons["curtailment"].to_numpy(float) @ timeline.hours, 3):
        text += f" {words.megawatt_hours(curtailed)} of wind and solar was curtailed."
    return " ".join((text, *closing_charges(tables)))
