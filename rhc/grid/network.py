"""The connected pieces of a grid under one topology, ready for calculation."""

import hashlib
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rhc.arrays import Floats, Ints, Mask, ReadOnlyArrays, cached_array
from rhc.grid.edges import Edges
from rhc.grid.factors import Solver
from rhc.grid.laplacian import factorise
from rhc.grid.model import Grid
from rhc.grid.reduction import Reduction, reduce


@dataclass(frozen=True, eq=False)
class Network(ReadOnlyArrays):
    """One island: its part of the user's grid, and the equivalent network that is simulated.

    "Buses" and "lines" are the user's, and "nodes" and "edges" the equivalent network's. The two
    are the same unless a reactance is zero or negative.
    """

    buses: Ints
    """Indices into the grid's buses, rising; ``lines`` likewise."""
    lines: Ints
    line_ids: tuple[str, ...]
    weight: Floats
    """The lines' susceptances in MW per radian, all finite."""
    reduction: Reduction

    @property
    def edges(self) -> Edges:
        return self.reduction.edges

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.reduction.kept)

    @property
    def is_reduced(self) -> bool:
        return self.size < len(self.buses)

    @cached_property
    def line_names(self) -> NDArray[np.object_]:
        """``line_ids`` as an array."""
        return np.array(self.line_ids, np.object_)

    @cached_property
    def signature(self) -> str:
        """The same wherever these buses and lines of a grid make an island."""
        members = np.append(self.buses[0], self.lines).astype("<i8")
        return hashlib.blake2b(members.tobytes(), digest_size=8).hexdigest()

    @cached_array
    def host(self) -> Ints:
        """The node that takes each bus's inertia and damping: the one with most of its power."""
        return np.asarray(self.reduction.share.argmax(axis=0), np.intp)

    @cached_property
    def dc_factor(self) -> Solver:
        """L(w), the DC power flow's susceptance matrix, factorised."""
        factor = self.factorise(self.edges.weight)
        assert factor is not None, "the reduction leaves a positive definite stiffness"
        return factor

    def factorise(self, stiffness: Floats) -> Solver | None:
        """L(c) factorised, or None if it is not positive definite."""
        return factorise(self.edges, stiffness, self.size)

    def angles_under(self, injection: Floats, factor: Solver) -> Floats:
        """L⁺p for balanced injections by node (a vector, or columns), with the first node at 0."""
        angles = np.zeros(injection.shape)
        if injection[1:].size:
            angles[1:] = factor(injection[1:])
        return angles

    def to_nodes(self, by_bus: Floats) -> Floats:
        """Share power by bus among the nodes."""
        return self.reduction.share @ by_bus if self.is_reduced else by_bus

    def lump(self, by_bus: Floats) -> Floats:
        """Gather inertia or damping by bus at the nodes."""
        if not self.is_reduced:
            return by_bus
        return np.bincount(self.host, by_bus, self.size).astype(np.float64, copy=False)

    def to_lines(self, by_edge: Floats, injection: Floats | None = None) -> Floats:
        """Back-substitute a change in the edges' angles, and in the buses' injections."""
        if not self.is_reduced:
            return by_edge
        by_line: Floats = self.reduction.from_equivalent @ by_edge
        return by_line if injection is None else by_line + self.reduction.from_injection @ injection

    def line_angles(self, by_edge: Floats, injection: Floats) -> Floats:
        """Back-substitute the edges' angles, or their sines, under these injections by bus."""
        return self.to_lines(by_edge, injection) + self.reduction.angle_offset

    def to_edges(self, by_line: Floats) -> Floats:
        """The transpose of :meth:`to_lines`: carry weights on lines over to the edges."""
        return self.reduction.from_equivalent.T @ by_line if self.is_reduced else by_line


def islands(grid: Grid, in_service: Mask | None = None) -> tuple[Network, ...]:
    """The grid's islands with these lines in service, ordered by their first bus."""
    out = () if in_service is None else tuple(np.flatnonzero(~in_service).tolist())
    return _islands(grid, out)


def de_energised_buses(grid: Grid, in_service: Mask, running: Mask) -> Mask:
    """The buses whose island has no running generator."""
    powered = grid.at_buses(running.astype(np.float64)) > 0
    de_energised = np.zeros(len(grid.buses), np.bool_)
    for network in islands(grid, in_service):
        de_energised[network.buses] = not powered[network.buses].any()
    return de_energised


def energised_units(
    grid: Grid, in_service: Mask, running: Mask, available: Floats, link_flow: Floats
) -> Mask:
    """The running generators whose island has a source of power.

    That is a running generator with MW ``available``, or an HVDC link that brings power from an
    island that has one. A condenser, a consumer or solar at night is none.
    """
    island = np.empty(len(grid.buses), np.intp)
    for number, network in enumerate(islands(grid, in_service)):
        island[network.buses] = number
    of_unit, links = island[grid.generators.bus], grid.links
    ends = island[[links.from_bus, links.to_bus]]
    sending, receiving = np.where(link_flow > 0, ends, ends[::-1])[:, link_flow != 0]
    has_unit, live = np.zeros((2, island.max() + 1), np.bool_)
    has_unit[of_unit[running]] = True
    reached = of_unit[running & (available > 0)]
    while len(reached := reached[has_unit[reached] & ~live[reached]]):
        live[reached] = True
        reached = receiving[live[sending]]
    energised: Mask = running & live[of_unit]
    return energised


def island_labels(grid: Grid, closed: Ints) -> Ints:
    """The number of each bus's island, with only these lines in service."""
    size, (tail, head) = len(grid.buses), branch_ends(grid, closed)
    graph = sparse.coo_array((np.ones(len(tail)), (tail, head)), shape=(size, size))
    return np.asarray(connected_components(graph, directed=False)[1], np.intp)


def branch_ends(grid: Grid, closed: Ints) -> tuple[Ints, Ints]:
    """The from and to buses of these lines, and then of the grid's switches."""
    tail, head = np.array(grid.switches, np.intp).reshape(-1, 2).T
    return np.append(grid.lines.from_bus[closed], tail), np.append(grid.lines.to_bus[closed], head)


@lru_cache(maxsize=4)
def _islands(grid: Grid, out: tuple[int, ...]) -> tuple[Network, ...]:
    lines, switches = grid.lines, len(grid.switches)
    closed = np.delete(np.arange(len(lines)), out)
    tail, head = branch_ends(grid, closed)
    shift = np.concatenate((lines.shift[closed], np.zeros(switches)))
    weight = np.concatenate((lines.weight[closed], np.full(switches, np.inf)))
    rigid = np.isinf(weight)
    weight[rigid] = lines.rigid_weight
    passive = grid.buses.load == 0
    passive[grid.generators.bus[grid.generators.in_service]] = False

    label, networks = island_labels(grid, closed), []
    for island in range(label.max() + 1):
        buses = np.flatnonzero(label == island)
        inside = label[tail] == island
        ends = np.searchsorted(buses, tail[inside]), np.searchsorted(buses, head[inside])
        reduction = reduce(
            Edges(*ends, weight[inside], shift[inside]),
            rigid[inside],
            passive[buses],
            [grid.buses.ids[bus] for bus in buses],
            np.isin(buses, grid.idle),
        )
        own = closed[inside[: len(closed)]]
        networks.append(
            Network(
                buses=buses,
                lines=own,
                line_ids=tuple(lines.ids[line] for line in own),
                weight=weight[inside][: len(own)],
                reduction=reduction.for_first_lines(len(own)),
            )
        )
    return tuple(networks)
