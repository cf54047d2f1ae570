"""Where the entries of a network's L D Lᵀ lie. This is worked out once for each topology."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from rhc.arrays import Ints
from rhc.grid.elimination import FillPattern, Triangle, pairs_within
from rhc.grid.network import Network
from rhc.risk.inversion import SparseRows


@dataclass(frozen=True, eq=False)
class Pattern:
    """It holds the network, the noise's covariance and every pair of nodes that a line reads."""

    triangle: Triangle
    rank: Ints
    """Each node's place in the order of elimination."""
    from_edges: sparse.csr_array
    """From the edges' stiffness to the entries of their Laplacian."""
    from_buses: sparse.csr_array
    """From the noise's variance by bus to the entries of its covariance by node."""
    lines: SparseRows
    """C, from the nodes' angles in that order to the lines' angles."""
    forms: SparseRows
    """From the entries of a symmetric G to diag(C G Cᵀ)."""


@lru_cache(maxsize=8)
def pattern_of(network: Network) -> Pattern:
    reduction = network.reduction
    edges = _incidence(network)
    lines = sparse.csr_array(reduction.from_equivalent @ edges)
    buses = sparse.csr_array(reduction.share.T)
    reads = sparse.csr_array(sparse.vstack((edges, lines, buses)) != 0).astype(np.float64)
    fill = FillPattern.of(reads.T @ reads)
    rank = fill.rank

    def products(matrix: sparse.csr_array, off_diagonal: float) -> sparse.csr_array:
        """A row for each row x of the matrix, holding the entries of x xᵀ."""
        owner, a, b = pairs_within(matrix.indptr[:-1], matrix.indptr[1:])
        values = matrix.data[a] * matrix.data[b] * np.where(a == b, 1.0, off_diagonal)
        columns = fill.place(rank[matrix.indices[a]], rank[matrix.indices[b]])
        kept = values != 0
        shape = matrix.shape[0], len(fill.row)
        return sparse.csr_array((values[kept], (owner[kept], columns[kept])), shape)

    return Pattern(
        triangle=fill.triangle(),
        rank=rank,
        from_edges=sparse.csr_array(products(edges, 1.0).T),
        from_buses=sparse.csr_array(products(buses, 1.0).T),
        lines=_by_rows(sparse.csr_array(lines[:, np.argsort(rank)])),
        forms=_by_rows(products(lines, 2.0)),
    )


def _by_rows(matrix: sparse.csr_array) -> SparseRows:
    starts, columns = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
    return SparseRows(starts, columns, matrix.data)


def _incidence(network: Network) -> sparse.csr_array:
    """Bᵀ, with a row an edge."""
    edges, count = network.edges, len(network.edges)
    places = np.tile(np.arange(count), 2), np.append(edges.tail, edges.head)
    return sparse.csr_array((np.repeat([1.0, -1.0], count), places), (count, network.size))
