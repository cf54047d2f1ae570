"""Kron reduction: removing the buses at which the swing equations would be unstable.

A bus with inertia behind a negative reactance is an unstable mode, and two buses joined by no
reactance are one. Eliminating such buses leaves equivalent lines with the same DC flows.

An eliminated bus's power and noise go to its neighbours by the Kron factors, and its inertia and
damping to the neighbour with the largest. So on a line at that bus, σ and the realised figures
leave out the direct effect of the bus's own noise.
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rhc.arrays import Floats, Ints, Mask, ReadOnlyArrays
from rhc.errors import GridError
from rhc.grid.edges import Edges
from rhc.grid.laplacian import unstable_mode

_Sum = dict[int, float]


@dataclass(frozen=True, eq=False)
class Reduction(ReadOnlyArrays):
    """An equivalent network, and the way back to the original one.

    With p the original injections, the kept buses inject ``share @ p + injection_offset``. In
    the DC model the original lines' angles are ``from_equivalent @ δ + from_injection @ p +
    angle_offset``. Applied to sin δ instead, the same map gives flows that balance at every bus.
    """

    kept: Ints
    edges: Edges
    share: sparse.csr_array
    injection_offset: Floats
    from_equivalent: sparse.csr_array
    from_injection: sparse.csr_array
    angle_offset: Floats
    survivor: Ints
    """Each original line's index in ``edges``, or −1 if it touched an eliminated bus."""

    def for_first_lines(self, count: int) -> "Reduction":
        """The same, leading back to only the first ``count`` of the original lines."""
        return replace(
            self,
            from_equivalent=self.from_equivalent[:count],
            from_injection=self.from_injection[:count],
            angle_offset=self.angle_offset[:count],
            survivor=self.survivor[:count],
        )


def reduce(edges: Edges, rigid: Mask, passive: Mask, bus_ids: list[str], idle: Mask) -> Reduction:
    """Reduce a connected network until its Laplacian is positive semidefinite.

    ``rigid`` marks the lines that have no reactance, and ``passive`` the buses with neither
    load nor generator. ``idle`` marks those that will not get one either.
    """
    ends = np.union1d(*np.array([edges.tail, edges.head])[:, edges.weight < 0])
    stars = ends[passive[ends]]
    if len(dead_ends := _dead_ends(edges, stars, idle)):
        with suppress(GridError):  # without them, a star's other reactances may cancel
            return _reduce(edges, rigid, np.append(dead_ends, stars), bus_ids)
    return _reduce(edges, rigid, stars, bus_ids)


def _dead_ends(edges: Edges, stars: Ints, idle: Mask) -> Ints:
    """The idle buses that hang on the stars alone, as a transformer's unused third winding does.

    Left in, they would be held by equivalent lines that nearly cancel, and the plant's step
    would make them oscillate.
    """
    if not len(stars):
        return stars
    size, is_star = len(idle), np.isin(np.arange(len(idle)), stars)
    one, other = np.append(edges.tail, edges.head), np.append(edges.head, edges.tail)
    idle = idle & ~is_star
    within = idle[one] & idle[other]
    graph = sparse.coo_array((np.ones(within.sum()), (one[within], other[within])), (size, size))
    group = connected_components(graph, directed=False)[1]
    tied = group[one[~idle[other] & ~is_star[other]]]
    return np.flatnonzero(idle & ~np.isin(group, tied))


def _reduce(edges: Edges, rigid: Mask, chosen: Ints, bus_ids: list[str]) -> Reduction:
    elimination, negative = _Elimination(edges, bus_ids), edges.weight < 0
    for bus in _all_but_one_of_each_group(edges, rigid, len(bus_ids)):
        elimination.eliminate(bus)
    for bus in chosen.tolist():
        if elimination.alive[bus] and elimination.at_bus[bus]:  # the last bus has no edge
            elimination.eliminate(bus)
    while negative.any() and (unstable := elimination.most_unstable_bus()) is not None:
        elimination.eliminate(unstable)
    return elimination.result()


def _all_but_one_of_each_group(edges: Edges, rigid: Mask, size: int) -> list[int]:
    leader = list(range(size))

    def find(bus: int) -> int:
        while leader[bus] != bus:
            bus = leader[bus]
        return bus

    for tail, head in zip(edges.tail[rigid].tolist(), edges.head[rigid].tolist(), strict=True):
        low, high = sorted((find(tail), find(head)))
        leader[high] = low
    return [bus for bus in range(size) if leader[bus] != bus]


