from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import sim
from reports.paper.page import paper_page
from sim.reproduction.tables import paper_tables
from tests.grids import two_rings
from tests.rhc.control.paper.cases import plain_objective

FIGURES = ["plane", "along", "across", "long-steps", "short-steps", "descent"]


@pytest.fixture(scope="module")
def tables():
    return paper_tables()


@pytest.fixture
def reproduce(tables, monkeypatch, tmp_path):
    """The command in an empty folder, with its tables worked out only once."""
    monkeypatch.setattr("sim.commands.reproduce.paper_tables", lambda: tables)
    monkeypatch.chdir(tmp_path)
    return sim.reproduce


def test_every_value_is_the_objective_at_its_dispatch(tables):
    dispatches = [tables.minimum, tables.proportional]
    for each in tables.comparisons:
        dispatches += [each.published, each.by_programme.end, each.by_algorithm_3.end]
    for dispatch in dispatches:
        expected = plain_objective(two_rings(), dispatch.mw[:-1])
        assert dispatch.value == pytest.approx(expected, abs=1e-12)


def test_every_start_leads_to_one_minimum_below_the_whole_map(tables):
    assert_allclose(tables.minima, 1.0243519, rtol=0, atol=1e-7)
    assert_allclose(tables.minimum.mw[:3], [18.30, 23.93, 18.41], atol=0.01)
    assert tables.minimum.value <= np.nanmin(tables.floor) < tables.minimum.value + 1e-5
    assert tables.cut["f"].min() == pytest.approx(tables.minimum.value)


@pytest.mark.parametrize(("first", "second"), [(18, 20), (12, 24), (24, 15), (14, 17)])
def test_the_map_shows_the_least_objective_over_the_third_generator(tables, first, second):
    grid, bounds = two_rings(), (80 - 25 - first - second, 25)

    def objective(third):
        return plain_objective(grid, [first, second, third])

    inside = scipy.optimize.minimize_scalar(objective, bounds=bounds, options={"xatol": 1e-7}).fun
    least = min(inside, *map(objective, bounds))
    assert tables.floor.loc[second, first] == pytest.approx(least, abs=1e-7)


def test_the_map_is_empty_just_where_the_load_cannot_be_met(tables):
    supplied = np.add.outer(tables.floor.index.to_numpy(), tables.floor.columns.to_numpy())
    assert (tables.floor.isna().to_numpy() == (supplied + 50 < 80 - 1e-9)).all()


def test_the_floor_falls_from_each_published_point_to_the_minimum(tables):
    for each in tables.comparisons:
        assert each.way_down.iloc[0] == pytest.approx(each.published.value, abs=1e-5)
        assert each.way_down.iloc[-1] == pytest.approx(tables.minimum.value, abs=1e-8)
        assert each.way_down.is_monotonic_decreasing


def test_the_verdict_follows_the_figures(tables):
    page = paper_page(tables)
    assert "we reproduce the paper’s values" in page
    assert "30 of 30 random starts" in page
    assert "They are not" in page
    first, second = tables.comparisons
    other = replace(second, printed_value=1.02, way_down=second.way_down[::-1])
    page = paper_page(replace(tables, comparisons=(first, other)))
    assert "We do not reproduce the value in table 1.D." in page
    assert "They are not" not in page


def test_the_page_goes_to_its_folder_and_leaves_the_rest_alone(reproduce):
    assert reproduce() == Path("runs/paper/paper.html")
    Path("runs/paper/report.html").write_text("a run's")
    assert reproduce(out="runs/paper").stat().st_size > 1e6
    assert Path("runs/paper/report.html").read_text() == "a run's"
    with pytest.raises(sim.StoreError, match="choose another --out"):
        reproduce(out="runs/paper/report.html")


@pytest.mark.parametrize("width", [1400, 390])
def test_every_figure_draws_offline_and_fits(reproduce, browser, width):
    address, errors, requests = reproduce().resolve().as_uri(), [], []
    with browser.new_context(viewport={"width": width, "height": 900}, offline=True) as context:
        page = context.new_page()
        page.on("console", lambda said: said.type == "error" and errors.append(said.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        page.wait_for_selector("body[data-ready]")
        drawn = page.locator("figure[data-drawn]:has(.scatterlayer .trace path)")
        assert drawn.evaluate_all("figures => figures.map(figure => figure.id)") == FIGURES
        assert page.locator("#plane .contourlevel path").count() > 5
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert "1,563" in page.inner_text("#table-1c")
    assert (errors, requests) == ([], [address])
