"""``rhc study``: the base case and its variants, compared."""

import os
import shlex
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from reports.notebook import result_html
from reports.study.page import study_page
from reports.study.verdict import study_verdict
from sim.errors import ScenarioError, StoreError
from sim.inputs.files import Files
from sim.inputs.preparing import prepare
from sim.progress import notes, progress_bar
from sim.results.tables import basis_of
from sim.results.text_files import write_csv
from sim.scenario.scenario import Overrides, Scenario, Source, labelled
from sim.scenario.values import spell_bare
from sim.store.database import Store
from sim.store.folder import (
    COMPARISON,
    REPORT,
    RESULTS,
    STORE,
    STUDY,
    SUMMARY,
    locked,
    numbered,
    write_text,
)
from sim.studies.cluster import connect, run_on_cluster
from sim.studies.jobs import Job
from sim.studies.manifest import Manifest
from sim.studies.pool import run_locally
from sim.studies.tables import study_tables
from sim.studies.variants import Sweeps, Variant, expand


@dataclass(frozen=True, eq=False)
class Study:
    """Its tables have the columns of ``results.csv`` and ``comparison.csv``."""

    folder: Path
    verdict: str
    results: pd.DataFrame = field(repr=False)
    comparison: pd.DataFrame = field(repr=False)

    @property
    def report(self) -> Path:
        return self.folder / REPORT

    def _repr_html_(self) -> str:
        means = self.results.drop(columns="replica").groupby("variant", sort=False)
        return result_html(self.verdict, means.mean(numeric_only=True), self.report)


def study(
    scenario: Source,
    overrides: Overrides | None = None,
    *,
    vary: Sweeps | None = None,
    replicas: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Study:
    """Run the base case and its variants, and compare them. Runs that are there already are kept.

    A run that fails has its ``error`` in the results, and loses no other.

    Args:
        vary: Values by ``section.key``. Each combination of them is one more variant.
        replicas: Runs of each variant. A replica has the same noise in every variant.
        workers: Processes on this machine. By default, one a core.
        scheduler: The address of a Dask cluster to run on instead.
        out: The folder. By default ``runs/NAME-study``, numbered if another study has that.
    """
    for flag, number in (("--replicas", replicas), ("--workers", workers)):
        if number is not None and number < 1:
            raise ScenarioError(f"{flag} is {number}; give at least 1")
    loaded, files, sweeps = Scenario.load(scenario, overrides), Files(), vary or {}
    base = prepare(loaded, files)
    variants = expand(loaded, base, sweeps, replicas, files)
    basis = replace(basis_of(base, version("rhc-grid")), command=_command(loaded, sweeps, replicas))
    for variant in variants:
        variant.inputs.controller.check_portable()
    manifest = Manifest.of(basis, variants, replicas)
    folder = _default_folder(manifest) if out is None else Path(out)
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connect(scheduler))
        stack.enter_context(locked(folder))
        _claim(folder, manifest)
        for sentence in base.provenance.assumed:
            notes.info(sentence)
        if missing := _missing(folder, manifest, variants):
            total = sum(inputs.clock.horizons for runs in missing for inputs in runs.values())
            with progress_bar("Horizons", 0, total, shown=progress) as advance:
                if client is None:
                    failures = run_locally(missing, workers, advance)
                else:
                    failures = run_on_cluster(missing, client, advance)
            root = folder.absolute()
            manifest.errors = {
                run.relative_to(root).as_posix(): why for run, why in failures.items()
            }
            manifest.write(folder)
        return publish_study(folder, manifest)


def publish_study(folder: Path, manifest: Manifest) -> Study:
    """Write the tables and the report, from the folder alone."""
    tables = study_tables(folder, manifest)
    for variant, replica, error in tables.results[["variant", "replica", "error"]].to_numpy():
        if error:
            notes.warning(f'Replica {replica} of "{variant}" has no result: {error}')
    write_csv(folder / RESULTS, [tables.results])
    write_csv(folder / COMPARISON, [tables.comparison])
    write_text(folder / REPORT, study_page(tables))
    return Study(folder, study_verdict(tables), tables.results, tables.comparison)


def _command(scenario: Scenario, sweeps: Sweeps, replicas: int) -> str:
    spelt = {key: [spell_bare(labelled(key, v)) for v in values] for key, values in sweeps.items()}
    lists = (f"{key}={','.join(values)}" for key, values in spelt.items())
    flags = "".join(f" --vary {shlex.quote(each)}" for each in lists)
    return f"rhc study {scenario.arguments}{flags} --replicas {replicas}"


def _default_folder(manifest: Manifest) -> Path:
    """The first that is free, or whose study this one repeats or extends."""

    def suits(folder: Path) -> bool:
        with suppress(StoreError):
            return manifest.covers(Manifest.read(folder))
        return not folder.exists()

    return next(filter(suits, numbered(f"{manifest.name[:50]}-study")))


def _claim(folder: Path, manifest: Manifest) -> None:
    taken = [name for name in (STORE, REPORT, RESULTS, COMPARISON) if (folder / name).exists()]
    if taken and not (folder / STUDY).exists():
        raise StoreError(f"{folder} is no study, and holds {taken[0]}; choose another --out")
    for stale in (REPORT, RESULTS, COMPARISON):
        (folder / stale).unlink(missing_ok=True)
    manifest.write(folder)


def _missing(folder: Path, manifest: Manifest, variants: list[Variant]) -> list[Job]:
    jobs = []
    for entry, variant in zip(manifest.variants, variants, strict=True):
        places = (folder.absolute() / entry.run_folder(n) for n in range(manifest.replicas))
        jobs.append({at: variant.replica(n) for n, at in enumerate(places) if not _is_done(at)})
    return [job for job in jobs if job]


def _is_done(folder: Path) -> bool:
    with suppress(StoreError), Store(folder) as store:
        return store.finished and all((folder / name).exists() for name in (REPORT, SUMMARY))
    return False
