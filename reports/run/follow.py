"""Any one line or unit through the run. ``follow.js`` swaps in the one whose name is typed."""

import math

import numpy as np
from numpy.typing import NDArray

from reports import words
from reports.figure import BLUE, ORANGE, Figure, Json, axis, numbers, stepped
from reports.packing import packed
from reports.proof import loss
from reports.run.lines import bus_names
from reports.run.survey import Survey
from reports.run.time_figure import hover_to_fit
from reports.tables import Floats, RunTables
from reports.thinning import by_stretch, steps, stretches
from reports.timeline import Timeline

# A second series for every element is left out of a page that it would make much larger.
_MOST_CELLS = 300_000
_MOST_STRETCHES = 500
_LEAST_MW = 1e-3
_PACKED_REACH = 3
"""From −3 to 3, two bytes hold four decimals."""


def line_follower(tables: RunTables, timeline: Timeline, survey: Survey) -> Figure:
    """The figure of any one line. Its first table, of utilisation, also colours the diagram."""
    lines, buses, edges = tables.lines, bus_names(tables), survey.stretches
    series = [(100 * survey.utilisation, stepped("Utilisation", ORANGE, "%{y:.1f}%"))]
    caption = "Utilisation is the predicted bound over the limit, or what happened if worse."
    if survey.utilisation.size <= _MOST_CELLS and np.isfinite(survey.loading).any():
        highest = 100 * by_stretch(tables, edges, lambda r: tables.by_line(r)["loading"], np.fmax)
        highest[np.isnan(survey.utilisation)] = np.nan
        series.append((highest, stepped("Loading", BLUE, "%{y:.1f}%")))
        flow = "MVA" if tables.ac else "flow"
        caption += f" Loading is the mean {flow} over the rating, in each horizon’s worst window."
    about = [
        f"from {buses[start]} to {buses[end]}"
        + (f", rated {words.rating(rating, tables.rating_unit)}" if np.isfinite(rating) else "")
        for start, end, rating in zip(
            lines["from_bus"], lines["to_bus"], lines["rating"], strict=True
        )
    ]
    follow = {"names": lines["id"].tolist(), "about": about, "opening": int(survey.order[0])}
    y = axis("Share of its limit", ticksuffix="%", rangemode="tozero")
    return _follower("line", caption, y, timeline, edges, series, follow, step=0.1)


def unit_follower(tables: RunTables, timeline: Timeline) -> Figure | None:
    units, buses = tables.generators, bus_names(tables)
    if units.empty:
        return None
    most = min(_MOST_STRETCHES, max(2 * _MOST_CELLS // len(units), 1))
    edges = stretches(len(tables.horizons), most)

    def largest(first: Floats, second: Floats) -> Floats:
        return np.where(np.isnan(first) | (abs(second) > abs(first)), second, first)

    dispatch = by_stretch(tables, edges, tables.dispatch, largest)
    series = [(dispatch, "Dispatch", ORANGE, 1.6)]
    caption = "Dispatch is its setpoint, and is negative while a store charges."
    if dispatch.size <= _MOST_CELLS and tables.horizons["supplied"].notna().any():
        actual = by_stretch(
            tables, edges, lambda rows: tables.by_generator(rows)["mw_actual"], largest
        )
        series.append((actual, "Output", BLUE, 1.2))
        caption += " Output is its mean in the plant."
    extremes = np.vstack([(mw.min(0), mw.max(0)) for mw in map(tables.dispatch, tables.blocks())])
    lows, highs = extremes.min(axis=0), extremes.max(axis=0)
    about = [
        f"{fuel} at bus {buses[bus]}, {_range(maximum, low, high)}".strip()
        for fuel, bus, maximum, low, high in zip(
            units["fuel"], units["bus"], units["maximum"], lows, highs, strict=True
        )
    ]
    # Each unit is packed to its own size, or a small one would be lost in a large one's steps.
    sizes = np.nan_to_num(abs(np.vstack([values for values, *_ in series]))).max(axis=0)
    scales = 10 ** np.ceil(np.log10(np.maximum(sizes, _LEAST_MW) / _PACKED_REACH))
    hovers, opening = [hover_to_fit(size, "MW") for size in sizes], int((highs - lows).argmax())
    follow = {"names": units["id"].tolist(), "about": about, "opening": opening}
    follow |= {"scales": scales.tolist(), "hovers": hovers}
    styled = [
        (mw, stepped(name, colour, hovers[opening], width)) for mw, name, colour, width in series
    ]
    y = axis("MW", rangemode="tozero")
    return _follower("unit", caption, y, timeline, edges, styled, follow, step=1e-4)


def _range(maximum: float, low: float, high: float) -> str:
    """A unit's size, and the lowest and the highest MW of its dispatch."""
    size = max(maximum if np.isfinite(maximum) else 0.0, -low, high, _LEAST_MW)
    decimals = max(3 - math.floor(math.log10(size)), 0)
    rated, least, most = (
        f"{round(mw, decimals):z,.10g}".replace("-", "−") for mw in (maximum, low, high)
    )
    dispatched = f"dispatched from {least} MW{' (charging)' * least.startswith('−')} to {most} MW"
    if least == most:
        dispatched = f"dispatched at {most} MW throughout"
    return f"rated {rated} MW, {dispatched}" if 0 < maximum < np.inf else dispatched


def _follower(
    noun: str,
    caption: str,
    y: Json,
    timeline: Timeline,
    edges: NDArray[np.intp],
    series: list[tuple[Floats, Json]],
    follow: Json,
    step: float,
) -> Figure:
    seconds = timeline.edges[edges]
    traces = steps(seconds, [values[:, follow["opening"]] for values, _ in series])
    if edges[1] > 1:
        caption += f" Each step is the largest of {edges[1]:,} horizons."
    tables = [packed(values / follow.get("scales", 1), step) for values, _ in series]
    follow = follow | {"actions": [loss(noun, name).action for name in follow["names"]]}
    return Figure(
        name=noun,
        title=f"Follow a {noun}",
        caption=caption,
        traces=[trace | style for trace, (_, style) in zip(traces, series, strict=True)],
        layout={"yaxis": y, "showlegend": True},
        height=240,
        clock=timeline.clock,
        extras={"follow": follow | {"edges": numbers(seconds), "tables": tables}},
    )
