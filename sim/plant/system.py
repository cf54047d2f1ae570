"""A grid under one topology and commitment, laid out for the kernel."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.edges import Edges
from rhc.grid.factors import symmetric_factors
from rhc.grid.model import Grid
from rhc.grid.network import Network, de_energised_buses, islands
from rhc.lanes.layout import padded
from sim.plant.arrays import Entries, Equations
from sim.plant.governors import AGC_PERIOD_SECONDS
from sim.plant.step import damper_seconds, fastest_mode


@dataclass(frozen=True, eq=False)
class System:
    """The live islands. One with no running generator is de-energised, and is not simulated."""

    equations: Callable[[int], Equations]
    """The scheme, for a usual step that is cut into this many."""
    edges: int
    networks: tuple[Network, ...]
    order: Ints
    """The grid's buses in the kernel's order."""
    injection_offset: Floats
    """The MW that phase shifters inject, by bus in that order."""
    lines: Ints
    """The grid's lines that are live. The arrays below have a row for each."""
    place: Ints
    """Where the kernel's statistics keeps it."""
    from_edges: sparse.csr_array
    from_injection: sparse.csr_array
    angle_offset: Floats
    spread: sparse.csr_array
    """From a value by node to one by bus of the grid."""
    main_island: int
    node: Ints
    """The node that each bus of the grid moves with; −1 for one that is de-energised."""
    island: Ints
    """The island of each bus of the grid; −1 for one that is de-energised."""
    island_damping: Floats
    """Σ d by island."""
    fastest_mode: float
    """A bound in rad/s."""

    @property
    def derived(self) -> Mask:
        return self.place >= self.edges


_IN_USE = WeakValueDictionary[Hashable, System]()


def system_of(
    grid: Grid, in_service: Mask, running: Mask, step: float, *, governed: bool
) -> System | None:
    """The kernel's arrays, or None if the whole grid is de-energised. Replicas get one object."""
    key = grid, in_service.tobytes(), running.tobytes(), step, governed
    system = _IN_USE.get(key) or _build(grid, in_service, running, step, governed)
    return None if system is None else _IN_USE.setdefault(key, system)


