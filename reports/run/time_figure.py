"""A figure of some values by horizon, on the page's shared time axis."""

import math

from reports.figure import (
    Figure,
    Json,
    stepped,
    translucent,
)
from reports.tables import Floats, RunTables
from reports.thinning import steps
from reports.timeline import Timeline

MEGAWATTS = "%{y:,.2f} MW"


def hover_to_fit(largest: float, unit: str) -> str:
    """plotly's template for values of up to some size: to three digits, and one decimal or more."""
    decimals = 2 - math.floor(math.log10(largest)) if largest >= 1e-4 else 1
    return f"%{{y:,.{max(decimals, 1)}f}} {unit}"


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
    """The style of a series that is filled down to zero."""
    fill = {"fill": "tozeroy", "fillcolor": translucent(colour, 0.2)}
    return stepped(name, colour, hover, width=1.2) | fill


def columns(tables: RunTables, *names: str) -> Floats:
    """Some columns of ``horizons``, one to a row."""
    return tables.horizons[list(names)].to_numpy(float).T
