"""The stability margin through the run, as it was and as it was forecast."""

import numpy as np

from reports import words
from reports.figure import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Figure,
    Json,
    axis,
    numbers,
    rule,
    stepped,
    translucent,
)
from reports.run.findings import closest_row
from reports.tables import RunTables
from reports.thinning import steps
from reports.timeline import Timeline


def margin_figure(tables: RunTables, timeline: Timeline) -> Figure:
    names = ["margin_realised", "margin_predicted", "margin_low", "margin_high", "margin_expected"]
    margins = np.degrees(tables.horizons[names].to_numpy(float))
    realised, bound, low, high, expected = steps(timeline.edges, list(margins.T))
    near_limit, has_band = (margins < 15).any(), np.isfinite(margins[:, -1]).any()
    fill = {"fill": "tonexty", "fillcolor": translucent(ORANGE, 0.25), "legendgroup": "band"}
    band = [
        low
        | stepped("Band, from", ORANGE, "%{y:.2f}°", 0)
        | {"showlegend": False, "legendgroup": "band"},
        high | stepped("90% band", ORANGE, "%{y:.2f}°", 0) | fill | {"meta": "Band, to"},
        expected
        | stepped("Band, median", ORANGE, "%{y:.2f}°", 1)
        | {"showlegend": False, "legendgroup": "band"},
    ]
    forecast = " The band is its forecast, to hold 9 times in 10." if has_band else ""
    return Figure(
        name="margin",
        title="Stability margin",
        caption=(
            f"90° less the largest angle in each horizon.{forecast} The bound is for one moment, "
            "so a peak often passes it."
        ),
        traces=[
            *(band if has_band else []),
            bound | stepped("Bound", GREY, "%{y:.2f}°", 1.2, "4px,2px"),
            realised | stepped("Realised", BLUE, "%{y:.2f}°"),
            *_smallest(tables, timeline),
        ],
        layout={
            "yaxis": axis("Margin", ticksuffix="°"),
            "shapes": [rule(y=0)] if near_limit else [],
        },
        clock=timeline.clock,
    )


def _smallest(tables: RunTables, timeline: Timeline) -> list[Json]:
    if (row := closest_row(tables.horizons)) is None:
        return []
    worst = tables.horizons.iloc[[row]]
    return [
        {
            "name": f"Smallest, {words.degrees(worst['margin_realised'].iloc[0])}",
            "x": numbers(timeline.seconds(worst["worst_time"])),
            "y": numbers(np.degrees(worst["margin_realised"])),
            "mode": "markers",
            "marker": {"symbol": "circle-open", "size": 12, "color": INK, "line": {"width": 2}},
            "cliponaxis": False,
            "hoverinfo": "skip",
        }
    ]
