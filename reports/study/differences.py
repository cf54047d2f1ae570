"""Each variant's paired differences from the base case, as forest plots."""

import math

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
from reports.study.measures import MARGIN, Measure
from reports.study.pairing import COMPARED, Change
from reports.study.ranking import Ranking

_MOST_ROWS = 40


def difference_figures(ranking: Ranking) -> list[Figure]:
    """The margin always, and each other measure that some variant clearly changed."""
    figures, others = [], [each for each in ranking.order if each.position]
    for measure in (MARGIN, *(each for each in COMPARED if each is not MARGIN)):
        changes = {each.variant: ranking.from_base(each, measure) for each in others}
        known = {name: c for name, c in changes.items() if math.isfinite(c.estimate.mean)}
        if any(change.clear for change in known.values()) or (known and measure is MARGIN):
            figures.append(_forest(measure, known))
    return figures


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
        title=measure.title,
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
