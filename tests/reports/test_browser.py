"""Each kind of page in Chromium, with no network. `pages.opened` fails on an error or a request."""

import re
import shutil
from itertools import pairwise
from urllib.parse import unquote

import numpy as np
import pytest

from reports.run.page import run_page
from tests.reports import pages, synthetic
from tests.reports.triangle import GENERATOR, LINE, VARIANT


@pytest.fixture(scope="module")
def run_tab(browser, run):
    with pages.opened(browser, run.report) as tab:
        yield tab


@pytest.fixture(scope="module")
def study_tab(browser, study):
    with pages.opened(browser, study.report) as tab:
        yield tab


@pytest.fixture(scope="module")
def screen_tab(browser, screen):
    with pages.opened(browser, screen.report) as tab:
        yield tab


@pytest.fixture(scope="module")
def search_tab(browser, search):
    with pages.opened(browser, search.report) as tab:
        yield tab


@pytest.fixture(scope="module")
def large_tab(browser, tmp_path_factory):
    """Half an hour on 200 buses, with 320 lines and 50 equal units."""
    path = tmp_path_factory.mktemp("large") / "report.html"
    path.write_text(run_page(synthetic.run_tables(200, 6)), "utf-8")
    with pages.opened(browser, path) as tab:
        yield tab


@pytest.fixture(params=["run_tab", "study_tab", "search_tab", "screen_tab"])
def tab(request):
    return request.getfixturevalue(request.param)


def test_every_figure_is_drawn_without_webgl(tab):
    assert tab.locator("figure[data-drawn]").count() == tab.locator("figure").count() > 0
    assert pages.undrawn(tab) == []
    assert tab.locator("canvas").count() == 0


def test_nothing_overflows(tab):
    for width in (390, 1400):
        pages.resize(tab, width)
        assert pages.overflowing(tab) == []


def test_the_first_page_prints_on_one_sheet(tab):
    assert pages.first_page_sheets(tab, "Letter") == 1


def test_names_make_no_elements(tab):
    assert tab.locator("main img, main b:text-is('x'), svg tspan:text-is('x')").count() == 0


def test_hover_gives_local_time_and_values(run_tab, run):
    margin = np.degrees(run.horizons["margin_realised"][1])
    label = pages.hover(run_tab, "margin", 300, margin - 1)
    assert "00:05" in label
    assert f"{margin:.2f}°" in label


def test_a_drag_zooms_every_figure_and_refits_it(run_tab, run):
    pages.drag(run_tab, "margin", 60, 840)
    ranges = pages.time_ranges(run_tab)
    assert len(ranges) > 10
    assert {"heat-map", "dispatch", "line"} < set(ranges)
    for each in ranges.values():
        assert each == ranges["margin"] == pytest.approx([60, 840], abs=20)
    # The overload comes later, so it no longer sets the axis, nor is it what the diagram shows.
    loading = 100 * run.horizons["loading"]
    assert loading[:3].max() < pages.y_range(run_tab, "loading")[1] < 110 < loading.max()
    assert run_tab.locator("#diagram output").text_content() < "00:15"

    run_tab.get_by_role("button", name="Whole run").click()
    assert set(map(tuple, pages.time_ranges(run_tab).values())) == {(0, 3600)}
    assert pages.y_range(run_tab, "loading")[1] > loading.max()
    assert run_tab.locator("#diagram output").text_content() > "00:15"


def test_the_keyboard_zooms_and_hover_gives_the_horizon_under_the_pointer(run_tab, run):
    plot = run_tab.locator("#demand > .plot")
    for key in ("+", "+", "+", "ArrowLeft"):
        plot.press(key)
    assert pages.time_ranges(run_tab)["margin"] == [1350, 1800]
    assert run_tab.locator("#time output").text_content() == "00:22:30 to 00:30"
    # Each is nearer to the next horizon's start, and the first one's own start is out of view.
    for second, row, start in ((1490, 4, "00:20"), (1700, 5, "00:25")):
        label = pages.hover(run_tab, "margin", second, np.mean(pages.y_range(run_tab, "margin")))
        assert label.startswith(start)
        assert f"Realised: {np.degrees(run.horizons['margin_realised'][row]):.2f}°" in label
    plot.press("0")
    assert pages.time_ranges(run_tab)["margin"] == [0, 3600]


def test_any_line_or_unit_is_followed_by_name(run_tab, run):
    def follow(figure, typed, name):
        run_tab.locator(f"#{figure} input").fill(typed)
        run_tab.locator(f"#{figure} output", has_text=f"{name}: ").wait_for()
        return run_tab.locator(f"#{figure} > .plot").evaluate("(plot) => plot.data[1].y")

    for typed, name in (("DEA", "dear"), (GENERATOR, GENERATOR)):
        actual = run.dispatch.query("generator == @name")["mw_actual"].tolist()
        assert follow("unit", typed, name)[:-1] == pytest.approx(actual, abs=0.01)
    loading = 100 * run.lines.query("line == 'c'")["flow"].abs() / 25
    # The trip comes two minutes into its horizon, whose worst window is the other three.
    loading.iloc[4] = (5 * loading.iloc[4] - 2 * loading.iloc[3]) / 3
    assert follow("line", "c", "c")[:-1] == pytest.approx(loading.tolist(), abs=0.06)
    assert None in follow("line", "</scr", LINE)
    run_tab.locator("#line input").fill("nowhere")
    assert "Nothing is called" in run_tab.locator("#line output").text_content()


