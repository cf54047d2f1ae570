"""Running jobs on a Dask cluster, whose workers need share no disk with the user."""

import math
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sim.errors import RunError, ScenarioError
from sim.inputs.inputs import Inputs
from sim.progress import notes
from sim.store.database import remove_store
from sim.store.folder import REPORT, STORE, SUMMARY, locked
from sim.store.ownership import writing
from sim.studies.branches import family, plan_branches
from sim.studies.jobs import MOST_RUNS, Advance, Failures, Job, divide
from sim.studies.worker import Worker

_CONNECT_SECONDS = 5


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ScenarioError(
            '--scheduler needs Dask; in the folder of rhc, run: pip install ".[dask]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise ScenarioError(
            f"--scheduler {address} cannot be reached ({error}); "
            "give the address that `dask scheduler` printed"
        ) from None


def run_on_cluster(variants: Sequence[Job], client: Any, advance: Advance) -> Failures:
    """The scheduler gives the job of a lost worker to another."""
    from distributed import as_completed

    slots = sum(client.nthreads().values())
    if not slots:
        notes.warning("The scheduler has no workers yet. Waiting for one.")
    tasks = {
        client.submit(_do_remotely, _Parcel(jobs), version("rhc-grid"), pure=False): jobs
        for jobs in _bundles(variants, max(slots, 1))
    }
    failures: Failures = {}
    for future in as_completed(list(tasks), loop=client.loop):
        runs = [run for job in tasks.pop(future) for run in job.items()]
        try:
            outcomes = future.result()
        except Exception as error:  # whatever it is, it belongs to this job alone
            outcomes = [f"{type(error).__name__}: {error}"] * len(runs)
        future.release()
        for (folder, inputs), outcome in zip(runs, outcomes, strict=True):
            if isinstance(outcome, str):
                failures[folder] = outcome
            else:
                _keep(folder, outcome)
            advance(inputs.clock.horizons)
    return failures


def _bundles(variants: Sequence[Job], slots: int) -> Iterator[list[Job]]:
    """Jobs can share a past only on one disk, so they travel together, as far as no slot idles."""
    jobs, families = list(divide(variants, slots)), defaultdict[str, list[Job]](list)
    for job in jobs:
        families[family(next(iter(job.values())))].append(job)
    for related in families.values():
        most = min(math.ceil(len(jobs) / slots), MOST_RUNS // max(map(len, related)))
        count = math.ceil(len(related) / most)
        yield from (related[start::count] for start in range(count))


class _Parcel:
    """Hides the inputs from Dask, which takes lists and dataclasses apart to look for tasks."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs: list[list[Inputs]] = [list(job.values()) for job in jobs]


def _do_remotely(parcel: _Parcel, expected: str) -> list[dict[str, bytes] | str]:
    """Each run's files, or why it failed. A process keeps it apart from the worker's other jobs."""
    if (found := version("rhc-grid")) != expected:
        raise RunError(f"the worker has rhc {found}; install {expected} there")
    with tempfile.TemporaryDirectory(prefix="rhc-") as root, Worker() as worker:
        jobs = [
            {Path(root, f"{number}-{place}"): inputs for place, inputs in enumerate(runs)}
            for number, runs in enumerate(parcel.jobs)
        ]
        branches, failures = plan_branches(jobs), Failures()
        for job in jobs:
            failures |= worker.do(job, lambda _: None, branches, lambda _: None)
        return [
            failures.get(folder)
            or {name: (folder / name).read_bytes() for name in (STORE, REPORT, SUMMARY)}
            for job in jobs
            for folder in job
        ]


def _keep(folder: Path, files: dict[str, bytes]) -> None:
    with locked(folder):
        remove_store(folder)
        for name in (STORE, REPORT, SUMMARY):
            with writing(folder / name) as partial:
                partial.write_bytes(files[name])
