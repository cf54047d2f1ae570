"""The answers in docs/studies.md: ``python -m benchmarks.questions [NAME ...]``."""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import sim
from benchmarks.measuring import data

_DAY = {"time.start": "2020-07-16T00:00:00", "control.method": "economic"}
_OUTAGE = {"name": "outage", "at": "00:00", "minutes": 240, "trip_line": "A11", "planned": True}
_BATTERY = {"id": "B", "bus": 108, "mw": 100, "mwh": 400, "initial_mwh": 200, "droop": 0.01}
_WINDOWS = {"event.outage.at": ["00:00..20:00/2h"]}
_TRIES, _REPLICAS = 20, 8


def _window(out: Path, plant: str = "ac") -> str:
    settings = _DAY | {"operation.security": "n-1", "plant.model": plant, "event": [_OUTAGE]}
    return sim.study(data("rts-gmlc"), settings, vary=_WINDOWS, out=out).verdict


def _battery(out: Path) -> str:
    settings = _DAY | {"edit": [{"add_storage": _BATTERY | {"cost": 200}}]}
    asked = {"over": "edit.B.mw=0:800", "keep": "trip_nadir>=59.3"}
    return sim.search(data("rts-gmlc"), settings, **asked, out=out).verdict


def _winners(out: Path) -> str:
    """How often a variant wins that has another seed, and one whose units cost 1% less."""
    units = sim.solve("three-towns").dispatch.index
    flat, cheaper = (
        [{"change_generator": {"id": u, "cost": cost}} for u in units] for cost in (30, 29.7)
    )
    wins = dict.fromkeys(("seed", "cheaper"), 0)
    for attempt in range(_TRIES):
        base = {"grid.case": "three-towns", "time.hours": 0.25, "plant.seed": 2 * attempt}
        for variant in (
            {"name": "seed", "set": {"plant.seed": 2 * attempt + 1}},
            {"name": "cheaper", "edit": cheaper},
        ):
            scenario = base | {"edit": flat, "operation.margins": "none", "variant": [variant]}
            study = sim.study(scenario, replicas=_REPLICAS, workers=1, out=out / str(attempt))
            wins[str(variant["name"])] += study.winner == variant["name"]
    return f"wins in {_TRIES} tries: {wins}"


_QUESTIONS: dict[str, Callable[[Path], str]] = {
    "window": _window,
    "lossless-window": lambda out: _window(out, "machines"),
    "battery": _battery,
    "demo-window": lambda out: sim.study("outage-window", vary=_WINDOWS, out=out).verdict,
    "demo-battery": lambda out: (
        sim.search("battery-size", over="edit.B.mw=0:800", keep="trip_nadir>=49.3", out=out).verdict
    ),
    "winners": _winners,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or _QUESTIONS:
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            answer = _QUESTIONS[name](Path(folder))
            print(f"{name}, in {time.perf_counter() - began:.0f} s: {answer}", flush=True)
