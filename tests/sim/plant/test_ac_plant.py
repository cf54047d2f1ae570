"""The ``ac`` plant: its equilibrium, its balance of energy, its events, and voltage collapse."""

import numpy as np
import pandas as pd
import pytest

import sim
from tests.ac import five_buses, pv_curve, run, stored, two_buses
from tests.sim.support import write_series

STILL = {"noise.percent": 0}
HELD = {"operation.voltage_control": "case"}
TRIPS = [
    {"at": "00:02", "until": "00:12", "trip_line": "1-2"},
    {"at": "00:07", "until": "00:16", "trip_generator": "C"},
    {"at": "00:11", "until": "00:21:30", "trip_line": "4-5"},
    {"at": "00:18", "load_step": {"bus": 2, "mw": 15}},
]


@pytest.mark.parametrize("method", ["safest", "economic", "proportional"])
def test_with_no_noise_it_stays_at_the_power_flow(method):
    finished = run(five_buses(), STILL | {"control.method": method})
    buses, lines, units = (stored(finished, f"by_{part}") for part in ("bus", "line", "generator"))
    assert buses["voltage"][0] == pytest.approx(buses["voltage_predicted"][0], abs=1e-8)
    assert lines["mva"][0] == pytest.approx(lines["mva_predicted"][0], abs=1e-5)
    assert lines["flow"][0] == pytest.approx(lines["flow_predicted"][0], abs=1e-5)
    assert units["mvar"][0] == pytest.approx(units["mvar_predicted"][0], abs=1e-5)
    assert finished.horizons["frequency_low"][0] == pytest.approx(60, abs=1e-7)


def test_supply_is_the_load_served_and_the_losses_through_every_event():
    finished = run(five_buses(), STILL | {"time.hours": 0.5, "event": TRIPS})
    rows, losses = finished.horizons, stored(finished, "figures")["losses"]
    assert rows["unserved"].max() > 20
    assert losses.min() > 1
    # What is left is the rotors' energy, and the load's 2% for each 1% of frequency.
    relief = 2 * (rows["demand_actual"] - rows["unserved"]) * (rows["frequency_mean"] / 60 - 1)
    gap = rows["supplied"] - (rows["demand_actual"] - rows["unserved"]) - losses - relief
    assert abs(gap).max() < 0.05


def test_it_settles_after_a_trip_where_the_new_power_flow_is():
    finished = run(
        five_buses(), STILL | {"time.hours": 0.25, "event": [TRIPS[0] | {"until": "01:00"}]}
    )
    buses = stored(finished, "by_bus")
    assert abs(buses["voltage"][2] - buses["voltage_predicted"][0]).max() > 0.01
    assert buses["voltage"][2] == pytest.approx(buses["voltage_predicted"][2], abs=1e-4)


def test_the_usual_steps_agree_with_fine_ones():
    def trace(step):
        event = [{"at": "00:00:10", "load_step": {"bus": 2, "mw": 15}}]
        settings = {"time.hours": 1 / 60, "plant.step_seconds": step, "event": event}
        return run(five_buses(), STILL | settings).traces["frequency"]

    usual, fine = trace(0.1), trace(0.002)
    assert abs(usual - fine).max() < 2e-3 * (60 - fine.min())


@pytest.mark.parametrize("most", [15.0, 400.0])
def test_an_exciter_settles_on_its_droop_or_at_the_field_of_its_units_most_mvar(most):
    def field(mw, mvar, voltage):
        emf = voltage + 0.3 * (mvar + 1j * mw) / np.hypot(400, 400) / voltage
        return 6 * abs(emf) - 5 * voltage * np.cos(np.angle(emf))

    grid = two_buses(100.0, 20.0, reactance=0.05, max=400.0, min_mvar=-400.0, max_mvar=most)
    grid["generator"].append({"id": "far", "bus": 2, "max": 400.0, "voltage": 1.0})
    hour = {"time.hours": 1, "time.horizon_minutes": 60, "control.method": "proportional"}
    finished = run(
        grid, STILL | HELD | hour | {"event": [{"at": "00:00:01", "trip_generator": "far"}]}
    )
    unit = {name: column[0, 0] for name, column in stored(finished, "by_generator").items()}
    voltage = stored(finished, "by_bus")["voltage"][0, 0]
    wanted = field(unit["mw"], unit["mvar_predicted"], 1.0) + 25 * (1 - voltage)
    assert (wanted > field(unit["mw"], most, 1.0)) == (most < 400)
    settled = min(wanted, field(unit["mw"], most, 1.0))
    assert field(unit["mw_actual"], unit["mvar"], voltage) == pytest.approx(settled, abs=2e-3)


@pytest.mark.parametrize("load", [50.0, 120.0, 190.0])
def test_two_buses_are_on_the_pv_curve(load):
    finished = run(two_buses(load, 0.2 * load), STILL | HELD)
    assert stored(finished, "by_bus")["voltage"][:, 1] == pytest.approx(pv_curve(load, 0.2 * load))
    assert np.isnan(stored(finished, "figures")["collapse_time"]).all()


