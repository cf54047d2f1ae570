"""Some buses of a grid and the branches between them, laid out for the AC equations."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rhc.arrays import Complexes, Floats, Ints
from rhc.grid.ac_data import branch_admittances
from rhc.grid.edges import Edges
from rhc.grid.elimination import FillPattern
from rhc.grid.model import Grid
from rhc.grid.network import Network, branch_ends
from rhc.lanes.layout import padded
from rhc.powerflow.ac.blocks import BlockPattern, block_of, block_pattern
from rhc.powerflow.ac.branches import FLOW_ROWS, Branches


@dataclass(frozen=True, eq=False)
class Circuit:
    """One or more whole islands, of which no bus is eliminated."""

    buses: Ints
    """Indices into the grid's buses, as ``lines`` are into its lines."""
    lines: Ints
    tail: Ints
    """Each branch's from bus, counted within the circuit. The lines come before any switches."""
    head: Ints
    series: Complexes
    """Each branch's series admittance in per unit."""
    tap: Floats
    branches: Branches
    fill: FillPattern
    pattern: BlockPattern

    @property
    def size(self) -> int:
        """The number of buses."""
        return len(self.buses)

    @cached_property
    def strength(self) -> Floats:
        """The sum of the sizes of the series admittances at each bus, in per unit."""
        ends, sizes = np.append(self.tail, self.head), np.tile(abs(self.series), 2)
        return np.bincount(ends, sizes, self.size).astype(np.float64)

    def without(self, line: int) -> Self:
        """With one line open, which must leave it in one piece. Only ``branches`` follow that."""
        admittance = padded(self.branches.admittance)
        admittance[:, line] = 0.0
        return replace(self, branches=self.branches._replace(admittance=admittance))

    def new_blocks(self) -> Floats:
        """Room for the Jacobian and its factors."""
        return np.empty((self.size + 2 * len(self.pattern.row), 4))

    def new_flows(self) -> Floats:
        """Room for the table of flows."""
        return padded(np.zeros((len(FLOW_ROWS), len(self.tail))))

    def dc_angles(self, injection: Floats) -> Floats:
        """The DC power flow's angles in one island, for balanced injections in per unit."""
        weight = np.copysign(abs(self.series), -self.series.imag + 0.0) / self.tap
        edges = Edges(self.tail, self.head, weight, self.branches.shift[: len(weight)])
        grounded = sparse.csc_array(([1.0], ([0], [0])), (self.size, self.size))
        power = injection + edges.outflow(weight * edges.shift, self.size)
        return np.atleast_1d(spsolve(edges.sparse_laplacian(weight, self.size) + grounded, power))


@lru_cache(maxsize=8)
def circuit_of(grid: Grid, networks: tuple[Network, ...]) -> Circuit:
    """The circuit of these islands, whose buses and lines follow one another."""
    buses = np.concatenate([network.buses for network in networks])
    lines = np.concatenate([network.lines for network in networks])
    place = np.full(len(grid.buses), -1)
    place[buses] = np.arange(len(buses))
    ends = place[np.array(branch_ends(grid, lines))]
    inside = ends[0] >= 0
    tail, head = ends[:, inside]
    chosen = np.append(lines, len(grid.lines) + np.arange(len(grid.switches)))[inside]
    series, tap, shift, at_from, at_to = (column[chosen] for column in branch_admittances(grid))
    graph = sparse.csr_array((np.ones(len(tail)), (tail, head)), (len(buses), len(buses)))
    fill = FillPattern.of(graph + graph.T)
    parts = [part for y in (at_from, at_to, series / tap) for part in (y.real, y.imag)]
    blocks = block_of(fill, tail, head), block_of(fill, head, tail)
    first, second, forward, backward = padded([tail, head, *blocks], np.uint32)
    branches = Branches(len(tail), first, second, padded(shift), padded(parts), forward, backward)
    return Circuit(buses, lines, tail, head, series, tap, branches, fill, block_pattern(fill))
