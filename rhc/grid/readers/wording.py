"""The words that readers match, and pieces of the sentences that they write."""

import difflib
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

from rhc.errors import GridError

_MOST_NAMED = 6
_LONGEST_QUOTE = 60
# Normalising takes time with the square of a run of accents.
_LONGEST_KEYWORD = 200


def keyword(text: str) -> str:
    """A word or name, whatever its case, spacing, letter forms or full stop."""
    plain = unicodedata.normalize("NFKC", text).lower() if len(text) <= _LONGEST_KEYWORD else text
    return " ".join(plain.split()).rstrip(".")


def count(number: int, noun: str) -> str:
    """Such as "1 bus" or "2 buses"."""
    ending = "es" if noun.endswith(("s", "ch")) else "s"
    return f"{number:,} {noun}{'' if number == 1 else ending}"


def listing(names: Collection[str]) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(list(names)[:_MOST_NAMED])
    return shown if len(names) <= _MOST_NAMED else f"{shown} and {len(names) - _MOST_NAMED:,} more"


def note(sentences: list[str], statement: str, names: Collection[str]) -> None:
    """Add one sentence for all the elements that a statement applies to, if there are any."""
    if names:
        sentences.append(f"{statement}: {listing(names)}.")


def quote(value: object) -> str:
    """A value from a file, short enough for a message."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}…"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The nearest choice as " (did you mean 'x'?)", or nothing if none is near."""
    by_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower()[:_LONGEST_QUOTE], by_case, n=1)
    return f" (did you mean {by_case[nearest[0]]!r}?)" if nearest else ""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file or a place in it before the message of any ``GridError``."""
    try:
        yield
    except GridError as error:
        raise GridError(f"{place}: {error}") from None
