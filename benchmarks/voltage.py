"""Whole days on the AC network, each against the same day under the lossless plant."""

from collections.abc import Iterator

from benchmarks.measuring import LOSSLESS, Row, case, command


def rows() -> Iterator[Row]:
    for settings in ({}, LOSSLESS):
        command("run", case("case118"), settings=settings | {"time.hours": 0.25})  # compiles
    for name, method, repeats in (
        ("case118", "safest", 3),
        ("case118", "economic", 3),
        ("case_ACTIVSg2000", "safest", 1),
    ):
        settings = {"control.method": method}
        ac, lossless = (
            command("run", case(name), settings=settings | plant, repeats=repeats)
            for plant in ({}, LOSSLESS)
        )
        yield ac.row(f"day, {name}, `{method}`, `ac`", "`machines`", lossless.seconds)
