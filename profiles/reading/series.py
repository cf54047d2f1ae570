"""Reading one series, or a column for each of many, from a file."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeAlias, TypeGuard

import numpy as np

from profiles.diagnostics import COLUMN, WHERE, Diagnostic
from profiles.errors import AmbiguousColumnError, ProfileError
from profiles.names import fold
from profiles.profile import Profile
from profiles.reading import repeats, selection
from profiles.reading.block import Block
from profiles.reading.files import read_sheets
from profiles.reading.layouts import unpivot_if_daily
from profiles.reading.options import Options
from profiles.reading.publishers import Publisher, identify
from profiles.reading.sheet import check_size, naming
from profiles.reading.time_columns import TimeColumns, find_time_columns
from profiles.reading.timeline import read_timeline
from profiles.reading.values import numeric_columns, read_values, to_megawatts
from profiles.spacing import duration, reaches, usual_step
from profiles.zones import local_time
from rhc.text import quote, quoted_listing

if TYPE_CHECKING:
    from profiles.reading.frames import Frame

Source: TypeAlias = "str | PathLike[str] | Frame"


def read_profile(
    source: Source,
    *,
    column: str | None = None,
    where: Mapping[str, str | float] | None = None,
    timezone: str | None = None,
    stamp: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> Profile:
    """Read one series from a file, or from a pandas object with a time index.

    Each option overrides a guess, and the profile's ``notes`` say which guesses were made.

    Args:
        column: The series' name. By default, the only plausible one.
        where: Keep the rows that have these values in these columns.
        timezone: The zone of times that state no offset, and of local time.
        stamp: What a time marks: an interval's ``"start"`` or ``"end"``, or an ``"instant"``.
        unit: A power such as ``"kW"``, or an energy in each interval such as ``"MWh"``.
        date_order: ``"dmy"`` or ``"mdy"``.
        decimal: ``"."`` or ``","``.
        sheet: A workbook's sheet, by name or by its number from 1.

    Raises:
        AmbiguousColumnError: No column is named, and several are plausible.
        ProfileError: The file cannot be read without guessing blindly.
    """
    options = Options.checked(where, timezone, stamp, unit, date_order, decimal, sheet)
    with _Table.open(source, options, column) as table:
        if column is None:
            chosen = table.plausible_column()
            name = quote(table.block.names[chosen])
            notes: list[str] = [Diagnostic(f"{name} is taken to be the load (", COLUMN, ").")]
        else:
            chosen, notes = selection.find_column(table.block, column, COLUMN), []
            if chosen in table.times.used:
                raise ProfileError(COLUMN, f": {quote(column)} holds the times, not values.")
        return _described(table.read([chosen], may_pivot=False), notes)


def read_columns(
    source: Source,
    *,
    ids: Iterable[str] = (),
    where: Mapping[str, str | float] | None = None,
    timezone: str | None = None,
    stamp: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> Profile:
    """Read every column of numbers, such as one for each generator. See `read_profile`.

    A long table, with a row for each series at every time, gives a column for each series.
    A name among ``ids`` is only a name, even if it reads like a unit (W) or a part of a time (SP).
    """
    options = Options.checked(where, timezone, stamp, unit, date_order, decimal, sheet)
    with _Table.open(source, options, None, ids) as table:
        columns, notes = numeric_columns(table.block, table.taken, table.publisher)
        names = [table.block.names[column] for column in columns]
        counts = Counter(map(fold, names))
        if twins := [name for name in names if counts[fold(name)] > 1]:
            raise ProfileError(f"more than one column is called {quote(twins[0])}. Keep one.")
        if unused := sorted(table.times.every - {*table.times.used, table.times.until}):
            spare = quoted_listing(table.block.names[column] for column in unused)
            notes.append(f"Columns taken to describe the time, not a series: {spare}.")
        return _described(table.read(columns, may_pivot=True), notes)


@dataclass(frozen=True)
class _Table:
    """A file's table, filtered, with its time columns found."""

    path: Path
    options: Options
    block: Block
    publisher: Publisher
    times: TimeColumns
    taken: frozenset[int]
    """The columns that cannot be values."""

    @classmethod
    @contextmanager
    def open(
        cls, source: Source, options: Options, column: str | None, ids: Iterable[str] = ()
    ) -> Iterator[Self]:
        path = _name_of(source)
        with naming(path):
            if _is_frame(source):
                from profiles.reading.frames import frame_block, index_zone

                block = unpivot_if_daily(frame_block(source))
                options = replace(options, timezone=options.timezone or index_zone(source))
            else:
                block = selection.choose_block(read_sheets(path), options.sheet, column)
            block = replace(block, ids=frozenset(map(fold, ids)))
            try:
                block, filtered = selection.filter_rows(block, options.where)
                times, publisher = find_time_columns(block), identify(block.names, block.titles)
                yield cls(path, options, block, publisher, times, times.every | filtered)
            except ProfileError as error:
                if block.sheet.transposed and "row" in str(error):
                    swap = "Times run across this file, so read 'column' for 'row'."
                    raise type(error)(error.diagnostic, " ", swap) from None
                raise

    def plausible_column(self) -> int:
        return selection.plausible_column(self.block, self.taken, self.publisher)

    def read(self, columns: list[int], *, may_pivot: bool) -> Profile:
        block, options = self.block, self.options
        values, value_notes = read_values(block, columns, self.publisher, options.decimal)
        timeline = read_timeline(block, self.times, values, self.publisher, options)
        rows, clash = repeats.distinct_rows(timeline.times, values)
        copies = np.count_nonzero(~np.isnan(timeline.times)) - len(rows)
        if clash or (copies and may_pivot):
            keys = repeats.find_keys(block, timeline.times, self.taken)
            if may_pivot and len(keys) == 1:
                return self._pivoted(keys[0])
            if keys:
                raise repeats.several_series(block, keys)
            if clash:
                raise repeats.disagreement(block, timeline, clash)

        names = tuple(block.names[column] or f"column {column + 1}" for column in columns)
        if (empty := np.isnan(values[rows]).all(axis=0)).any():
            raise ProfileError(f"column {quote(names[empty.argmax()])} has no values.")
        start, end = timeline.intervals(rows, block)
        seconds = reaches(start) if timeline.stamp == "instant" else end - start
        megawatts, unit_notes = to_megawatts(block, columns, values[rows], seconds, options.unit)
        notes = [*block.notes, *timeline.notes, *value_notes, *unit_notes]
        if self.publisher.name:
            notes.insert(0, f"The header is like those of {self.publisher.name}.")
        if copies:
            notes.append(f"Ignored {copies} of the rows, as they only repeat others.")
        return Profile(self.path, names, start, end, megawatts, timeline.zone, tuple(notes))

    def _pivoted(self, key: int) -> Profile:
        """A column for each value of a long table's key."""
        try:
            column = replace(self, taken=self.taken | {key}).plausible_column()
        except AmbiguousColumnError:
            raise repeats.several_series(self.block, [key]) from None
        groups: dict[str, list[int]] = {}
        for row, cell in enumerate(self.block.columns[key]):
            groups.setdefault(fold(cell), []).append(row)
        parts = {
            str(self.block.columns[key][rows[0]]): replace(self, block=self.block.take(rows)).read(
                [column], may_pivot=False
            )
            for rows in groups.values()
        }
        note = (
            f"Each {quote(self.block.names[key])} is a series of {quote(self.block.names[column])}."
        )
        return _side_by_side(parts, note)


