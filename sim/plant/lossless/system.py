"""The live islands of a grid under one topology, laid out for the kernel."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.edges import Edges
from rhc.grid.factors import symmetric_factors
from rhc.grid.model import Grid, Lines
from rhc.powerflow.sine_law import RIGHT_ANGLE, angle_limit
from sim.plant.lossless.arrays import Entries
from sim.plant.lossless.stiffness import implicit_weights
from sim.plant.statistics import Statistics
from sim.plant.system import System, live_islands


@dataclass(frozen=True, eq=False)
class LosslessSystem(System):
    """Its places are the edges, and then the lines at eliminated buses."""

    node_edges: Edges
    """The islands' edges, between nodes in the kernel's order."""
    island_start: Ints
    """Each island's first node, and then the number of nodes."""
    order: Ints
    """The grid's buses in the kernel's order."""
    eliminated: Entries
    """How the power of the buses that are no nodes reaches the nodes."""
    injection_offset: Floats
    """The MW that phase shifters inject, by bus in that order."""
    from_edges: sparse.csr_array
    """It has a row for each live line, as have the next three."""
    from_injection: sparse.csr_array
    angle_offset: Floats
    weight: Floats
    spread: sparse.csr_array
    """From a value by node to one by bus of the grid."""
    node: Ints
    """The node that each bus of the grid moves with; −1 for one that is de-energised."""

    @property
    def edges(self) -> int:
        return len(self.node_edges)

    @property
    def derived(self) -> Mask:
        return self.place >= self.edges

    @cached_property
    def derived_angles(self) -> Entries:
        """From the edges' angles to those of the lines at eliminated buses."""
        return _entries(self.from_edges[self.derived], first_row=self.edges)

    def pickup(self, lines: Lines, rating: Floats) -> Floats:
        """The angle in radians."""
        angle = angle_limit(rating, lines.finite_weight)[self.lines]
        return np.where(angle < RIGHT_ANGLE, angle, np.inf)

    def carried(self, statistics: Statistics, steps: int, injected: Floats) -> Floats:
        sines = self.from_edges @ statistics.carried[: self.edges]
        sines += self.from_injection @ injected + steps * self.angle_offset
        mw: Floats = self.weight * sines
        return mw

    def line_at(self, place: int) -> int:
        """An equivalent edge is put down to the line that takes most of its angle."""
        return int(self.lines[abs(self.from_edges[:, [place]].toarray()).argmax()])

    def lump(self, by_bus: Floats) -> Floats:
        """Gather inertia or damping by bus of the grid at the nodes."""
        return np.bincount(self.node + 1, by_bus)[1:].astype(np.float64, copy=False)

    def matrix(self, diagonal: Floats, stiffness: float) -> sparse.csc_array:
        """diag(``diagonal``) + ``stiffness`` · L(ŵ), by node."""
        laplacian, on_diagonal = self._laplacian
        values = stiffness * laplacian.data
        values[on_diagonal] += diagonal
        return sparse.csc_array((values, laplacian.indices, laplacian.indptr), laplacian.shape)

    @cached_property
    def _laplacian(self) -> tuple[sparse.csc_array, Ints]:
        """L(ŵ), and the place among its entries of each one on the diagonal."""
        weights = np.concatenate([implicit_weights(network) for network in self.networks])
        return _with_diagonal(self.node_edges, weights, int(self.island_start[-1]))


_IN_USE = WeakValueDictionary[Hashable, LosslessSystem]()


def system_of(grid: Grid, in_service: Mask, running: Mask) -> LosslessSystem | None:
    """The kernel's layout, or None if the whole grid is de-energised. Replicas get one object."""
    key = grid, in_service.tobytes(), running.tobytes()
    system = _IN_USE.get(key) or _build(grid, in_service, running)
    return None if system is None else _IN_USE.setdefault(key, system)


