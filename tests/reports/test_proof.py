"""From a margin to its proof: the commands, as a shell reads them, and the pages that give them."""

import shutil
import subprocess
from contextlib import chdir
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sim
from reports.proof import event_time, proof_command
from reports.run.page import run_page
from sim.inputs.clock import parse_instant
from sim.results.tables import run_tables
from sim.store.database import Store
from tests.reports import pages, radial, synthetic
from tests.sim.support import write_tables

LINE, UNIT, LINK = """it's "1\\2" $(ls) `ls`!""", "Süd  *;\t</script>", "dc {x}, #1"
BUS = "o'clock"
_WIRE = {"resistance": 0.01, "reactance": 0.1, "rating": 110}
_MACHINE = {"min_mvar": -150, "max_mvar": 150, "voltage": 1.02}
GRID = {
    "bus": [{"id": BUS}, {"id": "b"}, {"id": "c", "load": 150, "load_mvar": 30}],
    "line": [
        {"id": LINE, "from": BUS, "to": "c", **_WIRE},
        {"id": "bc", "from": "b", "to": "c", **_WIRE},
        {"id": "ab", "from": BUS, "to": "b", **_WIRE},
    ],
    "generator": [
        {"id": UNIT, "bus": BUS, "max": 60, "cost": 10, **_MACHINE},
        {"id": "big", "bus": "b", "max": 900, "cost": 20, **_MACHINE},
        {"id": "spare", "bus": "b", "max": 900, "cost": 30, **_MACHINE},
    ],
    "link": [{"id": LINK, "from": "b", "to": "c", "mw": 10}],
}
SCENARIO = """
grid.case = "grid.toml"
time = { start = 2030-06-01T23:50:00, hours = 0.3333333 }
load = { profile = "flat", timezone = "Europe/Paris" }
control.method = "economic"
event = [{ name = "step", at = "23:56", load_step = { bus = "c", mw = 5 } }]
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("author")


@pytest.fixture(scope="module")
def day(home):
    """Four horizons on the AC network, across midnight, with an event and a seed of its own."""
    with chdir(home):
        write_tables("grid.toml", **GRID)
        Path("my day.toml").write_text(SCENARIO)
        overrides = {"plant.seed": 5, "event.step.load_step.mw": 20}
        return sim.run("my day.toml", overrides, out=home / "day")


@pytest.fixture(scope="module")
def tables(day):
    with Store(day.folder) as store:
        return run_tables(store)


@pytest.fixture(scope="module")
def screened(day, home):
    return sim.screen(shutil.copytree(day.folder, home / "screened"))


@pytest.fixture
def paste(home, rhc, tmp_path):
    """Runs a command in the author's folder, with the words that a shell makes of it."""

    def run(command):
        script = f'rhc() {{ printf "%s\\0" "$@"; }}; {command}'
        words = subprocess.run(["sh", "-c", script], capture_output=True, check=True, cwd=home)
        with chdir(home):
            outcome = rhc(
                *words.stdout.decode().split("\0")[:-1], "--out", tmp_path / "o", "--force"
            )
        assert outcome.status == 0, outcome.err
        return sim.open_run(tmp_path / "o")

    return run


def commands(place):
    return place.locator(".proof:visible code").all_text_contents()


@pytest.mark.parametrize(
    ("kind", "element", "row", "told"),
    [
        ("line", LINE, 2, f"Line {LINE} trips"),
        ("unit", UNIT, 3, f"Generator {UNIT} trips"),
        ("link", LINK, 1, f"Link {LINK} trips"),
        ("fault", BUS, 2, f"Bus {BUS} is faulted for 100 ms"),
    ],
    ids=["line", "unit", "link", "fault"],
)
def test_the_command_repeats_the_day_and_adds_the_failure(
    day, tables, home, paste, kind, element, row, told
):
    command = proof_command(tables, kind, element, row)
    assert home.name not in command
    proof = paste(command)
    events = proof.events.set_index("description")["time"]
    assert events[told] == day.horizons["time"][row]
    assert "Load at bus c steps by +20 MW" in events
    realised = ["demand_actual", "supplied", "loading", "frequency_low"]
    assert_frame_equal(proof.horizons[realised][:row], day.horizons[realised][:row])
    assert proof.summary["seed"] == 5


