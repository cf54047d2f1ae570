"""``rhc study``: the base case and its variants, compared."""

import os
import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from reports.notebook import result_html
from reports.study.judgement import StudyJudgement
from reports.study.page import study_page
from reports.study.sheets import course_sheets, pairs_sheet, ranking_sheet
from reports.study.verdict import study_headline, study_verdict
from sim.errors import StoreError
from sim.inputs.effort import effort_notes
from sim.inputs.files import Files
from sim.inputs.notes import tell_assumptions, tell_caveats
from sim.inputs.preparing import prepare
from sim.progress import notes
from sim.results.tables import basis_of
from sim.results.text_files import write_csv
from sim.scenario.paths import without_home
from sim.scenario.scenario import Overrides, Scenario, Source, labelled
from sim.scenario.values import spell_bare
from sim.store.folder import (
    COMPARISON,
    COURSES,
    PAIRS,
    RANKING,
    REPORT,
    RESULTS,
    STUDY,
    STUDY_TABLES,
    WORST,
    locked,
    numbered,
)
from sim.store.ownership import require_ours, write_text
from sim.studies.manifest import Manifest
from sim.studies.running import check_counts, checked_entry, claim, complete, runner
from sim.studies.tables import study_tables
from sim.studies.variants import BASE, Sweeps, Variant, each_variant


@dataclass(frozen=True, eq=False)
class Study:
    """Its tables have the columns of the CSV files of their names."""

    folder: Path
    verdict: str
    headline: str
    """The verdict in two sentences."""
    winner: str | None
    """The variant that is clearly better than every other, if one is."""
    results: pd.DataFrame = field(repr=False)
    comparison: pd.DataFrame = field(repr=False)
    ranking: pd.DataFrame = field(repr=False)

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
        vary: Values by ``section.key``. Each combination of them is one more variant. A
            value such as ``"1:2:0.25"`` or ``"00:00..20:00/2h"`` is a range.
        replicas: Runs of each variant. A replica has the same noise in every variant.
        workers: Processes on this machine. By default, one a core.
        scheduler: The address of a Dask cluster to run on instead.
        out: The folder. By default ``runs/NAME-study``, numbered if another study has that.
    """
    check_counts(replicas, workers)
    loaded, files, sweeps = Scenario.load(scenario, overrides), Files(), vary or {}
    base = prepare(loaded, files)

    def variants() -> Iterator[Variant]:
        """Made again each time, since thousands of them would not fit in memory."""
        yield Variant(BASE, (), base)
        yield from each_variant(loaded, base, sweeps, replicas, files)

    entries, assumed = [], {}
    for variant in variants():
        entries.append(checked_entry(variant))
        assumed[variant.name] = variant.inputs.provenance.assumed
    basis = basis_of(base, version("rhc-grid"), _command(loaded, sweeps, replicas))
    manifest = Manifest.of(basis, entries, replicas)
    folder = _default_folder(manifest) if out is None else Path(out)
    with runner(workers, scheduler) as run, locked(folder):
        claim(folder, STUDY)
        manifest.write(folder)
        tell_assumptions(base.provenance.assumed, base.grid.ignored)
        tell_caveats(assumed, base.provenance.assumed)
        for sentence in effort_notes(base):
            notes.warning(sentence)
        pairs = zip(entries, variants(), strict=True)
        label = "Horizons" if progress else None
        manifest.errors = complete(folder, pairs, replicas, run, progress=label)
        manifest.write(folder)
        return publish_study(folder, manifest)


def publish_study(folder: Path, manifest: Manifest) -> Study:
    """Write the tables and the report, from the folder alone."""
    require_ours(folder, (*STUDY_TABLES, REPORT))
    tables = study_tables(folder, manifest)
    for variant, replica, error in tables.results[["variant", "replica", "error"]].to_numpy():
        if error:
            notes.warning(f'Replica {replica} of "{variant}" has no result: {error}')
    judgement = StudyJudgement(tables)
    ranking, winner = ranking_sheet(judgement), judgement.ranking.winner
    write_csv(folder / RESULTS, [tables.results])
    write_csv(folder / COMPARISON, [tables.comparison])
    write_csv(folder / RANKING, [ranking])
    write_csv(folder / WORST, [tables.worst])
    write_csv(folder / PAIRS, [pairs_sheet(judgement)])
    write_csv(folder / COURSES, course_sheets(judgement))
    write_text(folder / REPORT, study_page(judgement))
    name = winner.variant if winner else None
    told = study_verdict(judgement), study_headline(judgement)
    return Study(folder, *told, name, tables.results, tables.comparison, ranking)


def _command(scenario: Scenario, sweeps: Sweeps, replicas: int) -> str:
    spelt = {key: [spell_bare(labelled(key, v)) for v in values] for key, values in sweeps.items()}
    lists = (f"{key}={','.join(values)}" for key, values in spelt.items())
    flags = "".join(f" --vary {shlex.quote(without_home(each))}" for each in lists)
    return f"rhc study {scenario.arguments}{flags} --replicas {replicas}"


def _default_folder(manifest: Manifest) -> Path:
    """The first that is free, or whose study this one repeats or extends."""

    def suits(folder: Path) -> bool:
        with suppress(StoreError):
            return manifest.covers(Manifest.read(folder))
        return not folder.exists()

    return next(filter(suits, numbered(f"{manifest.name[:50]}-study")))
