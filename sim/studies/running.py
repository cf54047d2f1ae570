"""Doing the runs that a folder lacks, here or on a cluster."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from sim.errors import ScenarioError, StoreError
from sim.progress import progress_bar
from sim.store.database import Store
from sim.store.folder import COMPARISON, REPORT, RESULTS, STORE, STUDY, SUMMARY
from sim.studies.cluster import connect, run_on_cluster
from sim.studies.manifest import SEARCH, Entry
from sim.studies.pool import Runner, local_pool
from sim.studies.variants import Variant


def check_counts(replicas: int, workers: int | None) -> None:
    for flag, number in (("--replicas", replicas), ("--workers", workers)):
        if number is not None and number < 1:
            raise ScenarioError(f"{flag} is {number}; give at least 1")


@contextmanager
def runner(workers: int | None, scheduler: str | None) -> Iterator[Runner]:
    if scheduler is None:
        with local_pool(workers) as run:
            yield run
    else:
        with connect(scheduler) as client:
            yield lambda jobs, advance: run_on_cluster(jobs, client, advance)


def claim(folder: Path, manifest: str) -> None:
    """Clear a folder's summaries, unless they belong to something without such a manifest."""
    taken = [name for name in (STORE, REPORT, RESULTS, COMPARISON) if (folder / name).exists()]
    taken += [path.name for path in map(folder.joinpath, (STUDY, SEARCH)) if path.exists()]
    if taken and manifest not in taken:
        kind = Path(manifest).stem
        raise StoreError(f"{folder} is no {kind}, and holds {taken[0]}; choose another --out")
    for stale in (REPORT, RESULTS, COMPARISON):
        (folder / stale).unlink(missing_ok=True)


def complete(
    folder: Path,
    variants: Sequence[tuple[Entry, Variant]],
    replicas: int,
    run: Runner,
    *,
    progress: str | None,
) -> dict[str, str]:
    """Why each run failed, if any did, by its folder. ``progress`` is the label of a bar."""
    root, jobs = folder.absolute(), []
    for entry, variant in variants:
        places = (root / entry.run_folder(number) for number in range(replicas))
        if job := {at: variant.replica(n) for n, at in enumerate(places) if not _is_done(at)}:
            jobs.append(job)
    if not jobs:
        return {}
    total = sum(inputs.clock.horizons for job in jobs for inputs in job.values())
    with progress_bar(progress or "", 0, total, shown=bool(progress)) as advance:
        failures = run(jobs, advance)
    return {place.relative_to(root).as_posix(): why for place, why in failures.items()}


def _is_done(folder: Path) -> bool:
    with suppress(StoreError), Store(folder) as store:
        return store.finished and all((folder / name).exists() for name in (REPORT, SUMMARY))
    return False
