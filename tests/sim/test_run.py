import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sim
from tests.sim.support import (
    EVENING,
    TRIANGLE,
    assert_same_numbers,
    by_time,
    write,
    write_series,
)

TASMANIA = "profiles/aemo_PRICE_AND_DEMAND_202410_TAS1.csv"


def test_a_day_of_case118_under_measured_load(data):
    load = {"load.profile": data / TASMANIA, "load.column": "TOTALDEMAND"}
    run = sim.run(data / "cases/matpower/case118.m", load)
    horizons = run.horizons
    assert horizons["status"].tolist() == ["ok"] * 288
    supply = run.dispatch.groupby("time")["mw"].sum()
    demand = horizons["demand_forecast"] + horizons["losses_predicted"]
    assert_allclose(supply, demand, atol=1e-6, rtol=0)
    assert horizons["moved"].sum() <= 1.5 * horizons["demand_forecast"].diff().abs().sum()
    assert horizons["evaluations"].median() <= 3
    assert run.report.stat().st_size > 0


@pytest.mark.parametrize("plant", ["machines", "ac"])
def test_case118s_plant_has_the_predicted_sigma(data, plant):
    settings = {"load.profile": "flat", "time.hours": 6, "plant.model": plant}
    run = sim.run(data / "cases/matpower/case118.m", settings)
    mean, sigma, predicted = (
        by_time(run.lines, "line", figure) for figure in ("mean", "sigma", "sigma_predicted")
    )
    realised, predicted = np.sqrt((sigma**2).mean() + mean.var()), predicted.mean()
    large = predicted >= predicted.max() / 4
    assert_allclose(realised[large], predicted[large], rtol=0.07)


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        ("matpower/case300.m", {}),
        ("pglib/pglib_opf_case240_pserc.m", {}),
        ("matpower/case145.m", {"load.scale": 0.9}),
        ("psse/andes/wecc.raw", {"grid.dynamics": "cases/psse/andes/wecc_full.dyr"}),
    ],
)
@pytest.mark.parametrize("plant", ["machines", "ac"])
def test_grids_with_negative_reactances_run_without_instability(data, case, settings, plant):
    settings = {key: data / v if key == "grid.dynamics" else v for key, v in settings.items()}
    hours = {"time.hours": 2, "time.horizon_minutes": 60, "load.profile": "flat"}
    run = sim.run(data / "cases" / case, settings | hours | {"plant.model": plant})
    assert run.horizons["slips"].sum() == 0
    last = run.lines[run.lines["time"] == run.lines["time"].max()]
    large = last[last["sigma_predicted"] >= last["sigma_predicted"].max() / 4]
    assert_allclose(large["sigma"], large["sigma_predicted"], rtol=0.2)


def test_the_seed_alone_decides_the_noise():
    first, again = sim.run("two-rings", EVENING), sim.run("two-rings", EVENING)
    other = sim.run("two-rings", EVENING | {"plant.seed": 1})
    assert_same_numbers(first, again)
    assert first.dispatch.equals(other.dispatch)
    assert (first.lines["peak"] != other.lines["peak"]).all()
    assert [run.folder.name for run in (first, again)] == ["two-rings", "two-rings-2"]


@pytest.mark.parametrize("method", ["persistence", "trend", "noisy"])
def test_a_day_is_the_first_of_three(method):
    settings = {"time.horizon_minutes": 30, "forecast.method": method}
    day, three = (sim.run("three-towns", settings | {"time.hours": hours}) for hours in (24, 72))
    assert_same_numbers(day, three, before=day.horizons["end"].max())


@pytest.mark.parametrize("method", ["persistence", "trend"])
def test_a_forecast_never_sees_the_future(method):
    settings = {"time.hours": 1, "load.basis": "mw", "forecast.method": method}
    runs = []
    for later in (10.0, 19.0):
        load = write_series(f"{later}.csv", mw=[12, 13, 15, 14, 12, 11, *[later] * 6])
        runs.append(sim.run(write("grid.toml", TRIANGLE), settings | {"load.profile": load}))
    one, other = (run.horizons["demand_forecast"] for run in runs)
    assert one[:7].equals(other[:7])
    assert one[7] != other[7]


def test_the_operators_forecast_is_used_and_scored():
    load = write_series("load.csv", step="1h", actual=[12, 14, 16], ahead=[13, 13, 19])
    settings = {"load.profile": load, "load.column": "actual", "load.basis": "mw"}
    forecast = {"forecast.method": "column", "forecast.column": "ahead"}
    hours = {"time.hours": 3, "time.horizon_minutes": 60}
    run = sim.run(write("grid.toml", TRIANGLE), settings | forecast | hours)
    assert_allclose(run.horizons["demand_forecast"], [13, 13, 19])
    assert_allclose(run.horizons["demand_actual"], [12, 14, 16])
    assert run.summary["forecast"] == pytest.approx(
        {"bias": 1, "mean_absolute_error": 5 / 3, "root_mean_square_error": (11 / 3) ** 0.5}
    )


@pytest.mark.parametrize("minutes", [3, 4, 5, 7, 60])
def test_any_horizon_keeps_the_energy(minutes):
    mw = np.random.default_rng(0).uniform(8, 18, 8)
    load = write_series("load.csv", step="15min", mw=mw)
    settings = {"load.profile": load, "load.basis": "mw", "time.horizon_minutes": minutes}
    horizons = sim.run(write("grid.toml", TRIANGLE), settings | {"time.hours": 2}).horizons
    hours = (horizons["end"] - horizons["time"]).dt.total_seconds() / 3600
    assert (hours * horizons["demand_actual"]).sum() == pytest.approx(mw.sum() / 4, rel=1e-12)