def test_a_long_table_repeats_its_headings_in_print(large_tab):
    sheets, headings = pages.printed_headings(large_tab, "line-table")
    assert headings == sheets > 1


def test_a_long_table_filters_sorts_from_the_top_and_keeps_its_first_column(large_tab):
    table = large_tab.locator("#line-table")
    frame, first = table.locator(".scroll"), table.locator("tbody tr:visible td:first-child")
    frame.evaluate("(frame) => frame.scrollTo(0, 900)")
    table.get_by_role("button", name="Line").press("Enter")
    assert frame.evaluate("(frame) => frame.scrollTop") == 0
    table.get_by_role("searchbox").fill("l177 b177")
    assert first.all_text_contents() == ["L177"]
    assert table.locator("output").text_content() == "1 of 320 rows"

    pages.resize(large_tab, 390)
    assert pages.stays_in_view(large_tab, "line-table", 0)
    assert pages.stays_in_view(large_tab, "risks", 0)
    assert pages.under_a_toolbar(large_tab) == []
    table.get_by_role("searchbox").clear()


def test_a_touch_screen_is_not_told_to_drag(browser, study, study_tab):
    assert "Drag" in study_tab.locator("#time output").text_content()
    with pages.opened(browser, study.report, has_touch=True, is_mobile=True) as tab:
        assert tab.locator("#time output").text_content() == "Zoom"


def test_the_ranking_keeps_the_variants_name_in_view(study_tab):
    pages.resize(study_tab, 390)
    assert pages.stays_in_view(study_tab, "ranking", 1)
    pages.resize(study_tab, 1400)


def test_the_diagrams_labels_are_whole_and_apart_on_a_phone(large_tab):
    pages.resize(large_tab, 390)
    frame = large_tab.locator("#diagram > .plot").bounding_box()
    boxes = [each.bounding_box() for each in large_tab.locator("#diagram .annotation .bg").all()]
    assert len(boxes) == 4
    assert all(0 <= box["x"] - frame["x"] <= frame["width"] - box["width"] for box in boxes)
    assert all(above["y"] + above["height"] <= below["y"] for above, below in pairwise(boxes))


def test_hover_on_a_tall_stack_names_the_layer_under_the_pointer(large_tab):
    each = synthetic.run_tables(200, 6).horizons["demand_actual"][1] / 50
    label = pages.hover(large_tab, "dispatch", 450, 40.5 * each)
    assert label == f"00:05G40: {each:.1f} MW"


def test_a_search_links_to_each_run_and_says_what_went_wrong_there(search_tab, search):
    links = search_tab.locator("#values a").evaluate_all("(all) => all.map((a) => a.href)")
    folders = search.results.sort_values("value")["folder"]
    assert list(map(unquote, links)) == [
        unquote((search.folder / folder / "report.html").as_uri()) for folder in folders
    ]
    sides, troubles = (pages.column(search_tab, "values", index) for index in (3, 4))
    sides = [side.removesuffix("at the threshold") for side in sides]
    assert {"Holds", "Fails"} == set(sides)
    for side, trouble in zip(sides, troubles, strict=True):
        assert ("fell short of demand" in trouble) == (side == "Fails")


def test_a_studys_run_links_back(study_tab, study, run):
    path = study.report.parent / study.results["folder"][0] / "report.html"
    [link] = re.findall(r'<a href="([^#"]+)"', pages.content(path.read_text("utf-8")))
    assert (path.parent / link).resolve() == study.report.resolve()
    assert "All runs compared" not in pages.text(run.report.read_text("utf-8"))
    tab = study_tab.context.new_page()
    tab.goto(path.as_uri())
    tab.get_by_role("link", name="All runs compared").click()
    tab.wait_for_url(study.report.as_uri())
    tab.close()


