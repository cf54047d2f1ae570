"""What users have stored keeps opening."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sim
from sim.store.database import FORMAT_VERSION
from sim.studies import manifest
from tests.sim.support import EVENING, TRIANGLE, assert_same_numbers, write, write_series

KEPT = Path(__file__).parent / "kept"
VERSIONS = range(1, FORMAT_VERSION + 1)


def altered(statement):
    sim.run("two-rings", EVENING, out="out")
    with closing(sqlite3.connect("out/run.sqlite")) as database, database:
        database.execute(statement)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_run_of_each_format_opens_whole(version):
    kept = KEPT / f"format-{version}"
    shutil.copytree(kept / "finished", "run")
    for exported in sim.export("run"):
        expected = pd.read_csv(kept / exported.name)
        assert_frame_equal(pd.read_csv(exported)[expected.columns], expected)
    assert sim.report("run").exists()
    assert "spur" in set(sim.screen("run").outages["outage"])


@pytest.mark.parametrize("version", VERSIONS)
def test_an_unfinished_run_of_each_format_resumes(version):
    kept = KEPT / f"format-{version}"
    shutil.copytree(kept / "unfinished", "run")
    assert not sim.open_run("run").finished
    run = sim.run(kept / "scenario.toml", out="run", resume=True)
    # Another processor may round differently.
    assert run.lines["peak"].tolist() == pytest.approx(
        pd.read_csv(kept / "lines.csv")["peak"], 1e-6
    )


@pytest.mark.parametrize("version", range(1, manifest.FORMAT_VERSION + 1))
def test_a_study_of_each_format_opens(version):
    kept = KEPT / f"study-format-{version}"
    shutil.copytree(kept, "study")
    sim.report("study")
    expected = pd.read_csv(kept / "results.csv")
    assert_frame_equal(pd.read_csv("study/results.csv")[expected.columns], expected)


def test_a_run_is_whole_after_it_is_moved_and_its_inputs_are_gone():
    load = write_series("inputs/load.csv", mw=[12, 14, 16])
    settings = {"load.profile": load, "time.hours": 0.25}
    page = sim.run(write("inputs/grid.toml", TRIANGLE), settings, out="first").report.read_text()
    shutil.rmtree("inputs")
    Path("moved").mkdir()
    shutil.copy("first/run.sqlite", "moved")
    assert sim.report("moved").read_text() == page
    assert_same_numbers("first", "moved")
    assert len(sim.screen("moved").outages) == 6


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        (f"PRAGMA user_version = {FORMAT_VERSION + 1}", "newer than this program's"),
        ("DELETE FROM horizons WHERE position = 2", "horizon 3 is missing"),
        ("UPDATE horizons SET by_line = substr(by_line, 1, 99)", "is damaged"),
        ("UPDATE parts SET data = x'00' WHERE name = 'inputs'", "is damaged"),
        ("DROP TABLE parts", "is damaged"),
    ],
)
@pytest.mark.parametrize("command", ["report", "export", "screen"])
def test_a_newer_or_damaged_store_says_so(rhc, command, statement, message):
    altered(statement)
    outcome = rhc(command, "out")
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.9])
def test_a_store_that_was_cut_short_says_so(rhc, share):
    store = sim.run("two-rings", EVENING, out="out").folder / "run.sqlite"
    store.write_bytes(store.read_bytes()[: int(share * store.stat().st_size)])
    assert "is damaged" in rhc("export", "out").err
