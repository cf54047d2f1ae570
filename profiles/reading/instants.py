"""From readings of a clock that changes with the seasons to instants.

A blank or a zero in the skipped hour is dropped. Any other value there is an error, since it shows
that the zone is wrong, unless the times fit the change as ends.
"""

from collections import Counter
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from profiles.curve import Floats
from profiles.reading.dates import DAY

_EPOCH = datetime(1970, 1, 1)


def passes(wall: Floats, zone: tzinfo, *, ends: bool = False) -> tuple[Floats, Floats]:
    """The first and last instants at which the clock shows each reading; NaN if it never does.

    The end of an interval may be told by the clock that ran during it or by the one that runs
    after it, so with ``ends`` a reading at the very moment of a change counts for both.
    """
    if ends:
        (first, last), (first_before, last_before) = passes(wall, zone), passes(wall - 1, zone)
        return np.fmin(first, first_before + 1), np.fmax(last, last_before + 1)
    days, day_of = np.unique(wall // DAY * DAY, return_inverse=True)
    before = np.array([_offset(day - DAY / 4, zone) for day in days])
    after = np.array([_offset(day + DAY * 1.25, zone) for day in days])
    first = wall - before[day_of]
    last = first.copy()
    for row in np.flatnonzero((before != after)[day_of]):
        old, new = _offset(wall[row], zone), _offset(wall[row], zone, fold=1)
        first[row], last[row] = (wall[row] - old, wall[row] - new) if old >= new else (np.nan,) * 2
    return first, last


def to_instants(
    wall: Floats, offsets: Floats, zone: tzinfo, filler: NDArray[np.bool_], *, ends: bool
) -> tuple[Floats, NDArray[np.bool_]]:
    """Each reading's instant, NaN where the clocks skip it, and whether the clocks repeat it.

    Rows with an offset keep it. ``filler`` marks those that hold only blanks and zeros.
    """
    stated = ~np.isnan(offsets)
    first, last = (np.where(stated, wall - offsets, side) for side in passes(wall, zone, ends=ends))
    repeated = first < last
    instants = _by_order(wall, first, last) if repeated.any() else first
    if ends:
        # 02:00 and 03:00 end the same interval in spring, and one of them may be padding.
        edge = np.isnan(passes(wall, zone)[0] + passes(wall - 1, zone)[0]) & ~stated
        instants[edge & filler & np.isin(instants, instants[edge & ~filler])] = np.nan
    return instants, repeated


def _by_order(wall: Floats, first: Floats, last: Floats) -> Floats:
    """Tell the two passes through a repeated hour apart by the order of the rows."""
    forwards, backwards = (np.diff(wall) > 0).sum(), (np.diff(wall) < 0).sum()
    if backwards > forwards:
        return _by_order(wall[::-1], first[::-1], last[::-1])[::-1]
    instants = first.copy()
    if backwards > max(forwards / 5, 2):
        return instants  # shuffled rows settle nothing, and are refused as repeats
    rows = np.flatnonzero(first < last)
    totals, seen = Counter(wall[rows]), set()
    for row in rows:
        if totals[wall[row]] > 1:
            is_second = wall[row] in seen
        else:
            is_second = bool(row > 0 and first[row] <= instants[row - 1] < last[row])
        instants[row] = last[row] if is_second else first[row]
        seen.add(wall[row])
    return instants


def agrees(zone: tzinfo, wall: Floats, offsets: Floats) -> bool:
    """Whether the stated offsets are those of a zone."""
    stated = ~np.isnan(offsets)
    first, last = passes(wall[stated], zone, ends=True)
    instants = (wall - offsets)[stated]
    return bool(((instants == first) | (instants == last)).all())


@lru_cache(maxsize=4096)
def _offset(wall: float, zone: tzinfo, fold: int = 0) -> float:
    moment = (_EPOCH + timedelta(seconds=float(wall))).replace(tzinfo=zone, fold=fold)
    return (moment.utcoffset() or timedelta()).total_seconds()
