import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sim
from reports.search.verdict import search_verdict
from sim.commands.search import _tables
from sim.scenario.values import parse_sweep
from sim.studies.bisection import Condition, crossing, next_values
from sim.studies.manifest import SearchManifest
from sim.studies.ranges import swept
from tests.reports import pages
from tests.sim.support import write

# All the load crosses the one line, which is full at 25 / 20 times its own.
PAIR = """
bus = [
    { id = 1, inertia = 8.0, damping = 4.0, noise = 0.01 },
    { id = 2, inertia = 1.0, damping = 1.0, noise = 0.01, load = 20.0 },
]
line = [{ id = "a", from = 1, to = 2, weight = 100.0, rating = 25.0 }]
generator = [{ id = "g", bus = 1, max = 90.0 }]
"""
FLAT = {"load.profile": "flat", "time.hours": 0.1}
ASKED = {"over": "load.scale=0.5:2.2", "keep": "loading<=1"}


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a search")
    return sim.search(write(folder / "pair.toml", PAIR), FLAT, **ASKED, out=folder / "out")


def test_it_finds_the_load_at_which_the_line_is_full(found):
    assert found.holds < 1.25 < found.fails <= found.holds + 0.017
    assert len(list(found.folder.glob("*/*/run.sqlite"))) == len(found.results) <= 10
    assert found.monotonic
    assert found.points["mean"].tolist() == pytest.approx(0.8 * found.points["value"], abs=2e-3)


def test_it_gives_the_threshold_in_mw_and_names_what_binds(found):
    assert found.holds_mw == pytest.approx(20 * found.holds)
    assert found.holds_mw < 25 < found.fails_mw
    assert found.binds in ("line a at 00:00", "line a at 00:05")
    assert f"at {found.holds}, a peak load of {found.holds_mw:.2f} MW (" in found.verdict
    assert f"What binds there is {found.binds}." in found.verdict
    assert_frame_equal(pd.read_csv(found.folder / "points.csv"), found.points)


def test_it_searches_a_number_in_an_edit():
    edit = {"edit": [{"add_load": {"id": "DC", "bus": 2, "mw": 1, "profile": "flat"}}]}
    search = sim.search(
        write("pair.toml", PAIR), FLAT | edit, over="edit.DC.mw=0:16", keep="loading<=1"
    )
    assert search.holds == search.holds_mw == pytest.approx(5, abs=0.2)
    assert f"with edit.DC.mw at {search.holds:g} MW (" in search.verdict


def test_a_derating_is_given_as_the_rating_that_is_left():
    event = {"name": "heat", "at": "00:00", "derate_line": {"line": "a", "factor": 1}}
    asked = {"over": "event.heat.derate_line.factor=0.5:1", "keep": "loading<=1"}
    search = sim.search(write("pair.toml", PAIR), FLAT | {"event": [event]}, **asked)
    assert search.holds_mw == pytest.approx(20, abs=0.2)


def test_the_bundled_battery_is_as_small_as_keeps_the_worst_trip_within_its_limit():
    hour = {
        "time.start": "2024-04-17T19:00:00",
        "time.hours": 0.25,
        "operation.margins": "frequency",
    }
    found = sim.search(
        "battery-size", hour, over="edit.B.mw=0:800", keep="trip_nadir>=49.3", workers=1
    )
    assert 0 < found.fails < found.holds <= found.fails + 8
    assert found.binds.startswith("losing ")


def test_a_figure_that_the_key_does_not_move_is_said_to_be_flat():
    idle = FLAT | {"edit": [{"add_storage": {"id": "B", "bus": 2, "mw": 5, "mwh": 20}}]}
    asked = {"over": "edit.B.mw=0:20", "keep": "loading<=0.5", "workers": 1}
    verdict = sim.search(write("pair.toml", PAIR), idle, **asked).verdict
    assert ", whatever the value." in verdict
    assert "set operation.storage = true" in verdict


