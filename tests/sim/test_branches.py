"""Variants that start from a shared past, against each of them run from the start."""

import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import sim
from sim.inputs.preparing import prepare
from sim.scenario.scenario import Scenario
from sim.store.database import Store
from sim.studies import running
from sim.studies.branches import plan_branches
from sim.studies.jobs import perform
from tests.sim.support import EVENING, TRIANGLE, assert_same_numbers, write
from tests.sim.test_sharing import Delayed

TOWNS = {"grid.case": "three-towns", "control.method": "economic"} | EVENING
"""Six horizons, from 17:45 to 18:15."""
STEP = {"bus": "4", "mw": 20}


def trip(at, **more):
    return {"at": at, "trip_line": "2-4", **more}


def study_of(settings, variants, **options):
    """Each variant is given all its events, in place of the base case's."""
    listed = [{"name": name, "set": {"event": events}} for name, events in variants.items()]
    return sim.study(settings | {"variant": listed}, **{"out": "out", "workers": 1} | options)


def folders(study):
    return {
        (row.variant, row.replica): study.folder / row.folder for row in study.results.itertuples()
    }


def simulated(study):
    """The horizons that were stepped for each variant. One that is copied keeps its stopwatch."""
    seen, counts = set(), {}
    for (variant, _), folder in folders(study).items():
        with Store(folder) as store:
            figures = store.figures()
        own = set(zip(figures["plant_seconds"], figures["solve_seconds"], strict=True))
        counts[variant] = counts.get(variant, 0) + len(own - seen)
        seen |= own
    return counts


def assert_as_from_the_start(study, settings, variants):
    for (variant, replica), folder in folders(study).items():
        events = {"event": variants[variant]} if variant in variants else {}
        alone = sim.run(settings | events | {"plant.replica": replica})
        shared = sim.open_run(folder)
        assert_same_numbers(alone, shared)
        for name in ("events", "traces", "actions", "buses", "prices"):
            assert_frame_equal(getattr(alone, name), getattr(shared, name), check_exact=True)
        assert alone.verdict == shared.verdict


def job_of(settings, **variants):
    return {
        Path(name): prepare(Scenario.load(settings | {"event": events}))
        for name, events in variants.items()
    }


@pytest.mark.parametrize(("replicas", "workers"), [(1, 1), (2, 3)])
def test_only_what_follows_the_first_difference_is_simulated(replicas, workers):
    variants = {
        "same": [],
        "inside": [trip("18:07")],
        "on an edge": [trip("18:05")],
        "just before an edge": [trip("18:04:59")],
        "at the start": [trip("17:45")],
        "planned": [trip("18:07", planned=True)],
        "step": [{"at": "18:00", "load_step": STEP}],
        "step, then trip": [{"at": "18:00", "load_step": STEP}, trip("18:12")],
    }
    study = study_of(TOWNS, variants, replicas=replicas, workers=workers)
    assert_as_from_the_start(study, TOWNS, variants)
    assert list(simulated(study).values()) == [replicas * n for n in (6, 0, 2, 2, 3, 6, 6, 3, 1)]


def test_variants_that_move_the_base_cases_own_event():
    settings = TOWNS | {"event": [trip("17:52", until="18:05")]}
    variants = {
        "lasts": [trip("17:52")],
        "ends sooner": [trip("17:52", until="18:03")],
        "none": [],
        "later": [trip("18:11")],
        "sooner": [trip("17:49", until="18:05")],
    }
    study = study_of(settings, variants)
    assert_as_from_the_start(study, settings, variants)
    assert list(simulated(study).values()) == [6, 2, 3, 5, 1, 6]


def test_the_ac_plant_with_commitment_and_storage():
    series = Path(sim.__file__).with_name("examples") / "series"
    settings = {
        "grid.case": "estuary",
        "time.start": "2024-04-17T17:20:00",
        "time.hours": 25 / 60,
        "load.profile": series / "estuary-demand.csv",
        "load.timezone": "UTC",
        "load.basis": "mw",
        "generation.availability": series / "estuary-weather.csv",
        "operation.reserve": "largest_unit",
        "control.method": "economic",
    }
    fault = {"bus": "2", "ms": 100, "trip_line": "2-3"}
    actions = {
        "unit": {"trip_generator": "Docks CC"},
        "line": {"trip_line": "2-3"},
        "step": {"load_step": {"bus": "2", "mw": 40}},
        "fault": {"fault": fault},
    }
    variants = {
        f"{name} at {at}": [{"at": at, **action}]
        for name, action in actions.items()
        for at in ("17:30", "17:37")
    }
    variants["after a fault"] = [
        {"at": "17:30", "fault": fault},
        {"at": "17:35", **actions["unit"]},
    ]
    study = study_of(settings, variants)
    assert_as_from_the_start(study, settings, variants)
    assert list(simulated(study).values()) == [5, *[3, 2] * 4, 2]


