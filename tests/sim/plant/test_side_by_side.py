"""Replicas in vector lanes, against each of them run alone."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import sim
from sim.inputs.preparing import prepare
from sim.plant import side_by_side
from sim.scenario.scenario import Scenario
from sim.studies.jobs import perform
from tests.sim.plant.test_machines import CASCADE, QUIET, grid, step_of, three_circuits
from tests.sim.support import assert_same_numbers

NOISY = QUIET | {"noise.percent": 4}
ECONOMIC = {"control.method": "economic"}


def slipping():
    return grid([0, 100], [(1, 2000, 10), (2, 2000, 50)], [(1, 2, 0.1, 0), (1, 2, 5.0, 0)])


def with_a_passive_bus():
    lines = [(1, 2, 0.1, 0), (2, 3, 0.1, 0), (1, 3, 0.1, 0), (3, 4, 0.1, 0)]
    return grid([0, 0, 100, 30], [(1, 300, 10), (4, 100, 50)], lines)


CASES = {
    "white noise": (lambda: "two-rings", {"time.hours": 0.25}),
    "a store, and a forecast of its own": (
        lambda: "estuary",
        {"time.start": "2024-04-17T17:25:00", "time.hours": 0.25, "forecast.method": "noisy"},
    ),
    "relays": (
        three_circuits,
        NOISY
        | CASCADE
        | {"plant.line_protection": {"loading": 1.35, "seconds": 25}}
        | {"event": [*CASCADE["event"], *step_of(520, "00:09:58")["event"]]},
    ),
    "a relay that acts in only some": (
        three_circuits,
        NOISY | ECONOMIC | {"plant.load_shedding": [{"below_hz": 0.075, "percent": 1}]},
    ),
    "slips": (slipping, NOISY | ECONOMIC | {"event": [{"at": "00:01", "trip_line": "1-2"}]}),
    "islands": (with_a_passive_bus, NOISY | {"event": [{"at": "00:06", "trip_line": "3-4"}]}),
}


def job_of(source, settings, replicas):
    scenarios = (Scenario.load(source, settings | {"plant.replica": n}) for n in replicas)
    return {
        Path(f"replica-{n}"): prepare(each) for n, each in zip(replicas, scenarios, strict=True)
    }


@pytest.fixture
def reached(monkeypatch):
    """For each call of the kernel with replicas in its lanes, which of them got to its end."""
    calls, integrate = [], side_by_side.integrate

    def watched(knots, system, governors, state):
        integrate(knots, system, governors, state)
        if state.reached.ndim == 2:
            calls.append(state.reached[0] == knots[-1])

    monkeypatch.setattr(side_by_side, "integrate", watched)
    return calls


@pytest.mark.parametrize("name", CASES)
def test_a_replica_in_a_lane_gets_the_bits_that_it_gets_alone(name, reached):
    make, settings = CASES[name]
    perform(job_of(source := make(), settings, range(7)), lambda count: None)
    assert reached
    if "only some" in name:
        assert any(0 < ends.sum() < len(ends) for ends in reached)
    for replica in (0, 3, 6):
        alone = sim.run(source, settings | {"plant.replica": replica})
        together = sim.open_run(f"replica-{replica}")
        assert_same_numbers(alone, together)
        assert_frame_equal(alone.traces, together.traces, check_exact=True)
        assert_frame_equal(alone.events, together.events, check_exact=True)


def test_a_run_that_began_with_other_inputs_shares_nothing():
    """A resumed run keeps its inputs, even where today's defaults would give it others."""
    settings = {"time.hours": 0.25}
    job = job_of("two-rings", settings, range(6))
    odd = Path("replica-0")
    job[odd] = prepare(Scenario.load("two-rings", settings | {"load.scale": 0.5}))
    perform(job, lambda count: None)
    assert_same_numbers(sim.run("two-rings", settings | {"load.scale": 0.5}), odd)
    assert_same_numbers(sim.run("two-rings", settings | {"plant.replica": 5}), "replica-5")


def test_a_replica_is_not_charged_for_the_turns_of_the_others(monkeypatch):
    now, spent = [0.0], []
    monkeypatch.setattr(side_by_side.time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(side_by_side, "_take_together", lambda _: now.insert(0, now[0] + 30))

    def task():
        began = side_by_side.busy_seconds()
        now[0] += 1
        side_by_side.Steps(np.arange(2), None, None, None, "key").take()
        spent.append(side_by_side.busy_seconds() - began)

    side_by_side.side_by_side([task] * 3)
    assert spent == [11, 11, 11]


def test_when_one_replica_fails_the_others_are_let_go():
    ended = []

    def waits():
        try:
            side_by_side.Steps(np.arange(2), None, None, None, "key").take()
        finally:
            ended.append(True)

    with pytest.raises(ZeroDivisionError):
        side_by_side.side_by_side([waits, waits, lambda: 1 / 0, waits])
    assert ended == [True, True]


@pytest.mark.parametrize(("steps", "overlaps"), [(10, False), (10**6, True)])
def test_other_work_is_done_once_beside_a_long_call(monkeypatch, steps, overlaps):
    begun, calls = threading.Event(), []
    system = SimpleNamespace(edges=1, substeps=1)

    def task():
        for _ in range(2):
            side_by_side.Steps(np.array([0, steps]), system, None, None, "key").take()
        return "result"

    def meanwhile():
        calls.append("meanwhile")
        begun.set()

    def kernel(*_):
        calls.append("kernel" if not overlaps or begun.wait(60) else "waited in vain")

    monkeypatch.setattr(side_by_side, "integrate", kernel)
    with ThreadPoolExecutor(1) as thread:
        other_work = side_by_side.Meanwhile(meanwhile, thread)
        assert side_by_side.side_by_side([task], other_work) == ["result"]
    assert calls == ["meanwhile"] * overlaps + ["kernel"] * 2


def test_an_interruption_waits_for_the_kernel():
    interrupted, done = threading.Event(), []

    def interrupt():
        interrupted.set()
        raise KeyboardInterrupt

    def kernel():
        interrupted.wait(60)
        done.append(sum(range(10**6)))

    with ThreadPoolExecutor(1) as thread:
        with pytest.raises(KeyboardInterrupt):
            side_by_side.Meanwhile(interrupt, thread).beside(kernel)
        assert done
