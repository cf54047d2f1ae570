"""The forecast's likely error at a moment of a horizon, by filtered historical simulation.

An error is its horizon's mean error plus the drift within it. Its scale s² is ¾ of the mean square
of the last 24 horizons and ¼ of that of the last few days. Its shape is the histogram of past
errors over the scale that they had, as the grid's lines felt them.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from rhc.arrays import Floats
from rhc.grid.model import Grid
from rhc.grid.network import islands
from rhc.risk.forecast_errors import SIZE_EDGES, ForecastErrors, student_sizes
from sim.inputs.inputs import Inputs
from sim.loop.forecasts import Forecasts

_RECENT_HORIZONS, _RECENT_SHARE = 24, 0.75
_LONG_SECONDS, _LONG_RANK = 36 * 3600.0, 48
_STUDENT_HORIZONS = 500
_MOST_EARLIER_HORIZONS = 288
_MOST_PROBES = 32
_MOMENTS = np.linspace(-5 / 6, 5 / 6, 6)
# Until a few errors are known: the shares of load and of weather by which five minutes may be off.
_ASSUMED_SHARES, _ASSUMED_HORIZONS = (0.005, 0.02), 4


class Uncertainty:
    """It depends only on the inputs and the horizon, so a resumed run replays it."""

    def __init__(self, inputs: Inputs, load: Forecasts, output: Forecasts) -> None:
        self._inputs, self._signals = inputs, (load, output)
        self._series = load.loadings.shape[1] + output.loadings.shape[1]
        clock, feeds = inputs.clock, [series.feed for series in load.uncertain + output.uncertain]
        covered = clock.start - max((feed.actual.edges[0] for feed in feeds), default=clock.start)
        self._earlier = int(np.clip(covered / clock.horizon_seconds, 0, _MOST_EARLIER_HORIZONS))
        """How many horizons before the run's start have a known error."""
        self._history: _History | None = None

    def at(self, index: int, stated: Floats) -> ForecastErrors | None:
        """For a horizon, from those before it. ``stated`` is a factor by series, if it is used."""
        kind, (load, output) = self._inputs.forecasting.error, self._signals
        if kind == "none" or not self._series:
            return None
        history = self._up_to(index)
        factor = self._with_assumed(history, index)
        if kind == "stated":
            factor = np.hstack((stated, factor))
        of_load, of_output = np.split(_compressed(factor), [load.loadings.shape[1]])
        return ForecastErrors(
            load=load.loadings @ of_load,
            available=output.loadings @ of_output,
            drift=min(history.drift_variance() / (_power(history.probes @ factor) or 1.0), 1.0),
            sizes=None if kind == "stated" else history.sizes(),
        )

    def _up_to(self, index: int) -> "_History":
        if self._history is None or self._history.seen > self._earlier + index:
            probes = _probes(self._inputs.grid, *(signal.loadings for signal in self._signals))
            self._history = _History(probes, self._inputs.clock.horizon_seconds)
            if self._earlier:
                before = [signal.before(self._earlier) for signal in self._signals]
                self._replay(self._history, before, range(self._earlier))
        self._replay(self._history, self._signals, range(self._history.seen - self._earlier, index))
        return self._history

    def _replay(self, history: "_History", signals: Sequence[Forecasts], horizons: range) -> None:
        """Where the mean's error is stated, only the drift is measured."""
        for horizon in horizons:
            error, drift = np.hstack([signal.error_and_drift(horizon) for signal in signals])
            history.add(error * (self._inputs.forecasting.error != "stated"), drift)

    def _with_assumed(self, history: "_History", index: int) -> Floats:
        weight = max(1 - (index + self._earlier) / _ASSUMED_HORIZONS, 0.0) ** 2
        if not weight:
            return history.factor
        size = np.sqrt(weight * self._inputs.clock.horizon_seconds / 300)
        levels = [np.concatenate([[], *signal.levels(index)]) for signal in self._signals]
        columns = [
            size * share * level for share, level in zip(_ASSUMED_SHARES, levels, strict=True)
        ]
        assumed = sparse.block_diag([column[:, None] for column in columns]).toarray()
        return np.hstack((history.factor, assumed))


