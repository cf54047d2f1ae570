"""A sweep: over one key as a curve, and over two as a map."""

import math
from collections.abc import Sequence

import numpy as np

from reports import words
from reports.figure import (
    BLUE,
    VERMILION,
    Figure,
    Json,
    axis,
    label,
    numbers,
    rule,
    short_label,
)
from reports.study.curves import CurvePoint, curve_traces
from reports.study.estimate import with_interval
from reports.study.judgement import StudyJudgement
from reports.study.measures import COST, Measure
from reports.study.summary import VariantSummary

_MOST_TICKS = 12
_SHADES = [[0, "#f2f7fb"], [1, "#3d95c9"]]
_MARKERS = {
    "No violation": {"color": BLUE, "size": 9},
    "Violation": {"color": VERMILION, "symbol": "x", "size": 11},
}


class _Axis:
    """A swept key's values: numbers from the lowest or, if any is none, words as they came."""

    def __init__(self, swept: Sequence[VariantSummary], key: str) -> None:
        self.key, self.value = key, {each: each.facts["point"][key] for each in swept}
        values = list(dict.fromkeys(self.value.values()))
        self.is_numeric = not any(isinstance(value, str) for value in values)
        self.values = sorted(values) if self.is_numeric else values
        steps = {value: step for step, value in enumerate(self.values)}
        self.step = {each: steps[value] for each, value in self.value.items()}
        """By variant, the place of its value among ``values``."""

    @property
    def in_steps(self) -> Json:
        """For plotly, with each value as far from the next as any other."""
        count = len(self.values)
        steps = list(range(0, count, math.ceil(count / _MOST_TICKS)))
        text = [short_label(words.setting(self.values[step])) for step in steps]
        return axis(label(self.key), tickvals=steps, ticktext=text, range=[-0.5, count - 0.5])


def sweep_figures(judgement: StudyJudgement) -> list[Figure]:
    """The figure that changed most, and the cost. None for a sweep of three keys or more."""
    swept = [each for each in judgement.ranking.summaries if each.facts["point"]]
    every = (_Axis(swept, key) for key in (swept[0].facts["point"] if swept else ()))
    if len(axes := [each for each in every if len(each.values) > 1]) not in (1, 2):
        return []
    return [
        _curve(swept, measure, *axes) if len(axes) == 1 else _map(swept, measure, *axes)
        for measure in dict.fromkeys((judgement.lead, COST))
        if any(math.isfinite(each.estimate(measure).mean) for each in swept)
    ]


def _curve(swept: list[VariantSummary], measure: Measure, across: _Axis) -> Figure:
    at = across.value if across.is_numeric else across.step
    points = [
        CurvePoint(
            at[each],
            each.estimate(measure),
            "Violation" if each.violations else "No violation",
            _hover(each, measure),
        )
        for each in sorted(swept, key=across.step.__getitem__)
    ]
    means = [each.y.mean for each in points]
    is_crossed = measure.limit is not None and np.nanmin(means) < measure.limit < np.nanmax(means)
    return Figure(
        name=f"sweep-{measure.figure}",
        title=f"{measure.title} against {across.key}",
        traces=curve_traces(points, _MARKERS),
        layout={
            "xaxis": axis(label(across.key)) if across.is_numeric else across.in_steps,
            "yaxis": axis(measure.title, ticksuffix=measure.unit),
            "shapes": [rule(y=measure.limit)] if is_crossed else [],
            "showlegend": True,
        },
        height=300,
    )


def _map(swept: list[VariantSummary], measure: Measure, across: _Axis, up: _Axis) -> Figure:
    z = np.full((len(up.values), len(across.values)), np.nan)
    text = np.full(z.shape, "", object)
    cells = [up.step[each] for each in swept], [across.step[each] for each in swept]
    z[cells] = [each.estimate(measure).mean for each in swept]
    text[cells] = [_hover(each, measure) for each in swept]
    bar = {"thickness": 12, "outlinewidth": 0, "ticksuffix": measure.unit, "tickformat": ",~r"}
    shades = {"colorscale": _SHADES, "reversescale": measure.is_safer_high, "colorbar": bar}
    hover = {"hovertext": text.tolist(), "hovertemplate": "%{hovertext}<extra></extra>"}
    traces = [{"type": "heatmap", "z": numbers(z), "xgap": 1, "ygap": 1, **shades, **hover}]
    if broken := [each for each in swept if each.violations]:
        x, y = ([key.step[each] for each in broken] for key in (across, up))
        marks = {"mode": "markers", "marker": _MARKERS["Violation"], "hoverinfo": "skip"}
        traces.append({"name": "Violation", "x": x, "y": y, **marks})
    return Figure(
        name=f"sweep-{measure.figure}",
        title=measure.title,
        caption=f"Darker is {'dearer' if measure is COST else 'worse'}.",
        traces=traces,
        layout={
            "xaxis": across.in_steps | {"showgrid": False},
            "yaxis": up.in_steps | {"showgrid": False},
            "showlegend": True,
        },
        height=300,
    )


def _hover(summary: VariantSummary, measure: Measure) -> str:
    lines = [summary.variant, with_interval(summary.estimate(measure), measure.spell)]
    return "<br>".join(map(label, lines + [trouble.what for trouble in summary.violations]))
