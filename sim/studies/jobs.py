"""A unit of work: some replicas of one variant, which share their work wherever they can."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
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
    from threadpoolctl import threadpool_limits

    from sim.loop.closed_loop import ClosedLoop  # only a worker needs the compiler
    from sim.loop.common import Common
    from sim.plant.side_by_side import side_by_side
    from sim.results.run import publish
    from sim.store.fingerprint import identity
    from sim.store.folder import locked
    from sim.store.opening import open_store

    began, commons = time.perf_counter(), dict[str, Common]()
    with ExitStack() as stack:
        loops = []
        for folder, inputs in job.items():
            stack.enter_context(locked(folder))
            store = stack.enter_context(open_store(folder, inputs, resume=True, force=False))
            controller = stack.enter_context(inputs.controller.opened(copy=True))
            # A resumed run keeps the inputs that it began with, which may not be the others'.
            variant = identity(replace(store.inputs, replica=0))
            common = commons[variant] = commons.get(variant) or Common(store.inputs)
            loops.append(ClosedLoop(store, controller, began, common if len(job) > 1 else None))
        # Each replica would set this too, but the first to finish would lift it for the others.
        stack.enter_context(threadpool_limits(1))
        for index in range(min(loop.index for loop in loops), loops[0].inputs.clock.horizons):
            due = [loop for loop in loops if loop.index == index]
            side_by_side([partial(loop.apply, loop.decide(loop.forecast())) for loop in due])
            advance(len(due))
        for loop in loops:
            publish(loop.store, in_study=True)
