"""Short, seeded runs of what ``benchmarks/promise.py`` shows at length."""

import numpy as np
import pytest
from scipy import stats

import sim
from benchmarks.promise import calibrate, random_native_grid
from rhc import read_grid
from rhc.risk.forecast_errors import SIZE_EDGES
from sim.forecast.error_history import ErrorHistory, Probes
from sim.forecast.forecaster import Forecaster
from sim.inputs.preparing import prepare
from sim.scenario.scenario import Scenario
from tests.ac import two_buses
from tests.sim.plant.test_machines import grid as matpower_grid
from tests.sim.support import TRIANGLE, by_time, write, write_series

FLAT = {"load.profile": "flat"}
AEMO = "profiles/aemo_PRICE_AND_DEMAND_202410_TAS1.csv"


@pytest.mark.parametrize("seed", [None, 0])
def test_every_line_of_a_native_grid_keeps_epsilon(tmp_path, seed):
    grid = "two-rings" if seed is None else random_native_grid(seed, tmp_path)
    found = calibrate(grid, FLAT | {"time.hours": 12})
    assert 0.7 < found.ratios.min() <= found.ratios.max() < 1.3
    assert 0.83 < found.in_band < 0.97


def test_units_at_their_limits_keep_epsilon(data):
    settings = FLAT | {"time.hours": 16, "control.method": "economic"}
    found = calibrate(data / "cases/matpower/case39.m", settings)
    assert 0.7 < found.ratios.mean() < 1.3
    assert np.quantile(found.ratios, 0.95) < 1.6


@pytest.mark.parametrize(("plant", "hours"), [("machines", 16), ("ac", 48)])
def test_measured_load_keeps_epsilon(data, plant, hours):
    load = {"load.profile": data / AEMO, "load.column": "TOTALDEMAND", "time.hours": hours}
    found = calibrate(data / "cases/matpower/case118.m", load | {"plant.model": plant})
    assert 0.5 < found.ratios.mean() < 1.5
    assert np.quantile(found.ratios, 0.9) < 2
    assert 0.83 < found.in_band < 0.96


def over_a_ladder_of_errors(case, method):
    """Each horizon has one of the stated error's sizes, and counts by that size's chance."""
    scores, load = np.arange(-4.4, 4.3, 0.2), 0.75 * read_grid(case).buses.load.sum()
    write_series("ladder.csv", load=load * (1 + 0.016 * scores), forecast=load + 0 * scores)
    scenario = {
        "grid": {"case": str(case)},
        "load": {"profile": "ladder.csv", "column": "load", "basis": "mw", "stamp": "start"},
        "forecast": {"method": "column", "column": "forecast", "error": "stated", "percent": 1.6},
    }
    settings = {"control.method": method, "time.hours": (len(scores) - 1) / 12}
    run, chances = sim.run(scenario, settings, out="run"), 0.2 * stats.norm.pdf(scores[:-1])
    beyond = (
        by_time(run.lines, "line", "over_bound"),
        by_time(run.buses, "bus", "voltage_over_bound"),
    )
    return chances @ beyond[0].to_numpy() / 1e-3, chances @ beyond[1].to_numpy() / 2e-3


@pytest.mark.parametrize("method", ["safest", "economic"])
def test_lines_and_voltages_keep_epsilon_over_errors_of_every_size(data, method):
    for ratios in over_a_ladder_of_errors(data / "cases/matpower/case118.m", method):
        assert 0.7 < ratios.mean() < 1.3
        assert ratios.max() < 4  # one horizon stands for up to 1.6


def test_a_voltage_that_sags_with_the_square_of_its_load_keeps_epsilon():
    settings = FLAT | {"time.hours": 12, "noise.percent": 8, "operation.voltage_control": "case"}
    run = sim.run({"grid": {"case": two_buses(150.0, 15.0, max=400.0)}}, settings)
    at_load = by_time(run.buses, "bus", "voltage_over_bound")["2"]
    assert 0.7 < at_load.mean() / 2e-3 < 1.5


def test_sigma_is_the_plants_where_governors_are_at_their_limits(data):
    settings = FLAT | {"time.hours": 2, "control.method": "economic", "forecast.error": "none"}
    lines = sim.run(data / "cases/matpower/case39.m", settings).lines.groupby("line")
    seen, predicted = lines["sigma"].mean(), lines["sigma_predicted"].mean()
    assert (seen / predicted)[predicted > predicted.max() / 20].between(0.88, 1.12).all()


