"""Forecasts of a curve's mean over each horizon, and how wrong they have been.

A forecast is a table with a row a horizon. Each row depends only on the curves, the seed and
the horizons up to its own, so a longer or a resumed run repeats it bit for bit.
"""

from itertools import pairwise

import numpy as np

from profiles.curve import Curve, Floats

_TREND_HORIZONS = 4
_TREND_DAMPING = 0.9
_ERROR_MEMORY_HORIZONS = 24


def horizon_means(curve: Curve, edges: Floats) -> Floats:
    """The curve's mean over each horizon: the perfect forecast."""
    return np.array([curve.mean(start, end) for start, end in pairwise(edges)])


def persistence(actual: Floats, first: Floats) -> Floats:
    """Each horizon is forecast as the last one turned out, and the first as ``first``."""
    return np.vstack([first, actual[:-1]])


def trend(actual: Floats, first: Floats) -> Floats:
    """Persistence, plus the mean change a horizon over the last few."""
    last = persistence(actual, first)
    now = np.arange(len(last))
    then = np.minimum(np.maximum(now - _TREND_HORIZONS, 1), now)
    slope = (last - last[then]) / np.maximum(now - then, 1)[:, None]
    return not_below_zero(last + slope, last)


def damped_trend(first: Floats, past: Floats, periods: int) -> Floats:
    """A forecast for several periods from that of the first, and the horizons before it.

    The latest trend goes on, and fades by a tenth with each period.
    """
    recent = past[-_TREND_HORIZONS - 1 :]
    slope = (recent[-1] - recent[0]) / (len(recent) - 1) if len(recent) > 1 else 0 * first
    steps = np.cumsum(_TREND_DAMPING ** np.arange(periods)) - 1
    return not_below_zero(first + steps[:, None] * slope, first)


def not_below_zero(forecast: Floats, last: Floats) -> Floats:
    """A series that has not been negative is not forecast to be."""
    return np.where(last >= 0, np.maximum(forecast, 0.0), forecast)


def noisy(
    actual: Floats, *, deviation: float, correlation: float, random: np.random.Generator
) -> Floats:
    """The truth times 1 + e, where e is a stationary first-order autoregression a column.

    ``deviation`` is e's, and ``correlation`` is that between successive horizons.
    """
    errors = random.standard_normal(actual.shape)
    for row in range(1, len(errors)):
        errors[row] = correlation * errors[row - 1] + np.sqrt(1 - correlation**2) * errors[row]
    return actual * np.maximum(1 + deviation * errors, 0.0)


def recent_errors(actual: Floats, forecast: Floats, horizon: int) -> Floats:
    """A factor F, with a row a series, whose F Fᵀ is the mean square of the latest errors.

    Only the horizons before ``horizon`` count. A bias counts as error, since it moves the
    flows just as much.
    """
    past = slice(max(horizon - _ERROR_MEMORY_HORIZONS, 0), horizon)
    errors: Floats = (actual[past] - forecast[past]).T
    return errors / max(errors.shape[1], 1) ** 0.5
