"""Each variant's cost against its risk."""

import math

import numpy as np

from reports.figure import (
    BLUE,
    VERMILION,
    Figure,
    axis,
    label,
    numbers,
    short_label,
)
from reports.study.estimate import error_bars, with_interval
from reports.study.measures import COST, LOADING, MARGIN, Measure
from reports.study.summary import VariantSummary

_MOST_LABELLED = 12
_LABEL_WIDTH = 0.75
"""The share of a phone's plot that two labels cover when they face each other."""


def cost_figures(order: list[VariantSummary]) -> list[Figure]:
    figures = (_against_cost(order, risk) for risk in (MARGIN, LOADING))
    return [figure for figure in figures if figure]


def _against_cost(order: list[VariantSummary], risk: Measure) -> Figure | None:
    points = [
        (each, x, y)
        for each in order
        if math.isfinite((x := each.estimate(risk)).mean)
        and math.isfinite((y := each.estimate(COST)).mean)
    ]
    if not points:
        return None
    corners = _corners([x.mean for _, x, _ in points], [y.mean for *_, y in points])
    corner = {each: corner for (each, *_), corner in zip(points, corners, strict=True)}
    traces = []
    for name, colour, symbol, is_broken in (
        ("No violation", BLUE, "circle", False),
        ("Violation", VERMILION, "x", True),
    ):
        these = [point for point in points if bool(point[0].violations) == is_broken]
        trace = {
            "name": name,
            "x": numbers([x.mean for _, x, _ in these]),
            "y": numbers([y.mean for *_, y in these]),
            "error_x": error_bars([x for _, x, _ in these]),
            "mode": "markers+text" if len(points) <= _MOST_LABELLED else "markers",
            "marker": {"color": colour, "symbol": symbol, "size": 10},
            "text": [short_label(each.variant, 24) for each, *_ in these],
            "textposition": [corner[each] for each, *_ in these],
            "cliponaxis": False,
            "hovertext": [
                label(f"{each.variant}: {with_interval(x, risk.spell)}, cost {COST.spell(y.mean)}")
                for each, x, y in these
            ],
            "hovertemplate": "%{hovertext}<extra></extra>",
        }
        traces += [trace] if these else []
    safer = "right" if risk is MARGIN else "left"
    return Figure(
        name=f"cost-{risk.figure}",
        title=f"Cost against {risk.title.lower()}",
        caption=f"Lower is cheaper, and further {safer} is safer.",
        traces=traces,
        layout={
            "xaxis": axis(risk.title, ticksuffix=risk.unit),
            "yaxis": axis(COST.title),
            "showlegend": True,
            "legend": {"y": 1.06},
        },
        height=360,
    )


def _corners(x: list[float], y: list[float]) -> list[str]:
    """Where each point's label goes: inwards, and below if a neighbour's would cover it."""
    across, up = ((np.array(each) - min(each)) / (np.ptp(each) or 1.0) for each in (x, y))
    near = (abs(across - across[:, None]) < _LABEL_WIDTH) & (abs(up - up[:, None]) < 0.07)
    rank = np.argsort(np.argsort(up, kind="stable"))
    covered = (near & (rank > rank[:, None])).any(axis=1)
    return [
        f"{'bottom' if below else 'top'} {'left' if place > 0.5 else 'right'}"
        for below, place in zip(covered, across, strict=True)
    ]
