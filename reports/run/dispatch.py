"""Dispatch, stacked by fuel or by the largest units."""

from itertools import chain, cycle

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reports import words
from reports.figure import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    SERIES,
    SKY,
    VERMILION,
    YELLOW,
    Figure,
    Json,
    axis,
    short_label,
    stepped,
    translucent,
)
from reports.tables import Floats, RunTables
from reports.thinning import is_thinned, steps
from reports.timeline import Timeline

_BY_FUEL = {"wind": GREEN, "solar": YELLOW, "hydro": SKY, "nuclear": PURPLE, "storage": BLUE}
_BY_FUEL |= {"coal": INK, "gas": ORANGE, "ng": ORANGE, "oil": VERMILION}
_STRONG, _TINTS = 0.75, (0.45, 0.25)
"""The opacity of the largest layers, and those of the others in turn."""
_MOST_IN_LEGEND = 2 * len(SERIES)
_DETAIL, _THINNED_DETAIL = (60, 0.05), (21, 0.1)
"""The most units or fuels that are drawn alone, and the share of all energy in each band of the
rest. A long run has fewer layers, since each adds to the page's size."""


def dispatch_figure(tables: RunTables, timeline: Timeline) -> Figure | None:
    generators = tables.generators
    if generators.empty:
        return None
    by_fuel = len(set(generators["fuel"]) - {""}) > 1
    keys = generators["fuel"].replace("", "no stated fuel") if by_fuel else generators["id"]
    group, found = pd.factorize(keys)
    energy = sum(timeline.hours[rows] @ abs(tables.dispatch(rows)) for rows in tables.blocks())
    detail = _THINNED_DETAIL if is_thinned(len(tables.horizons)) else _DETAIL
    layers = _layers(np.bincount(group, energy).astype(float), *detail)
    members = np.column_stack([np.isin(group, layer) for layer in layers])
    power: Floats = np.vstack([tables.dispatch(rows) @ members for rows in tables.blocks()])
    names = [
        short_label(found[layer[0]]) if len(layer) == 1 else f"{len(layer):,} smaller"
        for layer in layers
    ]
    styles = _styles(names, [_BY_FUEL.get(name) if by_fuel else None for name in names])
    # What is drawn from the grid, such as a store's charging, has its own stack below zero.
    drawing = np.flatnonzero((power < 0).any(axis=0))
    styles += [styles[layer] | {"stackgroup": "drawn", "showlegend": False} for layer in drawing]
    given, drawn = power.clip(min=0), power[:, drawing].clip(max=0)
    # The total comes too, so that thinning keeps the top of the stack.
    *traces, _ = steps(timeline.edges, [*given.T, *drawn.T, given.sum(axis=1)])
    moved = words.megawatts(tables.horizons["moved"].sum())
    caption = (
        f"Setpoints, with the most energy at the bottom. They moved {moved} in all, from horizon "
        "to horizon."
    )
    if tables.ac:
        caption += " They cover the losses as well as the load."
    if len(drawing):
        caption += " Charging and pumping are below zero."
    if len(layers) > _MOST_IN_LEGEND:
        caption += " The legend names only the strong colours, and hover names any layer."
    return Figure(
        name="dispatch",
        title=f"Dispatch by {'fuel' if by_fuel else 'unit'}",
        caption=caption,
        traces=[trace | style for trace, style in zip(traces, styles, strict=True)],
        layout={"yaxis": axis("MW"), "showlegend": True},
        height=320 if len(layers) <= 10 else 420,
        clock=timeline.clock,
    )


def _layers(energy: Floats, most_alone: int, band_share: float) -> list[NDArray[np.intp]]:
    """The groups in each layer: the largest alone, and the rest in bands. None is idle."""
    ranked = np.argsort(-energy, kind="stable")[: max(np.count_nonzero(energy), 1)]
    alone, rest = ranked[:most_alone], ranked[most_alone:]
    band = (np.cumsum(energy[rest]) - energy[rest]) // (band_share * energy.sum())
    return [*alone[:, None], *(rest[band == each] for each in np.unique(band))]


def _styles(names: list[str], colours: list[str | None]) -> list[Json]:
    """Each layer's style. Among many the tints repeat, so the legend leaves them out."""
    strong = [(colour, _STRONG) for colour in SERIES if colour not in colours]
    tints = [(colour, opacity) for opacity in _TINTS for colour in SERIES]
    palette, styles = chain(strong, cycle(tints)), []
    crowded = len(names) > _MOST_IN_LEGEND
    for rank, (name, own) in enumerate(zip(names, colours, strict=True)):
        colour, opacity = (own, _STRONG) if own else next(palette)
        fill = {"fillcolor": translucent(colour, opacity), "stackgroup": "given"}
        legend = {"legendgroup": str(rank), "showlegend": not crowded or opacity == _STRONG}
        styles.append(stepped(name, colour, "%{y:,.1f} MW", 0) | fill | legend)
    return styles
