"""RTS-GMLC, operated in several ways: ``python -m benchmarks.operations [NAME ...]``.

Each run is also put through the tests' checker of ramps, minima, times and energy.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import sim
from benchmarks.measuring import LOSSLESS, data
from sim.cases.grids import load_grid
from tests.sim.bad_days import faults_of
from tests.sim.checker import broken_rules

DAY = {"time.start": "2020-07-16T00:00:00"}
HOURLY = {"time.horizon_minutes": 60, "forecast.method": "perfect"}
AHEAD = {
    "operation.look_ahead_minutes": 60,
    "operation.storage": True,
    "operation.fast_starts": True,
}


def _runs(scratch: Path) -> dict[str, tuple[Path, dict[str, object]]]:
    days, months = data("rts-gmlc"), data("rts-gmlc-months")
    published = DAY | {"generation.commitment": str(days / "published/commitment.csv")}
    # Without its real-time series, the folder's day-ahead ones are the truth.
    foreseen = shutil.copytree(days, scratch / "grid", ignore=shutil.ignore_patterns("REAL_TIME*"))
    return {
        "published": (days, {**published, **AHEAD}),
        "own": (days, {**DAY}),
        "own-secure": (days, {**DAY, "operation.security": "n-1"}),
        "own-foreseen": (foreseen, {**DAY, **HOURLY}),
        "january": (months, {"time.start": "2020-01-01T00:00:00", "time.hours": 14 * 24}),
        "july": (months, {"time.start": "2020-07-05T00:00:00", "time.hours": 14 * 24}),
    }


def _row(name: str, grid: Path, settings: dict[str, object], out: Path) -> str:
    began = time.process_time()
    run = sim.run(grid, {"control.method": "economic", **LOSSLESS, **settings}, out=out)
    seconds, rows = time.process_time() - began, run.horizons
    hours = (rows["end"] - rows["time"]) / pd.Timedelta(hours=1)
    broken = broken_rules(run, load_grid(grid).grid, times="generation.commitment" not in settings)
    cells = (
        name,
        f"{rows['cost_total'].sum() / 1000:,.0f}",
        f"{rows['shortfall'].clip(lower=0) @ hours:,.1f}",
        f"{rows['unserved'] @ hours:,.1f}",
        f"{rows['starts'].sum():.0f}",
        f"{rows['relaxed'].sum()}",
        f"{rows['outage_loading'].max():.2f}",
        f"{seconds:.0f}",
        "; ".join(broken) or "none",
    )
    return f"| {' | '.join(cells)} |"


def _recovery(scratch: Path) -> str:
    """A nuclear trip at noon against the same outage known ahead, once slow units could start."""
    settings, costs = {"control.method": "economic", **LOSSLESS, **DAY}, []
    for planned in (False, True):
        event = {"trip_generator": "121_NUCLEAR_1", "at": "12:00", "planned": planned}
        out = scratch / f"nuclear-{planned}"
        rows = sim.run(data("rts-gmlc"), settings | {"event": [event]}, out=out).horizons
        costs.append(rows.groupby(rows["time"].dt.hour)["cost_total"].sum() / 1000)
    kept = [each.drop(12).sum() for each in costs]
    return (
        f"Tripped: {costs[0].sum():,.0f} thousand, and {kept[0]:,.0f} without the hour from noon. "
        f"Planned: {costs[1].sum():,.0f} and {kept[1]:,.0f}. More: {kept[0] / kept[1] - 1:.2%}."
    )


def _bad_days(scratch: Path) -> str:
    found = {seed: faults for seed in range(200) if (faults := faults_of(seed, scratch / "bad"))}
    return f"Faults in 200 random bad days, by seed: {found or 'none'}."


def main(names: list[str]) -> None:
    print(
        "| Run | Total cost, thousands | MWh short | MWh unserved | Starts | Horizons relaxed "
        "| Worst outage | CPU s | Rules broken |\n" + "|---" * 9 + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        runs = _runs(Path(folder))
        others = {"nuclear": _recovery, "bad-days": _bad_days}
        if unknown := set(names) - set(every := [*runs, *others]):
            sys.exit(f"there is no run {min(unknown)}; the runs are {', '.join(every)}")
        for name in names or every:
            out = Path(folder) / name
            print(_row(name, *runs[name], out) if name in runs else others[name](out), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
