"""Small runs with no noise, in which the operator has something to do."""

import sim
from tests.sim.support import write_series, write_tables

A = {"id": "A", "bus": 1, "max": 100, "cost": 10}
B = {"id": "B", "bus": 2, "max": 100, "cost": 50}
JUST_STARTED = {"min": 40, "min_up": 8, "initial_hours": 0.1}
STUCK = [A | JUST_STARTED, B | JUST_STARTED]


def grid(generators, **tables):
    """Two heavy buses, with all the load at the second."""
    bus = {"inertia": 400, "damping": 400, "noise": 0}
    network = {
        "bus": [{"id": 1, **bus}, {"id": 2, "load": 100, **bus}],
        "line": [{"id": "L", "from": 1, "to": 2, "weight": 1000, "rating": 400}],
    }
    return write_tables("grid.toml", **(network | tables), generator=generators)


def hourly(demand, **operation):
    return {
        "load.profile": write_series("load.csv", "2030-01-01", "60min", mw=demand),
        "load.basis": "mw",
        "load.stamp": "start",
        "time.hours": len(demand),
        "time.horizon_minutes": 60,
        "forecast.method": "perfect",
        "control.method": "economic",
        "control.r": 0,
        "plant.step_seconds": 0.5,
        **{f"operation.{key}": value for key, value in operation.items()},
    }


def page_of(case, settings):
    return sim.run(case, settings, out="out").report.read_text("utf-8")