def test_a_proof_bears_its_margin_out_and_can_be_proved_again(day, tables, paste):
    lost, line, loading = day.horizons.loc[3, ["outage_lost", "outage_line", "outage_loading"]]
    proof = paste(proof_command(tables, "line", lost, 3))
    assert proof.horizons["loading_line"][3] == line
    assert proof.horizons["loading"][3] == pytest.approx(loading, rel=0.03)
    for _ in range(2):  # two faults at one time would be refused
        with Store(proof.folder) as store:
            command = proof_command(run_tables(store), "fault", "b", 1)
        proof = paste(command)
    assert proof.events["description"].str.contains("faulted|trips").sum() == 2


@pytest.mark.parametrize("start", ["2024-10-26 23:00", "2024-10-27 00:00", "2024-03-31 00:00"])
def test_a_time_means_one_instant_when_the_clocks_change(start):
    first = pd.Timestamp(start).tz_localize(zone := ZoneInfo("Europe/London"))
    for time in pd.date_range(first, periods=30, freq="450s"):
        at = event_time(time, first.date())
        assert parse_instant(at, zone, "at", first.date()) == time.timestamp()


@pytest.mark.parametrize(
    ("event", "said"),
    [
        ("trip_line=2-4", "is not a table of TOML; write it like --event"),
        ("3", "is not a table of TOML"),
        ('{at="00:02", trip_line="nowhere"}', 'no line in service "nowhere"'),
        ('{at="00:02"}', "exactly one of"),
    ],
)
def test_a_bad_event_is_bad_input(rhc, tmp_path, event, said):
    outcome = rhc("run", "two-rings", "--event", event, "--out", tmp_path / "out")
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize("touch", [False, True], ids=["mouse", "touch"])
def test_a_moment_shows_the_grid_then_and_any_line_or_unit_its_loss(visit, day, tables, touch):
    tab, then = visit(day.report, touch=touch), day.horizons.iloc[0]
    panel, diagram = tab.locator("#then aside"), tab.locator("#diagram > .plot")
    assert panel.locator("h3").text_content() != "At 23:50 on 1 Jun"
    pages.press(tab, "demand", 150, np.mean(pages.y_range(tab, "demand")), touch=touch)
    tab.get_by_role("link", name="The grid at 23:50").click()
    assert tab.locator("#diagram output").text_content() == "23:50 on 1 Jun to 23:55 on 1 Jun"
    assert f"from {then['voltage_low']:.3f} at bus c to" in panel.text_content()
    *_, ring, buses = diagram.evaluate("(plot) => plot.data")
    assert buses["marker"]["color"] == pytest.approx(day.buses["voltage"][:3].tolist(), abs=1e-4)

    worst = panel.locator("[aria-pressed=true]").text_content()
    assert f"Losing line {then['outage_lost']} would have put line {then['outage_line']}" in worst
    assert commands(panel) == [proof_command(tables, "line", then["outage_lost"], 0)]
    assert panel.locator("li .caution").all_text_contents()[0] == "Line outage"
    routes = pages.figures(day.report.read_text("utf-8"))["diagram"]["diagram"]["routes"]
    middles = {name: (x[1], y[1]) for name, (x, y) in zip(tables.lines["id"], routes, strict=True)}
    assert (*ring["x"], *ring["y"]) == middles[then["outage_lost"]]

    for margin, kind, column in (
        ("Frequency", "unit", "trip_unit"),
        ("Clearing time", "fault", "clearing_bus"),
    ):
        panel.get_by_role("button", name=margin).first.click()
        assert commands(panel) == [proof_command(tables, kind, then[column], 0)]
    pages.press(tab, "diagram", *middles["ab"], touch=touch)
    panel.get_by_text("the loss of line ab at 23:50").wait_for(timeout=5000)
    assert commands(panel) == [proof_command(tables, "line", "ab", 0)]

    for kind, typed, name in (("line", "it's", LINE), ("unit", "süd", UNIT)):
        tab.locator(f"#{kind} input").fill(typed)
        assert commands(tab.locator(f"#{kind}")) == [proof_command(tables, kind, name, 0)]
    pages.go_to(tab, "00:06")
    assert commands(tab.locator("#unit")) == [proof_command(tables, "unit", UNIT, 3)]
    tab.context.grant_permissions(["clipboard-read", "clipboard-write"])
    tab.locator("#unit").get_by_role("button", name="Copy").click()
    tab.get_by_role("button", name="Copied").wait_for(timeout=5000)
    assert [tab.evaluate("navigator.clipboard.readText()")] == commands(tab.locator("#unit"))
    for name, is_idle in (("spare", True), ("big", False)):
        tab.locator("#unit input").fill(name)
        assert ("dispatched for nothing" in tab.locator("#unit .proof").text_content()) == is_idle
    tab.locator("#line-table").get_by_role("button", name="it's").click()
    assert commands(tab.locator("#line-table"))[0] == proof_command(tables, "line", LINE, 3)
    assert pages.overflowing(tab) == []


