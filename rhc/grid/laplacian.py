"""Solving with a network's Laplacian L(c) = B diag(c) Bᵀ: densely if it is small, else sparsely."""

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import LinearOperator, eigsh

from rhc.arrays import Floats
from rhc.grid.edges import Edges
from rhc.grid.factors import Solver, cholesky

_MOST_DENSE_NODES = 60
_SHIFTS = 12


def factorise(edges: Edges, stiffness: Floats, size: int) -> Solver | None:
    """What solves L(c) θ = p without the first node, or None if that is not positive definite."""
    if size <= _MOST_DENSE_NODES:
        upper = cholesky(edges, stiffness, size)
        return None if upper is None else lambda p: scipy.linalg.lapack.dpotrs(upper, p)[0]
    from rhc.grid.sparse_factors import sparse_solver  # numba is slow to import

    return sparse_solver(edges, stiffness, size)


def unstable_mode(edges: Edges, size: int) -> Floats | None:
    """The eigenvector of L(w)'s lowest eigenvalue, or None if ``factorise`` would accept L(w)."""
    vectors: Floats
    if size <= _MOST_DENSE_NODES:
        if factorise(edges, edges.weight, size):
            return None
        vectors = scipy.linalg.eigh(edges.laplacian(edges.weight, size), subset_by_index=(0, 0))[1]
        return vectors[:, 0]

    # A diagonal is an edge from each node to a new first one. One ordering then serves them all.
    tail = np.append(edges.tail + 1, np.arange(1, size + 1))
    head = np.append(edges.head + 1, np.zeros(size, np.intp))
    grounded = Edges(tail, head, np.ones(len(tail)), np.zeros(len(tail)))

    def solver(diagonal: Floats) -> Solver | None:
        return factorise(grounded, np.append(edges.weight, diagonal), size + 1)

    if solver(np.eye(1, size)[0] * abs(edges.weight).max()):
        return None
    # Lanczos finds the eigenvalue nearest its shift, so that has to lie just below them all.
    # The negative edges alone give a shift that does, and it is raised while L − shift stays
    # positive definite.
    shift = 3 * edges.sparse_laplacian(np.minimum(edges.weight, 0.0), size).diagonal().min()
    solve = solver(np.full(size, -shift))
    for _ in range(_SHIFTS):
        if (nearer := solver(np.full(size, -shift / 4))) is None:
            break
        shift, solve = shift / 4, nearer
    inverse = LinearOperator((size, size), solve, dtype=np.float64)
    start = np.random.default_rng(0).normal(size=size)
    laplacian = edges.sparse_laplacian(edges.weight, size)
    vectors = eigsh(laplacian, 1, sigma=shift, OPinv=inverse, v0=start)[1]
    return vectors[:, 0]
