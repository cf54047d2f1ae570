"""A study and a search say no less than their runs do, and a run names what is to blame."""

import re

import pytest

import sim
from tests.reports import pages

FLAT = {"load.profile": "flat", "time.hours": 1 / 6, "noise.percent": 0.5}


def corridor(load, **generator):
    return {
        "bus": [{"id": 1}, {"id": 2, "load": load}],
        "line": [{"id": n, "from": 1, "to": 2, "weight": 2000, "rating": 100} for n in "ab"],
        "generator": [{"id": "g", "bus": 1, "max": 300, "cost": 20} | generator],
    }


@pytest.mark.parametrize(
    ("grid", "settings", "words"),
    [
        (corridor(150), {"operation.security": "n-1"}, "did not keep N-1 security (150.0%"),
        (corridor(99), {"operation.security": "n-1"}, "did not keep the margin for risk after"),
        (corridor(198), {}, "had a line’s predicted bound beyond its limit"),
        (corridor(150), {"operation.reserve": 200}, "missed the reserve (by 50.0 MW"),
        (corridor(150, min=160), {}, "ran units below their minimum outputs"),
        (corridor(150), {"plant.step_seconds": 0.1, "noise.seconds": 0.5}, "too long a step"),
    ],
)
def test_a_study_does_not_pass_what_its_run_does_not(grid, settings, words):
    study = sim.study(grid, FLAT | settings, workers=1)
    run = sim.open_run(study.folder / study.results["folder"][0])
    assert run.summary["level"] != "ok"
    assert words in study.verdict
    assert "limit held" not in study.verdict
    assert pages.tone(study.report.read_text()) in ("caution", "violation")


def test_nor_a_promise_that_its_run_broke():
    """The paper's bound knows nothing of the jumps of a load that a forecast does not follow."""
    settings = {"control.r": 3, "forecast.error": "none", "noise.percent": 0.05, "time.hours": 6}
    study = sim.study(corridor(150), settings | {"time.start": "2024-01-01T04:00:00"}, workers=1)
    assert sim.open_run(study.folder / study.results["folder"][0]).summary["promise"] == "broken"
    assert "“base” did not keep the promise. " in study.verdict


def test_the_outage_that_is_named_is_one_that_breaks_the_limit():
    """The quiet town's circuits have the higher mean after an outage, but keep their margin."""
    bus = {"inertia": 20, "damping": 20}
    grid = {
        "bus": [
            {"id": "hub", "inertia": 4000, "damping": 4000, "noise": 0},
            {"id": "quiet", "load": 97, "noise": 0.01} | bus,
            {"id": "noisy", "load": 90, "noise": 2} | bus,
        ],
        "line": [
            {"id": f"{town}{n}", "from": "hub", "to": town, "weight": 500, "rating": 100}
            for town in ("quiet", "noisy")
            for n in (1, 2)
        ],
        "generator": [{"bus": "hub", "max": 300}],
    }
    run = sim.run(grid, {"load.profile": "flat", "time.hours": 1 / 12, "operation.security": "n-1"})
    [row] = run.horizons.itertuples()
    assert (row.outage_loading, row.outage_lost[:-1]) == (pytest.approx(0.97), "quiet")
    lost, line, share = re.search(r"losing (\w+) loads (\w+) to ([\d.]+%)", row.note).groups()
    assert lost.startswith("noisy")
    assert f"losing line {lost} at 00:00 would have put line {line}" in run.verdict
    assert f"{share} of its emergency rating" in run.verdict


def searched(keep, over="load.scale=1:2", **settings):
    """The unit runs out at 1.2 times the load, and the lines would fill at 1.33."""
    asked = FLAT | {"noise.percent": 0, "time.hours": 1 / 12} | settings
    return sim.search(corridor(150, max=180), asked, over=over, keep=keep, workers=1)


@pytest.mark.parametrize("keep", ["loading<=1", "margin_realised>=80deg", "frequency_low>=59.9"])
def test_a_search_does_not_hold_where_load_was_shed(keep):
    search = searched(keep)
    assert search.holds <= 1.2 < search.fails < 1.21
    assert search.monotonic
    assert "it is met only with load unserved" in search.verdict


def test_nor_where_the_grid_was_lost():
    blackout = {"event": [{"at": "00:00:01", "trip_generator": "g"}]}
    for keep in ("loading<=1", "shed_mwh<=0", "not_ok<=0"):
        assert searched(keep, "load.scale=0.5:1", **blackout).holds is None


def test_load_that_the_scenario_cuts_off_fails_no_search():
    grid = corridor(150, max=900)
    grid["bus"].append({"id": "farm", "load": 0.5})
    asked = FLAT | {"noise.percent": 0, "time.hours": 1 / 12}
    search = sim.search(grid, asked, over="load.scale=1:2", keep="loading<=1", workers=1)
    assert search.holds <= 200 / 150 < search.fails


def test_a_search_for_lost_load_or_for_trouble_takes_its_figure_as_it_is():
    search = searched("unserved_mwh<=5")
    assert search.holds <= 1.6 < search.fails
    assert searched("loading>=0.85").points["holds"].iloc[-1]