def test_beyond_the_nose_the_voltage_collapses_and_the_day_goes_on():
    step = [{"at": "00:06", "until": "00:12", "load_step": {"bus": 2, "mw": 150}}]
    finished = run(two_buses(150.0, 1.0), HELD | {"event": step, "time.hours": 1 / 3})
    rows, figures = finished.horizons, stored(finished, "figures")
    first = finished.events.query("kind == 'collapse'").iloc[0]
    assert first["description"].startswith("Voltage collapses at bus 2, and relays shed 75 MW")
    assert first["time"] - rows["time"][0] < pd.Timedelta("00:06:01")
    assert np.isfinite(figures["collapse_time"]).tolist() == [False, True, True, False]
    assert figures["collapse_bus"][1] == 1
    assert rows["status"].tolist()[2] == "no_equilibrium"
    assert (rows["shed"] > 0).tolist() == [False, True, True, False]
    assert figures["voltage_low"][3] == pytest.approx(pv_curve(150, 1), abs=0.01)


def test_a_voltage_that_stays_low_is_a_collapse_though_it_has_a_solution():
    assert 0.6 < pv_curve(60, 108) < 0.7
    finished = run(two_buses(60.0, 108.0), STILL | HELD)
    first = finished.events.iloc[0]
    assert first["kind"] == "collapse"
    assert (first["time"] - finished.horizons["time"][0]).total_seconds() <= 2.2


def test_with_no_load_shedding_a_collapse_costs_the_island():
    step = [{"at": "00:02", "until": "00:04", "load_step": {"bus": 2, "mw": 200}}]
    finished = run(two_buses(150.0, 1.0), HELD | {"event": step, "plant.load_shedding": []})
    assert finished.events["kind"].tolist()[:3] == ["event", "collapse", "de-energised"]
    assert (finished.horizons["unserved"] > 0).tolist() == [True, False]


def test_a_brief_sag_sheds_nothing_though_another_island_collapses_meanwhile():
    assert pv_curve(80, 100) < 0.7 < pv_curve(20, 100)
    grid = two_buses(20.0, 100.0)
    grid["bus"] += [{"id": 3}, grid["bus"][1] | {"id": 4}]
    grid["line"].append({"from": 3, "to": 4, "reactance": 0.2})
    grid["generator"].append(grid["generator"][0] | {"id": "other", "bus": 3})
    steps = [
        {"at": "00:02", "load_step": {"bus": 2, "mw": 60}},
        {"at": "00:02:01", "until": "2024-01-01T00:02:02.700", "load_step": {"bus": 4, "mw": 60}},
    ]
    shed = stored(run(grid, STILL | HELD | {"event": steps}), "by_bus")["shed"]
    assert shed[0, 1] > 0
    assert not shed[:, 3].any()


def test_a_collapse_stays_in_its_own_island():
    grid = two_buses(150.0, 1.0)
    grid["bus"] += [{"id": 3}, {"id": 4, "load": 50.0, "load_mvar": 10.0}]
    grid["line"].append({"from": 3, "to": 4, "reactance": 0.2})
    grid["generator"].append(grid["generator"][0] | {"id": "other", "bus": 3})
    finished = run(grid, HELD | {"event": [{"at": "00:02", "load_step": {"bus": 2, "mw": 200}}]})
    shed = stored(finished, "by_bus")["shed"]
    assert shed[:, 1].all()
    assert not shed[:, 3].any()


def test_a_lines_relay_reads_its_mva():
    grid = two_buses(60.0, 60.0, reactance=0.05)
    grid["line"][0]["rating"] = 70.0
    relay = {"plant.line_protection": {"loading": 1.1, "seconds": 5}}
    assert run(grid, relay).events["kind"].tolist() == ["line"]
    assert run(grid, relay | {"plant.model": "machines"}).events.empty


def test_lines_and_voltages_pass_their_bounds_as_often_as_promised():
    finished = run(
        five_buses(), {"time.hours": 8, "time.horizon_minutes": 60, "control.epsilon": 0.01}
    )
    buses, lines = stored(finished, "by_bus"), stored(finished, "by_line")
    assert buses["voltage_sigma"].mean(axis=0) == pytest.approx(
        buses["voltage_sigma_predicted"].mean(axis=0), rel=0.1
    )
    for over, promised in (
        (lines["over_bound"], 0.01),
        (lines["mva_over_bound"], 0.01),
        (buses["voltage_over_bound"], 0.02),
    ):
        assert 0.8 < over.mean() / promised < 1.2


def test_a_variant_is_paired_with_its_base_until_its_event():
    base = stored(run(five_buses(), {"time.hours": 0.25}), "by_bus")["voltage"]
    trip = {"time.hours": 0.25, "event": [{"at": "00:11", "trip_line": "1-2"}]}
    other = stored(run(five_buses(), trip), "by_bus")["voltage"]
    assert (base == other).all(axis=1).tolist() == [True, True, False]


