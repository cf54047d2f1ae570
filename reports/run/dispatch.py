"""Dispatch, stacked by fuel or by the largest units."""

from itertools import chain, cycle

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reports import words
from reports.figure import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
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
from reports.thinning import steps
from reports.timeline import Timeline

_BY_FUEL = {"wind": GREEN, "solar": YELLOW, "hydro": SKY, "nuclear": PURPLE, "storage": BLUE}
_BY_FUEL |= {"coal": INK, "gas": ORANGE, "ng": ORANGE, "oil": VERMILION}
_OPACITIES = (0.75, 0.4, 0.18)
_MOST_NAMED = len(SERIES) * len(_OPACITIES)
_BAND = 0.1
"""The share of all energy in each band of those that are too small to name."""


def dispatch_figure(tables: RunTables, timeline: Timeline) -> Figure | None:
    generators = tables.generators
    if generators.empty:
        return None
    by_fuel = len(set(generators["fuel"]) - {""}) > 1
    keys = generators["fuel"].replace("", "no stated fuel") if by_fuel else generators["id"]
    group, found = pd.factorize(keys)
    energy = sum(timeline.hours[rows] @ abs(tables.dispatch(rows)) for rows in tables.blocks())
    layers = _layers(np.bincount(group, energy).astype(float))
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
    caption = "Setpoints, with the most energy at the bottom."
    if len(drawing):
        caption += " Charging and pumping are below zero."
    moved = words.megawatts(tables.horizons["moved"].sum())
    return Figure(
        name="dispatch",
        title=f"Dispatch by {'fuel' if by_fuel else 'unit'}",
        caption=f"{caption} From horizon to horizon they moved {moved} in all.",
        traces=[trace | style for trace, style in zip(traces, styles, strict=True)],
        layout={"yaxis": axis("MW"), "showlegend": True},
        height=320 if len(layers) <= 10 else 420,
        clock=timeline.clock,
    )


def _layers(energy: Floats) -> list[NDArray[np.intp]]:
    """The groups in each layer: the largest alone, and the rest in bands. None is idle."""
    ranked = np.argsort(-energy, kind="stable")[: max(np.count_nonzero(energy), 1)]
    named, rest = ranked[:_MOST_NAMED], ranked[_MOST_NAMED:]
    band = (np.cumsum(energy[rest]) - energy[rest]) // (_BAND * energy.sum())
    return [*named[:, None], *(rest[band == each] for each in np.unique(band))]


def _styles(names: list[str], colours: list[str | None]) -> list[Json]:
    """A layer with no colour of its own gets the next that is free, and then greys in turn."""
    free = [(colour, opacity) for opacity in _OPACITIES for colour in SERIES]
    free = [each for each in free if each[0] not in colours or each[1] != _OPACITIES[0]]
    palette, styles = chain(free, cycle([(PALE, 0.7), (GREY, 0.5)])), []
    for rank, (name, own) in enumerate(zip(names, colours, strict=True)):
        colour, opacity = (own, _OPACITIES[0]) if own else next(palette)
        fill = {"fillcolor": translucent(colour, opacity), "legendgroup": str(rank)}
        styles.append(stepped(name, colour, "%{y:,.1f} MW", 0) | fill | {"stackgroup": "given"})
    return styles
