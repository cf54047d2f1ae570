"""L D Lᵀ of a large Laplacian, ordered once for a topology and then refactorised many times.

SuperLU orders the nodes again on each call, which takes some thirty times as long as the sums.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rhc.arrays import Floats, Indices, Ints
from rhc.compiling import compiled
from rhc.grid.edges import Edges
from rhc.grid.factors import Solver, symmetric_factors


class _Pattern(NamedTuple):
    """The entries of L below its diagonal, listed by column, and where each row finds its own."""

    start: Indices
    row: Indices
    column: Indices
    row_start: Indices
    by_row: Indices


@dataclass(frozen=True, eq=False)
class _Ordering:
    nodes: Ints
    """The nodes in their order of elimination, not counting the first, as ``rank`` is by node."""
    rank: Ints
    pattern: _Pattern
    inner: Ints
    """The edges that join two nodes other than the first, and ``entry`` their places in L."""
    entry: Ints


def sparse_solver(edges: Edges, stiffness: Floats, size: int) -> Solver | None:
    """What solves L(c) θ = p without the first node, or None if that is not positive definite."""
    ordering = _ordering(edges, size)
    pattern, joining = ordering.pattern, stiffness * (edges.tail != edges.head)
    diagonal = np.bincount(edges.tail, joining, size) + np.bincount(edges.head, joining, size)
    pivots, lower = diagonal[1:][ordering.nodes].astype(np.float64), np.zeros(len(pattern.row))
    np.subtract.at(lower, ordering.entry, stiffness[ordering.inner])
    if not _factorise(pattern, lower, pivots):
        return None

    def solve(power: Floats) -> Floats:
        angles = np.take(power, ordering.nodes, axis=0)
        substitute = _substitute if power.ndim == 1 else _substitute_columns
        substitute(pattern, lower, pivots, angles)
        return np.take(angles, ordering.rank, axis=0)

    return solve


@lru_cache(maxsize=8)
def _ordering(edges: Edges, size: int) -> _Ordering:
    # With unit weights no entry of L cancels, so its pattern serves any stiffness.
    factors = symmetric_factors(edges.sparse_laplacian(np.ones(len(edges)), size)[1:, 1:])
    rank = np.asarray(factors.perm_c, np.intp)
    lower = sparse.csc_array(sparse.tril(factors.L, -1))
    lower.sort_indices()
    row, column = lower.indices, np.repeat(np.arange(size - 1), np.diff(lower.indptr))
    row_start = np.append(0, np.cumsum(np.bincount(row, minlength=size - 1)))
    parts = lower.indptr, row, column, row_start, np.argsort(row, kind="stable")
    inner = np.flatnonzero((edges.tail > 0) & (edges.head > 0) & (edges.tail != edges.head))
    low, high = np.sort((rank[edges.tail[inner] - 1], rank[edges.head[inner] - 1]), axis=0)
    entry = np.searchsorted(column * size + row, low * size + high)
    pattern = _Pattern(*(part.astype(np.uint32) for part in parts))
    return _Ordering(np.argsort(rank), rank, pattern, inner, entry)


@compiled
def _factorise(pattern: _Pattern, lower: Floats, pivots: Floats) -> bool:
    """Turn the matrix into its factors in place, a column at a time. False at a pivot ≤ 0."""
    start, row, column, row_start, by_row = pattern
    work = np.zeros(len(pivots))
    for node in range(len(pivots)):
        for entry in range(start[node], start[node + 1]):
            work[row[entry]] = lower[entry]
        for own in by_row[row_start[node] : row_start[node + 1]]:
            scaled = lower[own] * pivots[column[own]]
            pivots[node] -= scaled * lower[own]
            for entry in range(own + 1, start[column[own] + 1]):
                work[row[entry]] -= scaled * lower[entry]
        if not pivots[node] > 0:
            return False
        for entry in range(start[node], start[node + 1]):
            lower[entry] = work[row[entry]] / pivots[node]
    return True


@compiled
def _substitute(pattern: _Pattern, lower: Floats, pivots: Floats, x: Floats) -> None:
    row, column = pattern.row, pattern.column
    for entry in range(len(lower)):
        x[row[entry]] -= lower[entry] * x[column[entry]]
    x /= pivots
    for entry in range(len(lower) - 1, -1, -1):
        x[column[entry]] -= lower[entry] * x[row[entry]]


@compiled
def _substitute_columns(pattern: _Pattern, lower: Floats, pivots: Floats, x: Floats) -> None:
    """The same with the columns side by side, in vector lanes."""
    row, column, lanes = pattern.row, pattern.column, x.shape[1]
    for entry in range(len(lower)):
        target, source, factor = x[row[entry]], x[column[entry]], lower[entry]
        for lane in range(lanes):
            target[lane] -= factor * source[lane]
    for node in range(len(pivots)):
        for lane in range(lanes):
            x[node, lane] /= pivots[node]
    for entry in range(len(lower) - 1, -1, -1):
        target, source, factor = x[column[entry]], x[row[entry]], lower[entry]
        for lane in range(lanes):
            target[lane] -= factor * source[lane]
