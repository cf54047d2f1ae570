"""What users have stored keeps opening."""

import json
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import sim
from sim.store import schema
from sim.store.database import FORMAT_VERSION, Store
from sim.studies import manifest
from tests.sim.support import EVENING, TRIANGLE, assert_same_numbers, write, write_series

KEPT = Path(__file__).parent / "kept"
SAMPLES = sorted(path.name for path in KEPT.glob("format-*"))


def as_text(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def altered(statement):
    sim.run("two-rings", EVENING, out="out")
    with closing(sqlite3.connect("out/run.sqlite")) as database, database:
        database.execute(statement)


def test_each_format_has_a_sample():
    assert {int(name.split("-")[1]) for name in SAMPLES} == set(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_kept_run_opens_whole(sample):
    kept = KEPT / sample
    stored = shutil.copytree(kept / "finished", "run") / Path("run.sqlite")
    for exported in sim.export("run"):
        expected = as_text(kept / exported.name)
        assert_frame_equal(as_text(exported).iloc[:, : expected.shape[1]], expected)
    assert sim.report("run").exists()
    if (kept / "summary.json").exists():
        summary = json.loads(Path("run/summary.json").read_text())
        for key, value in json.loads((kept / "summary.json").read_text()).items():
            assert key == "verdict" or summary[key] == value
    assert len(sim.screen("run").outages) >= 6
    if (kept / "screen.csv").exists():
        expected = pd.read_csv(kept / "screen.csv")
        screened = pd.read_csv("run/screen.csv").query("kind != 'link'").reset_index(drop=True)
        assert_frame_equal(screened[expected.columns], expected)
    assert stored.read_bytes() == (kept / "finished/run.sqlite").read_bytes()


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_kept_unfinished_run_resumes(sample):
    kept = shutil.copytree(KEPT / sample, Path("kept"))
    before, whole = (sim.open_run(kept / name) for name in ("unfinished", "finished"))
    assert 0 < len(before.horizons) < len(whole.horizons)
    stored = {name: getattr(before, name) for name in ("horizons", "dispatch", "lines")}
    run = sim.run(kept / "scenario.toml", out=kept / "unfinished", resume=True)
    for name, table in stored.items():
        assert_frame_equal(getattr(run, name).head(len(table)), table, check_exact=True)
    # What is computed afresh may round differently on another processor.
    assert run.horizons["status"].tolist() == whole.horizons["status"].tolist()
    for figure in ("cost", "margin_predicted", "margin_realised"):
        assert_allclose(run.horizons[figure], whole.horizons[figure], rtol=1e-4)
    assert_allclose(run.lines["sigma"], whole.lines["sigma"], rtol=1e-3)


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
        ("UPDATE horizons SET data = substr(data, 1, 99) WHERE part = 'by_line'", "is damaged"),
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


def test_a_new_column_needs_no_migration(monkeypatch):
    with sim.Simulation("two-rings", EVENING, out="out") as simulation:
        simulation.apply(simulation.decide(simulation.forecast()))
    append = Store.append

    def with_more(store, record, checkpoint):
        record.parts["figures"]["novelty"] = 7.0
        record.parts["by_line"]["novelty"] = np.arange(13.0)
        record.parts["by_area"] = {"export": [1.0, 2.0]}
        append(store, record, checkpoint)

    with monkeypatch.context() as patch:
        patch.setattr(Store, "append", with_more)
        sim.run("two-rings", EVENING, out="out", resume=True)
    with Store(Path("out")) as store:
        assert_array_equal(store.figures()["novelty"], [np.nan] + [7] * 5)
        assert_array_equal(store.by_line(range(2))["novelty"][:, 3], [np.nan, 3])
        assert_array_equal(store.table("by_area", range(2), 2)["export"][:, 1], [np.nan, 2])
        assert np.isnan(store.figures()["never_stored"]).all()
    assert_same_numbers("out", sim.run("two-rings", EVENING))


@pytest.mark.parametrize("killed", [False, True])
def test_a_journal_stands_in_where_the_log_cannot_work(killed):
    """A folder in the place of the log's shared memory fails as a network disk does."""
    kept = shutil.copytree(KEPT / "format-1-series", Path("kept"))
    out = kept / "unfinished" if killed else Path("out")
    done = len(sim.open_run(shutil.copytree(kept / "unfinished", "copy")).horizons) * killed
    (out / "run.sqlite-shm").mkdir(parents=True)
    if killed:
        assert len(sim.open_run(out).horizons) == done
    with sim.Simulation(kept / "scenario.toml", out=out, resume=True) as simulation:
        simulation.apply(simulation.decide(simulation.forecast()))
        assert not (out / "run.sqlite-wal").exists()
        assert len(sim.open_run(out).horizons) == done + 1
    assert sim.run(kept / "scenario.toml", out=out, resume=True).finished


def test_a_locked_store_is_not_called_damaged(monkeypatch):
    sim.run("two-rings", EVENING, out="out")
    monkeypatch.setattr("sim.store.connection._BUSY_SECONDS", 0)
    with closing(sqlite3.connect("out/run.sqlite")) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(sim.StoreError, match="may well be sound") as raised:
            sim.open_run("out")
    assert "--force" not in str(raised.value)


def test_a_resumed_format_1_run_keeps_its_models():
    kept = shutil.copytree(KEPT / "format-1-series", Path("kept"))
    sim.run(kept / "scenario.toml", out=kept / "unfinished", resume=True)
    with Store(kept / "unfinished") as store:
        inputs = store.inputs
    assert (inputs.plant.model, inputs.control.calibrated) == ("swing", False)
    assert not inputs.operation.scheduled
    assert sim.run(kept / "scenario.toml").horizons["shed"].notna().all()


def test_an_input_that_only_a_later_version_knows_asks_for_an_upgrade(monkeypatch):
    document = schema.inputs_document
    with monkeypatch.context() as patch, suppress(sim.StoreError):
        patch.setattr(schema, "inputs_document", lambda inputs: document(inputs) | {"voltage": 1})
        sim.run("two-rings", EVENING, out="out")
    with pytest.raises(sim.StoreError, match=r"voltage.*upgrade"):
        sim.open_run("out")
