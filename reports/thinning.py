"""Fewer points for a long run, with every extreme kept."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reports.figure import Json, numbers
from reports.tables import Floats, RunTables

_MOST_POINTS = 2100
_POINTS_WHEN_THINNED = 800


def is_thinned(rows: int) -> bool:
    """Whether curves of so many horizons are thinned. A week of five-minute ones is not."""
    return rows > _MOST_POINTS


def extreme_rows(values: Floats, most: int) -> NDArray[np.intp]:
    """All rows if they are few, else the ends and each stretch's lowest, highest and first gap."""
    if len(values) <= most:
        return np.arange(len(values))
    size = -(-2 * len(values) // most)
    pieces = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    gaps, starts = np.isnan(pieces), np.arange(0, len(values), size)
    lowest = starts + np.where(gaps, np.inf, pieces).argmin(axis=1)
    highest = starts + np.where(gaps, -np.inf, pieces).argmax(axis=1)
    first_gaps = (starts + gaps.argmax(axis=1))[gaps.any(axis=1)]
    return np.unique(np.concatenate(([0, len(values) - 1], lowest, highest, first_gaps)))


def steps(edges: Floats, series: Sequence[ArrayLike]) -> list[Json]:
    """Traces that hold each value from its edge to the next.

    They keep the same rows, so that they stack, fill and answer a hover together.
    """
    arrays = [np.asarray(values, np.float64) for values in series]
    most = _POINTS_WHEN_THINNED if is_thinned(len(edges) - 1) else _MOST_POINTS
    rows = np.unique(np.concatenate([extreme_rows(values, most) for values in arrays]))
    return [_trace(edges, values, rows) for values in arrays]


def spans(edges: Floats, marked: NDArray[np.bool_]) -> Floats:
    """The start and end of each run of marked rows. Gaps too short to see are closed."""
    starts, ends = edges[:-1][marked], edges[1:][marked]
    apart = starts[1:] - ends[:-1] > (edges[-1] - edges[0]) / _MOST_POINTS
    return np.column_stack(
        (np.append(starts[:1], starts[1:][apart]), np.append(ends[:-1][apart], ends[-1:]))
    )


def stretches(rows: int, most: int) -> NDArray[np.intp]:
    """The edges of at most so many stretches of rows, all as long but for the last."""
    return np.append(np.arange(0, rows, -(-rows // most)), rows)


def by_stretch(
    tables: RunTables,
    edges: NDArray[np.intp],
    read: Callable[[range], Floats],
    combine: Callable[[Floats, Floats], Floats],
) -> Floats:
    """Each stretch's horizons, combined into one row."""
    if len(edges) > len(tables.horizons):
        return np.vstack([read(rows) for rows in tables.blocks()])
    found: dict[int, Floats] = {}
    for rows in tables.blocks():
        owners = np.searchsorted(edges, rows, "right") - 1
        for stretch, values in zip(owners.tolist(), read(rows), strict=True):
            found[stretch] = combine(found.get(stretch, values), values)
    return np.array(list(found.values()))


def _trace(edges: Floats, values: Floats, rows: NDArray[np.intp]) -> Json:
    x, y = edges[rows], values[rows]
    # plotly ends a line at its last point, so a value before a gap needs one more to be seen.
    last = np.flatnonzero(np.isfinite(y) & ~np.isfinite(np.append(y[1:], np.nan)))
    x, y = np.insert(x, last + 1, edges[rows[last] + 1] - 1), np.insert(y, last + 1, y[last])
    return {"x": np.rint(x).astype(int).tolist(), "y": numbers(y), "mode": "lines"}
