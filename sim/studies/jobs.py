"""A unit of work: some replicas of one variant, which share a decision whenever they can."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TypeAlias

from sim.inputs.inputs import Inputs

Job: TypeAlias = dict[Path, Inputs]
"""Runs by the folder that each belongs in."""
Failures: TypeAlias = dict[Path, str]
Advance: TypeAlias = Callable[[int], None]

_MOST_REPLICAS = 16


def divide(variants: Sequence[Job], workers: int) -> Iterator[Job]:
    """As few jobs as keep the workers busy, since no two jobs can share a decision."""
    pieces = math.ceil(workers / len(variants))
    for runs in variants:
        items = list(runs.items())
        size = min(math.ceil(len(items) / pieces), _MOST_REPLICAS)
        yield from (dict(items[start : start + size]) for start in range(0, len(items), size))


def perform(job: Job, advance: Advance) -> None:
    """Finish a job's runs, from wherever each of them stands."""
    from sim.loop.closed_loop import ClosedLoop  # only a worker needs the compiler
    from sim.loop.operator import Setpoints
    from sim.results.run import publish
    from sim.store.folder import locked
    from sim.store.opening import open_store

    began, shared = time.perf_counter(), dict[bytes, Setpoints]()
    with ExitStack() as stack:
        loops = []
        for folder, inputs in job.items():
            stack.enter_context(locked(folder))
            store = stack.enter_context(open_store(folder, inputs, resume=True, force=False))
            controller = stack.enter_context(inputs.controller.opened(copy=True))
            loops.append(ClosedLoop(store, controller, began, shared if len(job) > 1 else None))
        for index in range(min(loop.index for loop in loops), loops[0].inputs.clock.horizons):
            due = [loop for loop in loops if loop.index == index]
            for loop in due:
                forecast = loop.forecast()
                setpoints = loop.decide(forecast)
                loop.apply(setpoints)
            shared.clear()
            advance(len(due))
        for loop in loops:
            publish(loop.store, in_study=True)
