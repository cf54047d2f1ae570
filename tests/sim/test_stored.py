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
from scipy.stats import norm

import sim
from rhc.grid.plant_model import SwingModel
from sim.scenario.sources import EXAMPLES
from sim.store import schema
from sim.store.database import Store
from sim.store.migrations import RUN_FORMAT, STUDY_FORMAT
from tests.sim.support import EVENING, TRIANGLE, assert_same_numbers, by_time, write, write_series

KEPT = Path(__file__).parent / "kept"
SAMPLES = sorted(path.name for path in KEPT.glob("format-*"))
STUDIES = sorted(path.name for path in KEPT.glob("study-format-*"))

PAPERS_MODELS = {"plant.model": "swing", "control.r": 2.3263478740408408}
CORRECTED = {
    "format-1-series": PAPERS_MODELS,
    "format-2-begun-in-1": PAPERS_MODELS,
    **{f"format-{name}": {} for name in ("2", "2-operated", "3", "4", "5")},
}
"""The samples whose load's inertia or whose bound was corrected, and how to get their models."""


def as_text(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def layout(state):
    """The keys of a checkpoint's state, with the type and rank of each array."""
    if isinstance(state, dict):
        return {key: layout(each) for key, each in state.items() if key != "memory"}
    return np.asarray(state).dtype, np.ndim(state)


def altered(statement):
    sim.run("two-rings", EVENING, out="out")
    with closing(sqlite3.connect("out/run.sqlite")) as database, database:
        database.execute(statement)


def test_each_format_has_a_sample():
    assert {int(name.split("-")[1]) for name in SAMPLES} == set(range(1, RUN_FORMAT + 1))
    assert {int(name.split("-")[2]) for name in STUDIES} == set(range(1, STUDY_FORMAT + 1))


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_kept_run_exports_the_same_values(sample):
    kept = KEPT / sample
    stored = shutil.copytree(kept / "finished", "run") / Path("run.sqlite")
    for exported in sim.export("run"):
        expected = as_text(kept / exported.name)
        found = as_text(exported)[expected.columns]
        if "loading_time" in expected:  # format 1 had none, so it is filled in
            found = found.assign(
                loading_time=found["loading_time"].mask(expected["loading_time"] == "", "")
            )
        assert_frame_equal(found, expected)
    for name in ("prices.csv", "events.csv", "traces.csv"):
        if (kept / name).exists():  # the last two are interpolated afresh
            found, expected = pd.read_csv(f"run/{name}"), pd.read_csv(kept / name)
            assert_frame_equal(found[expected.columns], expected, rtol=1e-12)
            assert found.drop(columns=expected.columns).isna().all(axis=None)
    assert stored.read_bytes() == (kept / "finished/run.sqlite").read_bytes()


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_kept_unfinished_run_exports_the_horizons_that_it_has(sample):
    kept = shutil.copytree(KEPT / sample, Path("kept"))
    for part, whole in zip(*map(sim.export, (kept / "unfinished", kept / "finished")), strict=True):
        part, whole = (as_text(each).filter(regex="^(?!solve_seconds)") for each in (part, whole))
        assert 0 < len(part) < len(whole)
        assert_frame_equal(part, whole.head(len(part)))


@pytest.mark.parametrize(
    ("folder", "summary"), [("finished", "summary.json"), ("unfinished", "unfinished.json")]
)
@pytest.mark.parametrize("sample", SAMPLES)
def test_a_kept_run_reports_the_same_values(sample, folder, summary):
    shutil.copytree(KEPT / sample / folder, "run")
    assert "Another version" not in sim.report("run").read_text()
    found = json.loads(Path("run/summary.json").read_text())
    for key, value in json.loads((KEPT / sample / summary).read_text()).items():
        if isinstance(value, float):  # sums may round differently on another processor
            value = pytest.approx(value, rel=1e-12)
        if key == "level" and "N-1 security was not kept" in found["verdict"]:
            value = "violation"  # the verdict is worked out afresh
        assert key == "verdict" or found[key] == value, key


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_kept_run_screens_its_lines_as_before(sample):
    """The loss of a generator is now met within headroom, which also changes the order."""
    shutil.copytree(KEPT / sample / "finished", "run")
    sim.screen("run")
    expected, found = (
        pd.read_csv(folder / "screen.csv").set_index(["kind", "outage"]).sort_index()
        for folder in (KEPT / sample, Path("run"))
    )
    assert_frame_equal(found.loc["line", expected.columns], expected.loc["line"])
    assert found.loc["generator"].index.equals(expected.loc["generator"].index)


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_kept_unfinished_run_resumes(sample):
    kept = shutil.copytree(KEPT / sample, Path("kept"))
    before = sim.open_run(kept / "unfinished")
    stored = {name: getattr(before, name) for name in ("horizons", "dispatch", "lines")}
    run = sim.run(kept / "scenario.toml", out=kept / "unfinished", resume=True)
    for name, table in stored.items():
        assert_frame_equal(getattr(run, name).head(len(table)), table, check_exact=True)
    whole = sim.open_run(kept / "finished")
    assert run.horizons["status"].tolist() == whole.horizons["status"].tolist()
    assert_allclose(run.horizons["demand_actual"], whole.horizons["demand_actual"], rtol=1e-12)

    resumed = settled = len(before.horizons)
    if sample in CORRECTED:
        # The first swings after the seam start from where the release's models left the rotors.
        whole, settled = sim.run(kept / "scenario.toml", CORRECTED[sample]), resumed + 1
    # What is computed afresh may round differently on another processor.
    for figure, first in (
        ("cost", resumed),
        ("margin_predicted", resumed),
        ("margin_realised", settled),
    ):
        assert_allclose(run.horizons[figure][first:], whole.horizons[figure][first:], rtol=1e-4)
    for figure, first in ("sigma_predicted", resumed), ("sigma", settled):
        found, expected = (by_time(each.lines, "line", figure) for each in (run, whole))
        assert_allclose(found.iloc[first:], expected.iloc[first:], rtol=1e-3)


def test_a_resumed_run_keeps_its_inputs_and_says_where_the_corrections_begin():
    """The default plant has changed since, which is no change of the user's."""
    kept = shutil.copytree(KEPT / "format-1-series", Path("kept"))
    run = sim.run(kept / "scenario.toml", out=kept / "unfinished", resume=True)
    assert "Another version of rhc resumed the run at 2024-06-01 12:15" in run.report.read_text()
    with Store(run.folder) as store:
        inputs = store.inputs
    assert (inputs.plant.model, inputs.control.calibrated) == ("swing", False)
    assert not inputs.operation.scheduled


def test_a_changed_setting_stops_an_older_run_from_resuming_and_leaves_it_as_it_was():
    kept = shutil.copytree(KEPT / "format-2-operated", Path("kept"))
    with pytest.raises(sim.StoreError, match=r"plant\.seed was 0 and is now 1"):
        sim.run(kept / "scenario.toml", {"plant.seed": 1}, out=kept / "unfinished", resume=True)
    stores = (each / "unfinished/run.sqlite" for each in (kept, KEPT / "format-2-operated"))
    assert len({store.read_bytes() for store in stores}) == 1


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_kept_grid_has_the_inertia_and_damping_of_one_that_is_read_today(sample):
    kept = shutil.copytree(KEPT / sample, Path("kept"))
    with sim.Simulation(kept / "scenario.toml", out="new"):
        pass
    with Store(kept / "finished") as old, Store(Path("new")) as new:
        grids = old.inputs.grid, new.inputs.grid
    running, load = grids[1].generators.in_service, 0.6 * grids[1].buses.load[::-1]
    assert_allclose(*(SwingModel(grid).inertia(running, load) for grid in grids), rtol=1e-12)
    assert_allclose(*(SwingModel(grid).damping(running, load) for grid in grids), rtol=1e-12)


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_kept_checkpoint_has_all_that_is_written_today(sample):
    kept = shutil.copytree(KEPT / sample, Path("kept"))
    with Store(kept / "unfinished") as store:
        migrated = layout(store.checkpoint.state)
    sim.run(kept / "scenario.toml", out=kept / "unfinished", resume=True)
    with Store(kept / "unfinished") as store:
        today = layout(store.checkpoint.state)
    # A horizon that lacks these solves them afresh, as a run's first does.
    for name in {"survey", "corrections"} - migrated["operator"].keys():
        today["operator"].pop(name, None)
    assert migrated == today


def test_a_run_that_stored_no_observation_resumes_with_what_it_knew():
    kept = shutil.copytree(KEPT / "format-1-series", Path("kept"))
    before = sim.open_run(kept / "unfinished")
    with sim.Simulation(kept / "scenario.toml", out=kept / "unfinished", resume=True) as simulation:
        seen = simulation.observation
    assert_array_equal(seen.flow, before.lines["flow"].tail(len(seen.lines)))
    assert_array_equal(seen.on, before.dispatch["on"].tail(len(seen.generators)))
    assert seen.frequency == before.horizons["frequency_mean"].iloc[-1]
    assert np.isnan(seen.output).all()


def test_a_column_that_a_release_lacked_is_filled_only_where_it_follows_exactly():
    first, second = (
        sim.open_run(shutil.copytree(KEPT / sample / "finished", sample))
        for sample in ("format-1-controller", "format-2-operated")
    )
    assert first.horizons["loading_time"].equals(first.horizons["time"])
    assert first.horizons["loading_end_time"].equals(first.horizons["end"])
    assert first.horizons["cost_total"].isna().all()
    papers = abs(first.lines["mean_predicted"]) + 2.5 * first.lines["sigma_predicted"]
    assert_array_equal(first.lines["bound"], papers)
    assert first.summary["calibration"]["promised"] == pytest.approx(norm.sf(2.5), rel=0.01)

    horizons = second.horizons
    assert (horizons["loading_end_time"] - horizons["loading_time"] == pd.Timedelta("270s")).all()
    assert "losing c loads b to 140.0%" in horizons["note"].iloc[-1]
    assert (horizons["insecure_lost"] + horizons["insecure_line"]).tolist() == ["", "", "", "cb"]
    assert horizons["insecure_loading"].isna().all()


@pytest.mark.parametrize("sample", STUDIES)
def test_a_kept_study_reports_the_same_values(sample):
    kept = KEPT / sample
    shutil.copytree(kept, "study")
    sim.report("study")
    for name, keys in (("results", ["variant", "replica"]), ("comparison", ["variant", "figure"])):
        expected, found = (
            pd.read_csv(folder / f"{name}.csv").set_index(keys) for folder in (kept, Path("study"))
        )
        assert_frame_equal(found.loc[expected.index, expected.columns], expected, rtol=1e-9)
    for stored in (kept / "study.json", *kept.rglob("run.sqlite")):
        assert Path("study", stored.relative_to(kept)).read_bytes() == stored.read_bytes()


def test_a_study_that_was_stored_with_full_paths_shows_no_home_folder(monkeypatch):
    monkeypatch.setenv("HOME", "/tmp/sample")
    page = sim.report(shutil.copytree(KEPT / "study-format-1-replicas", "study")).read_text()
    assert "~/study2/grid.toml" in page
    assert "/tmp/sample" not in page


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
        (f"PRAGMA user_version = {RUN_FORMAT + 1}", "newer than this program's"),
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


def test_an_input_that_only_a_later_version_knows_asks_for_an_upgrade(monkeypatch):
    document = schema.inputs_document
    with monkeypatch.context() as patch, suppress(sim.StoreError):
        patch.setattr(schema, "inputs_document", lambda inputs: document(inputs) | {"voltage": 1})
        sim.run("two-rings", EVENING, out="out")
    with pytest.raises(sim.StoreError, match=r"voltage.*upgrade"):
        sim.open_run("out")


def test_a_run_of_an_example_resumes_though_an_upgrade_has_changed_the_example(monkeypatch):
    earlier = shutil.copytree(EXAMPLES, Path("earlier/sim/examples")).resolve()
    grid = earlier / "grids/two-rings.toml"
    grid.write_text(grid.read_text().replace("inertia = ", "inertia = 1"))
    with monkeypatch.context() as patch:
        patch.setattr("sim.inputs.case.EXAMPLES", earlier)
        whole = sim.run("two-rings", EVENING)
        with sim.Simulation("two-rings", EVENING, out="out") as simulation:
            simulation.apply(simulation.decide(simulation.forecast()))
    with pytest.raises(sim.StoreError, match=r"three-towns\.m \(grid\.case\) has other contents"):
        sim.run("three-towns", EVENING, out="out", resume=True)
    assert_same_numbers(whole, sim.run("two-rings", EVENING, out="out", resume=True))
