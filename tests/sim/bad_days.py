"""Random days with trips, dips and storage, and what a run of one did wrong."""

from pathlib import Path

import numpy as np
import pandas as pd

import sim
from sim.cases.grids import load_grid
from tests.sim.checker import broken_rules
from tests.sim.support import write_series, write_tables

START = pd.Timestamp("2024-01-01", tz="UTC")


def faults_of(seed, folder):
    """Sentences on the rules that the day of this seed breaks, and on any foreseeable blackout."""
    random, folder = np.random.default_rng(seed), Path(folder)
    minutes, hours = int(random.choice([5, 10, 15, 30, 60])), int(random.integers(5, 11))
    units = [_unit(random, f"G{number}") for number in range(random.integers(3, 7))]
    peak = random.uniform(0.45, 0.8) * sum(unit["max"] for unit in units)
    grid = write_tables(
        folder / "grid.toml",
        bus=[{"id": 1, "load": 40}, {"id": 2, "load": 60}],
        line=[{"from": 1, "to": 2, "weight": 5000}],
        generator=units,
        storage=[_store(random, f"S{number}") for number in range(random.integers(0, 3))],
    )
    load, dips = _load(random, peak, hours, minutes)
    events = [
        _outage(random, unit["id"], hours) for unit in random.choice(units, random.integers(3))
    ]
    foreseen = random.random() < 0.7
    settings = {
        "load.profile": write_series(folder / "load.csv", START, f"{minutes}min", mw=load),
        "load.basis": "mw",
        "load.stamp": "start",
        "time.hours": hours,
        "time.horizon_minutes": minutes,
        "forecast.method": "perfect" if foreseen else "persistence",
        "control.method": str(random.choice(["economic", "economic", "safest", "proportional"])),
        "operation.reserve": float(random.choice([0, 0.1 * peak])),
        "operation.reserve_down": float(random.choice([0, 0, 0.05 * peak])),
        "operation.margins": "none",
        "noise.percent": 0,
        "event": events,
    }
    run = sim.run(grid, settings, out=folder / "run", force=True)
    trips = [(e["trip_generator"], pd.Timestamp(e["at"])) for e in events if not e["planned"]]
    faults = broken_rules(run, load_grid(grid).grid, trips=trips)
    surprises = [at for _, at in trips] + [
        START + pd.Timedelta(minutes=minutes * row) for row in dips if not foreseen
    ]
    for time in run.events["time"][run.events["kind"] == "de-energised"]:
        begun = time.floor(f"{minutes}min")
        if not any(begun <= at <= time for at in surprises):
            faults.append(f"a blackout at {time:%H:%M:%S}")
    return faults + [f"{note}" for note in run.horizons["note"] if "HiGHS" in note]


def _unit(random, name):
    size = float(random.integers(4, 16) * 10)
    unit = {"id": name, "bus": int(random.integers(1, 3)), "max": size}
    stated = {
        "min": round(size * random.uniform(0.1, 0.5)),
        "ramp_up": round(size * random.uniform(0.005, 0.08), 2),
        "ramp_down": round(size * random.uniform(0.005, 0.08), 2),
        "min_down": float(random.choice([0.25, 1, 2, 4])),
        "start_cost": float(random.integers(0, 2000)),
        "start_minutes": float(random.choice([5, 10, 45, 90, 180])),
        "initial_hours": float(random.choice([0.5, 10, 10, 10, -0.5, -10])),
    }
    unit |= {key: value for key, value in stated.items() if random.random() < 0.75}
    return unit | {
        "cost": float(random.integers(10, 90)),
        "min_up": float(random.choice([0.5, 2, 8])),
    }


def _store(random, name):
    mw = float(random.integers(5, 30))
    store = {"id": name, "bus": 2, "mw": mw, "mwh": mw * float(random.choice([0.5, 2, 6]))}
    stated = {"efficiency_in": 0.95, "efficiency_out": 0.8, "standing_loss": 0.02, "initial_mwh": 2}
    return store | {key: value for key, value in stated.items() if random.random() < 0.6}


def _load(random, peak, hours, minutes):
    """MW by horizon, and the rows in which a dip begins or ends."""
    count = hours * 60 // minutes
    swing = np.sin(np.arange(count) * minutes / 60 * np.pi / 12 + random.uniform(0, 2 * np.pi))
    load, steps = peak * (0.85 + 0.15 * swing), []
    for _ in range(random.integers(1, 3)):
        first = int(random.integers(1, count - 1))
        last = min(first + max(int(random.choice([30, 60, 120])) // minutes, 1), count)
        load[first:last] = load[first] * random.uniform(0.4, 0.8)
        steps += [first, last]
    return load, steps


def _outage(random, name, hours):
    at = START + pd.Timedelta(minutes=int(random.integers(20, 60 * hours - 90)))
    event = {"trip_generator": name, "at": at.isoformat(), "planned": bool(random.random() < 0.3)}
    until = at + pd.Timedelta(minutes=int(random.choice([2, 30, 120])))
    return event | ({"until": until.isoformat()} if random.random() < 0.7 else {})
