"""The cells of a CSV file, as pandas wrote it or as a spreadsheet saved it again."""

import csv
import io
import re
from collections.abc import Callable

from rhc.errors import GridError
from rhc.grid.readers.files import MAX_BUSES, check_size
from rhc.text import quote

_MAX_CELLS = 100 * MAX_BUSES
_MOST_TITLES = 20
_SEPARATORS = ",;\t|"
_DECIMAL = re.compile(r"[+-]?\d+([.,])\d+(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


def read_rows(text: str, is_heading: Callable[[str], bool]) -> tuple[list[str], list[list[str]]]:
    """The header, which is the first line with a known heading, and the rows below it."""
    skipped, separator = _find_header(text, is_heading)
    text = text.split("\n", skipped)[-1]
    check_size(text.count(separator) + text.count("\n"), "values", _MAX_CELLS)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        lines = [(skipped + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise GridError(f"line {skipped + reader.line_num}: {error}; check its quotes") from None
    (_, header), *body = [line for line in lines if any(line[1])] or [(1, [""])]
    for number, row in body:
        if any(row[len(header) :]):
            raise GridError(f"line {number} has more cells than the header; keep one header row")
    check_size(len(header) * len(body), "values", _MAX_CELLS)
    rows = [row + [""] * (len(header) - len(row)) for _, row in body]
    # The index has no heading, and goes first. Other columns with none are empty.
    kept = [n for n, heading in enumerate(header) if not heading and any(row[n] for row in rows)]
    kept += [n for n, heading in enumerate(header) if heading]
    header, *rows = ([row[n] for n in kept or [0]] for row in (header, *rows))
    if separator != ",":
        _check_thousands([cell for row in rows for cell in row], separator)
        rows = [[c.replace(",", ".") if _DECIMAL.fullmatch(c) else c for c in r] for r in rows]
    return header, rows


def _check_thousands(cells: list[str], separator: str) -> None:
    """1.500 or 1,500 needs another cell to show that its mark is the decimal one."""
    doubtful = {match[1]: cell for cell in cells if (match := _GROUPED.fullmatch(cell))}
    if not doubtful:
        return
    plain = (_DECIMAL.fullmatch(cell) for cell in cells if not _GROUPED.fullmatch(cell))
    # A spreadsheet parts cells by semicolons where the comma is its decimal mark.
    decimal = {match[1] for match in plain if match} or ({","} if separator == ";" else set())
    for mark, cell in doubtful.items():
        if mark not in decimal:
            raise GridError(
                f"{quote(cell)} could have thousands or decimals; save the table with commas "
                "between cells, and no separator of thousands"
            )


def _find_header(text: str, is_heading: Callable[[str], bool]) -> tuple[int, str]:
    """How many lines come before the header, and what separates its cells."""
    lines = text.split("\n", _MOST_TITLES)[:_MOST_TITLES]
    for number, line in enumerate(lines):
        known = {
            separator: sum(is_heading(cell.strip(' "')) for cell in line.split(separator))
            for separator in _SEPARATORS
        }
        if any(known.values()):
            return number, max(_SEPARATORS, key=lambda each: (known[each], line.count(each)))
    first = next((n for n, line in enumerate(lines) if line and line[:-1] != "sep="), 0)
    return first, max(_SEPARATORS, key=lines[first].count)
