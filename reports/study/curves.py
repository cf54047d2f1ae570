"""A figure against a setting, as a sweep and a search both draw it."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reports.figure import PALE, Json, numbers, stroke
from reports.study.estimate import Estimate, error_bars

_DECIMALS = 9


class CurvePoint(NamedTuple):
    x: float
    y: Estimate
    kind: str
    """Its name in the legend."""
    hover: str


def curve_traces(points: Sequence[CurvePoint], markers: Mapping[str, Json]) -> list[Json]:
    """A pale line through the points in their order, and then those of each kind, marked."""

    def placed(these: Sequence[CurvePoint]) -> Json:
        y = numbers([each.y.mean for each in these], _DECIMALS)
        return {"x": [each.x for each in these], "y": y}

    line = {"mode": "lines", "line": stroke(PALE), "hoverinfo": "skip", "showlegend": False}
    traces = [placed(points) | line]
    for kind, marker in markers.items():
        if these := [each for each in points if each.kind == kind and math.isfinite(each.y.mean)]:
            marks = {
                "name": kind,
                "mode": "markers",
                "marker": marker,
                "error_y": error_bars([each.y for each in these]),
                "hovertext": [each.hover for each in these],
                "hovertemplate": "%{hovertext}<extra></extra>",
            }
            traces.append(placed(these) | marks)
    return traces
