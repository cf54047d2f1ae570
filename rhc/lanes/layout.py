"""Arrays that are laid out for vector lanes."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

LANES = 8

_CACHE_LINE = 64


def whole_runs(size: int) -> int:
    """The least multiple of ``LANES`` that holds this many numbers."""
    return -(-size // LANES) * LANES


def aligned(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An array that is not yet filled, and starts a cache line so that no run straddles two."""
    memory = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _CACHE_LINE)


def padded(rows: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An aligned copy of these rows, filled up with zeros to whole runs."""
    values = np.asarray(rows)
    *counts, size = values.shape
    table = aligned((*counts, whole_runs(size)), dtype)
    table[..., :size], table[..., size:] = values, 0
    return table
