"""Frequency and voltage in the minute after each switching, and the figures read from them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from reports.finding import FREQUENCY_CAUTION
from reports.tables import SYNCHRONISING
from sim.inputs.inputs import Inputs
from sim.plant.frequency import MAIN, ROCOF_SECONDS, TRACE_SECONDS, TRACE_SPACING
from sim.results.faults import fault_traces
from sim.results.synchronising import with_outcomes
from sim.store.database import Store
from sim.times import local_times

_SECONDS = np.linspace(0, TRACE_SECONDS, round(TRACE_SECONDS / TRACE_SPACING) + 1).round(6)
_STEPLESS = ("derate_line", "scale_noise")
_HERTZ, _VOLTAGE = 1, 2


class Traces:
    """``table`` has a row for each switching that the run has reached, in order of time."""

    def __init__(self, store: Store, relays: Iterable[Mapping[str, Any]]) -> None:
        inputs, self._nominal = store.inputs, store.inputs.grid.frequency
        reached = inputs.clock.edges[store.done]
        relays = list(with_outcomes(relays, inputs, reached))
        checked = {(r["time"], r["line"]) for r in relays if r["kind"] in SYNCHRONISING}
        found = [each for each in _events(inputs, checked) if each[0] < reached]
        found += [(r["time"], r["kind"], r["description"], r["bus"]) for r in relays]
        self._found = sorted(found, key=lambda each: each[0])
        courses, faults = dict(fault_traces(store)), inputs.timetable.faults
        at = {(fault.at, fault.description): courses.get(fault.at) for fault in faults}
        self.faults = {
            row: course
            for row, (time, _, description, _) in enumerate(self._found)
            if (course := at.get((time, description)))
        }
        """The course of each fault, by its row of ``table``."""
        stored = [columns for _, columns in store.ragged("frequency", range(store.done))]
        time, bus, hertz, voltage = (
            np.concatenate([np.empty(0), *(each[name] for each in stored)])
            for name in ("time", "bus", "hertz", "voltage_low")
        )
        samples = np.array([time, hertz, voltage])
        self._by_bus = {int(each): samples[:, bus == each] for each in np.unique(bus)}
        times = local_times(np.array([each[0] for each in self._found]), inputs.clock.zone)
        self.table = pd.DataFrame(
            [self._figures(self.frequency(row)) for row in range(len(found))],
            columns=["nadir", "nadir_seconds", "rocof", "recovery_seconds"],
        )
        descriptions = [each[2] for each in self._found]
        self.table.insert(0, "description", descriptions)
        self.table.insert(0, "kind", [each[1] for each in self._found])
        self.table.insert(0, "time", times)
        names = (
            f"{what} at {when.isoformat()}" for what, when in zip(descriptions, times, strict=True)
        )
        self.table.insert(0, "event", list(_distinct(names)))

    def frequency(self, row: int) -> "pd.Series[float]":
        """Hz by the seconds from a switching, for as long as its island stayed live."""
        return self._nominal + self._trace(row, _HERTZ)

    def voltage(self, row: int) -> "pd.Series[float]":
        """That island's lowest voltage in per unit, at the same seconds."""
        return self._trace(row, _VOLTAGE)

    def _trace(self, row: int, quantity: int) -> "pd.Series[float]":
        at, _, _, bus = self._found[row]
        samples = self._by_bus.get(bus, np.empty((3, 0)))
        time, values = samples[0], samples[quantity]
        near = slice(
            *np.searchsorted(time, [at - TRACE_SPACING, at + TRACE_SECONDS + TRACE_SPACING])
        )
        elapsed, values = time[near] - at, values[near]
        gaps = np.flatnonzero(np.diff(elapsed, prepend=0.0) > 1.5 * TRACE_SPACING)
        elapsed, values = (each[: min(gaps, default=None)] for each in (elapsed, values))
        seconds = _SECONDS[: np.searchsorted(_SECONDS, elapsed.max(initial=-1.0) + 1e-3)]
        return pd.Series(np.interp(seconds, elapsed, values) if len(seconds) else seconds, seconds)

    def _figures(self, trace: "pd.Series[float]") -> tuple[float, float, float, float]:
        lag = round(ROCOF_SECONDS / TRACE_SPACING)
        if len(trace) <= lag:
            return (math.nan,) * 4
        hertz = trace.to_numpy(np.float64)
        furthest = int(abs(hertz - hertz[0]).argmax())
        outside = np.flatnonzero(abs(hertz - self._nominal) > FREQUENCY_CAUTION)
        back = outside[-1] + 1 if len(outside) else 0
        rocof = abs(hertz[lag:] - hertz[:-lag]).max() / ROCOF_SECONDS
        recovery = _SECONDS[back] if back < len(hertz) else math.nan
        return hertz[furthest], _SECONDS[furthest], rocof, recovery


def _events(
    inputs: Inputs, checked: set[tuple[float, int]]
) -> Iterator[tuple[float, str, str, int]]:
    """Without the returns, by time and line, that the synchroniser ``checked`` and tells of."""
    for event in inputs.events:
        if event.action not in _STEPLESS:
            if not (event.planned and event.at == inputs.clock.start):
                yield event.at, "event", event.description, MAIN
            is_told = event.action == "trip_line" and (event.until, event.element) in checked
            if event.action != "fault" and not is_told:
                yield event.until, "event", event.ending, MAIN


def _distinct(names: Iterator[str]) -> Iterator[str]:
    seen: dict[str, int] = {}
    for name in names:
        seen[name] = seen.get(name, 0) + 1
        yield name if seen[name] == 1 else f"{name} #{seen[name]}"
