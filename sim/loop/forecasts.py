"""A signal's mean over each horizon: as it turns out, as it is forecast, and the likely error."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from profiles import forecast
from rhc.arrays import Floats
from sim.inputs.clock import Clock
from sim.inputs.signal import Feed, Signal
from sim.scenario.settings import ForecastSettings, Settings


class Forecasts:
    def __init__(self, signal: Signal, clock: Clock, settings: Settings, stream: int) -> None:
        """``stream`` keeps one signal's random errors apart from another's."""
        self._signal = signal
        seed = settings.plant.seed, settings.plant.replica, stream
        self._tables = []
        for number, feed in enumerate(signal.feeds):
            actual = forecast.horizon_means(feed.actual, clock.edges)
            random = np.random.default_rng((*seed, number))
            expected = _predict(feed, actual, clock, settings.forecast, random)
            self._tables.append((feed, actual, expected))
        blocks = [
            sparse.coo_array(
                (feed.weight, (feed.element, feed.column)), (len(signal.base), actual.shape[1])
            )
            for feed, actual, _ in self._uncertain()
        ]
        self.loadings = sparse.hstack([sparse.coo_array((len(signal.base), 0)), *blocks], "csr")
        """From the series that are forecast to the elements that follow them."""

    def actual(self, horizon: int) -> Floats:
        return self._signal.combine(actual[horizon] for _, actual, _ in self._tables)

    def expected(self, horizon: int) -> Floats:
        return self._signal.combine(expected[horizon] for _, _, expected in self._tables)

    def levels(self, horizon: int) -> list[Floats]:
        """The forecasts of the series in ``loadings``."""
        return [expected[horizon] for _, _, expected in self._uncertain()]

    def errors(self, horizon: int) -> list[Floats]:
        """Their latest errors, as a factor of the mean square."""
        return [forecast.recent_errors(a, e, horizon) for _, a, e in self._uncertain()]

    def _uncertain(self) -> Iterator[tuple[Feed, Floats, Floats]]:
        return (table for table in self._tables if not table[0].known)


def _predict(
    feed: Feed,
    actual: Floats,
    clock: Clock,
    settings: ForecastSettings,
    random: np.random.Generator,
) -> Floats:
    if feed.known or settings.method == "perfect":
        return actual
    if settings.method == "noisy":
        correlation = float(np.exp(-clock.horizon_seconds / 60 / settings.correlation_minutes))
        deviation = settings.percent / 100
        return forecast.noisy(actual, deviation=deviation, correlation=correlation, random=random)
    if settings.method == "column" and feed.day_ahead is not None:
        return forecast.horizon_means(feed.day_ahead, clock.edges)
    method = forecast.trend if settings.method == "trend" else forecast.persistence
    return method(actual, feed.actual.at(clock.start))
