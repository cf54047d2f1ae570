"""What the first page says went wrong, and why."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sim
from reports.run.not_ok import not_ok_listing
from reports.run.page import run_figures, run_page
from reports.run.verdict import run_verdict
from reports.timeline import Timeline
from tests.reports import pages, triangle
from tests.reports.synthetic import LIMITS, odd, one_off, run_tables

SECURED = replace(LIMITS, kept=("n-1",))


def switched(tables, *rows):
    """With switchings, each given by its seconds from the start, kind, description and nadir."""
    table = pd.DataFrame(rows, columns=["time", "kind", "description", "nadir"])
    table["time"] = tables.horizons["time"][0] + pd.to_timedelta(table["time"], "s")
    table = table.assign(nadir_seconds=4.0, rocof=0.25, recovery_seconds=12.5)
    return replace(tables, switchings=table, governed=True)


def rows_not_ok(tables):
    listing = not_ok_listing(tables, Timeline(tables.horizons))
    return [[cell.text for cell in row] for row in listing.rows]


@pytest.mark.parametrize(
    ("shed", "shortfall", "relay", "said"),
    [
        (12.0, 12.0, None, "shed by the operator."),
        (12.0, 0.0, "shed", "shed by under-frequency relays."),
        (0.0, 0.0, "de-energised", "de-energised by protection."),
        (0.0, 12.0, None, "de-energised by islanding."),
    ],
)
def test_lost_load_is_put_down_to_what_took_it_off(shed, shortfall, relay, said):
    tables = odd(unserved=(0.0, 12.0), shed=(0.0, shed), shortfall=(0.0, shortfall))
    tables = switched(tables, *([(1510, relay, "A relay acts", 49.9)] if relay else []))
    assert f"so load was {said}" in run_verdict(tables).sentence


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"relaxed": (True, False)}, 'in 47 of 48 horizons (set generation.commitment to "auto"'),
        ({"idle": (0.0, 150.0)}, "150 MW of fast units or storage stood idle (see operation.fast"),
        ({"reserve_missed": (0.0, 5.0)}, "reserve was missed in 1 horizon"),
        ({"status": ("ok", "failed"), "note": ("", "It raised.")}, "not ok (failed: It raised)"),
    ],
)
def test_a_caution_comes_with_its_cause_or_cure(values, said):
    verdict = run_verdict(odd(**values))
    assert said in verdict.sentence
    assert verdict.summary["level"] == "caution"


def test_an_outage_that_would_overload_is_a_caution_and_under_security_a_violation():
    tables = odd(outage_loading=(0.9, 1.2), outage_line=("L1", "L1"), outage_lost=("L2", "L2"))
    assert run_verdict(tables).summary["level"] == "caution"
    verdict = run_verdict(replace(tables, limits=SECURED))
    assert verdict.summary["level"] == "violation"
    sentence = verdict.sentence
    assert "losing line L2 at 00:25 would have put line L1 at 120.0%" in sentence


def test_one_state_has_one_verdict_whatever_the_controller_calls_it():
    def over(rows, figures):
        figures["bound"][rows == 5, 2] = 1.1 * np.arcsin(0.3)

    silent = run_tables(by_line=over, utilisation=one_off(48, 5, 0.8, 1.1))
    saying = run_tables(
        by_line=over,
        utilisation=one_off(48, 5, 0.8, 1.1),
        status=one_off(48, 5, "ok", "over_limit"),
    )
    assert run_verdict(silent).sentence == run_verdict(saying).sentence
    assert "utilisation 110.0% at 00:25, on line L2" in run_verdict(silent).sentence
    [row] = rows_not_ok(silent)
    assert [row] == rows_not_ok(saying)
    assert row[2:] == ["110.0%", "Predicted bound over limit: L2 (110.0%)."]


def test_lines_beyond_their_limits_are_one_cause_whichever_they_are():
    notes = ["Exceeded: 4-5 (120.0%), 3-5 (110.0%).", "Exceeded: 3-5 (131.0%), 4-5 (125.0%)."]
    notes += ["Exceeded: 5-7 (105.0%), 7-9 (101.0%)."]
    tables = run_tables(horizons=3, status="over_limit", note=notes, utilisation=[1.2, 1.31, 1.05])
    [row] = rows_not_ok(tables)
    assert row == ["Lines beyond their limits", "00:00 to 00:15", "131.0%", notes[1]]


def test_extremes_carry_their_own_time():
    instant = pd.Timestamp("2024-06-01 00:27:13", tz="UTC")
    tables = odd(frequency_low=(50.0, 49.7), frequency_low_time=(pd.NaT, instant))
    assert "49.700 Hz at 00:27:13" in run_verdict(tables).sentence


@pytest.mark.parametrize(("seconds", "named"), [(1400, True), (60, False), (1900, False)])
def test_only_what_came_just_before_is_named_in_the_verdict(seconds, named):
    tables = switched(odd(loading=(0.5, 1.2)), (seconds, "line", "Line L3 trips on overload", 50))
    assert ("after line L3 tripped on overload" in run_verdict(tables).sentence) == named
    assert ("Still in force: line L3" in pages.text(run_page(tables))) == (seconds == 60)


@pytest.mark.parametrize(
    ("values", "first"),
    [
        ({"loading": (0.1, 0.9)}, "loading"),
        ({"loading": (0.1, 0.1), "frequency_low": (50.0, 49.85)}, "frequency"),
        ({"margin_realised": (1.0, 0.1)}, "margin"),
        ({"loading": (0.1, 1.1), "unserved": (0.0, 5.0)}, "supply"),
    ],
)
def test_the_first_figure_is_of_the_limit_that_was_broken_or_nearest(values, first):
    names = [figure.name for figure in run_figures(odd(**values))]
    assert names[0] == first
    assert names.count("margin") == 1


def test_of_many_switchings_the_worst_are_shown():
    rows = [(n, "event", f"Step {n}", 49.2 if n == 7777 else 49.95) for n in range(10_000)]
    page = run_page(switched(run_tables(), *rows))
    assert pages.figures(page)["switching"]["data"][0]["name"].endswith("Step 7777")
    assert "Step 7777 49.200 Hz 4.0 s 0.250 Hz/s 12.5 s" in pages.text(page)
    assert "the worst 200 of 10,000" in pages.text(page)


def test_switchings_at_one_instant_share_a_trace_that_names_none_of_them():
    rows = (300, "event", "Line L1 returns", 49.6), (300, "event", "Load steps", 49.6)
    page = run_page(switched(run_tables(), *rows, (900, "event", "Line L2 trips", 49.9)))
    names = [trace["name"] for trace in pages.figures(page)["switching"]["data"]]
    assert names == ["00:05 2 switchings together", "00:15 Line L2 trips"]
    assert "These are the worst 2 of 3" not in pages.text(page)


def test_only_the_papers_plant_is_said_to_have_no_protection():
    tables = odd(slips=(0, 1))
    assert "no protection, so" in pages.text(run_page(tables))
    assert "no protection, so" not in pages.text(run_page(replace(tables, governed=True)))


def test_the_cost_is_the_total_where_the_run_has_one():
    assert "Cost 4,800 in" in pages.text(run_page(run_tables(cost=100.0)))
    assert "Cost 9,600 in" in pages.text(run_page(run_tables(cost=100.0, cost_total=200.0)))


def test_a_trip_is_named_and_the_summary_has_the_pages_level(run):
    assert f"after line {triangle.LINE} tripped at 00:22" in run.verdict
    summary = json.loads((run.folder / "summary.json").read_text("utf-8"))
    assert summary["level"] == pages.tone(run.report.read_text("utf-8")) == "violation"


def test_security_that_lacks_only_its_margin_is_a_caution(tmp_path):
    # If one line to the load is lost, the other carries all 30 MW.
    scenario = triangle.scenario(tmp_path)
    grid = tmp_path / "grid.toml"
    grid.write_text(re.sub(r"rating = [\d.]+", "rating = 30.1", grid.read_text()))
    settings = {"operation.security": "n-1", "time.hours": 1 / 6, "control.method": "safest"}
    run = sim.run(scenario, settings, out=tmp_path / "out")
    assert run.horizons["outage_loading"].max() < 1
    assert "margin for risk after an outage was not kept in 2 horizons" in run.verdict


def test_every_figure_of_the_page_opens_in_plotly(run):
    on_page = pages.figures(run.report.read_text("utf-8"))
    assert set(run.figures) == set(on_page) > {"margin", "dispatch", "switching", "diagram"}
    for name, figure in run.figures.items():
        assert len(json.loads(figure.to_json())["data"]) == len(on_page[name]["data"])
    [realised] = run.figures["margin"].select_traces({"name": "Realised"})
    assert list(realised.x[:-1]) == run.horizons["time"].dt.tz_localize(None).tolist()
    assert realised.y[:-1] == pytest.approx(np.degrees(run.horizons["margin_realised"]), abs=1e-4)
    drawn = [x for trace in run.figures["diagram"].data[:7] for x in trace.x if x is not None]
    assert len(drawn) == 3 * 3
    with pytest.raises(KeyError, match="margin"):
        run.figures["margn"]


def test_an_outage_that_was_not_withstood_is_named_even_with_no_figure_for_it():
    tables = odd(insecure_line=("", "L1"), insecure_lost=("", "L2"), outage_loading=(0.9, 0.95))
    sentence = run_verdict(replace(tables, limits=SECURED)).sentence
    assert "the margin for risk after an outage was not kept in 1 horizon" in sentence.lower()
    assert "losing line L2 at 00:25 would have put line L1" in sentence
    assert "beyond its emergency rating" in sentence
