"""A whole day of 2,000 buses."""

from collections.abc import Iterator

from benchmarks.measuring import Row, case, command, measured_load


def rows() -> Iterator[Row]:
    day = command("run", case("case_ACTIVSg2000"), settings=measured_load())
    yield day.row("day, case_ACTIVSg2000")