def test_a_study_is_the_same_to_the_bit_on_any_number_of_workers():
    scenario = {"grid": {"case": five_buses()}, "event": TRIPS, "time": {"hours": 0.5}}
    one, two = (
        sim.study(scenario, vary={"load.scale": [1, 1.2]}, replicas=2, workers=n, out=f"on-{n}")
        for n in (1, 2)
    )
    assert one.results["voltage_low"].nunique() == 4
    pd.testing.assert_frame_equal(one.results, two.results, check_exact=True)


@pytest.mark.parametrize("method", ["economic", "proportional"])
def test_a_run_that_is_stopped_after_every_horizon_is_the_same_to_the_bit(method):
    settings = {"time.hours": 0.5, "event": TRIPS, "control.method": method}
    scenario = {"grid": {"case": five_buses()}}
    whole = sim.run(scenario, settings, out="whole")
    for position in range(6):
        with sim.Simulation(scenario, settings, out="cut", resume=position > 0) as simulation:
            simulation.apply(simulation.decide(simulation.forecast()))
            cut = simulation.result() if simulation.done else None
    for part in ("by_bus", "by_line", "by_generator"):
        for name, column in stored(whole, part).items():
            np.testing.assert_array_equal(column, stored(cut, part)[name], name)


@pytest.mark.parametrize(
    ("settings", "model", "note"),
    [
        ({}, "ac", "no stated exciter"),
        ({"control.flow": "paper"}, "machines", 'since control.flow is "paper"'),
        ({"noise.model": "white"}, "machines", 'since noise.model is "white"'),
        ({"plant.model": "swing", "grid.voltage_band": [0.9, 1]}, "swing", "band has no effect"),
    ],
)
def test_the_ac_plant_is_the_default_and_nothing_falls_back_in_silence(settings, model, note):
    assumed = " ".join(sim.check({"grid": {"case": five_buses()}}, settings).assumed)
    assert note in assumed
    assert (f'left out: plant.model is "{model}"' in assumed) == (model != "ac")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"plant.model": "ac", "control.method": "paper"}, 'control.method is "paper"'),
        ({"plant.model": "ac", "noise.model": "white"}, "a voltage has no variance"),
        ({"grid.voltage_band": [1.05, 0.95]}, "lowest voltage first"),
        ({"grid.voltage_band": [95, 105]}, "voltage_band"),
    ],
)
def test_what_the_ac_plant_cannot_follow_is_refused(settings, message):
    with pytest.raises(sim.ScenarioError, match=message):
        sim.check({"grid": {"case": five_buses()}}, settings)


def test_the_scheduler_starts_a_unit_that_only_the_losses_call_for():
    grid = two_buses(100.0, 5.0, max=102.0)
    grid["line"][0] |= {"resistance": 0.06, "reactance": 0.1}
    peaker = {"id": "peaker", "bus": 2, "min": 1.0, "max": 20.0, "cost": 90.0, "min_up": 1.0}
    grid["generator"].append(peaker)
    settings = {"forecast.method": "perfect", "control.method": "economic", "time.hours": 1}
    on = {
        model: run(grid, settings | {"plant.model": model})
        .dispatch.query("generator == 'peaker'")["on"]
        .all()
        for model in ("ac", "machines")
    }
    assert on == {"ac": True, "machines": False}


@pytest.mark.parametrize(("load", "trips"), [(30.0, 1), (60.0, 0)])
def test_a_capacitor_trips_on_overvoltage_and_is_back_at_the_next_dispatch(load, trips):
    grid = two_buses(80.0, 100.0)
    grid["bus"][1]["shunt_mvar"] = 130.0
    profile = write_series("load.csv", load=[80.0, 80.0, load, load, load])
    finished = run(grid, STILL | HELD | {"load.profile": profile, "time.hours": 1 / 3})
    assert finished.events["kind"].tolist() == ["capacitor"] * trips
    buses, without = stored(finished, "by_bus"), pv_curve(load, 1.25 * load)
    assert (buses["voltage"][2, 1] == pytest.approx(without, abs=0.01)) == trips
    assert buses["voltage"][3, 1] == pytest.approx(buses["voltage_predicted"][3, 1], abs=0.01)
    assert buses["voltage"][3, 1] > without + 0.05


def test_two_threads_give_the_margins_of_one(monkeypatch):
    def margins():
        rows = run(five_buses(), {"control.method": "proportional"} | HELD).horizons
        return rows.filter(regex="^(unit_)?outage_")

    alone = margins()
    monkeypatch.setattr("rhc.threads.FEWEST_BUSES", 1)
    assert alone["outage_voltage"].notna().all()
    pd.testing.assert_frame_equal(margins(), alone, check_exact=True)
