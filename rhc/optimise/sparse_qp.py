"""Sparse convex quadratic programmes, by PIQP's proximal interior-point method."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import piqp
from scipy import sparse

from rhc.arrays import Floats, Ints
from rhc.optimise.constraints import SolverError

_MOST_ITERATIONS = 70
# The unit of the objective as a share of the scale, and whether solves are refined.
_TRIES = (0.1, False), (1.0, False), (0.01, True), (100.0, True)
# With so many, rounding stalls PIQP short of its own tolerances, whatever the try.
_MANY_VARIABLES = 15_000
# What it may then leave: two residuals, and so many gaps or a share of its objective.
_ROUGH_PRIMAL, _ROUGH_DUAL = 1e-7, 1e-3
_ROUGH_GAPS, _ROUGH_SHARE = 1e3, 1e-3


class Triplets(NamedTuple):
    """The entries of a sparse matrix. Those in one place add up."""

    row: Ints
    column: Ints
    value: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class SparseProgramme:
    """Minimise ½ xᵀ H x + gᵀ x, with A x = 0, G x ≤ ``room`` and ``lower`` ≤ x ≤ ``upper``."""

    hessian: list[Triplets]
    """H's upper triangle."""
    gradient: Floats
    equalities: list[Triplets]
    equality_count: int
    inequalities: list[Triplets]
    room: Floats
    lower: Floats
    upper: Floats

    def bending(self, x: Floats) -> float:
        """½ xᵀ H x."""
        terms = (value * x[i] * x[j] / (1 + (i == j)) for i, j, value in self.hessian)
        return float(sum(term.sum() for term in terms))


class SparseOptimum(NamedTuple):
    """The solution x, and the multipliers of the equalities, inequalities and two bounds."""

    point: Floats
    of_equalities: Floats
    of_inequalities: Floats
    of_lower: Floats
    of_upper: Floats


def minimise_sparse(programme: SparseProgramme, scale: float, gap: float) -> SparseOptimum:
    """Raises ``SolverError`` if it is not solved.

    Args:
        scale: About the largest multiplier. PIQP's tolerances are absolute, so it fails unless
            that is near 10.
        gap: How far from the least the objective may end.
    """
    size = len(programme.gradient)
    hessian = _matrix(programme.hessian, size, size)
    equalities = _matrix(programme.equalities, programme.equality_count, size)
    inequalities = _matrix(programme.inequalities, len(programme.room), size)
    rows = equalities, np.zeros(programme.equality_count), inequalities, None, programme.room
    for unit, refined in ((scale * share, refined) for share, refined in _TRIES):
        solver = piqp.SparseSolver()
        solver.settings.max_iter = _MOST_ITERATIONS
        solver.settings.eps_duality_gap_abs = max(gap / unit, solver.settings.eps_duality_gap_abs)
        solver.settings.iterative_refinement_always_enabled = refined
        objective = hessian / unit, programme.gradient / unit
        solver.setup(*objective, *rows, programme.lower, programme.upper)
        status = solver.solve()
        is_rough = size > _MANY_VARIABLES and _is_nearly_solved(solver.result.info, gap / unit)
        if status == piqp.PIQP_SOLVED or is_rough:
            result = solver.result
            multipliers = result.y, result.z_u, result.z_bl, result.z_bu
            return SparseOptimum(result.x.copy(), *(unit * each for each in multipliers))
    raise SolverError(f"the quadratic programme ended as {status.name}")


def _is_nearly_solved(info: Any, gap: float) -> bool:
    enough = max(_ROUGH_GAPS * gap, _ROUGH_SHARE * abs(info.primal_obj))
    is_feasible = info.primal_res < _ROUGH_PRIMAL and info.dual_res < _ROUGH_DUAL
    return bool(is_feasible and abs(info.duality_gap) < enough)


def _matrix(parts: list[Triplets], height: int, width: int) -> sparse.csc_matrix:
    row, column, value = (
        np.concatenate([x.ravel() for x in each]) for each in zip(*parts, strict=True)
    )
    matrix = sparse.csc_matrix((value, (row, column)), (height, width))
    matrix.sum_duplicates()  # SciPy 1.13.0 leaves them, and PIQP then fails
    return matrix
