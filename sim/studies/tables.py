"""From a study's folder to its tables."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from reports.finding import Caution
from reports.run.security_findings import insecure_horizons
from reports.run.verdict import run_cautions
from reports.study.measures import measure_of
from reports.tables import RunTables, StudyTables
from sim.errors import StoreError
from sim.results.tables import run_tables
from sim.results.totals import FIGURES, totals
from sim.results.worst import PLACED, WORST_COLUMNS, worst_rows
from sim.scenario.paths import as_written
from sim.store.database import Store
from sim.store.folder import STORE, SUMMARY
from sim.studies.intervals import compare
from sim.studies.manifest import Manifest


def study_tables(folder: Path, manifest: Manifest) -> StudyTables:
    gathered = _Gathered()
    inside = {str(each): "." for each in (folder.absolute(), folder.resolve())}
    rows = []
    for entry in manifest.variants:
        for replica in range(manifest.replicas):
            place = entry.run_folder(replica)
            row = {"variant": entry.variant, "replica": replica, "folder": place, "error": ""}
            try:
                figures = gathered.read(folder / place, entry.variant, replica)
            except StoreError as error:
                why = as_written(manifest.errors.get(place, str(error)), inside)
                rows.append(row | {"promise": "", "error": why})
            else:
                rows.append(row | figures | {"promise": _promise(folder / place)})
    results = pd.DataFrame(
        rows, columns=["variant", "replica", *FIGURES, "promise", "folder", "error"]
    )
    return StudyTables(
        basis=manifest.basis,
        replicas=manifest.replicas,
        variants=pd.DataFrame(
            entry.model_dump(exclude={"folder"})
            | {"frequency": gathered.nominal.get(entry.variant, np.nan)}
            for entry in manifest.variants
        ),
        results=results,
        comparison=compare(results, list(FIGURES)),
        worst=pd.DataFrame(gathered.worst, columns=["variant", "replica", *WORST_COLUMNS]),
        courses=gathered.courses,
        statuses=gathered.statuses,
        cautions=gathered.cautions,
        reactive=frozenset(gathered.reactive),
    )


class _Gathered:
    """What is kept of each run besides its totals, as the fields of `StudyTables`."""

    def __init__(self) -> None:
        self.worst: list[tuple[object, ...]] = []
        self.courses: dict[str, pd.DataFrame] = {}
        self.statuses: dict[str, set[str]] = {}
        self.cautions: dict[tuple[str, int], list[Caution]] = {}
        self.nominal: dict[str, float] = {}
        self.reactive: set[str] = set()

    def read(self, folder: Path, variant: str, replica: int) -> dict[str, float]:
        """Take in a finished run, and return its totals."""
        if not (folder / STORE).exists():
            raise StoreError("it has not been run")
        with Store(folder) as store:
            if not store.finished:
                raise StoreError(f"it is unfinished, after {store.done:,} horizons")
            tables = run_tables(store)
            self.cautions[variant, replica] = run_cautions(tables)
            self.worst += ((variant, replica, *row) for row in worst_rows(tables))
        self.courses[variant] = _worse(self.courses.get(variant), tables)
        self.statuses.setdefault(variant, set()).update(tables.horizons["status"].unique())
        self.nominal[variant] = tables.frequency
        self.reactive |= {variant} if tables.reactive else set()
        return totals(tables.horizons) | {"insecure": insecure_horizons(tables)}


def _worse(so_far: pd.DataFrame | None, tables: RunTables) -> pd.DataFrame:
    """A variant's course with one more replica. Single precision halves a large study's memory."""
    horizons, columns = tables.horizons, dict[str, object]()
    for figure in PLACED:
        values = horizons[figure].to_numpy(np.float32)
        if so_far is not None and figure in so_far:
            worse = np.fmin if measure_of(figure).is_safer_high else np.fmax
            values = worse(values, so_far[figure].to_numpy())
        columns |= {figure: values} if np.isfinite(values).any() else {}
    return pd.DataFrame({"time": horizons["time"], "end": horizons["end"], **columns})


def _promise(folder: Path) -> str:
    try:
        return str(json.loads((folder / SUMMARY).read_bytes())["promise"])
    except (OSError, ValueError, LookupError, TypeError):
        return "not assessed"
