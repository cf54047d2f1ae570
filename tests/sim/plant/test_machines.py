"""Governors, AGC, protection and energy, through whole runs."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import sim
from tests.sim.support import assert_same_numbers, by_time, write, write_tables

OMEGA = 2 * np.pi * 60
QUIET = {"time.hours": 0.25, "load.profile": "flat", "noise.percent": 0, "control.r": 3.0}


def grid(loads, units, lines):
    """A MATPOWER case. A unit is (bus, maximum, cost), and a line (from, to, x, rating)."""
    buses = (
        f"{n} {3 if n == 1 else 1} {mw} 0 0 0 1 1 0 230 1 1.1 0.9" for n, mw in enumerate(loads, 1)
    )
    return write(
        "grid.m",
        f"mpc.baseMVA = 100;\nmpc.bus = [{'; '.join(buses)}];\n"
        f"mpc.gen = [{'; '.join(f'{b} 0 0 0 0 1 {mw} 1 {mw} 0' for b, mw, _ in units)}];\n"
        f"mpc.branch = [{'; '.join(f'{a} {b} 0 {x} 0 {r} 0 0 0 0 1' for a, b, x, r in lines)}];\n"
        f"mpc.gencost = [{'; '.join(f'2 0 0 2 {cost} 0' for *_, cost in units)}];\n",
    )


def one_machine():
    return grid([0, 90], [(1, 100, 10)], [(1, 2, 0.01, 0)])


def step_of(mw, at="00:01", **more):
    return {"event": [{"at": at, "load_step": {"bus": 2, "mw": mw}, **more}]}


def test_one_machine_follows_scipy_through_its_limit_and_a_stage_of_shedding():
    stage = [{"below_hz": 0.7, "percent": 8}]
    settings = QUIET | step_of(15) | {"plant.agc_seconds": 0, "plant.load_shedding": stage}
    run = sim.run(one_machine(), settings | {"plant.step_seconds": 0.002, "time.hours": 1 / 30})
    gain, (t1, t2, t3), room = 100 / 0.05 / OMEGA, (0.5, 2.4, 8.0), 10.0

    def rates(_, state, load):
        speed, valve, turbine = state
        inertia, damping = (2 * 5 * 100 + 2 * 0.5 * (90 + load)) / OMEGA, 2 * (90 + load) / OMEGA
        opening = (-gain * speed - valve) / t1
        power = turbine + t2 / t3 * (min(valve, room) - turbine)
        opening = min(opening, 0.0) if valve >= room else opening
        return [
            (power - load - damping * speed) / inertia,
            opening,
            (min(valve, room) - turbine) / t3,
        ]

    def relay(_, state, __):
        return state[0] / (2 * np.pi) + 0.7

    relay.terminal = True
    options = {"max_step": 0.01, "dense_output": True}
    before = solve_ivp(rates, (0, 60), [0, 0, 0], args=(15,), events=relay, **options)
    shed_at = before.t[-1]
    after = solve_ivp(rates, (shed_at, 60), before.y[:, -1], args=(15 - 0.08 * 105,), **options)
    assert before.y[1].max() >= room

    trace = run.traces[run.traces["event"] == run.events["event"][0]]
    exact = [(before if t < shed_at else after).sol(t)[0] / (2 * np.pi) for t in trace["seconds"]]
    assert_allclose(trace["frequency"] - 60, exact, atol=0.004)
    assert run.events["time"].diff()[1].total_seconds() == pytest.approx(shed_at, abs=0.02)
    assert run.horizons["shed"][0] == pytest.approx(8.4 * (60 - shed_at) / 120, rel=1e-3)


def test_agc_returns_the_frequency_with_its_time_constant():
    run = sim.run(one_machine(), QUIET | step_of(2) | {"plant.agc_seconds": 40})
    hertz = run.traces.set_index("seconds")["frequency"] - 60
    droop = -2 / (100 / 0.05 + 2 * 90) * 60
    assert hertz[50.0] / hertz[30.0] == pytest.approx(np.exp(-20 / 40), rel=0.15)
    assert hertz[30.0] == pytest.approx(droop * np.exp(-30 / 40), rel=0.2)
    assert run.horizons["frequency_mean"][2] == pytest.approx(60, abs=1e-3)


def test_a_dispatch_is_bumpless():
    """The cheap unit is held back by a derating, so 40 MW change hands."""
    case = grid([0, 0, 100], [(1, 200, 10), (2, 200, 50)], [(1, 3, 0.05, 100), (2, 3, 0.05, 0)])
    event = {"at": "00:05", "planned": True, "derate_line": {"line": "1-3", "factor": 0.6}}
    run = sim.run(case, QUIET | {"control.method": "economic", "event": [event]})
    assert run.horizons["moved"][1] == pytest.approx(80, abs=0.1)
    assert_allclose(run.horizons[["frequency_low", "frequency_high"]], 60, atol=0.01)


def test_a_foreseen_shortfall_is_shed_and_priced():
    settings = QUIET | {"load.scale": 4 / 3, "operation.lost_load_cost": 1000}
    run = sim.run(one_machine(), settings)
    expected = {"shed": 20, "unserved": 20, "supplied": 100, "cost_total": 21_000 / 12}
    assert_allclose(run.horizons[list(expected)], [list(expected.values())] * 3, rtol=1e-6)
    assert_allclose(run.horizons["frequency_low"], 60, atol=1e-6)
    assert run.summary["shed_mwh"] == pytest.approx(5)


def test_an_island_beyond_its_band_is_de_energised_until_the_next_dispatch():
    settings = QUIET | step_of(40, until="00:03") | {"plant.load_shedding": []}
    run = sim.run(one_machine(), settings)
    [collapse] = run.events.query("kind == 'de-energised'")["time"]
    seconds = (collapse - run.horizons["time"][0]).total_seconds()
    lost = (130 * (180 - seconds) + 90 * 120) / 300
    assert_allclose(run.horizons["unserved"], [lost, 0, 0], atol=1e-6)
    assert run.horizons["frequency_low"][0] < 57
    assert_allclose(run.horizons["frequency_low"][1:], 60, atol=0.01)
    assert_allclose(run.horizons["supplied"][1:], 90, atol=0.01)


def test_an_island_that_keeps_slipping_is_de_energised():
    lines = [(1, 2, 0.1, 0), (1, 2, 5.0, 0)]
    case = grid([0, 100], [(1, 2000, 10), (2, 2000, 50)], lines)
    event = {"at": "00:01", "trip_line": "1-2"}
    run = sim.run(case, QUIET | {"control.method": "economic", "event": [event]})
    [action] = run.events.query("kind == 'de-energised'").itertuples()
    assert "synchronism" in action.description
    assert 10 < (action.time - run.horizons["slip_time"][0]).total_seconds() < 20
    assert (run.horizons["slips"][1:] == 0).all()
    assert_allclose(run.horizons["unserved"][1:], 0)


CASCADE = {
    "control.method": "economic",
    "plant.line_protection": {"loading": 1.2, "seconds": 20},
    "event": [{"at": "00:04:30", "trip_line": "1-2"}],
}


def three_circuits():
    lines = [(1, 2, 0.1, rating) for rating in (60, 35, 60)]
    return grid([0, 100], [(1, 300, 10), (2, 300, 50)], lines)


@pytest.mark.parametrize("model", ["swing", "machines"])
def test_overloads_cascade_and_the_operator_learns_of_it(model):
    early = CASCADE | {"event": [{"at": "00:01", "trip_line": "1-2"}], "plant.model": model}
    run = sim.run(three_circuits(), QUIET | early)
    trips = run.events.query("kind == 'line'")
    assert [text.split()[1] for text in trips["description"]] == ["1-2#2", "1-2#3"]
    seconds = (trips["time"] - run.events["time"][0]).dt.total_seconds()
    assert_allclose(seconds, [20, 40], atol=1.5)
    assert_allclose(by_time(run.dispatch, "generator", "mw").iloc[1], [0, 100], atol=1e-6)


def test_pairing_resuming_and_workers_hold_through_relay_actions():
    settings = QUIET | CASCADE | {"noise.percent": 4}
    settings["plant.line_protection"] = {"loading": 1.35, "seconds": 25}
    settings["event"] = [*CASCADE["event"], *step_of(520, "00:09:58")["event"]]
    whole = sim.run(three_circuits(), settings | {"plant.replica": 1})
    assert {"line", "shed"} <= set(whole.events["kind"])
    for _ in range(3):
        with sim.Simulation(
            "grid.m", settings | {"plant.replica": 1}, out="bits", resume=True
        ) as part:
            part.apply(part.decide(part.forecast()))
    assert_same_numbers(whole, "bits")
    pd.testing.assert_frame_equal(whole.traces, sim.open_run("bits").traces, check_exact=True)
    for workers in (1, 2):
        study = sim.study("grid.m", settings, replicas=2, workers=workers, out=f"study-{workers}")
        assert_same_numbers(whole, study.folder / study.results["folder"][1])


def test_short_steps_keep_the_noise_paired():
    settings = QUIET | {"noise.percent": 2}
    plain, switched = (sim.run(one_machine(), settings | more) for more in ({}, step_of(1e-9)))
    assert_allclose(switched.lines["sigma"], plain.lines["sigma"], rtol=5e-3)
    assert_allclose(switched.lines["mean"][1:], plain.lines["mean"][1:], rtol=1e-6)


def test_energy_is_kept_and_no_unit_gives_more_than_it_has():
    """What supply lacks is what the load's damping gave way, or the rotors gave up."""
    case = grid([0, 150], [(1, 100, 10), (2, 60, 30)], [(1, 2, 0.05, 0)])
    load = pd.Series([130, 150, 158, 175, 175, 140], pd.date_range("2024", periods=6, freq="5min"))
    settings = {"time.hours": 0.5, "load.profile": load, "load.basis": "mw"}
    run = sim.run(case, QUIET | settings | {"control.method": "economic"})
    rows = run.horizons
    assert (
        by_time(run.dispatch, "generator", "mw_actual").max() <= np.array([100, 60]) + 1e-9
    ).all()
    assert rows["shed"].max() > 10
    damped = 2 * 150 * (rows["frequency_mean"] - 60) / 60
    kinetic = (
        2 * (5 * 160 + 0.5 * 150) * (rows["frequency_high"] - rows["frequency_low"]) / 60 / 300
    )
    gap = rows["supplied"] - (rows["demand_actual"] - rows["unserved"]) - damped
    assert (abs(gap) <= kinetic + 0.01).all()


