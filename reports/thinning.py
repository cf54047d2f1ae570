"""Fewer points for a long run, with every extreme kept."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reports.figure import Json, numbers
from reports.tables import Floats

MOST_POINTS = 1500


def extreme_rows(values: Floats, most: int = MOST_POINTS) -> NDArray[np.intp]:
    """All rows if they are few, else the ends and each stretch's lowest, highest and first gap."""
    if len(values) <= most:
        return np.arange(len(values))
    size = -(-2 * len(values) // most)
    stretches = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    gaps, starts = np.isnan(stretches), np.arange(0, len(values), size)
    lowest = starts + np.where(gaps, np.inf, stretches).argmin(axis=1)
    highest = starts + np.where(gaps, -np.inf, stretches).argmax(axis=1)
    first_gaps = (starts + gaps.argmax(axis=1))[gaps.any(axis=1)]
    return np.unique(np.concatenate(([0, len(values) - 1], lowest, highest, first_gaps)))


def steps(edges: Floats, values: ArrayLike, rows: NDArray[np.intp] | None = None) -> Json:
    """The ``x`` and ``y`` of a trace that holds each value from its edge to the next."""
    values = np.asarray(values, np.float64)
    rows = extreme_rows(values) if rows is None else rows
    x, y = edges[rows], values[rows]
    # plotly ends a line at its last point, so a value before a gap needs one more to be seen.
    last = np.flatnonzero(np.isfinite(y) & ~np.isfinite(np.append(y[1:], np.nan)))
    x, y = np.insert(x, last + 1, edges[rows[last] + 1] - 1), np.insert(y, last + 1, y[last])
    return {"x": np.rint(x).astype(int).tolist(), "y": numbers(y), "mode": "lines"}
