"""A whole day of 2,000 buses."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace

import sim
from benchmarks.measuring import Row, case, command, measured_load


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        day = command("run", case("case_ACTIVSg2000"), "--out", folder, settings=measured_load())
        run, row = sim.open_run(folder), day.row("day, case_ACTIVSg2000")
        solved, megabytes = (run.horizons["status"] == "ok").sum(), run.report.stat().st_size / 1e6
        yield replace(row, remark=f"{row.remark}; {solved} `ok`; a report of {megabytes:.1f} MB")
