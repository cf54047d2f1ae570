"""Past errors of the forecast, as a scale for the next one and a histogram of its size."""

from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.risk.forecast_errors import SIZE_EDGES, student_sizes

_BLOCK = 24
_LONG_SHARE, _LONG_SECONDS, _LONG_RANK = 0.15, 36 * 3600.0, 48
_STUDENT_ERRORS = 50
_MOMENTS = np.linspace(-5 / 6, 5 / 6, 6)


class Probes(NamedTuple):
    """How the angles of some lines follow the errors, with a row a line and a column a series."""

    slopes: Floats
    capped: Floats
    """The part of those from output that cannot exceed its dispatch."""
    noise: Floats
    """By line, the variance that its angle has without any error."""
    deficit: Floats
    """A row of slopes and one of their capped part, for the MW that the whole grid lacks."""

    def angles(self, errors: Floats) -> Floats:
        return self.slopes @ errors - self.capped @ np.maximum(errors, 0.0)

    def sides(self, errors: Floats) -> Mask:
        """A row of the errors that leave a deficit, and one of the others."""
        is_deficit = self.deficit[0] @ errors > self.deficit[1] @ np.maximum(errors, 0.0)
        return np.array([is_deficit, ~is_deficit])


class ErrorHistory:
    """Errors by series, in memory that does not grow.

    The scale s² is a blend of mean squares. Errors come in spells, so the latest count most. Hourly
    data and sunrise make them recur, so the same minute and the same time of day count too.
    Errors are kept over their series' volatility, so that a calm spell says what a gust would do.
    """

    def __init__(self, probes: Probes, seconds: float) -> None:
        self.probes, self.seen = probes, 0
        self.factor = self._long = np.empty((probes.slopes.shape[1], 0))
        """A factor of the scale of the next horizon's error, at a volatility of 1."""
        hour, day = (max(round(period / seconds), 1) for period in (3600, 86_400))
        self._windows: list[tuple[float, Ints]] = [
            (0.25, np.arange(1, 4)),
            (0.25, np.arange(1, _BLOCK + 1)),
            (0.2, hour * np.arange(1, 13)),
            (0.15, day * np.arange(1, 4)),
        ]
        """Each a share of s², and how many horizons ago its errors were."""
        self._past = np.zeros(
            (max(lags[-1] for _, lags in self._windows), 2, probes.slopes.shape[1])
        )
        self._decay, self._blocks = float(np.exp(-_BLOCK * seconds / _LONG_SECONDS)), 0.0
        self._counts, self._squares = np.zeros((2, len(SIZE_EDGES) + 1)), np.zeros(2)
        """By side, the errors' weights by bin, and the sum of their squares."""

    def add(self, error: Floats, drift: Floats, volatility: Floats) -> None:
        """Take in a horizon whose error ran from ``error − drift`` to ``error + drift``.

        ``volatility`` has a row as it was forecast, and one as it turned out.
        """
        if self.seen >= _BLOCK:
            angles = self.probes.angles(error[:, None] + drift[:, None] * _MOMENTS)
            self._count(angles, volatility[0, :, None] * self.factor)
        # Over the forecast's alone, a fall from full output would count many times its size.
        scaled = np.array([error, drift / np.sqrt(3)]) / volatility.max(axis=0)
        self._past[self.seen % len(self._past)] = scaled
        self.seen += 1
        if self.seen % _BLOCK == 0:
            self._blocks = self._decay * self._blocks + 1
            block = self._root_mean_square(np.arange(1, _BLOCK + 1), np.ones(_BLOCK))
            self._long = _leading(_blend(block, self._long, 1 / self._blocks))
        weights = np.zeros(len(self._past) + 1)
        for share, lags in self._windows:
            known = lags[lags <= self.seen]
            weights[known] += share / max(len(known), 1)
        lags = np.flatnonzero(weights)
        self.factor = self._root_mean_square(lags, weights[lags])
        if self._blocks:
            self.factor = _blend(self._long, self.factor, _LONG_SHARE)
        self.factor = compressed(self.factor)

    def sizes(self) -> Floats:
        """By side, the histogram of errors over their scales. It starts as Student's t.

        The sides differ, since large loads trip and do not start by surprise.
        """
        worth = self._counts.sum(axis=1) / (self._squares + 1e-300)
        counts = _STUDENT_ERRORS * student_sizes() + worth[:, None] * self._counts
        shares: Floats = counts / counts.sum(axis=1, keepdims=True)
        return shares

    def drift_share(self, volatility: Floats) -> float:
        """The drift's part in the latest errors' mean square, as the probes felt it."""
        latest = self._past[(self.seen - 1 - np.arange(_BLOCK)) % len(self._past)]
        of_mean, of_drift = ((latest * volatility @ self.probes.slopes.T) ** 2).sum(axis=(0, 2))
        return float(of_drift / (of_mean + of_drift or 1.0))

    def _count(self, angles: Floats, factor: Floats) -> None:
        """Add each angle over the scale of its own tail, which is what a bound takes.

        A small scale is the likeliest to be far exceeded, but the noise hides that. So each counts
        by the errors' share of the variance, and on a side by that side's share of its tail.
        """
        errors = np.hstack((factor, -factor))
        outcomes = self.probes.angles(errors)
        up, down = np.maximum([outcomes, -outcomes], 0.0) ** 2 @ self.probes.sides(errors).T
        by_side = np.where(angles < 0, down.T[:, :, None], up.T[:, :, None])
        variance = by_side.sum(axis=0)
        if not (known := variance > 0).any():
            return
        bins = SIZE_EDGES.searchsorted(abs(angles[known]) / np.sqrt(variance[known]))
        weights = by_side[:, known] / (variance + self.probes.noise[:, None])[known]
        worth = _independent(outcomes[known.any(axis=1)]) / len(bins)
        np.add.at(self._counts.T, bins, worth * weights.T)
        self._squares += worth * (weights**2).sum(axis=1)

    def _root_mean_square(self, lags: Ints, weights: Floats) -> Floats:
        rows = self._past[(self.seen - lags) % len(self._past)]
        rows *= np.sqrt(weights / weights.sum())[:, None, None]
        return rows.reshape(-1, rows.shape[2]).T


def compressed(factor: Floats) -> Floats:
    """A factor of the same covariance, with no more columns than rows."""
    if factor.shape[1] <= len(factor):
        return factor
    return np.linalg.qr(factor.T).R.T


def _independent(factor: Floats) -> float:
    """The effective number of independent errors among the rows of their factor."""
    rows = factor / np.linalg.norm(factor, axis=1, keepdims=True)
    return float(len(rows) ** 2 / ((rows @ rows.T) ** 2).sum())


def _blend(first: Floats, second: Floats, share: float) -> Floats:
    return np.hstack((np.sqrt(share) * first, np.sqrt(1 - share) * second))


def _leading(factor: Floats) -> Floats:
    """A factor of limited rank, with the same variance for each series."""
    directions, sizes, _ = np.linalg.svd(factor, full_matrices=False)
    kept = directions[:, :_LONG_RANK] * sizes[:_LONG_RANK]
    lengths = np.maximum(np.linalg.norm(kept, axis=1), 1e-300)
    rescaled: Floats = kept * (np.linalg.norm(factor, axis=1) / lengths)[:, None]
    return rescaled
