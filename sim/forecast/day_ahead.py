"""What is known of the next day and a half when a plan is made, and of the day before a run.

Each series takes the first that exists of: its day-ahead series; under ``noisy``, the truth with
that method's error; the last 24 hours, repeated; and its present value. For that last, capacity is
held for a rise in load of 5% an hour, up to 15%. Under ``column`` no present error is added.
"""

import math
from itertools import pairwise

import numpy as np

from profiles import forecast
from rhc.arrays import Floats
from sim.inputs.inputs import Inputs
from sim.inputs.operation import DAY_SECONDS, can_foresee
from sim.inputs.signal import Feed, Signal
from sim.values import DayAhead

# The present error of a day-ahead series, or of yesterday's, fades with this time constant.
_FADING_HOURS = 6.0
_NOISE_STREAM = 2


def day_ahead(inputs: Inputs, edges: Floats) -> DayAhead:
    """The forecast of these periods, which start now. It ends with its series."""
    ahead = _of_series(inputs, edges)
    spans = pairwise(ahead.edges.tolist())
    steps = [inputs.timetable.known_load(edges[0], *span) for span in spans]
    return ahead._replace(load=ahead.load + steps)


def uneventful(inputs: Inputs, edges: Floats) -> DayAhead:
    """The same with no event, for periods that begin with the run or a day before it.

    That day is as the series have it, and otherwise as the first day is forecast.
    """
    start = inputs.clock.start
    past, ahead = edges[edges <= start], _of_series(inputs, edges[edges >= start])
    if len(past) == 1:
        return ahead
    random = _random(inputs, past[0])

    def before(signal: Signal) -> Floats:
        rows = (
            forecast.horizon_means(feed.actual, past)
            if feed.actual.edges[0] <= past[0]
            else _means(feed, inputs, past + (start - past[0]), random)
            for feed in signal.feeds
        )
        return signal.combine(rows, len(past) - 1)

    available = inputs.generation.bounded(before(inputs.generation.availability))
    return ahead._replace(
        edges=np.append(past[:-1], ahead.edges),
        load=np.vstack((before(inputs.load), ahead.load)),
        available=np.vstack((available, ahead.available)),
    )


def _of_series(inputs: Inputs, edges: Floats) -> DayAhead:
    method, availability = inputs.forecasting.method, inputs.generation.availability
    feeds, random = (*inputs.load.feeds, *availability.feeds), _random(inputs, edges[0])
    end = max(min((_end(feed, method) for feed in feeds), default=math.inf), inputs.clock.end)
    edges = np.append(edges[edges < min(end, edges[-1]) - 1], min(end, edges[-1]))
    load, available = (
        signal.combine((_means(f, inputs, edges, random) for f in signal.feeds), len(edges) - 1)
        for signal in (inputs.load, availability)
    )
    foretold = all(can_foresee(feed, method, edges[0]) for feed in inputs.load.feeds)
    return DayAhead(edges, load, inputs.generation.bounded(available), foretold)


def _random(inputs: Inputs, now: float) -> np.random.Generator:
    return np.random.default_rng((inputs.seed, inputs.replica, _NOISE_STREAM, abs(int(now))))


def _end(feed: Feed, method: str) -> float:
    if feed.day_ahead and not feed.known and method != "perfect":
        return float(feed.day_ahead.edges[-1])
    return (
        float(feed.actual.edges[-1]) if feed.known or method in ("perfect", "noisy") else math.inf
    )


def _means(feed: Feed, inputs: Inputs, edges: Floats, random: np.random.Generator) -> Floats:
    options, now = inputs.forecasting, edges[0]
    last = np.array([now - inputs.clock.horizon_seconds, now])
    if feed.known or options.method == "perfect":
        return forecast.horizon_means(feed.actual, edges)
    if feed.day_ahead:
        means, expected = forecast.horizon_means(feed.day_ahead, edges), feed.day_ahead.mean(*last)
        if options.method == "column":
            return means
    elif options.method == "noisy":
        correlation = math.exp(-np.median(np.diff(edges)) / 60 / options.correlation_minutes)
        truth, deviation = forecast.horizon_means(feed.actual, edges), options.percent / 100
        return forecast.noisy(truth, deviation=deviation, correlation=correlation, random=random)
    elif can_foresee(feed, options.method, now):
        back = np.ceil((edges[1:] - now) / DAY_SECONDS) * DAY_SECONDS
        spans = zip(edges[:-1] - back, edges[1:] - back, strict=True)
        means = np.array([feed.actual.mean(start, end) for start, end in spans])
        expected = feed.actual.mean(*(last - DAY_SECONDS))
    else:
        return np.tile(feed.actual.mean(*last), (len(edges) - 1, 1))
    fading = np.exp((now - edges[1:, None]) / 3600 / _FADING_HOURS)
    return forecast.not_below_zero(means + (feed.actual.mean(*last) - expected) * fading, means)
