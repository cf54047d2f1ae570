"""Telling a series' step, which may change, from its gaps."""

import numpy as np

from profiles.curve import Floats

_STEADY_RUN = 4
"""This many equal spacings in a row are a step of their own, not rows gone missing."""
_JITTER = 1.5
_IRREGULAR_REACH = 4.0


def usual_step(times: Floats) -> float:
    """The commonest spacing of two or more sorted times, or the median if none stands out."""
    spacings = np.diff(times)
    distinct, counts = np.unique(spacings, return_counts=True)
    if 2 * counts.max() >= len(spacings):
        return float(distinct[counts.argmax()])
    return float(np.sort(spacings)[(len(spacings) - 1) // 2])


def reaches(times: Floats) -> Floats:
    """How long each of two or more sorted times lasts.

    That is until the next, except before a gap and at the end, where it is the step in force.
    """
    spacings, usual = np.diff(times), usual_step(times)
    run = np.concatenate(([0], np.cumsum(spacings[1:] != spacings[:-1])))
    steady = (np.bincount(run)[run] >= _STEADY_RUN) | (spacings == usual)
    latest = np.maximum.accumulate(np.where(steady, np.arange(len(spacings)), -1))
    step = np.where(latest >= 0, spacings[latest], spacings[steady.argmax()])
    slack = _JITTER if 2 * steady.sum() >= len(steady) else _IRREGULAR_REACH
    return np.append(np.where(spacings < slack * step, spacings, step), step[-1])


def duration(seconds: float, digits: int = 4) -> str:
    """A length of time in the largest unit that suits it, to so many significant digits."""
    units = (("day", 86400), ("hour", 3600), ("minute", 60))
    suited = (unit for unit in units if seconds % unit[1] == 0 or seconds >= 3 * unit[1])
    name, size = next(suited, ("second", 1))
    number = float(f"{seconds / size:.{digits}g}")
    return f"{number:g} {name}{'' if seconds == size else 's'}"
