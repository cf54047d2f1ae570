"""A time series as a function of continuous time."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Curve:
    """Columns of values that are linear between ``edges`` and may jump at them.

    Times are seconds since the epoch. Before the first edge and after the last, the nearest
    value holds.
    """

    edges: Floats
    opening: Floats
    """The values at the start of each piece: a row a piece and a column a series."""
    closing: Floats

    @classmethod
    def from_samples(cls, times: ArrayLike, values: ArrayLike) -> Self:
        """Straight lines between samples."""
        rows = _as_rows(values)
        return cls(np.asarray(times, np.float64), rows[:-1], rows[1:])

    @classmethod
    def from_steps(cls, edges: ArrayLike, values: ArrayLike) -> Self:
        """Each value held through its interval."""
        rows = _as_rows(values)
        return cls(np.asarray(edges, np.float64), rows, rows)

    @classmethod
    def from_intervals(cls, edges: ArrayLike, means: ArrayLike) -> Self:
        """A curve that moves within each interval and has exactly the given mean over it.

        The slopes are the monotonised central ones of finite-volume methods. They make no new
        peak, keep a zero at zero, and leave a step between two plateaus a step.
        """
        edges, rows = np.asarray(edges, np.float64), _as_rows(means)
        widths = np.diff(edges)[:, None]
        rises = np.diff(rows, axis=0)
        before, after = rises[:-1], rises[1:]
        span = widths[:-2] + 2 * widths[1:-1] + widths[2:]
        central = (before + after) * widths[1:-1] / span
        room = np.where(before * after > 0, np.minimum(abs(before), abs(after)), 0.0)
        half_rise = np.zeros_like(rows)
        half_rise[1:-1] = np.clip(central, -room, room)
        return cls(edges, rows - half_rise, rows + half_rise)

    def at(self, time: float) -> Floats:
        """The values at ``time``; at a jump, those after it."""
        return self._on_piece(self._piece(time), time)

    def across(self, start: float, end: float) -> tuple[Floats, Floats]:
        """The values at both ends of a stretch that has no edge inside it."""
        piece = self._piece((start + end) / 2)
        return self._on_piece(piece, start), self._on_piece(piece, end)

    def edges_within(self, start: float, end: float) -> Floats:
        """The edges strictly between two times."""
        first = self.edges.searchsorted(start, side="right")
        return self.edges[first : self.edges.searchsorted(end, side="left")]

    def mean(self, start: float, end: float) -> Floats:
        """The exact mean between two times, so that resampling keeps energy."""
        cuts = np.concatenate(([start], self.edges_within(start, end), [end]))
        middles = (cuts[:-1] + cuts[1:]) / 2
        if len(middles) == 1:
            return self.at(middles[0])
        mean: Floats = np.average([self.at(time) for time in middles], 0, np.diff(cuts))
        return mean

    def between(self, start: float, end: float) -> Self:
        """Only the pieces that matter between two times."""
        first = self._piece(start)
        last = first + len(self.edges_within(max(start, self.edges[0]), end)) + 1
        return type(self)(
            self.edges[first : last + 1], self.opening[first:last], self.closing[first:last]
        )

    def _piece(self, time: float) -> int:
        after = int(self.edges.searchsorted(time, side="right"))
        return min(max(after - 1, 0), len(self.opening) - 1)

    def _on_piece(self, piece: int, time: float) -> Floats:
        start, end = self.edges[piece], self.edges[piece + 1]
        fraction = min(max((time - start) / (end - start), 0.0), 1.0)
        values: Floats = self.opening[piece] + fraction * (
            self.closing[piece] - self.opening[piece]
        )
        return values


def _as_rows(values: ArrayLike) -> Floats:
    array = np.asarray(values, np.float64)
    return array.reshape(len(array), -1)
