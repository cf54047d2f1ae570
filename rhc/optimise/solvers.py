"""The solvers behind a programme. Each is given a few dense rows, of which the first sums to 0.

Each returns the optimum and the rows' multipliers, or raises :class:`SolverError`.
"""

from dataclasses import dataclass

import daqp
import numpy as np
from scipy import sparse

from rhc.arrays import Floats

FEASIBILITY = 1e-10
_EQUALITY = 5
_INTERIOR_STEPS = 60


class SolverError(ArithmeticError):
    """A programme is infeasible, or was not solved."""


@dataclass(frozen=True, eq=False)
class Constraints:
    """lower ≤ x ≤ upper and rows @ x ≤ limits, where the first row is an equality."""

    lower: Floats
    upper: Floats
    rows: Floats
    limits: Floats


def active_set(hessian: Floats, gradient: Floats, within: Constraints) -> tuple[Floats, Floats]:
    """DAQP's dual method: exact and the quickest on a small programme, but cubic in its size."""
    size = len(gradient)
    upper = np.concatenate((within.upper, within.limits))
    lower = np.concatenate((within.lower, [0.0], np.full(len(within.limits) - 1, -np.inf)))
    sense = np.zeros(len(upper), np.intc)
    sense[size] = _EQUALITY
    point, _, flag, details = daqp.solve(
        hessian, gradient, within.rows, upper, lower, sense, primal_tol=FEASIBILITY, eps_prox=0
    )
    if flag != 1:
        raise SolverError(f"the quadratic programme was not solved (DAQP's flag is {flag})")
    return point, details["lam"][size:]


def interior_point(
    diagonal: Floats, gradient: Floats, within: Constraints
) -> tuple[Floats, Floats]:
    """PIQP, whose time is in proportion to the variables where the Hessian is diagonal."""
    import piqp  # only large grids need it

    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_duality_gap_abs = 10 * FEASIBILITY
    settings.eps_rel = settings.eps_duality_gap_rel = FEASIBILITY
    settings.max_iter = _INTERIOR_STEPS
    solver.setup(
        sparse.csc_matrix((diagonal, np.arange(len(diagonal)), np.arange(len(diagonal) + 1))),
        gradient,
        _by_column(within.rows[:1]),
        within.limits[:1],
        _by_column(within.rows[1:]),
        None,
        within.limits[1:],
        within.lower,
        within.upper,
    )
    if (status := solver.solve()) != piqp.PIQP_SOLVED:
        raise SolverError(f"the quadratic programme was not solved (PIQP's status is {status})")
    result = solver.result
    # No multiplier is quite zero inside the polytope. One that is below its row's slack counts so.
    return result.x.copy(), np.append(result.y, np.where(result.z_u > result.s_u, result.z_u, 0.0))


def simplex(gradient: Floats, within: Constraints) -> tuple[Floats, Floats]:
    """HiGHS, for a linear programme."""
    from scipy.optimize import linprog  # slow to import, and most runs never need it

    result = linprog(
        gradient,
        A_ub=within.rows[1:],
        b_ub=within.limits[1:],
        A_eq=within.rows[:1],
        b_eq=within.limits[:1],
        bounds=np.column_stack((within.lower, within.upper)),
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    if not result.success:
        raise SolverError(f"the linear programme was not solved: {result.message}")
    return result.x, -np.append(result.eqlin.marginals, result.ineqlin.marginals)


def _by_column(matrix: Floats) -> sparse.csc_matrix:
    """Several times as quick as SciPy's own conversion, on a matrix that is nearly full."""
    used = matrix.T != 0
    starts = np.append(0, np.cumsum(used.sum(axis=1)))
    rows = np.broadcast_to(np.arange(len(matrix), dtype=np.intc), used.shape)[used]
    return sparse.csc_matrix((matrix.T[used], rows, starts.astype(np.intc)), matrix.shape)
