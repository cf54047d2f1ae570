"""Real studies, asked as a planner would ask them."""

import math
import re

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import sim
from tests.reports import pages

EVENING = {
    "grid.case": "three-towns",
    "time.start": "2024-01-01T18:00:00",
    "time.hours": 0.25,
    "control.method": "economic",
}
TRIP = {"name": "trip", "event": [{"at": "18:10", "trip_line": "2-4"}]}
_NUMBER = re.compile(r"(?<![\w.:=-])[-+]?\d[\d,]*(?:\.\d+)?(?![\d:-])")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_study(scenario, folder, **options):
    return sim.study(scenario, workers=1, out=folder, **options)


def page_of(study):
    return study.report.read_text("utf-8")


def test_one_draw_tells_what_a_trip_did_and_plots_it():
    study = run_study(EVENING | {"variant": [TRIP]}, "out")
    before, after = study.results["loading"]
    assert (before, after) == pytest.approx((0.98, 1.66), abs=0.01)
    assert study.verdict.startswith(
        f"Against the base case, “trip” took line 3-5 to {after:.1%} of its rating instead of "
        f"{before:.1%}"
    )
    assert "one draw of the noise" in study.verdict
    name, figure = next(iter(pages.figures(page_of(study)).items()))
    assert name == "course-loading"
    assert max(pages.trace(figure, "trip")["y"]) == pytest.approx(100 * after, abs=1e-3)


def test_one_draw_tells_the_cost_of_a_cascade():
    relays = {"plant.line_protection": {"loading": 1.5, "seconds": 10}}
    study = run_study(EVENING | relays | {"variant": [TRIP]}, "out")
    before, after = study.results["cost_total"]
    assert after > 100 * before
    assert study.verdict.startswith("Against the base case, “trip” raised the unserved energy")
    assert f"{after:,.0f} instead of {before:,.0f})" in study.verdict


def test_the_cheaper_ranks_first_under_a_caution_that_both_have():
    noon = {"time.start": "2024-01-01T12:00:00", "load.scale": 0.7}
    step = {"event": [{"at": "12:02", "load_step": {"bus": 7, "mw": 60}}]}
    safest = {"variant": [{"name": "safest", "set": {"control.method": "safest"}}]}
    study = run_study(EVENING | noon | step | safest, "out", replicas=2)
    assert "Every variant strayed in frequency" in study.verdict
    assert [row[:2] for row in pages.rows(page_of(study), "ranking")] == [
        ["1", "base"],
        ["2", "safest"],
    ]
    assert study.winner == "base"


def test_plannings_variants_rank_by_their_costs():
    hour = {"time.start": "2024-04-17T06:00:00", "time.hours": 1, "operation.margins": "none"}
    study = sim.study("planning", hour)
    table = study.ranking.join(study.results.set_index("variant")["cost_total"], on="variant")
    sound = table[table["violations"] == 0]
    assert len(sound) >= 5
    assert sound["cost_total"].is_monotonic_increasing
    assert table["rank"].tolist().count(1) == 1
    costs = table.groupby("rank")["cost_total"]
    assert (costs.max() / costs.min() < 1.0001).all()


@pytest.fixture(scope="module")
def warned(tmp_path_factory):
    planned = {"name": "warning", "event": [TRIP["event"][0] | {"planned": True}]}
    return run_study(
        EVENING | {"variant": [TRIP, planned]}, tmp_path_factory.mktemp("w"), replicas=3
    )


def test_a_variant_is_told_against_the_one_that_it_builds_on(warned):
    loading = warned.results.groupby("variant")["loading"].mean()
    told = re.search(r"Against “trip”, “warning” [^“]*", warned.verdict)[0]
    assert f"{loading['warning']:.1%}" in told
    assert f"{loading['trip']:.1%}" in told


def test_an_interval_is_the_plain_paired_one_on_the_page_and_in_the_files(warned):
    costs = warned.results.pivot(index="replica", columns="variant", values="cost_total")
    low, high = scipy.stats.ttest_rel(costs["warning"], costs["base"]).confidence_interval()
    page, files = page_of(warned), pd.read_csv(warned.folder / "comparison.csv")
    row = files.set_index(["variant", "figure"]).loc["warning", "cost_total"]
    assert (row["difference_low"], row["difference_high"]) == pytest.approx((low, high))
    [drawn] = pages.figures(page)["change-cost_total"]["data"]
    assert pytest.approx((high - low) / 2, abs=1e-4) in drawn["error_x"]["array"]
    [cells] = (row for row in pages.rows(page, "ranking") if row[1] == "warning")
    assert cells[5].endswith(f"{low:+,.0f} to {high:+,.0f}")

    low, high = scipy.stats.ttest_rel(costs["warning"], costs["trip"]).confidence_interval()
    assert f"; {low:+,.0f} to {high:+,.0f})" in warned.verdict


