"""Running jobs in processes on this machine."""

import os
import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeAlias

from sim.studies.branches import plan_branches
from sim.studies.jobs import Advance, Failures, Job, divide
from sim.studies.worker import Worker

Runner: TypeAlias = Callable[[Sequence[Job], Advance], Failures]


@contextmanager
def local_pool(workers: int | None) -> Iterator[Runner]:
    """Its processes start when they are first needed, and last from one call to the next."""
    size = workers or _cores()
    idle: queue.LifoQueue[Worker] = queue.LifoQueue()

    def run(variants: Sequence[Job], advance: Advance) -> Failures:
        branches = plan_branches(variants)
        waiting = {branch.folder for each in branches.values() for branch in each}
        released: queue.SimpleQueue[list[Path]] = queue.SimpleQueue()

        def do(job: Job) -> Failures:
            worker = idle.get()
            try:
                return worker.do(job, advance, branches, lambda folder: released.put([folder]))
            finally:
                idle.put(worker)
                # A branch that a failed run never reached starts from the beginning.
                released.put([each.folder for folder in job for each in branches.get(folder, ())])

        # Those that can begin at once are divided as if there were no others, which only wait.
        jobs = [
            *divide([runs for runs in variants if waiting.isdisjoint(runs)], size),
            *divide([runs for runs in variants if not waiting.isdisjoint(runs)], size),
        ]
        for _ in range(min(size, len(jobs)) - idle.qsize()):
            idle.put(stack.enter_context(Worker()))
        futures = []
        while jobs:
            futures += [threads.submit(do, job) for job in jobs if waiting.isdisjoint(job)]
            if jobs := [job for job in jobs if not waiting.isdisjoint(job)]:
                waiting.difference_update(released.get())
        return {folder: why for future in futures for folder, why in future.result().items()}

    # The workers are closed first, so that after Ctrl-C the threads have nothing to wait for.
    with ThreadPoolExecutor(size) as threads, ExitStack() as stack:
        yield run


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
