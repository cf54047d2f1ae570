"""A signal's mean over each horizon: as it turns out, as it is forecast, and the likely error."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from profiles import forecast
from profiles.curve import Curve
from rhc.arrays import Floats, Mask
from sim.inputs.clock import Clock
from sim.inputs.inputs import Inputs
from sim.inputs.operation import DAY_SECONDS
from sim.inputs.options import Forecasting
from sim.inputs.signal import Feed, Signal

# A farm that is still, or at full output, counts as this share of its capacity away from that.
_LEAST_SHARE = 0.01


class Kinds(NamedTuple):
    """The elements whose series are forecast in ways of their own."""

    held_flat: Mask
    solar: Mask
    wind_mw: Floats
    """The capacity of a wind farm, and 0 for any other element."""


@dataclass(frozen=True, eq=False)
class _Series:
    """A feed's tables, with a row a horizon."""

    feed: Feed
    actual: Floats
    expected: Floats
    """Each horizon as it is forecast at its own start."""
    issued_ahead: bool
    """Whether every row of ``expected`` is known from the start of the run."""
    day_ahead: Floats | None
    held_flat: Mask
    """The columns that are forecast best by their present value."""
    capacity: Floats
    """By column, a wind farm's MW, or NaN if the error does not follow a power curve."""
    clock: Clock

    def ahead(self, horizon: int, periods: int) -> Floats:
        rows = slice(horizon, horizon + periods)
        if self.issued_ahead or periods == 1:
            return self.expected[rows]
        first = self.expected[horizon]
        shape = (
            self._as_yesterday(horizon, periods) if self.day_ahead is None else self.day_ahead[rows]
        )
        if shape is None:
            later = forecast.damped_trend(first, self.actual[:horizon], periods)
        else:
            later = forecast.not_below_zero(first + (shape - shape[0]), first)
        return np.where(self.held_flat, first, later)

    def error_and_drift(self, horizon: int) -> Floats:
        """A row of the error in a horizon's mean, and one of half the rise through it."""
        start, end = self.clock.edges[horizon : horizon + 2].tolist()
        early, late = (self.feed.actual.at(start + part * (end - start)) for part in (0.25, 0.75))
        return np.array([self.actual[horizon] - self.expected[horizon], late - early])

    def volatility(self, horizon: int) -> Floats:
        """The size of a horizon's error against that of the same weather at half output.

        A turbine's power curve is flat at both ends, so a farm at a share p of its capacity varies
        as √(p (1 − p)), like a Jacobi diffusion. Other series have 1. There is a row for the way
        from the latest output to the forecast, and one for the way to the truth.
        """
        latest = self.actual[horizon - 1] if horizon else self.feed.actual.at(self.clock.start)
        ends = np.array([self.expected[horizon], self.actual[horizon]])
        share = (latest + ends) / 2 / self.capacity
        room = (abs(share) + _LEAST_SHARE) * (abs(1 - share) + _LEAST_SHARE)
        return np.where(np.isnan(room), 1.0, np.sqrt(room) / (0.5 + _LEAST_SHARE))

    def _as_yesterday(self, horizon: int, periods: int) -> Floats | None:
        """The same periods a day earlier. One that is not yet over repeats the last that is."""
        edges = self.clock.edges[horizon : horizon + periods + 1]
        over = int((edges[1:] - DAY_SECONDS <= edges[0]).sum())
        if not over or self.feed.actual.edges[0] > edges[0] - DAY_SECONDS:
            return None
        return self._yesterday.take(horizon + np.minimum(np.arange(periods), over - 1), axis=0)

    @cached_property
    def _yesterday(self) -> Floats:
        return forecast.horizon_means(self.feed.actual, self.clock.edges - DAY_SECONDS)


