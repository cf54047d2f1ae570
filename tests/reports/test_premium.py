"""When the first page gives the premium of ``safest``, and that it still fits."""

import numpy as np
import pytest

from reports.run.page import run_page
from reports.run.premium import premium, premium_line
from tests.reports import pages, synthetic

SAMPLED = np.arange(48) % 12 == 6


def tables(economic=1000.0, **columns):
    usual = {
        "cost": 1150.0,
        "cost_total": 1150.0,
        "economic_sampled": 1.0 * SAMPLED,
        "economic_cost": np.where(SAMPLED, economic, np.nan),
        "economic_objective": np.where(SAMPLED, 0.5, np.nan),
    }
    return synthetic.run_tables(**usual | columns)


def but(row, value, usual):
    return [value if each == row else usual for each in range(48)]


def test_the_samples_stand_for_the_whole_run():
    assert premium(tables()) == pytest.approx((48 * 150, 0.15, 4, np.pi / 2 - 0.5))


@pytest.mark.parametrize(
    ("economic", "start"),
    [(1000.0, "About 7,200 (15%) "), (1100.0, "About 2,400 (4.5%) "), (1147, "About 140 (0.3%) ")],
)
def test_an_estimate_is_rounded(economic, start):
    assert premium_line(tables(economic)).startswith(start)


@pytest.mark.parametrize(
    "columns",
    [
        {"margin_realised": but(1, np.radians(44), 1.0)},
        {"margin_predicted": but(1, np.radians(44), 1.0)},
        {"economic_objective": but(6, np.radians(46), 0.5)},
        {"status": but(1, "failed", "ok")},
        {"unserved": but(1, 2.0, 0.0)},
        {"economic_cost": but(6, np.nan, 1000.0)},
        {"economic_sampled": np.where(np.arange(48) < 3, np.nan, SAMPLED)},
        {"economic_sampled": np.nan},
        {"economic": 1150.0},
        {"economic": 1200.0},
        {"economic": 0.0},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_there_is_no_line(columns):
    assert premium_line(tables(**columns)) == ""


def test_a_first_page_with_trouble_and_a_premium_fits(browser, tmp_path):
    name = "Northern_interconnector_400kV_circuit_2"
    troubled = tables(
        status=["over_limit"] * 48,
        loading=1.5,
        frequency_low=49.0,
        **dict.fromkeys(("worst_line", "loading_line"), name),
    )
    troubled.lines.loc[0, "id"] = name
    (tmp_path / "report.html").write_text(run_page(troubled), "utf-8")
    with pages.opened(browser, tmp_path / "report.html") as tab:
        assert tab.locator(".first-page #premium").is_visible()
        assert [pages.first_page_sheets(tab, paper) for paper in ("A4", "Letter")] == [1, 1]
        pages.resize(tab, 390)
        assert pages.overflowing(tab) == []