@pytest.mark.parametrize("kind", ["run", "study", "search", "screen"])
def test_each_kind_of_page_draws_in_firefox(request, kind, tmp_path):
    if not (firefox := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("Firefox is not installed")
    said = pages.in_firefox(firefox, request.getfixturevalue(kind).report, tmp_path)
    assert said.pop("figures") > 0
    assert said == {"undrawn": [], "errors": []}


def test_names_appear_as_typed_in_a_run(run_tab):
    assert LINE in pages.column(run_tab, "line-table", 0)
    assert GENERATOR in run_tab.locator("#dispatch .legendtext").all_text_contents()
    assert GENERATOR in pages.hover(run_tab, "dispatch", 300, 10)
    assert LINE in pages.hover(run_tab, "margin", 22 * 60, 50)
    rows = run_tab.locator("#heat-map .ytick text").all_text_contents()
    assert f"{LINE}00:05" in pages.hover(run_tab, "heat-map", 450, rows.index(LINE))


def test_names_appear_as_typed_in_a_study(study_tab):
    assert VARIANT in pages.column(study_tab, "ranking", 1)
    assert VARIANT in study_tab.locator("#course-loading .legendtext").all_text_contents()
    assert VARIANT in pages.hover(study_tab, "course-loading", 300, 90)


def test_names_appear_as_typed_in_a_screen(screen_tab):
    rows = screen_tab.locator("#worst .ytick text").all_text_contents()
    assert f"generator {GENERATOR}" in rows
    assert f"Losing line {LINE}" in pages.hover(screen_tab, "worst", 20, rows.index(f"line {LINE}"))


def test_a_table_sorts_by_number_and_by_text(run_tab):
    def press(heading, index):
        run_tab.locator("#line-table").get_by_role("button", name=heading).first.click()
        return pages.column(run_tab, "line-table", index)

    falling = [float(cell.rstrip("%")) for cell in press("Loading", 5)]
    assert falling == sorted(falling, reverse=True)
    assert falling[0] > 100 > falling[-1]
    assert [float(cell.rstrip("%")) for cell in press("Loading", 5)] == falling[::-1]
    assert press("Line", 0) == [LINE, "b", "c"]


def test_the_slider_recolours_the_grid(run_tab, run):
    [x, y] = pages.figures(run.report.read_text("utf-8"))["diagram"]["diagram"]["routes"][0]
    red = run_tab.locator("#diagram .scatterlayer path[style*='stroke: rgb(156, 37, 0)']")
    assert red.count() == 1
    assert run_tab.locator("#diagram .annotation-text", has_text="b 1").count() == 1
    assert f"{LINE}out or de-energised" in pages.hover(run_tab, "diagram", x[1], y[1])
    run_tab.locator("#diagram input").press("Home")
    assert run_tab.locator("#diagram output").text_content() == "00:00 to 00:05"
    assert red.count() == 0
    assert "%" in pages.hover(run_tab, "diagram", x[1], y[1])


def test_a_day_of_25_hours_neither_folds_back_nor_drops_an_hour(browser, tmp_path):
    tables = synthetic.run_tables(horizons=300, start="2024-10-27", zone="Europe/London")
    page = run_page(tables)
    x = pages.trace(pages.figures(page)["margin"], "Realised")["x"]
    assert x[:300] == list(range(0, 25 * 3600, 300))

    (tmp_path / "report.html").write_text(page, "utf-8")
    with pages.opened(browser, tmp_path / "report.html") as tab:
        assert "01:10 BST" in pages.hover(tab, "margin", 70 * 60, 78)
        assert "01:10 GMT" in pages.hover(tab, "margin", 130 * 60, 78)
        tab.evaluate("""Plotly.relayout(
            document.querySelector("#dispatch > .plot"), { "xaxis.range": [0, 8 * 3600] })""")
        assert pages.time_ranges(tab)["dispatch"] == [0, 8 * 3600]
        ticks = [tick[:5] for tick in tab.locator("#dispatch .xtick text").all_text_contents()]
        assert ticks[:5] == ["00:00", "01:00", "01:00", "02:00", "03:00"]


@pytest.mark.parametrize(("buses", "horizons"), [(2000, 288), (118, 31 * 288)])
def test_a_large_run_is_small_and_drawn(browser, tmp_path, buses, horizons):
    path = tmp_path / "report.html"
    path.write_text(run_page(synthetic.run_tables(buses, horizons)), "utf-8")
    assert path.stat().st_size < 10e6
    with pages.opened(browser, path) as tab:
        assert pages.undrawn(tab) == []
        # The count of elements is what makes a page slow, and unlike a time it never varies.
        assert tab.locator("*").count() < 20_000


def test_a_first_page_with_everything_wrong_still_fits(browser, tmp_path):
    name = "Northern_interconnector_400kV_circuit_2"
    tables = synthetic.run_tables(
        horizons=600,
        start="2024-10-26",
        zone="Europe/London",
        status=["shortfall", "failed", "no_equilibrium"] * 200,
        slips=1,
        loading=1.5,
        frequency_low=48.0,
        shortfall=10.0,
        **dict.fromkeys(("worst_line", "loading_line", "slip_line"), name),
    )
    tables.lines.loc[0, "id"] = name
    (tmp_path / "report.html").write_text(run_page(tables), "utf-8")
    with pages.opened(browser, tmp_path / "report.html") as tab:
        assert [pages.first_page_sheets(tab, paper) for paper in ("A4", "Letter")] == [1, 1]
        pages.resize(tab, 390)
        assert pages.overflowing(tab) == []
