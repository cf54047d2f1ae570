"""Places for buses that have no coordinates, such that distance follows the count of lines.

Pivot MDS (Brandes and Pich, 2006) gives a start, and stress majorisation refines it. Both
measure only to a few pivots, so the work grows in step with the grid.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from reports.tables import Floats

_MOST_PIVOTS = 120
_MOST_PAIRS = 60_000
_LEAST_PIVOTS = 12
_ROUNDS = 40
_LEAST_GAP = 0.02  # of a line's length
_GOLDEN_ANGLE = 2.399963


def place(buses: int, ends: NDArray[np.intp]) -> Floats:
    """``x`` and ``y`` by bus, given the two buses of each line. The wider spread is along x."""
    count = min(buses, _MOST_PIVOTS, max(_MOST_PAIRS // buses, _LEAST_PIVOTS))
    pivots = np.linspace(0, buses - 1, count).astype(np.intp)
    graph = coo_array((np.ones(len(ends)), ends.T.astype(np.int32)), (buses, buses)).tocsr()
    hops = shortest_path(graph, directed=False, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1

    # Buses that are alike would start on one spot, and never part.
    spot = _start(hops) + 0.1 * np.exp(1j * _GOLDEN_ANGLE * np.arange(buses))
    weight = np.where(hops > 0, buses / count / np.maximum(hops, 1) ** 2, 0.0)
    own, other = np.concatenate((ends, ends[:, ::-1])).T
    total = np.maximum(weight.sum(axis=1) + np.bincount(own, minlength=buses), 1e-9)
    for _ in range(_ROUNDS):
        wanted = spot[pivots] + hops * _direction(spot[:, None] - spot[pivots])
        pull = (weight * wanted).sum(axis=1)
        np.add.at(pull, own, spot[other] + _direction(spot[own] - spot[other]))
        spot = 0.1 * spot + 0.9 * pull / total
    spot = _parted(spot)
    return np.array([spot.real, spot.imag])


def _parted(spot: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Push apart the buses that lie on one another, such as the leaves of one hub."""
    from scipy.spatial import KDTree  # slow to import, and a grid with coordinates has no need

    aside = 1e-6 * np.exp(1j * _GOLDEN_ANGLE * np.arange(len(spot)))
    spot = spot.copy()
    spot += aside
    for _ in range(_ROUNDS):
        tree = KDTree(np.column_stack((spot.real, spot.imag)))
        distance, nearest = tree.query(tree.data, k=[2])
        close = np.flatnonzero(distance[:, 0] < _LEAST_GAP)
        if not len(close):
            break
        away = _direction(spot[close] - spot[nearest[close, 0]] + aside[close])
        spot[close] += _LEAST_GAP / 2 * away
    return spot


def _start(hops: Floats) -> NDArray[np.complex128]:
    centred = hops**2 - (hops**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(centred.T @ centred).eigenvectors[:, ::-1][:, :2]
    spot: NDArray[np.complex128] = centred @ axes @ np.array([1, 1j])[: axes.shape[1]]
    return spot * float(hops.max() / 2 / max(abs(spot).max(), 1e-9))


def _direction(offset: NDArray[np.complex128]) -> NDArray[np.complex128]:
    direction: NDArray[np.complex128] = offset * (1 / np.maximum(abs(offset), 1e-9))
    return direction
