"""Intervals for the mean of a correlated series, by batch means.

Horizons that are close in time share their noise and their forecast's error. The means of long
batches hardly do, so Student's interval applies to those.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from reports.tables import Floats

MISS = 0.05
"""The chance that an interval misses the true value."""
_MOST_BATCHES = 30
_CORRELATION_TIMES_A_BATCH = 30


def batch_of(seconds: Floats, correlation_seconds: float) -> NDArray[np.intp]:
    """The batch of each row, given how long each lasts. There are about √rows batches."""
    rows = len(seconds)
    room = seconds.sum() / max(_CORRELATION_TIMES_A_BATCH * correlation_seconds, 1.0)
    batches = max(min(math.isqrt(rows), int(room), _MOST_BATCHES), 1)
    return np.arange(rows) * batches // max(rows, 1)


@dataclass(frozen=True)
class Share:
    """A share and its interval, whose ends are NaN where the batches cannot give them."""

    value: float
    low: float
    high: float


def share(amounts: Floats, weights: Floats, miss: float = MISS) -> Share:
    """The sum of the batches' ``amounts`` over the sum of their ``weights``."""
    amounts, weights = amounts[weights > 0], weights[weights > 0]
    batches = len(weights)
    if not batches:
        return Share(math.nan, math.nan, math.nan)
    value = float(amounts.sum() / weights.sum())
    if batches < 2:
        return Share(value, math.nan, math.nan)
    if value in (0, 1):
        # Batches that all agree have no spread, but one that differs could have been missed.
        unseen = 1 - miss ** (1 / batches)
        return Share(value, 0.0, unseen) if value == 0 else Share(value, 1 - unseen, 1.0)
    error = (amounts - value * weights).std(ddof=1) / weights.mean() / math.sqrt(batches)
    half_width = float(stdtrit(batches - 1, 1 - miss / 2) * error)
    return Share(value, max(value - half_width, 0.0), min(value + half_width, 1.0))
