"""The variants' figures through time, overlaid."""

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
from reports.study.judgement import StudyJudgement
from reports.study.measures import MARGIN, Measure
from reports.study.summary import VariantSummary
from reports.thinning import steps
from reports.timeline import Timeline

_COLOURS = [colour for colour in SERIES if colour not in (INK, YELLOW)]
_DASHES = ("solid", "5px,2px", "2px,2px", "8px,2px,2px,2px", "9px,4px")
_NEAR_LIMIT = 15
"""The points or degrees from a limit within which it is drawn."""


def plotted(judgement: StudyJudgement) -> dict[Measure, list[VariantSummary]]:
    """The figure that changed most, if it has a course, and the margin; with whose are drawn.

    Those are the base case, the variants that the verdict tells of, and then the worst.
    """
    courses, base, lead = judgement.tables.courses, judgement.base, judgement.lead
    told = (each for pair in judgement.contrasts for each in (pair.variant, pair.reference))
    others = [
        each for each in dict.fromkeys((*told, *judgement.ranking.order[::-1])) if each.position
    ]
    shown = {}
    for measure in (lead.peak or lead, MARGIN):
        known = [
            each for each in (*others, base) if measure.figure in courses.get(each.variant, ())
        ]
        few = [each for each in known if each is not base][: len(_COLOURS)]
        shown[measure] = sorted(few, key=lambda each: each.position) + [base] * (base in known)
    return {measure: summaries for measure, summaries in shown.items() if summaries}


def course_figures(judgement: StudyJudgement) -> dict[Measure, Figure]:
    return {
        measure: _figure(judgement, measure, summaries)
        for measure, summaries in plotted(judgement).items()
    }


def _figure(judgement: StudyJudgement, measure: Measure, shown: list[VariantSummary]) -> Figure:
    tables, traces, timelines, is_near = judgement.tables, [], [], False
    caption = f"In each horizon{', the worst among the replicas' * (tables.replicas > 1)}."
    if len(shown) < len(tables.courses):
        caption += f" Shown: {len(shown)} of {len(tables.courses):,} variants."
    hover = f"%{{y:,.{2 if measure.decimals is None else measure.decimals}f}}{measure.unit}"
    for number, summary in enumerate(shown):
        course = tables.courses[summary.variant]
        values = measure.scale * course[measure.figure].to_numpy(float)
        timelines.append(Timeline(course))
        [trace] = steps(timelines[-1].edges, [values])
        colour, dash = (_COLOURS[number], _DASHES[number]) if summary.position else (INK, "solid")
        style = stepped(short_label(summary.variant, 30), colour, hover, 1.5, dash)
        traces.append(trace | style | {"legendrank": summary.position + 1})
        if measure.limit is not None:
            room = (values - measure.limit) * (1 if measure.is_safer_high else -1)
            is_near |= bool((room < _NEAR_LIMIT).any())
    layout: Json = {
        "yaxis": axis("", ticksuffix=measure.unit),
        "shapes": [rule(y=measure.limit)] if is_near else [],
        "showlegend": True,
    }
    clock = max(timelines, key=lambda timeline: timeline.edges[-1]).clock
    one_start = len({timeline.start for timeline in timelines}) == 1
    if not one_start:
        traces = [trace | {"x": numbers(np.divide(trace["x"], 3600))} for trace in traces]
        layout["xaxis"] = axis("Hours from each variant’s own start")
    return Figure(
        name=f"course-{measure.figure}",
        title=measure.title,
        caption=caption,
        traces=traces,
        layout=layout,
        height=300,
        clock=clock if one_start else None,
    )
