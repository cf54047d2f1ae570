"""Operating limits, series by generator and the totals, through whole runs."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sim
from sim.cases.grids import load_grid
from sim.forecast.forecaster import Forecaster
from sim.inputs.preparing import prepare
from sim.scenario.scenario import Scenario
from tests.sim.checker import broken_rules
from tests.sim.support import (
    EVENING,
    TRIANGLE,
    assert_same_numbers,
    by_time,
    write,
    write_series,
)

FLAT = {"load.profile": "flat", "time.hours": 0.25}
RTS_DAY = {"time.start": "2020-07-16T00:00:00"}


def outputs(run):
    return by_time(run.dispatch, "generator", "mw")


def test_a_shortfall_is_the_forecast_less_the_capacity():
    horizons = sim.run("two-rings", {"load.scale": 1.3, "time.horizon_minutes": 15}).horizons
    expected = (horizons["demand_forecast"] - 100).clip(lower=0)
    assert 0 < (expected > 0).sum() < len(horizons) == 96
    assert_allclose(horizons["shortfall"], expected, atol=1e-9)
    assert horizons["status"].tolist() == np.where(expected > 0, "shortfall", "ok").tolist()
    assert set(horizons["cause"][expected > 0]) == {"capacity"}


@pytest.mark.parametrize("method", ["safest", "economic", "proportional", "paper"])
def test_a_ramp_holds_and_does_not_freeze_the_others(method):
    grid = write("grid.toml", TRIANGLE.replace("max = 30.0", "max = 30.0, ramp = 0.1"))
    load = write_series("load.csv", mw=[12, 16, 20, 17, 13, 18])
    settings = {"load.profile": load, "time.hours": 0.5, "control.method": method}
    run = sim.run(grid, settings | {"forecast.method": "perfect"})
    moves = outputs(run).diff().abs().max()
    assert moves["g1"] <= 0.5 + 1e-9 < 3 < moves["g2"]
    assert_allclose(outputs(run).sum(axis=1), run.horizons["demand_forecast"])
    free = sim.run(grid, settings | {"generation.ramps": False})
    assert outputs(free).diff().abs().max()["g1"] > 1


def test_ramps_that_cannot_follow_the_load_are_the_cause():
    grid = write("grid.toml", TRIANGLE.replace("cost =", "ramp = 0.1, cost ="))
    load = write_series("load.csv", mw=[12, 20, 5])
    settings = {"load.profile": load, "time.hours": 0.25, "forecast.method": "perfect"}
    horizons = sim.run(grid, settings).horizons
    assert horizons["status"].tolist() == ["ok", "shortfall", "surplus"]
    assert horizons["cause"].tolist() == ["", "ramp", "ramp"]
    assert_allclose(horizons["shortfall"], [0, 7, -7])


def test_commitment_availability_and_the_accounts():
    grid = write("grid.toml", TRIANGLE.replace("cost = 10.0", 'cost = 10.0, fuel = "wind"'))
    series = {
        "generation.commitment": write_series("on.csv", g2=[1, 1, 0]),
        "generation.availability": write_series("wind.csv", g1=[26, 12, 15]),
    }
    run = sim.run(
        grid, FLAT | series | {"control.method": "economic", "forecast.method": "perfect"}
    )
    assert_allclose(outputs(run), [[20, 0], [12, 8], [15, 0]], atol=1e-6)
    assert_allclose(run.horizons["cost"], np.array([200, 120 + 240, 150]) / 12, rtol=1e-6)
    assert_allclose(run.horizons["curtailment"], [6, 0, 0], atol=1e-6)
    assert_allclose(run.horizons["moved"], [0, 16, 11], atol=1e-6)
    assert run.summary["unserved_mwh"] == pytest.approx(5 / 12)


def test_must_take_output_is_taken_even_as_a_surplus():
    series = {"generation.must_take": write_series("hydro.csv", g2=[5, 19, 19])}
    settings = {"load.scale": 0.9, "forecast.method": "perfect"}
    run = sim.run(write("grid.toml", TRIANGLE), FLAT | series | settings)
    assert_allclose(outputs(run), [[13, 5], [0, 19], [0, 19]], atol=1e-9)
    assert run.horizons["status"].tolist() == ["ok", "surplus", "surplus"]


def test_forecast_error_widens_sigma():
    settings = EVENING | {"forecast.method": "noisy", "control.method": "proportional"}
    stated, ignored = (
        sim.run("three-towns", settings | {"forecast.error": error}).lines["sigma_predicted"]
        for error in ("stated", "none")
    )
    assert (stated > ignored).all()


def test_a_smaller_epsilon_never_costs_less():
    solutions = [sim.solve("cost-of-risk", {"control.epsilon": e}) for e in (0.5, 0.1, 1e-3, 1e-6)]
    assert {solution.status for solution in solutions} == {"ok"}
    assert (np.diff([solution.cost for solution in solutions]) > 0).all()


def test_rts_gmlc_is_committed_and_resumes_to_the_bit(data):
    folder = data / "rts-gmlc-months"
    settings = {
        "time.start": "2020-07-16T17:45:00",
        "time.hours": 1,
        "control.method": "economic",
    }
    run = sim.run(folder, settings)
    assert not broken_rules(run, load_grid(folder).grid)
    assert not run.horizons[["relaxed", "shortfall"]].any(axis=None)
    # Wind drops by 300 MW in 20 minutes, and takes an area's reserve until turbines have started.
    assert run.horizons["reserve_missed"].iloc[-2:].tolist() == [0, 0]
    with sim.Simulation(folder, settings, out="killed") as simulation:
        for _ in range(3):
            simulation.apply(simulation.decide(simulation.forecast()))
    assert_same_numbers(run, sim.run(folder, settings, out="killed", resume=True))


def test_rts_gmlc_at_least_cost(data):
    folder = data / "rts-gmlc"
    settings = {"generation.commitment": folder / "published/commitment.csv"}
    run = sim.run(folder, RTS_DAY | settings | {"control.method": "economic"})
    horizons, dispatch = run.horizons, outputs(run)
    assert len(horizons) == 288
    solar = dispatch.filter(regex="PV|CSP")
    assert solar.iloc[0].sum() == 0 < 1000 < solar.iloc[144].sum()
    assert (horizons["note"][horizons["status"] != "ok"] != "").all()
    demand = horizons["demand_forecast"] + horizons["losses_predicted"]
    assert_allclose(dispatch.sum(axis=1), demand - horizons["shortfall"])
    assert (horizons["utilisation"][horizons["status"] == "ok"] <= 1).all()


def test_rts_gmlcs_published_schedule_gives_its_published_flows(data):
    published = data / "rts-gmlc/published"
    settings = {
        "time.horizon_minutes": 60,
        "control.method": "schedule",
        "control.flow": "paper",
        "forecast.method": "column",
        "generation.ramps": False,
        "generation.schedule": published / "generation.csv",
        "generation.links": published / "flow.csv",
    }
    for commitment in (None, published / "commitment.csv"):
        run = sim.run(data / "rts-gmlc", RTS_DAY | settings | {"generation.commitment": commitment})
        ours = by_time(run.lines, "line", "flow_predicted")
        theirs = pd.read_csv(published / "flow.csv", index_col="time", parse_dates=True)
        assert_allclose(ours, theirs.loc["2020-07-16", ours.columns], atol=1.15, rtol=0)


@pytest.mark.parametrize("name", ["W", "KW Nord", "GW", "SP", "T", "Index"])
def test_an_id_is_not_read_as_a_unit_or_a_time(name):
    grid = write(
        "grid.toml", TRIANGLE.replace('"g2"', f'"{name}"').replace("load = 2.0", f'name = "{name}"')
    )
    series = write_series("series.csv", **{name: [3, 4, 5]})
    settings = {
        "generation.must_take": series,
        "load.profile": series,
        "forecast.method": "perfect",
    }
    run = sim.run(grid, FLAT | settings)
    assert_allclose(outputs(run)[name], [3, 4, 5])
    assert_allclose(run.horizons["demand_actual"], [21, 22, 23])


@pytest.mark.parametrize("other_minimum", [0, 10])
def test_a_ramp_holds_after_minimum_outputs_were_relaxed(other_minimum):
    grid = TRIANGLE.replace("max = 30.0", "max = 30.0, min = 12.0, ramp = 0.2")
    grid = write("grid.toml", grid.replace("max = 20.0", f"max = 20.0, min = {other_minimum}"))
    low = 12 if other_minimum else 9
    load = write_series("load.csv", mw=[low, low, 25, 25, 25])
    settings = {"load.profile": load, "load.basis": "mw", "forecast.method": "perfect"}
    run = sim.run(grid, settings | {"time.hours": 25 / 60})
    slow = outputs(run)["g1"].to_numpy()
    assert abs(np.diff(slow)).max() <= 1 + 1e-9
    assert (run.horizons["relaxed"] >= (slow < 12 - 1e-6)).all()


def test_true_demand_beyond_what_is_available_is_unserved_though_the_forecast_was_met():
    wind = write_series("wind.csv", g1=[30, 30, 0], g2=[5, 5, 5])
    run = sim.run(write("grid.toml", TRIANGLE), FLAT | {"generation.availability": wind})
    assert run.horizons["status"].tolist() == ["ok"] * 3
    assert_allclose(run.horizons["unserved"], [0, 0, 15])
    assert "fell short of demand" in run.verdict.split(".")[0]


@pytest.mark.parametrize(("later", "doubted"), [(0.9, True), (15, False)])
def test_a_series_is_taken_for_shares_only_if_its_whole_file_is_small(later, doubted):
    series = write_series("sun.csv", g2=[0.5, 0.5, 0.5, 0.5, 0.5, later])
    checked = sim.check(write("grid.toml", TRIANGLE), FLAT | {"generation.availability": series})
    assert any("never pass 1" in note for note in checked.assumed) == doubted


def test_the_outages_that_cannot_be_secured_against_are_named():
    grid, secure = write("triangle.toml", TRIANGLE), {"operation.security": "n-1"}
    for notes in (sim.solve(grid, secure).notes, sim.check(grid, secure).assumed):
        [note] = [note for note in notes if "split the grid" in note]
        assert note.rpartition(": ")[2].strip("'.") == "spur"


def test_a_step_of_the_hourly_forecast_is_not_foreseen_for_solar_that_is_measured_finely(data):
    settings = {"time.start": "2020-07-06T05:45:00", "time.hours": 0.5, "plant.model": "machines"}
    inputs = prepare(Scenario.load(data / "rts-gmlc-months", settings))
    plant, issue = inputs.grid.generators.ids.index("212_CSP_1"), Forecaster(inputs).issue
    # At six o'clock the five-minute series goes from 4.7 MW to 19.3, and the hourly one to 179.5.
    assert issue(inputs.clock.interval(3)).available[0, plant] == pytest.approx(4.7)


def test_the_step_of_hourly_solar_at_sunset_is_foreseen(data):
    settings = {"time.start": "2020-01-12T15:40:00", "time.hours": 0.5, "plant.model": "machines"}
    run = sim.run(data / "rts-gmlc-months", settings | {"control.method": "economic"})
    weather, forecast = (run.horizons[f"weather_{name}"] for name in ("actual", "forecast"))
    assert weather[3] - weather[4] > 400
    assert forecast[4] - weather[4] < 150
    assert forecast[[1, 2, 3, 5]].tolist() == pytest.approx(weather[[0, 1, 2, 4]].tolist())
