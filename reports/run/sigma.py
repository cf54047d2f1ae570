"""Predicted against realised fluctuation, by line."""

import numpy as np

from reports import words
from reports.figure import BLUE, GREY, ORANGE, Figure, Json, axis, label, numbers, stroke
from reports.run.survey import Survey
from reports.tables import Floats, RunTables

_MOST_LINES = 1000


def sigma_figure(tables: RunTables, survey: Survey) -> Figure | None:
    predicted, realised, within = np.degrees(survey.sigmas)
    lines = np.flatnonzero(np.isfinite(predicted))
    if not len(lines):
        return None
    ratio = realised[lines] / predicted[lines]
    caption = (
        f"Realised σ is {words.fixed(float(np.median(ratio)), 2)} times the predicted on the "
        f"median line, and from {words.fixed(ratio.min(), 2)} to {words.fixed(ratio.max(), 2)} "
        "times over all. Like the prediction, it includes the error in each horizon’s mean. "
        "Above the diagonal, the controller underrated the line."
    )
    if len(lines) > _MOST_LINES:
        each = _MOST_LINES // 4
        keys = predicted[lines], realised[lines], ratio, -ratio
        lines = lines[np.unique([np.argsort(key, kind="stable")[-each:] for key in keys])]
        caption += f" Shown: the {len(lines):,} lines with the largest σ or the furthest ratio."

    def points(name: str, sigma: Floats, marker: Json) -> Json:
        return {
            "name": name,
            "x": numbers(predicted[lines], 6),
            "y": numbers(sigma[lines], 6),
            "hovertext": [label(line) for line in tables.lines["id"].iloc[lines]],
            "hovertemplate": "%{hovertext}<br>predicted %{x:.3r}°<br>realised %{y:.3r}°",
            "mode": "markers",
            "marker": marker,
        }

    top = 1.06 * max(predicted[lines].max(), realised[lines].max())
    diagonal = {"x": [0, top], "y": [0, top], "mode": "lines", "line": stroke(GREY, 1, "dash")}
    return Figure(
        name="sigma",
        title="Predicted against realised σ, by line",
        caption=caption,
        traces=[
            diagonal | {"showlegend": False, "hoverinfo": "skip"},
            points("Within horizons alone", within, {"color": ORANGE, "symbol": "diamond-open"}),
            points("Realised", realised, {"color": BLUE, "size": 7, "opacity": 0.8}),
        ],
        layout={
            "xaxis": axis("Predicted σ (°)", range=[0, top]),
            "yaxis": axis("Realised σ (°)", range=[0, top]),
        },
        height=380,
    )
