"""Dispatch, stacked by fuel or by the largest units."""

import numpy as np
import pandas as pd

from reports import words
from reports.figure import PALE, SERIES, Figure, axis, held, short_label, translucent
from reports.tables import Floats, RunTables
from reports.thinning import steps
from reports.timeline import Timeline


def dispatch_figure(tables: RunTables, timeline: Timeline) -> Figure | None:
    generators = tables.generators
    if generators.empty:
        return None
    by_fuel = len(set(generators["fuel"]) - {""}) > 1
    keys = generators["fuel"].replace("", "no stated fuel") if by_fuel else generators["id"]
    group, keys_found = pd.factorize(keys)
    energy = sum(timeline.hours[rows] @ abs(tables.dispatch(rows)) for rows in tables.blocks())
    largest = np.argsort(-np.bincount(group, energy), kind="stable")[: len(SERIES)]

    names = [short_label(keys_found[each]) for each in largest]
    members = np.equal.outer(group, largest)
    if others := len(keys_found) - len(largest):
        names.append(words.count(others, "other"))
        members = np.column_stack((members, ~members.any(axis=1)))
    power: Floats = np.vstack([tables.dispatch(rows) @ members for rows in tables.blocks()])
    # The total comes too, so that thinning keeps the top of the stack.
    *layers, _ = steps(timeline.edges, [*power.T, power.sum(axis=1)])
    moved = words.megawatts(tables.horizons["moved"].sum())
    return Figure(
        name="dispatch",
        title=f"Dispatch by {'fuel' if by_fuel else 'unit'}",
        caption=f"The largest is at the bottom. From horizon to horizon it moved {moved} in all.",
        traces=[
            layer
            | held(name, colour, "%{y:,.1f} MW", width=0.8)
            | {"stackgroup": "dispatch", "fillcolor": translucent(colour, 0.7)}
            for layer, name, colour in zip(layers, names, (*SERIES, PALE), strict=False)
        ],
        layout={"yaxis": axis("MW"), "showlegend": True},
        height=320,
        clock=timeline.clock,
    )