def test_it_searches_a_time(browser):
    """20 MW cost 0.8 in five minutes, and 10 more cost 0.2 in the last two and a half."""
    event = {"name": "step", "at": "00:00", "load_step": {"bus": 2, "mw": 10}}
    settings = FLAT | {"event": [event], "time.hours": 1 / 12}
    asked = {"over": "event.step.at=00:00:30..00:04:30", "keep": "cost_total<=1"}
    grid = write("pair.toml", PAIR.replace("max = 90.0", "max = 90.0, cost = 0.48"))
    search = sim.search(grid, settings, **asked, workers=1)
    assert "00:02:25" < search.fails < search.holds < "00:02:35"
    assert search.holds_mw is None
    assert sim.report(search.folder) == search.report
    with pages.opened(browser, search.report.absolute()) as tab:
        assert pages.undrawn(tab) == []


def test_its_printed_command_repeats_it_with_no_new_run(found, rhc):
    stores = {path: path.stat().st_mtime_ns for path in found.folder.glob("*/*/*")}
    command = json.loads((found.folder / "search.json").read_text())["command"]
    again = json.loads(rhc(*shlex.split(command)[1:], "--out", found.folder, "--json").out)
    assert (again["holds"], again["fails"]) == (found.holds, found.fails)
    assert stores == {path: path.stat().st_mtime_ns for path in found.folder.glob("*/*/*")}


def test_a_run_cannot_replace_its_page(found):
    page = found.report.read_bytes()
    with pytest.raises(sim.StoreError, match="holds a search"):
        sim.run("three-towns", FLAT, out=found.folder, force=True)
    assert found.report.read_bytes() == page


def test_its_page_draws_the_figure_against_the_key(found, browser):
    page = found.report.read_text("utf-8")
    assert pages.first_sentence(page) == found.verdict
    assert pages.figures(page)["search"]["data"][0]["x"] == found.points["value"].tolist()
    with pages.opened(browser, found.report) as tab:
        assert pages.undrawn(tab) == []


def test_a_range_with_no_crossing_says_so():
    grid = write("pair.toml", PAIR)
    none = sim.search(grid, FLAT, over="load.scale=0.5:1", keep="loading<=100%", replicas=2)
    assert (none.holds, none.fails) == (1, None)
    assert "at all of the 5 values" in none.verdict
    with pytest.raises(sim.StoreError, match="is no study"):
        sim.study(grid, FLAT, out=none.folder)


def test_other_limits_that_break_where_it_holds_are_told():
    grid = write("pair.toml", PAIR.replace("max = 90.0", "max = 22.0"))
    capped = sim.search(grid, FLAT, over="load.scale=0.5:1.2", keep="unserved_mwh<=9", workers=1)
    assert "It holds at 1.2, but runs there fell short of demand" in capped.verdict


def test_trouble_far_from_the_threshold_is_left_to_the_table():
    """The unit cannot go below 15 MW, which matters only at the low end."""
    grid = write("pair.toml", PAIR.replace("max = 90.0", "max = 90.0, min = 15.0"))
    search = sim.search(grid, FLAT | {"operation.margins": "none"}, **ASKED, workers=1)
    assert "minimum outputs" in pages.text(search.report.read_text("utf-8"))
    assert "minimum outputs" not in search.verdict


@pytest.mark.parametrize(
    ("keep", "lost", "flattered"),
    [
        ("trip_nadir>=59.3", {"unserved_mwh": 2, "shed_mwh": 2, "shortfall_mwh": 2}, True),
        ("trip_nadir>=59.3", {"unserved_mwh": 2}, True),
        ("trip_nadir>=59.3", {"unserved_mwh": 2, "shed_mwh": 2}, False),
        ("voltage_low>=0.9", {"unserved_mwh": 2, "shed_mwh": 2}, True),
        ("clearing_ms>=100", {"slips": 1}, True),
        ("clearing_ms<=100", {"slips": 1}, False),
    ],
)
def test_only_load_that_the_dispatch_left_out_flatters_a_margin(keep, lost, flattered):
    sound = dict.fromkeys(["slips", "isolated_mwh", "unserved_mwh", "shed_mwh", "shortfall_mwh"], 0)
    assert Condition.parse(keep).flattered(pd.DataFrame([sound | lost])) == flattered


def test_a_figure_that_turns_is_reported(found):
    tables = _tables(found.folder, SearchManifest.read(found.folder))
    tables.points.loc[0, "mean"] = 0.99
    assert "does not move one way" in search_verdict(tables)


