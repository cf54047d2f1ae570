"""The variants' margins, overlaid."""

import numpy as np

from reports.figure import (
    INK,
    SERIES,
    YELLOW,
    Figure,
    Json,
    axis,
    numbers,
    rule,
    short_label,
    stepped,
)
from reports.study.summary import VariantSummary
from reports.tables import StudyTables
from reports.thinning import steps
from reports.timeline import Timeline

_COLOURS = [colour for colour in SERIES if colour not in (INK, YELLOW)]
_DASHES = ("solid", "5px,2px", "2px,2px", "8px,2px,2px,2px", "9px,4px")


def margins_figure(tables: StudyTables, order: list[VariantSummary]) -> Figure:
    """The margins of all variants or, if they are many, of the base case, best and worst."""
    finished = [each for each in order if each.variant in tables.margins]
    others = [each for each in finished if each.position]
    caption = "The lowest realised margin among the replicas, in each horizon."
    if len(others) > len(_COLOURS):
        others = [others[0], *others[1 - len(_COLOURS) :]]
        caption += f" Shown: the base case, the best variant and the worst {len(others) - 1}."
    styles = [
        (each, colour, dash) for each, colour, dash in zip(others, _COLOURS, _DASHES, strict=False)
    ] + [(each, INK, "solid") for each in finished if not each.position]

    traces, timelines, lowest = [], [], np.inf
    for summary, colour, dash in styles:
        margins = tables.margins[summary.variant]
        timelines.append(Timeline(margins))
        [trace] = steps(timelines[-1].edges, [np.degrees(margins["lowest"])])
        style = stepped(short_label(summary.variant, 30), colour, "%{y:.2f}°", 1.5, dash)
        traces.append(trace | style | {"legendrank": summary.position + 1})
        lowest = np.fmin(lowest, np.degrees(margins["lowest"].min()))
    layout: Json = {
        "yaxis": axis("Margin", ticksuffix="°"),
        "shapes": [rule(y=0)] if lowest < 15 else [],
        "showlegend": True,
    }
    clock = max(timelines, key=lambda timeline: timeline.edges[-1]).clock
    one_start = len({timeline.start for timeline in timelines}) == 1
    if not one_start:
        traces = [trace | {"x": numbers(np.divide(trace["x"], 3600))} for trace in traces]
        layout["xaxis"] = axis("Hours from each variant’s own start")
    return Figure(
        name="margins",
        title="Stability margin",
        caption=caption,
        traces=traces,
        layout=layout,
        height=300,
        clock=clock if one_start else None,
    )
