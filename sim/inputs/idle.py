"""The buses at which nothing will happen, which the grid alone cannot tell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rhc.grid.model import Grid
from sim.inputs.events import Event
from sim.inputs.signal import Signal


def with_idle_buses(grid: Grid, load: Signal, events: Sequence[Event]) -> Grid:
    """Only the reduction of negative reactances asks, so any other grid is left as it is."""
    if not (grid.lines.weight < 0).any():
        return grid
    used = (grid.buses.load != 0) | (load.base != 0)
    if grid.buses.noise is not None:
        used |= grid.buses.noise != 0
    for feed in load.feeds:
        used[feed.element[feed.weight != 0]] = True
    for buses in (grid.generators.bus, grid.storage.bus, grid.links.from_bus, grid.links.to_bus):
        used[buses] = True
    used[[event.element for event in events if event.action == "load_step"]] = True
    return replace(grid, idle=tuple(np.flatnonzero(~used).tolist()))