class Forecasts:
    """The forecasts of one signal in MW: load by bus, or available output by generator."""

    def __init__(self, signal: Signal, inputs: Inputs, stream: int, kinds: Kinds) -> None:
        """``stream`` keeps one signal's random errors apart from another's."""
        self._signal, self._series = signal, []
        self._inputs, self._stream, self._kinds = inputs, stream, kinds
        for number, feed in enumerate(signal.feeds):
            random = np.random.default_rng((inputs.seed, inputs.replica, stream, number))
            self._series.append(_series(feed, inputs.clock, inputs.forecasting, random, kinds))
        self.uncertain = [series for series in self._series if not series.feed.known]
        self.loadings = _loadings(self.uncertain, len(signal.base))
        """From the series that are forecast to the elements that follow them."""
        self.all_loadings = _loadings(self._series, len(signal.base))
        """The same from every series. A plan has no error, but it drifts within a horizon."""
        widths = [series.actual.shape[1] for series in self._series]
        self.is_forecast = np.repeat([not feed.known for feed in signal.feeds], widths).astype(bool)
        """Which columns of ``all_loadings`` are those of ``loadings``."""
        self.total_errors = np.zeros(inputs.clock.horizons)
        """The MW by which the sum over the elements turns out above its forecast, by horizon."""
        for each in self.uncertain:
            errors = (each.actual - each.expected)[:, each.feed.column]
            self.total_errors += (errors * each.feed.weight).sum(axis=1)

    def ahead(self, horizon: int, periods: int) -> Floats:
        """A row for this horizon and each after it, from what is known at its start."""
        return self._signal.combine((s.ahead(horizon, periods) for s in self._series), periods)

    def of_part(self, part: Signal, horizon: int) -> Floats:
        """One horizon's forecast of a signal that has the same series, with other weights."""
        return part.combine(series.expected[horizon] for series in self._series)

    def levels(self, horizon: int) -> list[Floats]:
        """The forecasts of the series in ``loadings``."""
        return [series.expected[horizon] for series in self.uncertain]

    def errors(self, horizon: int) -> list[Floats]:
        """The latest errors of those series, as a factor of the mean square."""
        return [forecast.recent_errors(s.actual, s.expected, horizon) for s in self.uncertain]

    def error_and_drift(self, horizon: int) -> Floats:
        """A row of every series' error in one horizon, and one of its drift within it."""
        return np.hstack([np.empty((2, 0)), *(s.error_and_drift(horizon) for s in self._series)])

    def volatility(self, horizon: int) -> Floats:
        """A row of every series' volatility as it is forecast, and one as it turns out."""
        return np.hstack([np.empty((2, 0)), *(s.volatility(horizon) for s in self._series)])

    def before(self, horizons: int) -> "Forecasts":
        """The same forecasts, as they would have been made in so many horizons before the run."""
        clock = self._inputs.clock
        start = clock.start - horizons * clock.horizon_seconds
        inputs = replace(self._inputs, clock=replace(clock, start=start, end=clock.start))
        # Load and output have the streams 0 and 1.
        return Forecasts(self._signal, inputs, self._stream + 2, self._kinds)


def _loadings(series: list[_Series], elements: int) -> sparse.csr_array:
    blocks = [
        sparse.coo_array(
            (each.feed.weight, (each.feed.element, each.feed.column)),
            (elements, each.actual.shape[1]),
        )
        for each in series
    ]
    return sparse.hstack([sparse.coo_array((elements, 0)), *blocks], "csr")


def _series(
    feed: Feed, clock: Clock, options: Forecasting, random: np.random.Generator, kinds: Kinds
) -> _Series:
    actual = forecast.horizon_means(feed.actual, clock.edges)
    day_ahead = forecast.horizon_means(feed.day_ahead, clock.edges) if feed.day_ahead else None
    flat, solar = np.zeros((2, actual.shape[1]), np.bool_)
    flat[feed.column], solar[feed.column] = kinds.held_flat[feed.element], kinds.solar[feed.element]
    capacity, wind_mw = np.full(actual.shape[1], np.nan), kinds.wind_mw[feed.element]
    is_farm = (wind_mw > 0) & (wind_mw < np.inf) & (options.method != "noisy")
    capacity[feed.column[is_farm]] = wind_mw[is_farm]
    if feed.known or options.method == "perfect":
        expected = actual
    elif options.method == "noisy":
        correlation = float(np.exp(-clock.horizon_seconds / 60 / options.correlation_minutes))
        expected = forecast.noisy(
            actual, deviation=options.percent / 100, correlation=correlation, random=random
        )
    elif options.method == "column" and day_ahead is not None:
        expected = day_ahead
    else:
        method = forecast.trend if options.method == "trend" else forecast.persistence
        expected = method(actual, feed.actual.at(clock.start))
        if feed.day_ahead and solar.any() and not _is_finer(feed.actual, feed.day_ahead, clock):
            # Hourly data reach the night by a step, which no operator would be surprised by.
            steps = feed.day_ahead.steps_at(clock.edges[1:-1]) * solar
            expected[1:] = forecast.not_below_zero(expected[1:] + steps, expected[1:])
        return _Series(feed, actual, expected, False, day_ahead, flat, capacity, clock)
    return _Series(feed, actual, expected, True, day_ahead, flat, capacity, clock)


def _is_finer(one: Curve, other: Curve, clock: Clock) -> bool:
    own, others = (curve.edges_within(clock.start, clock.end) for curve in (one, other))
    return len(own) > len(others)
