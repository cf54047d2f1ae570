from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sim
from rhc.grid.network import islands
from rhc.powerflow.outages import LineOutages
from sim.cases.grids import load_grid
from sim.scenario.sources import EXAMPLES
from tests.grids import incidence, make_grid, random_grid
from tests.sim.support import EVENING, TRIANGLE, by_time, write


def line_outage_factors(grid, network):
    outages = LineOutages(grid, network)
    factors, elsewhere = outages.lodf(np.arange(len(network.lines)))
    return factors.T, {line: outages.cut_off(line) for line in np.flatnonzero(np.isnan(elsewhere))}


def dc_flows(grid, injection, without=None):
    b, w, shift = incidence(grid), grid.lines.weight.copy(), grid.lines.shift
    if without is not None:
        w[without] = 0
    return w * (b.T @ np.linalg.pinv(b * w @ b.T) @ (injection + b @ (w * shift)) - shift)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("negative", [False, True])
def test_the_factors_give_the_flows_of_a_full_recomputation(seed, negative):
    grid = random_grid(seed, shifters=True)
    if negative:
        weight = grid.lines.weight * np.where(np.arange(len(grid.lines)) == 3, -3, 1)
        grid = replace(grid, lines=replace(grid.lines, weight=weight))
    [network], units = islands(grid), grid.generators
    dispatch = units.maximum * grid.buses.load.sum() / units.maximum.sum()
    injection = grid.at_buses(dispatch) - grid.buses.load
    flow, (factors, cut) = dc_flows(grid, injection), line_outage_factors(grid, network)
    assert not cut
    for line, row in enumerate(factors):
        assert_allclose(flow + row * flow[line], dc_flows(grid, injection, line), atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_under_swing_damping_makes_up_for_a_lost_unit(seed):
    grid = random_grid(seed, shifters=True)
    run = sim.run(grid, FLAT | {"control.flow": "paper", "time.hours": 1 / 12})
    outages = sim.screen(run.folder).outages.query("kind == 'generator'").set_index("outage")
    units, dispatch = grid.generators, run.dispatch["mw"].to_numpy()
    for name, bus, lost in zip(units.ids, units.bus, dispatch, strict=True):
        after = grid.at_buses(dispatch) - grid.buses.load
        after += lost * grid.buses.damping / grid.buses.damping.sum()
        after[bus] -= lost
        loading = abs(dc_flows(grid, after)) / grid.lines.weight
        assert outages["loading"][name] == pytest.approx(loading.max())
        spare = (units.maximum - dispatch).sum() - (units.maximum[units.ids.index(name)] - lost)
        assert outages["deficit"][name] == pytest.approx(max(lost - spare, 0))


@pytest.mark.parametrize("weight", [10.0, 10 / 3])
def test_lines_whose_reactances_cancel_hold_nothing_together(weight):
    lines = [(0, 1, 30), (1, 2, 20), (1, 2, weight), (1, 2, -weight), (2, 3, 30), (3, 4, 30)]
    grid = make_grid(lines, [1, 1, 1, 1, 1], [(0, 9)])
    factors, cut = line_outage_factors(grid, *islands(grid))
    assert {line: buses.tolist() for line, buses in cut.items()} == {
        0: [0],
        1: [0, 1],
        4: [3, 4],
        5: [4],
    }
    assert np.isfinite(factors[[2, 3]]).all()


@pytest.mark.parametrize("flow", ["paper", "exact"])
def test_each_outages_worst_is_that_of_a_full_recomputation(flow):
    run = sim.run("three-towns", {"time.horizon_minutes": 60, "control.flow": flow})
    outages = sim.screen(run.folder).outages.query("kind == 'line'").set_index("outage")
    grid = load_grid(EXAMPLES / "grids/three-towns.m").grid
    injections = by_time(run.lines, "line", "flow_predicted").to_numpy() @ incidence(grid).T
    for line, name in enumerate(grid.lines.ids):
        loading = abs(np.array([dc_flows(grid, p, line) for p in injections])) / grid.lines.rating
        tolerance = 1e-9 if flow == "paper" else 1e-2
        assert outages["loading"][name] == pytest.approx(loading.max(), rel=tolerance)
        if flow == "paper":
            # One outage leaves a line at exactly its rating, which is no violation.
            assert outages["new_violations"][name] == (loading.round(9) > 1).any(axis=0).sum()


def test_old_violations_are_kept_apart_from_new_ones_and_islands_are_listed():
    grid = TRIANGLE.replace("weight = 40.0 }", "weight = 40.0, rating = 1.0 }").replace(
        "25.0", "15.0"
    )
    screen = sim.screen(sim.run(write("grid.toml", grid), EVENING).folder)
    outages = screen.outages.set_index("outage")
    assert screen.base_violations["line"].tolist() == ["spur"]
    assert (outages["new_lines"]["b"], outages["existing_line"]["b"]) == ("c", "spur")
    assert outages["islanded_buses"][outages["islanded_buses"] != ""].to_dict() == {"spur": "4"}
    assert set(outages.index[:2]) == {"b", "c"}


def test_the_worst_outages_are_ready_to_simulate():
    screen = sim.screen(sim.run("three-towns", EVENING).folder)
    worst = screen.outages.query("nearest == 'loading'").iloc[0]
    results = sim.study(screen.variants).results.set_index("variant")
    simulated = results["loading"][f"{worst['kind']} {worst['outage']}"]
    assert simulated == pytest.approx(worst["loading"], rel=0.05)


def test_two_lines_of_rts_gmlc_island_a_bus(data):
    run = sim.run(data / "rts-gmlc", {"time.start": "2020-07-16T18:00:00", "time.hours": 0.25})
    islanded = sim.screen(run.folder).outages.set_index("outage")["islanded_buses"]
    assert islanded[islanded != ""].to_dict() == {"B11": "207", "C11": "307"}


def test_a_lost_line_is_not_its_own_violation():
    grid = TRIANGLE.replace(
        "to = 3, weight = 40.0, rating = 25.0", "to = 3, weight = 40.0, rating = 3.0", 1
    )
    screen = sim.screen(sim.run(write("grid.toml", grid), EVENING).folder)
    existing = screen.outages.set_index("outage")["existing_line"]
    assert existing[["a", "b", "c"]].tolist() == ["b", "", "b"]


LINKED = """
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 150 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 400 0];
mpc.branch = [1 2 0 0.1 0 60 80 0 0 0 1; 1 2 0 0.1 0 60 70 0 0 0 1];
mpc.dcline = [1 2 1 75 75 0 0 1 1 0 100 0 0 0 0 0 0];
"""
FLAT = EVENING | {"load.profile": "flat", "control.method": "proportional"}


def test_a_link_is_screened_and_emergency_ratings_are_judged_apart():
    screen = sim.screen(sim.run(write("grid.m", LINKED), FLAT).folder)
    link = screen.outages.query("kind == 'link'").iloc[0]
    assert (link["lost"], link["new_violations"], link["emergency_violations"]) == (75, 2, 1)
    assert [link["loading"], link["emergency_loading"]] == pytest.approx([75 / 60, 75 / 70])
    lines = screen.outages.query("kind == 'line'").sort_values("emergency_loading")
    assert_allclose(lines["emergency_loading"], [75 / 80, 75 / 70])
    assert lines["emergency_violations"].tolist() == [0, 1]
    assert "3 of 4 single outages would overload" in screen.verdict
    assert "2 would pass an emergency rating" in screen.verdict
    assert "trip_link" in screen.variants.read_text()


def test_a_link_that_is_out_is_not_screened():
    out = {"event": [{"at": "17:45", "trip_link": "1-2", "planned": True}]}
    screen = sim.screen(sim.run(write("grid.m", LINKED), FLAT | out).folder)
    assert "link" not in set(screen.outages["kind"])


def test_the_worst_outages_are_simulated_on_the_edited_grid():
    settings = {
        "edit": [{"add_line": {"id": "b2", "like": "b"}}],
        "plant.line_protection": {"loading": 3, "seconds": 10},
    }
    screen = sim.screen(sim.run(write("grid.toml", TRIANGLE), FLAT | settings).folder)
    assert "line b2" in screen.variants.read_text()
    assert sim.check(screen.variants).lines == 5


def test_the_runs_outage_loading_is_the_screens():
    run = sim.run("three-towns", EVENING)
    worst = sim.screen(run.folder).outages.query("kind == 'line'")["emergency_loading"].max()
    assert run.horizons["outage_loading"].max() == pytest.approx(worst)


def star(*generators, spur_load=0):
    """A town of 120 MW at bus 0, with two circuits to each of buses 1 to 3, and a spur to 4."""
    circuits = [{"from": 0, "to": bus, "weight": 3000, "rating": 100} for bus in (1, 2, 3) * 2]
    return {
        "bus": [{"id": bus, "load": mw} for bus, mw in enumerate((120, 0, 0, 0, spur_load))],
        "line": [*circuits, {"id": "spur", "from": 0, "to": 4, "weight": 3000, "rating": 200}],
        "generator": [
            {"id": f"g{bus}", "bus": bus, "max": most, "cost": cost}
            for bus, most, cost in generators
        ],
    }


CHEAPEST = FLAT | {"control.method": "economic", "noise.percent": 0}


@pytest.mark.parametrize("plant", ["machines", "swing"])
def test_losing_a_unit_that_nothing_can_replace_ranks_first(plant):
    run = sim.run(star((1, 150, 10), (2, 30, 20)), CHEAPEST | {"plant.model": plant})
    screen = sim.screen(run.folder)
    first = screen.outages.iloc[0]
    assert (first["outage"], first["deficit"]) == ("g1", pytest.approx(120 - 30))
    assert screen.outages["deficit"].iloc[1:].eq(0).all()
    assert "losing generator g1 leaves the grid 90 MW short" in screen.verdict
    assert 'name = "generator g1"' in screen.variants.read_text()


def test_so_does_losing_the_line_that_it_hangs_on():
    run = sim.run(star((4, 150, 10), (2, 30, 20)), CHEAPEST)
    first = sim.screen(run.folder).outages.head(2).set_index("outage")["deficit"]
    assert first.to_dict() == pytest.approx({"spur": 90, "g4": 90})


@pytest.mark.parametrize("order", [1, -1])
def test_and_the_only_line_to_the_load_whichever_bus_comes_first(order):
    grid = {
        "bus": [{"id": 1}, {"id": 2, "load": 100}][::order],
        "line": [{"id": "tie", "from": 1, "to": 2, "weight": 3000}],
        "generator": [{"bus": 1, "max": 200}] * 2,
    }
    first = sim.screen(sim.run(grid, FLAT).folder).outages.iloc[0]
    assert (first["outage"], first["deficit"]) == ("tie", pytest.approx(100))


def test_a_lost_unit_is_made_up_within_headroom_as_the_plant_does_it():
    """By their gains, g2 would take half of g1's 60 MW. It has room for 10, so g3 takes 50."""
    grid = star((1, 60, 10), (2, 70, 20), (3, 70, 30))
    for line in grid["line"][2:6:3]:
        line["rating"] = 20
    run = sim.run(grid, CHEAPEST)
    screened = sim.screen(run.folder).outages.set_index("outage").loc["g1"]
    assert (screened["loading"], screened["deficit"]) == pytest.approx((25 / 20, 0))
    trip = {"event": [{"at": "17:45:01", "trip_generator": "g1"}], "plant.load_shedding": []}
    slow = {"time.horizon_minutes": 30, "dynamics.inertia_scale": 10}
    simulated = sim.run(grid, CHEAPEST | trip | slow).horizons["loading"][0]
    assert simulated == pytest.approx(screened["loading"], rel=0.01)


def test_a_link_that_nothing_can_replace_is_a_deficit():
    grid = LINKED.replace("1 400 0]", "1 400 0; 2 0 0 0 0 1 100 1 100 0]").replace(
        "0 0 0 1;", "0 0 0 0;"
    )
    run = sim.run(write("grid.m", grid.replace("70 0 0 0 1]", "70 0 0 0 0]")), FLAT)
    link = sim.screen(run.folder).outages.query("kind == 'link'").iloc[0]
    assert link["deficit"] == pytest.approx(150 - 100)


def test_a_spur_leads_only_if_it_carries_something():
    units = (1, 200, 10), (2, 200, 20)
    light = CHEAPEST | {"load.scale": 0.5, "plant.model": "swing"}
    empty, loaded = (
        sim.screen(sim.run(star(*units, spur_load=mw), light).folder).outages for mw in (0, 10)
    )
    assert (empty["loading"].iloc[0], empty["outage"].iloc[-1]) == (pytest.approx(0.6), "spur")
    assert loaded["outage"].iloc[0] == "spur"
