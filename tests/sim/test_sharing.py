"""Replicas that share forecasts and decisions, against each of them run alone."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import sim
from sim.inputs.preparing import prepare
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
        {"time.start": "2024-04-17T17:25:00", "time.hours": 0.25, "forecast.method": "noisy"}
        | {"event": [{"at": "17:32", "trip_generator": "Docks CC"}]},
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


@pytest.mark.parametrize("name", CASES)
def test_a_replica_gets_the_bits_that_it_gets_alone(name):
    make, settings = CASES[name]
    perform(job_of(source := make(), settings, range(3)), lambda count: None)
    for replica in (0, 2):
        alone = sim.run(source, settings | {"plant.replica": replica})
        together = sim.open_run(f"replica-{replica}")
        assert_same_numbers(alone, together)
        assert_frame_equal(alone.traces, together.traces, check_exact=True)
        assert_frame_equal(alone.events, together.events, check_exact=True)


def test_a_run_that_began_with_other_inputs_shares_nothing():
    """A resumed run keeps its inputs, even where today's defaults would give it others."""
    settings = {"time.hours": 0.25}
    job = job_of("two-rings", settings, range(3))
    odd = Path("replica-0")
    job[odd] = prepare(Scenario.load("two-rings", settings | {"load.scale": 0.5}))
    perform(job, lambda count: None)
    assert_same_numbers(sim.run("two-rings", settings | {"load.scale": 0.5}), odd)
    assert_same_numbers(sim.run("two-rings", settings | {"plant.replica": 2}), "replica-2")


class Delayed:
    """It acts on the observation that it was given a horizon earlier."""

    last = None

    def decide(self, problem):
        late, self.last = self.last, pickle.loads(pickle.dumps(problem.observation))
        nudge = 0.0 if late is None else 100 * (late.frequency - 60)
        return problem.nearest(problem.start + nudge * (np.arange(len(problem.start)) == 0))


def test_a_decision_that_asked_for_the_observation_is_not_shared():
    settings = {"time.hours": 0.25, "control.method": Delayed()}
    perform(job_of("three-towns", settings, range(2)), lambda count: None)
    alone = sim.run("three-towns", settings | {"control.method": Delayed(), "plant.replica": 1})
    assert_same_numbers(alone, "replica-1")
    assert not alone.dispatch.equals(sim.open_run("replica-0").dispatch)
    assert alone.summary["statuses"] == {"ok": 3}