def test_the_papers_plant_prices_the_gap_between_dispatch_and_demand():
    case = grid([0, 150], [(1, 100, 10), (2, 60, 30)], [(1, 2, 0.05, 0)])
    settings = {"control.method": "economic", "plant.model": "swing"} | step_of(30, "00:00")
    first = sim.run(case, QUIET | settings).horizons.iloc[0]
    assert first["cost"] == pytest.approx((1000 + 1500) / 12)
    assert first["cost_total"] == pytest.approx((1000 + 1800 + 20 * 10_000) / 12)
    assert (first["supplied"], first["unserved"]) == pytest.approx((160, 20))


def test_an_overload_is_not_averaged_away_in_a_long_horizon():
    case = grid([0, 90], [(1, 3000, 10)], [(1, 2, 0.01, 100)])
    settings = {"time.hours": 1, "time.horizon_minutes": 60} | step_of(30, "00:20", until="00:25")
    [row] = sim.run(case, QUIET | settings).horizons.itertuples()
    assert (row.loading, row.loading_time.minute) == (pytest.approx(1.2, abs=0.01), 20)
    assert (row.frequency_low_time.minute, row.frequency_high_time.minute) == (20, 25)


@pytest.mark.parametrize("model", ["swing", "machines"])
@pytest.mark.parametrize("line", ["16-17", "2-25", "10-13"])
def test_a_reclosed_line_swings_as_at_a_short_step(data, model, line):
    event = {"at": "00:00:10", "until": "00:00:40", "trip_line": line}
    settings = QUIET | {"time.hours": 0.02, "plant.model": model, "event": [event]}
    peaks = [
        sim.run(data / "cases/matpower/case39.m", settings | step).lines["peak"]
        for step in ({}, {"plant.step_seconds": 0.002})
    ]
    assert np.degrees(abs(peaks[0] - peaks[1])).max() < 3


