"""What each further horizon of a large grid costs, with the plant, against one eigenproblem."""

from collections.abc import Iterator

from benchmarks.measuring import LOSSLESS, Row, case, command, eigh_seconds, measured_load


def rows() -> Iterator[Row]:
    settings = LOSSLESS | measured_load()
    for name, size in (("case_ACTIVSg500", 500), ("case_ACTIVSg2000", 2000)):
        # The first of these also compiles.
        *_, short, long = (
            command("run", case(name), settings=settings | {"time.hours": hours}).seconds
            for hours in (0.25, 0.25, 12.25)
        )
        yield Row(f"warm horizon, {name}", (long - short) / 144, "one `eigh`", eigh_seconds(size))
