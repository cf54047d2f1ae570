"""Look-ahead, storage, commitment, fast starts and reserves, through whole runs on small grids."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.optimize import linprog

import sim
from sim.cases.grids import load_grid
from tests.sim import small_days
from tests.sim.checker import broken_rules
from tests.sim.support import (
    TRIANGLE,
    assert_same_numbers,
    by_time,
    write,
    write_series,
    write_tables,
)

A = {"id": "A", "bus": 1, "max": 100, "cost": 10}
B = {"id": "B", "bus": 2, "max": 100, "cost": 50}
STORE = {"id": "S", "bus": 2, "mw": 50, "mwh": 36, "efficiency": 0.81, "initial_mwh": 0}
TURBINE = {"min": 10, "min_up": 0.5, "min_down": 0.5, "start_minutes": 10, "start_cost": 100}
METHODS = ["economic", "safest", "proportional"]


def write_grid(generators, storage=(), rating=0):
    """Two quiet, heavy buses, with all the load at the second."""
    bus = {"inertia": 400, "damping": 400, "noise": 0}
    tables = {
        "bus": [{"id": 1, **bus}, {"id": 2, "load": 100, **bus}],
        "line": [{"id": "L", "from": 1, "to": 2, "weight": 1000, "rating": rating}],
        "generator": generators,
        "storage": storage,
    }
    return write_tables("grid.toml", **tables)


def settings_for(demand, minutes=5, start="2024-01-01", **operation):
    return {
        "load.profile": write_series("load.csv", start, f"{minutes}min", mw=demand),
        "load.basis": "mw",
        "time.hours": len(demand) * minutes / 60,
        "time.horizon_minutes": minutes,
        "forecast.method": "perfect",
        "control.method": "economic",
        "control.r": 0,
        "plant.step_seconds": 5,
        **{f"operation.{key}": value for key, value in operation.items()},
    }


def column(run, name="mw"):
    return by_time(run.dispatch, "generator", name)


@pytest.mark.parametrize(("minutes", "short"), [(0, 30), (5, 10), (10, 0)])
def test_a_longer_window_meets_a_rise_that_a_ramp_cannot(minutes, short):
    grid = write_grid([A, B | {"ramp": 4}])
    run = sim.run(grid, settings_for([90, 90, 150], look_ahead_minutes=minutes))
    assert_allclose(run.horizons["shortfall"], [0, 0, short], atol=1e-6)
    if not short:
        assert_allclose(column(run)["B"], [10, 30, 50], atol=1e-6)
        assert run.horizons["cost"].sum() == pytest.approx(575)


@pytest.mark.parametrize("method", ["safest", "proportional", "paper"])
def test_every_controller_is_kept_within_reach_of_what_comes(method):
    grid = write_grid([A, B | {"ramp": 2}])
    settings = settings_for([60, 60, 60, 60, 190]) | {"control.method": method}
    assert sim.run(grid, settings).horizons["shortfall"].max() > 1 or method != "proportional"
    settings = settings_for([90, 90, 90, 90, 190], look_ahead_minutes=30)
    run = sim.run(grid, settings | {"control.method": method})
    assert set(run.horizons["status"]) == {"ok"}


def test_a_window_does_not_lead_the_safest_controller_to_the_cheapest_dispatch():
    grid = write_grid([A | {"ramp": 2}, B | {"ramp": 2}])
    settings = settings_for([90] * 10, look_ahead_minutes=30) | {"control.method": "safest"}
    assert column(sim.run(grid, settings))["B"].iloc[-1] == pytest.approx(90, abs=0.1)


@pytest.mark.parametrize("minutes", [0, 60])
def test_a_store_moves_cheap_energy_to_the_peak(minutes):
    grid = write_grid([A, B], [STORE])
    run = sim.run(grid, settings_for([50, 150], 60, storage=True, look_ahead_minutes=minutes))
    assert_allclose(column(run)["S"], [-40, 32.4], atol=1e-6)
    assert_allclose(column(run, "energy")["S"], [36, 0], atol=1e-4)
    assert run.horizons["cost"].sum() == pytest.approx(2780)
    assert not broken_rules(run, load_grid(grid).grid, times=False)
    assert sim.run(grid, settings_for([50, 150], 60)).horizons["cost"].sum() == pytest.approx(4000)


def test_without_costs_a_store_levels_the_load():
    grid = write_grid([{"id": "A", "bus": 1, "max": 200}], [STORE])
    settings = settings_for([50, 190], 60, storage=True, look_ahead_minutes=60)
    run = sim.run(grid, settings | {"control.method": "safest"})
    assert_allclose(column(run)["S"], [-40, 32.4], atol=1e-6)


def test_a_full_store_does_not_burn_a_surplus():
    grid = write_grid([A | {"cost": -20}], [STORE | {"initial_mwh": 36}])
    run = sim.run(grid, settings_for([50, 50], 60, storage=True))
    assert_allclose(column(run)["S"], 0, atol=1e-6)


@pytest.mark.parametrize(
    ("hours", "on", "cost"), [(1, "1000", 4400), (3, "1110", 5200), (4, "0000", 5500)]
)
def test_an_up_time_decides_whether_a_start_pays(hours, on, cost):
    b = {"min": 20, "max": 50, "cost": 30, "start_cost": 100, "initial_hours": -9, "min_up": hours}
    grid = write_grid([A, B | b, B | {"id": "C", "cost": 70}])
    run = sim.run(grid, settings_for([130, 80, 80, 80], 60))
    assert "".join(str(int(each)) for each in column(run, "on")["B"]) == on
    assert run.horizons["cost_total"].sum() == pytest.approx(cost, rel=1e-3)
    assert run.horizons["cost"].sum() == pytest.approx(cost - 100 * ("1" in on))


@pytest.mark.parametrize("seed", range(6))
def test_a_window_over_the_whole_run_costs_what_one_programme_does(seed):
    random, steps, h = np.random.default_rng(seed), 8, 0.25
    cost, ramp = np.sort(random.uniform(5, 80, 3)), random.uniform(0.5, 2, 3)
    demand, rating = 120 + random.uniform(-14, 14, steps).cumsum(), random.uniform(60, 120)
    units = [
        {"id": f"G{n}", "bus": 1 + (n > 0), "max": 90, "cost": cost[n], "ramp": ramp[n]}
        for n in range(3)
    ]
    grid = write_grid(units, [STORE | {"mw": 20, "mwh": 10}], rating)
    run = sim.run(grid, settings_for(demand, 15, storage=True, look_ahead_minutes=120))

    eye, change = np.eye(steps), np.diff(np.eye(steps), axis=0)
    ramps = np.kron(np.eye(3, 5), change)
    energy = np.kron([0, 0, 0, 0.9 * h, -h / 0.9], np.tri(steps))
    limits = np.repeat(15 * ramp, steps - 1)
    best = linprog(
        np.repeat([*cost * h, 0, 0], steps),
        np.vstack((ramps, -ramps, energy, -energy)),
        np.concatenate((limits, limits, [10] * steps, [0] * steps)),
        np.kron([1, 1, 1, -1, 1], eye),
        demand,
        [(0, most) for most in np.repeat([min(rating, 90), 90, 90, 20, 20], steps)],
    )
    assert run.horizons["cost"].sum() == pytest.approx(best.fun, rel=1e-4)
    assert not broken_rules(run, load_grid(grid).grid, times=False)


@pytest.mark.parametrize("method", METHODS)
def test_a_turbine_is_started_after_a_trip_and_serves_its_time(method):
    slow = {"id": "slow", "start_minutes": 120, "cost": 20}
    units = [A, A | {"id": "lost"}, B | TURBINE, B | TURBINE | slow]
    grid = write_grid(units)
    on = write_series("on.csv", B=[0] * 12, slow=[0] * 12)
    settings = settings_for([150] * 12) | {
        "control.method": method,
        "generation.commitment": on,
        "event": [{"at": "00:02", "until": "00:18", "trip_generator": "lost"}],
    }
    idle = sim.run(grid, settings).horizons
    assert_allclose(idle["shortfall"][:5], [0, 50, 50, 50, 0])
    assert "100 MW of fast units stood idle; set operation.fast_starts" in idle["note"][1]
    run = sim.run(grid, settings | {"operation.fast_starts": True})
    assert_allclose(run.horizons["shortfall"][:5], [0, 50, 50, 0, 0])
    assert column(run, "on")["B"].tolist() == [False] * 3 + [True] * 6 + [False] * 3
    assert not column(run, "on")["slow"].any()


def test_a_turbine_stays_on_rather_than_miss_its_next_planned_start():
    grid = write_grid([A, B | TURBINE])
    on = write_series("on.csv", B=[0] * 11 + [1] * 6)
    demand = [90] * 2 + [120] + [90] * 14
    run = sim.run(grid, settings_for(demand, fast_starts=True) | {"generation.commitment": on})
    assert column(run, "on")["B"].tolist() == [False] * 2 + [True] * 15


def test_a_shortfall_names_the_store_that_stood_idle():
    run = sim.run(write_grid([A], [STORE | {"initial_mwh": 30}]), settings_for([90, 120]))
    assert run.horizons["idle"].tolist() == [0, 50]
    assert "set operation.storage = true" in run.horizons["note"][1]


def test_one_islands_surplus_does_not_hide_what_stood_idle_in_another():
    grid = write_grid([A | {"min": 60}, B | {"max": 50}], [STORE | {"initial_mwh": 30}])
    changes = {
        "generation.commitment": write_series("on.csv", A=[1, 1]),
        "event": [{"at": "00:00", "trip_line": "L", "planned": True}],
    }
    horizons = sim.run(grid, settings_for([70, 70]) | changes).horizons
    assert_allclose(horizons["shortfall"], 20 - 60)
    assert_allclose(horizons["idle"], 50)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("asked", "held", "missed"), [(28, 28, 0), ("largest_unit", 30, 70)])
def test_reserve_is_held_or_counted_as_missed(method, asked, held, missed):
    grid = write_grid([A | {"ramp": 2}, B | {"ramp": 1}])
    run = sim.run(grid, settings_for([120, 120], reserve=asked) | {"control.method": method})
    assert (run.horizons["reserve"] >= held - 1e-4).all()
    assert_allclose(run.horizons["reserve_missed"], missed, atol=1e-4)
    if method == "economic":
        assert_allclose(column(run)["A"], 110 - held)


@pytest.mark.parametrize(
    ("rating", "mw", "prices"), [(0, [100, 20], [50, 50]), (80, [80, 40], [10, 50])]
)
def test_a_horizon_that_misses_its_reserve_has_prices(rating, mw, prices):
    run = sim.run(write_grid([A, B], rating=rating), settings_for([120, 120], reserve=90))
    assert set(run.horizons["status"]) == {"ok"}
    assert_allclose(run.horizons["reserve_missed"], 10, atol=1e-4)
    assert_allclose(column(run), [mw, mw], atol=0.01)
    assert_allclose(by_time(run.prices, "bus", "price"), [prices, prices], atol=0.01)


def test_a_missed_reserve_leaves_the_controller_the_dispatches_that_hold_as_much():
    """Below 40 MW, A could not ramp to its maximum in ten minutes."""
    grid = write_grid([A | {"ramp": 6}, B])
    run = sim.run(grid, settings_for([120] * 5, reserve=90) | {"control.method": "safest"})
    assert_allclose(run.horizons["reserve"], 80, atol=1e-4)
    assert_allclose(column(run).iloc[-1], [40, 80], atol=0.01)


def test_a_horizon_that_is_over_a_limit_has_no_price():
    run = sim.run(write_grid([A, B], rating=80), settings_for([120, 190], reserve=10))
    assert run.horizons["status"].tolist() == ["ok", "over_limit"]
    assert run.prices["price"].isna().tolist() == [False, False, True, True]


def test_the_reserve_gives_way_to_a_line_by_little_more_than_it_must():
    """The window raises slow g2 to 9 MW. That fills line c by DC flows, and overloads it."""
    grid = write("grid.toml", TRIANGLE.replace("max = 20.0", "max = 20.0, ramp = 0.5"))
    changes = {"edit": [{"change_line": {"id": "c", "rating": 7}}], "plant.step_seconds": 0.5}
    run = sim.run(grid, settings_for([20, 20], reserve=40) | changes)
    assert set(run.horizons["status"]) == {"ok"}
    assert run.horizons["reserve"][0] == pytest.approx(5 + 19, abs=0.2)


def three_days(seed, *more):
    """A grid that states its times, and hourly load with a peak each evening."""
    random, hours = np.random.default_rng(seed), np.arange(72)
    base = A | {"max": 140, "min": 40, "ramp": 1, "min_up": 8, "min_down": 8, "start_cost": 900}
    middle = B | {"min": 30, "cost": 30, "min_up": 7, "min_down": 5, "start_cost": 200}
    peak = B | TURBINE | {"id": "C", "cost": 70, "min_up": 2.2, "min_down": 1.7}
    grid = write_grid([base, middle, peak, *more], [STORE | {"initial_mwh": 18}])
    return grid, 130 + 60 * np.cos((hours - 20) * np.pi / 12) + random.normal(0, 12, 72)


def in_real_time(demand, method="persistence", start="2024-01-02T14:00:00", hours=16):
    changes = {"forecast.method": method, "time.start": start, "time.hours": hours}
    return settings_for(demand, 60) | changes | {"time.horizon_minutes": 20}


@pytest.mark.parametrize(("seed", "method"), [(0, "economic"), (1, "safest"), (2, "economic")])
def test_the_rules_hold_across_midnight(seed, method):
    grid, demand = three_days(seed)
    run = sim.run(grid, in_real_time(demand, hours=30) | {"control.method": method})
    assert not broken_rules(run, load_grid(grid).grid)
    assert not run.horizons["relaxed"].any()
    assert not column(run, "on")["B"].all()


@pytest.mark.parametrize(("planned", "on"), [(False, "000011"), (True, "001111")])
def test_a_slow_unit_needs_its_start_time_unless_the_last_plan_gave_notice(planned, on):
    slow = {"min": 10, "min_up": 1, "start_minutes": 90, "initial_hours": -9}
    grid = write_grid([A, A | {"id": "lost"}, B | slow, B | {"id": "C", "cost": 90}])
    trip = {"at": "2024-01-01T23:30:00", "trip_generator": "lost", "planned": planned}
    demand = [90, 90, 150, 150, 150, 150]
    run = sim.run(grid, settings_for(demand, 60, "2024-01-01 22:00") | {"event": [trip]})
    assert "".join(str(int(each)) for each in column(run, "on")["B"]) == on


def test_with_nothing_to_plan_on_the_present_load_is_taken_and_that_is_said():
    grid, demand = three_days(0)
    run = sim.run(grid, in_real_time(demand, start="2024-01-01T00:00:00", hours=30))
    assert not column(run, "on").iloc[:72].all(axis=None)
    assert not broken_rules(run, load_grid(grid).grid)
    assert "plans take the present load" in run.report.read_text(encoding="utf-8")


@pytest.mark.parametrize(("method", "minutes"), [("persistence", 1440), ("trend", 60)])
def test_no_decision_sees_the_future(method, minutes):
    grid, demand = three_days(3)
    changes = {"operation.look_ahead_minutes": minutes, "time.horizon_minutes": 60}
    one, other = (
        column(sim.run(grid, in_real_time(each, method, "2024-01-02T22:00:00", 26) | changes))
        for each in (demand, demand + 40 * (np.arange(72) >= 48))
    )
    assert one.iloc[:3].equals(other.iloc[:3])
    assert not one.iloc[3].equals(other.iloc[3])


@pytest.mark.parametrize(
    ("method", "interval", "horizon", "controller", "plant"),
    [
        ("persistence", 60, 5, "economic", "swing"),
        ("persistence", 15, 3, "safest", "swing"),
        ("persistence", 30, 30, "economic", "swing"),
        ("trend", 60, 15, "economic", "machines"),
        ("trend", 30, 20, "proportional", "swing"),
        ("trend", 15, 30, "economic", "swing"),
        ("column", 60, 20, "economic", "machines"),
        ("column", 15, 5, "economic", "swing"),
    ],
)
def test_no_decision_sees_beyond_the_next_interval(method, interval, horizon, controller, plant):
    """Load and wind either go on rising or turn, two intervals after the plan at midnight."""
    grid, _ = three_days(0, {"id": "W", "bus": 1, "max": 60, "cost": 0, "fuel": "wind"})
    step, count = pd.Timedelta(minutes=interval), 1440 // interval
    change = pd.Timestamp("2024-01-03", tz="UTC") + 2 * step
    rows = np.arange(3 * count) - 2 * count - 2
    load, wind = (np.interp(rows, [-5, 1], ends) for ends in ([110, 190], [10, 40]))

    def decisions(factor):
        turned, series = np.where(rows < 0, 1, factor), {"step": f"{interval}min"}
        settings = {
            "load.profile": write_series("load.csv", **series, mw=load * turned, ahead=load - 9),
            "load.column": "mw",
            "load.basis": "mw",
            "generation.availability": write_series("wind.csv", **series, W=wind * turned),
            "time.start": (change - 3 * step).tz_localize(None).isoformat(),
            "time.hours": (4 * interval + horizon) / 60,
            "time.horizon_minutes": horizon,
            "forecast.method": method,
            "control.method": controller,
            "plant.model": plant,
            "plant.step_seconds": 5,
        }
        run = sim.run(grid, settings | ({"forecast.column": "ahead"} if method == "column" else {}))
        bound = by_time(run.lines, "line", "bound")
        return pd.concat([column(run), column(run, "on"), bound], axis=1)

    one, other = decisions(1), decisions(0.7)
    assert_frame_equal(one[: change - step], other[: change - step], check_exact=True)
    assert not one.equals(other)


def test_a_scheduled_run_resumes_to_the_same_bits():
    grid, demand = three_days(4)
    settings = in_real_time(demand, start="2024-01-02T22:00:00", hours=4)
    for _ in range(12):
        with sim.Simulation(grid, settings, out="steps", resume=_ > 0) as simulation:
            simulation.apply(simulation.decide(simulation.forecast()))
            stepped = simulation.result() if simulation.done else None
    assert_same_numbers(sim.run(grid, settings), stepped)


def test_commitment_needs_costs():
    grid = write_grid([A, {"id": "B", "bus": 2, "max": 100, "min_up": 2}])
    settings = settings_for([50, 50]) | {"control.method": "safest"}
    assert column(sim.run(grid, settings), "on").all(axis=None)
    with pytest.raises(sim.ScenarioError, match=r'have no cost: B.*choose "all"'):
        sim.run(grid, settings | {"generation.commitment": "auto"})


def test_a_turbine_is_started_where_a_line_strands_the_spare_capacity():
    grid = write_grid([A | {"max": 300}, B | TURBINE], rating=100)
    on = write_series("on.csv", B=[0] * 6)
    settings = settings_for([95] * 3 + [130] * 3) | {"generation.commitment": on}
    assert sim.run(grid, settings).horizons["status"].iloc[-1] == "over_limit"
    run = sim.run(grid, settings | {"operation.fast_starts": True})
    assert set(run.horizons["status"]) == {"ok"}
    assert column(run, "on")["B"].tolist() == [False] * 3 + [True] * 3


def test_a_store_that_the_schedule_names_follows_it_while_its_energy_lasts():
    grid = write_grid([A], [STORE | {"initial_mwh": 5}])
    plan = write_series("plan.csv", A=[54] * 3, S=[36] * 3)
    settings = {"control.method": "schedule", "generation.schedule": plan}
    run = sim.run(grid, settings_for([90] * 3, storage=True) | settings)
    assert_allclose(column(run)["S"], [36, 18, 0], atol=1e-4)


def test_the_checker_finds_what_is_broken():
    grid = write_grid([A | {"ramp": 1}, B | TURBINE])
    on = write_series("on.csv", B=[0, 1, 0, 1])
    settings = {"generation.commitment": on, "generation.ramps": False}
    run = sim.run(grid, settings_for([50, 90, 50, 90]) | settings)
    assert broken_rules(run, load_grid(grid).grid) == [
        "A breaks its ramp",
        "B breaks its up time",
        "B breaks its down time",
    ]


def test_an_outage_that_would_split_the_grid_is_listed():
    run = sim.run(write_grid([A, B], rating=95), settings_for([90, 90], security="n-1"))
    assert_allclose(column(run)["A"], 90)
    assert "is not secured against" in (run.folder / "report.html").read_text(encoding="utf-8")


def test_a_unit_stops_as_planned_once_the_window_has_prepared_for_it():
    grid = write_grid([A | {"ramp": 1}, B | TURBINE | {"min": 20}], [STORE])
    on = write_series("on.csv", B=[1] * 6 + [0] * 4)
    asked = {"fast_starts": True, "storage": True, "look_ahead_minutes": 30, "reserve": 5}
    run = sim.run(grid, settings_for([80] * 10, **asked) | {"generation.commitment": on})
    assert column(run, "on")["B"].tolist() == [True] * 6 + [False] * 4
    assert set(run.horizons["status"]) == {"ok"}


def test_no_load_is_shed_while_a_store_charges():
    battery = {"id": "Second", "bus": 24, "mw": 100, "mwh": 400, "initial_mwh": 200}
    hour = {"time.start": "2024-04-17T06:00:00", "time.hours": 1, "event": []}
    run = sim.run("estuary", hour | {"edit": [{"add_storage": battery}], "operation.reserve": 0})
    assert run.dispatch.query("generator == 'Second'")["mw"].max() < -1
    assert run.horizons["shed"].max() == 0


def test_nor_for_the_losses_while_a_store_has_room_to_give():
    """The window scales the last losses with the load, but they grow as its square."""
    buses = [{"id": 1}, {"id": 2, "load": 100, "load_mvar": 10}]
    line = {"id": "L", "from": 1, "to": 2, "reactance": 0.05, "resistance": 0.02}
    unit = small_days.A | {"min_mvar": -50, "max_mvar": 50}
    store = {"id": "S", "bus": 2, "mw": 50, "mwh": 100, "initial_mwh": 50}
    tables = {"bus": buses, "line": [line], "storage": [store]}
    run = small_days.day([unit], [80, 80, 110, 130], 5, {"operation.storage": True}, **tables)
    assert run.horizons["losses"].max() > 1
    assert run.horizons["shortfall"].max() < 1e-4
