"""A unit of work: some replicas of one variant, which share their work wherever they can."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from sim.inputs.inputs import Inputs
from sim.store.database import Store
from sim.studies.branches import Branches, start_branch

Job: TypeAlias = dict[Path, Inputs]
"""Runs by the folder that each belongs in."""
Failures: TypeAlias = dict[Path, str]
Advance: TypeAlias = Callable[[int], None]
Release: TypeAlias = Callable[[Path], None]
"""Is told the folder of each branch that has its store, and so can be run."""

MOST_RUNS = 16
"""That one process holds at once."""


def divide(variants: Sequence[Job], workers: int) -> Iterator[Job]:
    """As few jobs as keep the workers busy, since no two jobs can share a decision."""
    for runs in variants:
        items, pieces = list(runs.items()), math.ceil(workers / len(variants))
        size = min(math.ceil(len(items) / pieces), MOST_RUNS)
        yield from (dict(items[start : start + size]) for start in range(0, len(items), size))


def perform(
    job: Job, advance: Advance, branches: Branches | None = None, release: Release = lambda _: None
) -> None:
    """Finish a job's runs, from wherever each of them stands, and start their branches."""
    from threadpoolctl import threadpool_limits

    from sim.loop.loop import Loop  # only a worker needs the compiler
    from sim.loop.recorder import Recorder
    from sim.plant.stepper import Stepper
    from sim.results.run import publish
    from sim.store.fingerprint import identity
    from sim.store.folder import locked
    from sim.store.opening import open_store
    from sim.studies.batching import SharedForecaster, SharingOperator, in_turn

    def branch_off(store: Store) -> None:
        for folder, inputs, shared in (branches or {}).get(store.folder, ()):
            if shared == store.done and start_branch(store, folder, inputs):
                advance(shared)
                release(folder)

    def stepped(store: Store) -> None:
        advance(1)
        branch_off(store)

    began, loops = time.perf_counter(), []
    variants, forecasters = dict[str, Inputs](), dict[object, SharedForecaster]()
    with ExitStack() as stack:
        for folder, asked in job.items():
            stack.enter_context(locked(folder))
            store = stack.enter_context(open_store(folder, asked, resume=True, force=False))
            branch_off(store)
            controller = stack.enter_context(asked.controller.opened(copy=True))
            # A resumed run keeps the inputs that it began with, which may not be the others'.
            variant = identity(replace(store.inputs, replica=0))
            # With one object for the grid, what is cached for it serves every replica.
            inputs = replace(store.inputs, grid=variants.setdefault(variant, store.inputs).grid)
            key = variant, inputs.forecasting.method == "noisy" and inputs.replica
            shared = forecasters[key] = forecasters.get(key) or SharedForecaster(inputs)
            operator = SharingOperator(inputs, controller, shared)
            loops.append(Loop(Recorder(store, inputs, began), shared, operator, Stepper()))
        with threadpool_limits(1):
            in_turn(loops, stepped)
            for loop in loops:
                publish(loop.recorder.store, in_study=True)
