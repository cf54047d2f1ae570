"""Whole days on defaults, each against the same day with no margins."""

from collections.abc import Iterator

from benchmarks.measuring import Row, case, command

_WORDS = "all", "none"


def rows() -> Iterator[Row]:
    command(
        "run", case("case118"), settings={"time.hours": 0.25, "operation.margins": "all"}
    )  # compiles
    for name, rounds in (("case118", 7), ("case_ACTIVSg2000", 1)):
        # A shared machine has slow spells, so the two take turns and each gives its best.
        turns = [
            [command("run", case(name), settings={"operation.margins": word}) for word in _WORDS]
            for _ in range(rounds)
        ]
        every, none = (min(each, key=lambda it: it.seconds) for each in zip(*turns, strict=True))
        yield every.row(f"day, {name}, all margins", "no margins", none.seconds)
