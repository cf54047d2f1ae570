"""Which of a block's columns tell the time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice

from profiles.errors import ProfileError
from profiles.names import words
from profiles.reading.block import Block
from profiles.reading.dates import month_number
from profiles.reading.numbers import whole_number
from profiles.reading.sheet import spread
from profiles.reading.stamps import Stamp, parse_numeric_stamp, parse_stamp
from profiles.reading.vocabulary import is_bookkeeping, marks, role
from rhc.text import quoted_listing


@dataclass(frozen=True)
class TimeColumns:
    """Either ``moment`` alone, or a date with a time of day. Each is a column's index."""

    every: frozenset[int]
    """All that hold a time or a part of one, used or not."""
    moment: int | None = None
    date: tuple[int, ...] = ()
    """One column; or year, month and day; or none, for a date in the title."""
    clock: int | None = None
    hour: int | None = None
    minute: int | None = None
    period: int | None = None
    until: int | None = None
    """The ends of the intervals that ``moment`` or ``clock`` begins."""
    zone: int | None = None

    @property
    def used(self) -> list[int]:
        parts = (self.moment, *self.date, self.clock, self.hour, self.minute, self.period)
        return [column for column in parts if column is not None]


def parse_time_cell(cell: str) -> Stamp | None:
    return parse_stamp(cell) or parse_numeric_stamp(cell)


def find_time_columns(block: Block) -> TimeColumns:
    kinds = [_kind(block.meaning(column), cells) for column, cells in enumerate(block.columns)]
    every = frozenset(column for column, kind in enumerate(kinds) if kind)

    def of_kind(kind: str) -> list[int]:
        return [column for column in sorted(every) if kinds[column] == kind]

    def first(kind: str) -> int | None:
        return next(iter(of_kind(kind)), None)

    def telling(columns: list[int]) -> list[int]:
        return [column for column in columns if not is_bookkeeping(block.names[column])]

    zone, clocks = first("zone"), telling(of_kind("clock"))
    hours = of_kind("hour") or of_kind("count")
    moments = [column for column in telling(of_kind("moment")) if _varies(block.columns[column])]
    if not moments and not (clocks or hours or of_kind("period") or of_kind("date")):
        moments = of_kind("moment")
    if moments:
        moment, until = _start_and_end(block, moments)
        return TimeColumns(every, moment=moment, until=until, zone=zone)

    parts = [of_kind(part)[:1] for part in ("year", "month", "day")]
    dates = _best_date(block, telling(of_kind("date")))
    if not dates and all(parts):
        dates = [part[0] for part in parts]
    if not dates and any(parts):
        raise ProfileError(
            f"the columns {quoted_listing(block.names[i] for i in sorted(every))} do not make "
            "a whole date. It needs a year, a month and a day."
        )
    if clocks:
        clock, until = _start_and_end(block, clocks)
        return TimeColumns(every, date=tuple(dates), clock=clock, until=until, zone=zone)
    hour, period = next(iter(hours), None), first("period")
    if not dates and hour is None and period is None:
        raise ProfileError(
            f"none of the columns {quoted_listing(block.names)} holds times throughout."
        )
    minute = None if hour is None else first("minute")
    return TimeColumns(every, date=tuple(dates), hour=hour, minute=minute, period=period, zone=zone)


def _kind(name: str, cells: Sequence[str]) -> str | None:
    head, part = list(islice(filter(None, cells), 20)), role(name)
    if not head or part == "zone":
        return part if head else None
    parse = parse_time_cell if part in ("time", "day") else parse_stamp
    if 2 * sum(parse(cell) is not None for cell in head) >= len(head):
        return _kind_of_stamps(cells, parse)
    if part == "time":
        return "count" if head[0][0].isdigit() else None
    counted = sum(
        whole_number(cell) is not None or (part == "month" and month_number(cell) is not None)
        for cell in head
    )
    return part if 2 * counted >= len(head) else None


def _kind_of_stamps(cells: Sequence[str], parse: Callable[[str], Stamp | None]) -> str:
    stamps = [stamp for cell in spread(list(dict.fromkeys(cells))) if (stamp := parse(cell))]
    if 2 * sum(stamp.day is None for stamp in stamps) > len(stamps):
        return "clock"
    return "moment" if any(stamp.seconds or stamp.until for stamp in stamps) else "date"


def _varies(cells: Sequence[str]) -> bool:
    first = cells[0]
    return any(cell != first for cell in cells)


def _best_date(block: Block, columns: list[int]) -> list[int]:
    """Of several columns of dates, if there are any, the one on which the intervals begin."""

    def merit(column: int) -> tuple[bool, bool, int]:
        name = block.names[column]
        return marks(name) != "end", "report" not in words(name), len(set(block.columns[column]))

    return [max(columns, key=merit)] if columns else []


def _start_and_end(block: Block, columns: list[int]) -> tuple[int, int | None]:
    """The surest of several columns, and its partner if they bound an interval."""

    def certain(column: int) -> bool:
        stamp = parse_time_cell(block.columns[column][0])
        named = {"utc", "gmt"}.intersection(words(block.names[column]))
        return bool(named or (stamp and stamp.zone))

    def merit(column: int) -> tuple[bool, bool, bool, int]:
        edge = marks(block.names[column])
        return certain(column), edge == "start", edge != "end", len(set(block.columns[column]))

    start = max(columns, key=merit)
    ends = [
        column
        for column in columns
        if marks(block.names[column]) == "end" and certain(column) == certain(start)
    ]
    return start, ends[0] if ends and start not in ends else None
