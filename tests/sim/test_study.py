import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import scipy.stats
from pandas.testing import assert_frame_equal

import sim
from sim.store.database import Store
from sim.studies import intervals, running
from sim.studies.manifest import Manifest
from tests.sim.support import COMMAND, EVENING, assert_same_numbers, wait_for, write

STUDY = """
[grid]
case = "three-towns"
[time]
start = 2024-01-01T17:45:00
hours = 0.5
[control]
method = "economic"
[[variant]]
name = "same"
[[variant]]
name = "trip"
event = [{ at = "18:02", trip_line = "2-4" }]
"""
# It marks each process that gets to work, and holds it there for as long as a file exists.
WAITING = """
import os, pathlib, time

class Waiting:
    def decide(self, problem):
        folder = pathlib.Path({folder!r})
        (folder / f"{{os.getpid()}}-{{os.getppid()}}.working").touch()
        while (folder / "wait").exists():
            time.sleep(0.02)
        return problem.proportional()
"""


def run_of(study, variant, replica):
    return (
        study.folder / study.results.set_index(["variant", "replica"])["folder"][variant, replica]
    )


def waiting_study():
    write("waiting.py", WAITING.format(folder=str(Path.cwd())))
    write("wait", "")
    return write("study.toml", STUDY.replace("economic", "waiting:Waiting"))


def working():
    return [tuple(map(int, path.stem.split("-"))) for path in Path().glob("*.working")]


def alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return sim.study(write(folder / "study.toml", STUDY), replicas=9, workers=1, out=folder / "out")


def test_an_empty_variant_is_the_base_case(study):
    assert_same_numbers(run_of(study, "base", 1), run_of(study, "same", 1))
    same = study.comparison.query("variant == 'same' and figure == 'margin_realised'")
    assert (same[["difference", "difference_low", "difference_high"]] == 0).all(axis=None)
    assert same["low"].item() < same["high"].item()


@pytest.mark.parametrize("replica", [0, 5, 8])
def test_each_run_is_the_one_that_rhc_run_gives(study, replica):
    trip = {"event": [{"at": "18:02", "trip_line": "2-4"}], "plant.replica": replica}
    assert_same_numbers(run_of(study, "trip", replica), sim.run(write("study.toml", STUDY), trip))


def test_the_number_of_workers_changes_nothing(study):
    for workers in (2, 4):
        other = sim.study(write("study.toml", STUDY), replicas=9, workers=workers, out=f"{workers}")
        assert_frame_equal(study.results, other.results, check_exact=True)


def test_the_results_file(study):
    results = pd.read_csv(study.folder / "results.csv")
    agreed = ["variant", "replica", "margin_realised", "loading", "cost", "shortfall_mwh", "moved"]
    assert set(results) >= {*agreed, "folder", "error", "cost_total"}
    assert results["variant"].unique().tolist() == ["base", "same", "trip"]
    horizons = sim.open_run(run_of(study, "trip", 8)).horizons
    assert results["margin_realised"].iloc[-1] == pytest.approx(horizons["margin_realised"].min())
    assert results["cost"].iloc[-1] == pytest.approx(horizons["cost"].sum())


def test_a_difference_is_paired(study):
    margins = study.results.pivot(index="replica", columns="variant", values="margin_realised")
    expected = scipy.stats.ttest_rel(margins["trip"], margins["base"]).confidence_interval()
    row = study.comparison.set_index(["variant", "figure"]).loc["trip", "margin_realised"]
    assert (row["difference_low"], row["difference_high"]) == pytest.approx(tuple(expected))


def test_a_chance_has_an_exact_interval_and_is_never_zero():
    exact = scipy.stats.binomtest(2, 8).proportion_ci()
    assert intervals.chance(np.arange(8) < 2) == pytest.approx((0.25, *exact))
    bound = scipy.stats.binomtest(0, 8, alternative="less").proportion_ci().high
    assert intervals.chance(np.zeros(8)) == pytest.approx((np.nan, 0, bound), nan_ok=True)


def test_a_moved_study_does_only_what_is_missing(study):
    shutil.copytree(study.folder, "moved")
    lost = Path("moved", study.results["folder"][3])
    shutil.rmtree(lost)
    kept = {path: path.stat().st_mtime_ns for path in Path("moved").glob("*/*/*")}
    assert (
        "has not been run" in pd.read_csv(sim.report("moved").with_name("results.csv"))["error"][3]
    )
    again = sim.study(write("study.toml", STUDY), replicas=9, out="moved")
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    assert_frame_equal(study.results, again.results, check_exact=True)


def test_sweeps_multiply_and_keep_the_base_cases_step(rhc):
    sweeps = ["--vary", "noise.seconds=10,0.5", "--vary", "time.horizon_minutes=3,5"]
    rhc("study", "three-towns", "--set", "time.hours=0.25", *sweeps, "--out", "out")
    results = pd.read_csv("out/results.csv")
    assert results["variant"][3] == "noise.seconds=0.5, time.horizon_minutes=3"
    steps = set()
    for folder in results["folder"]:
        with Store(Path("out", folder)) as store:
            steps.add(store.inputs.step)
    assert (len(results), len(steps)) == (5, 1)