def test_the_papers_bound_is_judged_against_the_risk_that_it_leaves():
    run = sim.run("two-rings", FLAT | {"time.hours": 8}, out="run")
    lines, figures = run.lines, run.summary["calibration"]
    paper = abs(lines["mean_predicted"]) + 3.08 * lines["sigma_predicted"]
    assert lines["bound"].to_numpy() == pytest.approx(paper.to_numpy(), rel=1e-6)
    assert figures["promised"] > 1.4 * stats.norm.sf(3.08)
    assert figures["observed"] == pytest.approx(figures["promised"], rel=0.15)
    assert run.summary["promise"] == "kept"


def on_triangle(load, name, **overrides):
    write("grid.toml", TRIANGLE.replace('id = "g2",', 'id = "g2", fuel = "hydro",'))
    write_series(f"{name}.csv", load=load)
    scenario = {"grid": {"case": "grid.toml"}, "load": {"profile": f"{name}.csv", "scale": 1.0}}
    settings = {"time.hours": (len(load) - 1) / 12, "noise.percent": 0.1, "noise.model": "ou"}
    return sim.run(scenario, settings | overrides, out=name)


def test_an_error_that_is_left_out_breaks_the_promise_in_the_verdict():
    load = 15 + np.random.default_rng(0).normal(0, 0.5, 49)
    blind = on_triangle(load, "blind", **{"forecast.error": "none"})
    assert blind.summary["promise"] == "broken"
    assert "promise was not kept" in blind.verdict
    assert "promise" not in on_triangle(load, "wary").verdict


def test_the_spur_of_a_unit_at_its_maximum_keeps_epsilon_as_its_inertia_answers_steps():
    case = matpower_grid([0, 600], [(1, 100, 10), (2, 1000, 20)], [(1, 2, 0.05, 0)])
    write_series("load.csv", load=600 + np.random.default_rng(0).normal(0, 5, 577).cumsum())
    load = {"load.profile": "load.csv", "load.scale": 1.0, "load.stamp": "start"}
    settings = {"time.hours": 48, "noise.percent": 0.1, "control.method": "economic"}
    assert 0.1 < calibrate(case, load | settings).ratios.item() < 1.2


def test_no_bound_knows_the_future():
    load = 15 + np.random.default_rng(1).normal(0, 0.5, 13)
    runs = on_triangle(load, "one"), on_triangle(np.append(load[:9], load[9:] - 3), "other")
    one, other = (by_time(run.lines, "line", "bound").to_numpy() for run in runs)
    assert (one[:8] == other[:8]).all()
    assert (one[-1] != other[-1]).any()


def history_of(series, *, capped=False, noise=0.0):
    """Each series has a line of its own."""
    own, deficit = np.eye(series), np.outer([-1.0, -capped], np.ones(series))
    return ErrorHistory(Probes(own, capped * own, np.full(series, noise), deficit), 300.0)


def quantile_after(errors, side=0, **options):
    """The size over its scale that the history expects one error in 200 of a side to pass."""
    history = history_of(errors.shape[1], **options)
    for error in errors:
        history.add(error, 0 * error, np.ones((2, len(error))))
    return SIZE_EDGES[np.searchsorted(history.sizes()[side].cumsum(), 0.995)]


def test_a_farms_gusts_above_its_dispatch_do_not_shape_the_tail_of_its_shortfalls():
    random = np.random.default_rng(4)
    errors = random.normal(size=(600, 8)) + 20 * (random.random((600, 8)) < 0.01)
    assert quantile_after(errors, capped=True) < 4 < 8 < quantile_after(errors, side=1)


def test_a_load_that_trips_gives_only_the_surplus_a_long_tail():
    random = np.random.default_rng(6)
    surplus = random.normal(size=(3000, 1)) + 20 * (random.random((3000, 1)) < 0.005)
    assert quantile_after(surplus) < 3.5 < 10 < quantile_after(surplus, side=1)


def test_errors_that_the_noise_hides_do_not_shape_the_tail():
    random = np.random.default_rng(5)
    errors = np.hstack((random.normal(size=(600, 4)), 1e-4 * random.standard_t(1.5, (600, 4))))
    assert quantile_after(errors, noise=0.1) < 4 < 5 < quantile_after(errors)


def replayed(errors):
    """The scale that each error was given, and the history after the last."""
    history, scales = history_of(1), []
    for error in errors:
        scales.append(np.linalg.norm(history.factor))
        history.add(np.array([error]), np.zeros(1), np.ones((2, 1)))
    return np.array(scales), history


def test_the_histogram_learns_the_errors_tail_through_changes_of_scale():
    random = np.random.default_rng(2)
    errors = random.standard_t(3, 6000) * np.exp(np.sin(np.arange(6000) / 40))
    scales, history = replayed(errors[:3000])
    quantile = SIZE_EDGES[np.searchsorted(history.sizes().mean(axis=0).cumsum(), 0.98)]
    scales, _ = replayed(errors)
    assert np.mean(abs(errors[3000:]) > quantile * scales[3000:]) == pytest.approx(0.02, rel=0.35)


