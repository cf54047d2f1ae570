"""Ranges of a setting: LOW:HIGH for numbers and FIRST..LAST for times, with a step in a sweep."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Self, get_args

from sim.errors import ScenarioError
from sim.inputs.clock import parse_moment
from sim.scenario.keys import NamedKey, type_of
from sim.scenario.mistakes import unknown_key

_NUMBER = r" *([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?) *"
_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}
_TIME_KEYS = ("time.start", "load.date")
_NO_DAY = dt.datetime(2, 1, 1)


def swept(key: str, values: Sequence[object], most: int) -> list[object]:
    """The values of a sweep, each once, with each range among them written out."""
    is_number = _takes(type_of(key), float) or _takes(type_of(key), int)
    every, first = list[object](), dict[object, int]()
    for value in values:
        # TOML reads 10:30:10 as a time of day.
        text = value.isoformat() if isinstance(value, dt.time) else value
        if isinstance(text, str) and is_number and (":" in text or ".." in text):
            every += _numbers(key, text, most)
        elif isinstance(text, str) and _is_time(key) and ".." in text:
            every += _times(key, text, most)
        else:
            every.append(value)
    return [
        value for row, value in enumerate(every) if first.setdefault(_spelling(value), row) == row
    ]


@dataclass(frozen=True)
class SearchRange:
    """The range of a search. A time's place in it is the minutes from its ``first``."""

    key: str
    low: float
    high: float
    first: dt.datetime | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        """From ``--over KEY=LOW:HIGH`` or ``--over KEY=FIRST..LAST``."""
        key, _, ends = (part.strip() for part in text.partition("="))
        if _is_time(key):
            if (times := _ends(ends)) is None:
                raise ScenarioError(f'--over is "{text}"; write it like --over {key}=06:00..20:00')
            span = cls(key, 0.0, (times[1] - times[0]).total_seconds() / 60, times[0])
        elif (match := re.fullmatch(f"{_NUMBER}:{_NUMBER}", ends, re.ASCII)) is None:
            raise ScenarioError(f'--over is "{text}"; write it like --over load.scale=1:1.5')
        elif type_of(key) is None:
            raise ScenarioError(f"--over: {unknown_key(key)}")
        elif not _takes(type_of(key), float):
            raise ScenarioError(
                f"--over: {key} is not a quantity; compare its values with rhc study"
            )
        else:
            span = cls(key, float(match[1]), float(match[2]))
        if not span.high - span.low > 1e-9 * max(abs(span.low), abs(span.high)):
            raise ScenarioError(
                f"--over {text} has no range; give the lower end first, then a higher"
            )
        return span

    def setting(self, place: float) -> float | str:
        """The key's value at a place between ``low`` and ``high``."""
        if self.first is None:
            return place
        return _spelt(self.first + dt.timedelta(seconds=round(60 * place)))


def _spelling(value: object) -> object:
    """What two values share if they would make variants of one name, or of one number."""
    return value if type(value) in (int, float, str) else id(value)


def _numbers(key: str, text: str, most: int) -> list[object]:
    """In decimals, so that 0.1:0.3:0.1 ends on 0.3."""
    match = re.fullmatch(f"{_NUMBER}:{_NUMBER}:{_NUMBER}", text, re.ASCII)
    if match is None:
        raise ScenarioError(f"--vary {key}={text} is no range; write LOW:HIGH:STEP, as in 1:2:0.25")
    low, high, step = map(Decimal, match.groups())
    is_whole = all(part.lstrip("+-").isdecimal() for part in match.groups())
    steps = _steps(f"--vary {key}={text}", high - low, step, most)
    return [(int if is_whole else float)(low + each) for each in steps]


def _times(key: str, text: str, most: int) -> list[object]:
    """By the wall clock, so that steps of a day keep their time when the clocks change."""
    span, _, step = text.partition("/")
    ends, match = _ends(span), re.fullmatch(f"{_NUMBER}({'|'.join(_SECONDS)}) *", step, re.ASCII)
    if ends is None or match is None:
        raise ScenarioError(
            f"--vary {key}={text} is no range of times; write FIRST..LAST/STEP, as in "
            "00:00..20:00/2h, with a step in s, min, h or d"
        )
    seconds = Decimal((ends[1] - ends[0]).total_seconds())
    steps = _steps(f"--vary {key}={text}", seconds, Decimal(match[1]) * _SECONDS[match[2]], most)
    times = [_spelt(ends[0] + dt.timedelta(seconds=round(each))) for each in steps]
    are_days = all(time.endswith("T00:00:00") for time in times)
    return [time.removesuffix("T00:00:00") if are_days else time for time in times]


def _steps(place: str, length: Decimal, step: Decimal, most: int) -> list[Decimal]:
    if not step or length / step < 0:
        raise ScenarioError(
            f"{place} never reaches its end in such steps; give the lower end first"
        )
    if (count := int(length / step) + 1) > most:
        raise ScenarioError(f"{place} has over {most:,} values; take a longer step")
    return [index * step for index in range(count)]


def _ends(text: str) -> tuple[dt.datetime, dt.datetime] | None:
    """Both ends of FIRST..LAST, if both are times of day or both are dated alike."""
    first, last = (parse_moment(end.strip(), _NO_DAY.date()) for end in text.partition("..")[::2])
    if first is None or last is None or (first.tzinfo is None) != (last.tzinfo is None):
        return None
    return (first, last) if (first.year == _NO_DAY.year) == (last.year == _NO_DAY.year) else None


def _spelt(moment: dt.datetime) -> str:
    if moment.year != _NO_DAY.year:
        return moment.isoformat()
    hours = 24 * (moment - _NO_DAY).days + moment.hour
    return f"{hours:02}:{moment:%M:%S}" if moment.second else f"{hours:02}:{moment:%M}"


def _is_time(key: str) -> bool:
    named = NamedKey.of(key)
    return named.entry in ("at", "until") if named else key in _TIME_KEYS


def _takes(annotation: object, kind: type) -> bool:
    return annotation is kind or any(_takes(part, kind) for part in get_args(annotation))
