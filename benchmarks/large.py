"""Whole days of 2,000 and 10,000 buses, against one dense eigenproblem of size 2,000."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import sim
from benchmarks.measuring import LOSSLESS, Row, case, command, data, eigh_seconds, measured_load


def rows() -> Iterator[Row]:
    texas, dynamics = case("case_ACTIVSg2000"), data("cases/psse/sienna/ACTIVSg2000_dynamics.dyr")
    command("run", texas, settings=LOSSLESS | measured_load() | {"time.hours": 0.25})  # compiles
    yield from day("ACTIVSg2000, `safest`", texas, {}, screen=True)
    economic = {"control.method": "economic"}
    yield from day("ACTIVSg2000, `economic`", texas, economic)
    machines = {"grid.dynamics": dynamics}
    yield from day("ACTIVSg2000 with its `.dyr`, `safest`", texas, machines)
    yield from day("ACTIVSg2000 with its `.dyr`, `economic`", texas, economic | machines)
    secure = {"operation.security": "n-1", "operation.look_ahead_minutes": 60}
    yield from day("ACTIVSg2000, `economic` with look-ahead and N-1", texas, economic | secure)
    yield from day("ACTIVSg10k, `safest`", data("large/case_ACTIVSg10k.m.gz"), {})


def day(
    name: str, grid: str | Path, settings: dict[str, object], *, screen: bool = False
) -> Iterator[Row]:
    settings = LOSSLESS | measured_load() | settings
    with tempfile.TemporaryDirectory() as folder:
        # The yardstick is taken on both sides, since a shared machine's speed drifts.
        before = eigh_seconds()
        usage = command("run", grid, "--out", folder, settings=settings)
        after, run = eigh_seconds(), sim.open_run(folder)
        row = usage.row(f"day, {name}", "one `eigh`", (before + after) / 2)
        risk = run.summary["calibration"]
        statuses = run.horizons["status"].value_counts().items()
        remarks = (
            row.remark,
            ", ".join(f"{count} `{status}`" for status, count in statuses),
            f"{run.horizons['evaluations'].mean():.1f} evaluations a horizon",
            f"promise {run.summary['promise']}, at {risk['observed'] / risk['promised']:.2f}",
            f"a page of {run.report.stat().st_size / 1e6:.1f} MB",
        )
        yield replace(row, remark="; ".join(remarks))
        if screen:
            yield command("screen", folder).row("`rhc screen` on that day", "one `eigh`", after)
