"""``rhc export``: a run's tables as CSV."""

import os
from pathlib import Path

from sim.results.run import dispatch_rows, line_rows, warn_if_unfinished
from sim.results.tables import run_tables
from sim.results.text_files import write_csv
from sim.store.database import Store
from sim.store.folder import EXPORTS


def export(folder: str | os.PathLike[str]) -> tuple[Path, ...]:
    """Write ``horizons.csv``, ``dispatch.csv`` and ``lines.csv`` into a run's folder."""
    with Store(Path(folder)) as store:
        store.verify()
        warn_if_unfinished(store)
        tables = run_tables(store)
        contents = [tables.horizons], dispatch_rows(tables), line_rows(tables)
        return tuple(map(write_csv, (store.folder / name for name in EXPORTS), contents))
