"""The stability margin through the run, with what went wrong marked on it."""

import numpy as np

from reports import words
from reports.figure import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    Figure,
    Json,
    axis,
    held,
    label,
    numbers,
    rule,
    stroke,
    translucent,
)
from reports.run.findings import closest_row
from reports.tables import RunTables
from reports.thinning import spans, steps
from reports.timeline import Timeline

_MARKS_AXIS = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}


def margin_figure(tables: RunTables, timeline: Timeline) -> Figure:
    names = ["margin_realised", "margin_predicted", "margin_low", "margin_high", "margin_expected"]
    margins = np.degrees(tables.horizons.reindex(columns=names).to_numpy(float))
    realised, bound, low, high, expected = steps(timeline.edges, list(margins.T))
    near_limit, has_band = (margins < 15).any(), np.isfinite(margins[:, -1]).any()
    fill = {"fill": "tonexty", "fillcolor": translucent(ORANGE, 0.25), "legendgroup": "band"}
    band = [
        low
        | held("5% point", ORANGE, "%{y:.2f}°", 0)
        | {"showlegend": False, "legendgroup": "band"},
        high | held("Forecast, 90% band", ORANGE, "up to %{y:.2f}°", 0) | fill,
        expected | held("Forecast median", ORANGE, "%{y:.2f}°", 1),
    ]
    forecast = " The band is the forecast of that peak, and should hold it 9 times in 10."
    return Figure(
        name="margin",
        title="Stability margin",
        caption=(
            "90° less the largest angle across any line. Realised is each horizon’s peak."
            f"{forecast if has_band else ''} Predicted is the bound, which is for one moment, so "
            "a peak often passes it."
        ),
        traces=[
            *(band if has_band else []),
            bound | held("Predicted bound", GREY, "%{y:.2f}°", 1.2, "4px,2px"),
            realised | held("Realised", BLUE, "%{y:.2f}°"),
            *_smallest(tables, timeline),
            *_not_ok(tables, timeline),
            *_events(tables, timeline),
        ],
        layout={
            "yaxis": axis("Margin", ticksuffix="°"),
            "yaxis2": _MARKS_AXIS,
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


def _not_ok(tables: RunTables, timeline: Timeline) -> list[Json]:
    found = spans(timeline.edges, (tables.horizons["status"] != "ok").to_numpy(bool))
    if not len(found):
        return []
    return [
        {
            "name": "Not ok",
            "x": [x for start, end in found.tolist() for x in (start, start, end, end, None)],
            "y": [0, 1, 1, 0, None] * len(found),
            "yaxis": "y2",
            "mode": "lines",
            "fill": "toself",
            "fillcolor": translucent(VERMILION, 0.18),
            # The outline keeps one horizon in a year visible.
            "line": stroke(translucent(VERMILION, 0.45), 1),
            "hoverinfo": "skip",
        }
    ]


def _events(tables: RunTables, timeline: Timeline) -> list[Json]:
    events, x, texts = tables.events, list[int](), list[str]()
    for column, prefix in (("at", ""), ("until", "Ends: ")):
        for second, text in zip(
            timeline.seconds(events[column]), events["description"], strict=True
        ):
            if 0 <= second <= timeline.edges[-1]:
                x.append(round(second))
                texts.append(label(prefix + text))
    if not x:
        return []
    stems = {"symmetric": False, "array": [0] * len(x), "arrayminus": [1] * len(x)}
    return [
        {
            "name": "Event",
            "x": x,
            "y": [1] * len(x),
            "yaxis": "y2",
            "mode": "markers",
            "marker": {"symbol": "triangle-down", "size": 10, "color": INK},
            "error_y": stems | {"width": 0, "thickness": 1, "color": translucent(INK, 0.5)},
            "cliponaxis": False,
            "hovertext": texts,
            "hovertemplate": "%{hovertext}<extra></extra>",
        }
    ]
