"""From a scenario to its page."""

import csv
import json
import re

import numpy as np
import pandas as pd
import pytest

import sim
from tests.reports import pages, triangle


def page_of(folder, overrides=None, more=""):
    run = sim.run(triangle.scenario(folder, more), overrides, out=folder / "out")
    return run.report.read_text("utf-8")


def test_the_worst_margin_is_one_number(run):
    page, horizons = run.report.read_text("utf-8"), pd.read_csv(sim.export(run.folder)[0])
    worst, figure = np.degrees(horizons["margin_realised"].min()), pages.figures(page)["margin"]
    assert re.search(r"Angle stability\D*(-?[\d.]+)°", pages.text(page))[1] == f"{worst:.1f}"
    assert min(pages.trace(figure, "Realised")["y"]) == pytest.approx(worst, abs=1e-4)
    assert pages.trace(figure, f"Smallest, {worst:.1f}°")["y"] == [pytest.approx(worst, abs=1e-4)]
    moment = pages.trace(pages.figures(page)["moment"], "Angle")["y"]
    assert 90 - max(map(abs, moment)) == pytest.approx(worst, abs=1e-3)
    summary = json.loads((run.folder / "summary.json").read_text("utf-8"))
    assert pages.first_sentence(page) == summary["verdict"] == run.verdict


def test_a_safe_day_says_so(tmp_path):
    page = page_of(tmp_path, {"load.scale": 0.5})
    assert pages.first_sentence(page).startswith("Every limit held")
    assert "No single failure that was assessed would have broken" in pages.first_sentence(page)
    assert pages.tone(page) == "fine"


def test_an_overloaded_day_says_so_first(run):
    assert pages.first_sentence(run.report.read_text("utf-8")).startswith("Line b was overloaded")


def test_a_shortfall_is_in_the_first_sentence(tmp_path):
    load = '[[event]]\nat = "00:20"\nload_step = { bus = 1, mw = 31 }\n'
    page = page_of(tmp_path, more=load)
    assert "supply fell short of demand" in pages.first_sentence(page).lower()
    assert "after load at bus 1 stepped by +31 MW at 00:20" in pages.first_sentence(page)
    assert pages.trace(pages.figures(page)["margin"], "Not ok")


def test_lost_synchronism_is_said_first(tmp_path):
    page = page_of(tmp_path, {"load.scale": 1.5}, triangle.trip("b"))
    assert pages.first_sentence(page).startswith("Synchronism was lost")
    assert "no equilibrium" in pages.text(page)
    assert "Within limits" not in pages.text(page)


def test_a_dark_island_is_a_shortfall(tmp_path):
    page = page_of(tmp_path, more=triangle.trip("b") + triangle.trip(triangle.LINE))
    assert "supply fell short of demand" in pages.first_sentence(page).lower()
    assert None in pages.figures(page)["heat-map"]["data"][0]["z"][0]


def test_a_grid_that_is_dark_throughout_has_nothing_called_fine(tmp_path):
    trips = "".join(
        f'[[event]]\nat = "00:00"\ntrip_generator = "{unit}"\nplanned = true\n'
        for unit in (triangle.GENERATOR, "dear")
    )
    page = page_of(tmp_path, more=trips)
    assert "Within limits" not in pages.text(page)
    assert "The promise was not assessed" in pages.text(page)
    assert "no outage was assessed" in sim.screen(tmp_path / "out").verdict


@pytest.mark.parametrize(
    "overrides", [{"control.r": 0}, {"time.hours": 1 / 12}, {"control.method": "proportional"}]
)
def test_an_odd_run_has_no_stray_values(tmp_path, overrides):
    assert not re.search(r"\b(nan|inf|NaT|None)\b", pages.text(page_of(tmp_path, overrides)))


def test_a_grid_of_one_bus_has_a_page(tmp_path):
    (tmp_path / "bus.toml").write_text(
        "[[bus]]\nid = 1\ninertia = 2.0\ndamping = 20.0\nnoise = 0.5\nload = 5.0\n"
        "[[generator]]\nbus = 1\nmax = 10.0\n"
    )
    run = sim.run(tmp_path / "bus.toml", {"time.hours": 0.5}, out=tmp_path / "out")
    assert "angle stability and thermal loading were not assessed" in run.verdict
    assert "The grid has no lines" in pages.text(run.report.read_text("utf-8"))


def test_no_ratings_and_no_costs_are_not_assessed(tmp_path):
    run = sim.run("two-rings", {"time.hours": 0.5}, out=tmp_path)
    text = pages.text(run.report.read_text("utf-8"))
    assert "Thermal loading Not assessed" in text
    assert "Cost Not assessed" in text
    screen = sim.screen(tmp_path)
    assert "no line has a rating" in screen.verdict
    assert pages.tone(screen.report.read_text("utf-8")) != "fine"


def test_names_do_nothing_in_embedded_data(run, study, screen):
    for result in (run, study, screen):
        page = pages.content(result.report.read_text("utf-8"))
        data = re.findall(r'<script type="application/json">(.*?)</script>', page, re.S)
        assert len(data) == page.count("<figure")
        assert not any("<" in each for each in data)
        assert triangle.LINE not in page
        assert triangle.VARIANT not in page


def test_names_do_nothing_in_a_spreadsheet(run, screen):
    cells = set()
    for path in (*sim.export(run.folder), screen.report.with_suffix(".csv")):
        with path.open(encoding="utf-8", newline="") as file:
            cells.update(cell for row in csv.reader(file) for cell in row)
    assert {triangle.LINE, f"'{triangle.GENERATOR}"} <= cells
    assert not any(cell.startswith("=") for cell in cells)


def test_a_page_is_rebuilt_byte_for_byte_with_plotly_once(run):
    before = run.report.read_bytes()
    assert sim.report(run.folder).read_bytes() == before
    assert before.count(b"* plotly.js v") == 1
