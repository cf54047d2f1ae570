import shutil
from contextlib import ExitStack

import pytest

import sim
from tests.reports import pages, triangle


@pytest.fixture(params=[390, 1400])
def width(request):
    """A phone's pixels, and then a desk's."""
    return request.param


@pytest.fixture
def visit(browser, width, tmp_path):
    """Opens a page at each width: a path, or the page's text. It fails as `pages.opened` does."""
    with ExitStack() as tabs:

        def open_tab(page, *, touch=False):
            if isinstance(page, str):
                (tmp_path / "visited.html").write_text(page, "utf-8")
                page = tmp_path / "visited.html"
            device = {"width": width, "has_touch": touch, "is_mobile": touch}
            return tabs.enter_context(pages.opened(browser, page.absolute(), **device))

        yield open_tab


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """An hour in which the line with the odd name trips, and the other is overloaded."""
    folder = tmp_path_factory.mktemp("run")
    events = triangle.trip(triangle.LINE) + 'until = "00:40"\n'
    return sim.run(triangle.scenario(folder, events), out=folder / "out")


@pytest.fixture(scope="session")
def screen(run, tmp_path_factory):
    """Of a copy, so that `run` has no screen whatever the order of the tests."""
    return sim.screen(shutil.copytree(run.folder, tmp_path_factory.mktemp("screen") / "out"))


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    variants = f"""
        [[variant]]
        name = "{triangle.VARIANT}"
        set = {{ "load.scale" = 0.8 }}
        [[variant]]
        name = "trip"
        event = [{{ at = "00:22", trip_line = "b" }}]
    """
    return sim.study(triangle.scenario(folder, variants), replicas=3, workers=1, out=folder / "out")


@pytest.fixture(scope="session")
def search(tmp_path_factory):
    """The load at which the two units can no longer meet the forecast."""
    folder = tmp_path_factory.mktemp("search")
    asked = {"over": "load.scale=1:3", "keep": "shortfall_mwh<=0", "workers": 1}
    return sim.search(triangle.scenario(folder), {"time.hours": 1 / 12}, **asked, out=folder / "o")