def corridor(folder):
    """Line b's outage leaves 100 MW of a's, so the town's own unit makes up any more at 50."""
    rows = zip(range(7), [90, 90, 130, 130, 160, 160, 160], strict=True)
    (folder / "load.csv").write_text(
        "time,mw\n" + "".join(f"2024-01-01 0{h}:00,{mw}\n" for h, mw in rows)
    )
    bus = {"inertia": 50, "damping": 50, "noise": 0.01}
    grid = {
        "bus": [{"id": 1, **bus}, {"id": 2, "load": 100, **bus}],
        "line": [{"id": id_, "from": 1, "to": 2, "weight": 1000, "rating": 100} for id_ in "ab"],
        "generator": [
            {"id": "far", "bus": 1, "max": 300, "cost": 10},
            {"id": "near", "bus": 2, "max": 40, "cost": 50},
        ],
    }
    outage = {"name": "outage", "at": "04:00", "minutes": 30, "trip_line": "b", "planned": True}
    return {
        "grid.case": grid,
        "load": {
            "profile": str(folder / "load.csv"),
            "basis": "mw",
            "stamp": "instant",
            "timezone": "UTC",
        },
        "time": {"hours": 5, "horizon_minutes": 30},
        "forecast": {"method": "perfect", "error": "none"},
        "control.method": "economic",
        "operation.margins": "none",
        "event": [outage],
    }


@pytest.fixture(scope="module")
def windows(tmp_path_factory):
    folder = tmp_path_factory.mktemp("windows")
    vary = {"event.outage.at": ["00:00..04:00/2h"]}
    return run_study(corridor(folder), folder / "out", vary=vary)


def test_a_sweep_finds_the_cheapest_hours_and_states_the_dearer(windows):
    assert windows.winner == "event.outage.at=00:00"
    assert "it is the cheapest with no violation" in windows.verdict
    pairs = pd.read_csv(windows.folder / "pairs.csv").query("figure == 'cost_total'")
    dearer = pairs.set_index(["variant", "reference"])["difference"]
    # 30 MW at 40 more, for half an hour.
    assert dearer["event.outage.at=02:00", windows.winner] == pytest.approx(600, rel=0.02)
    assert "no clear" not in pages.rows(page_of(windows), "ranking")[1][5]
    assert windows.ranking["event.outage.at"].dropna().tolist() == ["00:00", "02:00", "04:00"]


def test_one_key_is_a_curve_with_its_violations_marked(windows):
    curve = pages.figures(page_of(windows))["sweep-cost_total"]
    assert curve["layout"]["xaxis"]["ticktext"] == ["00:00", "02:00", "04:00"]
    assert curve["data"][0]["y"] == pytest.approx(windows.results["cost_total"][1:].tolist())
    assert pages.trace(curve, "Violation")["x"] == [2]


def test_two_keys_are_a_map_with_its_violations_marked(tmp_path, browser):
    scenario = corridor(tmp_path) | {"edit": [{"change_generator": {"id": "near", "max": 40}}]}
    vary = {"event.outage.at": ["00:00..04:00/2h"], "edit.near.max": [80, 20]}
    study = run_study(scenario, tmp_path / "out", vary=vary)
    drawn = pages.figures(page_of(study))["sweep-cost_total"]
    costs = study.results["cost_total"][1:].to_numpy().reshape(3, 2)
    assert np.array(drawn["data"][0]["z"]) == pytest.approx(costs.T[::-1])
    marks = pages.trace(drawn, "Violation")
    assert sorted(zip(marks["x"], marks["y"], strict=True)) == [(1, 0), (2, 0)]
    with pages.opened(browser, study.report) as tab:
        assert pages.undrawn(tab) == []
        assert pages.first_page_sheets(tab, "Letter") == 1


