"""Matching names as people type them, and quoting them in messages."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

_LONGEST_QUOTE = 60
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})")  # GMT|Interval|End


def fold(name: str) -> str:
    """A name without its case and stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def words(name: str) -> list[str]:
    """The words of a name without their accents: ``HeureDébut_UTC`` has three."""
    letters = unicodedata.normalize("NFKD", name)
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", _HUMP.sub(" ", plain).casefold())


def squash(name: str) -> str:
    """Only the letters and digits of a name."""
    return "".join(words(name))


def matches(
    wanted: str, names: Sequence[str], spellings: Iterable[Callable[[str], str]] = (fold, squash)
) -> list[int]:
    """Where ``wanted`` is among ``names``, by the strictest spelling that finds it."""
    for spell in (str.strip, *spellings):
        key = spell(wanted)
        if key and (found := [i for i, name in enumerate(names) if spell(name) == key]):
            return found
    return []


def quote(text: str) -> str:
    """Text from a file, cut short and safe to print."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")


def listing(names: Iterable[str], most: int = 12) -> str:
    """The first few names, quoted."""
    distinct = list(dict.fromkeys(names))
    rest = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(map(quote, distinct[:most])) + rest


def suggestion(wanted: str, names: Iterable[str]) -> str:
    """A question that offers the nearest name, with a leading space; or nothing."""
    by_fold = {fold(name): name for name in names}
    near = difflib.get_close_matches(fold(wanted), by_fold, n=1)
    return f" Did you mean {quote(by_fold[near[0]])}?" if near else ""
