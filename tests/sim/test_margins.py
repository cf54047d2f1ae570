"""The margins that every run reports, against closed forms, the plant and PYPOWER."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sim
from tests.ac import five_buses, pv_curve, run, two_buses
from tests.peer_security import peer_at
from tests.reports import pages
from tests.sim.support import write_series
from tests.trips import trips_at

STILL = {"noise.percent": 0, "control.method": "economic", "operation.voltage_control": "case"}
ONLY_MACHINES = {"dynamics.load_inertia_seconds": 1e-4, "load.profile": "flat", "noise.percent": 0}
MARGINS = "outage_loading", "unit_outage_loading", "trip_nadir", "voltage_margin", "clearing_ms"


def double_circuit(load, mvar):
    case = two_buses(load, mvar, reactance=0.4)
    case["line"] = [case["line"][0] | {"id": name, "rating": 120.0} for name in "AB"]
    return case


def station(load, others=4, largest=200.0):
    """One cheap large machine and some dearer ones, all with H = 5 s, beside their load."""
    unit = {"bus": 1, "max": 150.0, "inertia_seconds": 5.0, "droop": 0.05}
    return {
        "bus": [{"id": 1}, {"id": 2, "load": load}],
        "line": [{"id": "L", "from": 1, "to": 2, "reactance": 0.01}],
        "generator": [
            unit | {"id": "Large", "max": largest, "cost": 10.0},
            *(unit | {"id": f"Small {n}", "cost": 30.0 + n} for n in range(others)),
        ],
    }


@pytest.mark.parametrize(("load", "mvar"), [(100, 0), (150, 40), (60, -20)])
def test_two_buses_collapse_at_the_nose_of_their_pv_curve(load, mvar):
    p, q = 0.2 * load / 100, 0.2 * mvar / 100
    nose = (math.hypot(p, q) - q) / (2 * p**2)
    row = run(two_buses(load, mvar), STILL).horizons.iloc[0]
    assert nose - 1 - 0.003 < row["voltage_margin"] <= nose - 1
    assert row["voltage_weak_bus"] == "2"


def test_a_limit_on_mvar_brings_the_nose_nearer():
    # At 1 per unit the source gives Q = (1 − V²) / X, and the load then has P = V √(1 − V²) / X.
    most = 100 * math.sqrt((1 - 0.2 * 0.5) * 0.2 * 0.5) / 0.2
    row = run(two_buses(100, max_mvar=50.0), STILL).horizons.iloc[0]
    assert row["voltage_margin"] == pytest.approx(most / 100 - 1, abs=0.003)


def test_the_outage_of_one_circuit_leaves_the_closed_form_of_the_other():
    finished, voltage = run(double_circuit(70, 20), STILL), pv_curve(70, 20, reactance=0.4)
    row = finished.horizons.iloc[0]
    assert row["outage_voltage"] == pytest.approx(voltage, abs=1e-5)
    assert row["outage_loading"] == pytest.approx(math.hypot(70, 20) / voltage / 120, abs=1e-5)
    assert row["outage_excess"] == pytest.approx(0.85 - voltage, abs=1e-5)
    assert (row["outage_voltage_bus"], {row["outage_line"], row["outage_lost"]}) == ("2", {*"AB"})


def test_an_outage_with_no_solution_is_counted_and_is_not_called_fine():
    finished = run(double_circuit(130, 10), STILL)
    row = finished.horizons.iloc[0]
    assert (row["outage_voltage"], row["outage_collapses"], row["status"]) == (0, 2, "ok")
    assert finished.summary["level"] == "caution"
    assert "voltage security" in finished.verdict
    assert "with no solution" in finished.findings.set_index("topic")["detail"]["Voltage security"]


def test_the_rocof_is_the_loss_over_the_inertia_that_is_left():
    row = run(station(300), ONLY_MACHINES | {"control.method": "economic"}).horizons.iloc[0]
    assert (row["trip_unit"], row["trip_mw"]) == ("Large", pytest.approx(200, abs=0.01))
    assert row["inertia"] == pytest.approx(5 * (200 + 4 * 150))
    assert row["trip_rocof"] == pytest.approx(200 * 60 / (2 * 5 * 4 * 150), rel=1e-4)


@pytest.mark.parametrize("agc", [{}, {"plant.agc_seconds": 0}])
@pytest.mark.parametrize(("load", "exhausted"), [(200, False), (480, False), (612, True)])
def test_the_nadir_is_the_plants(load, exhausted, agc):
    settings = ONLY_MACHINES | agc | {"control.method": "proportional", "plant.load_shedding": []}
    trip = next(trips_at(station(load, largest=120.0), settings, "2024-01-01T00:12:30"))
    assert trip.exhausted == exhausted
    assert trip.predicted == pytest.approx(trip.simulated, rel=0.03)


def test_the_nadir_of_rts_gmlc_is_the_plants(data):
    settings = {"control.method": "economic", "plant.load_shedding": []}
    trip = next(trips_at(data / "rts-gmlc", settings, "2020-07-16T19:22:30"))
    assert (trip.unit, trip.exhausted) == ("121_NUCLEAR_1", True)
    assert trip.predicted == pytest.approx(trip.simulated, rel=0.1)


def test_a_trip_that_would_shed_load_is_a_caution_and_is_named():
    finished = run(station(300, others=2), {"control.method": "economic"})
    assert finished.summary["level"] == "caution"
    happened, would_have = finished.verdict.split(". ", 1)
    assert "Large" not in happened
    assert would_have.startswith("Losing Large at 00:0")
    assert "below the 59.3 Hz at which load is shed" in would_have


@pytest.mark.parametrize("name", ["matpower/case39.m", "matpower/case_RTS_GMLC.m"])
def test_the_margins_are_those_of_pypower(data, name):
    finished = run(data / "cases" / name, {"control.method": "economic"})
    ours, peer = finished.horizons.iloc[1], peer_at(finished, 1)
    worst = ours[["outage_loading", "unit_outage_loading", "outage_voltage"]]
    assert_allclose(worst.to_numpy(float), peer.worst_outages(), atol=1e-3)
    assert ours["voltage_margin"] == pytest.approx(peer.margin(), abs=0.02)


def test_a_dear_margin_is_solved_hourly_and_after_a_switching():
    event = {"at": "01:12", "trip_line": "2-3"}
    finished = run(five_buses(), {"time.hours": 1.5, "event": [event]})
    rows, ages = finished.horizons, [*range(0, 60, 5), 0, 5, 10, 0, 5, 10]
    assert rows["voltage_margin_age"].tolist() == rows["clearing_age"].tolist() == ages
    assert rows["voltage_margin"][15] < rows["voltage_margin"][14] == rows["voltage_margin"][12]
    assert "up to 55 minutes old" in pages.text(finished.report.read_text("utf-8"))


@pytest.mark.parametrize(
    ("settings", "known"),
    [
        ({}, 5),
        ({"plant.model": "machines"}, 3),
        ({"plant.model": "swing"}, 2),
        ({"operation.margins": "n-1"}, 1),
        ({"operation.margins": "none"}, 0),
    ],
)
def test_a_margin_that_a_run_lacks_is_empty_and_not_assessed(settings, known):
    finished = run(five_buses(), settings)
    has = [np.isfinite(finished.horizons[name]).all() for name in MARGINS]
    assert has == [True] * known + [False] * (5 - known)
    assert ("not assessed" in finished.verdict.split(". ")[-1]) == (known < 5)


def test_reporting_the_margins_changes_no_dispatch():
    mw = [
        run(five_buses(), {"operation.margins": word}, out=word).dispatch["mw_actual"]
        for word in ("all", "none")
    ]
    assert mw[0].equals(mw[1])


def test_a_word_that_is_not_known_is_refused_with_those_that_are():
    with pytest.raises(sim.ScenarioError, match=r'operation\.security.*"frequency"'):
        sim.check("estuary", {"operation.security": ["n-1", "frequncy"]})


def test_a_large_change_of_load_has_the_dear_margins_solved_again():
    step = {"at": "00:07", "load_step": {"bus": 2, "mw": 150}}
    rows = run(two_buses(60), STILL | {"time.hours": 0.25, "event": [step]}).horizons
    assert rows["voltage_margin_age"].tolist() == [0, 5, 0]
    assert rows["voltage_margin"][2] == pytest.approx(250 / 210 - 1, abs=0.003)


def test_the_nose_is_on_the_branch_where_units_obey_their_setpoints(data):
    case, scales = data / "cases/matpower/case9.m", (1.12, 1.135, 1.15)
    rows = [run(case, {"load.scale": each}, out=f"run {each}") for each in scales]
    most = [
        scale * (1 + each.horizons["voltage_margin"][0])
        for scale, each in zip(scales, rows, strict=True)
    ]
    assert np.ptp(most) < 0.03


def test_a_line_whose_loss_splits_the_grid_is_not_called_safe():
    finished = run(station(50, others=12, largest=10.0), {"control.method": "proportional"})
    assert finished.horizons["split_mw"].tolist() == pytest.approx([50, 50])
    assert "losing line L, which carried up to 50 MW, would have split the grid" in finished.verdict


def test_a_trip_beyond_the_headroom_is_a_caution_on_any_plant():
    finished = run(station(190, others=1), {"plant.model": "swing", "control.method": "economic"})
    assert finished.summary["level"] == "caution"
    assert "would have taken 40 MW more than the rest could add" in finished.verdict


def test_the_loss_of_a_charging_store_raises_the_frequency_as_predicted():
    case = station(100, others=1)
    case["storage"] = [{"id": "Pump", "bus": 2, "mw": 100.0, "mwh": 900.0, "initial_mwh": 0.0}]
    plan = write_series("plan.csv", Pump=[-100] * 4, Large=[120] * 4, **{"Small 0": [80] * 4})
    settings = {
        "control.method": "schedule",
        "generation.schedule": plan,
        "operation.storage": True,
    }
    trip = {"event": [{"at": "00:07", "trip_generator": "Pump"}]}
    finished = run(case, ONLY_MACHINES | settings | trip)
    row = finished.horizons.iloc[1]
    assert row["trip_peak_lost"] == "Pump"
    assert row["trip_peak"] - 60 == pytest.approx(row["frequency_high"] - 60, rel=0.03)


def test_given_mw_that_leave_a_gap_have_no_margins():
    with sim.Simulation(station(100, others=1), {"time.hours": 1 / 6}) as simulation:
        assert np.isnan(simulation.apply({"Large": 0.0, "Small 0": 0.0}).trip_nadir)
        assert simulation.apply(simulation.decide(simulation.forecast())).trip_nadir < 60