def test_a_base_case_that_repeats_the_best_point_does_not_deny_it_the_win(tmp_path):
    scenario = corridor(tmp_path) | {"event.outage.at": "00:00"}
    study = run_study(scenario, "out", vary={"event.outage.at": ["00:00", "02:00"]})
    assert study.winner == "event.outage.at=00:00"


def test_an_outage_that_the_run_cuts_short_does_not_win(tmp_path):
    """At 04:30 only half of it is simulated. The town has enough of its own for either."""
    scenario = corridor(tmp_path) | {"edit": [{"change_generator": {"id": "near", "max": 90}}]}
    scenario |= {"event.outage.minutes": 60}
    study = run_study(scenario, "out", vary={"event.outage.at": ["04:00", "04:30"]})
    costs = study.results["cost_total"]
    assert costs[2] < costs[1]
    assert study.winner == "event.outage.at=04:00"
    assert "“event.outage.at=04:30”, as the run ends before “outage” does." in study.verdict


def test_a_shorter_run_does_not_win_either():
    short = {"name": "short", "set": {"time.hours": 1 / 12}}
    study = run_study(EVENING | {"variant": [short, {"name": "same"}]}, "out")
    assert study.ranking["variant"].iloc[-1] == "short"
    assert "Totals do not compare for “short”" in study.verdict


def test_one_draw_on_each_of_two_days_names_no_winner():
    days = {"time.start": ["2024-01-02T18:00..2024-01-03T18:00/1d"]}
    study = run_study(EVENING | {"noise.percent": 5}, "out", vary=days)
    assert study.winner is None
    assert "which is not paired for “time.start=" in study.verdict


def test_a_blackout_ranks_below_a_smaller_loss_with_more_kinds_of_violation():
    def trips(*units):
        return [{"at": "18:02", "trip_generator": unit} for unit in units]

    variants = [
        {"name": "blackout", "event": trips("G1", "G2", "G5", "G8", "G9")},
        {"name": "one", "event": trips("G2")},
    ]
    study = run_study(EVENING | {"variant": variants}, "out")
    assert study.ranking["variant"].tolist() == ["base", "one", "blackout"]


def test_a_seed_wins_nothing_and_one_per_cent_is_found(tmp_path):
    """One try of the twenty in ``benchmarks.questions``."""
    cheaper = [{"change_generator": {"id": "far", "cost": 9.9}}]
    variants = [{"name": "seed", "set": {"plant.seed": 1}}, {"name": "cheaper", "edit": cheaper}]
    scenario = corridor(tmp_path) | {"event": [], "time.hours": 0.5, "noise.percent": 2}
    study = run_study(scenario | {"variant": variants}, "out", replicas=8)
    assert study.winner == "cheaper"
    assert study.ranking["rank"].tolist() == [1, 2, 2]
    assert "“seed” made no clear difference" in study.verdict


@pytest.mark.parametrize("name", ["warned", "windows", "study"])
def test_every_number_of_the_verdict_and_the_page_is_in_the_files(name, request):
    study = request.getfixturevalue(name)
    page = page_of(study)

    def stored(*names):
        tables = (pd.read_csv(study.folder / f"{name}.csv") for name in names)
        values = np.concatenate(
            [each.select_dtypes("number").to_numpy().ravel() for each in tables]
        )
        return np.outer([1, 100, math.degrees(1)], values[np.isfinite(values)]).ravel()

    values = abs(stored("results", "comparison", "pairs", "ranking"))
    texts = [re.sub(r"“.*?”|95%|line \S+", "", study.verdict)]
    for listing in re.findall(r'class="listing[^"]*" id="([^"]+)"', page):
        rows = (
            () if listing in ("changes", "runs", "settings", "files") else pages.rows(page, listing)
        )
        texts += (cell for row in rows for cell in row[2 if listing == "ranking" else 1 :])
    numbers = [number.replace(",", "") for text in texts for number in _NUMBER.findall(text)]
    assert len(numbers) > 50
    for number in numbers:
        rounding = 0.5001 * 10.0 ** -len(number.partition(".")[2])
        assert abs(values - abs(float(number))).min() <= rounding, number

    values = stored("results", "comparison", "courses")
    for figure, drawn in pages.figures(page).items():
        for trace in drawn["data"]:
            for point in filter(None, trace["x" if figure.startswith("change") else "y"]):
                assert abs(values - point).min() < 1e-4, figure
