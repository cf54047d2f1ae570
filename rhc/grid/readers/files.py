"""Getting at a file's contents, within limits that no real case comes near."""

import codecs
from pathlib import Path

from rhc.errors import GridError

MAX_BYTES = 32 * 2**20
"""Of a file, and of a compressed one's contents. A 10,000-bus PSS/E case takes about 8 MB."""
MAX_TABLE_BYTES = 4 * 2**20
"""Of a native grid or a table. At 10,000 buses either takes under 2 MB."""
MAX_BUSES = 10_000
"""The model holds dense matrices of buses by buses."""
MAX_ROWS = 50_000
"""Of any other table."""
MAX_NESTING = 32

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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


def decode(content: bytes) -> str:
    """Text with plain line ends and spaces, however it was saved."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Numbers and keywords are ASCII, so a wrong guess can only misspell a name.
        text = content.removeprefix(codecs.BOM_UTF8).decode(encoding or "cp1252", "replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise GridError("this is not a text file; save the case as .m, .mat, .raw, .json or .toml")
    if not text.strip():
        raise GridError("the file is empty; export or download it again")
    for odd, plain in (("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\xa0", " ")):
        text = text.replace(odd, plain)
    return text


def check_bytes(size: int, limit: int) -> None:
    if size > limit:
        raise GridError(f"the file is above the limit of {limit >> 20} MB; use a smaller case")


def check_size(rows: int, what: str, limit: int = MAX_ROWS) -> None:
    """Refuse too many of something, before any work is spent on them."""
    limit = MAX_BUSES if what == "buses" else limit
    if rows > limit:
        raise GridError(f"the number of {what} is above the limit of {limit:,}; reduce the grid")