class _Elimination:
    """Star-mesh transforms, one bus at a time, which never subtract two large weights."""

    def __init__(self, edges: Edges, bus_ids: list[str]) -> None:
        self.original = edges
        self.bus_ids = bus_ids
        self.alive = np.ones(len(bus_ids), np.bool_)
        self.ends = list(zip(edges.tail.tolist(), edges.head.tolist(), strict=True))
        self.weight: list[float] = edges.weight.tolist()
        self.at_bus: list[set[int]] = [set() for _ in bus_ids]
        for edge, (tail, head) in enumerate(self.ends):
            self.at_bus[tail].add(edge)
            self.at_bus[head].add(edge)
        self.mesh: dict[tuple[int, int], int] = {}
        self.injection: list[_Sum] = [{bus: 1.0} for bus in range(len(bus_ids))]
        # A removed edge's angle, as sums over later edges' angles and over injections.
        self.removed: dict[int, tuple[_Sum, _Sum]] = {}

    def eliminate(self, bus: int) -> None:
        star = {edge: sum(self.ends[edge]) - bus for edge in sorted(self.at_bus[bus])}
        toward: _Sum = defaultdict(float)
        for edge, neighbour in star.items():
            toward[neighbour] += self.weight[edge]
            self.at_bus[neighbour].discard(edge)
        total = sum(toward.values())
        if abs(total) <= 1e-9 * sum(abs(self.weight[edge]) for edge in star):
            raise GridError(
                f"the reactances at bus {self.bus_ids[bus]} cancel, so its angle is undefined; "
                "correct them, or merge the lines that meet there"
            )
        for one in toward:
            _accumulate(self.injection[one], self.injection[bus], toward[one] / total)
            for other in toward:
                if one < other:
                    self.weight[self._mesh_edge(one, other)] += toward[one] * toward[other] / total
        for edge, neighbour in star.items():
            # θ_bus − θ_i = (p_bus + Σ_j w_j (θ_j − θ_i)) / Σ_j w_j
            scale = (1 if self.ends[edge][0] == bus else -1) / total
            angles = {
                self._mesh_edge(other, neighbour): (scale if other < neighbour else -scale) * weight
                for other, weight in toward.items()
                if other != neighbour
            }
            injections = {source: scale * part for source, part in self.injection[bus].items()}
            self.removed[edge] = angles, injections
        self.alive[bus] = False

    def most_unstable_bus(self) -> int | None:
        """The largest entry of the lowest eigenvector, if the stiffness is not positive."""
        kept = np.flatnonzero(self.alive)
        mode = unstable_mode(self._remaining()[1], len(kept)) if len(kept) > 1 else None
        return None if mode is None else int(kept[np.argmax(abs(mode))])

    def result(self) -> Reduction:
        remaining, edges = self._remaining()
        solved: dict[int, tuple[_Sum, _Sum]] = {
            edge: ({index: 1.0}, {}) for index, edge in enumerate(remaining)
        }
        for edge, (later, own_injections) in reversed(self.removed.items()):
            angles: _Sum = {}
            injections = dict(own_injections)
            for other, factor in later.items():
                _accumulate(angles, solved[other][0], factor)
                _accumulate(injections, solved[other][1], factor)
            solved[edge] = angles, injections

        original, size = self.original, len(self.alive)
        lines = range(len(original))
        kept = np.flatnonzero(self.alive)
        share = _matrix([self.injection[bus] for bus in kept], size)
        from_injection = _matrix([solved[line][1] for line in lines], size)
        position = {edge: index for index, edge in enumerate(remaining)}
        survivor = np.array([position.get(line, -1) for line in lines], np.intp)
        # A removed phase shifter acts as a pair of injections.
        removed_shift = np.where(survivor < 0, original.shift, 0.0)
        shifter_injection = original.outflow(original.weight * removed_shift, size)
        return Reduction(
            kept=kept,
            edges=edges,
            share=share,
            injection_offset=share @ shifter_injection,
            from_equivalent=_matrix([solved[line][0] for line in lines], len(edges)),
            from_injection=from_injection,
            angle_offset=from_injection @ shifter_injection - removed_shift,
            survivor=survivor,
        )

    def _mesh_edge(self, one: int, other: int) -> int:
        pair = min(one, other), max(one, other)
        if pair not in self.mesh:
            self.mesh[pair] = edge = len(self.ends)
            self.ends.append(pair)
            self.weight.append(0.0)
            self.at_bus[one].add(edge)
            self.at_bus[other].add(edge)
        return self.mesh[pair]

    def _remaining(self) -> tuple[list[int], Edges]:
        remaining = [edge for edge in range(len(self.ends)) if edge not in self.removed]
        ends = (np.cumsum(self.alive) - 1)[np.array(self.ends, np.intp).reshape(-1, 2)[remaining]]
        shift = np.concatenate((self.original.shift, np.zeros(len(self.mesh))))
        weight = np.array(self.weight, np.float64)
        return remaining, Edges(
            ends[:, 0].copy(), ends[:, 1].copy(), weight[remaining], shift[remaining]
        )


def _accumulate(total: _Sum, terms: _Sum, factor: float) -> None:
    for key, value in terms.items():
        total[key] = total.get(key, 0.0) + factor * value


def _matrix(rows: list[_Sum], width: int) -> sparse.csr_array:
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.array([column for row in rows for column in row], np.intp)
    values = np.array([value for row in rows for value in row.values()], np.float64)
    return sparse.csr_array((values, columns, starts), shape=(len(rows), width))
