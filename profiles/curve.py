"""A time series as a function of continuous time."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
_Mask: TypeAlias = NDArray[np.bool_]

# A rise that slows to this share of its pace is taken to end. Before the top of a parabola it is
# at most a half, and of an hourly sine of a day 0.52.
_LEVELLING = 0.55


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

        Each interval has two straight halves, and meets its neighbours wherever it can do so
        without turning back. An interval at a peak, a trough or an end is flat. So there is no new
        peak, a zero stays zero, and a step between two plateaus stays a step.

        No interval's shape depends on a mean beyond the next, so that the past gives no more of the
        future away. A peak or a trough that comes without warning is reached by a step.
        """
        edges, rows = np.asarray(edges, np.float64), _as_rows(means)
        widths, rises = np.diff(edges)[:, None], np.diff(rows, axis=0)
        sloping = np.zeros(rows.shape, np.bool_)
        sloping[1:-1] = rises[:-1] * rises[1:] > 0
        may_slope = _expected_to_slope(rows, widths, sloping)
        # Two neighbours share the rise between them by their widths. A flat one takes none.
        takes = widths * (sloping & may_slope)
        rate = rises / np.maximum(takes[:-1] + (widths * may_slope)[1:], widths.min())
        below, above = np.zeros((2, *rows.shape))
        below[1:], above[:-1] = rate * takes[1:], rate * takes[:-1]
        # Beyond 3 to 1, the middle would overshoot an end.
        below, above = (
            np.clip(a, -3 * abs(b), 3 * abs(b)) for a, b in ((below, above), (above, below))
        )
        middles = rows + (below - above) / 2
        halves = np.append(np.column_stack((edges[:-1], edges[:-1] + widths[:, 0] / 2)), edges[-1])
        opening, closing = np.repeat([middles, middles], 2, axis=1)
        opening[::2], closing[1::2] = rows - below, rows + above
        return cls(halves, opening, closing)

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

    def steps_at(self, times: Floats) -> Floats:
        """The jump in the values at each of these times, which is 0 where there is none."""
        steps = np.zeros((len(times), self.opening.shape[1]))
        at_edges = np.isin(times, self.edges[1:-1])
        piece = self.edges.searchsorted(times[at_edges])
        steps[at_edges] = self.opening[piece] - self.closing[piece - 1]
        return steps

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


def _expected_to_slope(rows: Floats, widths: Floats, sloping: _Mask) -> _Mask:
    """Told for each interval from the means up to its own."""
    pace = abs(np.diff(rows, axis=0)) / (widths[:-1] + widths[1:])
    levelling = (pace[1:] < _LEVELLING * pace[:-1]) | (rows[2:] == 0)
    expected = np.zeros_like(sloping)
    expected[1:-1] = True
    expected[2:] &= ~(sloping[1:-1] & levelling)
    return expected


def _as_rows(values: ArrayLike) -> Floats:
    array = np.asarray(values, np.float64)
    return array.reshape(len(array), -1)
