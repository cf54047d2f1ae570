"""Mehrotra's interior-point method, for many bounded variables and a few dense rows.

With a diagonal Hessian H, each step eliminates the variables and solves for the rows' multipliers:

    (A D⁻¹ Aᵀ + S / Z) Δy = r,   D = H + Z_lower / S_lower + Z_upper / S_upper

That is one dense product, where a general sparse solver takes several times as long.
"""

import numpy as np
from scipy.linalg import blas, lapack

from rhc.arrays import Floats
from rhc.optimise.constraints import Constraints, SolverError

_STEPS = 80
_TOLERANCE, _ALMOST = 1e-10, 5e-8
_TO_BOUNDARY = 0.995
# Programmes are scaled so that their variables are of order 1.
_NO_BOUND, _LEAST_WIDTH = 1e4, 1e-12
_REGULARISATION = 1e-14


def interior_point(
    diagonal: Floats, gradient: Floats, within: Constraints
) -> tuple[Floats, Floats]:
    """The minimum of ½ xᵀ diag(H) x + gᵀ x, and the rows' multipliers."""
    path = _Path(diagonal, gradient, within)
    least, best = np.inf, path.answer()
    for _ in range(_STEPS):
        if (error := path.error()) < least:
            least, best = error, path.answer() if error < _ALMOST else best
        if error < _TOLERANCE or (least < _ALMOST and error > least) or not path.advance():
            break
        if path.proves_infeasible():
            raise SolverError("the quadratic programme is infeasible")
    if least >= _ALMOST:
        raise SolverError(f"the quadratic programme was only solved to {least:.1g}")
    return best


class _Path:
    """``slack`` and ``dual`` list the inequality rows, then the lower bounds, then the upper."""

    def __init__(self, diagonal: Floats, gradient: Floats, within: Constraints) -> None:
        self.diagonal, self.gradient = diagonal, gradient
        self.rows, self.limits = within.rows, within.limits
        self.lower = np.maximum(within.lower, -_NO_BOUND)
        self.upper = np.clip(within.upper, self.lower + _LEAST_WIDTH, _NO_BOUND)
        count, size = len(self.limits) - 1, len(gradient)
        self.of_rows, self.of_lower = slice(count), slice(count, count + size)
        self.of_upper = slice(count + size, None)

        inset = np.minimum(self.upper - self.lower, 1.0) / 4
        self.x = np.clip(0.0, self.lower + inset, self.upper - inset)
        room = np.maximum(abs(self.limits - self.rows @ self.x)[1:], 0.1)
        self.slack = np.concatenate((room, self.x - self.lower, self.upper - self.x))
        self.dual = max(abs(gradient) @ inset / size, 1e-4) / self.slack
        self.price = 0.0

    def answer(self) -> tuple[Floats, Floats]:
        """No multiplier is quite zero here. One that is below its row's slack counts as zero."""
        dual, slack = self.dual[self.of_rows], self.slack[self.of_rows]
        return self.x, np.append(self.price, np.where(dual > slack, dual, 0.0))

    def error(self) -> float:
        """Update the residuals, and return the largest of them and the duality gap."""
        self.y = np.append(self.price, self.dual[self.of_rows])
        self.pull = self.y @ self.rows
        self.slope = self.diagonal * self.x + self.gradient + self.pull
        self.excess = self.rows @ self.x - self.limits
        self.excess[1:] += self.slack[self.of_rows]
        unbalanced = self.slope - self.dual[self.of_lower] + self.dual[self.of_upper]
        # A variable's imbalance matters only as far as it can move.
        loss = abs(unbalanced) * np.minimum(self.upper - self.lower, 1.0)
        size = max(1.0, abs(self.gradient @ self.x))
        return float(max(abs(self.excess).max(), max(loss.max(), self.slack @ self.dual) / size))

    def proves_infeasible(self) -> bool:
        """Farkas: whether the multipliers' sum of rows is broken everywhere within the bounds."""
        least = self.pull @ np.where(self.pull > 0, self.lower, self.upper)
        return bool(least > self.y @ self.limits + _ALMOST * abs(self.y).max())

    def advance(self) -> bool:
        """One predictor and corrector. False if rounding has left nothing to factorise."""
        slack, dual = self.slack, self.dual
        ratio = dual / slack
        self.inverse = 1 / (self.diagonal + ratio[self.of_lower] + ratio[self.of_upper])
        normal = blas.dsyrk(1.0, (self.rows * np.sqrt(self.inverse)).T, trans=1)
        on_diagonal = np.einsum("ii->i", normal)
        on_diagonal *= 1 + _REGULARISATION
        on_diagonal[1:] += 1 / ratio[self.of_rows]
        self.factor, failed = lapack.dpotrf(normal, overwrite_a=True)
        if failed:
            return False

        _, _, by_slack, by_dual = self._direction(np.zeros(len(slack)))
        length, gap = min(self._reach(by_slack, by_dual), 1.0), slack @ dual
        reached = (slack + length * by_slack) @ (dual + length * by_dual)
        aim = (reached / gap) ** 3 * gap / len(slack) - length * by_slack * by_dual
        by_x, by_price, by_slack, by_dual = self._direction(aim / slack)
        length = min(_TO_BOUNDARY * self._reach(by_slack, by_dual), 1.0)
        self.x, self.price = self.x + length * by_x, self.price + length * by_price
        self.slack, self.dual = slack + length * by_slack, dual + length * by_dual
        return True

    def _direction(self, aim: Floats) -> tuple[Floats, float, Floats, Floats]:
        """Newton's step towards dual ∘ slack = aim ∘ the present slack."""
        of_rows, slack, dual = self.of_rows, self.slack, self.dual
        free = self.inverse * (aim[self.of_lower] - aim[self.of_upper] - self.slope)
        right = self.rows @ free + self.excess
        right[1:] += slack[of_rows] * (aim[of_rows] / dual[of_rows] - 1)
        by_y = lapack.dpotrs(self.factor, right)[0]
        by_x = free - self.inverse * (by_y @ self.rows)
        by_rows = slack[of_rows] * ((aim[of_rows] - by_y[1:]) / dual[of_rows] - 1)
        by_slack = np.concatenate((by_rows, by_x, -by_x))
        return by_x, by_y[0], by_slack, aim - dual * (1 + by_slack / slack)

    def _reach(self, by_slack: Floats, by_dual: Floats) -> float:
        """How long a step can be before a slack or a multiplier reaches zero."""
        fastest = min((by_slack / self.slack).min(), (by_dual / self.dual).min())
        return float(-1 / fastest) if fastest < 0 else np.inf
