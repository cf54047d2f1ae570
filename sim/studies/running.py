"""Doing the runs that a folder lacks, here or on a cluster."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice, starmap
from pathlib import Path

from sim.errors import ScenarioError, StoreError
from sim.inputs.inputs import Inputs
from sim.progress import progress_bar
from sim.store.database import Store
from sim.store.fingerprint import identity
from sim.store.folder import REPORT, SEARCH, SEARCH_TABLES, STORE, STUDY, STUDY_TABLES, SUMMARY
from sim.store.ownership import LEDGER, clear, require_ours
from sim.studies.branches import start_branch
from sim.studies.cluster import connect, run_on_cluster
from sim.studies.jobs import Failures, Job
from sim.studies.manifest import Entry
from sim.studies.pool import Runner, local_pool
from sim.studies.variants import Variant

_VARIANTS_AT_ONCE = 128


def check_counts(replicas: int, workers: int | None) -> None:
    for flag, number in (("--replicas", replicas), ("--workers", workers)):
        if number is not None and number < 1:
            raise ScenarioError(f"{flag} is {number}; give at least 1")


def checked_entry(variant: Variant) -> Entry:
    variant.inputs.controller.check_portable()
    return Entry.of(variant)


@contextmanager
def runner(workers: int | None, scheduler: str | None) -> Iterator[Runner]:
    if scheduler is None:
        with local_pool(workers) as run:
            yield run
    else:
        with connect(scheduler) as client:
            yield lambda jobs, advance: run_on_cluster(jobs, client, advance)


def claim(folder: Path, manifest: str) -> None:
    """Clear a folder's summaries, unless it holds another kind of result or the user's files."""
    others = [name for name in (STORE, STUDY, SEARCH) if name != manifest]
    if not any((folder / name).exists() for name in (manifest, LEDGER)):
        others.append(REPORT)  # some run's page that the user has put there
    if taken := [name for name in others if (folder / name).exists()]:
        kind = Path(manifest).stem
        raise StoreError(f"{folder} is no {kind}, and holds {taken[0]}; choose another --out")
    summaries = (REPORT, *(STUDY_TABLES if manifest == STUDY else SEARCH_TABLES))
    require_ours(folder, (manifest, *summaries))
    clear(folder, summaries)


def complete(
    folder: Path,
    variants: Iterable[tuple[Entry, Variant]],
    replicas: int,
    run: Runner,
    *,
    progress: str | None,
) -> dict[str, str]:
    """Why each run failed, if any did, by its folder. ``progress`` is the label of a bar."""
    root, failures = folder.absolute(), Failures()
    first_with: dict[str, Entry] = {}

    def missing(entry: Entry, variant: Variant) -> Job:
        job, twin = Job(), first_with.setdefault(identity(variant.inputs), entry)
        for number in range(replicas):
            if not _is_done(place := root / entry.run_folder(number)):
                job[place] = variant.replica(number)
                if twin is not entry:
                    _copy_if_finished(root / twin.run_folder(number), place, job[place])
        return job

    pending = filter(None, starmap(missing, variants))
    while jobs := list(islice(pending, _VARIANTS_AT_ONCE)):
        total = sum(inputs.clock.horizons for job in jobs for inputs in job.values())
        with progress_bar(progress or "", 0, total, shown=bool(progress)) as advance:
            failures |= run(jobs, advance)
    return {place.relative_to(root).as_posix(): why for place, why in failures.items()}


def _copy_if_finished(twin: Path, folder: Path, inputs: Inputs) -> None:
    """A run that is done is in no job, but one with the same inputs can still take it whole."""
    with suppress(StoreError), Store(twin) as store:
        if store.finished:
            store.verify()
            start_branch(store, folder, inputs)


def _is_done(folder: Path) -> bool:
    with suppress(StoreError), Store(folder) as store:
        return store.finished and all((folder / name).exists() for name in (REPORT, SUMMARY))
    return False
