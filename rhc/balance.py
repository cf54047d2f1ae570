"""Sharing a total among generators that have bounds."""

import numpy as np

from rhc.arrays import Floats


def spread(point: Floats, weights: Floats, lower: Floats, upper: Floats, total: float) -> Floats:
    """clip(point + λ · weights), for the λ at which it sums to ``total`` or comes closest.

    With equal weights this is the Euclidean projection onto the balanced, bounded dispatches.
    """
    clipped: Floats = np.clip(point, lower, upper)
    moving = (weights > 0) & (upper > lower)
    if not moving.any() or abs(clipped.sum() - total) <= 1e-14 * abs(clipped).sum():
        return clipped
    # The sum is piecewise linear in λ, with a corner wherever a generator meets a bound.
    rates = weights[moving]
    corners = np.concatenate(((lower - point)[moving] / rates, (upper - point)[moving] / rates))
    order = np.argsort(corners, kind="stable")
    slopes = np.maximum(np.cumsum(np.concatenate((rates, -rates))[order])[:-1], 0.0)
    rises = np.concatenate(([0.0], np.cumsum(slopes * np.diff(corners[order]))))
    least = np.where(moving, lower, clipped).sum()
    shift = np.interp(total - least, rises, corners[order])
    shifted: Floats = np.clip(point + shift * weights, lower, upper)
    return shifted
