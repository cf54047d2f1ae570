import tracemalloc
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from reports.run.page import run_page
from tests.reports import pages
from tests.reports.synthetic import one_off, run_tables


@pytest.mark.parametrize(
    ("column", "usual", "odd", "opening", "tone"),
    [
        ("loading", 0.5, 1.0, "Every limit held", "fine"),
        ("loading", 0.5, 1.00001, "Line L0 was overloaded (100.001%", "violation"),
        ("margin_realised", 1.0, -0.1, "An angle passed 90°", "caution"),
        ("slips", 0, 1, "Synchronism was lost", "violation"),
        ("frequency_low", 50.0, 49.7, "Frequency fell to 49.700 Hz at 00:25", "caution"),
        ("frequency_high", 50.0, 51.0, "Frequency rose", "violation"),
        ("unserved", 0.0, 12.0, "Supply fell short", "violation"),
        ("shortfall", 0.0, -12.0, "Supply exceeded", "caution"),
        ("status", "ok", "failed", "1 of 48 horizons was not ok", "caution"),
        ("loading", np.nan, np.nan, "Every limit that was assessed held", "unassessed"),
    ],
)
def test_one_horizon_decides_the_verdict(column, usual, odd, opening, tone):
    page = run_page(run_tables(**{column: one_off(48, 5, usual, odd)}))
    assert pages.first_sentence(page).startswith(opening)
    assert pages.tone(page) == tone


@pytest.mark.parametrize("done", [0, 1, 20])
def test_an_unfinished_run_is_never_fine(done):
    page = run_page(replace(run_tables(horizons=done), planned_horizons=288))
    assert pages.first_sentence(page).startswith(f"The run is unfinished, with {done} of 288")
    assert pages.tone(page) != "fine"


def test_fluctuation_is_shown_apart_from_loading():
    text = pages.text(run_page(run_tables()))
    assert "Apart from that mean, the predicted bound allowed 10.1% of the rating" in text


def test_it_says_what_it_rests_on():
    text = pages.text(run_page(run_tables()))
    for fact in ("ab" * 32, "H = 5 s", "seed 7", "rhc 1.2.3", "rhc run made-up.toml"):
        assert fact in text
    for limit in ("lossless", "Voltages are constant", "no protection"):
        assert limit in text


def test_the_warm_start_is_measured_against_the_first_horizon():
    assert "saved 188 evaluations, or 65%" in pages.text(run_page(run_tables()))
    assert "shows no saving" in pages.text(run_page(run_tables(evaluations=1)))


def test_a_month_keeps_one_bad_horizon_in_every_figure():
    rows, bad = 31 * 288, 4321

    def overload(index, figures):
        figures["flow"][index == bad, 3] = 450
        figures["peak"][index == bad, 3] = 0.5

    tables = run_tables(
        horizons=rows,
        by_line=overload,
        margin_realised=one_off(rows, bad, 1.0, np.radians(12.5)),
        frequency_low=one_off(rows, bad, 49.99, 49.5),
        status=one_off(rows, bad, "ok", "stalled"),
    )
    figures = pages.figures(run_page(tables))
    margin = pages.trace(figures["margin"], "Realised")
    assert len(margin["x"]) < 2000
    assert margin["x"][margin["y"].index(12.5)] == 300 * bad
    assert pages.trace(figures["margin"], "Not ok")["x"][0] == 300 * bad
    assert min(pages.trace(figures["frequency"], "Lowest")["y"]) == 49.5
    assert figures["heat-map"]["layout"]["yaxis"]["ticktext"][0] == "L3"
    assert max(figures["heat-map"]["data"][0]["z"][0]) == 150
    assert max(pages.trace(figures["critical-1"], "Realised")["y"]) == round(np.degrees(0.5), 4)
    assert max(pages.trace(figures["line"], "Loading")["y"]) == 150


def test_memory_does_not_follow_the_figures_by_line():
    def peak(horizons):
        tables = run_tables(500, horizons)
        tracemalloc.start()
        try:
            run_page(tables)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(8000) < 1.3 * peak(1000)


def test_a_line_held_at_its_limit_is_not_shown_over_it():
    def bind(_, figures):
        figures["mean_predicted"][:, 1] = np.arcsin(0.3) * (1 + 1e-6) - 3.09 * 0.01

    figures = pages.figures(run_page(run_tables(by_line=bind)))
    assert set(figures["heat-map"]["data"][0]["z"][0]) == {100}


@pytest.mark.parametrize(("units", "alone"), [(54, 54), (100, 60)])
def test_no_colour_takes_much_of_the_dispatch_of_many_units(units, alone):
    tables = run_tables(buses=4 * units, horizons=6)
    demand = tables.horizons["demand_actual"].to_numpy()
    layers = pages.figures(run_page(tables))["dispatch"]["data"]
    assert sum(not layer["name"].endswith(" smaller") for layer in layers) == alone
    assert max(layer["y"][0] for layer in layers) < 0.07 * demand[0]
    colours = [layer["line"]["color"] for layer in layers]
    assert all(below != above for below, above in pairwise(colours))
    fills = [layer["fillcolor"] for layer in layers]
    assert {fills.count(layer["fillcolor"]) for layer in layers if layer["showlegend"]} == {1}
    assert np.sum([layer["y"][:-1] for layer in layers], axis=0) == pytest.approx(demand, abs=1e-2)


def test_dispatch_is_stacked_by_fuel_where_units_have_one():
    tables = run_tables(buses=200, horizons=6)
    tables.generators["fuel"] = ["wind"] * 15 + ["gas"] * 35
    layers = pages.figures(run_page(tables))["dispatch"]["data"]
    assert [layer["name"] for layer in layers] == ["gas", "wind"]


def test_a_gap_in_the_prices_is_explained_and_the_median_is_on_top():
    prices = np.array([[10.0, 20, 60], [np.nan] * 3, [30, 30, 30]])
    page = run_page(replace(run_tables(horizons=3), prices=lambda rows: prices[rows]))
    assert "prices in 1 horizon. There is no price in 1 horizon" in pages.text(page)
    top = pages.figures(page)["prices"]["data"][-1]
    assert (top["name"], top["y"]) == ("Median", [20, 20, None, 30, 30])


def test_the_worst_outage_has_a_card_and_a_curve():
    tables = run_tables(horizons=3, outage_loading=1.25, outage_line="L1", outage_lost="L2")
    page = run_page(tables)
    assert "125.0% of an emergency rating · line L1, on losing line L2" in pages.text(page)
    assert set(pages.trace(pages.figures(page)["margins"], "Line outage")["y"]) == {-25}


def test_the_diagram_uses_the_cases_coordinates():
    tables = run_tables()
    tables.buses["x"], tables.buses["y"] = [10, 11, 12, 13, 14, 20], [5, 5, 6, 7, 8, 9]
    routes = pages.figures(run_page(tables))["diagram"]["diagram"]["routes"]
    assert routes[0] == [[0, 0.05, 0.1], [0, 0, 0]]
