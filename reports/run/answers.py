"""What the first page adds to the findings: why it was closest then, and what it cost."""

import math
from dataclasses import replace

import numpy as np

from reports import words
from reports.finding import Finding
from reports.run.findings import closest_row
from reports.run.survey import RIGHT_ANGLE
from reports.tables import RunTables
from reports.timeline import Timeline


def with_fluctuation(thermal: Finding, tables: RunTables) -> Finding:
    """Conductors do not heat in seconds, so r σ is shown beside the loading and not in it."""
    if not thermal.value:
        return thermal
    row = int(np.nanargmax(tables.horizons["loading"].to_numpy(float)))
    line, own = _line_in(tables, row, "loading_line")
    mean, half_width = abs(own["mean_predicted"]), tables.r * own["sigma_predicted"]
    if math.isnan(half_width) or math.isnan(own["limit"]):
        return thermal
    swing = math.sin(min(mean + half_width, RIGHT_ANGLE)) - math.sin(min(mean, RIGHT_ANGLE))
    share = abs(tables.lines["weight"].iloc[line]) * swing / own["rating"]
    apart = f"Apart from that mean, the predicted r σ was {words.percent(share)} of the rating."
    return replace(thermal, detail=f"{apart} {thermal.detail}")


def why_closest(tables: RunTables, timeline: Timeline) -> str:
    horizons = tables.horizons
    if (row := closest_row(horizons)) is None:
        return "No line was live."
    worst, (_, own) = horizons.iloc[row], _line_in(tables, row, "worst_line")
    name, when = worst["worst_line"], timeline.when(worst["worst_time"], seconds=True)
    if worst["slips"]:
        angle = f"At {when} the grid was out of synchronism."
    else:
        angle = (
            f"At {when} line {name} swung to {words.degrees(own['peak'])}, from a mean of "
            f"{words.degrees(abs(own['mean']))} at {words.megawatts(abs(own['flow']))}."
        )
    demand, peak = worst["demand_actual"], horizons["demand_actual"].max()
    of_peak = f", {demand / peak:.0%} of the run’s peak" if peak > 0 else ""
    sentences = [angle, f"Demand was {words.megawatts(demand)}{of_peak}."]
    if worst["status"] != "ok":
        sentences.append(f"That horizon’s status was “{worst['status'].replace('_', ' ')}”.")
    if not worst["foreseen"]:
        sentences.append("The controller had not foreseen the grid as it then was.")
    events = tables.events
    in_force = events[(events["at"] <= worst["worst_time"]) & ~(events["until"] <= worst["time"])]
    if len(in_force):
        others = f" and {len(in_force) - 1:,} more" if len(in_force) > 1 else ""
        latest = in_force["description"].iloc[int(in_force["at"].argmax())].rstrip(".")
        sentences.append(f"In force: {latest}{others}.")
    return " ".join(sentences)


def what_it_cost(tables: RunTables, timeline: Timeline) -> str:
    horizons = tables.horizons
    cost = horizons["cost"].to_numpy(float).sum()
    energy = horizons["demand_actual"].to_numpy(float) @ timeline.hours
    demand = f"{words.megawatt_hours(energy)} of demand"
    if math.isnan(cost):
        text = f"Not assessed, since not every unit has a cost. There was {demand}."
    else:
        each = f", or {words.fixed(cost / energy, 2)} a MWh" if energy > 0 else ""
        text = f"{words.amount(cost)} in the case’s currency, for {demand}{each}."
    if horizons["weather_forecast"].any():
        curtailed = round(horizons["curtailment"].to_numpy(float) @ timeline.hours, 3)
        text += f" {words.megawatt_hours(curtailed)} of wind and solar was curtailed."
    return text


def _line_in(tables: RunTables, row: int, column: str) -> tuple[int, dict[str, float]]:
    """The line that a horizon names in a column, and its figures in that horizon."""
    line = tables.lines["id"].tolist().index(tables.horizons[column].iloc[row])
    figures = tables.by_line(range(row, row + 1))
    return line, {name: float(values[0, line]) for name, values in figures.items()}
