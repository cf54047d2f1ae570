"""The linear and quadratic programmes that controllers solve, each checked before it is used."""

from dataclasses import dataclass, replace

import daqp
import numpy as np

from rhc.arrays import Floats, Mask

_EQUALITY = 5
_ROWS_A_ROUND = 40
_FEASIBILITY = 1e-10
_ACCEPTED_RESIDUAL = 1e-7


class SolverError(ArithmeticError):
    """A programme is infeasible, or was not solved."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Polytope:
    """The x with lower ≤ x ≤ upper, balance · x = 0 and rows @ x ≤ limits."""

    lower: Floats
    upper: Floats
    balance: Floats
    rows: Floats
    limits: Floats

    def within(self, radius: float) -> "Polytope":
        """Only the x with no entry further than ``radius`` from zero."""
        lower, upper = np.maximum(self.lower, -radius), np.minimum(self.upper, radius)
        return replace(self, lower=lower, upper=upper)

    def with_slacks(self, columns: Floats, lower: float, upper: float = np.inf) -> "Polytope":
        """Append bounded variables s that loosen the limits by ``columns @ s``."""
        count = columns.shape[1]
        return replace(
            self,
            lower=np.concatenate((self.lower, [lower] * count)),
            upper=np.concatenate((self.upper, [upper] * count)),
            balance=np.concatenate((self.balance, np.zeros(count))),
            rows=np.concatenate((self.rows, -columns), axis=1),
        )


@dataclass(frozen=True, eq=False)
class Optimum:
    point: Floats
    multipliers: Floats
    """Of the polytope's rows: none is negative."""


def minimise_quadratic(hessian: Floats, gradient: Floats, polytope: Polytope) -> Optimum:
    """Minimise ½ xᵀ H x + gᵀ x for a positive definite H, by a dual active-set method."""
    size = len(gradient)
    working = _tightest(polytope)
    while True:
        rows = np.concatenate((polytope.balance[None], polytope.rows[working]))
        upper = np.concatenate((polytope.upper, [0.0], polytope.limits[working]))
        lower = np.concatenate((polytope.lower, [0.0], np.full(len(rows) - 1, -np.inf)))
        sense = np.zeros(len(upper), np.intc)
        sense[size] = _EQUALITY
        point, _, flag, details = daqp.solve(
            hessian, gradient, rows, upper, lower, sense, primal_tol=_FEASIBILITY, eps_prox=0
        )
        if flag != 1 or not np.isfinite(point).all():
            raise SolverError(f"the quadratic programme was not solved (DAQP's flag is {flag})")
        values = np.concatenate((point, rows @ point))
        if np.maximum(values - upper, lower - values).max() >= _ACCEPTED_RESIDUAL:
            raise SolverError("the quadratic programme's solution breaks its constraints")
        multipliers = np.zeros(len(working))
        multipliers[working] = np.maximum(details["lam"][size + 1 :], 0.0)
        if not _add_violated(working, polytope, point):
            return Optimum(point, multipliers)


def minimise_linear(gradient: Floats, polytope: Polytope) -> Optimum:
    """Minimise gᵀ x with HiGHS."""
    from scipy.optimize import linprog  # slow to import, and most runs never need it

    working = _tightest(polytope)
    while True:
        result = linprog(
            gradient,
            A_ub=polytope.rows[working],
            b_ub=polytope.limits[working],
            A_eq=polytope.balance[None],
            b_eq=[0.0],
            bounds=np.column_stack((polytope.lower, polytope.upper)),
            options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
        )
        if not result.success:
            raise SolverError(f"the linear programme was not solved: {result.message}")
        multipliers = np.zeros(len(working))
        multipliers[working] = np.maximum(-result.ineqlin.marginals, 0.0)
        if not _add_violated(working, polytope, result.x):
            return Optimum(result.x, multipliers)


def _tightest(polytope: Polytope) -> Mask:
    """Few of a grid's thousands of rows ever bind, so a solve starts from these and adds more."""
    working = np.zeros(len(polytope.limits), np.bool_)
    working[np.argsort(polytope.limits, kind="stable")[:_ROWS_A_ROUND]] = True
    return working


def _add_violated(working: Mask, polytope: Polytope, point: Floats) -> bool:
    if working.all():
        return False
    excess = np.where(working, 0.0, polytope.rows @ point - polytope.limits)
    violated = np.flatnonzero(excess > _FEASIBILITY)
    working[violated[np.argsort(-excess[violated], kind="stable")[:_ROWS_A_ROUND]]] = True
    return len(violated) > 0
