"""Lyapunov equations that share one matrix, and so one factorisation."""

from functools import cached_property

import numpy as np
import scipy.linalg

from rhc.arrays import Floats

_BLOCK = 48


class Lyapunov:
    """The Bartels-Stewart method for a stable J, with its Schur form J = U T Uᵀ kept."""

    def __init__(self, system: Floats) -> None:
        self._form: Floats
        self._basis: Floats
        # LAPACK itself, since on a small grid SciPy's checks take as long as the work.
        self._form, _, _, _, self._basis, _, failed = scipy.linalg.lapack.dgees(
            lambda *_: False, system, lwork=(_BLOCK + 32) * len(system)
        )
        if failed:
            raise np.linalg.LinAlgError("the Schur form was not found")

    def solve(self, forcing: Floats) -> Floats:
        """The Q with J Q + Q Jᵀ + forcing = 0, for a symmetric forcing."""
        return _solve(self._form, self._basis, forcing)

    def solve_adjoint(self, forcing: Floats) -> Floats:
        """The P with Jᵀ P + P J + forcing = 0, for a symmetric forcing."""
        return _solve(*self._transposed, forcing)

    @cached_property
    def _transposed(self) -> tuple[Floats, Floats]:
        """Reversing the order of the basis makes Tᵀ upper triangular again."""
        return self._form.T[::-1, ::-1].copy("F"), self._basis[:, ::-1].copy()


def _solve(form: Floats, basis: Floats, forcing: Floats) -> Floats:
    solution = -(basis.T @ forcing @ basis)
    _lyapunov_in_place(form, solution)
    return basis @ solution @ basis.T


def _lyapunov_in_place(form: Floats, x: Floats) -> None:
    """T X + X Tᵀ = C by recursive halving, since LAPACK's own routine is unblocked."""
    if len(form) <= _BLOCK:
        _sylvester_in_place(form, form, x)
        return
    top, bottom = _halves(form)
    _lyapunov_in_place(form[bottom, bottom], x[bottom, bottom])
    x[top, bottom] -= form[top, bottom] @ x[bottom, bottom]
    _sylvester_in_place(form[top, top], form[bottom, bottom], x[top, bottom])
    x[bottom, top] = x[top, bottom].T
    coupling = form[top, bottom] @ x[bottom, top]
    x[top, top] -= coupling + coupling.T
    _lyapunov_in_place(form[top, top], x[top, top])


def _sylvester_in_place(left: Floats, right: Floats, x: Floats) -> None:
    """A X + X Bᵀ = C, for upper quasi-triangular A and B."""
    if max(x.shape) <= _BLOCK:
        solution, scale, _ = scipy.linalg.lapack.dtrsyl(left, right, x, tranb="T")
        np.divide(solution, scale, out=x)
    elif len(left) >= len(right):
        top, bottom = _halves(left)
        _sylvester_in_place(left[bottom, bottom], right, x[bottom])
        x[top] -= left[top, bottom] @ x[bottom]
        _sylvester_in_place(left[top, top], right, x[top])
    else:
        _sylvester_in_place(right, left, x.T)


def _halves(form: Floats) -> tuple[slice, slice]:
    middle = len(form) // 2
    if form[middle, middle - 1] != 0:  # never cut the 2 × 2 block of a complex pair
        middle += 1
    return slice(0, middle), slice(middle, None)
