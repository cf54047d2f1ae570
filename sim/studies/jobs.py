"""A unit of work: some replicas of one variant, which share their dispatch."""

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
    """As few jobs as keep the workers busy, since each job repeats its variant's dispatch."""
    pieces = math.ceil(workers / len(variants))
    for runs in variants:
        items = list(runs.items())
        own_forecasts = items[0][1].settings.forecast.method == "noisy"
        size = 1 if own_forecasts else min(math.ceil(len(items) / pieces), _MOST_REPLICAS)
        yield from (dict(items[start : start + size]) for start in range(0, len(items), size))


def perform(job: Job, advance: Advance) -> None:
    """Finish a job's runs, from wherever each of them stands."""
    from sim.loop.simulation import simulate  # only a worker needs the compiler
    from sim.results.run import publish
    from sim.store.folder import locked
    from sim.store.opening import open_store

    began = time.perf_counter()
    with ExitStack() as stack:
        stores = []
        for folder, inputs in job.items():
            stack.enter_context(locked(folder))
            stores.append(stack.enter_context(open_store(folder, inputs, resume=True, force=False)))
        simulate(next(iter(job.values())), stores, began=began, overlap=False, advance=advance)
        for store in stores:
            publish(store)
