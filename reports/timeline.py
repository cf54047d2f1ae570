"""Local time, in sentences and on axes.

An axis counts elapsed seconds, so it neither folds back nor skips when the clocks change.
``clock.js`` labels it in local time from `Timeline.clock`.
"""

from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from reports.tables import Floats
from reports.words import ABSENT


class Timeline:
    """The times of a table with a row a horizon, ``time`` and ``end``, and at least one row."""

    def __init__(self, horizons: pd.DataFrame) -> None:
        self._edges = pd.DatetimeIndex(pd.concat([horizons["time"], horizons["end"].tail(1)]))
        self.start, self.end = self._edges[0], self._edges[-1]
        self.edges = self.seconds(self._edges)
        self.hours = np.diff(self.edges) / 3600

    def seconds(self, times: "pd.DatetimeIndex | pd.Series[pd.Timestamp]") -> Floats:
        return (pd.DatetimeIndex(times) - self.start).total_seconds().to_numpy(np.float64)

    def when(self, time: pd.Timestamp, *, seconds: bool = False) -> str:
        """A local time, with the date if the run has several and the zone if that changes."""
        if pd.isna(time):
            return ABSENT
        text = f"{time:%H:%M:%S}" if seconds or time.second else f"{time:%H:%M}"
        if len(self._changes) > 1:
            text += f" {time:%Z}"
        if not self.start.date() == self._last_day == time.date():
            text += f" on {time.day} {time:%b}"
        return text

    def horizon(self, row: int) -> str:
        return self.when(self._edges[row])

    def between(self, first: int, stop: int) -> str:
        """The times from the start of one row to the start of another, or to the run's end."""
        return f"{self.horizon(first)} to {self.horizon(stop)}"

    @property
    def span(self) -> str:
        return f"{dated(self.start)} to {dated(self.end)} ({self.start.tzinfo})"

    @cached_property
    def clock(self) -> dict[str, Any]:
        """The start in Unix seconds, and each UTC offset with the axis value where it begins."""
        zones = [
            {"since": self.edges[row], "offset": self._offsets[row], "name": time.tzname()}
            for row, time in zip(self._changes, self._edges[self._changes], strict=True)
        ]
        return {"start": self.start.timestamp(), "length": self.edges[-1], "zones": zones}

    @cached_property
    def _last_day(self) -> date:
        return (self.end - pd.Timedelta(milliseconds=1)).date()

    @cached_property
    def _offsets(self) -> Floats:
        ahead = self._edges.tz_localize(None) - self._edges.tz_convert(None)
        return ahead.total_seconds().to_numpy(np.float64)

    @cached_property
    def _changes(self) -> list[int]:
        return [0, *(np.flatnonzero(np.diff(self._offsets)) + 1).tolist()]


def dated(time: pd.Timestamp) -> str:
    return ABSENT if pd.isna(time) else f"{time.day} {time:%b %Y %H:%M}"
