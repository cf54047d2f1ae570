"""The statistics that the kernel keeps at every step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhc.arrays import Floats
from rhc.compiling import inlined

TRACE_STEPS = 256


class Statistics(NamedTuple):
    """Running statistics, by edge and then by derived line. Sums count in usual steps."""

    bound: Floats
    limit: Floats
    is_line: Floats
    total: Floats
    squares: Floats
    sines: Floats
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


@inlined
def count(step: int, weight: float, fresh: bool, delta: Floats, statistics: Statistics) -> None:
    """Take in the angles of a step, or of a short step that is ``weight`` of one."""
    marks, worst, row = statistics.marks, statistics.worst[0], np.uint64(step & (TRACE_STEPS - 1))
    beyond = records = 0
    for line in range(len(delta)):
        statistics.total[line] += weight * delta[line]
        statistics.squares[line] += weight * delta[line] * delta[line]
    if fresh:
        for line in range(len(delta)):
            statistics.recent[row, line] = delta[line]
    else:  # of its short steps, a step keeps the largest
        for line in range(len(delta)):
            if abs(delta[line]) > abs(statistics.recent[row, line]):
                statistics.recent[row, line] = delta[line]
    for line in range(len(delta)):
        size = abs(delta[line])
        statistics.peak[line] = size if size > statistics.peak[line] else statistics.peak[line]
        statistics.over_bound[line] += weight if size > statistics.bound[line] else 0.0
        statistics.over_limit[line] += weight if size > statistics.limit[line] else 0.0
        beyond += size > statistics.bound[line]
        records += size * statistics.is_line[line] > worst
    statistics.any_over_bound[0] += weight if beyond else 0.0
    if records:
        for line in range(len(delta)):
            if statistics.is_line[line] and abs(delta[line]) > statistics.worst[0]:
                statistics.worst[0] = abs(delta[line])
                marks[WORST_STEP], marks[WORST_LINE] = step, line


@inlined
def keep_trace(step: int, final: bool, statistics: Statistics) -> None:
    """Copy the worst line's recent angles once they reach as far after its worst as before it."""
    to_wait = statistics.marks[WORST_STEP] + TRACE_STEPS // 2 - 1 - step
    if statistics.worst[0] >= 0 and (to_wait == 0 or (to_wait > 0 and final)):
        for place in range(TRACE_STEPS):
            statistics.trace[place] = statistics.recent[place, statistics.marks[WORST_LINE]]
