"""How many of an island's modes grow, by the argument principle.

From ω = 0 to ∞ the phase of det Z(iω) falls by a quarter turn, and by half a turn more for each
mode that grows. With thousands of modes that phase turns too fast to follow, so it is summed over
the pivots, whose determinants are its factors.
"""

from collections.abc import Callable

import numpy as np

from rhc.arrays import Complexes, Floats
from rhc.lanes.layout import LANES
from rhc.risk.quadrature import LARGE_ISLAND

# In radians. A pivot that seems to turn further in one step may have gone the other way.
_SURE = 1.5
_MOST_SPLITS = 5
# A mode that turns a pivot by no more than this in a step has its σ to about 1%.
_RESOLVED = 0.9
# One that changes the determinant's turn by no more than this between steps has it to about 2%.
_SMOOTH = 0.75


def growing_modes(
    omega: Floats, pivots: Complexes, pivots_at: Callable[[Floats], Complexes]
) -> int:
    """From the ``pivots`` by frequency and bus, and more of them wherever one turns fast."""
    # At either end each is real, but for the last at rest, which is iω times a real.
    squares = pivots[[0, -1]] ** 2
    squares[0, -1] *= -1
    start, end = np.angle(squares).sum(axis=1) / 2
    turn = start + _turn(omega, pivots, pivots_at, _MOST_SPLITS) - end
    return max(round(-turn / np.pi - 1 / 2), 0)


def resonates(pivots: Complexes) -> bool:
    """Whether some mode may be too lightly damped for these frequencies to resolve it.

    A pivot's modes are those of a part of the island, with the rest held. On a large island some
    are sharp at any density and cancel in the determinant, so that has to turn sharply there too.
    """
    steps = _steps(pivots)
    is_sharp = abs(steps).max(axis=1) > _RESOLVED
    if pivots.shape[1] <= LARGE_ISLAND:
        return bool(is_sharp.any())
    bends = np.angle(np.exp(1j * np.diff(steps.sum(axis=1))))
    return bool((abs(bends[is_sharp[:-1] | is_sharp[1:]]) > _SMOOTH).any())


def _steps(pivots: Complexes) -> Floats:
    return np.angle(pivots[1:] * pivots[:-1].conj())


def _turn(
    omega: Floats, pivots: Complexes, pivots_at: Callable[[Floats], Complexes], splits: int
) -> float:
    steps = _steps(pivots)
    turns = steps.sum(axis=1)
    for low in np.flatnonzero(abs(steps).max(axis=1) > _SURE) if splits else ():
        finer = np.linspace(omega[low], omega[low + 1], LANES + 2)
        between = np.vstack((pivots[low], pivots_at(finer[1:-1]), pivots[low + 1]))
        turns[low] = _turn(finer, between, pivots_at, splits - 1)
    return float(turns.sum())
