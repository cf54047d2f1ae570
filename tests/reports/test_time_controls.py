"""Zooming, typing a time and tapping, on a phone and on a desk."""

import numpy as np
import pytest

from reports.run.page import run_page
from tests.reports import pages, synthetic

HOUR = 3600


@pytest.fixture(scope="module")
def day():
    """Its highest utilisation is in the two horizons that lie just outside 17:30 to 18:30."""

    def peaks(rows, figures):
        figures["bound"][np.isin(rows, (209, 222)), 0] = 0.3
        figures["bound"][rows == 215, 0] = 0.28

    return run_page(synthetic.run_tables(horizons=288, by_line=peaks))


def test_a_tap_gives_the_values_and_keeps_the_zoom(visit, day):
    tab, demand = (
        visit(day, touch=True),
        synthetic.run_tables(horizons=288).horizons["demand_actual"],
    )
    hour = pages.go_to(tab, "17:30–18:30")
    level = np.mean(pages.y_range(tab, "demand"))
    for row, time in ((212, "17:40"), (212, "17:40"), (219, "18:15")):
        pages.press(tab, "demand", 300 * row + 150, level, touch=True)
        tip = tab.locator("#demand .tip:visible").text_content()
        assert tip.startswith(f"{time}Actual: {demand[row]:,.2f} MW")
    pages.press(tab, "heat-map", 300 * 214 + 150, 1, touch=True)
    assert "17:50" in tab.locator("#heat-map .hoverlayer").text_content()
    assert (
        set(map(tuple, pages.time_ranges(tab).values())) == {hour} == {(17.5 * HOUR, 18.5 * HOUR)}
    )


def test_the_diagram_shows_a_horizon_within_the_zoom(visit, day):
    tab = visit(day)
    shown, slider = tab.locator("#diagram output"), tab.locator("#diagram input")
    assert shown.text_content() == "17:25 to 17:30"
    pages.go_to(tab, "16:00-20:00")
    # No hand stops on a horizon's edge.
    pages.drag(tab, "demand", 17.5 * HOUR - 100, 18.5 * HOUR + 100)
    start, end = pages.time_ranges(tab)["demand"]
    assert 17.4 * HOUR < start < 17.5 * HOUR < 18.5 * HOUR < end < 18.6 * HOUR
    assert shown.text_content() == "17:55 to 18:00"
    for key, span in (("Home", "17:30 to 17:35"), ("End", "18:25 to 18:30")):
        slider.press(key)
        assert shown.text_content() == span
    pages.go_to(tab, "17:29–17:33")
    assert shown.text_content() == "17:30 to 17:35"

    level = np.mean(pages.y_range(tab, "demand"))
    for _ in range(2):
        pages.press(tab, "demand", 17.52 * HOUR, level)
    tab.wait_for_selector("#time:not(.zoomed)", timeout=5000)


def test_a_span_is_typed(visit, day):
    tab = visit(day)
    for typed, hours in (
        ("17:30–18:30", (17.5, 18.5)),
        ("7:00-9:15", (7, 9.25)),
        (" 17:30 to 18:30:36", (17.5, 18.51)),
        ("23:00..00:00", (23, 24)),
        ("22:00 - 24:00", (22, 24)),
        ("", (0, 24)),
    ):
        assert pages.go_to(tab, typed) == pytest.approx([HOUR * each for each in hours]), typed
    tab.get_by_label("Go to").press_sequentially("10:00-10:30\n")
    assert pages.time_ranges(tab)["demand"] == [10 * HOUR, 10.5 * HOUR]
    for typed, complaint in (
        ("teatime", "That is not a time. Write it like 17:30–18:30."),
        ("17:30-", "That is not a time."),
        ("1:00-2:00-3:00", "That is not a time."),
        ("17:30–25:00", "25:00 is not a time of day."),
        ("17:75–18:30", "17:75 is not a time of day."),
        ("18:30–17:30", "The end has to come after the start."),
        ("17:30–17:30", "The end has to come after the start."),
        ("5 Jun 17:30–18:30", "The run has no such time. It goes from 00:00 1 Jun to 00:00 2 Jun."),
    ):
        assert pages.go_to(tab, typed).startswith(complaint), typed
        assert pages.time_ranges(tab)["demand"] == [10 * HOUR, 10.5 * HOUR]
    assert pages.overflowing(tab) == []
    assert pages.go_to(tab, "17:32") == (17.2 * HOUR + 300, 17.7 * HOUR + 300)
    assert tab.locator("#diagram output").text_content() == "17:30 to 17:35"


def test_a_span_is_typed_on_several_days_whose_clocks_change(visit):
    """From noon on 26 October. The next day has 01:00 twice."""
    tables = synthetic.run_tables(horizons=3 * 288, start="2024-10-26 12:00", zone="Europe/London")
    tab = visit(run_page(tables))
    for typed, hours in (
        ("17:30–18:30", (5.5, 6.5)),
        ("08:00–09:00", (21, 22)),
        ("17:30–18:30", (30.5, 31.5)),  # on the day in view
        ("28 Oct 17:30–18:30", (54.5, 55.5)),
        ("2024-10-26 23:00 to 00:30", (11, 12.5)),
        ("23:00–02:00 on 28 October", (36, 39)),
        ("01:15 BST 27 Oct to 01:10 GMT 27 Oct", (13.25, 14 + 1 / 6)),
        ("Oct 27", (12, 37)),
        ("26 Oct – 27 Oct", (0, 37)),
    ):
        assert pages.go_to(tab, typed) == pytest.approx([HOUR * each for each in hours]), typed
    assert pages.go_to(tab, "28 Oct – 26 Oct") == "The end has to come after the start."
    assert pages.go_to(tab, "30 Oct").startswith("The run has no such time.")
    assert pages.go_to(tab, "soon").endswith("like 26 Oct 17:30–18:30.")


def test_a_study_takes_a_span_and_has_no_moment(visit, study):
    tab = visit(study.report)
    assert pages.go_to(tab, "00:10–00:30") == (600, 1800)
    assert pages.go_to(tab, "00:10").startswith("Give an end too")
