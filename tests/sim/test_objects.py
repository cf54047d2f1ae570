"""Objects in memory serve as files do."""

import os
import subprocess
import sys
import threading
import tomllib
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import rhc
import sim
from sim.scenario.sources import EXAMPLES
from sim.store.database import Store
from tests.rhc.grid.readers.samples import pandapower_json
from tests.sim.support import EVENING, TRIANGLE, assert_same_numbers, write

SHORT = {"time.hours": 0.25}


def series(*values):
    times = pd.date_range("2024-03-01", periods=len(values), freq="5min", tz="Europe/Oslo")
    return pd.Series(values, times, name="mw", dtype=float)


@pytest.mark.parametrize("form", ["dictionary", "dotted", "tables", "grid", "grid in a table"])
def test_each_form_of_a_scenario_gives_the_files_numbers(form):
    path = write("grid.toml", TRIANGLE)
    scenario, overrides = {
        "dictionary": ({"grid": {"case": path}, "time": {"hours": np.float64(0.25)}}, None),
        "dotted": ({"grid.case": "grid.toml", **SHORT}, None),
        "tables": (tomllib.loads(TRIANGLE), SHORT),
        "grid": (rhc.read_grid(path), SHORT),
        "grid in a table": ({"grid": {"case": rhc.read_grid(path)}}, SHORT),
    }[form]
    assert_same_numbers(sim.run(path, SHORT), sim.run(scenario, overrides))
    assert sim.solve(scenario).objective == sim.solve(path).objective
    assert sim.check(scenario).buses == 4


def test_a_series_gives_its_files_numbers():
    load = series(12, 15, 14)
    load.rename_axis("time").to_csv("load.csv")
    grid, zone = write("grid.toml", TRIANGLE), {"load.timezone": "Europe/Oslo"}
    from_file = sim.run(grid, SHORT | zone | {"load.profile": "load.csv"})
    assert_same_numbers(from_file, sim.run(grid, SHORT | {"load.profile": load}))


def test_a_pandapower_net_gives_its_files_numbers(monkeypatch):
    kind = type("pandapowerNet", (dict,), {})
    stand_in = SimpleNamespace(pandapowerNet=kind, to_json=lambda _: pandapower_json())
    monkeypatch.setitem(sys.modules, "pandapower", stand_in)
    net = kind(bus=None, line=None)
    write("net.json", pandapower_json())
    settings = SHORT | {"load.profile": series(12, 15, 14)}
    assert_same_numbers(sim.run("net.json", settings), sim.run(net, settings))


def test_two_series_are_two_runs():
    one, other = (SHORT | {"load.profile": series(12, mw, 14)} for mw in (15, 15.001))
    sim.run("two-rings", one, out="out")
    assert sim.run(
        "two-rings", SHORT | {"load.profile": series(12, 15, 14)}, out="out", resume=True
    )
    with pytest.raises(sim.StoreError, match=r"load\.profile was"):
        sim.run("two-rings", other, out="out", resume=True)
    study = sim.study("two-rings", one, vary={"load.profile": [series(12, 18, 9)]}, workers=1)
    assert study.results["moved"].nunique() == 2


class Tilted:
    def __init__(self, tilt):
        self.tilt = np.array(tilt, float)

    def decide(self, problem):
        return problem.nearest(problem.proportional() + self.tilt)


def test_an_instances_state_tells_runs_apart():
    def moved(tilt):
        settings = EVENING | {"control.method": Tilted(tilt)}
        results = sim.study("two-rings", settings, out="study", workers=1).results
        return results["utilisation"][0], results["folder"][0]

    assert moved([1, 0, 0, 0]) == moved([1, 0, 0, 0])
    assert not set(moved([1, 0, 0, 0])) & set(moved([5, 0, 0, 0]))


def test_a_scripts_own_instance_resumes_in_another_process_until_it_is_edited():
    script = """
import sim
SHARES = {"a", "b", "c"}
class Mine:
    def decide(self, problem):
        return problem.nearest(problem.start * len(SHARES) / 3)
sim.run("two-rings", {"time.hours": 0.1, "control.method": Mine()}, out="out", resume=True)
"""

    def complaint(text, seed):
        environment = os.environ | {"PYTHONHASHSEED": seed}
        command = [sys.executable, write("script.py", text)]
        return subprocess.run(command, env=environment, capture_output=True, check=False).stderr

    assert complaint(script, "1") == complaint(script, "2") == b""
    assert b"cannot be resumed" in complaint(script.replace("/ 3", "/ 4"), "1")


