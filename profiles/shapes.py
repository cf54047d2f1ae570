"""Bundled daily load shapes. They are our own invention, not measurements."""

from datetime import datetime, tzinfo

import numpy as np

from profiles.curve import Curve, Floats

_DAY = 86_400
_SAMPLE_SECONDS = 300

# A shape is a night-time floor plus humps of (hour, half-width in hours, height).
_HUMPS = {
    "weekday": (0.56, [(8.25, 1.7, 0.2), (13.0, 3.8, 0.27), (18.75, 2.3, 0.34)]),
    "weekend": (0.62, [(11.25, 2.9, 0.26), (18.75, 2.6, 0.36)]),
    "flat": (1.0, []),
}

SHAPES = tuple(_HUMPS)
"""The names that :func:`shape` knows."""


def shape(name: str, start: float, end: float, timezone: tzinfo) -> Curve:
    """A shape with a peak of 1 that follows the local clock from ``start`` to ``end``."""
    day = _heights(name, np.arange(0.0, _DAY, _SAMPLE_SECONDS))
    times = _SAMPLE_SECONDS * np.arange(start // _SAMPLE_SECONDS, end // _SAMPLE_SECONDS + 2)
    clocks = (datetime.fromtimestamp(time, timezone) for time in times)
    samples = [(clock.hour * 3600 + clock.minute * 60) // _SAMPLE_SECONDS for clock in clocks]
    return Curve.from_samples(times, day[samples] / day.max())


def _heights(name: str, seconds: Floats) -> Floats:
    floor, humps = _HUMPS[name]
    heights = np.full_like(seconds, floor)
    for hour, width, height in humps:
        # A von Mises hump is a bell that wraps round midnight.
        sharpness = (24 / (2 * np.pi * width)) ** 2
        phase = 2 * np.pi * (seconds / _DAY - hour / 24)
        heights += height * np.exp(sharpness * (np.cos(phase) - 1))
    return heights
