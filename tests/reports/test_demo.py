"""The demo's story, in the hour of its trip. The whole day is ``make demo``."""

import re

import pytest

import sim
from tests.reports import pages

HOUR = {"time.start": "2024-04-17T20:00:00", "time.hours": 1}
FLAGS = [part for key, value in HOUR.items() for part in ("--set", f"{key}={value}")]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    study = sim.study("estuary", HOUR, workers=1, out=tmp_path_factory.mktemp("demo") / "out")
    folders = study.results.set_index("variant")["folder"]
    return study, {name: sim.open_run(study.folder / path) for name, path in folders.items()}


def test_the_day_looks_calm_and_its_margin_names_the_trip_that_sheds_load(demo):
    calm, tripped = demo[1]["base"], demo[1]["trip"]
    assert calm.verdict.startswith("Every limit held")
    assert "Losing Headland at" in calm.verdict
    assert calm.summary["trip_nadir"] < 49.3
    assert calm.summary["unserved_mwh"] == 0 < tripped.summary["unserved_mwh"]
    assert "under-frequency relays, after generator Headland tripped at 20:20" in tripped.verdict


def test_the_study_leads_with_the_trip_and_the_price_of_security(demo):
    calm, secure = (demo[1][name].summary for name in ("base", "secure"))
    assert secure["trip_nadir"] > 49.3
    assert secure["outage_loading"] < 1 < calm["outage_loading"]
    price = secure["cost_total"] - calm["cost_total"]
    assert re.search(rf"“trip” .*; “secure” .*cost {price:,.0f} more", demo[0].headline)


def test_each_number_of_the_calm_days_first_page_is_exported(demo):
    assert pages.unexported_numbers(demo[1]["base"]) == set()


def test_the_demo_assesses_everything(demo, browser):
    page = (report := demo[1]["trip"].report).read_text("utf-8")
    with pages.opened(browser, report) as tab:
        assert "not assessed" not in tab.locator("main").inner_text().lower()
    assert {"switching", "units", "charge", "reserve", "margins"} < set(pages.figures(page))
    assert "On the case’s own coordinates" in pages.text(page)


def test_why_tells_the_verdicts_trouble_and_the_state_after_the_trip(demo, visit):
    run = demo[1]["trip"]
    tab = visit(run.report)
    verdict, why = (tab.locator(name).inner_text() for name in ("#verdict", "#why"))
    unserved = re.match(r"Supply fell short of demand by up to (\S+ MW)", verdict)[1]
    assert f"{unserved} of load went unserved" in why
    assert re.search(r"Headland[^.]* had stopped", why)
    after = run.horizons.set_index(run.horizons["time"].dt.strftime("%H:%M")).loc["20:25"]
    reserve = re.search(r"running at 20:25, .* leaving ([\d.]+) MW of reserve", why)[1]
    assert float(reserve) == pytest.approx(after["reserve"], abs=0.5)
    assert [pages.first_page_sheets(tab, paper) for paper in ("A4", "Letter")] == [1, 1]


def test_the_demo_prints_twenty_lines_at_most_and_no_warning(demo, rhc, tmp_path):
    run = rhc("run", "estuary", *FLAGS, "--out", tmp_path / "run")
    study = rhc("study", "estuary", *FLAGS, "--workers=1", "--out", demo[0].folder)
    notes = (run.err + study.err).splitlines()
    assert {line.partition(":")[0] for line in notes} == {"note"}
    # On a first run, each also says that it compiles.
    assert len(notes) + len((run.out + study.out).splitlines()) + 2 <= 20
    for outcome in (run, study):
        assert len(re.findall(r"\.(?: |$)", outcome.out.splitlines()[0])) == 2
    assert "“trip” fell short of demand" in study.out
