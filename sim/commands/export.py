"""``rhc export``: a run's tables as CSV."""

import os
from pathlib import Path

from sim.results.rows import dispatch_rows, event_rows, line_rows, price_rows, trace_rows
from sim.results.run import warn_if_unfinished
from sim.results.tables import run_tables
from sim.results.text_files import write_csv
from sim.store.database import Store
from sim.store.folder import EVENTS, EXPORTS, PRICES, TRACES


def export(folder: str | os.PathLike[str]) -> tuple[Path, ...]:
    """Write ``horizons.csv``, ``dispatch.csv`` and ``lines.csv`` into a run's folder.

    Those three are returned. Where the run has them, ``prices.csv``, ``events.csv`` and
    ``traces.csv`` are written too.
    """
    with Store(Path(folder)) as store:
        store.verify()
        warn_if_unfinished(store)
        tables = run_tables(store)
        if tables.prices is not None:
            write_csv(store.folder / PRICES, price_rows(tables))
        if store.has("frequency"):
            write_csv(store.folder / EVENTS, event_rows(tables))
            write_csv(store.folder / TRACES, trace_rows(tables))
        contents = [tables.horizons], dispatch_rows(tables), line_rows(tables)
        return tuple(map(write_csv, (store.folder / name for name in EXPORTS), contents))
