"""The forecast's likely error at a moment of a horizon, by filtered historical simulation.

An error is its horizon's mean error plus the drift within it. Its scale follows past errors. Its
shape is the histogram of past errors over the scales that they had, as the grid's lines felt them.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from rhc.arrays import Floats
from rhc.risk.forecast_errors import ForecastErrors
from sim.forecast.error_history import ErrorHistory, Probes, compressed
from sim.forecast.signals import Forecasts
from sim.inputs.inputs import Inputs
from sim.inputs.probes import probe_factors

_MOST_EARLIER_HORIZONS = 288
# Until a few errors are known: the shares of load and of weather by which five minutes may be off.
_ASSUMED_SHARES, _ASSUMED_HORIZONS = (0.005, 0.02), 4


class Uncertainty:
    """It depends only on the inputs and the horizon, so a resumed run replays it."""

    def __init__(self, inputs: Inputs, load: Forecasts, output: Forecasts) -> None:
        self._inputs, self._signals = inputs, (load, output)
        self._is_forecast = np.append(load.is_forecast, output.is_forecast)
        clock, feeds = inputs.clock, [series.feed for series in load.uncertain + output.uncertain]
        covered = clock.start - max((feed.actual.edges[0] for feed in feeds), default=clock.start)
        self._earlier = int(np.clip(covered / clock.horizon_seconds, 0, _MOST_EARLIER_HORIZONS))
        """How many horizons before the run's start have a known error."""
        self._history: ErrorHistory | None = None

    def at(self, index: int, stated: Floats) -> ForecastErrors | None:
        """For a horizon, from those before it. ``stated`` is a factor by series, if it is used."""
        kind, (load, output) = self._inputs.forecasting.error, self._signals
        if kind == "none" or not len(self._is_forecast):
            return None
        history = self._up_to(index)
        volatility, _ = _volatility(self._signals, index)
        factor = self._with_assumed(volatility[:, None] * history.factor, index)
        drift = history.drift_share(volatility)
        if kind == "stated":
            stated = self._for_all_series(stated)
            measured, given = (
                ((history.probes.slopes @ part) ** 2).sum() for part in (factor, stated)
            )
            factor, drift = np.hstack((stated, factor)), drift * measured / (measured + given or 1)
        of_load, of_output = np.split(compressed(factor), [load.all_loadings.shape[1]])
        return ForecastErrors(
            load=load.all_loadings @ of_load,
            available=output.all_loadings @ of_output,
            drift=drift,
            sizes=None if kind == "stated" else history.sizes(),
        )

    def _up_to(self, index: int) -> ErrorHistory:
        if self._history is None or self._history.seen > self._earlier + index:
            probes = _probes(self._inputs, *self._signals)
            self._history = ErrorHistory(probes, self._inputs.clock.horizon_seconds)
            if self._earlier:
                before = [signal.before(self._earlier) for signal in self._signals]
                self._replay(self._history, before, range(self._earlier))
        self._replay(self._history, self._signals, range(self._history.seen - self._earlier, index))
        return self._history

    def _replay(self, history: ErrorHistory, signals: Sequence[Forecasts], horizons: range) -> None:
        """Where the mean's error is stated, only the drift is measured."""
        for horizon in horizons:
            error, drift = np.hstack([signal.error_and_drift(horizon) for signal in signals])
            error *= self._inputs.forecasting.error != "stated"
            history.add(error, drift, _volatility(signals, horizon))

    def _with_assumed(self, factor: Floats, index: int) -> Floats:
        weight = max(1 - (index + self._earlier) / _ASSUMED_HORIZONS, 0.0) ** 2
        if not weight:
            return factor
        size = np.sqrt(weight * self._inputs.clock.horizon_seconds / 300)
        levels = [np.concatenate([[], *signal.levels(index)]) for signal in self._signals]
        columns = [
            size * share * level for share, level in zip(_ASSUMED_SHARES, levels, strict=True)
        ]
        assumed = sparse.block_diag([column[:, None] for column in columns]).toarray()
        return np.hstack((factor, self._for_all_series(assumed)))

    def _for_all_series(self, factor: Floats) -> Floats:
        """From rows for the series that are forecast to rows for all."""
        rows = np.zeros((len(self._is_forecast), factor.shape[1]))
        rows[self._is_forecast] = factor
        return rows


def _volatility(signals: Sequence[Forecasts], horizon: int) -> Floats:
    return np.hstack([signal.volatility(horizon) for signal in signals])


def _probes(inputs: Inputs, load: Forecasts, output: Forecasts) -> Probes:
    """By the DC power flow, and under the first horizon's noise: one second's, if white."""
    grid, by_bus = inputs.grid, probe_factors(inputs.grid)
    with_deficit = np.vstack((by_bus, -np.ones(len(grid.buses))))
    of_load, by_unit = -with_deficit @ load.all_loadings, with_deficit[:, grid.generators.bus]
    slopes = np.hstack((of_load, by_unit @ output.all_loadings))
    capped = np.hstack(
        (0 * of_load, (by_unit * ~inputs.generation.must_take) @ output.all_loadings)
    )
    weather = output.ahead(0, 1)[0] * grid.generators.weather_driven
    noise = inputs.noise.at(grid, load.ahead(0, 1)[0], weather)
    return Probes(
        slopes=slopes[:-1],
        capped=capped[:-1],
        noise=by_bus**2 @ noise.amplitude**2 + ((by_bus @ noise.common[0]) ** 2).sum(axis=1),
        deficit=np.array([slopes[-1], capped[-1]]),
    )
