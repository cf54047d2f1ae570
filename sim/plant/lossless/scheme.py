"""The kernel's equations for a system, under the inertia and damping of its present load."""

from collections.abc import Hashable
from functools import lru_cache
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from rhc.arrays import Floats, Ints
from rhc.grid.factors import symmetric_factors
from rhc.lanes.layout import padded
from sim.inputs.step import damper_seconds, fastest_mode
from sim.plant.lossless.arrays import Entries, Equations
from sim.plant.lossless.system import LosslessSystem


class Scheme:
    """The linearly implicit scheme that `sim.plant.lossless.kernel` states, factorised."""

    def __init__(self, system: LosslessSystem, by_bus: Floats, step: float, governed: bool) -> None:
        """Take rows of M, D and S by bus of the grid, and the usual step in seconds."""
        self._system, self._step, self._governed = system, step, governed
        self._inertia, self._damping, self._stores = map(system.lump, by_bus)
        self._island_inertia = np.add.reduceat(self._inertia, system.island_start[:-1])
        self._equations: dict[int, Equations] = {}
        self.main_island = int(self._island_inertia.argmax())
        self.island_damping: Floats = np.add.reduceat(self._damping, system.island_start[:-1])
        """Σ d by island."""
        self.fastest_mode = max(fastest_mode(network, by_bus[0]) for network in system.networks)
        """A bound in rad/s."""

    def equations(self, substeps: int) -> Equations:
        """For a usual step that is cut into this many."""
        if substeps not in self._equations:
            self._equations[substeps] = self._factorised(substeps)
        return self._equations[substeps]

    def _factorised(self, substeps: int) -> Equations:
        system, edges, h = self._system, self._system.node_edges, self._step / substeps
        beta = damper_seconds(self.fastest_mode, h, governed=self._governed)
        stiffness = h**2 / 4 + h * beta / 2 + min(beta, h) ** 2 / 4
        matrix = system.matrix(
            self._inertia + h / 2 * (self._damping + h * self._stores), stiffness
        )
        factors, nodes = symmetric_factors(matrix, "NATURAL"), len(self._inertia)
        assert (factors.perm_c == np.arange(nodes)).all(), "the natural order is kept"
        forward = _forward_substitution(factors.L)
        ends = padded([edges.tail, edges.head], np.uint32)
        by_edge = padded([h**2 * edges.weight, edges.shift])
        by_bus = padded(np.zeros((2, len(system.order))))
        by_bus[:, :nodes] = h * self._damping, 1 / factors.U.diagonal()
        island_inertia = np.repeat(self._island_inertia, np.diff(system.island_start))
        return Equations(
            edges=system.edges,
            tail=ends[0],
            head=ends[1],
            weight=by_edge[0],
            shift=by_edge[1],
            damper=beta / h,
            damping=by_bus[0],
            eliminated=system.eliminated,
            forward=forward,
            inverse_pivot=by_bus[1],
            backward=_transposed(forward),
            derived=system.derived_angles,
            island_start=system.island_start.astype(np.uint32),
            inertia_share=self._inertia / island_inertia / (2 * np.pi * h),
            substeps=substeps,
        )


_IN_USE = WeakValueDictionary[Hashable, Scheme]()


def scheme_of(system: LosslessSystem, by_bus: Floats, step: float, *, governed: bool) -> Scheme:
    """Replicas with the same load get one object."""
    key = system, by_bus.tobytes(), step, governed
    scheme = _IN_USE.get(key) or Scheme(system, by_bus, step, governed)
    return _IN_USE.setdefault(key, scheme)


def _forward_substitution(lower: sparse.csc_array) -> Entries:
    """−L below its diagonal."""
    columns = np.repeat(np.arange(lower.shape[1], dtype=np.uint32), np.diff(lower.indptr))
    rows = lower.indices.astype(np.uint32)
    order = _by_level(rows.tobytes(), columns.tobytes())
    return Entries(rows[order], columns[order], -lower.data[order])


@lru_cache(maxsize=4)
def _by_level(rows: bytes, columns: bytes) -> Ints:
    """The entries below a diagonal, in an order in which none has to wait for its neighbour."""
    row_of, column_of = np.frombuffer(rows, np.uint32), np.frombuffer(columns, np.uint32)
    below = np.flatnonzero(row_of > column_of)
    below = below[np.lexsort((row_of[below], column_of[below]))]
    ready, levels = [0] * (int(row_of.max()) + 1), []
    for row, column in zip(row_of[below].tolist(), column_of[below].tolist(), strict=True):
        ready[row] = max(ready[row], ready[column]) + 1
        levels.append(ready[row])
    return below[np.argsort(levels, kind="stable")]


def _transposed(entries: Entries) -> Entries:
    """The transposed substitution is the same operations, mirrored and in reverse."""
    return Entries(
        entries.column[::-1].copy(), entries.row[::-1].copy(), entries.value[::-1].copy()
    )
