"""The grid, coloured by utilisation. ``diagram.js`` recolours it for the chosen moment."""

from collections import Counter
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from reports.figure import GREY, INK, Figure, Json, label, numbers, stroke
from reports.run.diagram_buses import MOST_LABELLED, MOST_MARKED, plain_buses, voltage_buses
from reports.run.moments import RunMoments
from reports.run.placement import place
from reports.run.survey import Survey
from reports.run.utilisation import Scale
from reports.tables import Floats, RunTables
from reports.timeline import Timeline

_MOST_LINES = 10_000
_MOST_COMPACT = 15
_BOW = 0.14


def diagram_figure(
    tables: RunTables, timeline: Timeline, survey: Survey, moments: RunMoments
) -> Figure:
    ends = tables.lines[["from_bus", "to_bus"]].to_numpy(np.intp)
    xy = tables.buses[["x", "y"]].to_numpy(float).T
    located = bool(np.isfinite(xy).all() and np.ptp(xy, axis=1).any())
    xy = _unit_square(xy if located else place(len(tables.buses), ends))
    lines = np.sort(survey.order[:_MOST_LINES])
    routes, scale = _routes(xy, ends[lines]), Scale.of(survey)
    stretch = int(np.nan_to_num(survey.utilisation).max(axis=1).argmax())
    opening = survey.utilisation[stretch, lines]
    caption = (
        f"{'On the case’s own coordinates' if located else 'A schematic, not a map'}. "
        "It opens at the highest utilisation in the time selected, and names the worst lines."
    )
    if survey.stretches[1] > 1:
        caption += f" Each step shows the highest of {survey.stretches[1]:,} horizons."
    if len(lines) < len(ends):
        caption += f" Only the worst {len(lines):,} of {len(ends):,} lines are drawn."
    buses, voltages = plain_buses(tables, xy), None
    if tables.ac:
        trace, voltages = voltage_buses(tables, timeline, xy, survey.stretches, stretch)
        buses = [trace]
        caption += (
            " A bus has the colour of its mean voltage, with a red ring if that is outside its "
            "band, and is square if it has a generator."
        )
        if len(tables.buses) > MOST_MARKED:
            caption += f" Only the {MOST_MARKED} that came nearest to their limits are marked."
    names = tables.lines["id"].iloc[lines].tolist()
    failures = _places(tables, moments, xy, dict(zip(names, routes[:, :, 1], strict=True)))
    hidden = {"visible": False, "constrain": "domain"}
    return Figure(
        name="diagram",
        title=f"The grid, by utilisation{' and voltage' * tables.ac}",
        caption=caption,
        traces=[
            *_strokes(scale, routes, opening),
            _handles(routes, names),
            _failure(failures, stretch),
            *buses,
        ],
        layout={
            "xaxis": hidden | {"range": [-0.06, xy[0].max() + 0.06]},
            "yaxis": hidden | {"range": [-0.06, xy[1].max() + 0.06], "scaleanchor": "x"},
            "margin": {
                "l": 0,
                "r": 40 if len(tables.buses) <= MOST_LABELLED else 0,
                "b": 56 * tables.ac,
            },
            "legend": {"itemclick": False, "itemdoubleclick": False},
        },
        height=400 if len(tables.buses) <= _MOST_COMPACT else 580,
        extras={
            "diagram": {
                "routes": numbers(routes),
                "lines": lines.tolist(),
                "times": [timeline.between(*rows) for rows in pairwise(survey.stretches)],
                "ceilings": scale.ceilings,
                "buses": voltages,
                "failures": numbers(failures),
            }
        },
    )


def _unit_square(xy: Floats) -> Floats:
    fitted: Floats = (xy - xy.min(axis=1, keepdims=True)) / (np.ptp(xy, axis=1).max() or 1.0)
    return fitted


def _routes(xy: Floats, ends: NDArray[np.intp]) -> Floats:
    """By line, the x and the y of its start, middle and end. Parallel lines bow apart."""
    ends = np.sort(ends, axis=1)
    pairs = [tuple(pair) for pair in ends.tolist()]
    together, seen, bow = Counter(pairs), Counter[tuple[int, ...]](), []
    for pair in pairs:
        bow.append(_BOW * (seen[pair] - (together[pair] - 1) / 2))
        seen[pair] += 1
    start, end = (xy[0] + 1j * xy[1])[ends.T]
    points = np.column_stack((start, (start + end) / 2 + 1j * np.array(bow) * (end - start), end))
    return np.stack((points.real, points.imag), axis=1)


def _strokes(scale: Scale, routes: Floats, utilisation: Floats) -> list[Json]:
    """A trace for each colour. Worse is wider as well as darker, and is drawn on top."""
    thinnest = 2.0 if len(routes) <= 500 else 1.0
    styles = [("Out or de-energised", stroke(GREY, 1, "dot"))] + [
        (name, stroke(colour, thinnest * (1 + 0.3 * rank)))
        for rank, (name, colour) in enumerate(scale.classes)
    ]
    ranks = 1 + np.searchsorted(scale.ceilings, (1000 * utilisation).round())
    ranks[np.isnan(utilisation)] = 0
    apart = np.pad(routes, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan)
    return [
        {"name": name, "line": line, "mode": "lines", "hoverinfo": "skip"}
        | {key: [None, *numbers(apart[ranks == rank, n].ravel())] for n, key in enumerate("xy")}
        for rank, (name, line) in enumerate(styles)
    ]


def _places(
    tables: RunTables, moments: RunMoments, xy: Floats, middles: dict[str, Floats]
) -> Floats:
    """By moment, the x and y of its worst failure. NaN for none, or a link, which is not drawn."""
    units = tables.generators
    places = {
        "line": middles,
        "unit": dict(zip(units["id"], xy.T[units["bus"].to_numpy(np.intp)], strict=True)),
        "fault": dict(zip(tables.buses["id"], xy.T, strict=True)),
    }
    failures = (failure or ("", "") for failure in moments.worst)
    return np.array([places.get(kind, {}).get(name, [np.nan] * 2) for kind, name in failures])


def _failure(places: Floats, opening: int) -> Json:
    x, y = numbers(places[opening])
    return {
        "name": "Worst failure",
        "x": [x],
        "y": [y],
        "mode": "markers",
        "marker": {"symbol": "circle-x-open", "size": 24, "color": INK, "line": {"width": 2}},
        "showlegend": bool(np.isfinite(places).any()),
        "cliponaxis": False,
        "hoverinfo": "skip",
    }


def _handles(routes: Floats, names: list[str]) -> Json:
    """The middle of each line, to hover on. As a line of no width it costs nothing to draw."""
    return {
        "x": numbers(routes[:, 0, 1]),
        "y": numbers(routes[:, 1, 1]),
        "mode": "lines",
        "line": {"width": 0},
        "showlegend": False,
        "hovertext": [label(name) for name in names],
        "hovertemplate": "Line %{hovertext}<extra></extra>",
    }
