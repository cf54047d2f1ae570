"""When a run starts and ends, and how it is cut into horizons."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

import numpy as np

from profiles.profile import Profile
from profiles.zones import local_time, parse_timezone, timezone_name
from rhc.arrays import Floats
from sim.errors import ScenarioError
from sim.scenario.settings import TimeSettings

DEFAULT_START = "2024-01-01"
_YEARS = range(1900, 2200)
_SHORTEST_HORIZON_SECONDS = 15
_TIME_OF_DAY = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?")
_Times = TypeVar("_Times", float, Floats)


class Interval(NamedTuple):
    """A horizon's place on the clock."""

    position: int
    start: float
    end: float


@dataclass(frozen=True)
class Clock:
    """Times are whole seconds since the epoch, so that sums of them are exact."""

    start: float
    end: float
    horizon_seconds: float
    timezone: str

    @classmethod
    def of(cls, settings: TimeSettings, zone: tzinfo, profiles: Sequence[Profile]) -> Self:
        """By default, one local day from when ``profiles`` have all begun."""
        if settings.start is None and profiles:
            start = float(math.ceil(max(profile.first for profile in profiles)))
        else:
            start = parse_instant(settings.start or DEFAULT_START, zone, "time.start")
        if settings.hours is None:
            end = (datetime.fromtimestamp(start, zone) + timedelta(days=1)).timestamp()
        else:
            end = start + round(settings.hours * 3600)
        return cls(start, end, float(round(settings.horizon_minutes * 60)), timezone_name(zone))

    @cached_property
    def zone(self) -> tzinfo:
        return parse_timezone(self.timezone)

    @cached_property
    def edges(self) -> Floats:
        """Where horizons meet. The last may be short, and takes in a remainder of seconds."""
        starts = np.arange(self.start, self.end - _SHORTEST_HORIZON_SECONDS, self.horizon_seconds)
        return np.append(starts, self.end)

    @property
    def horizons(self) -> int:
        return len(self.edges) - 1

    def interval(self, position: int) -> Interval:
        return Interval(position, *self.edges[position : position + 2].tolist())

    def interval_at(self, start: float) -> Interval:
        """The horizon that starts at this time."""
        return self.interval(int(self.edges.searchsorted(start)))

    def hours(self, instant: _Times) -> _Times:
        """The hours since the run's start."""
        return (instant - self.start) / 3600

    def instant(self, text: str, key: str) -> float:
        """A date and time, or a local time on the first day."""
        first_day = datetime.fromtimestamp(self.start, self.zone).date()
        return parse_instant(text, self.zone, key, first_day)

    def local(self, instant: float) -> str:
        return local_time(instant, self.zone)

    def iso(self, instant: float) -> str:
        return datetime.fromtimestamp(instant, self.zone).isoformat()


def parse_instant(text: str, zone: tzinfo, key: str, day: date | None = None) -> float:
    moment = parse_moment(text.strip(), day)
    if moment is None or moment.year not in _YEARS:
        example = "2024-10-01T18:00:00" + (' or "18:00"' if day else "")
        raise ScenarioError(f'{key} is "{text}", which is not a usable time; write {example}')
    if moment.tzinfo is None:
        moment, later = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        if later.timestamp() < moment.timestamp():
            raise ScenarioError(f'{key} is "{text}", which the clocks skip in {zone}; move it')
        if later.timestamp() > moment.timestamp():
            raise ScenarioError(
                f'{key} is "{text}", which comes twice in {zone}; '
                f"write {moment.isoformat()} or {later.isoformat()}"
            )
    return float(round(moment.timestamp()))


def parse_moment(text: str, day: date | None) -> datetime | None:
    """A date and time, or a time on ``day``, as it is written. None if it is neither."""
    if day is not None and (match := _TIME_OF_DAY.fullmatch(text)):
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        elapsed = timedelta(hours=hours, minutes=minutes, seconds=seconds)
        return datetime.combine(day, time()) + elapsed if elapsed <= timedelta(days=1) else None
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return None
