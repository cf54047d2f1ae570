"""Issuing each horizon's forecast, and saying how far off it may be."""

import math
from datetime import datetime
from functools import partial

import numpy as np

from rhc.arrays import Floats
from rhc.risk.forecast_errors import ForecastErrors
from sim.forecast.day_ahead import day_ahead, uneventful
from sim.forecast.signals import Forecasts, Kinds
from sim.forecast.uncertainty import Uncertainty
from sim.inputs.clock import Interval
from sim.inputs.inputs import Inputs
from sim.values import IssuedForecast

_LEAST_LEAD_MINUTES = 60.0
_RECENT_HORIZONS = 24


class Forecaster:
    """A forecast depends only on the inputs and the horizon, so it has no state to store."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        grid, lead = inputs.grid, max(inputs.operation.look_ahead_minutes, _LEAST_LEAD_MINUTES)
        self._periods = 1 + math.ceil(lead * 60 / inputs.clock.horizon_seconds)
        # Within an hour or so, no forecast of wind beats its present value.
        solar = np.array([fuel == "solar" for fuel in grid.generators.fuels], np.bool_)
        wind_mw = np.where(inputs.generation.weather_driven & ~solar, grid.generators.maximum, 0.0)
        none = np.zeros(len(grid.buses), np.bool_)
        self._load = Forecasts(inputs.load, inputs, 0, Kinds(none, none, np.zeros(len(none))))
        self._output = Forecasts(
            inputs.generation.availability, inputs, 1, Kinds(~solar, solar, wind_mw)
        )
        self._uncertainty = Uncertainty(inputs, self._load, self._output)
        self._steps = _steps_within_horizons(inputs)

    def issue(self, horizon: Interval) -> IssuedForecast:
        """The forecast for this horizon and those of the look-ahead, which end with the run."""
        inputs, index = self._inputs, horizon.position
        edges = inputs.clock.edges[index : index + self._periods + 1]
        periods, bounds = len(edges) - 1, edges.tolist()
        load = self._load.ahead(index, periods)
        for period in range(periods) if inputs.timetable.steps_load else ():
            load[period] += inputs.timetable.known_load(horizon.start, *bounds[period : period + 2])
        available = self._output.ahead(index, periods)
        for period, lowest in enumerate(self._steps.get(index + each) for each in range(periods)):
            if lowest is not None:
                np.minimum(available[period], lowest, out=available[period])
        times = tuple(datetime.fromtimestamp(start, inputs.clock.zone) for start in bounds[:-1])
        factor, past = self._error_factor(index), slice(max(index - _RECENT_HORIZONS, 0), index)
        of_load, of_output = np.split(factor, [self._load.loadings.shape[1]])
        return IssuedForecast(
            issued=times[0],
            times=times,
            hours=np.diff(edges) / 3600,
            buses=inputs.grid.buses.ids,
            generators=inputs.grid.generators.ids,
            load=load,
            added=self._load.of_part(inputs.added_load, index),
            available=inputs.generation.bounded(available),
            error=ForecastErrors(
                load=self._load.loadings @ of_load, available=self._output.loadings @ of_output
            ),
            calibrated_error=self._uncertainty.at(index, factor),
            past_errors=self._load.total_errors[past] - self._output.total_errors[past],
            day_ahead=partial(day_ahead, inputs),
            uneventful=partial(uneventful, inputs),
        )

    def _error_factor(self, index: int) -> Floats:
        """A factor, with a row a series, of the covariance of the first period's error.

        Measured errors keep their correlation. Stated ones are independent between series.
        """
        options = self._inputs.forecasting
        levels = self._load.levels(index) + self._output.levels(index)
        if options.error == "none" or not levels:
            return np.zeros((sum(map(len, levels)), 0))
        if options.error == "stated":
            return np.diag(np.concatenate(levels) * options.percent / 100)
        factor = np.vstack(self._load.errors(index) + self._output.errors(index))
        return np.linalg.qr(factor.T).R.T if factor.shape[1] > len(factor) else factor


def _steps_within_horizons(inputs: Inputs) -> dict[int, Floats]:
    """By horizon, the lower side of any foreseen step in a firm unit's availability, in MW.

    A unit that was dispatched to the mean would drop out of it as if it had tripped.
    """
    generation, edges, lowest = inputs.generation, inputs.clock.edges, dict[int, Floats]()
    for feed in generation.availability.feeds:
        curve, firm = feed.actual, ~(generation.must_take | inputs.grid.generators.weather_driven)
        firm = firm[feed.element] & (feed.known or inputs.forecasting.method == "perfect")
        sides = np.array([curve.closing[:-1], curve.opening[1:]])[..., feed.column] * feed.weight
        steps, times = firm & ~np.isclose(*sides), curve.edges[1:-1]
        inside = (edges[0] < times) & (times < edges[-1]) & ~np.isin(times, edges)
        for step in np.flatnonzero(inside & steps.any(axis=1)).tolist():
            horizon, units = int(edges.searchsorted(times[step])) - 1, feed.element[steps[step]]
            mw = lowest.setdefault(horizon, np.full(len(generation.must_take), np.inf))
            mw[units] = np.minimum(mw[units], sides[:, step, steps[step]].min(axis=0))
    return lowest
