"""Each kind of security, kept at a known least cost and then put to the plant."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sim
from tests.ac import pv_curve, run
from tests.reports import pages
from tests.sim.support import assert_same_numbers, by_time
from tests.sim.test_margins import ONLY_MACHINES, double_circuit, station
from tests.trips import trips_at

CHEAPEST = ONLY_MACHINES | {"control.method": "economic"}
FREQUENCY = CHEAPEST | {"operation.security": "frequency", "operation.frequency_limit": 0.5}
DEMO = {"event": [], "operation.security": "all", "time.start": "2024-04-17T17:00:00"}


def last_dispatch(finished):
    return by_time(finished.dispatch, "generator", "mw").iloc[-1]


def committable(case):
    for unit in case["generator"]:
        unit |= {"min": 10.0, "min_up": 1, "min_down": 1}
    return case


def test_the_largest_unit_is_turned_down_to_the_limit_on_rocof():
    limits = {"operation.frequency_limit": 3.0, "operation.rocof_limit": 1.0}
    finished = run(station(300), FREQUENCY | limits)
    most = 1.0 * 2 * 5 * (4 * 150) / 60
    assert 0.96 * most < last_dispatch(finished)["Large"] <= most
    assert finished.horizons["trip_rocof"].max() <= 1


@pytest.mark.parametrize("method", ["economic", "safest", "proportional"])
def test_the_plant_stays_within_the_limit_on_frequency(method):
    settings = FREQUENCY | {"control.method": method}
    trip = next(trips_at(station(350, others=8), settings, "2024-01-01T00:12:30"))
    assert trip.shed == 0
    assert (0.45 if method == "economic" else 0) < trip.simulated < 0.51


def test_the_commitment_runs_more_machines_and_a_battery_spares_some():
    settings = FREQUENCY | {"time.hours": 1, "forecast.method": "perfect"}
    battery = {"id": "B", "bus": 1, "mw": 60, "mwh": 120, "initial_mwh": 60, "droop": 0.01}
    free, secure, helped = (
        run(committable(station(250, others=10)), settings | change, out=f"run {number}")
        for number, change in enumerate(
            ({"operation.security": "none"}, {}, {"edit": [{"add_storage": battery}]})
        )
    )
    running = [
        (last_dispatch(each).drop("B", errors="ignore") > 0).sum() for each in (free, secure)
    ]
    assert running[0] == 2 < running[1]
    assert free.horizons["trip_nadir"].max() < 59.3
    assert min(each.horizons["trip_nadir"].min() for each in (secure, helped)) >= 59.5
    costs = [each.horizons["cost"].sum() for each in (free, helped, secure)]
    assert costs[0] < costs[1] < 0.95 * costs[2]


def test_a_frequency_that_cannot_be_kept_is_a_violation_and_is_named():
    finished = run(station(330, others=1), FREQUENCY)
    assert set(finished.horizons["status"]) == {"over_limit"}
    assert "The frequency is not secure: losing" in finished.horizons["note"][1]
    assert finished.summary["level"] == "violation"
    assert "requency security was not kept in 2 horizons" in finished.verdict


@pytest.mark.parametrize(("load", "deficit", "units"), [(280, 130, 3), (90, 90, 2)])
def test_the_commitment_holds_the_headroom_for_any_trip(load, deficit, units):
    settings = CHEAPEST | {"time.hours": 1, "forecast.method": "perfect"}
    free, secure = (
        run(committable(station(load)), settings | {"operation.security": word}, out=word)
        for word in ("none", "units")
    )
    assert free.horizons["deficit"].min() == pytest.approx(deficit, abs=0.01)
    assert secure.horizons["deficit"].max() == 0
    assert (last_dispatch(secure) > 0).sum() == units


def test_a_line_is_kept_free_for_what_a_trip_sends_over_it():
    # All that the town's one other unit cannot add comes down the line.
    case = station(220, others=2)
    case["line"][0]["rating"] = 130.0
    case["generator"][0] |= {"bus": 2}
    case["generator"][1] |= {"max": 600.0, "cost": 20.0}
    case["generator"][2] |= {"bus": 2, "max": 200.0}
    free, secure = (
        run(case, CHEAPEST | {"operation.security": word}, out=word) for word in ("none", "units")
    )
    assert free.horizons["unit_outage_loading"].min() == pytest.approx(170 / 130, abs=0.01)
    assert 0.99 < secure.horizons["unit_outage_loading"].iloc[-1] <= 1.0005
    tripped = {"operation.security": "units", "event": [{"at": "00:05", "trip_generator": "Large"}]}
    tripped |= {"plant.load_shedding": []}
    assert run(case, CHEAPEST | tripped).horizons["loading"][1] == pytest.approx(1, abs=0.015)


def test_a_dear_unit_runs_to_hold_the_voltage_after_an_outage():
    case = double_circuit(110, 10)
    local = {"id": "Local", "bus": 2, "max": 100.0, "cost": 50.0, "min_mvar": 0.0, "max_mvar": 0.0}
    case["generator"].append(local)
    case["generator"].append(case["generator"][0] | {"id": "G2"})
    held = CHEAPEST | {"operation.voltage_control": "case", "operation.security": "voltage"}
    finished = run(case, held)
    voltage = finished.horizons["outage_voltage"].iloc[-1]
    assert pv_curve(110, 10, reactance=0.4) < 0.85 <= voltage < 0.86
    sent = 110 - last_dispatch(finished)["Local"]
    assert voltage == pytest.approx(pv_curve(sent, 10, reactance=0.4), abs=1e-4)


def test_an_outage_that_no_dispatch_secures_is_listed_and_the_rest_are_secured():
    line = {"reactance": 0.05, "rating": 100.0}
    case = {
        "bus": [{"id": 1}, {"id": 2, "load": 150.0}, {"id": 3, "load": 130.0}],
        "line": [
            *(line | {"id": name, "from": 1, "to": 2} for name in ("A1", "A2")),
            line | {"id": "B1", "from": 1, "to": 3},
            line | {"id": "B2", "from": 1, "to": 3, "rating": 200.0},
        ],
        "generator": [
            {"id": "Cheap", "bus": 1, "max": 400.0, "cost": 10.0},
            {"id": "Dear", "bus": 2, "max": 100.0, "cost": 50.0},
        ],
    }
    finished = run(case, CHEAPEST | {"operation.security": "n-1"})
    assert last_dispatch(finished)["Dear"] == pytest.approx(50, abs=0.1)
    sim.export(finished.folder)
    [row] = pd.read_csv(finished.folder / "unsecured.csv").itertuples()
    assert (row.outage, row.line, row.horizons, row.hopeless) == ("B2", "B1", 2, 2)
    assert row.loading == pytest.approx(1.3, abs=0.005)
    assert "1 outage could not be secured by any dispatch" in finished.verdict
    assert "Outages that were not secured" in pages.text(finished.report.read_text("utf-8"))


def test_an_outage_with_no_solution_is_not_n_1_secure():
    held = CHEAPEST | {"operation.voltage_control": "case", "operation.security": "n-1"}
    case = double_circuit(130, 10)
    case["line"] = [line | {"rating": 400.0} for line in case["line"]]
    solution = sim.solve(case, held)
    assert solution.status == "over_limit"
    assert "losing A leaves the power flow with no solution" in solution.notes[0]
    finished = run(case, held | {"operation.margins": "none"})
    assert finished.summary["level"] == "violation"
    assert "N-1 security was not kept in 2 horizons (losing line A" in finished.verdict


def test_a_limit_on_rocof_that_is_missed_is_told_as_such():
    finished = run(station(300, others=30), FREQUENCY | {"operation.rocof_limit": 0.01})
    assert finished.summary["level"] == "violation"
    assert "Hz/s, beyond 0.01" in finished.verdict
    assert "No single failure" not in finished.verdict


def test_security_that_the_plant_cannot_have_is_named():
    notes = sim.solve("three-towns", {"operation.security": "voltage"}).notes
    assert any('cannot keep operation.security = "voltage"' in note for note in notes)


def test_a_secure_run_resumes_to_the_same_bits():
    settings = DEMO | {"time.hours": 0.5}
    with sim.Simulation("estuary", settings, out="broken") as simulation:
        for _ in range(3):
            simulation.apply(simulation.decide(simulation.forecast()))
    resumed = sim.run("estuary", settings, out="broken", resume=True)
    assert_same_numbers(resumed, sim.run("estuary", settings))


def test_the_secure_demo_rides_through_its_worst_outages_and_the_cheapest_does_not(rhc):
    hour, costs, shed = DEMO | {"time.hours": 1}, [], []
    for word in ("none", "all"):
        finished = sim.run("estuary", hour | {"operation.security": word})
        moved = shutil.move(finished.folder, word)
        assert rhc("screen", moved, "--simulate", 20).status == 0
        table = pd.read_csv(f"{moved}/screen.csv").dropna(subset="simulated_nadir")
        costs.append(finished.horizons["cost_total"].sum())
        shed.append(table["simulated_shed"].max())
    assert (len(table), set(finished.horizons["status"])) == (20, {"ok"})
    assert costs[0] < costs[1]
    assert shed[0] > 0 == shed[1]
    assert table["simulated_emergency_loading"].max() < 1
    assert table["simulated_band_excess"].max() < 0.05
    trips = table[table["predicted_nadir"] < 49.7]
    assert len(trips)
    falls = [50 - trips[f"{each}_nadir"] for each in ("predicted", "simulated")]
    assert np.allclose(*falls, rtol=0.15)
    assert "Predicted" in pages.text(Path(moved, "screen.html").read_text("utf-8"))
