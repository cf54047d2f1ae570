"""Issuing each horizon's forecast, and saying how far off it may be."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.control.forecast import Forecast
from sim.inputs.inputs import Inputs
from sim.loop.conditions import Timetable
from sim.loop.forecasts import Forecasts
from sim.loop.uncertainty import Uncertainty

_LEAST_LEAD_MINUTES = 60.0
_RECENT_HORIZONS = 24
_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class Actuals:
    """A horizon's true means in MW before any event. No decision may read them."""

    load: Floats
    available: Floats


def _latest_kept(
    method: Callable[["Forecaster", int], _Result],
) -> Callable[["Forecaster", int], _Result]:
    """Every replica asks about the same horizon, as does a decision that is made ahead of time."""

    @wraps(method)
    def kept(self: "Forecaster", index: int) -> _Result:
        known, result = self._latest.get(method, (None, None))
        if known != index:
            self._latest[method] = known, result = index, method(self, index)
        return cast(_Result, result)

    return kept


class Forecaster:
    def __init__(self, inputs: Inputs, timetable: Timetable) -> None:
        self._inputs, self._timetable = inputs, timetable
        grid, lead = inputs.grid, max(inputs.operation.look_ahead_minutes, _LEAST_LEAD_MINUTES)
        self._periods = 1 + math.ceil(lead * 60 / inputs.clock.horizon_seconds)
        # Within an hour or so, no forecast of wind beats its present value.
        wind = np.array([fuel != "solar" for fuel in grid.generators.fuels], np.bool_)
        self._load = Forecasts(inputs.load, inputs, 0, np.zeros(len(grid.buses), np.bool_))
        self._output = Forecasts(inputs.generation.availability, inputs, 1, wind)
        self.uncertainty = Uncertainty(inputs, self._load, self._output)
        self._latest: dict[object, tuple[int, Any]] = {}

    @_latest_kept
    def forecast(self, index: int) -> Forecast:
        """The forecast for this horizon and those of the look-ahead, which end with the run."""
        grid, clock = self._inputs.grid, self._inputs.clock
        edges = clock.edges[index : index + self._periods + 1]
        periods, bounds = len(edges) - 1, edges.tolist()
        load = self._load.ahead(index, periods)
        for period in range(periods) if self._timetable.steps_load else ():
            load[period] += self._timetable.expected_load(bounds[0], *bounds[period : period + 2])
        times = tuple(datetime.fromtimestamp(start, clock.zone) for start in bounds[:-1])
        return Forecast(
            issued=times[0],
            times=times,
            hours=np.diff(edges) / 3600,
            buses=grid.buses.ids,
            generators=grid.generators.ids,
            load=load,
            available=self._inputs.generation.bounded(self._output.ahead(index, periods)),
        )

    @_latest_kept
    def actuals(self, index: int) -> Actuals:
        available = self._inputs.generation.bounded(self._output.actual(index))
        return Actuals(self._load.actual(index), available)

    @_latest_kept
    def error(self, index: int) -> Floats:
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

    def net_errors(self, index: int) -> Floats:
        """The latest errors of the forecast of total load less wind and solar, in MW."""
        past = slice(max(index - _RECENT_HORIZONS, 0), index)
        return self._load.total_errors[past] - self._output.total_errors[past]

    def at_buses(self, error: Floats, running: Mask) -> Floats:
        """From errors by series to those in net demand by bus."""
        of_load, of_output = np.split(error, [self._load.loadings.shape[1]])
        by_bus: Floats = self._load.loadings @ of_load
        if len(of_output):
            by_unit = running[:, None] * (self._output.loadings @ of_output)
            np.subtract.at(by_bus, self._inputs.grid.generators.bus, by_unit)
        return by_bus
