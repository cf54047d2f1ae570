"""Reading one series, or a column for each of many, from a file."""

import datetime
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from profiles.diagnostics import COLUMN, Diagnostic
from profiles.errors import ProfileError
from profiles.names import fold, named
from profiles.profile import Profile
from profiles.reading import selection
from profiles.reading.combining import summed
from profiles.reading.options import Options, Where, listed
from profiles.reading.timed_table import Source, TimedTable
from profiles.reading.values import numeric_columns
from profiles.spacing import duration, usual_step
from profiles.zones import local_time
from rhc.text import quote, quoted_listing


def read_profile(
    source: Source,
    *,
    column: str | Sequence[str] | None = None,
    usual_timezone: datetime.tzinfo | None = None,
    where: Where | None = None,
    timezone: str | None = None,
    stamp: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    date: str | datetime.date | None = None,
    encoding: str | None = None,
) -> Profile:
    """Read one series from a file, or from a pandas object with a time index.

    Each option overrides a guess, and the profile's ``notes`` say which guesses were made.

    Args:
        column: The series' name, or several to sum. By default, the only plausible one.
        usual_timezone: Takes the place of UTC for a file that states no zone.
        where: Keep the rows that have these values in these columns. A list is summed.
        timezone: The zone of times that state no offset, and of local time.
        stamp: What a time marks: an interval's ``"start"`` or ``"end"``, or an ``"instant"``.
        unit: A power such as ``"kW"``, or an energy in each interval such as ``"MWh"``.
        date_order: ``"dmy"`` or ``"mdy"``.
        decimal: ``"."`` or ``","``.
        sheet: A workbook's sheet, by name or by its number from 1; or files in an archive.
        date: The day of the first rows, for a file that has no date or a wrong one.
        encoding: That of a text file, such as ``"cp1250"``, unless it is UTF or Windows-1252.

    Raises:
        AmbiguousColumnError: No column is named, and several are plausible.
        ProfileError: The file cannot be read without guessing blindly.
    """
    options = Options.checked(
        where, timezone, stamp, unit, date_order, decimal, sheet, date, encoding
    )
    options = replace(options, usual_timezone=usual_timezone)
    wanted = () if column is None else listed(COLUMN, column)
    with TimedTable.open(source, options, next(iter(wanted), None)) as table:
        chosen = [selection.find_column(table.block, name, COLUMN) for name in wanted]
        notes: list[str] = []
        for name, index in zip(wanted, chosen, strict=True):
            if index in table.times.used:
                raise ProfileError(COLUMN, f": {quote(name)} holds the times, not values.")
            if chosen.count(index) > 1:
                raise ProfileError(COLUMN, f" lists {quote(table.block.names[index])} twice.")
        if not chosen:
            chosen = [table.plausible_column()]
            name = quote(table.block.names[chosen[0]])
            notes.append(Diagnostic(f"{name} is taken to be the load (", COLUMN, ")."))
        profile = table.read(chosen, may_pivot=False)
        if chosen[1:]:
            profile = summed(profile, {" + ".join(profile.names): range(len(chosen))})
        return _described(profile, notes)


def read_columns(
    source: Source,
    *,
    ids: Iterable[str] = (),
    column: str | None = None,
    on_off: bool = False,
    usual_timezone: datetime.tzinfo | None = None,
    where: Where | None = None,
    timezone: str | None = None,
    stamp: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    date: str | datetime.date | None = None,
    encoding: str | None = None,
) -> Profile:
    """Read every column of numbers, such as one for each generator. See `read_profile`.

    A long table, with a row for each series at every time, gives a column for each series.
    ``column`` chooses the values of such a table, and is ignored if the header lacks it. In a
    table that is ``on_off``, no value may be missing.
    A name among ``ids`` is only a name, even if it reads like a unit (W) or a part of a time (SP).
    """
    options = Options.checked(
        where, timezone, stamp, unit, date_order, decimal, sheet, date, encoding
    )
    options = replace(options, usual_timezone=usual_timezone)
    with TimedTable.open(source, options, None, ids) as opened:
        table = replace(opened, on_off=on_off)
        columns, notes = numeric_columns(table.block, table.taken, table.publisher, on_off=on_off)
        if column and (chosen := named(column, [table.block.names[i] for i in columns])):
            columns = [columns[chosen[0]]]
        names = [table.block.names[index] for index in columns]
        counts = Counter(map(fold, names))
        if twins := [name for name in names if counts[fold(name)] > 1]:
            raise ProfileError(f"more than one column is called {quote(twins[0])}. Keep one.")
        if unused := sorted(table.times.every - {*table.times.used, table.times.until}):
            spare = quoted_listing(table.block.names[index] for index in unused)
            notes.append(f"Columns taken to describe the time, not a series: {spare}.")
        return _described(table.read(columns, may_pivot=True), notes)


def column_names(source: Source, *, ids: Iterable[str] = (), **options: Any) -> list[str]:
    """The names of a wide table's columns of numbers, whether or not their cells can be read."""
    with TimedTable.open(source, Options.checked(**options), None, ids) as table:
        columns = numeric_columns(table.block, table.taken, table.publisher, on_off=False)[0]
        return [table.block.names[column] for column in columns]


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
    if profile.first > start[0]:
        summary += f" Some are blank until {local_time(profile.first, zone)}."
    return replace(profile, notes=(summary, *notes, *profile.notes))
