"""A returning line between two live islands, through whole runs."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sim
from sim.results.remarks import Remarks
from sim.screening.stored import StoredHorizon
from sim.store.database import Store
from tests.sim.support import assert_same_numbers, by_time

both_plants = pytest.mark.parametrize("model", ["machines", "ac"])
RATING, LOAD, REACTANCE = 200.0, 80.0, 0.2


def areas(*ties, buses=2, units=(1, 2)):
    """Equal areas at equal cost, so that no tie carries power. Other buses have a little load."""
    unit = {"max": RATING, "cost": 10.0, "min_mvar": -99.0, "max_mvar": 99.0, "voltage": 1.0}
    return {
        "bus": [{"id": n, "load": LOAD if n in units else 1.0} for n in range(1, buses + 1)],
        "line": [
            {"id": name, "from": a, "to": b, "reactance": REACTANCE, "rating": 100.0}
            for name, a, b in ties or [("tie", 1, 2)]
        ],
        "generator": [unit | {"id": f"G{n}", "bus": n} for n in units],
    }


def outage(until, line="tie", at="00:00:30", **more):
    return {"at": at, "until": until, "trip_line": line, **more}


def step(mw, at="00:01", bus=2, **more):
    return {"at": at, "load_step": {"bus": bus, "mw": mw}, **more}


def scenario(model, events, case=None, **more):
    settings = {"load.profile": "flat", "time.hours": 0.25, "noise.percent": 0, "event": events}
    settings |= {"plant.model": model, "plant.agc_seconds": 0, "control.method": "proportional"}
    return {"grid": {"case": case or areas()}}, settings | more


def run(*arguments, **more):
    return sim.run(*scenario(*arguments, **more))


def droop(mw):
    """The Hz by which an area settles lower after a step: 5% droop, and the load's damping of 2."""
    return 60 * mw / (RATING / 0.05 + 2 * (LOAD + mw))


def rows(finished, kind):
    found = finished.events[finished.events["kind"] == kind]
    return found.assign(
        seconds=(found["time"] - finished.horizons["time"][0]).dt.total_seconds(),
        hertz=found["description"].str.extract(r"([\d.]+) Hz apart")[0].astype(float),
    ).to_dict("records")


def dispatched_with(finished, line=0):
    """By horizon, whether the readers of a stored run take a line to be in service."""
    with Store(finished.folder) as store:
        return [bool(StoredHorizon(store, row).live[line]) for row in range(store.done)]


def logged(finished):
    with Store(finished.folder) as store:
        return Remarks(store.remarks()).relays


@both_plants
@pytest.mark.parametrize(("mw", "kinds"), [(6.6, ["close"]), (7.3, ["wait"]), (-7.3, ["wait"])])
def test_the_threshold_is_where_droop_puts_it(model, mw, kinds):
    assert (abs(droop(mw)) > 0.1) == (kinds == ["wait"])
    finished = run(model, [outage("00:04"), step(mw)], **{"time.hours": 1 / 12})
    assert list(finished.events["kind"]) == ["event", "event", *kinds]
    [row] = rows(finished, kinds[0])
    assert (row["seconds"], row["hertz"]) == (240, pytest.approx(abs(droop(mw)), abs=1e-3))
    assert (finished.lines["flow"][0] > 0.1) == (kinds == ["close"])
    assert [each["kind"] for each in logged(finished)] == [
        "wait" if "wait" in kinds else "synchronised"
    ]


@both_plants
def test_it_closes_at_the_first_check_after_agc_has_brought_the_islands_together(model):
    finished = run(model, [outage("00:01:20"), step(15)], **{"plant.agc_seconds": 40})
    [wait], [close] = rows(finished, "wait"), rows(finished, "close")
    assert close["seconds"] == pytest.approx(60 + 40 * np.log(droop(15) / 0.1), abs=8)
    assert 0.1 * np.exp(-4 / 30) < close["hertz"] <= 0.1
    assert f"a wait of {close['seconds'] - 80:.0f} s" in close["description"]
    assert finished.horizons["note"][0].endswith(f"{wait['description']}. {close['description']}.")
    assert dispatched_with(finished) == [True] * 3
    assert [(each["kind"], each["line"], each["bus"]) for each in logged(finished)] == [
        ("wait", 0, 0),
        ("close", 0, 0),
    ]


@both_plants
@pytest.mark.parametrize(("end", "path"), [(1, REACTANCE), (3, REACTANCE + 0.25)])
def test_it_closes_in_phase_however_far_the_islands_have_drifted(model, end, path):
    """At 0.07 Hz apart they turn 100° in 4 s, and 0.2 rad stand across one island's feeder."""
    case = areas(("tie", end, 2), ("feeder", 1, 3), buses=3)
    case["bus"][0]["load"], case["bus"][2]["load"] = 0.0, LOAD
    case["line"][1]["reactance"] = 0.25
    # Two equal rotors swing against each other over that path, from the slip alone.
    inertia = (2 * 5 * RATING + 2 * 0.5 * LOAD) / (2 * np.pi * 60)
    swing = 2 * np.pi * droop(5) / np.sqrt(2 * 100 / path / inertia) * REACTANCE / path
    steady = 2.5 * REACTANCE / 100
    for until in ("00:07:00", "00:07:04", "00:07:08"):
        finished = run(model, [outage(until, planned=True), step(5, "00:05:10")], case)
        peak = by_time(finished.lines, "line", "peak")["tie"].iloc[1]
        assert 0.4 * swing < peak < swing + 2 * steady


