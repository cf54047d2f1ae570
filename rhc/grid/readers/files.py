"""Getting at a file's contents, within limits that no real case comes near."""

import re
import tomllib
from pathlib import Path
from typing import Any

from rhc.errors import GridError
from rhc.text import EncodingError, decode
from rhc.unpacking import Member, UnpackingError, unpack

MAX_BYTES = 128 * 2**20
"""The largest file, or contents of a compressed one. A PSS/E case takes about 800 bytes a bus."""
MAX_TABLE_BYTES = 64 * 2**20
"""The largest native grid or table. Either takes a few hundred bytes a bus."""
MAX_BUSES = 100_000
"""Above the largest public case, which has 82,000."""
MAX_ROWS = 5 * MAX_BUSES
"""The most rows in any other table."""
MAX_NESTING = 32

# tomllib's memory grows with the square of a dotted key's length: 200 kB of one would take 40 GB.
_LONG_DOTTED_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}"""
)
# It also takes up to a kB for each table, which a bracket or a key's dot may open.
_MAX_TABLES = 20 * MAX_BUSES
_DECIMAL_POINT = re.compile(r"[=,\[][ \t]*+[-+]?\d++\.")
_TOO_DEEP = f"this is nested too deeply, beyond the limit of {MAX_NESTING} levels; flatten it"


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        if not path.is_file():
            problem = "is not a file" if path.exists() else "does not exist"
            raise GridError(f"this {problem}; check the path")
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise GridError(f"the file cannot be opened: {error.strerror}") from None
    check_bytes(len(content), limit)
    if not content.strip():
        raise GridError("the file is empty; export or download it again")
    return content


def read_members(path: Path, limit: int = MAX_BYTES) -> list[Member]:
    """The files in an archive, or else the file itself. The limit holds after unpacking too."""
    try:
        return unpack(read_bytes(path, limit), path.name, limit)
    except UnpackingError as error:
        raise GridError(str(error).rstrip(".")) from None


def as_text(content: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends and spaces, however it was saved."""
    try:
        # Numbers and keywords are ASCII, so a wrong code page can only misspell a name.
        text = decode(content, encoding).text
    except EncodingError as error:
        raise GridError(f"grid.encoding: {error}") from None
    if "\0" in text:
        raise GridError(
            "this is not a text file; save it as UTF-8, or if it is a grid in UTF-16 with no "
            "byte-order mark, set grid.encoding to utf-16-le or utf-16-be"
        )
    if not text.strip():
        raise GridError("the file is empty; export or download it again")
    for odd, plain in (("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\xa0", " ")):
        text = text.replace(odd, plain)
    return text


def parse_toml(text: str) -> dict[str, Any]:
    """A TOML document, within the limits on its size and its depth."""
    check_bytes(len(text), MAX_TABLE_BYTES)
    if _LONG_DOTTED_KEY.search(text):
        raise GridError(_TOO_DEEP)
    marks = sum(map(text.count, "[{.")) - sum(1 for _ in _DECIMAL_POINT.finditer(text))
    check_size(marks, "brackets and dotted keys", _MAX_TABLES)
    try:
        document = tomllib.loads(text)
        repr(document)  # a message may quote any value, and a huge integer cannot be printed
    except (RecursionError, MemoryError):
        raise GridError(_TOO_DEEP) from None
    except ValueError as error:
        raise GridError(
            f"this is not valid TOML: {error}. Text needs quotes, and a path with backslashes "
            "needs single ones."
        ) from None
    if _depth(document) > MAX_NESTING:
        raise GridError(_TOO_DEEP)
    return document


def _depth(document: dict[str, Any]) -> int:
    depth, level = 0, list[Any]([document])
    while level := [each for each in level if isinstance(each, dict | list)]:
        level = [v for each in level for v in (each.values() if isinstance(each, dict) else each)]
        depth += 1
    return depth


def check_bytes(size: int, limit: int) -> None:
    if size > limit:
        raise GridError(f"the file is above the limit of {limit >> 20} MB; use a smaller case")


def check_size(rows: int, what: str, limit: int = MAX_ROWS) -> None:
    """Refuse too many of something, before any work is spent on them."""
    limit = MAX_BUSES if what == "buses" else limit
    if rows > limit:
        raise GridError(f"the number of {what} is above the limit of {limit:,}; reduce the grid")