def _build(
    grid: Grid, in_service: Mask, running: Mask, step: float, governed: bool
) -> System | None:
    de_energised = de_energised_buses(grid, in_service, running)
    networks = tuple(n for n in islands(grid, in_service) if not de_energised[n.buses[0]])
    if not networks:
        return None
    reductions = [network.reduction for network in networks]
    starts = np.cumsum([0, *(network.size for network in networks)])
    island = np.repeat(np.arange(len(networks)), np.diff(starts))
    bus_inertia, bus_damping = grid.inertia(running), grid.damping(running, governed=governed)
    inertia = np.concatenate([n.lump(bus_inertia[n.buses]) for n in networks])
    damping = np.concatenate([n.lump(bus_damping[n.buses]) for n in networks])
    tail = np.concatenate([n.edges.tail + at for n, at in zip(networks, starts, strict=False)])
    head = np.concatenate([n.edges.head + at for n, at in zip(networks, starts, strict=False)])
    weight = np.concatenate([network.edges.weight for network in networks])
    edges = Edges(tail, head, weight, np.concatenate([network.edges.shift for network in networks]))

    fastest = max(fastest_mode(network, bus_inertia) for network in networks)

    def matrix(h: float) -> sparse.csc_array:
        beta = damper_seconds(fastest, h, governed=governed)
        # The scheme is stable if this bounds w cos δ at every angle, which a negative w does not.
        stiffest = (h**2 / 4 + h * beta / 2 + min(beta, h) ** 2 / 4) * np.maximum(weight, 0.0)
        laplacian = edges.sparse_laplacian(stiffest, len(inertia))
        return (laplacian + sparse.diags_array(inertia + h / 2 * damping)).tocsc()

    nodes = np.lexsort((symmetric_factors(matrix(step)).perm_c, island))
    rank = np.argsort(nodes)
    live = np.concatenate([network.buses for network in networks])
    kept = np.concatenate([network.buses[network.reduction.kept] for network in networks])[nodes]
    order = np.append(kept, np.setdiff1d(np.arange(len(grid.buses)), kept))
    to_live = sparse.eye_array(len(order), format="csr")[live]
    share = (_stack([reduction.share for reduction in reductions]) @ to_live)[nodes]
    injection_offset = np.zeros(len(order))
    injection_offset[rank] = np.concatenate([each.injection_offset for each in reductions])

    from_edges = _stack([reduction.from_equivalent for reduction in reductions])
    first_edges = np.cumsum([0, *(len(network.edges) for network in networks)])
    survivor = np.concatenate([reduction.survivor for reduction in reductions])
    place = survivor + np.repeat(first_edges[:-1], [len(network.lines) for network in networks])
    place[survivor < 0] = len(weight) + np.arange((survivor < 0).sum())
    island_inertia = np.bincount(island, inertia)

    node = np.full(len(grid.buses), -1)
    for network, at in zip(networks, starts, strict=False):
        node[network.buses] = rank[at + network.host]

    @cache
    def equations(substeps: int) -> Equations:
        h = step / substeps
        factors = symmetric_factors(matrix(h)[nodes][:, nodes], "NATURAL")
        assert (factors.perm_c == np.arange(len(nodes))).all(), "the natural order is kept"
        forward = _in_substitution_order(-sparse.tril(factors.L, -1))
        ends = padded([rank[tail], rank[head]], np.uint32)
        by_edge, by_bus = padded([h**2 * weight, edges.shift]), padded(np.zeros((2, len(order))))
        by_bus[:, : len(nodes)] = h * damping[nodes], 1 / factors.U.diagonal()
        return Equations(
            edges=len(weight),
            tail=ends[0],
            head=ends[1],
            weight=by_edge[0],
            shift=by_edge[1],
            damper=damper_seconds(fastest, h, governed=governed) / h,
            damping=by_bus[0],
            eliminated=_entries(share[:, order[len(kept) :]], first_column=len(kept)),
            forward=forward,
            inverse_pivot=by_bus[1],
            backward=_transposed(forward),
            derived=_entries(from_edges[survivor < 0], first_row=len(weight)),
            island_start=starts.astype(np.uint32),
            inertia_share=(inertia / island_inertia[island])[nodes] / (2 * np.pi * h),
            substeps=substeps,
            agc_steps=max(round(AGC_PERIOD_SECONDS / step), 1),
        )

    return System(
        equations=equations,
        edges=len(weight),
        networks=networks,
        order=order,
        injection_offset=injection_offset,
        lines=np.concatenate([network.lines for network in networks]),
        place=place,
        from_edges=from_edges,
        from_injection=_stack([reduction.from_injection for reduction in reductions]) @ to_live,
        angle_offset=np.concatenate([reduction.angle_offset for reduction in reductions]),
        spread=share.T.tocsr(),
        main_island=int(island_inertia.argmax()),
        node=node,
        island=np.where(node < 0, -1, island[node]),
        island_damping=np.bincount(island, damping).astype(np.float64),
        fastest_mode=fastest,
    )


def _stack(blocks: list[sparse.csr_array]) -> sparse.csr_array:
    return sparse.csr_array(sparse.block_diag(blocks, format="csr"))


def _entries(matrix: sparse.sparray, first_row: int = 0, first_column: int = 0) -> Entries:
    flat = sparse.coo_array(matrix)
    rows, columns = flat.row + first_row, flat.col + first_column
    return Entries(rows.astype(np.uint32), columns.astype(np.uint32), flat.data.astype(np.float64))


def _in_substitution_order(lower: sparse.sparray) -> Entries:
    """Order a triangle's entries by level, so that no entry has to wait for its neighbour."""
    entries = _entries(sparse.csc_array(lower))
    ready, levels = [0] * lower.shape[0], []
    for row, column in zip(entries.row.tolist(), entries.column.tolist(), strict=True):
        ready[row] = max(ready[row], ready[column]) + 1
        levels.append(ready[row])
    order = np.argsort(levels, kind="stable")
    return Entries(entries.row[order], entries.column[order], entries.value[order])


def _transposed(entries: Entries) -> Entries:
    """The transposed substitution is the same operations, mirrored and in reverse."""
    return Entries(
        entries.column[::-1].copy(), entries.row[::-1].copy(), entries.value[::-1].copy()
    )