def test_an_error_that_comes_on_the_hour_is_expected_on_the_hour():
    scales, _ = replayed(np.where(np.arange(600) % 12 == 0, 10.0, 0.1))
    assert scales[588] > 3 * scales[594]


def scales_of_a_farm(mw, fuel="wind", **settings):
    """The scale that is given to the error of a farm of 20 MW in each horizon."""
    write("grid.toml", TRIANGLE.replace('id = "g2",', f'id = "g2", fuel = "{fuel}",'))
    write_series("farm.csv", g2=mw)
    scenario = {"grid": {"case": "grid.toml"}, "generation": {"availability": "farm.csv"}}
    inputs = prepare(Scenario.load(scenario, FLAT | {"time.hours": (len(mw) - 1) / 12} | settings))
    forecasts = map(Forecaster(inputs).issue, map(inputs.clock.interval, range(len(mw) - 1)))
    return np.array([np.linalg.norm(each.calibrated_error.available[1]) for each in forecasts])


def test_a_wind_farms_error_has_its_scale_at_every_point_of_the_power_curve():
    # The wind is a random walk, and the curve a sine between still and full output.
    share = np.sin(np.random.default_rng(7).normal(0, 0.08, 2500).cumsum()) ** 2
    scores = (np.diff(20 * share, prepend=np.nan)[:-1] / scales_of_a_farm(20 * share))[50:]
    from_an_end = np.minimum(share, 1 - share)[49:-2]
    flat, steep = scores[from_an_end < 0.1].std(), scores[from_an_end > 0.3].std()
    assert flat == pytest.approx(steep, rel=0.2)


@pytest.mark.parametrize(("fuel", "low", "high"), [("wind", 0.0, 0.3), ("solar", 0.9, 1.1)])
def test_the_scale_falls_with_the_wind_but_not_with_the_sun(fuel, low, high):
    scales = scales_of_a_farm(np.append(10 + 4 * (-1.0) ** np.arange(60), [0.0] * 3), fuel)
    assert low < scales[61] / scales[59] < high


def test_a_fall_from_full_output_leaves_a_scale_smaller_than_itself():
    assert scales_of_a_farm(np.array([20.0] * 30 + [10.0] * 4)).max() < 5


def test_no_scale_knows_the_wind_of_its_own_horizon():
    past = [3.0, 4.0] * 10 + [4.0, 4.0]
    one, other = (scales_of_a_farm(np.array([*past, mw, mw, mw])) for mw in (0.0, 12.0))
    assert (one[: len(past) + 1] == other[: len(past) + 1]).all()
    assert one[-1] != other[-1]


def test_a_noisy_forecast_of_wind_has_an_error_that_no_power_curve_shapes():
    mw = np.array([20.0] * 30 + [10.0] * 4)
    noisy = {"forecast.method": "noisy", "forecast.error": "measured"}
    assert (scales_of_a_farm(mw, **noisy) == scales_of_a_farm(mw, "solar", **noisy)).all()


def test_a_solar_farm_cannot_fall_short_at_night_whatever_it_did_by_day():
    write("grid.toml", TRIANGLE.replace('id = "g2",', 'id = "g2", fuel = "solar",'))
    scenario = {"grid": {"case": "grid.toml"}, "generation": {"availability": "farm.csv"}}
    bounds = []
    for name, cloud in (("clear", 0.0), ("cloudy", 4.0)):
        write_series("farm.csv", g2=np.append(10 + cloud * (-1.0) ** np.arange(12), [0.0] * 5))
        run = sim.run(scenario, FLAT | {"time.hours": 16 / 12}, out=name)
        bounds.append(by_time(run.lines, "line", "bound").iloc[-1].to_numpy())
    assert bounds[1] == pytest.approx(bounds[0], rel=1e-6)


def test_a_planned_output_that_ramps_within_horizons_keeps_the_promise():
    write_series("plan.csv", step="1h", g2=[1.0, 4.0, 7.0, 10.0, 13.0, 16.0, 19.0])
    run = on_triangle(np.full(49, 20.0), "ramp", **{"generation.must_take": "plan.csv"})
    late = by_time(run.lines, "line", "over_bound").iloc[18:]
    assert late.mean().max() < 0.003


def test_independent_series_teach_the_histogram_faster_than_copies_of_one():
    errors = np.random.default_rng(3).normal(size=(400, 8))

    def far_tail(by_series):
        history = history_of(8)
        for error in by_series:
            history.add(error, np.zeros(8), np.ones((2, 8)))
        return history.sizes()[:, 1:][:, SIZE_EDGES > 5].sum()

    # Normal errors hardly ever reach five scales, so what is there is left of Student's t.
    assert far_tail(errors) < 0.5 * far_tail(errors[:, [0] * 8])
