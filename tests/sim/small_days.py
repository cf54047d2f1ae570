"""Two buses and a few units, on days whose answers can be worked by hand."""

import sim
from sim.cases.grids import load_grid
from tests.sim.checker import broken_rules
from tests.sim.support import by_time, write_series, write_tables

A = {"id": "A", "bus": 1, "max": 100, "cost": 10}
B = {"id": "B", "bus": 2, "max": 100, "cost": 50}
BUSES = [{"id": 1}, {"id": 2, "load": 100}]
LINE = {"id": "L", "from": 1, "to": 2, "weight": 5000}


def day(*arguments, **options):
    return sim.run(*scenario(*arguments, **options))


def scenario(units, load, minutes=60, settings=None, **tables):
    """At least cost, with a perfect forecast and no noise. ``load`` is MW by horizon."""
    grid = write_tables("grid.toml", **{"bus": BUSES, "line": [LINE], "generator": units} | tables)
    usual = {
        "load.profile": write_series("load.csv", step=f"{minutes}min", mw=[*load, load[-1]]),
        "load.basis": "mw",
        "load.stamp": "start",
        "generation.stamp": "start",
        "time.hours": len(load) * minutes / 60,
        "time.horizon_minutes": minutes,
        "forecast.method": "perfect",
        "control.method": "economic",
        "operation.margins": "none",
        "noise.percent": 0,
    }
    return grid, usual | (settings or {})


def trip(unit, at, until=None, *, planned=False):
    event = {"trip_generator": unit, "at": at, "planned": planned}
    return {"event": [event | ({"until": until} if until else {})]}


def column(run, name="mw"):
    return by_time(run.dispatch, "generator", name)


def spells(run, unit):
    """A digit a horizon: whether the unit is on."""
    return "".join(str(int(on)) for on in column(run, "on")[unit])


def logged(run, action):
    """The time of day, element and reason of each such action."""
    rows = run.actions[run.actions["action"] == action]
    return list(
        zip(rows["time"].dt.strftime("%H:%M"), rows["element"], rows["reason"], strict=True)
    )


def rules_broken(run, **options):
    return broken_rules(run, load_grid("grid.toml").grid, **options)
