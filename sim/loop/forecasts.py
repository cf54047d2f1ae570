"""A signal's mean over each horizon: as it turns out, as it is forecast, and the likely error."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from profiles import forecast
from rhc.arrays import Floats, Mask
from sim.inputs.clock import Clock
from sim.inputs.inputs import Inputs
from sim.inputs.options import Forecasting
from sim.inputs.signal import Feed, Signal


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

    def ahead(self, horizon: int, periods: int) -> Floats:
        rows = slice(horizon, horizon + periods)
        if self.issued_ahead or periods == 1:
            return self.expected[rows]
        first = self.expected[horizon]
        if self.day_ahead is None:
            later = forecast.damped_trend(first, self.actual[:horizon], periods)
        else:
            change = self.day_ahead[rows] - self.day_ahead[horizon]
            later = forecast.not_below_zero(first + change, first)
        return np.where(self.held_flat, first, later)


class Forecasts:
    def __init__(self, signal: Signal, inputs: Inputs, stream: int, held_flat: Mask) -> None:
        """``stream`` keeps one signal's random errors apart from another's."""
        self._signal, self._series = signal, []
        for number, feed in enumerate(signal.feeds):
            random = np.random.default_rng((inputs.seed, inputs.replica, stream, number))
            self._series.append(_series(feed, inputs.clock, inputs.forecasting, random, held_flat))
        self._uncertain = [series for series in self._series if not series.feed.known]
        blocks = [
            sparse.coo_array(
                (each.feed.weight, (each.feed.element, each.feed.column)),
                (len(signal.base), each.actual.shape[1]),
            )
            for each in self._uncertain
        ]
        self.loadings = sparse.hstack([sparse.coo_array((len(signal.base), 0)), *blocks], "csr")
        """From the series that are forecast to the elements that follow them."""

    def actual(self, horizon: int) -> Floats:
        return self._signal.combine(series.actual[horizon] for series in self._series)

    def ahead(self, horizon: int, periods: int) -> Floats:
        """A row for this horizon and each after it, from what is known at its start."""
        return self._signal.combine((s.ahead(horizon, periods) for s in self._series), periods)

    def levels(self, horizon: int) -> list[Floats]:
        """The forecasts of the series in ``loadings``."""
        return [series.expected[horizon] for series in self._uncertain]

    def errors(self, horizon: int) -> list[Floats]:
        """The latest errors of those series, as a factor of the mean square."""
        return [forecast.recent_errors(s.actual, s.expected, horizon) for s in self._uncertain]


def _series(
    feed: Feed, clock: Clock, options: Forecasting, random: np.random.Generator, held_flat: Mask
) -> _Series:
    actual = forecast.horizon_means(feed.actual, clock.edges)
    day_ahead = forecast.horizon_means(feed.day_ahead, clock.edges) if feed.day_ahead else None
    flat = np.zeros(actual.shape[1], np.bool_)
    flat[feed.column] = held_flat[feed.element]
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
        return _Series(
            feed, actual, method(actual, feed.actual.at(clock.start)), False, day_ahead, flat
        )
    return _Series(feed, actual, expected, True, day_ahead, flat)