def test_a_study_that_is_extended_steps_the_past_once_more():
    study_of(TOWNS, {})
    kept = {path: path.stat().st_mtime_ns for path in Path("out").glob("*/*/*")}
    variants = {"same": [], "a": [trip("18:06")], "b": [trip("18:07")], "c": [trip("18:08")]}
    study = study_of(TOWNS, variants)
    assert_as_from_the_start(study, TOWNS, variants)
    assert simulated(study) == {"base": 6, "same": 0, "a": 6, "b": 2, "c": 2}
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_each_batch_of_variants_steps_the_past_once(monkeypatch):
    monkeypatch.setattr(running, "_VARIANTS_AT_ONCE", 2)
    variants = {"a": [trip("18:06")], "b": [trip("18:07")], "c": [trip("18:08")], "same": []}
    study = study_of(TOWNS, variants)
    assert_as_from_the_start(study, TOWNS, variants)
    assert simulated(study) == {"base": 6, "a": 2, "b": 6, "c": 2, "same": 0}


@pytest.mark.parametrize("reports", range(1, 8))
def test_a_job_that_is_stopped_at_any_moment_loses_no_branch(reports):
    variants = {"base": [], "early": [trip("17:57")], "late": [trip("18:12")]}
    job, counts = job_of(TOWNS, **variants), []

    def stop(count):
        counts.append(count)
        if len(counts) == reports:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        perform({Path("base"): job[Path("base")]}, stop, plan_branches([job]))
    branches, rest = plan_branches([job]), []
    for folder, inputs in job.items():
        perform({folder: inputs}, rest.append, branches)
        assert_same_numbers(sim.run(TOWNS | {"event": variants[folder.name]}), folder)
    assert (counts + rest).count(1) == 6 + 4 + 1


def test_a_run_that_has_passed_the_shared_past_is_no_source():
    job = job_of(TOWNS, base=[], a=[trip("17:57")], b=[trip("17:58")])
    perform({Path("base"): job[Path("base")]}, lambda count: None)
    [(source, [branch])] = plan_branches([job]).items()
    assert (source.name, branch.folder.name, branch.shared) == ("a", "b", 2)


def test_a_base_run_that_fails_loses_no_variant():
    base = folders(study_of(TOWNS, {}))["base", 0]
    shutil.rmtree(base)
    base.touch()  # a file where its folder should be
    variants = {"a": [trip("18:06")], "b": [trip("18:06"), {"at": "18:11", "load_step": STEP}]}
    study = study_of(TOWNS, variants, workers=2)
    assert (study.results["error"] != "").tolist() == [True, False, False]
    for name, events in variants.items():
        assert_same_numbers(sim.run(TOWNS | {"event": events}), folders(study)[name, 0])


def test_a_users_file_in_a_variants_folder_fails_that_variant_alone():
    variants = {"a": [trip("18:06")]}
    places = folders(study_of(TOWNS, variants))
    for place in places.values():
        shutil.rmtree(place)
    mine = write(places["a", 0] / "report.html", "mine")
    assert (study_of(TOWNS, variants).results["error"] != "").tolist() == [False, True]
    assert (list(mine.parent.iterdir()), mine.read_text()) == ([mine], "mine")


def test_a_users_controller_shares_a_whole_run_or_nothing():
    variants = {"same": [], "trip": [trip("18:07")]}
    study = study_of(TOWNS | {"control.method": Delayed()}, variants)
    alone = sim.run(TOWNS | {"control.method": Delayed(), "event": variants["trip"]})
    assert_same_numbers(alone, folders(study)["trip", 0])
    assert simulated(study) == {"base": 6, "same": 0, "trip": 6}


def test_a_load_step_that_changes_the_reduced_grid_shares_nothing():
    text = TRIANGLE.replace("noise = 0.2, load = 2.0", "noise = 0.0").replace(
        "to = 4, weight = 40.0 },",
        "to = 4, weight = 20.0 },\n{ from = 4, to = 1, weight = -80.0 },",
    )
    settings = {"grid.case": write("compensated.toml", text)} | EVENING
    steps = {bus: [{"at": "18:07", "load_step": {"bus": bus, "mw": 1}}] for bus in "34"}
    job = job_of(settings, base=[], **steps)
    assert [inputs.grid.idle for inputs in job.values()] == [(3,), (3,), ()]
    assert [branch.folder.name for branch in plan_branches([job])[Path("base")]] == ["3"]


def test_a_run_that_began_with_other_inputs_starts_no_branch():
    job = job_of(TOWNS, base=[], late=[trip("18:07")])
    odd = job_of(TOWNS, base=[trip("17:50")])
    perform(odd, lambda count: None, plan_branches([job]))
    assert not Path("late").exists()


def test_variants_share_the_past_on_a_dask_cluster():
    from distributed import LocalCluster

    variants = {"a": [trip("18:06")], "b": [trip("18:11")], "c": [trip("18:12")]}
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **options) as cluster:
        study = study_of(TOWNS, variants, scheduler=cluster.scheduler_address)
    assert_as_from_the_start(study, TOWNS, variants)
    # Each of the two slots steps the past once.
    assert simulated(study) == {"base": 6, "a": 6, "b": 1, "c": 2}
