"""The margins beside the plant and a peer: ``python -m benchmarks.security [NAME ...]``."""

import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir
from itertools import cycle, islice

import numpy as np
import pandas as pd

import sim
from benchmarks.measuring import case, data
from tests.peer_security import peer_at
from tests.trips import trips_at

_JULY = pd.Timestamp("2020-07-16")
_RTS = {"time.start": _JULY.isoformat(), "control.method": "economic"}
_BATTERY = {"id": "B", "bus": 108, "mw": 200, "mwh": 400, "initial_mwh": 200, "droop": 0.01}


def nadirs() -> Iterator[str]:
    """The worst trip at drawn times. One that collapses the voltage has no nadir."""
    wecc = {"grid.dynamics": data("cases/psse/andes/wecc_full.dyr")}
    days = (
        ("RTS-GMLC", data("rts-gmlc"), _RTS, _JULY),
        ("WECC", data("cases/psse/andes/wecc.raw"), wecc, pd.Timestamp("2024-01-01")),
        ("estuary", "estuary", {}, pd.Timestamp("2024-04-17")),
    )
    random = np.random.default_rng(0)
    for name, grid, settings, day in islice(cycle(days), 21):
        at = day + pd.Timedelta(minutes=5 * random.integers(2, 286) + 2.5)
        tried = enumerate(trips_at(grid, settings | {"plant.load_shedding": []}, at))
        collapses, trip = next(each for each in tried if not each[1].collapsed)
        yield (
            f"{name}, {at:%H:%M}, {trip.unit}: {trip.predicted:.3f} Hz for {trip.simulated:.3f}, "
            f"{trip.predicted / trip.simulated - 1:+.1%}"
            + ", beyond the headroom" * int(trip.exhausted)
            + f", after {collapses} worse trips that collapsed" * bool(collapses)
        )


def frequency() -> Iterator[str]:
    """What a limit of 0.5 Hz costs, and the worst trip under it at ten times."""
    grid = data("rts-gmlc")
    secure = _RTS | {"operation.security": "frequency", "operation.frequency_limit": 0.5}
    battery = {"edit": [{"add_storage": _BATTERY}]}
    for name, settings in (("free", _RTS), ("secure", secure), ("battery", secure | battery)):
        rows = sim.run(grid, settings).horizons
        cost, nadir = rows["cost_total"].sum(), rows["trip_nadir"]
        yield f"{name}: {cost:,.0f}; {nadir.min():.3f} Hz; {(nadir < 59.5).sum()} horizons beyond"
    for minutes in np.arange(10) * 120 + 122.5:
        at = _JULY + pd.Timedelta(minutes=minutes)
        trip = next(trips_at(grid, secure, at, since=_JULY))
        after = f"{trip.shed:.0f} MW shed by relays, and then {trip.shortfall:.0f} MW short"
        yield f"{at:%H:%M}, {trip.unit}: {trip.simulated:.3f} Hz, {after}"


def collapse() -> Iterator[str]:
    """The distance to collapse at each case's own load."""
    for name in ("case39", "case118", "case_RTS_GMLC", "case_ACTIVSg2000"):
        settings = {"load.profile": "flat", "time.hours": 1 / 12, "control.method": "economic"}
        run = sim.run(case(name), settings)
        yield f"{name}: {run.horizons['voltage_margin'][0]:.3f} for {peer_at(run, 0).margin():.3f}"


def outages() -> Iterator[str]:
    """Every seventh horizon, so that the last survey has every age, beside a full N-1."""
    columns = ["outage_loading", "unit_outage_loading", "outage_voltage"]
    for name, grid, settings in (
        ("case39", case("case39"), {}),
        ("pglib's case118", data("cases/pglib/pglib_opf_case118_ieee.m"), {}),
        ("RTS-GMLC", data("rts-gmlc"), {"time.start": _JULY.isoformat()}),
    ):
        ours = (run := sim.run(grid, settings)).horizons[columns][::7]
        gaps = abs(ours - np.array([peer_at(run, row).worst_outages() for row in ours.index]))
        agreed = ", ".join(f"{(gaps[each] < 1e-3).sum()} in {each}" for each in columns)
        yield f"{name}: of {len(ours)}, {agreed}; at most {gaps.max().max():.4f} apart"


def demo() -> Iterator[str]:
    """The demo without its trip, and its twenty worst outages through the plant."""
    for security in ("none", "all"):
        run = sim.run("estuary", {"event": [], "operation.security": security})
        yield f"{security}: {run.horizons['cost_total'].sum():,.0f}. {run.verdict}"
        yield sim.screen(run.folder, simulate=20).verdict


CHECKS: dict[str, Callable[[], Iterator[str]]] = {
    check.__name__: check for check in (nadirs, frequency, collapse, outages, demo)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - CHECKS.keys():
        sys.exit(f"there is no check {min(unknown)}; the checks are {', '.join(CHECKS)}")
    logging.disable(logging.WARNING)
    os.environ["RHC_TEST_DATA"] = str(data(""))  # in full, since the checks change folder
    for name in sys.argv[1:] or CHECKS:
        print(f"\n{CHECKS[name].__doc__}")
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            for line in CHECKS[name]():
                print(line, flush=True)
