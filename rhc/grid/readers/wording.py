"""The words that readers match, and pieces of the sentences that they write."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager

from rhc.errors import GridError
from rhc.text import listing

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


def note(sentences: list[str], statement: str, names: Collection[str]) -> None:
    """Add one sentence for all the elements that a statement applies to, if there are any."""
    if names:
        sentences.append(f"{statement}: {listing(names)}.")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file or a place in it before the message of any ``GridError``."""
    try:
        yield
    except GridError as error:
        raise GridError(f"{place}: {error}") from None


def note_rules(sentences: list[str], rules: Mapping[str, Iterable[str]]) -> None:
    """Add one sentence for each rule, from the rules of each element."""
    by_rule = defaultdict(list)
    for name, own in rules.items():
        for rule in own:
            by_rule[rule].append(name)
    for rule, names in by_rule.items():
        note(sentences, rule, names)