def test_a_setting_that_the_papers_plant_lacks_gets_a_note():
    notes = sim.check("two-rings", {"plant.agc_seconds": 30, "plant.load_shedding": []}).assumed
    assert sum("has no effect" in note for note in notes) == 2


@pytest.mark.parametrize("model", ["machines", "ac"])
def test_a_large_store_at_a_weak_bus_swings_as_the_lyapunov_equation_has_it(model):
    """Stepped explicitly, its droop would be unstable at the default step."""
    tables = {
        "bus": [{"id": 1, "load": 500, "load_mvar": 50}, {"id": 2, "load": 50}],
        "line": [{"id": "L", "from": 1, "to": 2, "reactance": 0.2}],
        "generator": [{"id": "G", "bus": 1, "max": 2000, "cost": 10}],
        "storage": [{"bus": 2, "mw": 1000, "mwh": 500, "droop": 0.01, "cost": 99}],
    }
    settings = {"load.profile": "flat", "time.hours": 1, "plant.model": model, "noise.seconds": 2}
    settings |= {"control.method": "economic", "operation": {"storage": True, "margins": "none"}}
    run = sim.run(write_tables("grid.toml", **tables), settings)
    assert run.summary["unserved_mwh"] == 0
    assert run.lines["sigma"].mean() == pytest.approx(run.lines["sigma_predicted"].mean(), rel=0.1)