def _is_frame(source: object) -> TypeGuard["Frame"]:
    """pandas is slow to import, and whoever holds its objects has done so."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.Series | pandas.DataFrame)


def _name_of(source: Source) -> Path:
    if _is_frame(source):
        return Path(f"the {type(source).__name__}")
    if not isinstance(source, str | PathLike):
        raise ProfileError(
            "a series is the path of a file, or a pandas Series or DataFrame with a time index, "
            f"not {type(source).__name__}."
        )
    return Path(source)


def _side_by_side(parts: dict[str, Profile], note: str) -> Profile:
    every = [np.column_stack((part.start, part.end)) for part in parts.values()]
    start, end = np.unique(np.concatenate(every), axis=0).T
    if (end[:-1] > start[1:]).any():
        raise ProfileError("its series have different intervals. Choose some with ", WHERE, ".")
    check_size(len(start), len(start) * len(parts))
    values = np.full((len(start), len(parts)), np.nan)
    for column, part in zip(values.T, parts.values(), strict=True):
        column[start.searchsorted(part.start)] = part.values[:, 0]
    notes = dict.fromkeys([note, *(each for part in parts.values() for each in part.notes)])
    first = next(iter(parts.values()))
    return replace(first, names=tuple(parts), start=start, end=end, values=values, notes=(*notes,))


def _described(profile: Profile, notes: list[str]) -> Profile:
    """Lead the notes with what was read."""
    start, zone = profile.start, profile.timezone
    step = usual_step(start) if len(start) > 1 else float(profile.end[0] - start[0])
    spacing = "every" if (np.diff(start) == step).all() else "mostly every"
    missing = np.isnan(profile.values).sum()
    lacking = f", with {missing} of the values missing" if missing else ""
    summary = (
        f"Read {quoted_listing(profile.names, 4)} from {profile.source.name}: {len(start)} rows, "
        f"{spacing} {duration(step)}, from {local_time(start[0], zone)} to "
        f"{local_time(profile.end[-1], zone)}{lacking}."
    )
    lengths = profile.end - start
    if lengths.min() < lengths.max():
        summary += f" Intervals last from {duration(lengths.min())} to {duration(lengths.max())}."
    return replace(profile, notes=(summary, *notes, *profile.notes))