class _History:
    """Past errors by series, in memory that does not grow."""

    def __init__(self, probes: Floats, seconds: float) -> None:
        self.probes = probes
        """Rows that take errors by series to some lines' angles."""
        self.factor = self._long = np.empty((probes.shape[1], 0))
        """A factor of the scale of the next horizon's error."""
        self._recent = deque[Floats](maxlen=_RECENT_HORIZONS)
        self._decay = float(np.exp(-_RECENT_HORIZONS * seconds / _LONG_SECONDS))
        self.seen, self._blocks = 0, 0.0
        self._counts = _STUDENT_HORIZONS * student_sizes()

    def add(self, error: Floats, drift: Floats) -> None:
        """Take in a horizon whose error ran from ``error − drift`` to ``error + drift``."""
        scale = np.linalg.norm(self.probes @ self.factor, axis=1)
        if self.seen >= _RECENT_HORIZONS and (felt := scale > 0).any():
            moments = self.probes[felt] @ (error[:, None] + drift[:, None] * _MOMENTS)
            bins = SIZE_EDGES.searchsorted(abs(moments) / scale[felt, None]).ravel()
            self._counts += np.bincount(bins, minlength=len(self._counts)) / len(bins)
        self._recent.append(np.array([error, drift / np.sqrt(3)]))
        self.seen += 1
        self.factor = recent = np.concatenate(self._recent).T / np.sqrt(len(self._recent))
        if self.seen % _RECENT_HORIZONS == 0:
            self._blocks = self._decay * self._blocks + 1
            self._long = _leading(_blend(recent, self._long, 1 / self._blocks))
        if self._blocks:
            self.factor = _blend(recent, self._long, _RECENT_SHARE)

    def sizes(self) -> Floats:
        shares: Floats = self._counts / self._counts.sum()
        return shares

    def drift_variance(self) -> float:
        """The drift's part in the probes' variance, at the share that it had of late."""
        if not self._recent:
            return 0.0
        of_mean, of_drift = ((np.array(self._recent) @ self.probes.T) ** 2).sum(axis=(0, 2))
        whole = _power(self.probes @ self.factor)
        return float(whole * of_drift / (of_mean + of_drift or 1.0))


def _probes(grid: Grid, load: sparse.csr_array, output: sparse.csr_array) -> Floats:
    """How the DC angles of some lines follow each series. With no lines, the total stands in."""
    units = np.arange(len(grid.generators))
    shape = len(grid.buses), len(units)
    placement = sparse.csr_array((np.ones(len(units)), (grid.generators.bus, units)), shape)
    by_bus = sparse.hstack((-load, placement @ output), "csr")
    network = max(islands(grid), key=lambda island: len(island.lines))
    if network.size < 2:
        return np.asarray(by_bus.sum(axis=0))[None]
    count = min(len(network.edges), _MOST_PROBES)
    chosen = np.zeros((len(network.edges), count))
    chosen[np.arange(count) * len(chosen) // count, np.arange(count)] = 1.0
    angles = network.angles_under(network.edges.outflow(chosen, network.size), network.dc_factor)
    shares = network.lump(grid.damping(grid.generators.in_service)[network.buses])
    angles -= shares @ angles / shares.sum()
    probes: Floats = ((network.reduction.share @ by_bus[network.buses]).T @ angles).T
    return probes


def _power(factor: Floats) -> float:
    return float((factor**2).sum())


def _blend(first: Floats, second: Floats, share: float) -> Floats:
    return np.hstack((np.sqrt(share) * first, np.sqrt(max(1 - share, 0.0)) * second))


def _compressed(factor: Floats) -> Floats:
    """A factor of the same covariance, with no more columns than rows."""
    if factor.shape[1] <= len(factor):
        return factor
    return np.linalg.qr(factor.T).R.T


def _leading(factor: Floats) -> Floats:
    """A factor of limited rank, with the same variance for each series."""
    directions, sizes, _ = np.linalg.svd(factor, full_matrices=False)
    kept = directions[:, :_LONG_RANK] * sizes[:_LONG_RANK]
    lengths = np.maximum(np.linalg.norm(kept, axis=1), 1e-300)
    rescaled: Floats = kept * (np.linalg.norm(factor, axis=1) / lengths)[:, None]
    return rescaled
