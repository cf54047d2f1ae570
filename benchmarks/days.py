"""Days of ACTIVSg2000 on defaults, against E: one dense eigenproblem of size 2,000."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import sim
from benchmarks.measuring import LOSSLESS, MARGINS, Row, case, command, eigh_seconds


def rows() -> Iterator[Row]:
    texas = case("case_ACTIVSg2000")
    for name, settings in (("`ac`, all margins", MARGINS), ("`machines`", LOSSLESS)):
        command("run", texas, settings=settings | {"time.hours": 0.25})  # compiles
        yield from day(f"ACTIVSg2000, {name}", texas, settings)


def day(
    name: str, grid: str | Path, settings: dict[str, object], *, screen: bool = False
) -> Iterator[Row]:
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
