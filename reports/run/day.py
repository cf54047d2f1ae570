"""Demand, imbalance, cost and curtailment through the run."""

from functools import partial

import numpy as np

from reports import words
from reports.figure import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Figure,
    axis,
    stepped,
)
from reports.finding import POWER_TOLERANCE
from reports.run.cost import PARTS, cost_parts, costs
from reports.run.surplus import forced_surplus
from reports.run.time_figure import MEGAWATTS, area, columns, time_figure
from reports.tables import RunTables
from reports.timeline import Timeline


def day_figures(tables: RunTables, timeline: Timeline) -> list[Figure]:
    """The figures of demand, imbalance, cost and curtailment that have something to show."""
    makers = (_demand, _error, _shortfall, _cost, _curtailment)
    return [figure for make in makers if (figure := make(tables, timeline))]


def _demand(tables: RunTables, timeline: Timeline) -> Figure:
    actual, forecast = columns(tables, "demand_actual", "demand_forecast")
    when = timeline.horizon(int(actual.argmax()))
    caption = f"Demand peaked at {words.megawatts(actual.max())} at {when}."
    series = [
        (actual, stepped("Actual", BLUE, MEGAWATTS)),
        (forecast, stepped("Forecast", ORANGE, MEGAWATTS, dash="4px,2px")),
    ]
    if not tables.ac:
        return time_figure(timeline, "demand", "Demand", caption, axis("MW"), series)
    supplied, unserved, losses = columns(tables, "supplied", "unserved", "losses")
    series.append((supplied, stepped("Supplied", GREEN, MEGAWATTS, width=1.2)))
    energy = np.array([supplied, actual - unserved, losses]) @ timeline.hours
    caption += f" {_balance(*energy)}"
    return time_figure(timeline, "demand", "Demand and losses", caption, axis("MW"), series)


def _balance(supplied: float, served: float, lost: float) -> str:
    """The run's MWh, rounded alike so that they add up as they are written."""
    decimals = 1 if abs(lost) < 100 else 0
    supplied, served, lost = (round(each, decimals) for each in (supplied, served, lost))
    spelt = partial(words.fixed, decimals=decimals, unit=" MWh")
    text = f"The units supplied {spelt(supplied)}, for {spelt(served)} of load served and "
    text += f"{spelt(lost)} of losses."
    if rest := round(supplied - served - lost, decimals):
        text += f" The difference, {spelt(rest)}, is the load’s noise and damping, and rounding."
    return text


def _error(tables: RunTables, timeline: Timeline) -> Figure:
    error = np.subtract(*columns(tables, "demand_forecast", "demand_actual"))
    weather = np.subtract(*columns(tables, "weather_forecast", "weather_actual"))
    caption = (
        f"Forecast ({tables.forecast}) less actual. For demand, the mean absolute error was "
        f"{words.megawatts(round(abs(error).mean(), 6))}."
    )
    series = [(error, area("Demand", BLUE, MEGAWATTS))]
    if (abs(weather) > POWER_TOLERANCE).any():
        series.append((weather, stepped("Wind and solar", GREEN, MEGAWATTS, width=1)))
    return time_figure(timeline, "error", "Forecast error", caption, axis("MW"), series)


def _shortfall(tables: RunTables, timeline: Timeline) -> Figure | None:
    shortfall, unserved = columns(tables, "shortfall", "unserved")
    forced = forced_surplus(tables)
    beyond = "dispatch beyond the forecast"
    beyond += ", or what units were taken off or run back for" * bool(forced.any())
    drawn = [
        (gap, name, style, meaning)
        for gap, name, style, meaning in (
            (unserved, "Unserved", area, "the true demand that was not served"),
            (shortfall.clip(min=0), "Shortfall", stepped, "the forecast less the dispatch"),
            (shortfall.clip(max=0) - forced, "Surplus", stepped, f"{beyond}, drawn below 0"),
        )
        if (abs(gap) > POWER_TOLERANCE).any()
    ]
    if not drawn:
        return None
    colours = {"Unserved": VERMILION, "Shortfall": INK, "Surplus": BLUE}
    series = [
        (gap, style(name, colours[name], MEGAWATTS) | {"showlegend": True})
        for gap, name, style, _ in drawn
    ]
    caption = " ".join(f"{name} is {meaning}." for _, name, _, meaning in drawn)
    return time_figure(timeline, "shortfall", "Imbalance", caption, axis("MW"), series)


def _cost(tables: RunTables, timeline: Timeline) -> Figure | None:
    cost, covered = costs(tables)
    if np.isnan(cost).all():
        return None
    hover, parts = "%{y:,.2f} per hour", cost_parts(tables)
    series = [(cost / timeline.hours, stepped("Total" if len(parts) > 1 else "Cost", BLUE, hover))]
    caption = f"The cost of {covered}, in the case’s own currency."
    if len(parts) > 1:
        colours = dict(zip(PARTS.values(), (SKY, ORANGE, VERMILION, PURPLE), strict=True))
        series[:0] = [
            (part / timeline.hours, stepped(name.capitalize(), colours[name], hover, 1))
            for name, part in parts.items()
        ]
    y = axis("Cost per hour", rangemode="tozero")
    return time_figure(timeline, "cost", "Cost", caption, y, series)


def _curtailment(tables: RunTables, timeline: Timeline) -> Figure | None:
    curtailed, available = columns(tables, "curtailment", "weather_forecast")
    if not available.any():
        return None
    series = [
        (available, stepped("Available", GREEN, MEGAWATTS)),
        (curtailed, area("Curtailed", ORANGE, MEGAWATTS)),
    ]
    caption = "Forecast wind and solar, and how much of it was not dispatched."
    return time_figure(timeline, "curtailment", "Curtailment", caption, axis("MW"), series)
