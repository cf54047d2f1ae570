"""Telling what a run assumes: each caveat, and a count of the rest."""

from sim.progress import notes, routine_notes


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
