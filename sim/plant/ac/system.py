"""The live islands of a grid under one topology, as one AC circuit."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.grid.model import BASE_MVA, Grid, Lines
from rhc.grid.network import Network
from rhc.powerflow.ac.circuit import Circuit, circuit_of
from sim.plant.statistics import Statistics
from sim.plant.system import System


@dataclass(frozen=True, eq=False)
class AcSystem(System):
    circuit: Circuit
    bus_place: Ints
    """Where the circuit has each bus of the grid; −1 for one that is de-energised."""
    island_start: Ints
    """Each island's first bus there, and then the number of buses."""

    def pickup(self, lines: Lines, rating: Floats) -> Floats:
        """The MVA at the worse end, in per unit."""
        return rating[self.lines] / BASE_MVA

    def carried(self, statistics: Statistics, steps: int, injected: Floats) -> Floats:
        return BASE_MVA * statistics.carried[self.place]

    def line_at(self, place: int) -> int:
        """A switch is never the widest angle, unless there is no line at all."""
        return int(self.lines[min(place, len(self.lines) - 1)])


@lru_cache(maxsize=4)
def ac_system(grid: Grid, networks: tuple[Network, ...]) -> AcSystem:
    circuit, sizes = circuit_of(grid, networks), [len(network.buses) for network in networks]
    island, place = np.full((2, len(grid.buses)), -1)
    island[circuit.buses] = np.repeat(np.arange(len(networks)), sizes)
    place[circuit.buses] = np.arange(circuit.size)
    lines = circuit.lines, np.arange(len(circuit.lines)), len(circuit.tail)
    return AcSystem(networks, island, *lines, circuit, place, np.cumsum([0, *sizes]))
