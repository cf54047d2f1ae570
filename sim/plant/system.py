"""The live islands of a grid under one topology, as every kernel's caller sees them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.model import Grid, Lines
from rhc.grid.network import Network, de_energised_buses, island_labels, islands
from sim.plant.statistics import Statistics


@dataclass(frozen=True, eq=False)
class System(ABC):
    """The live islands. One with no running generator is de-energised, and is not simulated."""

    networks: tuple[Network, ...]
    island: Ints
    """The island of each bus of the grid; −1 for one that is de-energised."""
    lines: Ints
    """The grid's lines that are live."""
    place: Ints
    """Where the kernel keeps each of them, in arrays that have so many ``places``."""
    places: int

    @abstractmethod
    def pickup(self, lines: Lines, rating: Floats) -> Floats:
        """By live line, what the kernel's relay reads at this rating; infinite if it never does."""

    @abstractmethod
    def carried(self, statistics: Statistics, steps: int, injected: Floats) -> Floats:
        """Each live line's MW, summed over some steps, as ``injected`` is the power by bus."""

    @abstractmethod
    def line_at(self, place: int) -> int:
        """The grid's line that stands for one of the kernel's places."""


def live_islands(grid: Grid, in_service: Mask, running: Mask) -> tuple[Network, ...]:
    de_energised = de_energised_buses(grid, in_service, running)
    return tuple(each for each in islands(grid, in_service) if not de_energised[each.buses[0]])


def synchronise(grid: Grid, before: Mask, after: Mask, angle: Floats) -> None:
    """Turn the islands that closing lines join into phase, as a synchronism check ensures."""
    lines, closing = grid.lines, np.flatnonzero(after & ~before)
    if len(closing):
        island = island_labels(grid, np.flatnonzero(before))
        for line in closing:
            tail, head = lines.from_bus[line], lines.to_bus[line]
            if island[tail] != island[head]:
                joining = island == island[head]
                angle[joining] += angle[tail] - angle[head] - lines.shift[line]
                island[joining] = island[tail]
