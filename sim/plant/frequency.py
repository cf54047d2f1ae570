"""Each island's frequency at its centre of inertia: its extremes, its RoCoF and its traces."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rhc.arrays import Floats
from sim.plant.relays import ISLAND_FIELDS
from sim.plant.system import System

ROCOF_SECONDS = 0.5
TRACE_SECONDS, TRACE_SPACING = 60.0, 0.1
MAIN = -1
"""In place of a bus: whichever island has most inertia."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Frequency:
    """A horizon's figures in Hz from nominal, over all live islands; NaN if there was none."""

    low: float = math.nan
    low_time: float = math.nan
    high: float = math.nan
    high_time: float = math.nan
    mean: float = math.nan
    """The mean in the island with most inertia."""
    rocof: float = math.nan
    """The largest change in size over half a second, in Hz/s."""
    traces: Floats
    """Rows of a time, the bus watched or ``MAIN``, and its island's Hz and lowest voltage."""

    def figures(self, nominal: float) -> dict[str, float]:
        """By the names of their columns, in Hz."""
        return {
            "frequency_low": nominal + self.low,
            "frequency_low_time": self.low_time,
            "frequency_high": nominal + self.high,
            "frequency_high_time": self.high_time,
            "frequency_mean": nominal + self.mean,
            "rocof": abs(self.rocof),
        }


class Islands:
    """What each island remembers. After a switching, it inherits that of its first bus."""

    def __init__(self, buses: int, step: float) -> None:
        self._step, self._lag = step, max(round(ROCOF_SECONDS / step), 1)
        self.label = np.full(buses, -1)
        """The island of each bus; −1 for one that is de-energised."""
        self.table = np.zeros((0, len(ISLAND_FIELDS)))
        self._history = np.zeros((self._lag, 0))
        self._watched: dict[int, float] = {}
        self.begin()

    @property
    def hertz(self) -> Floats:
        """By bus, its island's Hz from nominal after the last step; NaN if it was dead."""
        by_bus: Floats = np.append(self._history[-1], np.nan)[self.label]
        return by_bus

    def begin(self) -> None:
        """Start a horizon's figures."""
        self._figures: dict[str, float] = {}
        self._total, self._steps, self._traces = 0.0, 0, [np.empty((4, 0))]

    def regroup(self, system: System | None) -> None:
        label = np.full(len(self.label), -1) if system is None else system.island
        buses = [] if system is None else [network.buses for network in system.networks]
        parents = [next(iter(old[old >= 0]), -1) for old in (self.label[each] for each in buses)]
        # The row and the column that are added stand for an island that was de-energised.
        self.table = np.vstack((self.table, np.zeros(len(ISLAND_FIELDS))))[parents]
        self._history = np.column_stack((self._history, np.zeros(self._lag)))[:, parents]
        self.label = label

    def watch(self, bus: int, time: float) -> None:
        """Trace the frequency at a bus for a minute from ``time``."""
        self._watched[bus] = time + TRACE_SECONDS + TRACE_SPACING

    def add(self, first: int, samples: Floats, main: int, voltages: Floats | None) -> None:
        """Take in each island's frequency and any lowest voltage after each step from ``first``."""
        every, figures = np.vstack((self._history, samples)), self._figures
        self._history = every[-self._lag :].copy()
        change = (every[self._lag :] - every[: -self._lag]).ravel() / (self._lag * self._step)
        steepest = float(change[abs(change).argmax()])
        figures["rocof"] = max(figures.get("rocof", 0.0), steepest, key=abs)
        for name, sign, place in (("low", -1, samples.argmin()), ("high", 1, samples.argmax())):
            value = float(samples.flat[place])
            if name not in figures or sign * value > sign * figures[name]:
                time = (first + 1 + int(place) // samples.shape[1]) * self._step
                figures |= {name: value, f"{name}_time": time}
        self._total += float(samples[:, main].sum())
        self._steps += len(samples)
        if self._watched:
            lowest = np.nan * samples if voltages is None else voltages[: len(samples)]
            self._trace(first, every[self._lag - 1 :], lowest, main)

    def result(self) -> Frequency:
        mean = self._total / self._steps if self._steps else math.nan
        return Frequency(**self._figures, mean=mean, traces=np.hstack(self._traces))

    def state(self) -> dict[str, np.ndarray]:
        watched = np.array(list(self._watched.items()), np.float64).reshape(-1, 2)
        tables = {"table": self.table.copy(), "history": self._history, "watched": watched}
        return {"label": self.label, **tables}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.label, self.table = state["label"], state["table"].copy()
        self._history = state["history"]
        self._watched = {int(bus): until for bus, until in state["watched"].tolist()}

    def _trace(self, first: int, samples: Floats, lowest: Floats, main: int) -> None:
        """``samples`` begins with the frequency before step ``first``."""
        elapsed, start = self._step * np.arange(len(samples)), first * self._step
        for bus, until in list(self._watched.items()):
            ticks = (
                math.ceil(t / TRACE_SPACING - 1e-3) for t in (start, start + elapsed[-1], until)
            )
            opening, *closing = ticks
            times = TRACE_SPACING * np.arange(opening, min(closing))
            if (island := main if bus == MAIN else self.label[bus]) >= 0:
                hertz = np.interp(times - start, elapsed, samples[:, island])
                voltage = np.interp(times - start, elapsed[1:], lowest[:, island])
                self._traces.append(np.array([times, np.full(len(times), bus), hertz, voltage]))
            if until <= start + elapsed[-1]:
                del self._watched[bus]
