"""Lossless days of 2,000 and 10,000 buses on measured load, against one dense eigenproblem."""

from collections.abc import Iterator

from benchmarks.days import day
from benchmarks.measuring import LOSSLESS, Row, case, command, data, measured_load


def rows() -> Iterator[Row]:
    texas, dynamics = case("case_ACTIVSg2000"), data("cases/psse/sienna/ACTIVSg2000_dynamics.dyr")
    safest = LOSSLESS | measured_load()
    command("run", texas, settings=safest | {"time.hours": 0.25})  # compiles
    yield from day("ACTIVSg2000, `safest`", texas, safest, screen=True)
    economic = safest | {"control.method": "economic"}
    yield from day("ACTIVSg2000, `economic`", texas, economic)
    machines = {"grid.dynamics": dynamics}
    yield from day("ACTIVSg2000 with its `.dyr`, `safest`", texas, safest | machines)
    yield from day("ACTIVSg2000 with its `.dyr`, `economic`", texas, economic | machines)
    secure = {"operation.security": "n-1", "operation.look_ahead_minutes": 60}
    yield from day("ACTIVSg2000, `economic` with look-ahead and N-1", texas, economic | secure)
    yield from day("ACTIVSg10k, `safest`", data("large/case_ACTIVSg10k.m.gz"), safest)
