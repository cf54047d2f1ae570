"""Numbers with either decimal mark, and the ways of writing that there is none.

Where neither the column, its neighbours nor the publisher shows the mark, 1.234 is an error between
semicolons and has a decimal point elsewhere. 1,234 is 1234 between commas and an error elsewhere.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from profiles.curve import Floats
from profiles.diagnostics import Diagnostic
from profiles.errors import ProfileError
from profiles.names import without_footnote
from profiles.reading.cells import Exact
from rhc.text import quote

_MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "..", "...", "?", "na", "n/a", "n.a.", "n/e", "nd"}
    | {"n/d", "n.d.", "nan", "null", "none", "nil", "missing", "<na>", "\\n", "#n/a", "#nv"}
    | {"#value!", "#ref!", "#name?", "#div/0!", "#num!", "#wert!", "#valeur!", "no data"}
)
_TIDY = str.maketrans("−–\u00a0\u202f\u2009'’０１２３４５６７８９．，－", "--     0123456789.,-")
_OTHER = {".": ",", ",": "."}
_GROUPED = {  # 1 234 567; 1,234,567; and India's 12,34,567
    ".": r"[1-9]\d{0,2}(?:(?: \d{3})+|(?:,\d{3})+)|[1-9]\d?(?:,\d\d)+,\d{3}",
    ",": r"[1-9]\d{0,2}(?:(?: \d{3})+|(?:\.\d{3})+)",
}
_WRITTEN_WITH = {  # with an exponent, thousands are never grouped
    mark: re.compile(
        rf"[-+]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
        rf"|(?:{grouped})(?:[{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, grouped in _GROUPED.items()
}
_LABELLED = re.compile(
    r"(?:he?|hour)? ?(\d{1,4})(?: ?[abx*]| ?- ?\d\d?)?", re.ASCII | re.IGNORECASE
)
_PLAIN = re.compile(r"[-+0-9.eE]*")
_LARGEST = 1e100


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def is_number(cell: str) -> bool:
    return bool(_marks(cell))


def is_marked_number(cell: str) -> bool:
    """A number with a footnote's mark, as in ``500*``, ``500¹`` or ``500 (e)``."""
    bare = without_footnote(cell)
    return bare != cell and is_number(bare)


def parse_number(cell: str, mark: str) -> float | None:
    """The number in a cell whose decimal mark is ``mark``; None for anything else."""
    mark, text = "." if isinstance(cell, Exact) else mark, _tidy(cell)
    if not _WRITTEN_WITH[mark].fullmatch(text):
        return None
    number = float(text.replace(" ", "").replace(_OTHER[mark], "").replace(mark, "."))
    return number if abs(number) < _LARGEST else None


def whole_number(cell: str) -> int | None:
    """A count such as an hour's: 7, 7.0, HE07, 07-08, or 2X for the second of two."""
    if labelled := _LABELLED.fullmatch(cell.translate(_TIDY)):
        return int(labelled[1])
    number = parse_number(cell.replace(",", "."), ".")
    return int(number) if number is not None and number >= 0 and number.is_integer() else None


@dataclass
class NumberReader:
    """Reads a table's columns, settling the decimal mark by the nearest evidence."""

    separator: str
    columns: Callable[[], Iterable[Sequence[str]]]
    """The whole table, for a column that does not show its own mark."""
    remedy: str
    """What the user can do if nothing settles it."""
    given: str | None = None
    groups_thousands: bool = False
    """Whether three digits after a mark are known not to be decimals."""
    notes: list[str] = field(default_factory=list)

    def read(self, name: str, cells: Sequence[str], lines: Sequence[int]) -> Floats:
        """A column's numbers, with NaN where one is missing."""
        mark = self.given or _shown_mark(cells) or self._settle(name, cells, lines)
        if mark == "." and (plain := _read_plain(cells)) is not None:
            return plain
        numbers = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if (number := parse_number(cell, mark)) is not None:
                numbers[row] = number
            elif not is_missing(cell):
                clash = (
                    f" with {mark!r} as the decimal mark" if _marks(cell) == _OTHER[mark] else ""
                )
                raise ProfileError(
                    f"row {lines[row]}, column {quote(name)}: {quote(cell)} is not a number"
                    f"{clash}. Correct the cell, or leave it empty."
                )
        return numbers

    def _settle(self, name: str, cells: Sequence[str], lines: Sequence[int]) -> str:
        """The mark of a column in which each number, such as 1,234, reads both ways."""
        row = next((row for row, cell in enumerate(cells) if _has_mark(cell)), None)
        if row is None:
            return "."
        if mark := self._table_mark or _implied_mark(cells):
            return mark
        cell, place = cells[row], f"row {lines[row]}, column {quote(name)}"
        if self.separator == "," and "." in cell:
            return "."
        if self.groups_thousands:
            mark = "," if "." in cell else "."
            self._note(place, cell, mark)
            return mark
        if self.separator == "," or (self.separator != ";" and "." in cell):
            self._note(place, cell, ".")
            return "."
        raise ProfileError(
            f"{place}: {quote(cell)} could be {parse_number(cell, '.'):g} or "
            f"{parse_number(cell, ','):g}, and nothing in the file settles it. ",
            self.remedy,
        )

    def _note(self, place: str, cell: str, mark: str) -> None:
        reading = parse_number(cell, mark)
        self.notes.append(
            Diagnostic(f"In {place}, {quote(cell)} is read as {reading:g}. ", self.remedy)
        )

    @cached_property
    def _table_mark(self) -> str | None:
        shown = {_shown_mark(cells) for cells in self.columns()} - {None}
        return shown.pop() if len(shown) == 1 else None


def _tidy(cell: str) -> str:
    text = cell.removeprefix("'").translate(_TIDY)
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def _marks(cell: str) -> str:
    """The decimal marks with which a cell is a number."""
    text = _tidy(cell)
    return "".join(mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text))


def _has_mark(cell: str) -> bool:
    return ("." in cell or "," in cell) and not isinstance(cell, Exact) and is_number(cell)


def _shown_mark(cells: Sequence[str]) -> str | None:
    """The mark of the first number that reads only one way."""
    return next(
        (_marks(cell) for cell in cells if _has_mark(cell) and len(_marks(cell)) == 1), None
    )


def _implied_mark(cells: Sequence[str]) -> str | None:
    """What the whole numbers of a column say about those like 1,060."""
    marked = [cell for cell in cells if _has_mark(cell)]
    used = "." if "." in marked[0] else ","
    whole = [cell for cell in cells if cell.isdecimal() and not isinstance(cell, Exact)]
    if any(len(cell) > 3 for cell in whole):
        return used  # thousands are not grouped here
    if any(len(cell) == 3 for cell in whole) and any(cell.endswith("0") for cell in marked):
        return _OTHER[used]  # a format that keeps a final zero would have written 990,000
    return None


def _read_plain(cells: Sequence[str]) -> Floats | None:
    """The fast way, for a column with nothing unusual in it."""
    if not _PLAIN.fullmatch("".join(cells)):
        return None
    try:
        numbers = np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None
    return None if (abs(numbers) >= _LARGEST).any() else numbers