def test_a_row_of_the_screen_gives_its_command_and_the_pages_link(visit, screened, tables):
    tab, starts = visit(screened.report), tables.horizons["time"]
    table, outages = tab.locator("#outages"), screened.outages.set_index("outage")
    for kind, name in (("link", LINK), ("unit", UNIT), ("line", LINE)):
        row = table.locator("tbody tr").nth(outages.index.get_loc(name))
        row.locator("td").nth(1).click()
        horizon = starts.searchsorted(outages["time"][name])
        assert commands(table)[0] == proof_command(tables, kind, name, horizon)
    assert pages.overflowing(tab) == []

    other = tab.context.new_page()
    other.goto(row.get_by_role("link").evaluate("(link) => link.href"))
    other.wait_for_selector("body[data-ready]")
    assert (
        other.locator("#time a").text_content().startswith(f"The grid at {starts[horizon]:%H:%M}")
    )
    assert 0 <= other.locator("#then").bounding_box()["y"] < 200
    other.get_by_role("link", name="The outage screen").click()
    other.wait_for_url(screened.report.as_uri())
    other.get_by_role("link", name="The run’s report").click()
    other.wait_for_url(screened.report.with_name("report.html").as_uri())


def test_a_page_that_is_rebuilt_keeps_its_link_to_the_screen(screened):
    linked = (report := screened.report.with_name("report.html")).read_bytes()
    assert sim.report(report.parent).read_bytes() == linked


def test_no_link_is_dead_where_a_page_is_absent(day, tmp_path):
    assert "screen.html" not in pages.content(day.report.read_text("utf-8"))
    folder = shutil.copytree(day.folder, tmp_path / "bare")
    (folder / "report.html").unlink()
    assert "report.html" not in pages.content(sim.screen(folder).report.read_text("utf-8"))
    assert not (folder / "report.html").exists()


def test_a_long_runs_moment_is_the_nearest_to_failing_of_its_stretch(visit):
    lost = synthetic.one_off(1200, 601, "L1", "L2")
    loading = synthetic.one_off(1200, 601, 0.5, 1.2)
    long = synthetic.run_tables(
        horizons=1200, outage_loading=loading, outage_lost=lost, outage_line="L0"
    )
    tab = visit(run_page(long))
    pages.go_to(tab, "3 Jun 02:00")
    assert tab.locator("#diagram output").text_content() == "02:00 on 3 Jun to 02:15 on 3 Jun"
    assert commands(tab.locator("#then")) == [proof_command(long, "line", "L2", 601)]


def test_a_run_of_objects_in_memory_says_that_no_shell_can_repeat_it(browser, tmp_path):
    run = sim.run(radial.grid(circuits=2), radial.HALF_HOUR, out=tmp_path)
    with pages.opened(browser, run.report) as tab:
        assert "object in memory" in tab.locator("#then .proof").text_content()
