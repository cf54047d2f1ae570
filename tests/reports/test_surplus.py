"""A surplus for which a unit was taken off or run back, on each kind of page."""

from dataclasses import replace

import pandas as pd
import pytest

import sim
from reports.finding import Level
from reports.run.verdict import run_verdict
from tests.reports import operated, pages, synthetic
from tests.reports.operated import JUST_STARTED, STUCK, A
from tests.reports.synthetic import one_off

FORCED = "had a unit taken off or run back for a surplus"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_unit_that_is_taken_off_is_a_violation_and_no_shortfall():
    page = operated.page_of(operated.grid(STUCK), operated.hourly([150, 60, 150]))
    assert pages.tone(page) == "violation"
    verdict = pages.first_sentence(page)
    assert verdict.startswith("A surplus of 20 MW at 01:00 meant that unit B was taken off")
    assert "fell short" not in pages.text(page)
    assert "was 20 MW above demand, so unit B was taken off" in pages.text(page)
    assert ["Surplus", "01:00 to 02:00 1 horizon", "20 MW  at 01:00"] in [
        row[:3] for row in pages.rows(page, "not-ok")
    ]
    assert ["01:00", "take off", "B"] in [row[:3] for row in pages.rows(page, "actions")]
    drawn = pages.figures(page)
    assert max(pages.trace(drawn["surplus"], "Surplus")["y"]) == 20
    assert min(pages.trace(drawn["shortfall"], "Surplus")["y"]) == -20


def test_the_last_unit_is_run_back():
    page = operated.page_of(operated.grid([A | JUST_STARTED]), operated.hourly([60, 25, 60]))
    assert "surplus of 15 MW at 01:00 meant that unit A was run back" in pages.first_sentence(page)
    assert pages.tone(page) == "violation"


def test_load_that_is_shed_at_another_time_is_named_too():
    page = operated.page_of(operated.grid(STUCK), operated.hourly([230, 60, 90]))
    assert "fell short of demand by up to 30 MW at 00:00" in pages.first_sentence(page)
    assert "; also flagged: surplus" in pages.first_sentence(page)
    assert "20 MW largest surplus · unit B was taken off at 01:00" in pages.text(page)


def test_load_that_taking_a_unit_off_leaves_unserved_is_put_down_to_the_surplus():
    small = [unit | {"max": 50} for unit in STUCK]
    verdict = pages.first_sentence(
        operated.page_of(operated.grid(small), operated.hourly([90, 60]))
    )
    assert verdict.startswith("A surplus left up to 10 MW of demand unmet at 01:00")
    assert "fell short" not in verdict


def test_a_surplus_that_forced_no_unit_off_stays_a_caution():
    gap = {"shortfall": one_off(48, 3, 0.0, -5.0), "cause": one_off(48, 3, "", "ramp")}
    verdict = run_verdict(synthetic.run_tables(surplus=0.0, **gap))
    assert verdict.level is Level.CAUTION
    assert verdict.sentence.startswith("Supply exceeded demand")


def test_a_study_counts_it_as_one_violation():
    case, settings = operated.grid(STUCK), operated.hourly([150, 90, 150])
    study = sim.study(case, settings, vary={"load.scale": [0.8]}, workers=1, out="out")
    surplus = study.results["surplus_mwh"][1]
    assert f"“load.scale=0.8” {FORCED} ({surplus:#.3g} MWh at worst)" in study.verdict
    assert "exceeded demand" not in study.verdict
    assert pages.tone(study.report.read_text("utf-8")) == "violation"


def test_a_search_names_it_where_the_condition_holds():
    case, settings = operated.grid(STUCK), operated.hourly([150, 60])
    asked = {"over": "load.scale=1:1.1", "keep": "loading<=1", "workers": 1}
    assert FORCED in sim.search(case, settings, **asked, out="out").verdict


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        ("wait", "the forecast’s error"),
        ("close", "the forecast’s error"),
        ("event", "a disturbance"),
    ],
)
def test_a_lines_return_is_no_disturbance(kind, cause):
    tables = synthetic.run_tables(unserved=one_off(48, 3, 0.0, 5.0))
    switched = pd.DataFrame(
        {"time": tables.horizons["time"][[3]], "kind": kind, "description": "x"}
    )
    assert f"through {cause}" in run_verdict(replace(tables, switchings=switched)).sentence
