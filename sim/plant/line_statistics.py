"""From the kernel's running sums to what happened on the user's lines in one horizon."""

from dataclasses import dataclass

import numpy as np

from rhc.arrays import Floats
from rhc.grid.model import Lines
from rhc.lanes.layout import padded
from rhc.powerflow.sine_law import RIGHT_ANGLE
from sim.plant.frequency import Frequency
from sim.plant.statistics import (
    MARKS,
    SLIP_EDGE,
    SLIP_STEP,
    SLIPS,
    TRACE_STEPS,
    WORST_LINE,
    WORST_STEP,
    Statistics,
)
from sim.plant.system import System

# In radians. A line that carries nothing has no σ, and its angle is still not exactly its bound.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class LargestAngle:
    """The largest angle of a horizon, with that line's angle at the steps around it."""

    line: int
    time: float
    angle: float
    trace_start: float
    trace: Floats


@dataclass(frozen=True)
class Slip:
    """The first loss of synchronism in a horizon, and how many times a line passed 180°."""

    line: int
    time: float
    count: int


@dataclass(frozen=True, eq=False, kw_only=True)
class AcRealised:
    """What the AC network adds. Arrays in a dictionary go by the names of their columns."""

    losses: float
    """The mean MW."""
    mvar: Floats
    """Each generator's mean Mvar."""
    over_limit: Floats
    """The share of the time that each line was beyond its MVA."""
    by_line: dict[str, Floats]
    by_bus: dict[str, Floats]


@dataclass(frozen=True, eq=False, kw_only=True)
class Realised:
    """Statistics over every step, by line. One counts as zero while out or de-energised."""

    mean: Floats
    sigma: Floats
    peak: Floats
    flow: Floats
    over_bound: Floats
    over_limit: Floats
    any_over_bound: float
    """The share of the time that some line was beyond its bound."""
    frequency: Frequency
    worst: LargestAngle | None
    slip: Slip | None
    ac: AcRealised | None = None

    @property
    def by_line(self) -> dict[str, Floats]:
        """The arrays, by the names of their columns."""
        names = "mean", "sigma", "peak", "flow", "over_bound", "over_limit"
        return {name: getattr(self, name) for name in names} | (self.ac.by_line if self.ac else {})

    @property
    def figures(self) -> dict[str, float]:
        """The figures for the whole grid, by the names of their columns."""
        worst, slip = self.worst, self.slip
        return ({"losses": self.ac.losses} if self.ac else {}) | {
            "margin_realised": RIGHT_ANGLE - self.peak.max(initial=0.0) if worst else np.nan,
            "any_over_bound": self.any_over_bound,
            "worst_line": worst.line if worst else np.nan,
            "worst_time": worst.time if worst else np.nan,
            "trace_start": worst.trace_start if worst else np.nan,
            "slips": slip.count if slip else 0,
            "slip_line": slip.line if slip else np.nan,
            "slip_time": slip.time if slip else np.nan,
        }


class LineStatistics:
    """Gathers a horizon, which has a new stretch whenever the topology or a limit changes."""

    def __init__(self, lines: Lines, step: float, bound: Floats) -> None:
        self._lines, self._step, self._bound = lines, step, bound
        self._sums = np.zeros((5, len(lines)))
        self._peak = np.zeros(len(lines))
        self._any_over_bound = 0.0
        self._window = np.zeros(len(lines))
        self._worst: LargestAngle | None = None
        self._slip: Slip | None = None

    def new_statistics(self, system: System, limit: Floats) -> Statistics:
        table = padded(np.zeros((10, system.places)))
        bound, limits, nearer, is_line, total, squares, carried, peak, over_bound, over_limit = (
            table
        )
        bound[:] = limits[:] = np.inf
        bound[system.place] = self._bound[system.lines] + _ROUNDING
        limits[system.place], is_line[system.place] = limit[system.lines], 1.0
        return Statistics(
            bound=bound,
            limit=limits,
            nearer=np.fmin(bound, limits, out=nearer),
            is_line=is_line,
            total=total,
            squares=squares,
            carried=carried,
            peak=peak,
            over_bound=over_bound,
            over_limit=over_limit,
            recent=np.empty((TRACE_STEPS, len(total)), np.float32),
            trace=np.empty(TRACE_STEPS, np.float32),
            worst=np.array([-1.0]),
            any_over_bound=np.zeros(1),
            marks=np.zeros(len(MARKS), np.int64),
        )

    def add(self, system: System, statistics: Statistics, steps: range, injected: Floats) -> None:
        """Take in a stretch. ``injected`` is the power by bus, summed over its steps."""
        flow = system.carried(statistics, len(steps), injected)
        sums = np.array(
            [statistics.total, statistics.squares, statistics.over_bound, statistics.over_limit]
        )
        self._sums[:, system.lines] += np.vstack((sums[:, system.place], flow))
        self._peak[system.lines] = np.maximum(
            self._peak[system.lines], statistics.peak[system.place]
        )
        self._any_over_bound += float(statistics.any_over_bound[0])
        self._window[system.lines] += flow
        if statistics.worst[0] > (-1.0 if self._worst is None else self._worst.angle):
            self._worst = self._moment(system, statistics, steps)
        if count := int(statistics.marks[SLIPS]):
            first = self._slip or self._first_slip(system, statistics)
            self._slip = Slip(first.line, first.time, first.count + count)

    def window_flow(self, steps: int) -> Floats:
        """Each line's mean flow in MW over the steps since this was last asked."""
        flow, self._window = self._window / steps, np.zeros(len(self._lines))
        return flow

    def result(self, steps: int, frequency: Frequency) -> Realised:
        mean, square, over_bound, over_limit, flow = self._sums / steps
        peak = self._peak.copy()
        if self._slip is not None:
            # The angle is wrapped before it is counted, but it did pass 180°.
            peak[self._slip.line] = max(peak[self._slip.line], np.pi)
        return Realised(
            mean=mean,
            sigma=np.sqrt(np.maximum(square - mean**2, 0.0)),
            peak=peak,
            flow=flow,
            over_bound=np.where(np.isnan(self._bound), np.nan, over_bound),
            over_limit=over_limit,
            any_over_bound=np.nan if np.isnan(self._bound).any() else self._any_over_bound / steps,
            frequency=frequency,
            worst=self._worst,
            slip=self._slip,
        )

    def _moment(self, system: System, statistics: Statistics, steps: range) -> LargestAngle:
        step, half = int(statistics.marks[WORST_STEP]), TRACE_STEPS // 2
        around = np.arange(max(step - half, steps.start), min(step + half, steps.stop))
        return LargestAngle(
            line=int(system.lines[system.place == statistics.marks[WORST_LINE]][0]),
            time=step * self._step,
            angle=float(statistics.worst[0]),
            trace_start=float(around[0] * self._step),
            trace=statistics.trace[around % TRACE_STEPS].astype(np.float64),
        )

    def _first_slip(self, system: System, statistics: Statistics) -> Slip:
        time = int(statistics.marks[SLIP_STEP]) * self._step
        return Slip(system.line_at(int(statistics.marks[SLIP_EDGE])), time, 0)