def test_a_column_for_each_bus():
    load = write_series("load.csv", **{"Bus 2": [1.0] * 3, "Bus 4": [5.0] * 3})
    run = sim.run(write("grid.toml", TRIANGLE), {"load.profile": load, "time.hours": 0.25})
    assert_allclose(run.horizons["demand_actual"], 1 + 14 + 5)
    assert_allclose(by_time(run.lines, "line", "flow_predicted")["spur"], 5)


@pytest.mark.parametrize(
    ("zone", "day", "count"),
    [
        ("Europe/Zurich", "2021-03-28", 276),
        ("Europe/Zurich", "2021-10-31", 300),
        ("Australia/Sydney", "2024-10-06", 276),
    ],
)
def test_a_day_on_which_the_clocks_change(zone, day, count):
    clock = {"load.timezone": zone, "time.start": day, "control.method": "proportional"}
    run = sim.run(write("grid.toml", TRIANGLE), clock)
    times = pd.to_datetime(pd.read_csv(sim.export(run.folder)[0])["time"], utc=True)
    assert len(times) == count
    assert (times.diff()[1:] == pd.Timedelta(minutes=5)).all()


def test_a_lost_synchronism_is_recorded_and_the_day_goes_on():
    burst = {"at": "17:51", "until": "17:52", "scale_noise": 12.0}
    # Overdamped machines pull in at once. When the paper's own do so is chaotic.
    overdamped = {"dynamics.inertia_scale": 0.01}
    horizons = sim.run("two-rings", EVENING | overdamped | {"event": [burst]}).horizons
    assert horizons["slips"][0] == 0 < horizons["slips"][1]
    assert horizons["slips"][2:].tolist() == [0, 0, 0, 0]
    assert horizons["slip_time"][1].strftime("%H:%M") == "17:51"
    assert horizons["margin_realised"][1] <= -np.pi / 2
    assert (horizons["margin_realised"][2:] > -0.5).all()


def test_the_files_have_the_agreed_columns():
    run = sim.run("three-towns", EVENING, out="out")
    horizons, dispatch, lines = map(pd.read_csv, sim.export("out"))
    agreed = (
        "time status demand_forecast demand_actual shortfall objective utilisation "
        "margin_predicted margin_realised loading moved cost evaluations solve_seconds"
    )
    assert set(horizons) >= set(agreed.split())
    assert list(dispatch)[:3] == ["time", "generator", "mw"]
    agreed = (
        "time line mean_predicted sigma_predicted flow_predicted mean sigma peak flow "
        "over_bound over_limit"
    )
    assert list(lines)[:11] == agreed.split()
    assert horizons["time"][0] == "2024-01-01T17:45:00+00:00"
    assert_allclose(horizons["margin_realised"], np.pi / 2 - lines.groupby("time")["peak"].max())
    moved = by_time(dispatch, "generator", "mw").diff().abs().sum(axis=1)
    assert_allclose(horizons["moved"], moved)
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["horizons"], summary["seed"], summary["verdict"]) == (6, 0, run.verdict)
    assert type(summary["not_ok"]) is type(summary["slips"]) is int
    assert set(summary["seconds"]) == {"control", "plant", "total"}


def test_a_spreadsheet_runs_no_name():
    grid = TRIANGLE.replace('"g1"', '"=1+1"').replace('"a"', '"@a"').replace('"b"', '"-b"')
    run = sim.run(write("grid.toml", grid), EVENING)
    _, dispatch, lines = map(pd.read_csv, sim.export(run.folder))
    assert dispatch["generator"][0] == "'=1+1"
    assert lines["line"][:3].tolist() == ["'@a", "'-b", "c"]
    assert run.dispatch["generator"][0] == "=1+1"


def test_a_step_that_is_too_long_is_never_called_fine():
    run = sim.run("two-rings", EVENING | {"plant.step_seconds": 10.0})
    assert "step is too long" in run.verdict
    assert "angle stability" in run.verdict.rpartition("not assessed")[0]
    assert "promise was not assessed" in run.report.read_text()


def test_a_stiff_grid_under_white_noise_gets_a_step_that_suits_it():
    grid = write("grid.toml", TRIANGLE.replace("weight = 40.0 }", "weight = 4e5 }"))
    run = sim.run(grid, {"load.profile": "flat", "time.hours": 0.5})
    lines = run.lines.groupby("line")[["sigma", "sigma_predicted"]].mean()
    assert_allclose(lines["sigma"], lines["sigma_predicted"], rtol=0.05)
    assert "too long" not in run.verdict


def test_white_noise_on_a_real_grid_is_beyond_any_usable_step_and_says_so(data):
    run = sim.run(data / "cases/matpower/case118.m", {"noise.model": "white", "time.hours": 0.1})
    assert "step is too long" in run.verdict


def test_a_run_that_will_take_long_says_so_at_its_start(caplog):
    with sim.Simulation("ring:2500", {"plant.step_seconds": 0.001}):
        assert '"machines" is far quicker' in caplog.text
        assert "raise plant.step_seconds" in caplog.text
    assert not any("may take" in note for note in sim.check("two-rings").assumed)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, 'plant.model is "swing".* has 10,001; choose "machines"'),
        ({"plant.model": "machines", "control.method": "paper"}, 'control.method is "paper"'),
    ],
)
def test_a_dense_model_refuses_a_grid_that_it_cannot_hold_before_it_starts(
    tmp_path, settings, message
):
    with pytest.raises(sim.ScenarioError, match=message):
        sim.run("ring:10001", settings, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_native_grid_may_be_larger_than_a_scenario(tmp_path):
    text = "[[bus]]\nid = 1\nload = 5\n[[generator]]\nbus = 1\nmax = 9\n" + "#" * 5_000_000
    (tmp_path / "large.toml").write_text(text)
    assert sim.check(tmp_path / "large.toml").buses == 1
