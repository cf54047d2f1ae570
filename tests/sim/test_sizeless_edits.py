"""An added element of no size gives the numbers of the grid without it."""

from functools import cache
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import sim
from rhc.errors import GridError
from sim.inputs.preparing import prepare
from sim.scenario.scenario import Scenario
from sim.store.fingerprint import identity
from tests import ac

KEYS = {"time.hours": 0.25, "control.method": "economic", "forecast.method": "noisy"}
SIZED = [
    ("add_storage", {"bus": 5, "mw": 20, "mwh": 80, "droop": 0.02}, "mw"),
    ("add_storage", {"bus": 5, "mw": 20, "mwh": 80, "initial_mwh": 9}, "mwh"),
    ("add_generator", {"bus": 5, "max": 30}, "max"),
    ("add_generator", {"bus": 5, "max": 30, "min": 5, "cost": 9, "start_cost": 70}, "max"),
    ("add_generator", {"like": "B", "max": 30}, "max"),
    ("add_generator", {"like": "W", "bus": 2, "max": 30}, "max"),
    ("add_load", {"bus": 5, "mw": 9}, "mw"),
    ("add_load", {"bus": 5, "mw": 9, "profile": "weekend", "noise_percent": 9}, "mw"),
    ("add_load", {"bus": 5, "mw": 9, "profile": "wind.csv", "power_factor": 0.9}, "mw"),
    ("add_shunt", {"bus": 5, "mvar": 9}, "mvar"),
]


def scenario(model, *edits):
    rows = (f"2024-01-01 {hour:02}:00,{10 + hour}" for hour in range(3))
    Path("wind.csv").write_text("\n".join(("time,W", *rows)), encoding="utf-8")
    keys = {"plant.model": model, "generation.availability": "wind.csv", "operation.storage": True}
    return {"grid": {"case": ac.five_buses()}, "edit": list(edits)} | KEYS | keys


@cache
def without(model):
    run = sim.run(scenario(model))
    return run.dispatch, run.lines


@pytest.mark.parametrize("model", ["ac", "machines"])
@pytest.mark.parametrize(("action", "keys", "size"), SIZED)
def test_a_size_of_nothing_is_the_grid_without_it(model, action, keys, size):
    run = sim.run(scenario(model, {action: keys | {"id": "X"}}), {f"edit.X.{size}": 0})
    for found, expected in zip((run.dispatch, run.lines), without(model), strict=True):
        assert_frame_equal(found, expected, check_exact=True)


def test_events_and_series_may_name_what_is_left_out():
    unit = {"add_generator": {"id": "G", "like": "B", "max": 0}}
    store = {"add_storage": {"id": "S", "bus": 5, "mw": 0, "mwh": 9}}
    keys = {"event": [{"at": "00:05", "trip_generator": "G"}]}
    for role, id_ in (("must_take", "G"), ("inflow", "S")):
        text = f"time,{id_}\n2024-01-01 00:00,1\n2024-01-01 01:00,1"
        Path(f"{id_}.csv").write_text(text, encoding="utf-8")
        keys[f"generation.{role}"] = f"{id_}.csv"
    inputs = prepare(Scenario.load(scenario("ac", unit, store), keys))
    assert identity(inputs) == identity(prepare(Scenario.load(scenario("ac"))))
    assert "Generator G has no size, and is left out." in inputs.grid.edits


@pytest.mark.parametrize("keys", [{"min_mvar": -9, "max_mvar": 9}, {"min": -5, "cost": 1}])
def test_a_condenser_and_a_pump_stay(keys):
    edit = {"add_generator": {"bus": 5, "max": 0, "cost": 0} | keys}
    assert sim.check(scenario("ac", edit)).generators == 5


def test_a_copy_of_no_size_cannot_grow_later():
    copy = {"add_generator": {"id": "G", "like": "B", "max": 0}}
    with pytest.raises(GridError, match="give the size where it is added"):
        sim.check(scenario("ac", copy, {"change_generator": {"id": "G", "max": 9}}))
