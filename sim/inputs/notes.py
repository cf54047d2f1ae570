"""Telling what a run assumes: each caveat, and a count of the rest."""

from collections.abc import Mapping

from sim.progress import notes, routine_notes

_MOST_OF_VARIANTS = 5


class Caveat(str):
    """An assumption that may change the answer, as against a default that is only listed.

    It is one where data are invented, rescaled, filled in or cut, or where something that was
    asked for is not done.
    """

    __slots__ = ()


def tell_assumptions(assumed: tuple[str, ...], ignored: tuple[str, ...]) -> None:
    for sentence in assumed:
        (notes if isinstance(sentence, Caveat) else routine_notes).info(sentence)
    for sentence in ignored:
        routine_notes.info(f"Ignored: {sentence}")
    things = "1 thing was" if len(assumed) == 1 else f"{len(assumed):,} things were"
    also = f" and {len(ignored):,} ignored" * bool(ignored)
    notes.info(f"{things} assumed{also}; rhc check lists them.")


def tell_caveats(by_variant: Mapping[str, tuple[str, ...]], of_base: tuple[str, ...]) -> None:
    """The caveats that the base case lacks, each under the first variant that has it."""
    first = dict[str, str]()
    for variant, assumed in by_variant.items():
        for sentence in assumed:
            if isinstance(sentence, Caveat) and sentence not in of_base:
                first.setdefault(sentence, variant)
    for place, (sentence, variant) in enumerate(first.items()):
        (notes if place < _MOST_OF_VARIANTS else routine_notes).info(f'In "{variant}": {sentence}')
    if (more := len(first) - _MOST_OF_VARIANTS) > 0:
        notes.info(f"The variants have {more:,} more such notes, which the report lists.")
