"""What the first page adds to the findings: why the leading one came about, and the cost."""

import math
from dataclasses import replace

import numpy as np

from reports import words
from reports.finding import Finding
from reports.run.causes import what_changed
from reports.run.limit import ANGLE, SUPPLY, THERMAL, Limit
from reports.tables import Floats, RunTables
from reports.timeline import Timeline


def why(tables: RunTables, timeline: Timeline, lead: Limit) -> str:
    """When and where, and what had changed before."""
    opening = {ANGLE: _angle, THERMAL: _flow, SUPPLY: _balance}.get(lead.topic, _frequency)
    when = timeline.when(lead.moment.time, seconds=lead.topic == ANGLE)
    first = f"At {when}, {opening(tables, lead)}."
    return " ".join((first, *what_changed(tables, timeline, lead.moment)))


def with_fluctuation(thermal: Finding, tables: RunTables) -> Finding:
    """Conductors do not heat in seconds, so the swings are shown beside the loading."""
    if not isinstance(thermal, Limit):
        return thermal
    row = thermal.moment.row
    own = _line_in(tables, row, tables.horizons["loading_line"].iloc[row])
    if math.isnan(own["bound"]) or math.isnan(own["limit"]):
        return thermal
    mean, bound = np.sin(np.minimum([abs(own["mean_predicted"]), own["bound"]], np.pi / 2))
    share = words.percent(abs(own["weight"]) * (bound - mean) / own["rating"])
    apart = f"Apart from that mean, the predicted bound allowed {share} of the rating for swings."
    return replace(thermal, detail=f"{thermal.detail} {apart}")


def costs(tables: RunTables) -> tuple[Floats, str]:
    """Each horizon's cost, and what it covers. The first release stored only the dispatch's."""
    total, dispatch = tables.horizons[["cost_total", "cost"]].to_numpy(float).T
    if np.isnan(total).any():
        return dispatch, "the dispatch"
    return total, "output, starts and lost load"


def what_it_cost(tables: RunTables, timeline: Timeline) -> str:
    horizons, (by_horizon, covered) = tables.horizons, costs(tables)
    cost, energy = by_horizon.sum(), horizons["demand_actual"].to_numpy(float) @ timeline.hours
    demand = f"{words.megawatt_hours(energy)} of demand"
    if math.isnan(cost):
        text = f"Not assessed, since not every unit has a cost. There was {demand}."
    else:
        each = f", or {words.fixed(cost / energy, 2)} per MWh" if energy > 0 else ""
        text = f"{words.amount(cost)} in the case’s currency ({covered}) for {demand}{each}."
    if curtailed := round(horizons["curtailment"].to_numpy(float) @ timeline.hours, 3):
        text += f" {words.megawatt_hours(curtailed)} of wind and solar was curtailed."
    return text


def _angle(tables: RunTables, lead: Limit) -> str:
    horizon = tables.horizons.iloc[lead.moment.row]
    if horizon["slips"]:
        return f"line {horizon['slip_line']} slipped past 180°"
    own = _line_in(tables, lead.moment.row, horizon["worst_line"])
    return (
        f"line {horizon['worst_line']} swung to {words.degrees(own['peak'])}, from a mean of "
        f"{words.degrees(abs(own['mean']))} at {words.megawatts(abs(own['flow']))}"
    )


def _flow(tables: RunTables, lead: Limit) -> str:
    name = tables.horizons["loading_line"].iloc[lead.moment.row]
    rating = _line_in(tables, lead.moment.row, name)["rating"]
    return f"line {name} carried {lead.value} of its {words.megawatts(rating)} rating"


def _balance(tables: RunTables, lead: Limit) -> str:
    horizon = tables.horizons.iloc[lead.moment.row]
    gap = horizon["shortfall"]
    if horizon["unserved"] > 0:
        return f"{words.megawatts(horizon['unserved'])} of load went unserved"
    return (
        f"dispatch was {words.megawatts(abs(gap))} {'below' if gap > 0 else 'above'} the forecast"
    )


def _frequency(_: RunTables, lead: Limit) -> str:
    return f"the frequency reached {lead.value}"


def _line_in(tables: RunTables, row: int, name: str) -> dict[str, float]:
    line, figures = tables.lines["id"].tolist().index(name), tables.by_line(range(row, row + 1))
    own = {name: float(values[0, line]) for name, values in figures.items()}
    return own | {"weight": tables.lines["weight"].iloc[line]}
