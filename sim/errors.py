"""The package's errors. Each survives being rebuilt from its ``args``, as SimPy does."""

from collections.abc import Iterable
from difflib import get_close_matches


class ScenarioError(ValueError):
    """A mistake in a scenario or a command. The message names the place and the fix."""


class StoreError(ValueError):
    """A run folder that cannot be used as asked."""


class RunError(RuntimeError):
    """A run that could not go on, through no fault of its input. What it finished is kept."""


def suggest(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """The end of a message about an unknown name: the nearest known one, or some of them."""
    known = {choice.casefold(): choice for choice in choices}
    if close := get_close_matches(word.casefold()[:200], known, n=1):
        return f'did you mean "{known[close[0]]}"?'
    if otherwise or not known:
        return otherwise or "there are none to choose from"
    return f"choose from {', '.join(list(known.values())[:12])}{', …' if len(known) > 12 else ''}"
