import os
import resource
import signal
import sqlite3
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sim
from sim.store.database import Store
from tests.sim.support import (
    COMMAND,
    EVENING,
    assert_same_numbers,
    by_time,
    flags,
    wait_for,
    write_series,
)

KILLS = int(os.environ.get("RHC_TEST_KILLS", "6"))
DAY = {"forecast.method": "noisy"}
EVENTS = 'event=[{at="03:02", until="09:07", trip_line="2-4"}, {at="12:01", trip_generator="G9"}]'
RUN = ["run", "three-towns", *flags(DAY), "--set", EVENTS]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """The run, and the seconds that its command takes."""
    folder, began = tmp_path_factory.mktemp("unbroken"), time.monotonic()
    subprocess.run([*COMMAND, *RUN, "--out", folder], check=True, capture_output=True)
    return sim.open_run(folder), time.monotonic() - began


def started(*arguments, **options):
    return subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True, **options)


def horizons_done(folder):
    with suppress(sim.StoreError), Store(Path(folder)) as store:
        return store.done
    return 0


@pytest.mark.parametrize("seed", range(KILLS))
def test_a_kill_at_any_moment_resumes_to_the_same_numbers(rhc, unbroken, seed):
    run, seconds = unbroken
    with started(*RUN, "--out", "out") as process:
        time.sleep(seconds * (seed + np.random.default_rng(seed).random()) / KILLS)
        process.kill()
    assert rhc(*RUN, "--out", "out", "--resume").status == 0
    assert_same_numbers(run, "out")
    assert sorted(path.name for path in Path("out").iterdir()) == [
        "report.html",
        "run.sqlite",
        "summary.json",
    ]


def test_an_operated_grid_that_is_killed_again_and_again_resumes_to_the_same_numbers(rhc):
    """Through a trip, the fast starts that answer it, and the new plan at midnight."""
    settings = {
        "time.start": "2024-04-16T23:00:00",
        "time.hours": 3,
        "forecast.method": "noisy",
        "operation.security": "n-1",
        "event": '[{at="23:17", trip_generator="Headland"}]',
    }
    command = ["run", "estuary", *flags(settings)]
    assert rhc(*command, "--out", "whole").status == 0
    whole = sim.open_run("whole")
    on, mw = (by_time(whole.dispatch, "generator", figure) for figure in ("on", "mw"))
    assert on.filter(like="GT").iloc[3:12].diff().eq(True).any(axis=None)
    assert mw["Battery"].nunique() > 1

    random, pace = np.random.default_rng(0), whole.horizons["solve_seconds"].median()
    for done in (5, 12, 13):
        with started(*command, "--out", "out", "--resume") as process:
            wait_for(lambda done=done: horizons_done("out") >= done)
            time.sleep(pace * random.random())
            process.kill()
        assert process.returncode == -signal.SIGKILL
    assert horizons_done("out") < len(whole.horizons)
    assert rhc(*command, "--out", "out", "--resume").status == 0
    assert_same_numbers(whole, "out")
    assert_frame_equal(whole.prices, sim.open_run("out").prices, check_exact=True)


def test_after_ctrl_c_a_run_says_that_it_is_unfinished_and_resumes(rhc, unbroken):
    with started(*RUN, "--out", "out") as process:
        wait_for(lambda: horizons_done("out") >= 3)
        process.send_signal(signal.SIGSTOP)
        assert "in use by another run" in rhc(*RUN, "--out", "out", "--resume").err
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGCONT)
        complaint = process.stderr.read()
    assert process.returncode == 130
    assert "--resume" in complaint
    assert "Traceback" not in complaint

    assert "unfinished" in rhc("export", "out").err
    assert len(pd.read_csv("out/horizons.csv")) == horizons_done("out") < 288
    assert "unfinished" in rhc("report", "out").err
    assert "unfinished" in sim.open_run("out").verdict.lower()
    assert rhc("screen", "out").status == 2
    rhc(*RUN, "--out", "out", "--resume")
    assert_same_numbers(unbroken[0], "out")


@pytest.mark.parametrize("room", [2_000, 300_000])
def test_a_write_that_finds_no_space_leaves_a_run_that_resumes(rhc, unbroken, room):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    with started(*RUN, "--out", "out", preexec_fn=limit) as process:
        complaint = process.stderr.read()
    assert process.returncode == 1
    assert "cannot be written" in complaint
    assert "Traceback" not in complaint
    assert (horizons_done("out") > 0) == (room > 2_000)
    assert rhc(*RUN, "--out", "out", "--resume").status == 0
    assert_same_numbers(unbroken[0], "out")


def test_resuming_starts_a_run_or_leaves_a_finished_one():
    first = sim.run("two-rings", EVENING, resume=True)
    stored = (first.folder / "run.sqlite").read_bytes()
    assert sim.run("two-rings", EVENING, resume=True).folder == first.folder
    assert (first.folder / "run.sqlite").read_bytes() == stored


def test_resuming_with_a_change_names_it():
    settings = {"load.profile": write_series("load.csv", mw=[5, 6]), "time.hours": 1 / 6}
    sim.run("two-rings", settings, out="out")
    with pytest.raises(sim.StoreError, match=r"plant.seed was 0 and is now 1"):
        sim.run("two-rings", settings | {"plant.seed": 1}, out="out", resume=True)
    write_series("load.csv", mw=[5, 7])
    with pytest.raises(sim.StoreError, match=r"load.csv \(load.profile\) has other contents"):
        sim.run("two-rings", settings, out="out", resume=True)


def test_only_force_replaces_a_run():
    sim.export(sim.run("two-rings", EVENING, out="out").folder)
    with pytest.raises(sim.StoreError, match="already holds a run"):
        sim.run("three-towns", EVENING, out="out")
    with pytest.raises(sim.ScenarioError):
        sim.run("three-towns", {"time.hours": 0}, out="out", force=True)
    assert len(sim.open_run("out").lines["line"].unique()) == 13
    assert "G8" in set(sim.run("three-towns", EVENING, out="out", force=True).dispatch["generator"])
    assert not Path("out/lines.csv").exists()


def test_a_horizon_and_its_state_are_one_transaction():
    sim.run("two-rings", EVENING, out="whole")
    with Store(Path("whole")) as whole:
        Path("out").mkdir()
        with Store.create(Path("out"), whole.inputs):
            pass
    with sqlite3.connect("out/run.sqlite") as database:
        database.execute(
            "CREATE TRIGGER full BEFORE INSERT ON parts "
            "WHEN (SELECT max(position) FROM horizons) = 2 "
            "BEGIN SELECT RAISE(ABORT, 'database or disk is full'); END"
        )
    with pytest.raises(sim.RunError, match="Its 2 finished horizons are kept"):
        sim.run("two-rings", EVENING, out="out", resume=True)
    database.execute("DROP TRIGGER full")
    database.close()
    assert_same_numbers("whole", sim.run("two-rings", EVENING, out="out", resume=True))


def test_what_the_controller_remembers_is_resumed_too(data, monkeypatch):
    case, append = data / "cases/matpower/case118.m", Store.append

    def interrupt(store, *arguments):
        if store.done == 3:
            raise KeyboardInterrupt
        append(store, *arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Store, "append", interrupt)
        sim.run(case, EVENING, out="out")
    with Store(Path("out")) as store:
        assert store.checkpoint.state["operator"]["memory"]
    assert_same_numbers(sim.run(case, EVENING), sim.run(case, EVENING, out="out", resume=True))
