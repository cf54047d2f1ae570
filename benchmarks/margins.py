"""Whole days on defaults, each against the same day with no margins."""

from collections.abc import Iterator

from benchmarks.measuring import Row, case, command


def rows() -> Iterator[Row]:
    command("run", case("case118"), settings={"time.hours": 0.25})  # compiles
    for name, repeats in (("case118", 5), ("case_ACTIVSg2000", 1)):
        every, none = (
            command("run", case(name), settings={"operation.margins": word}, repeats=repeats)
            for word in ("all", "none")
        )
        yield every.row(f"day, {name}, all margins", "no margins", none.seconds)
