"""Decoding a file, and the pieces of a message. Every package may import this, and it none."""

import codecs
import difflib
import unicodedata
from collections.abc import Callable, Iterable

_LONGEST_QUOTE = 60
_LONGEST_WORD = 200
_SAMPLE_BYTES = 65536
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, code_page: Callable[[bytes], str] = lambda _: "cp1252") -> str:
    """Text in UTF-8, -16 or -32, or else in the code page that ``code_page`` names for it."""
    wide = _wide_encoding(content)
    try:
        text = content.decode(wide or "utf-8")
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode(wide or code_page(content), "replace")
    # Old tools pad a file with NULs or end it with Ctrl-Z, and joined files keep their marks.
    return text.rstrip("\0\x1a").replace("\ufeff", "")


def quote(value: object) -> str:
    """A value from a file, cut short and safe to print."""
    if isinstance(value, str):
        return repr(_shortened(value))
    return _shortened(repr(value))


def listing(names: Iterable[str], most: int = 6) -> str:
    """The first few names, and how many more there are."""
    every = list(names)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest


def quoted_listing(names: Iterable[str], most: int = 12) -> str:
    """A listing of the distinct names among text from a file."""
    return listing(map(quote, dict.fromkeys(names)), most)


def did_you_mean(word: str, choices: Iterable[str], form: str = " (did you mean {!r}?)") -> str:
    """The nearest choice, put into ``form``, or nothing if none is near."""
    known = {_plain(choice): choice for choice in choices}
    nearest = difflib.get_close_matches(_plain(word), known, n=1)
    return form.format(known[nearest[0]]) if nearest else ""


def suggest(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """The fix for an unknown name: the nearest choice, or else ``otherwise``, or else a list."""
    known = list(dict.fromkeys(choices))
    some = f"choose from {listing(known, 12)}" if known else "there are none to choose from"
    return did_you_mean(word, known, 'did you mean "{}"?') or otherwise or some


def megawatts(value: float) -> str:
    """Whole MW from 10 MW up, and two figures below that."""
    return f"{value:,.0f} MW" if abs(value) >= 10 else f"{value:.2g} MW"


def _plain(word: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", word[:_LONGEST_WORD]).casefold().split())


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}…"


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:_SAMPLE_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
