"""The diagram's buses, which on the AC network are coloured by their voltage."""

import numpy as np
from numpy.typing import NDArray

from reports.figure import INK, Json, label, numbers, short_label
from reports.packing import packed
from reports.run.bands import beyond_band, judged_voltages
from reports.run.lines import bus_names
from reports.run.utilisation import RED
from reports.tables import Floats, RunTables
from reports.thinning import by_stretch
from reports.timeline import Timeline

MOST_LABELLED, MOST_MARKED = 40, 400
_MOST_ROOMY = 150

# No line has these hues: purple for a low voltage, and amber for a high one.
_LOW_TO_HIGH = [[0, "#5b2a86"], [0.5, "#ffffff"], [1, "#e69f00"]]


def plain_buses(tables: RunTables, xy: Floats) -> list[Json]:
    if len(tables.buses) > MOST_MARKED:
        return []
    generates = _generates(tables)
    return [
        _markers(tables, xy, np.flatnonzero(these), marker) | {"name": kind}
        for kind, these, marker in (
            ("Bus", ~generates, {"color": "#fff"}),
            ("With a generator", generates, {"color": INK, "symbol": "square"}),
        )
    ]


def voltage_buses(
    tables: RunTables, timeline: Timeline, xy: Floats, edges: NDArray[np.intp], opening: int
) -> tuple[Json, Json]:
    """Their trace in the ``opening`` stretch, and what ``diagram.js`` needs for the others."""

    def worse(first: Floats, second: Floats) -> Floats:
        """Each has a row of voltages and one of violations."""
        beyond = beyond_band(tables, second[0]) > beyond_band(tables, first[0])
        voltage = np.where(beyond | np.isnan(first[0]), second[0], first[0])
        return np.array([voltage, np.maximum(first[1], second[1])])

    both = by_stretch(
        tables, edges, lambda rows: np.stack(judged_voltages(tables, timeline, rows), 1), worse
    )
    nearest = np.fmax.reduce(beyond_band(tables, both[:, 0]))
    buses = np.sort(np.argsort(-nearest, kind="stable")[:MOST_MARKED])
    voltage, outside = both[:, 0, buses], both[:, 1, buses] > 0
    band = tables.buses[["voltage_min", "voltage_max"]].iloc[buses].to_numpy(float)
    reach = max(abs(np.median(band, axis=0) - 1).max(), 0.01)
    ticks = numbers([1 - reach, 1, 1 + reach], 3)
    bar = {"orientation": "h", "thickness": 8, "len": 220, "lenmode": "pixels", "outlinewidth": 0.5}
    marker = {
        "size": 12 if len(buses) <= MOST_LABELLED else 8 if len(buses) <= _MOST_ROOMY else 5,
        "symbol": np.where(_generates(tables)[buses], "square", "circle").tolist(),
        "color": numbers(voltage[opening]),
        "colorscale": _LOW_TO_HIGH,
        "cmin": ticks[0],
        "cmax": ticks[-1],
        "colorbar": bar
        | {
            "x": 0,
            "xanchor": "left",
            "y": 0,
            "yanchor": "top",
            "xpad": 18,
            "ypad": 2,
            "tickangle": 0,
        }
        | {"tickvals": ticks}
        | {"title": {"text": "Voltage, per unit", "side": "top", "font": {"size": 11}}},
    }
    trace = _markers(tables, xy, buses, marker) | {"name": "Voltage", "showlegend": False}
    return trace, {
        "names": trace["hovertext"],
        "voltage": packed(voltage, 1e-4),
        "outside": packed(outside.astype(float), 1),
        "rings": [INK, RED],
    }


def _generates(tables: RunTables) -> NDArray[np.bool_]:
    return np.isin(np.arange(len(tables.buses)), tables.generators["bus"])


def _markers(tables: RunTables, xy: Floats, buses: NDArray[np.intp], marker: Json) -> Json:
    names, few = np.array(bus_names(tables), object)[buses], len(tables.buses) <= MOST_LABELLED
    return {
        "x": numbers(xy[0, buses]),
        "y": numbers(xy[1, buses]),
        "mode": "markers+text" if few else "markers",
        "text": [short_label(name) for name in names] if few else [],
        "textposition": "top right",
        "cliponaxis": False,
        "hovertext": [label(name) for name in names],
        "hovertemplate": "Bus %{hovertext}<extra></extra>",
        "marker": {"size": 9 if few else 5, "line": {"color": INK, "width": 1}, **marker},
    }
