"""The noise's common factors: processes like a bus's own, each of which acts on many buses."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhc.arrays import Floats, Indices, Ints
from rhc.compiling import strictly
from rhc.lanes.indexing import at
from rhc.lanes.layout import padded
from sim.plant.normals import block_counters, fill_normals, noise_keys


class Loadings(NamedTuple):
    """The loadings that are not zero, as a kernel takes them, and the factors that it advances."""

    bus: Indices
    factor: Indices
    amplitude: Floats
    """A row of those in P and, on the AC network, one of those in Q."""
    level: Floats
    """By factor, its process of unit variance, as ``change`` is that over the last step."""
    change: Floats


class CommonNoise:
    """The factors between two calls of a kernel. Each has a stream that depends on its name."""

    def __init__(self, seed: int, replica: int, names: Sequence[str]) -> None:
        self._keys = noise_keys(seed, replica, (f"\0{name}" for name in names))  # as no bus's id
        self.level = np.zeros(len(names))

    def start(self, step: int) -> None:
        fill_normals(self._keys, step // 2 - 1, self.level, np.empty_like(self.level))

    def counters(self, keys: NDArray[np.uint64]) -> tuple[NDArray[np.uint64], int]:
        """A block's counters, and how many a step has: the buses' keys, and then the factors'."""
        keys = np.append(padded(keys, np.uint64), padded(self._keys, np.uint64))
        return block_counters(keys), len(keys)

    def loadings(self, rows: Sequence[Floats | None], buses: Ints, scale: float) -> Loadings:
        """From tables by bus of the grid and by factor, for these buses in a kernel's order."""
        table = np.zeros((len(rows), len(self.level), len(buses)))
        for row, values in zip(table, rows, strict=True):
            if values is not None:
                row[:] = values[buses].T
        factor, bus = np.nonzero(table.any(axis=0))
        amplitude = np.ascontiguousarray(scale * table[:, factor, bus])
        places = bus.astype(np.uint32), factor.astype(np.uint32)
        return Loadings(*places, amplitude, self.level, np.zeros(len(self.level)))


@strictly.inlined
def advance_factors(common: Loadings, decay: float, normal: Floats, first: int) -> None:
    """Take one usual step. The factors' deviates begin at ``first`` in ``normal``."""
    for factor in range(len(common.level)):
        before = common.level[factor]
        after = decay * before + math.sqrt(1 - decay**2) * normal[first + factor]
        common.level[factor], common.change[factor] = after, after - before


@strictly.inlined
def level_of(common: Loadings, entry: int, behind: float) -> float:
    """The factor of one loading, as it was a share of a step ago."""
    factor = at(common.factor[entry])
    return float(common.level[factor] - behind * common.change[factor])
