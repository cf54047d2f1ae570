"""What a reader takes from a table or a sentence, on a phone and on a desk."""

import re

import numpy as np
import pandas as pd
import pytest

import sim
from reports.run.page import run_page
from reports.screen.page import screen_page
from tests.reports import operated, pages, synthetic


def test_over_means_over_a_rating_and_never_beyond_a_bound(visit, run):
    """Its promise is kept, and a line is overloaded."""
    tab = visit(run.report)
    assert "overloaded" in tab.locator("#verdict").text_content()
    promise = tab.locator("#promise").text_content()
    assert re.search(r"none was (clearly )?beyond its bound for longer than promised", promise)
    assert not re.search(r"\bover\b", promise)
    assert not re.search(r"(was|clearly|perhaps) over\b[.;)]", tab.locator("main").inner_text())


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Two stores, of 20 MW and of 4 kW, charge while it is cheap and give at the peak."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("stored"))
        stores = [
            {"id": name, "bus": 2, "mw": mw, "mwh": 2 * mw, "initial_mwh": 0}
            for name, mw in (("Battery", 20), ("Home", 0.004))
        ]
        case = operated.grid([operated.A, operated.B | {"max": 900}], storage=stores)
        settings = operated.hourly([60, 60, 300], storage=True, look_ahead_minutes=180)
        return sim.run(case, settings, out=folder / "out")


def test_a_store_is_followed_both_ways_in_decimals_that_fit_it(visit, stored):
    tab = visit(stored.report)
    for name, size, read in (("Battery", "20", "20.0"), ("Home", "0.004", "0.00400")):
        tab.locator("#unit input").fill(name)
        said = tab.locator("#unit output", has_text=f"{name}: ").text_content()
        mw = stored.dispatch.query("generator == @name")["mw"]
        low, high = re.search(
            rf"rated {size} MW, dispatched from −(\S+) MW \(charging\) to (\S+) MW", said
        ).groups()
        assert [-float(low), float(high)] == pytest.approx([mw.min(), mw.max()], rel=1e-3)
        assert tab.locator("#unit > .plot").evaluate("(plot) => plot.data[0].y")[
            :3
        ] == pytest.approx(mw.tolist(), abs=float(size) / 1000)
        assert f"Dispatch: {read} MW" in pages.hover(tab, "unit", 2.5 * 3600, 0)


def test_each_cause_of_a_horizon_that_was_not_ok_has_one_row(visit):
    """A line is over its limit throughout the first hour, while shortfalls come and go."""

    def over(rows, figures):
        figures["bound"][rows < 12, 2] = 1.1 * np.arcsin(0.3)

    short, rows = [1, 3, 5, 7, 8], np.arange(48)
    mw = np.where(np.isin(rows, short), 10.0 + (rows == 5), 0.0)
    tables = synthetic.run_tables(
        by_line=over,
        status=np.select(
            [mw > 0, rows < 12, np.isin(rows, (20, 30))],
            ["shortfall", "over_limit", "failed"],
            "ok",
        ),
        note=[
            f"Shortfall of {each:.0f} MW (cause: ramp). Exceeded: L2."
            if each
            else f"It raised {row}." * (row in (20, 30))
            for row, each in enumerate(mw)
        ],
        cause=np.where(mw > 0, "ramp", ""),
        shortfall=mw,
        utilisation=np.where(rows < 12, 1.05 + 0.05 * (rows == 9), 0.8),
    )
    page = run_page(tables)
    assert pages.rows(page, "not-ok") == [
        [
            "Lines beyond their limits",
            "00:00 to 01:00 12 horizons",
            "110.0%  at 00:45",
            "Predicted bound over limit: L2 (110.0%).",
        ],
        [
            "Shortfall (ramp)",
            "00:05 to 00:45 5 horizons, in 4 spells",
            "11 MW  at 00:25",
            "Shortfall of 11 MW (cause: ramp).",
        ],
        ["Failed", "01:40 to 01:45, 02:30 to 02:35 2 horizons", "First  at 01:40", "It raised 20."],
    ]
    tab = visit(page)
    frame = tab.locator("#not-ok .scroll").bounding_box()
    for cell in tab.locator("#not-ok td:nth-child(3)").all():
        box = cell.bounding_box()
        assert box["x"] + box["width"] <= frame["x"] + frame["width"]
        assert box["y"] + box["height"] <= frame["y"] + frame["height"]
    tab.get_by_role("link", name="11 MW").click()
    tab.locator("#diagram output", has_text="00:25 to 00:30").wait_for(timeout=5000)


def test_the_screens_filter_puts_the_outage_of_that_name_first(visit, screen):
    """Every outage loads A1 most, and its own is among the mildest, beyond the rows that show."""
    names = [f"A{number}" for number in range(600, 0, -1)]
    line = screen.outages[screen.outages["kind"] == "line"].head(1)
    outages = pd.concat([line] * len(names), ignore_index=True).assign(
        outage=names, line="A1", new_lines="A300"
    )
    tables = synthetic.screen_tables(screen, outages)
    table = visit(screen_page(tables)).locator("#outages")
    field, shown = (
        table.get_by_role("searchbox"),
        table.locator("tbody tr:not([hidden]) td:first-child"),
    )
    for typed, first in (
        ("A300", ["A300", "A600"]),
        ("a1", ["A1", "A199"]),
        ("line A55", ["A55", "A559"]),
    ):
        field.fill(typed)
        assert shown.all_text_contents()[:2] == [f"line {name}" for name in first]
    shown.first.click()
    assert 'trip_line="A55"' in table.locator(".proof code").first.text_content()
    table.get_by_role("button", name="Outage").click()
    assert shown.all_text_contents()[:2] == ["line A55", "line A550"]
    field.clear()
    assert shown.all_text_contents() == [f"line {name}" for name in names[499::-1]]


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """The line is full at 1.25 times the load. The unit can follow it only from 0.75 to 1.35."""
    folder = tmp_path_factory.mktemp("filled")
    grid = {
        "bus": [{"id": 1}, {"id": 2, "load": 20}],
        "line": [{"id": "a", "from": 1, "to": 2, "weight": 100, "rating": 25}],
        "generator": [{"id": "g", "bus": 1, "min": 15, "max": 27}],
    }
    settings = {"load.profile": "flat", "time.hours": 1 / 12, "operation.margins": "none"}
    asked = {"over": "load.scale=0.5:2.2", "keep": "loading<=1", "workers": 1}
    return sim.search(grid, settings, **asked, out=folder)


def test_a_searchs_verdict_tells_the_trouble_at_the_threshold(visit, filled):
    tab = visit(filled.report)
    verdict, table = tab.locator("#verdict").text_content(), tab.locator("#values")
    assert re.search(rf"At {filled.fails}, where it fails, runs (also )?overloaded a line", verdict)
    for elsewhere in ("minimum outputs", "fell short"):
        assert elsewhere in table.text_content()
        assert elsewhere not in verdict
    marked = table.locator("tr", has_text="at the threshold").locator("td:first-child")
    assert [*map(float, marked.all_text_contents())] == [filled.holds, filled.fails]
