import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sim
from tests.sim.support import EVENING, TRIANGLE, assert_same_numbers, by_time, write, write_series

STEADY = EVENING | {"load.profile": "flat"}


def with_events(*events, **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return sim.run(write("grid.toml", TRIANGLE), STEADY | settings | {"event": list(events)})


def figure(run, name, line):
    return by_time(run.lines, "line", name)[line].to_numpy()


def test_a_trip_shows_in_the_plant_at_once_and_in_the_next_dispatch():
    base, tripped = with_events(), with_events({"at": "18:02", "trip_line": "b"})
    assert_same_numbers(base, tripped, before=pd.Timestamp("2024-01-01T18:00Z"))
    one, other = (by_time(run.dispatch, "generator", "mw").to_numpy() for run in (base, tripped))
    assert (one == other).all(axis=1).tolist() == [True] * 4 + [False] * 2
    share_carried = figure(tripped, "flow", "b") / figure(base, "flow", "b")
    assert_allclose(share_carried, [1, 1, 1, 0.4, 0, 0], atol=2e-3)
    assert tripped.horizons["foreseen"].tolist() == [True, True, True, False, True, True]


def test_a_planned_outage_is_known_beforehand_and_ends():
    run = with_events({"at": "18:02", "until": "18:10", "trip_line": "b", "planned": True})
    assert (figure(run, "flow_predicted", "b") == 0).tolist() == [0, 0, 0, 1, 1, 0]
    assert_allclose(figure(run, "flow", "b")[-1], figure(run, "flow_predicted", "b")[-1], rtol=0.02)


def test_after_a_step_in_load_the_frequency_settles_until_the_next_dispatch():
    step = {"at": "18:00:01", "load_step": {"bus": 3, "mw": 3.0}}
    horizons = with_events(step, noise__percent=0.0).horizons
    offset, damping = horizons["frequency_mean"] - 60, 9.0
    assert_allclose(offset[:3], 0, atol=1e-9)
    assert horizons["frequency_low"][3] - 60 == pytest.approx(-3 / (2 * np.pi * damping), rel=1e-3)
    assert offset[3] == pytest.approx(-3 / (2 * np.pi * damping), rel=0.02)
    assert offset[5] == pytest.approx(0, abs=1e-9)
    assert_allclose(horizons["demand_forecast"], [20] * 4 + [23] * 2)


def test_an_island_with_no_generator_is_reported_dark():
    horizons = with_events({"at": "18:02", "until": "18:09", "trip_line": "spur"}).horizons
    assert_allclose(horizons["unserved"][:4], [0, 0, 0, 2 * 0.6])
    assert (horizons["status"][4], horizons["cause"][4]) == ("shortfall", "island")
    assert "de-energised" in horizons["note"][3]
    assert "de-energised" in horizons["note"][4]
    assert (horizons["status"][5], horizons["slips"].sum()) == ("ok", 0)


def test_islands_with_generators_are_each_balanced():
    run = with_events(*({"at": "18:02", "trip_line": line} for line in "ac"))
    assert_allclose(by_time(run.dispatch, "generator", "mw").iloc[-1], [16, 4])
    assert run.horizons["frequency_mean"].iloc[-1] == pytest.approx(60, abs=0.02)


def test_a_generator_trips_and_comes_back():
    run = with_events({"at": "17:52", "until": "18:02", "trip_generator": "g2"})
    assert (by_time(run.dispatch, "generator", "mw")["g2"] == 0).tolist() == [0, 0, 1, 1, 0, 0]
    assert run.horizons["frequency_low"][1] < run.horizons["frequency_low"][0] - 0.05


def test_a_derated_line_is_judged_at_once_and_relieved_next():
    run = with_events(
        {"at": "18:02", "derate_line": {"line": "a", "factor": 0.2}}, control__method="economic"
    )
    assert (run.horizons["loading"] > 1).tolist() == [0, 0, 0, 1, 0, 0]


def test_scaled_noise_scales_sigma():
    base, louder = with_events(), with_events({"at": "17:59", "scale_noise": 2.0})
    assert_allclose((figure(louder, "sigma", "spur") / figure(base, "sigma", "spur"))[4:], 2, 0.01)


def test_noise_is_the_same_whatever_the_horizon_or_the_topology():
    def spur(run):
        """Its extreme is set by the noise at its own end."""
        return figure(run, "sigma", "spur")

    fixed = {"control__method": "proportional", "noise__model": "ou"}
    five, three = (with_events(time__horizon_minutes=minutes, **fixed) for minutes in (5, 3))
    assert_allclose(figure(five, "peak", "b").max(), figure(three, "peak", "b").max(), rtol=1e-9)
    tripped = with_events({"at": "17:45", "trip_line": "a"}, **fixed)
    reseeded = with_events(plant__replica=1, **fixed)
    assert abs(spur(tripped) - spur(five))[1:].max() < abs(spur(reseeded) - spur(five)).max() / 5


def test_dark_load_is_lost_whatever_offsets_it():
    grid = TRIANGLE.replace("load = 14.0", "load = -2.0")
    trips = [{"at": "17:45", "trip_line": line, "planned": True} for line in "bc"]
    run = sim.run(write("grid.toml", grid), STEADY | {"event": trips})
    assert run.horizons["status"].tolist() == ["shortfall"] * 6
    assert_allclose(run.horizons["unserved"], 2)


LINKED = """
mpc.baseMVA = 100;
mpc.bus = [1 3 20 0 0 0 1 1 0 230 1 1.1 0.9; 2 3 100 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 60 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 0];
mpc.dcline = [1 2 1 80 80 0 0 1 1 0 0 0 0 0 0 0 0];
"""


@pytest.mark.parametrize(("lost", "after", "unserved"), [("G1", [0, 60], 60), ("G2", [20, 0], 100)])
def test_a_link_with_a_dark_end_carries_nothing(lost, after, unserved):
    event = {"at": "17:52", "trip_generator": lost}
    run = sim.run(write("grid.m", LINKED), STEADY | {"event": [event], "plant.model": "swing"})
    dispatch = by_time(run.dispatch, "generator", "mw").to_numpy()
    assert_allclose(dispatch[[0, -1]], [[100, 20], after])
    assert_allclose(run.horizons["unserved"][:3], [0, 0.6 * unserved, unserved])


def test_planned_outages_that_follow_one_another_black_nothing_out():
    first = {"at": "17:46", "until": "17:47", "trip_line": "b", "planned": True}
    second = {"at": "17:48", "until": "17:49", "trip_line": "c", "planned": True}
    assert with_events(first, second).horizons["status"].tolist() == ["ok"] * 6


def test_an_outage_that_leaves_reactances_that_cancel_is_refused_beforehand():
    lines = "; ".join(f"1 2 0 {x} 0 0 0 0 0 0 1" for x in (0.1, 0.2, -0.2))
    grid = write("grid.m", LINKED.replace("1 2 0 0.1 0 0 0 0 0 0 0", lines))
    with pytest.raises(sim.ScenarioError, match=r"lines out at .*17:52.*cancel"):
        sim.check(grid, STEADY | {"event": [{"at": "17:52", "trip_line": "1-2"}]})


def test_events_that_change_nothing_get_a_note():
    twice = [{"at": at, "trip_line": "a"} for at in ("17:50", "17:55")]
    notes = sim.check(write("grid.toml", TRIANGLE), STEADY | {"event": twice}).assumed
    assert any("17:55" in note and "already out" in note for note in notes)
    off = write_series("on.csv", "2024-01-01 17:00", "h", g1=[1, 1], g2=[0, 0])
    trip = {"event": [{"at": "17:52", "trip_generator": "g2"}], "generation.commitment": off}
    assert "g2 was off" in sim.run("grid.toml", STEADY | trip).horizons["note"][1]


def test_a_link_trips_and_its_flow_is_dispatched_elsewhere():
    grid = write("grid.m", LINKED.replace("0 0 0 0 0 0 0];\nmpc.dc", "0 0 0 0 0 0 1];\nmpc.dc"))
    event = {"at": "17:50", "trip_link": "1-2"}
    settings = STEADY | {"event": [event], "control.method": "proportional"}
    run = sim.run(grid, settings)
    assert_allclose(run.lines["flow_predicted"].diff()[1:4], [0, 80, 0], atol=1e-6)
    assert_allclose(run.lines["flow"].diff()[1], 80, atol=2)
    assert run.horizons["foreseen"].tolist()[:3] == [True, False, True]
