"""A network's Laplacian, factorised with angles measured from the first node."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from rhc.arrays import Floats
from rhc.grid.edges import Edges

Solver: TypeAlias = Callable[[Floats], Floats]

_MOST_DENSE_NODES = 250


def factorise(edges: Edges, stiffness: Floats, size: int) -> Solver | None:
    """What solves L(c) θ = p without the first node, or None if that is not positive definite."""
    if size <= _MOST_DENSE_NODES:
        upper = cholesky(edges, stiffness, size)
        return None if upper is None else lambda p: scipy.linalg.lapack.dpotrs(upper, p)[0]
    try:
        factors = symmetric_factors(edges.sparse_laplacian(stiffness, size)[1:, 1:])
    except RuntimeError:
        return None
    on_diagonal = np.array_equal(factors.perm_r, factors.perm_c)
    return factors.solve if on_diagonal and (factors.U.diagonal() > 0).all() else None


def cholesky(edges: Edges, stiffness: Floats, size: int) -> Floats | None:
    """The upper triangular R with RᵀR = L(c) without the first node, if there is one."""
    laplacian = edges.laplacian(stiffness, size)[1:, 1:]
    upper, failed = scipy.linalg.lapack.dpotrf(laplacian.T, overwrite_a=True)
    return None if failed else upper


def symmetric_factors(matrix: sparse.sparray, ordering: str = "MMD_AT_PLUS_A") -> SuperLU:
    """L D Lᵀ of a positive definite matrix, which needs no pivoting."""
    options = {"SymmetricMode": True, "Equil": False}
    return splu(matrix.tocsc(), ordering, diag_pivot_thresh=0.0, options=options)
