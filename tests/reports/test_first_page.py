"""The order of a run's first page, and that the terminal and the tables say the same."""

import re
from dataclasses import replace

import pandas as pd
import pytest

import sim
from reports.run.page import run_page
from reports.run.verdict import run_verdict
from sim.results.tables import run_tables as stored_tables
from sim.store.database import Store
from tests.reports import operated, pages
from tests.reports.synthetic import odd


def why(tables):
    return re.search(r'<p id="why">(.*?)</p>', run_page(tables))[1]


@pytest.fixture(scope="module")
def short_day(data, tmp_path_factory):
    """RTS-GMLC on its published commitment, whose forecast shows less than is then missing."""
    settings = {
        "generation.commitment": data / "rts-gmlc/published/commitment.csv",
        "generation.stamp": "start",
        "time.start": "2020-07-16T17:45:00",
        "time.hours": 0.5,
        "control.method": "economic",
    }
    return sim.run(data / "rts-gmlc", settings, out=tmp_path_factory.mktemp("short") / "out")


def test_the_questions_come_in_order_and_the_angle_and_the_promise_after_them():
    said = pages.text(run_page(odd(loading=(0.5, 1.2))))
    parts = "anything break?", "one failure to", "operator do?", "it cost?", "Angle stab", "Promise"
    places = [said.index(part) for part in parts]
    assert places == sorted(places)


def test_an_angle_that_is_the_story_comes_first():
    said = pages.text(run_page(odd(margin_realised=(1.0, -0.1))))
    assert said.index("Angle stability") < said.index("Thermal loading")


def test_one_wild_bound_does_not_flatten_the_loading():
    figure = pages.figures(run_page(odd(loading=(0.5, 1.2), utilisation=(0.6, 70.0))))["loading"]
    assert figure["layout"]["yaxis"]["range"] == [0, 240]
    assert max(pages.trace(figure, "Utilisation")["y"]) == 7000


def test_a_verdict_tells_the_gravest_trouble_and_names_the_rest():
    tables = odd(loading=(0.5, 1.2), frequency_low=(50.0, 49.7), reserve_missed=(0.0, 5.0))
    happened, _ = run_verdict(tables).sentence.split(". ")
    assert "was overloaded (120.0%" in happened
    assert happened.endswith("; also flagged: frequency and reserve")
    assert "49.700 Hz" in pages.text(run_page(tables))


@pytest.mark.parametrize(
    ("values", "told"),
    [
        ({"reserve_missed": (0.0, 5.0)}, "missed the reserve"),
        ({"idle": (0.0, 5.0)}, "idle"),
        ({"status": ("ok", "failed")}, "failed"),
        (
            {
                "outage_loading": (0.9, 1.2),
                "outage_line": ("L1", "L1"),
                "outage_lost": ("L2", "L2"),
            },
            "with line L2 carrying",
        ),
    ],
)
def test_why_is_about_the_verdicts_trouble_even_where_no_limit_was_broken(values, told):
    assert re.match(rf"<b>Why\.</b> At 00:25, [^.]*{told}", why(odd(**values)))


def test_what_the_operator_did_has_a_row_for_each_kind_of_action(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    unit = {"id": "A", "bus": 1, "max": 100, "cost": 10}
    run = sim.run(operated.grid([unit]), operated.hourly([90, 130, 120]))
    done = run.findings.query("section == 'operator'")
    assert done[["topic", "value", "measure", "place"]].to_numpy().tolist() == [
        ["Load shed", "2 horizons", "of up to 30 MW", "from 01:00"]
    ]


def test_rts_gmlc_on_its_published_commitment_sheds_load_and_says_why(short_day):
    opening, _, rest = short_day.verdict.partition(";")
    assert "through lack of capacity, so load was shed" in opening
    assert "idle units" in rest
    assert "wind and solar had fallen by" in pages.text(short_day.report.read_text("utf-8"))


def test_a_shortfall_has_one_figure_and_the_forecasts_is_explained(short_day, visit):
    tab, worst = visit(short_day.report), short_day.horizons["unserved"].idxmax()
    unserved, foreseen = short_day.horizons.loc[worst, ["unserved", "shortfall"]]
    assert abs(unserved - foreseen) > 1
    assert f"by up to {unserved:.0f} MW" in tab.locator("#verdict").inner_text()
    assert (
        f"{unserved:.0f} MW of load went unserved, where the operator’s forecast had shown a "
        f"shortfall of {foreseen:.0f} MW"
    ) in tab.locator("#why").inner_text()
    assert pages.overflowing(tab) == []
    assert [pages.first_page_sheets(tab, paper) for paper in ("A4", "Letter")] == [1, 1]


def test_a_day_with_every_kind_of_trouble_prints_on_one_sheet(short_day, browser, tmp_path):
    with Store(short_day.folder) as store:
        tables = stored_tables(store).held()
        statuses = ["no_equilibrium", "failed", "stalled"] * 2
        worse = tables.horizons.assign(status=statuses, relaxed=True, reserve_missed=5.0)
        (page := tmp_path / "page.html").write_text(
            run_page(replace(tables, horizons=worse)), "utf-8"
        )
    with pages.opened(browser, page) as tab:
        assert tab.locator("#broke > .answers > div").count() >= 6
        assert pages.first_page_sheets(tab, "Letter") == 1


def test_each_number_of_the_first_page_is_exported(short_day):
    assert pages.unexported_numbers(short_day) == set()


def test_the_first_pages_values_are_the_extremes_and_sums_of_the_horizons(short_day):
    sim.export(short_day.folder)
    horizons = pd.read_csv(short_day.folder / "horizons.csv")
    values = pd.read_csv(short_day.folder / "findings.csv").set_index("topic")["value"]
    for topic, expected in {
        "Thermal loading": 100 * horizons["loading"].max(),
        "Supply": horizons["unserved"].max(),
        "Frequency after a trip": horizons["trip_nadir"].min(),
        "Clearing time": horizons["clearing_ms"].min(),
        "Cost": horizons["cost_total"].sum(),
        "Lost load": horizons["cost_lost_load"].sum(),
        "Losses": horizons["losses"].sum() / 12,
    }.items():
        shown = float(pages.NUMBER.search(values[topic])[0].replace(",", ""))
        assert shown == pytest.approx(expected, rel=5e-3), topic
