"""The statistics that the kernel keeps at every step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhc.arrays import Floats
from rhc.compiling import strictly
from rhc.lanes.arithmetic import any_lane, maximum, multiply_add, splat, where
from rhc.lanes.indexing import each

TRACE_STEPS = 256


class Statistics(NamedTuple):
    """Running statistics, by edge and then by derived line. Sums count in usual steps."""

    bound: Floats
    limit: Floats
    nearer: Floats
    """The lesser of those two, which is all that a usual step needs to read."""
    is_line: Floats
    total: Floats
    squares: Floats
    carried: Floats
    """What `System.carried` makes the MW of: sin δ, or on the AC network P in per unit."""
    peak: Floats
    over_bound: Floats
    over_limit: Floats
    recent: NDArray[np.float32]
    trace: NDArray[np.float32]
    """The worst line's angle in the steps about its worst, indexed like ``recent``."""
    worst: Floats
    """One number: the largest angle so far."""
    any_over_bound: Floats
    """One number: the steps in which some line was beyond its bound."""
    marks: NDArray[np.int64]


WORST_STEP, WORST_LINE, SLIPS, SLIP_STEP, SLIP_EDGE = MARKS = range(5)


@strictly.inlined
def count(step: int, weight: float, fresh: bool, delta: Floats, statistics: Statistics) -> None:
    """Take in the angles of a step, or of a short step that is ``weight`` of one."""
    row = step & (TRACE_STEPS - 1)
    largest = beyond = splat(0.0)
    for line in each(delta):
        angle = delta[line]
        size, weighted = abs(angle), weight * angle
        statistics.total[line] += weighted
        statistics.squares[line] = multiply_add(weighted, angle, statistics.squares[line])
        statistics.peak[line] = maximum(size, statistics.peak[line])
        largest = maximum(size * statistics.is_line[line], largest)
        if not fresh:  # of its short steps, a step keeps the largest
            kept = statistics.recent[row, line]
            angle = where(size > abs(kept), angle, kept)
        statistics.recent[row, line] = angle
        if any_lane(size > statistics.nearer[line]):
            over = where(size > statistics.bound[line], weight, 0.0)
            statistics.over_bound[line] += over
            beyond += over
            statistics.over_limit[line] += where(size > statistics.limit[line], weight, 0.0)
    statistics.any_over_bound[0] += weight if any_lane(beyond > 0.0) else 0.0
    if any_lane(largest > statistics.worst[0]):
        _note_worst(step, delta, statistics)


@strictly.inlined
def _note_worst(step: int, delta: Floats, statistics: Statistics) -> None:
    for line in range(len(delta)):
        if statistics.is_line[line] and abs(delta[line]) > statistics.worst[0]:
            statistics.worst[0] = abs(delta[line])
            statistics.marks[WORST_STEP], statistics.marks[WORST_LINE] = step, line


@strictly.inlined
def mark_slip(step: int, place: int, statistics: Statistics) -> None:
    if statistics.marks[SLIPS] == 0:
        statistics.marks[SLIP_STEP], statistics.marks[SLIP_EDGE] = step, place
    statistics.marks[SLIPS] += 1


@strictly.inlined
def keep_trace(step: int, final: bool, statistics: Statistics) -> None:
    """Copy the worst line's recent angles once they reach as far after its worst as before it."""
    to_wait = statistics.marks[WORST_STEP] + TRACE_STEPS // 2 - 1 - step
    if statistics.worst[0] >= 0 and (to_wait == 0 or (to_wait > 0 and final)):
        for place in range(TRACE_STEPS):
            statistics.trace[place] = statistics.recent[place, statistics.marks[WORST_LINE]]
