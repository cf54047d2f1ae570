"""The few lines that matter most, and the worst moment step by step."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from reports import words
from reports.figure import (
    BLUE,
    INK,
    ORANGE,
    VERMILION,
    Figure,
    Json,
    axis,
    numbers,
    rule,
    stepped,
    stroke,
    translucent,
)
from reports.run.angles import RIGHT_ANGLE, limit_angle
from reports.run.findings import closest_row
from reports.run.survey import Survey
from reports.run.time_figure import time_figure
from reports.tables import Floats, RunTables
from reports.timeline import Timeline

_Series: TypeAlias = list[tuple[Floats, Json]]

_CRITICAL = 4
_FIGURES = ("mean_predicted", "bound", "peak", "limit", "rating")
_AC_FIGURES = ("mva_predicted", "mva_bound", "mva")
_DEGREES, _MVA = "%{y:.2f}°", "%{y:,.1f} MVA"
# A limit further off than this would flatten the curves, so the caption alone gives it.
_LIMIT_IN_VIEW = 3


def critical_figures(tables: RunTables, timeline: Timeline, survey: Survey) -> list[Figure]:
    """Figures of the lines with the largest angle, the highest loading, and most utilisation."""
    leaders = [np.nanargmax(by) for by in (survey.peak, survey.loading) if not np.isnan(by).all()]
    live = survey.order[np.isfinite(survey.highest[survey.order])]
    lines = list(dict.fromkeys(map(int, [*leaders, *live[:_CRITICAL]])))[:_CRITICAL]
    names = _FIGURES + _AC_FIGURES * tables.ac
    history = np.empty((len(lines), len(names), len(tables.horizons)))
    for rows in tables.blocks():
        figures = tables.by_line(rows)
        history[..., rows] = np.transpose([figures[name][:, lines] for name in names], (2, 0, 1))
    found = []
    for rank, line in enumerate(lines):
        own = dict(zip(names, history[rank], strict=True))
        by_mva = tables.ac and survey.loading[line] > survey.peak[line] / RIGHT_ANGLE
        drawn = _by_mva(own) if by_mva else _by_angle(own, limit_angle(tables, own["rating"], line))
        title = f"Line {tables.lines['id'].iloc[line]}"
        found.append(time_figure(timeline, f"critical-{rank + 1}", title, *drawn))
    return found


def _by_angle(own: Mapping[str, Floats], limit: Floats) -> tuple[str, Json, _Series]:
    live, limit = np.where(np.isnan(own["limit"]), np.nan, 1.0), np.degrees(limit)
    mean, bound = np.degrees([abs(own["mean_predicted"]), own["bound"]]) * live
    peak = np.degrees(np.where(own["peak"] > 0, own["peak"], own["peak"] * live))
    series = [
        *_predicted(mean, bound, _DEGREES),
        (peak, stepped("Realised peak", BLUE, _DEGREES, 1.2)),
    ]
    caption = f"Its angle peaked at {words.fixed(np.nanmax(peak), 1, '°')}. Its limit is "
    caption += words.fixed(limit.min(), 1, "°") + _add_limit(series, "Limit", limit, _DEGREES)
    return caption, axis("Size of angle", ticksuffix="°"), series


def _by_mva(own: Mapping[str, Floats]) -> tuple[str, Json, _Series]:
    mva, rating = np.where(own["peak"] > 0, own["mva"], np.nan), own["rating"]
    series = _predicted(own["mva_predicted"], own["mva_bound"], _MVA)
    series.append((mva, stepped("Realised mean", BLUE, _MVA, 1.2)))
    caption = (
        f"Its mean over a horizon reached {words.fixed(np.nanmax(mva), 1, ' MVA')} at its worse "
        f"end, and its angle peaked at {words.degrees(own['peak'].max())}. Its rating is "
        f"{words.rating(rating.min(), 'MVA')}{_add_limit(series, 'Rating', rating, _MVA)}"
    )
    return caption, axis("MVA"), series


def _predicted(mean: Floats, bound: Floats, hover: str) -> _Series:
    style = stepped("Bound", ORANGE, hover, 0.8)
    # plotly would fill across a gap, so a band with one is left as its two edges.
    if np.isfinite([mean, bound]).all():
        style.update(fill="tonexty", fillcolor=translucent(ORANGE, 0.3))
    return [(mean, stepped("Mean", INK, hover, 1.2)), (bound, style)]


def _add_limit(series: _Series, name: str, limit: Floats, hover: str) -> str:
    """Add the limit if it is near the last of the series, and end the caption's sentence on it."""
    in_view = limit.min() <= _LIMIT_IN_VIEW * np.nanmax(series[-1][0])
    if in_view:
        series.append((limit, stepped(name, VERMILION, hover, 1.2, "dash")))
    lowest = " at the lowest" if np.ptp(limit) else ""
    return f"{lowest}{'' if in_view else ', far above this plot'}."


def moment_figure(tables: RunTables, timeline: Timeline) -> Figure | None:
    if (row := closest_row(tables.horizons)) is None or (trace := tables.trace(row)).empty:
        return None
    worst = tables.horizons.iloc[row]
    seconds = (pd.DatetimeIndex(trace.index) - worst["worst_time"]).total_seconds()
    angles = trace.to_numpy(float)
    side = np.sign(angles[abs(angles).argmax()]) or 1.0
    own = tables.line_in(row, worst["worst_line"])
    traces = [
        {"name": "Angle", "x": numbers(seconds), "y": numbers(np.degrees(angles))}
        | {"line": stroke(BLUE), "hovertemplate": f"%{{x:.2f}} s<br>{_DEGREES}<extra></extra>"}
    ]
    for name, level, style in (
        ("Predicted mean", own["mean_predicted"], stroke(INK, 1.2)),
        ("Predicted bound", side * own["bound"], stroke(ORANGE, 1.6, "dash")),
    ):
        if np.isfinite(level):
            ends = {"x": numbers(seconds[[0, -1]]), "y": numbers(np.degrees([level, level]))}
            traces.append({"name": name, "line": style, "hoverinfo": "skip", **ends})
    when = timeline.when(worst["worst_time"], seconds=True)
    near_limit = abs(angles).max() > 0.8 * RIGHT_ANGLE
    return Figure(
        name="moment",
        title=f"The worst moment: line {worst['worst_line']} at {when}",
        caption=f"Its angle at each step of {words.duration(tables.step_seconds)}.",
        traces=[trace | {"mode": "lines"} for trace in traces],
        layout={
            "xaxis": axis("Seconds from the worst moment"),
            "yaxis": axis("Angle", ticksuffix="°"),
            "shapes": [rule(y=float(90 * side))] if near_limit else [],
        },
    )