def test_a_variant_adds_its_edits_to_the_base_cases(monkeypatch):
    monkeypatch.setattr(running, "_VARIANTS_AT_ONCE", 1)
    first, second = ({"add_line": {"id": id_, "like": "2-4"}} for id_ in "xy")
    scenario = {"grid.case": "three-towns", "time.hours": 0.1, "edit": [first]}
    study = sim.study(scenario | {"variant": [{"name": "more", "edit": [second]}]}, workers=1)
    lines = [set(sim.open_run(run_of(study, name, 0)).lines["line"]) for name in ("base", "more")]
    assert ("x" in lines[0], lines[1] - lines[0]) == (True, {"y"})
    assert len(Manifest.read(study.folder).variants[1].changes) == 1


def test_a_run_that_fails_is_reported_and_loses_no_other(rhc):
    write(
        "fatal.py", "import os\nclass Fatal:\n    def decide(self, problem):\n        os._exit(7)"
    )
    methods = "control.method=fatal:Fatal,proportional"
    outcome = rhc(
        "study", "two-rings", "--set", "time.hours=0.25", "--vary", methods, "--out", "out"
    )
    results = pd.read_csv("out/results.csv")
    assert outcome.status == 1
    assert results["margin_realised"].notna().tolist() == [True, False, True]
    assert "status 7" in results["error"][1]
    assert "status 7" in outcome.err


def test_a_killed_study_leaves_no_process_and_no_lock():
    with subprocess.Popen([*COMMAND, "study", waiting_study(), "--workers", "2"]) as process:
        wait_for(lambda: len(working()) == 2)
        process.kill()
    wait_for(lambda: not any(alive(pid) for pid, _ in working()))
    Path("wait").unlink()
    assert sim.study("study.toml").results["error"].tolist() == [""] * 3


def test_an_interrupted_study_suggests_no_flag_that_it_lacks(rhc, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("sim.commands.study.study", interrupted)
    outcome = rhc("study", "two-rings")
    assert (outcome.status, outcome.err.strip()[-19:]) == (130, "repeat the command.")


def test_a_dask_cluster_gives_the_same_results_though_a_worker_is_killed():
    from distributed import Client

    def start(*arguments, **options):
        process = stack.enter_context(subprocess.Popen(arguments, **options))
        stack.callback(process.kill)
        return process

    dask = [sys.executable, "-P", "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scenario = waiting_study()
    Path("elsewhere").mkdir()
    with ExitStack() as stack:
        start(*dask, "scheduler", *local, "--port", "0", "--scheduler-file", "scheduler.json")
        client = stack.enter_context(Client(scheduler_file="scheduler.json", set_as_default=False))
        address, single = client.scheduler.address, ["--nthreads", "1", "--no-nanny"]
        workers = [start(*dask, "worker", address, *local, *single, cwd="elsewhere") for _ in "12"]
        client.wait_for_workers(2)
        remote = ["--replicas", "2", "--scheduler", address, "--out", "remote"]
        study = start(*COMMAND, "study", scenario, *remote)
        wait_for(lambda: any(parent == workers[0].pid for _, parent in working()))
        os.kill(workers[0].pid, signal.SIGKILL)
        Path("wait").unlink()
        assert study.wait(120) == 0
    here = sim.study(scenario, replicas=2, workers=1, out="here")
    assert Path("remote/results.csv").read_text() == Path("here/results.csv").read_text()
    assert_same_numbers(run_of(here, "trip", 1), Path("remote", here.results["folder"].iloc[-1]))


@pytest.mark.parametrize(
    ("name", "variant", "figure", "sign"),
    [
        ("outage-at-peak", "line trips", "loading", 1),
        ("horizon-length", "3 minutes", "moved", 1),
        ("cost-of-risk", "epsilon 1e-6", "cost", 1),
        ("cost-of-risk", "epsilon 0.5", "cost", -1),
    ],
)
def test_the_bundled_studies(name, variant, figure, sign):
    comparison = sim.study(name, EVENING).comparison.set_index(["variant", "figure"])
    assert sign * comparison["difference"][variant, figure] > 0


def test_the_bundled_outage_costs_more_the_longer_it_lasts():
    """Line 5-8 carries the north's wind."""
    hour = {"time.start": "2024-04-17T06:00:00", "time.hours": 0.25, "event.outage.at": "06:00"}
    study = sim.study("outage-window", hour, vary={"event.outage.minutes": [5, 15]})
    assert study.results["cost_total"][1] < study.results["cost_total"][2]


def test_the_bundled_planning_study_asks_five_questions():
    assert len(sim.check("planning").variants) == 5
