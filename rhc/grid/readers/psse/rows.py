"""PSS/E's free format: fields apart by commas or blanks, and a comment after a slash."""

import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from rhc.errors import GridError
from rhc.grid.readers.checks import HUGE
from rhc.grid.readers.files import MAX_BUSES, check_size
from rhc.text import quote

# Writers seldom escape an apostrophe, so what follows a quote tells whether it ends the text.
_TEXT = "|".join(
    [
        r"'[^',]{1,40}+' (?![\d\s.+-]*+')[^',/]{1,40}+'(?=\s*+,)",  # 'ST JAMES' PK',
        r"'(?:[^']|''){0,80}+'(?![^\s,/])",  # 'O''NEILL'
        r"'.{0,80}?'(?![^\s,/])",  # 'O'NEILL'
        r"'[^']{0,80}'",
        r'"[^"]{0,80}"',
    ]
)
_FIELD = re.compile(rf"""\s*+(?:(?P<slash>/)|(?P<field>{_TEXT}|[^\s,/'"]++|['"])\s*+,?|,)""")
_LONGEST_LINE = 10_000
_MAX_LINES = 20 * MAX_BUSES
_MAX_FIELDS = 200 * MAX_BUSES


def numbered_lines(text: str) -> Iterator[tuple[str, str]]:
    """Each line's place and text, without the comments that head columns."""
    check_size(text.count("\n"), "lines", _MAX_LINES)
    check_size(text.count(","), "values", _MAX_FIELDS)
    for number, line in enumerate(io.StringIO(text), start=1):
        if not line.lstrip().startswith("@!"):
            yield f"line {number}", line


def split_lines(lines: Iterable[tuple[str, str]]) -> Iterator[tuple[str, list[str], bool]]:
    """Each line's place, its fields with text still in quotes, and whether a slash ended them."""
    total = 0
    for where, line in lines:
        if len(line) > _LONGEST_LINE:
            raise GridError(
                f"{where}: it is above the limit of {_LONGEST_LINE:,} characters; check the file"
            )
        fields, ended = _split(line)
        check_size(total := total + len(fields), "values", _MAX_FIELDS)
        yield where, fields, ended


def _split(line: str) -> tuple[list[str], bool]:
    fields: list[str] = []
    for found in _FIELD.finditer(line.rstrip()):
        if found["slash"]:
            return fields, True
        fields.append(found["field"] or "")
    return fields, False


def unquoted(text: str) -> str:
    return text[1:-1].replace("''", "'").strip() if text[:1] in ("'", '"') else text


@dataclass(frozen=True)
class RawRow:
    """One line of data, with fields by PSS/E's names. One that is left out takes its default."""

    where: str
    fields: Sequence[str]
    columns: Mapping[str, int] = field(default_factory=dict)

    def text(self, name: str) -> str:
        index = self.columns.get(name, len(self.fields))
        return unquoted(self.fields[index]) if index < len(self.fields) else ""

    def number(self, name: str, default: float | None = None) -> float:
        if text := self.text(name):
            return parse_number(text, self.where, name)
        if default is None:
            raise GridError(f"{self.where}: {name} is missing; check that the record is whole")
        return default

    def lenient(self, name: str, default: float = math.nan) -> float:
        """A number that is never refused: one that cannot be read is NaN."""
        try:
            return self.number(name, default)
        except GridError:
            return math.nan

    def code(self, name: str, default: int, choices: Sequence[int]) -> int:
        if (value := self.number(name, default)) not in choices:
            raise GridError(
                f"{self.where}: {name} is {value:g}, not one of {', '.join(map(str, choices))}; "
                "correct it, or the revision on the first line"
            )
        return int(value)

    def in_service(self) -> bool:
        return self.code("STATUS", 1, (0, 1)) == 1

    def whole(self, name: str, default: int | None = None) -> int:
        if not (value := float(self.number(name, default))).is_integer():
            raise GridError(f"{self.where}: {name} is {value:g}; give a whole number")
        return int(value)

    def bus(self, name: str) -> str:
        # A minus sign only marks the metered end.
        return str(abs(self.whole(name)))


def parse_number(text: str, where: str, name: str) -> float:
    try:
        value = float(text.upper().replace("D", "E"))
    except ValueError:
        value = HUGE
    if not abs(value) < HUGE:
        raise GridError(f"{where}: {name} is {quote(text)}; give a finite number")
    return value
