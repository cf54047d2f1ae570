"""What a run cost."""

import math

import numpy as np

from reports import words
from reports.tables import Floats, RunTables
from reports.timeline import Timeline


def costs(tables: RunTables) -> tuple[Floats, str]:
    """Each horizon's cost, and what it covers. Without every total, it is the dispatch's."""
    total, dispatch = tables.horizons[["cost_total", "cost"]].to_numpy(float).T
    if np.isnan(total).any():
        return dispatch, "the dispatch"
    return total, "output, starts and lost load"


def what_it_cost(tables: RunTables, timeline: Timeline) -> str:
    """The first page's sentences on cost and curtailment."""
    horizons, (by_horizon, covered) = tables.horizons, costs(tables)
    cost, energy = by_horizon.sum(), horizons["demand_actual"].to_numpy(float) @ timeline.hours
    demand = f"{words.megawatt_hours(energy)} of demand"
    if math.isnan(cost):
        text = f"Not assessed, since not every unit has a cost. There was {demand}."
    else:
        each = f", or {words.fixed(cost / energy, 2)} per MWh" if energy > 0 else ""
        text = f"{words.amount(cost)} in the case’s currency ({covered}) for {demand}{each}."
    if tables.ac and energy > 0:
        lost = horizons["losses"].to_numpy(float) @ timeline.hours
        text += (
            f" Losses were {words.megawatt_hours(lost)}, or {words.percent(lost / energy)} of it."
        )
    if curtailed := round(horizons["curtailment"].to_numpy(float) @ timeline.hours, 3):
        text += f" {words.megawatt_hours(curtailed)} of wind and solar was curtailed."
    return text
