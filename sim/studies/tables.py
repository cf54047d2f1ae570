"""From a study's folder to its tables."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from reports.finding import Caution
from reports.run.verdict import run_cautions
from reports.tables import StudyTables
from sim.errors import StoreError
from sim.results.tables import run_tables
from sim.results.totals import TOTALS, totals
from sim.scenario.paths import as_written
from sim.store.database import Store
from sim.store.folder import STORE, SUMMARY
from sim.studies.intervals import compare
from sim.studies.manifest import Manifest


def study_tables(folder: Path, manifest: Manifest) -> StudyTables:
    rows, margins, nominal = [], dict[str, pd.DataFrame](), dict[str, float]()
    inside = {str(each): "." for each in (folder.absolute(), folder.resolve())}
    cautions: dict[tuple[str, int], list[Caution]] = {}
    reactive: set[str] = set()
    promises: dict[str, tuple[str, ...]] = {}
    statuses: dict[str, set[str]] = {entry.variant: set() for entry in manifest.variants}
    for entry in manifest.variants:
        realised = []
        for replica in range(manifest.replicas):
            place = entry.run_folder(replica)
            row = {"variant": entry.variant, "replica": replica, "folder": place, "error": ""}
            try:
                horizons, nominal[entry.variant], voltages, found = _finished_run(folder / place)
            except StoreError as error:
                why = manifest.errors.get(place, str(error))
                rows.append(row | {"error": as_written(why, inside)})
                continue
            rows.append(row | totals(horizons))
            cautions[entry.variant, replica] = found
            if voltages:
                reactive.add(entry.variant)
            promises[entry.variant] = (*promises.get(entry.variant, ()), _promise(folder / place))
            statuses[entry.variant].update(horizons["status"].unique())
            margins.setdefault(entry.variant, horizons[["time", "end"]])
            realised.append(horizons["margin_realised"].to_numpy())
        if realised:
            margins[entry.variant] = margins[entry.variant].assign(lowest=np.min(realised, axis=0))
    results = pd.DataFrame(rows, columns=["variant", "replica", *TOTALS, "folder", "error"])
    return StudyTables(
        basis=manifest.basis,
        replicas=manifest.replicas,
        variants=pd.DataFrame(
            entry.model_dump(exclude={"folder"}) | {"frequency": nominal.get(entry.variant, np.nan)}
            for entry in manifest.variants
        ),
        results=results,
        comparison=compare(results, list(TOTALS)),
        margins=margins,
        promises=promises,
        statuses=statuses,
        cautions=cautions,
        reactive=frozenset(reactive),
    )


def _promise(folder: Path) -> str:
    try:
        return str(json.loads((folder / SUMMARY).read_bytes())["promise"])
    except (OSError, ValueError, LookupError, TypeError):
        return "not assessed"


def _finished_run(folder: Path) -> tuple[pd.DataFrame, float, bool, list[Caution]]:
    """Its horizons, its nominal frequency, whether it has voltages to judge, and its cautions."""
    if not (folder / STORE).exists():
        raise StoreError("it has not been run")
    with Store(folder) as store:
        if not store.finished:
            raise StoreError(f"it is unfinished, after {store.done:,} horizons")
        tables = run_tables(store)
        return tables.horizons, tables.frequency, tables.reactive, run_cautions(tables)
