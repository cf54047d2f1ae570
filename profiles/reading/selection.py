"""Choosing the table, the rows and the columns that the user means."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from profiles.diagnostics import COLUMN, SHEET, WHERE, Diagnostic, Option
from profiles.errors import AmbiguousColumnError, ProfileError
from profiles.names import fold, matches, squash, suggestion
from profiles.reading import vocabulary
from profiles.reading.block import Block, Draft
from profiles.reading.layouts import transpose_if_across, unpivot_if_daily
from profiles.reading.numbers import is_missing, is_number, parse_number
from profiles.reading.publishers import Publisher, named_by
from profiles.reading.scanning import find_drafts
from profiles.reading.sheet import Sheet, spread
from profiles.reading.units import without_brackets
from rhc.text import quote, quoted_listing

_SPELLINGS = (fold, squash, lambda name: squash(without_brackets(name)))


def choose_block(sheets: list[Sheet], sheet: str | None, column: str | None) -> Block:
    """The longest table that has the column."""
    sheets = sheets if sheet is None else [_named_sheet(sheets, sheet)]
    drafts = [draft for each in sheets for draft in find_drafts(transpose_if_across(each))]
    if not drafts:
        raise ProfileError(
            f"no rows with a time and a value were found (the file begins "
            f"{sheets[0].rows[0].quoted}). It needs a header, and a column of times such as "
            "2024-10-01 00:15, or columns of date and hour."
        )
    tables = [draft for draft in drafts if len(draft.rows) > 1] or drafts
    fitting = _with_column(tables, column) or tables
    if len(names := {draft.sheet.name for draft in fitting}) > 1:
        found = quoted_listing(each.name for each in sheets if each.name in names)
        raise ProfileError(
            f"several sheets hold time series: {found}. Choose one with ", SHEET, "."
        )
    chosen = max(reversed(fitting), key=lambda draft: len(draft.rows))
    choice = Diagnostic(f"Read the sheet {quote(chosen.sheet.name)} (", SHEET, ").")
    notes: list[str] = [choice] if sheets[1:] else []
    if chosen.sheet.transposed:
        notes.append("Times run across the file, and each row is read as a series.")
    for other in tables:
        if other is not chosen and other.sheet is chosen.sheet and len(notes) < 6:
            notes.append(
                f"Ignored another table, in rows {other.rows[0].line} to {other.rows[-1].line}, "
                f"with columns {quoted_listing(filter(None, other.names), 6)}."
            )
    block = chosen.finish()
    return unpivot_if_daily(replace(block, notes=(*notes, *block.notes)))


def _named_sheet(sheets: list[Sheet], wanted: str) -> Sheet:
    names = [sheet.name for sheet in sheets]
    if found := matches(wanted, names):
        return sheets[found[0]]
    if not any(names):
        raise ProfileError("it has no sheets to choose from. Remove ", SHEET, ".")
    if wanted in [str(number) for number in range(1, len(sheets) + 1)]:
        return sheets[int(wanted) - 1]
    raise ProfileError(
        SHEET,
        f": there is no sheet {quote(wanted)} with anything on it."
        f"{suggestion(wanted, names)} The sheets are {quoted_listing(names)}.",
    )


def _with_column(drafts: list[Draft], column: str | None) -> list[Draft]:
    if column is None:
        return drafts
    exact = [draft for draft in drafts if matches(column, draft.names)]
    return exact or [draft for draft in drafts if matches(column, draft.names, _SPELLINGS)]


def find_column(block: Block, wanted: str, option: Option) -> int:
    found = matches(wanted, block.names, _SPELLINGS)
    if not found:
        with_units = [f"{name} {unit}" for name, unit in zip(block.names, block.units, strict=True)]
        found = matches(wanted, with_units)
    if not found:
        names = list(filter(None, block.names))
        raise ProfileError(
            option,
            f": there is no column {quote(wanted)}.{suggestion(wanted, names)} "
            f"The columns are {quoted_listing(names, 20)}.",
        )
    if len(found) > 1:
        raise ProfileError(
            option,
            f": {quote(wanted)} could be any of {len(found)} columns "
            f"({quoted_listing(block.names[column] for column in found)}). "
            "Give the whole name, and see that no two columns share it.",
        )
    return found[0]


def filter_rows(block: Block, where: Mapping[str, str]) -> tuple[Block, set[int]]:
    """The rows that pass every filter, and the columns that were filtered on."""
    used: set[int] = set()
    for name, wanted in where.items():
        column = find_column(block, name, WHERE)
        cells, number = block.columns[column], parse_number(wanted, ".")
        distinct = list(dict.fromkeys(cells))
        passing = {
            cell
            for cell in distinct
            if fold(cell) == fold(wanted)
            or (number is not None and number in (parse_number(cell, mark) for mark in ".,"))
        }
        if not passing:
            raise ProfileError(
                WHERE,
                f": no row{' that passes the other filters' if used else ''} has "
                f"{quote(wanted)} in column {quote(block.names[column])}."
                f"{suggestion(wanted, distinct[:1000])} It holds {quoted_listing(distinct)}.",
            )
        block = block.take([row for row, cell in enumerate(cells) if cell in passing])
        note = f"Only rows where {quote(block.names[column])} is {quote(wanted)} are read."
        block = replace(block, notes=(*block.notes, note))
        used.add(column)
    return block, used


def holds_numbers(cells: Sequence[str]) -> bool:
    return any(map(is_number, spread(cells))) or any(map(is_number, set(cells)))


def plausible_column(block: Block, taken: Collection[int], publisher: Publisher) -> int:
    """The one column that can be the load."""
    names = block.names
    free = [
        column
        for column, cells in enumerate(block.columns)
        if column not in taken
        and (
            holds_numbers(cells)
            # An empty load column must be refused, not passed over for its neighbour.
            or (vocabulary.is_load(names[column]) and all(map(_is_spoilt, spread(cells))))
        )
    ]
    named = [column for column in free if not vocabulary.is_identifier(names[column])] or free
    power = [column for column in named if not vocabulary.is_not_power(names[column])]
    candidates = (
        [column for column in free if named_by(publisher.load, names[column])]
        or [column for column in power if vocabulary.is_actual_load(names[column])]
        or power
    )
    if len(candidates) == 1:
        return candidates[0]
    if not free:
        raise ProfileError(
            "no column of numbers stands beside the times. "
            f"The columns are {quoted_listing(names)}."
        )
    if not candidates:
        found = quoted_listing(names[column] for column in free)
        raise ProfileError(
            f"no column looks like a load: there is {found}. To use one all the same, name it in ",
            COLUMN,
            ".",
        )
    raise AmbiguousColumnError(
        f"several columns could be the load: {quoted_listing((names[i] for i in candidates), 20)}. "
        "Choose one with ",
        COLUMN,
        ".",
    )


def _is_spoilt(cell: str) -> bool:
    return is_missing(cell) or cell[0].isdigit()
