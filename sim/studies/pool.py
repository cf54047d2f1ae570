"""Running jobs in processes on this machine."""

import os
import queue
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from sim.studies.jobs import Advance, Failures, Job, divide
from sim.studies.worker import Worker


def run_locally(variants: Sequence[Job], workers: int | None, advance: Advance) -> Failures:
    workers = workers or _cores()
    jobs = list(divide(variants, workers))
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()

    def do(job: Job) -> Failures:
        worker = idle.get()
        try:
            return worker.do(job, advance)
        finally:
            idle.put(worker)

    size = min(workers, len(jobs))
    # The workers are closed first, so that after Ctrl-C the threads have nothing to wait for.
    with ThreadPoolExecutor(size) as threads, ExitStack() as stack:
        for _ in range(size):
            idle.put(stack.enter_context(Worker()))
        return {folder: why for failed in threads.map(do, jobs) for folder, why in failed.items()}


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