def _build(grid: Grid, in_service: Mask, running: Mask) -> LosslessSystem | None:
    if not (networks := live_islands(grid, in_service, running)):
        return None
    reductions = [network.reduction for network in networks]
    starts = np.cumsum([0, *(network.size for network in networks)])
    island = np.repeat(np.arange(len(networks)), np.diff(starts))
    tail = np.concatenate([n.edges.tail + at for n, at in zip(networks, starts, strict=False)])
    head = np.concatenate([n.edges.head + at for n, at in zip(networks, starts, strict=False)])
    weight = np.concatenate([network.edges.weight for network in networks])
    shift = np.concatenate([network.edges.shift for network in networks])

    pattern = Edges(tail, head, weight, shift).sparse_laplacian(np.ones(len(tail)), len(island))
    fill_reducing = symmetric_factors(pattern + sparse.eye_array(len(island))).perm_c
    nodes = np.lexsort((fill_reducing, island))
    rank = np.argsort(nodes)
    live = np.concatenate([network.buses for network in networks])
    kept = np.concatenate([network.buses[network.reduction.kept] for network in networks])[nodes]
    order = np.append(kept, np.setdiff1d(np.arange(len(grid.buses)), kept))
    to_live = sparse.eye_array(len(order), format="csr")[live]
    share = (_stack([reduction.share for reduction in reductions]) @ to_live)[nodes]
    injection_offset = np.zeros(len(order))
    injection_offset[rank] = np.concatenate([each.injection_offset for each in reductions])

    first_edges = np.cumsum([0, *(len(network.edges) for network in networks)])
    survivor = np.concatenate([reduction.survivor for reduction in reductions])
    place = survivor + np.repeat(first_edges[:-1], [len(network.lines) for network in networks])
    place[survivor < 0] = len(weight) + np.arange((survivor < 0).sum())

    node = np.full(len(grid.buses), -1)
    for network, at in zip(networks, starts, strict=False):
        node[network.buses] = rank[at + network.host]

    return LosslessSystem(
        networks=networks,
        node_edges=Edges(rank[tail], rank[head], weight, shift),
        island_start=starts,
        order=order,
        eliminated=_entries(share[:, order[len(kept) :]], first_column=len(kept)),
        injection_offset=injection_offset,
        lines=np.concatenate([network.lines for network in networks]),
        place=place,
        places=len(weight) + int((survivor < 0).sum()),
        weight=np.concatenate([network.weight for network in networks]),
        from_edges=_stack([reduction.from_equivalent for reduction in reductions]),
        from_injection=_stack([reduction.from_injection for reduction in reductions]) @ to_live,
        angle_offset=np.concatenate([reduction.angle_offset for reduction in reductions]),
        spread=share.T.tocsr(),
        node=node,
        island=np.where(node < 0, -1, island[node]),
    )


def _with_diagonal(edges: Edges, weights: Floats, size: int) -> tuple[sparse.csc_array, Ints]:
    """L with an entry at every place on its diagonal, and where those entries are."""
    laplacian = edges.sparse_laplacian(weights, size)
    matrix = sparse.csc_array(laplacian + sparse.eye_array(size))
    matrix.sum_duplicates()
    columns = np.repeat(np.arange(size), np.diff(matrix.indptr))
    on_diagonal = np.flatnonzero(matrix.indices == columns)
    matrix.data[on_diagonal] = laplacian.diagonal()
    return matrix, on_diagonal


def _stack(blocks: list[sparse.csr_array]) -> sparse.csr_array:
    return sparse.csr_array(sparse.block_diag(blocks, format="csr"))


def _entries(matrix: sparse.sparray, first_row: int = 0, first_column: int = 0) -> Entries:
    flat = sparse.coo_array(matrix)
    rows, columns = flat.row + first_row, flat.col + first_column
    return Entries(rows.astype(np.uint32), columns.astype(np.uint32), flat.data.astype(np.float64))