@both_plants
@pytest.mark.parametrize(("mw", "joined"), [(5, True), (15, False)])
def test_the_dispatch_follows_a_planned_outage_that_ends_at_its_edge(model, mw, joined):
    finished = run(model, [outage("00:05", planned=True), step(mw)])
    assert dispatched_with(finished) == [False, joined, True]
    [close] = rows(finished, "close")
    assert (close["seconds"] == 300) == joined
    if not joined:
        assert_allclose(by_time(finished.dispatch, "generator", "mw").iloc[1], [80, 95], atol=0.01)
        assert 300 < close["seconds"] < 330


def never(model, *more):
    """Each dispatch would bring the islands together, so the run has only one."""
    return run(model, [outage("00:03"), step(15), *more], **{"time.horizon_minutes": 15})


def test_a_line_that_never_closes_is_said_to():
    finished = never("machines")
    [wait] = rows(finished, "wait")
    assert wait["description"].endswith("and never closes")
    assert "Line tie is still open" in finished.horizons["note"][0]
    assert not finished.events["description"].str.contains("returns").any()
    assert wait["description"] in (finished.folder / "report.html").read_text("utf-8")


def test_a_second_outage_ends_a_wait_and_its_end_begins_another():
    finished = never("machines", outage("00:08", at="00:06"))
    endings = [
        (row["seconds"], row["description"].split(") ")[1]) for row in rows(finished, "wait")
    ]
    assert endings == [(180, "and stays open until its next outage"), (480, "and never closes")]


def test_checks_do_not_shorten_the_windows_that_loading_is_judged_over():
    case = areas(("tie", 1, 2), ("spur", 2, 3), buses=3)
    events = [outage("00:02"), step(15, bus=3)]
    first = run("machines", events, case, **{"noise.percent": 1}).horizons.iloc[0]
    assert (first["loading_end_time"] - first["loading_time"]).total_seconds() in (60, 180)


@both_plants
def test_a_line_to_a_dead_island_closes_at_once(model):
    case = areas(("tie", 1, 2), units=(1,))
    finished = run(model, [outage("00:02"), step(15, bus=1)], case)
    assert finished.events["description"].iloc[-1] == "Line tie returns"
    assert finished.horizons["unserved"][0] == pytest.approx(90 / 300)


@both_plants
def test_a_waiting_line_closes_when_an_island_dies(model):
    lost = {"at": "00:03", "trip_generator": "G2"}
    finished = run(model, [outage("00:02"), step(15), lost])
    [close] = rows(finished, "close")
    assert 180 <= close["seconds"] <= 184
    assert "dead island" in close["description"]


@both_plants
def test_lines_across_one_cut_wait_and_close_together(model):
    case = areas(("tie", 1, 2), ("twin", 2, 1))
    events = [outage("00:02"), outage("00:02", "twin"), step(15, until="00:03")]
    finished = run(model, events, case)
    one, other = rows(finished, "close")
    assert len(rows(finished, "wait")) == 2
    assert 180 < one["seconds"] == other["seconds"] < 200
    assert one["hertz"] == other["hertz"] <= 0.1
    assert finished.horizons["margin_realised"][0] > np.radians(85)


@both_plants
@pytest.mark.parametrize(("mw", "closings"), [(15, []), (5, [244])])
def test_a_dead_island_between_two_live_ones_does_not_join_them_unchecked(model, mw, closings):
    case = areas(("west", 1, 3), ("east", 3, 2), buses=3)
    events = [outage("00:04", "west"), outage("00:04", "east"), step(mw)]
    finished = run(model, events, case, **{"time.hours": 1 / 12})
    assert [row["description"].split()[1] for row in rows(finished, "wait")] == ["east"]
    assert [row["seconds"] for row in rows(finished, "close")] == closings
    assert finished.horizons["unserved"][0] == pytest.approx(210 / 300)


def test_of_three_islands_no_two_that_are_joined_are_too_far_apart():
    case = areas(("west", 1, 2), ("east", 2, 3), buses=3, units=(1, 2, 3))
    events = [outage("00:04", "west"), outage("00:04", "east"), step(-5, bus=1), step(5, bus=3)]
    [wait] = rows(run("machines", events, case), "wait")
    assert wait["description"].startswith("Line east")
    assert wait["hertz"] == pytest.approx(droop(5) - droop(-5), abs=1e-3)


def test_the_papers_plant_closes_at_once():
    finished = run("swing", [outage("00:02"), step(15)])
    assert finished.events["description"].iloc[-1] == "Line tie returns"
    assert finished.horizons["frequency_low"][0] < 59.9


@both_plants
@pytest.mark.parametrize("until", ["00:04", "00:05"])
@pytest.mark.parametrize("planned", [False, True])
def test_a_run_that_is_resumed_at_every_horizon_keeps_its_bits(model, until, planned):
    events = [outage(until, planned=planned), step(15), step(15, "00:05")]
    given = scenario(model, events, **{"noise.percent": 0.5, "plant.seed": 3})
    whole = sim.run(*given)
    assert dispatched_with(whole) == [not planned, False, False]
    assert rows(whole, "close")[0]["seconds"] > 600
    for _ in range(3):
        with sim.Simulation(*given, out="bits", resume=True) as part:
            part.apply(part.decide(part.forecast()))
    assert_same_numbers(whole, "bits")
    for name in ("events", "traces"):
        tables = getattr(whole, name), getattr(sim.open_run("bits"), name)
        pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_a_closing_is_on_the_page_and_not_in_the_verdict():
    finished = run("machines", [outage("00:04"), step(7.3)])
    [close] = rows(finished, "close")
    page = (finished.folder / "report.html").read_text("utf-8")
    assert re.search(f"{close['time']:%H:%M:%S}.{{0,200}}Line tie closes", page, re.DOTALL)
    assert not re.search(r'"name": ?"Relay"', page)
    assert "relay" not in finished.summary["verdict"].lower()
