"""Each variant's paired differences from the base case, as forest plots."""

from reports.figure import (
    BLUE,
    INK,
    Figure,
    axis,
    label,
    numbers,
    rule,
    short_label,
)
from reports.study.estimate import error_bars, with_interval
from reports.study.judgement import StudyJudgement
from reports.study.measures import COST, Measure
from reports.study.pairing import Change

_MOST_ROWS = 40
_MOST_FIGURES = 6


def difference_figures(judgement: StudyJudgement) -> dict[Measure, Figure]:
    """The figure that leads, the cost, and those that some variant changed most."""
    others, known = [each for each in judgement.ranking.order if each.position], {}
    for measure in dict.fromkeys((judgement.lead, *judgement.varying)):
        changes = {each.variant: Change.of(each, judgement.base, measure) for each in others}
        known[measure] = {name: change for name, change in changes.items() if change.is_known}
    weights = {m: max((c.weight for c in own.values()), default=0) for m, own in known.items()}
    largest = sorted(filter(weights.get, weights), key=weights.__getitem__, reverse=True)
    shown = [each for each in dict.fromkeys((judgement.lead, COST, *largest)) if known.get(each)]
    return {measure: _forest(measure, known[measure]) for measure in shown[:_MOST_FIGURES]}


def _forest(measure: Measure, changes: dict[str, Change]) -> Figure:
    rows, caption = list(changes.items()), ""
    if len(rows) > _MOST_ROWS:
        caption = f"The first and last {_MOST_ROWS // 2} of {len(rows):,} in rank."
        rows = rows[: _MOST_ROWS // 2] + rows[-_MOST_ROWS // 2 :]
    estimates = [change.estimate for _, change in rows]
    trace = {
        "x": numbers([each.mean for each in estimates]),
        "y": list(range(len(rows))),
        "error_x": error_bars(estimates),
        "mode": "markers",
        "marker": {
            "color": BLUE,
            "size": 9,
            "symbol": ["circle" if c.clear else "circle-open" for _, c in rows],
        },
        "hovertext": [
            label(f"{name}: {with_interval(c.estimate, measure.change)}") for name, c in rows
        ],
        "hovertemplate": "%{hovertext}<extra></extra>",
    }
    unit = {"%": "percentage points"}.get(measure.unit, measure.unit.strip())
    return Figure(
        name=f"change-{measure.figure}",
        title=f"Change in the {measure.noun}",
        caption=caption,
        traces=[trace],
        layout={
            "xaxis": axis(f"Change{f' ({unit})' if unit else ''}", rangemode="tozero"),
            "yaxis": {
                "tickvals": trace["y"],
                "ticktext": [short_label(name, 24) for name, _ in rows],
                "range": [len(rows) - 0.5, -0.5],
            },
            "shapes": [rule(x=0, colour=INK)],
            "margin": {"t": 8},
        },
        height=80 + 26 * len(rows),
    )
