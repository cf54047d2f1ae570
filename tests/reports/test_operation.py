"""Cost by part, stores, reserve, prices and links on the pages."""

import re
from dataclasses import replace

import numpy as np
import pytest

import sim
from reports.finding import Level
from reports.run.page import run_page
from reports.run.verdict import run_cautions
from tests.reports import operated, pages, synthetic
from tests.reports.operated import A, B
from tests.reports.synthetic import one_off

STORE = {"id": "S", "bus": 2, "mw": 20, "mwh": 40, "efficiency": 1, "initial_mwh": 40}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_cost_is_told_by_part_with_the_stores_closing_charge():
    # The store covers 20 MW of the last hour, and nothing is left to fill it again.
    run = sim.run(
        operated.grid([A], storage=[STORE]), operated.hourly([100, 130], storage=True), out="out"
    )
    page, parts = run.report.read_text("utf-8"), run.horizons.sum(numeric_only=True)
    said = pages.text(page)
    assert (
        f"Energy {parts['cost_energy']:,.0f} Lost load {parts['cost_lost_load']:,.0f} "
        f"Stored energy {parts['cost_storage']:,.0f} "
    ) in said
    told = r"Store S closed 20.0 MWh emptier, at ([\d.]+) per MWh: a closing charge of ([\d,]+)\."
    price, charge = (float(each.replace(",", "")) for each in re.search(told, said).groups())
    assert 20 * price == pytest.approx(charge) == pytest.approx(parts["cost_storage"], abs=0.5)
    assert "opened with 40.0 MWh and closed with 20.0 MWh" in said
    assert pages.trace(pages.figures(page)["cost"], "Lost load")


def test_many_stores_have_a_table_that_adds_up():
    stores = [STORE | {"id": name} for name in "STU"]
    run = sim.run(
        operated.grid([A], storage=stores), operated.hourly([100, 170], storage=True), out="out"
    )
    page = run.report.read_text("utf-8")
    assert "The 3 stores closed 60.0 MWh emptier" in pages.text(page)
    charges = [float(row[-1].replace(",", "")) for row in pages.rows(page, "stores")]
    assert sum(charges) == pytest.approx(run.horizons["cost_storage"].sum(), abs=1.5)


def test_a_run_without_parts_keeps_its_total():
    said = pages.text(run_page(synthetic.run_tables(cost_total=10.0)))
    assert "480 in the case’s currency (output, starts and lost load)" in said


def test_a_study_gives_the_closing_charge_in_a_difference():
    case, settings = operated.grid([A], storage=[STORE]), operated.hourly([100, 130])
    study = sim.study(case, settings, vary={"operation.storage": [True]}, workers=1, out="out")
    page, charge = study.report.read_text("utf-8"), study.results["cost_storage"].iloc[1]
    assert charge > 0
    assert f"in the cost of lost load and +{charge:,.0f} in the closing charge." in pages.text(page)
    assert pages.rows(page, "cost-parts")[0][-1] == f"{charge:,.0f} +{charge:,.0f}"


def test_a_study_of_energy_alone_has_no_parts(study):
    assert "Cost by part" not in pages.text(study.report.read_text("utf-8"))


def test_a_missed_downward_reserve_is_drawn_and_is_a_caution():
    held = {"reserve": 50.0, "reserve_missed": 0.0, "reserve_down": 30.0}
    quiet = pages.figures(run_page(synthetic.run_tables(**held, reserve_down_missed=0.0)))
    assert [trace["name"] for trace in quiet["reserve"]["data"]] == ["Held"]
    assert "reserve-price" not in quiet
    tables = synthetic.run_tables(**held, reserve_down_missed=one_off(48, 6, 0.0, 12.0))
    page = run_page(tables)
    assert "The downward reserve was missed in 1 horizon, by up to 12 MW at 00:30" in pages.text(
        page
    )
    assert max(pages.trace(pages.figures(page)["reserve"], "Downward, missed")["y"]) == 12
    assert [(each.what, each.level) for each in run_cautions(tables)] == [
        ("missed the downward reserve", Level.CAUTION)
    ]


def test_required_reserves_are_drawn_with_their_price():
    case = operated.grid([A | {"ramp": 2}, B | {"ramp": 1}])
    page = operated.page_of(case, operated.hourly([120, 120], reserve=28, reserve_down=5))
    drawn = pages.figures(page)
    assert min(pages.trace(drawn["reserve"], "Downward")["y"]) >= 5
    # A MW more of it moves a MW from A to B.
    assert max(pages.trace(drawn["reserve-price"], "Price")["y"]) == pytest.approx(40)


def test_scarcity_is_named_and_does_not_flatten_the_other_prices():
    page = operated.page_of(operated.grid([A, B]), operated.hourly([80, 150, 220, 80]))
    figure = pages.figures(page)["prices"]
    assert max(pages.trace(figure, "Median")["y"]) == 10_000
    assert 50 < figure["layout"]["yaxis"]["range"][1] < 100
    assert pages.trace(figure, "Scarcity")["x"][1:3] == [7200, 10800]
    assert "in 1 horizon, it is the cost of lost load: 10,000, off the scale" in pages.text(page)


def test_prices_that_are_mostly_scarcitys_keep_their_scale():
    page = operated.page_of(operated.grid([A]), operated.hourly([120, 120]))
    assert "range" not in pages.figures(page)["prices"]["layout"]["yaxis"]
    assert "the cost of lost load: 10,000." in pages.text(page)


@pytest.mark.parametrize("swing", [0, 25])
def test_links_are_drawn_only_where_a_flow_varies(swing):
    flow = np.column_stack((np.full(48, 10.0), np.linspace(0, swing, 48)))
    links = {"links": ("steady", "<b>"), "link_flow": lambda rows: flow[rows]}
    drawn = pages.figures(run_page(replace(synthetic.run_tables(), **links)))
    assert ("links" in drawn) == bool(swing)
    if swing:
        assert max(pages.trace(drawn["links"], "&lt;b&gt;")["y"]) == swing
