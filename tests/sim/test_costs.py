"""Costs that can be compared: how a run opens, what it leaves in store, and costs that vary."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sim.errors import ScenarioError
from tests.sim.small_days import A, B, column, day, rules_broken, spells, trip
from tests.sim.support import assert_same_numbers, write_series

STORE = {"id": "S", "bus": 2, "mw": 20, "mwh": 40, "efficiency": 1, "initial_mwh": 40}
CYCLED = {"min": 30, "min_up": 3, "min_down": 3, "start_cost": 2000}
PEAKER = {"id": "P", "bus": 2, "max": 200, "cost": 120}


class Draining:
    """Gives all that each store can."""

    needs = ("storage",)

    def decide(self, problem):
        is_store = ~np.isnan(problem.energy)
        hours = problem.forecast.hours[0]
        most = np.minimum(problem.energy * problem.efficiency_out / hours, 20)
        assert_allclose(problem.upper[is_store], most[is_store], atol=1e-6)
        assert problem.max_energy[is_store] == 40
        assert problem.ramp_down[0] == 3 * 60 * hours
        return np.where(is_store, problem.upper, problem.demand - problem.upper[is_store].sum())


@pytest.mark.parametrize(("method", "left"), [("economic", 40), (Draining(), 0)])
def test_the_total_is_the_same_whatever_a_lossless_store_does(method, left):
    settings = {"control.method": method} | ({"operation.storage": True} if left else {})
    units = [A | {"max": 200, "ramp_down": 3}]
    run = day(units, [100] * 4, settings=settings, storage=[STORE])
    assert column(run, "energy")["S"].iloc[-1] == pytest.approx(left, abs=1e-4)
    assert run.summary["cost_total"] == pytest.approx(4000)
    assert run.summary["cost_storage"] == pytest.approx(10 * (40 - left), abs=1e-3)
    assert run.summary["storage_prices"] == {"S": 10}


def test_a_store_that_closes_fuller_is_credited_with_what_that_cost():
    """The plan sees the evening, but the run ends before it."""
    store = STORE | {"mwh": 120, "initial_mwh": 0, "efficiency": 0.81}
    load, settings = [60] * 8 + [130] * 4, {"time.hours": 7, "operation.storage": True}
    run = day([A, B], load, settings=settings, storage=[store])
    assert column(run, "energy")["S"].iloc[-1] > 50
    assert run.summary["storage_prices"] == {"S": pytest.approx(10 / 0.9, abs=0.01)}
    assert run.summary["cost_total"] == pytest.approx(60 * 7 * 10, abs=1)


@pytest.mark.parametrize(("yesterday", "on"), [(150, "1"), (60, "0")])
def test_a_unit_begins_as_the_day_before_left_it(yesterday, on):
    """Its up time outlasts the day that needed it."""
    load = [60] * 22 + [yesterday] * 2 + [60] * 4
    settings = {"time.start": "2024-01-02T00:00:00", "time.hours": 4}
    run = day(
        [A, B | CYCLED | {"min_up": 26, "min": 20}, PEAKER | {"cost": 900}], load, 60, settings
    )
    assert spells(run, "B") == on * 4
    assert run.summary["starts"] == 0
    assert "the day before would have left" in run.report.read_text(encoding="utf-8")


def test_a_store_with_no_stated_charge_begins_as_the_day_before_left_it():
    store = {"id": "S", "bus": 2, "mw": 20, "mwh": 40, "efficiency": 0.81}
    settings = {"time.start": "2024-01-02T00:00:00", "time.hours": 2}
    run = day(
        [A | {"min_up": 1}, B], [60] * 24 + [120] * 2 + [60] * 9, 60, settings, storage=[store]
    )
    assert column(run)["S"].sum() == pytest.approx(36)
    assert column(run, "energy")["S"].iloc[-1] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("commitment", ["auto", "all"])
def test_a_planned_outage_does_not_move_the_price_of_stored_energy(commitment):
    usual = {"operation.storage": True, "generation.commitment": commitment}
    store = STORE | {"mwh": 100, "initial_mwh": 0}
    base, out = (
        day([A, B], [60] * 16, 15, usual | event, storage=[store]).summary
        for event in ({}, trip("A", "03:45", planned=True))
    )
    assert base["storage_prices"] == out["storage_prices"] == {"S": 10}
    assert out["cost_total"] > base["cost_total"]


def test_a_planned_outage_does_not_begin_arranged_for():
    units, load = [A | CYCLED, B | CYCLED | {"start_cost": 9000}, PEAKER], [80] * 8
    base, out = (day(units, load, settings=each) for each in ({}, trip("A", "02:00", planned=True)))
    assert column(base, "on").iloc[0].equals(column(out, "on").iloc[0])
    assert out.summary["cost_total"] - base.summary["cost_total"] == pytest.approx(9000 + 6 * 3200)


@pytest.mark.parametrize("method", ["perfect", "noisy", "persistence"])
@pytest.mark.parametrize(
    "event", [{"trip_generator": "A"}, {"load_step": {"bus": 2, "mw": 30}}, {"trip_line": "L"}]
)
def test_variants_are_identical_until_an_unplanned_event(method, event):
    units, load = [A | CYCLED, B | CYCLED, PEAKER], (110 + 40 * np.sin(np.arange(12) / 2)).tolist()
    settings, store = {"forecast.method": method, "noise.percent": 1}, {"storage": [STORE]}
    base, other = (
        day(units, load, 30, settings | {"event": events}, **store)
        for events in ([], [event | {"at": "05:00"}])
    )
    assert_same_numbers(base, other, before="2024-01-01 05:00Z")
    assert not base.horizons["cost_total"].equals(other.horizons["cost_total"])


@pytest.mark.parametrize(
    ("gap", "on", "paid"), [(2, "1001", 100), (4, "110001", 100), (6, "10000001", 950)]
)
def test_a_start_costs_what_its_time_off_says(gap, on, paid):
    """An idle hour costs B 800, so it runs one more to stay warm, and not three."""
    unit = B | {"min": 20, "min_up": 1, "start_cost": 100, "start_costs": [(3.5, 950)]}
    run = day([A, unit | {"initial_hours": 9}, PEAKER], [150, *[50] * gap, 150])
    assert spells(run, "B") in (on, on[::-1])
    assert run.summary["cost_starts"] == paid


@pytest.mark.parametrize(
    "unit", [A, {"id": "A", "bus": 1, "max": 100}, A | {"min": 5, "min_up": 1}]
)
def test_a_price_follows_its_series(unit):
    costs = write_series("costs.csv", step="60min", A=[20, 90, -5, -5])
    run = day([unit, B], [80] * 3, settings={"generation.costs": costs})
    assert_allclose(column(run)["A"], [80, 0, 80], atol=1e-6)
    assert_allclose(run.horizons["cost_energy"], [1600, 4000, -400], rtol=0.02)
    assert_allclose(run.horizons["cost"], [1600, 4000, -400])
    assert_allclose(run.prices["price"][::2], [20, 50, -5], atol=1e-3)


@pytest.mark.parametrize("heading", ["A ($/MWh)", "A [EUR per MWh]"])
def test_a_series_of_costs_may_state_its_unit(heading):
    costs = write_series("costs.csv", step="60min", **{heading: [20, 20, 20]})
    assert day([A, B], [80] * 2, settings={"generation.costs": costs}).summary["cost"] == 3200


def test_a_store_loses_what_each_way_and_its_standing_say():
    ways = {"efficiency_in": 0.9, "efficiency_out": 0.5, "standing_loss": 0.1, "initial_mwh": 0}
    store = {"id": "S", "bus": 2, "mw": 20, "mwh": 40} | ways
    run = day([A, B], [60, 100, 150], settings={"operation.storage": True}, storage=[store])
    mean = 0.1 / -np.log(0.9)  # of 0.9 to the power of t, over an hour
    assert_allclose(column(run, "energy")["S"], [18 * mean, 16.2 * mean, 0], atol=1e-3)
    assert_allclose(column(run)["S"], [-20, 0, 0.5 * 0.9 * 16.2], atol=1e-3)
    assert not rules_broken(run, times=False)


def test_a_reservoir_keeps_its_inflow_for_the_peak_and_spills_the_rest():
    lake = {"id": "S", "bus": 2, "mw": 30, "mwh": 25, "efficiency": 1, "initial_mwh": 0}
    inflow = write_series("inflow.csv", step="60min", S=[70, 10, 0, 0])
    run = day([A, B], [50, 100, 150], settings={"generation.inflow": inflow}, storage=[lake])
    assert_allclose(column(run)["S"], [30, 10, 25], atol=1e-3)
    assert_allclose(column(run, "energy")["S"], [25, 25, 0], atol=1e-3)
    assert not rules_broken(run, times=False, inflow={"S": np.array([70, 10, 0])})


@pytest.mark.parametrize(("stores", "words"), [([], "no store"), ([STORE], '"A" is not a store')])
def test_an_inflow_needs_a_store(stores, words):
    inflow = write_series("inflow.csv", step="60min", A=[1, 2, 3])
    with pytest.raises(ScenarioError, match=words):
        day([A], [50, 50], settings={"generation.inflow": inflow}, storage=stores)


def test_a_consumer_is_switched_off_while_power_is_too_dear_for_it():
    smelter = {"id": "M", "bus": 2, "min": -40, "max": -20, "cost": 30, "min_up": 1}
    run = day([A, B, smelter], [50, 100, 50])
    assert_allclose(column(run)["M"], [-40, 0, -40], atol=1e-6)


def test_an_agent_in_gymnasium_dispatches_a_store():
    from sim.gym import GridEnv

    day([A | {"max": 200}], [100] * 2, storage=[STORE | {"initial_mwh": 30}])
    env = GridEnv(
        "grid.toml", {"load.profile": "flat", "time.horizon_minutes": 30, "noise.percent": 0}
    )
    seen = [env.reset(seed=1)[0]]
    seen += [env.step(np.array([0, level], np.float32))[0] for level in (1, -0.5)]
    env.close()
    assert env.generators == ("A", "S")
    assert_allclose([each["energy"][0] for each in seen], [30, 20, 25], atol=1e-3)