@pytest.mark.parametrize("seed", range(20))
def test_ten_values_bracket_any_crossing_that_a_quarter_shows(seed):
    random = np.random.default_rng(seed)
    low, span = random.normal() * 100, 10 ** random.uniform(-3, 4)
    opens = low + span * random.uniform(0, 0.7)
    closes, held = opens + span * random.choice([0.26, 2]), {}
    while values := next_values(low, low + span, held):
        held |= {value: not opens < value < closes for value in values}
    holds, fails = crossing(held)
    assert holds <= opens < fails <= holds + span / 100
    assert len(held) <= 10


def test_a_condition_takes_the_units_of_the_page():
    assert Condition.parse("margin_realised >= 90°").threshold == pytest.approx(np.pi / 2)
    assert Condition.parse("trip_nadir >= 59.3 Hz").threshold == 59.3
    assert Condition.parse("margin_realised>=0.5").slack(0.7) == pytest.approx(0.2)


def test_rounding_is_no_shortfall():
    none = Condition.parse("shortfall_mwh<=0")
    assert none.slack(1e-7) > 0 > none.slack(0.01)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"over": "load.scale=1"}, "write it like"),
        ({"over": "load.scale=2:1"}, "lower end first"),
        ({"over": "load.scael=1:2"}, "load.scale"),
        ({"over": "plant.seed=1:9"}, "not a quantity"),
        ({"over": "load.scale=0:2"}, "load.scale"),
        ({"over": "event.x.at=1:2"}, "06:00..20:00"),
        ({"over": "event.x.at=20:00..06:00"}, "lower end first"),
        ({"keep": "trip_nadir>=59MW"}, "is not in MW; write Hz"),
        ({"keep": "trip_nadir>=59%"}, "is not in %"),
        ({"keep": "loading<=90"}, "write 90%"),
        ({"keep": "margin_realised>=80"}, "write 80deg"),
        ({"keep": "loading"}, "in quotes"),
        ({"keep": "loading<=1.2.3"}, "in quotes"),
        ({"keep": "laoding<=1"}, 'did you mean "loading"'),
    ],
)
def test_mistakes_leave_no_folder(asked, message):
    with pytest.raises(sim.ScenarioError, match=message):
        sim.search("two-rings", **ASKED | asked)
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("load.scale=0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("load.scale=1.2:1:-0.15,2", [1.2, 1.05, 2]),
        ("plant.seed=10:30:10", [10, 20, 30]),
        ("operation.reserve=0:1e2:50,grid", [0.0, 50.0, 100.0, "grid"]),
        ("event.o.at=00:00..20:00/8h", ["00:00", "08:00", "16:00"]),
        ("event.o.until=23:00..24:00/30min,6:00", ["23:00", "23:30", "24:00", "6:00"]),
        ("event.o.at=18:00..18:01/45s", ["18:00", "18:00:45"]),
        ("load.scale=1,1.0,0.9,0.9", [1, 0.9]),
        ("event.o.minutes=60:180:60", [60, 120, 180]),
        ("edit.B.mw=0:50:25", [0, 25, 50]),
        ("time.start=2024-02-28..2024-03-01/1d", ["2024-02-28", "2024-02-29", "2024-03-01"]),
        (
            "event.o.at=2024-01-01T18:00..2024-01-02T06:00/12h",
            ["2024-01-01T18:00:00", "2024-01-02T06:00:00"],
        ),
        ("load.timezone=UTC+01:00", ["UTC+01:00"]),
    ],
)
def test_ranges(text, values):
    assert repr(swept(*parse_sweep(text), 100)) == repr(values)


@pytest.mark.parametrize("span", ["1:2", "1:2:0", "2:1:1", "1:2:1e-9", "1:2:x", "1..2/1"])
def test_bad_ranges(rhc, span):
    outcome = rhc("study", "two-rings", "--vary", f"load.scale={span}")
    assert outcome.status == 2
    assert f"--vary load.scale={span}" in outcome.err


@pytest.mark.parametrize(
    "span",
    ["00:00..20:00", "20:00..00:00/2h", "0:00..25:00/1h", "0:00..1:00/2", "0:00..2024-01-01/1h"],
)
def test_bad_ranges_of_times(rhc, span):
    outcome = rhc("study", "outage-window", "--vary", f"event.outage.at={span}")
    assert outcome.status == 2
    assert f"--vary event.outage.at={span}" in outcome.err