def test_an_instance_that_cannot_travel_runs_but_is_refused_by_a_study():
    controller = Tilted([0] * 4)
    controller.lock = threading.Lock()
    assert sim.run("two-rings", SHORT | {"control.method": controller}).summary["not_ok"] == 0
    with pytest.raises(sim.ScenarioError, match="cannot be sent"):
        sim.study("two-rings", SHORT | {"control.method": controller})


@pytest.mark.parametrize(
    ("scenario", "overrides", "message"),
    [
        (42, None, "of type int"),
        (None, None, "of type NoneType"),
        ("two-rings", [("load.scale", 2)], "give a dictionary"),
        ("two-rings", {"load.profile": np.ones(3)}, "pandas Series"),
        ("two-rings", {"load.profile": [1, 2]}, "of type list"),
        ("two-rings", {"grid.case": object()}, "rhc.Grid"),
        ("two-rings", {"control.method": Tilted}, r"as Tilted\(\)"),
        ("two-rings", {"control.method": len}, "decide"),
        ("two-rings", {"load.scale": pd.Series([1.0])}, "give a number"),
        ("two-rings", {"grid.case": "<Grid 0123abcd>"}, "object in memory"),
        ({"time": {"hours": 1}}, None, "grid.case is missing"),
        ({"grid": "two-rings"}, None, "grid"),
    ],
)
def test_any_other_type_gets_our_own_error(scenario, overrides, message):
    with pytest.raises(sim.ScenarioError, match=message):
        sim.run(scenario, overrides)


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("lines", {"weight": [40, 40, 0, 40]}, "line c: the weight is 0"),
        ("lines", {"to_bus": [1, 2, 2, 7]}, "does not exist"),
        ("lines", {"rating": [1, 2]}, "has 2 values; give 4"),
        ("buses", {"load": [0, np.nan, 1, 1]}, "bus 2: the load is nan"),
        ("generators", {"minimum": [40, 0]}, "above the maximum"),
        ("generators", {"ids": ("g", "g")}, "duplicate"),
    ],
)
def test_a_grid_that_was_changed_in_python_is_checked(table, change, message):
    grid = rhc.read_grid(write("grid.toml", TRIANGLE))
    with pytest.raises(rhc.GridError, match=message):
        sim.check(replace(grid, **{table: replace(getattr(grid, table), **change)}))


def test_results_show_in_a_notebook():
    run = sim.run("three-towns", SHORT)
    study = sim.study("three-towns", SHORT, workers=1)
    for result in (run, study, sim.screen(run.folder)):
        assert result.verdict[:20] in result._repr_html_()
        assert "<table" in result._repr_html_()
    assert "G1" in sim.solve("three-towns")._repr_html_()


def test_a_run_on_a_grid_without_ac_data_resumes_on_the_grid_with_them():
    grid = rhc.ring(6)
    bare = replace(grid, lines=replace(grid.lines, resistance=None, reactance=None))
    with sim.Simulation(bare, out="run"):
        pass
    with sim.Simulation(grid, out="run", resume=True), Store(Path("run")) as store:
        assert store.inputs.grid.lines.reactance is None


def test_a_run_keeps_its_plant_when_its_grid_gains_reactive_power():
    grid = rhc.read_grid(EXAMPLES / "grids/estuary.toml")
    bare = replace(
        grid,
        buses=replace(grid.buses, load_mvar=None),
        generators=replace(grid.generators, min_mvar=None, max_mvar=None, mvar=None),
    )
    with sim.Simulation(bare, EVENING, out="run"):
        pass
    for change in ({"plant.model": "ac"}, {"plant.seed": 1}):
        with pytest.raises(sim.StoreError, match=f"{min(change)} was"):
            sim.Simulation(grid, EVENING | change, out="run", resume=True)
    with sim.Simulation(grid, EVENING, out="run", resume=True), Store(Path("run")) as store:
        assert store.inputs.plant.model == "machines"
