"""What went wrong and what was switched, marked over a figure whose x is time."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from reports.figure import INK, VERMILION, Figure, Json, label, stroke, translucent
from reports.finding import POWER_TOLERANCE
from reports.run.bands import BandViolations
from reports.run.not_ok import statuses
from reports.tables import SYNCHRONISING, RunTables
from reports.thinning import spans
from reports.timeline import Timeline

_AXIS = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
_MOST_MARKS = 500


def marked(figure: Figure, tables: RunTables, timeline: Timeline) -> Figure:
    events, kinds = tables.events, tables.switchings["kind"]
    relays = tables.switchings[~kinds.isin(("event", *SYNCHRONISING))]
    checks = tables.switchings[kinds.isin(SYNCHRONISING)]
    marks = [
        *_trouble(tables, timeline),
        *_marks(
            "Event",
            INK,
            timeline,
            [
                *timeline.seconds(events["at"]),
                *timeline.seconds(events["until"]),
                *timeline.seconds(checks["time"]),
            ],
            [
                *events["description"],
                *(f"Ends: {text}" for text in events["description"]),
                *checks["description"],
            ],
        ),
        *_marks(
            "Relay",
            VERMILION,
            timeline,
            [*timeline.seconds(relays["time"])],
            [*relays["description"]],
        ),
    ]
    return _with(figure, marks)


def shaded(figure: Figure, name: str, timeline: Timeline, rows: NDArray[np.bool_]) -> Figure:
    """The figure with a band over some horizons."""
    return _with(figure, _band(name, timeline, rows))


def _with(figure: Figure, marks: list[Json]) -> Figure:
    return replace(
        figure, traces=[*figure.traces, *marks], layout=figure.layout | {"yaxis2": _AXIS}
    )


def _trouble(tables: RunTables, timeline: Timeline) -> list[Json]:
    horizons = tables.horizons
    broken = (horizons["loading"] > 1) | (horizons["unserved"] > POWER_TOLERANCE)
    broken |= horizons["collapse_time"].notna() | BandViolations.of(tables, timeline).found
    troubled = broken | (horizons["slips"] > 0) | (statuses(tables) != "ok")
    return _band("Not ok", timeline, troubled.to_numpy(bool))


def _band(name: str, timeline: Timeline, rows: NDArray[np.bool_]) -> list[Json]:
    found = spans(timeline.edges, rows)
    if not len(found):
        return []
    return [
        {
            "name": name,
            "x": [x for start, end in found.tolist() for x in (start, start, end, end, None)],
            "y": [0, 1, 1, 0, None] * len(found),
            "yaxis": "y2",
            "mode": "lines",
            "fill": "toself",
            "fillcolor": translucent(VERMILION, 0.12),
            # The outline keeps one horizon in a year visible.
            "line": stroke(translucent(VERMILION, 0.35), 1),
            "hoverinfo": "skip",
        }
    ]


def _marks(
    name: str, colour: str, timeline: Timeline, seconds: list[float], texts: list[str]
) -> list[Json]:
    pairs = zip(seconds, texts, strict=True)
    shown = sorted((round(at), text) for at, text in pairs if 0 <= at <= timeline.edges[-1])
    if not (shown := shown[:: len(shown) // _MOST_MARKS + 1]):
        return []
    stems = {"symmetric": False, "array": [0] * len(shown), "arrayminus": [1] * len(shown)}
    return [
        {
            "name": name,
            "x": [at for at, _ in shown],
            "y": [1] * len(shown),
            "yaxis": "y2",
            "mode": "markers",
            "marker": {"symbol": "triangle-down", "size": 10, "color": colour},
            "error_y": stems | {"width": 0, "thickness": 1, "color": translucent(colour, 0.5)},
            "cliponaxis": False,
            "hovertext": [label(text) for _, text in shown],
            "hovertemplate": "%{hovertext}<extra></extra>",
        }
    ]
