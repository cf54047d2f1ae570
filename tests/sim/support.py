"""Writing inputs, and comparing runs."""

import json
import sys
import time
from pathlib import Path

import pandas as pd
from pandas.testing import assert_frame_equal

import sim

COMMAND = [sys.executable, "-P", "-m", "sim.cli"]
EVENING = {"time.start": "2024-01-01T17:45:00", "time.hours": 0.5}

TRIANGLE = """
bus = [
    { id = 1, inertia = 8.0, damping = 4.0, noise = 0.4 },
    { id = 2, inertia = 6.0, damping = 3.0, noise = 0.4, load = 4.0 },
    { id = 3, inertia = 1.0, damping = 1.0, noise = 0.6, load = 14.0 },
    { id = 4, inertia = 1.0, damping = 1.0, noise = 0.2, load = 2.0 },
]
line = [
    { id = "a", from = 1, to = 2, weight = 40.0, rating = 25.0 },
    { id = "b", from = 1, to = 3, weight = 40.0, rating = 25.0 },
    { id = "c", from = 2, to = 3, weight = 40.0, rating = 25.0 },
    { id = "spur", from = 3, to = 4, weight = 40.0 },
]
generator = [
    { id = "g1", bus = 1, max = 30.0, cost = 10.0 },
    { id = "g2", bus = 2, max = 20.0, cost = 30.0 },
]
"""
"""A native grid: three buses in a ring, and a spur to a fourth."""


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def write_tables(name, **tables):
    """A native grid, from lists of rows. A list of pairs is a unit's ``start_costs``."""

    def spelt(value):
        if not isinstance(value, list):
            return json.dumps(value)
        return (
            f"[{', '.join(f'{{ after_hours = {after}, cost = {cost} }}' for after, cost in value)}]"
        )

    rows = ((kind, row) for kind, each in tables.items() for row in each)
    lines = (
        f"[[{kind}]]\n" + "".join(f"{k} = {spelt(v)}\n" for k, v in row.items())
        for kind, row in rows
    )
    return write(name, "".join(lines))


def write_series(name, start="2024-01-01", step="5min", **columns):
    table = pd.DataFrame(columns)
    table.insert(0, "time", pd.date_range(start, periods=len(table), freq=step))
    return write(name, table.to_csv(index=False, date_format="%Y-%m-%dT%H:%M:%S%z"))


def flags(overrides):
    return [word for key, value in overrides.items() for word in ("--set", f"{key}={value}")]


def by_time(table, key, figure):
    """A long table as a row a horizon and a column a line or generator."""
    return table.pivot(index="time", columns=key, values=figure)[table[key].unique()]


def assert_same_numbers(one, other, before=None):
    """Bit for bit, timings aside. Each is a run or its folder."""
    runs = [run if isinstance(run, sim.Run) else sim.open_run(run) for run in (one, other)]
    for name in ("horizons", "dispatch", "lines"):
        tables = [getattr(run, name).drop(columns="solve_seconds", errors="ignore") for run in runs]
        if before is not None:
            tables = [table[table["time"] < before] for table in tables]
        assert len(tables[0])
        assert_frame_equal(*tables, check_exact=True)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.01)
    return result
