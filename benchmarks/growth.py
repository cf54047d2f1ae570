"""How time and memory grow with hours, replicas and buses."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace

import sim
from benchmarks.measuring import LOSSLESS, Row, case, command


def rows() -> Iterator[Row]:
    for name, plant, longest in (("two-rings", {}, 366), ("case118", LOSSLESS, 31)):
        day = command("run", case(name), settings=plant, repeats=3)
        yield day.row(f"1 day, {name}")
        for days in (10, longest):
            with tempfile.TemporaryDirectory() as folder:
                usage = command(
                    "run", case(name), "--out", folder, settings=plant | {"time.hours": 24 * days}
                )
                row = usage.row(f"{days} days, {name}", "1 day", day.seconds)
                yield replace(row, remark=f"{row.remark}; {_truth(sim.open_run(folder))}")
    for replicas in (4, 16, 64):
        study = command("study", case("case118"), f"--replicas={replicas}", settings=LOSSLESS)
        yield study.row(f"{replicas} replicas, case118", "1 day", day.seconds)
    for name in ("case30", "case300", "case_ACTIVSg500"):
        usage = command("run", case(name), settings=LOSSLESS)
        yield usage.row(f"1 day, {name}", "case118", day.seconds)


def _truth(run: sim.Run) -> str:
    """Realised over predicted σ, in root mean square over the lines."""
    lines, day = run.lines, len(run.lines) * 288 // len(run.horizons)
    realised = lines["sigma"] ** 2 + (lines["mean"] - lines["mean_predicted"]) ** 2
    first, last = (
        (realised[rows].sum() / (lines["sigma_predicted"][rows] ** 2).sum()) ** 0.5
        for rows in (slice(day), slice(-day, None))
    )
    return f"σ is {first:.3f} of its prediction on the first day and {last:.3f} on the last"
