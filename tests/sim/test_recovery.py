"""What the operator does after a trip, before a stop, and about a surplus."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sim
from sim.store.database import Store
from tests.sim.bad_days import faults_of
from tests.sim.small_days import A, B, column, day, logged, rules_broken, scenario, spells, trip
from tests.sim.support import assert_same_numbers, write_series

SLOW = {"id": "C", "bus": 1, "max": 100, "min": 40, "cost": 20, "start_cost": 500}
FRESH = {"min": 40, "min_up": 8, "initial_hours": 0.01}


def test_a_slow_unit_is_ordered_after_a_trip_and_relieves_the_fast_one():
    units = [A, B | {"start_minutes": 10}, SLOW | {"start_minutes": 180}]
    run = day(units, [80] * 12, settings=trip("A", "02:00"))
    assert spells(run, "C") == "000000111111"
    assert_allclose(column(run)["B"], [0, 0, 0, 80, 80, 80, *[0] * 6], atol=1e-6)
    assert ("03:00", "", "generator A tripped") in logged(run, "plan")
    assert logged(run, "start") == [("06:00", "C", "needed in the plan")]
    assert run.summary["cost_starts"] == 500


def test_an_order_is_given_in_the_next_horizon_and_not_at_the_next_hour():
    spare = SLOW | {"start_minutes": 90, "initial_hours": -24}
    run = day([A, B | {"max": 60}, spare], [100] * 48, 5, trip("A", "01:00"))
    assert [each[:2] for each in logged(run, "start")] == [("02:35", "C")]
    assert run.summary["shortfall_mwh"] == pytest.approx(40 * 1.5)
    assert len(logged(run, "shed")) == 18
    assert_allclose(run.prices["price"].to_numpy().reshape(-1, 2)[13:31], 10_000)


@pytest.mark.parametrize("commitment", ["auto", "all"])
@pytest.mark.parametrize("until", ["02:02", "03:00"])
def test_a_tripped_unit_serves_its_down_time_and_returns_at_its_minimum(commitment, until):
    units = [A | {"min": 20, "ramp": 0.25, "min_down": 4, "start_cost": 300}, B]
    settings = trip("A", "02:00", until) | {"generation.commitment": commitment}
    run = day(units, [80] * 12, settings=settings)
    assert spells(run, "A") == "111000011111"
    assert_allclose(column(run)["A"][7:], [20, 35, 50, 65, 80], atol=1e-6)
    assert column(run, "mw_actual")["A"].iloc[2] == 0
    assert run.summary["cost_starts"] == 300


def test_a_tripped_unit_is_ordered_only_once_it_is_back():
    units = [A | {"min": 20, "min_down": 0, "start_minutes": 120}, B]
    run = day(units, [80] * 8, settings=trip("A", "00:30", "02:30"))
    assert spells(run, "A") == "10000111"


def test_a_unit_that_is_off_needs_its_start_time_in_the_first_plan():
    cold = A | {"min": 20, "ramp": 0.5, "min_up": 8, "start_minutes": 120, "initial_hours": -24}
    for commitment in ("auto", "all"):
        run = day([cold, B], [100] * 6, settings={"generation.commitment": commitment})
        assert_allclose(column(run)["A"], [0, 0, 30, 60, 90, 100], atol=1e-6)


def test_a_file_with_no_yesterday_starts_only_what_the_load_calls_for():
    dear = B | {"min": 40, "min_up": 4, "start_cost": 9000, "start_minutes": 90}
    units, blind = [A, dear | {"initial_hours": -24}], {"forecast.method": "persistence"}
    assert day(units, [70] * 8, 30, blind).summary["cost_total"] == pytest.approx(70 * 10 * 4)
    rising = day(units, np.linspace(70, 130, 32).tolist(), 30, blind)
    assert spells(rising, "B").endswith("1")
    assert spells(rising, "B").startswith("0000")
    assert rising.summary["shortfall_mwh"] == 0
    assert any("above the plan" in reason for *_, reason in logged(rising, "plan"))


@pytest.mark.parametrize(("every", "times"), [(4, [0, 4, 8]), (3, [0, 3, 6, 9]), (0, [0])])
def test_the_plan_is_made_again_every_few_hours(every, times):
    run = day([A | {"min_up": 1}, B], [80] * 10, settings={"operation.replan_hours": every})
    assert [int(time[:2]) for time, *_ in logged(run, "plan")] == times


@pytest.mark.parametrize("method", ["economic", "safest", "proportional"])
@pytest.mark.parametrize("commitment", ["auto", "all"])
def test_a_planned_outage_is_ramped_into_from_beyond_the_look_ahead(method, commitment):
    units = [A | {"min": 10, "ramp": 0.4, "min_down": 1}, B | {"cost": 90}]
    settings = {"control.method": method, "generation.commitment": commitment}
    run = day(units, [90] * 20, 15, trip("A", "04:05", planned=True) | settings)
    path = np.minimum(10 + 6 * np.arange(15, -1, -1), 90)
    assert (column(run)["A"][:16] <= path + 1e-6).all()
    assert method != "economic" or np.allclose(column(run)["A"][:16], path)
    assert logged(run, "stop") == [("04:00", "A", "a planned outage")]
    assert run.summary["frequency_low"] > 59.9
    assert not rules_broken(run)


@pytest.mark.parametrize(("ramp", "minutes"), [(0, 5), (0, 20), (2, 5)])
def test_a_known_fall_in_availability_is_no_trip(ramp, minutes):
    limits = write_series("most.csv", step="30min", A=[100, 100, 100, 20, 20, 20])
    units = [A | {"ramp": ramp}, B | {"max": 200}]
    run = day(units, [150] * (120 // minutes), minutes, {"generation.availability": limits})
    assert_allclose(run.horizons[["frequency_low", "frequency_high"]], 60, atol=0.01)
    assert column(run)["A"].iloc[[0, -1]].tolist() == pytest.approx([100, 20])
    assert -column(run)["A"].diff().min() <= (ramp or 99) * minutes + 1e-6


def test_a_stop_waits_until_the_unit_has_ramped_down():
    """The plan wants B off from the start, but it is held at 70 MW for three horizons."""
    unit = B | {"min": 30, "ramp_down": 2, "min_up": 1, "initial_hours": 0.9}
    with sim.Simulation(*scenario([A, unit], [90] * 10, 5)) as simulation:
        for _ in range(3):
            simulation.apply({"A": 20, "B": 70})
        simulation.finish()
        run = simulation.result()
    assert_allclose(column(run)["B"], [70, 70, 70, 60, 50, 40, 30, 0, 0, 0], atol=1e-6)
    assert not rules_broken(run)


def test_a_unit_stops_for_a_dip_that_its_times_allow():
    times = {"min": 80, "max": 150, "min_up": 0.5, "min_down": 0.5}
    units = [A | times | {"cost": 20}, B | times | {"cost": 30}]
    run = day(units, [200] * 12 + [120] * 6 + [200] * 6, 5)
    assert spells(run, "B") == "1" * 12 + "0" * 6 + "1" * 6
    assert run.summary["cost_total"] == pytest.approx(8400)
    assert run.summary["statuses"] == {"ok": 24}


@pytest.mark.parametrize("minutes", [60, 10])
def test_a_unit_that_may_not_stop_is_taken_off_for_a_surplus(minutes):
    run = day([A | FRESH, B | FRESH], np.repeat([150, 60, 150], 60 // minutes).tolist(), minutes)
    assert spells(run, "B") == "".join(each * (60 // minutes) for each in "101")
    assert run.summary["unserved_mwh"] == 0
    dip = run.horizons.iloc[60 // minutes]
    assert (dip["status"], dip["surplus"], dip["shortfall"]) == ("surplus", 20, 0)
    [(time, unit, reason)] = logged(run, "stop")
    assert (time, unit) == ("01:00", "B")
    assert "surplus of 20 MW" in reason


def test_a_surplus_is_charged_and_curtailed_before_any_unit_is_taken_off():
    wind = {"id": "W", "bus": 1, "max": 30, "cost": 0, "fuel": "wind"}
    store = {"id": "S", "bus": 2, "mw": 20, "mwh": 100, "initial_mwh": 0}
    run = day([A | FRESH, B | FRESH, wind], [150, 60, 150], storage=[store])
    assert column(run).iloc[1].to_dict() == pytest.approx({"A": 40, "B": 40, "W": 0, "S": -20})
    assert column(run, "curtailed")["W"].tolist() == pytest.approx([0, 30, 0])
    assert logged(run, "curtail") == [
        ("01:00", "W", "the other units are at their minimum outputs")
    ]
    assert run.summary["statuses"] == {"ok": 3}


def test_a_must_run_unit_is_the_last_to_be_taken_off():
    kept = B | {"min": 40, "must_run": True}
    run = day([A | FRESH, kept], [150, 60, 150])
    assert (spells(run, "A"), spells(run, "B")) == ("101", "111")
    assert run.horizons["status"].tolist() == ["ok", "surplus", "ok"]


def test_one_unit_stays_on_where_wind_could_serve_the_load():
    wind = {"id": "W", "bus": 1, "max": 200, "cost": 0, "fuel": "wind"}
    run = day([B | {"min": 10, "min_up": 1}, wind], [80] * 2)
    assert_allclose(column(run), [[10, 70]] * 2, atol=1e-6)


def test_a_planned_split_is_no_disturbance():
    outage = {"trip_line": "L", "at": "01:00", "planned": True}
    buses = [{"id": 1, "load": 20}, {"id": 2, "load": 80}]
    run = day([A, B], [100] * 2, settings={"event": [outage]}, bus=buses)
    assert_allclose(run.horizons[["frequency_low", "frequency_high"]], 60, atol=0.1)


def test_the_last_unit_is_run_back_and_the_grid_stays_live():
    run = day([A | FRESH | {"ramp": 0.1}], [50, 25, 25])
    assert_allclose(column(run)["A"], [50, 25, 25])
    assert run.summary["unserved_mwh"] == 0
    assert logged(run, "run back")[0][:2] == ("01:00", "A")


def test_a_planned_dip_within_a_horizon_is_met_in_advance():
    step = {"at": "01:30", "until": "02:00", "load_step": {"bus": 2, "mw": -22}, "planned": True}
    run = day(
        [unit | FRESH | {"max": 400} for unit in (A, B)], [95] * 3, settings={"event": [step]}
    )
    assert spells(run, "B")[:2] == "10"
    assert run.summary["unserved_mwh"] == 0


def test_a_limit_and_a_switching_are_in_the_log():
    lines = [{"id": n, "from": 1, "to": 2, "weight": 5000, "rating": 60} for n in ("east", "west")]
    outage = {"trip_line": "west", "at": "01:00", "until": "02:00", "planned": True}
    run = day([A, B], [100] * 3, settings={"event": [outage], "control.r": 0}, line=lines)
    sim.export(run.folder)
    table = pd.read_csv(run.folder / "actions.csv")
    assert table[["action", "element"]].to_numpy().tolist() == [
        ["open", "west"],
        ["redispatch", "east"],
        ["close", "west"],
    ]
    assert table["mw"][1] == pytest.approx(60, abs=0.1)
    assert "40.00 an hour" in table["reason"][1]


def test_a_bad_day_resumes_to_the_bit():
    faults_of(57, "day")
    stored = sim.open_run("day/run")
    with Store(stored.folder) as store:
        settings = dict(store.inputs.provenance.given)
    grid = settings.pop("grid.case")
    for horizons in (4, 7, 3):
        with sim.Simulation(grid, settings, out="stopped", resume=True) as simulation:
            for _ in range(horizons):
                simulation.apply(simulation.decide(simulation.forecast()))
    resumed = sim.run(grid, settings, out="stopped", resume=True)
    assert_same_numbers(stored, resumed)
    assert stored.actions.equals(resumed.actions)


@pytest.mark.parametrize("seed", [2, 7, 11, 16, 36, 39, 45, 58])
def test_a_random_bad_day_breaks_no_rule(seed):
    assert not faults_of(seed, "day")
