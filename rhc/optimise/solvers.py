"""The libraries that solve a programme. Each gives the optimum and the rows' multipliers."""

import daqp
import numpy as np

from rhc.arrays import Floats
from rhc.optimise.constraints import Constraints, SolverError

FEASIBILITY = 1e-10
_EQUALITY = 5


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
