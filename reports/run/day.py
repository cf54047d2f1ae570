"""Demand, frequency, cost and curtailment through the run."""

import numpy as np

from reports import words
from reports.figure import (
    BLUE,
    GREEN,
    ORANGE,
    SKY,
    VERMILION,
    Figure,
    Json,
    axis,
    held,
    rule,
    translucent,
)
from reports.finding import FREQUENCY_CAUTION, FREQUENCY_VIOLATION, POWER_TOLERANCE
from reports.tables import Floats, RunTables
from reports.thinning import steps
from reports.timeline import Timeline

_MEGAWATTS = "%{y:,.2f} MW"


def day_figures(tables: RunTables, timeline: Timeline) -> list[Figure]:
    """Without those that would have nothing to show."""
    makers = (_demand, _error, _frequency, _shortfall, _cost, _curtailment)
    return [figure for make in makers if (figure := make(tables, timeline))]


def time_figure(
    timeline: Timeline,
    name: str,
    title: str,
    caption: str,
    y: Json,
    series: list[tuple[Floats, Json]],
    shapes: list[Json] | None = None,
) -> Figure:
    """Each series is a value for each horizon, and its style."""
    traces = steps(timeline.edges, [values for values, _ in series])
    return Figure(
        name=name,
        title=title,
        caption=caption,
        traces=[trace | style for trace, (_, style) in zip(traces, series, strict=True)],
        layout={"yaxis": y, "shapes": shapes or []},
        height=240,
        clock=timeline.clock,
    )


def area(name: str, colour: str, hover: str) -> Json:
    fill = {"fill": "tozeroy", "fillcolor": translucent(colour, 0.2)}
    return held(name, colour, hover, width=1.2) | fill


def _columns(tables: RunTables, *names: str) -> Floats:
    return tables.horizons[list(names)].to_numpy(float).T


def _demand(tables: RunTables, timeline: Timeline) -> Figure:
    actual, forecast = _columns(tables, "demand_actual", "demand_forecast")
    when = timeline.horizon(int(actual.argmax()))
    caption = f"It peaked at {words.megawatts(actual.max())} at {when}."
    series = [
        (actual, held("Actual", BLUE, _MEGAWATTS)),
        (forecast, held("Forecast", ORANGE, _MEGAWATTS, dash="4px,2px")),
    ]
    return time_figure(timeline, "demand", "Demand", caption, axis("MW"), series)


def _error(tables: RunTables, timeline: Timeline) -> Figure:
    error = np.subtract(*_columns(tables, "demand_forecast", "demand_actual"))
    weather = np.subtract(*_columns(tables, "weather_forecast", "weather_actual"))
    caption = (
        f"Forecast ({tables.forecast}) less actual. For demand, the mean absolute error was "
        f"{words.megawatts(round(abs(error).mean(), 6))}."
    )
    series = [(error, area("Demand", BLUE, _MEGAWATTS))]
    if (abs(weather) > POWER_TOLERANCE).any():
        series.append((weather, held("Wind and solar", GREEN, _MEGAWATTS, width=1)))
    return time_figure(timeline, "error", "Forecast error", caption, axis("MW"), series)


def _frequency(tables: RunTables, timeline: Timeline) -> Figure | None:
    low, high, mean = _columns(tables, "frequency_low", "frequency_high", "frequency_mean")
    if np.isnan(mean).all():
        return None
    reached = [
        rule(y=tables.frequency + side * threshold, colour=colour)
        for threshold, colour in ((FREQUENCY_CAUTION, ORANGE), (FREQUENCY_VIOLATION, VERMILION))
        for side, extreme in ((-1, low), (1, high))
        if (side * (extreme - tables.frequency) > 0.8 * threshold).any()
    ]
    hover = "%{y:.3f} Hz"
    series = [
        (high, held("Highest", SKY, hover, width=0.8)),
        (mean, held("Mean", BLUE, hover)),
        (low, held("Lowest", SKY, hover, width=0.8)),
    ]
    caption = "At the centre of inertia, in each horizon."
    if reached:
        caption += " A dashed line is a threshold of the finding."
    return time_figure(timeline, "frequency", "Frequency", caption, axis("Hz"), series, reached)


def _shortfall(tables: RunTables, timeline: Timeline) -> Figure | None:
    shortfall, unserved = _columns(tables, "shortfall", "unserved")
    series = [
        (gap, area(name, colour, _MEGAWATTS) | {"showlegend": True})
        for name, colour, gap in (
            ("Shortfall", VERMILION, unserved),
            ("Surplus", BLUE, shortfall.clip(max=0)),
        )
        if (abs(gap) > POWER_TOLERANCE).any()
    ]
    if not series:
        return None
    caption = "Load that was not served, and dispatch beyond the forecast, in each horizon."
    return time_figure(timeline, "shortfall", "Shortfall", caption, axis("MW"), series)


def _cost(tables: RunTables, timeline: Timeline) -> Figure | None:
    [cost] = _columns(tables, "cost")
    if np.isnan(cost).all():
        return None
    series = [(cost / timeline.hours, held("Cost", BLUE, "%{y:,.2f} an hour"))]
    caption = "Of the dispatch, in the case’s own currency."
    y = axis("Cost an hour", rangemode="tozero")
    return time_figure(timeline, "cost", "Cost", caption, y, series)


def _curtailment(tables: RunTables, timeline: Timeline) -> Figure | None:
    curtailed, available = _columns(tables, "curtailment", "weather_forecast")
    if not available.any():
        return None
    series = [
        (available, held("Available", GREEN, _MEGAWATTS)),
        (curtailed, area("Curtailed", ORANGE, _MEGAWATTS)),
    ]
    caption = "Forecast wind and solar, and how much of it was not dispatched."
    return time_figure(timeline, "curtailment", "Curtailment", caption, axis("MW"), series)
