"""Running jobs in processes on this machine."""

import os
import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import TypeAlias

from sim.studies.jobs import Advance, Failures, Job, divide
from sim.studies.worker import Worker

Runner: TypeAlias = Callable[[Sequence[Job], Advance], Failures]


@contextmanager
def local_pool(workers: int | None) -> Iterator[Runner]:
    """Its processes start when they are first needed, and last from one call to the next."""
    size = workers or _cores()
    idle: queue.LifoQueue[Worker] = queue.LifoQueue()

    def run(variants: Sequence[Job], advance: Advance) -> Failures:
        def do(job: Job) -> Failures:
            worker = idle.get()
            try:
                return worker.do(job, advance)
            finally:
                idle.put(worker)

        jobs = list(divide(variants, size))
        for _ in range(min(size, len(jobs)) - idle.qsize()):
            idle.put(stack.enter_context(Worker()))
        return {folder: why for failed in threads.map(do, jobs) for folder, why in failed.items()}

    # The workers are closed first, so that after Ctrl-C the threads have nothing to wait for.
    with ThreadPoolExecutor(size) as threads, ExitStack() as stack:
        yield run


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
