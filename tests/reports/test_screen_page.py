from dataclasses import replace

import numpy as np
import pytest

from reports.screen.page import screen_page
from reports.screen.verdict import screen_verdict
from tests.reports import pages
from tests.reports.synthetic import screen_tables


@pytest.fixture
def secure(screen):
    """The triangle's screen, as if no outage did harm."""
    outages = screen.outages.assign(
        loading=0.8, deficit=0.0, new_violations=0, new_lines="", islanded_buses=""
    )
    return screen_tables(screen, outages)


def test_the_verdict_and_the_figure_give_the_worst_outage(screen):
    page, worst = screen.report.read_text("utf-8"), screen.outages.iloc[0]
    assert pages.first_sentence(page) == screen.verdict
    assert f"loads line {worst['line']} to {worst['loading']:.1%}" in screen.verdict
    assert "would cut buses off" in screen.verdict
    assert "overloaded with no outage" in screen.verdict
    assert pages.tone(page) == "violation"
    bars = pages.figures(page)["worst"]["data"][0]
    assert bars["x"][0] == pytest.approx(100 * worst["loading"], abs=1e-4)


def test_a_secure_grid_is_fine(secure):
    page = screen_page(secure)
    assert pages.first_sentence(page).startswith("None of the 5 outages assessed would overload")
    assert pages.tone(page) == "fine"


def test_skipped_horizons_are_not_fine(secure):
    page = screen_page(replace(secure, skipped=3))
    assert "3 of 12 horizons could not be screened" in pages.first_sentence(page)
    assert "Within limits" not in pages.text(page)


def test_unrated_lines_are_counted(secure):
    secure.outages.loc[secure.outages["outage"] == "c", "own_rating"] = np.nan
    assert "1 of 3 lines unrated" in screen_verdict(secure)


def test_a_grid_that_every_outage_splits_has_no_loading_assessed(secure):
    outages = secure.outages.assign(loading=np.nan, line="", islanded_buses="3")
    page = screen_page(replace(secure, outages=outages))
    assert pages.first_sentence(page) == (
        "Loading after an outage was not assessed; 5 outages would cut buses off."
    )
