"""``rhc export``: a run's tables as CSV, or one horizon as a MATPOWER case."""

import os
from datetime import datetime, time
from pathlib import Path

from reports.run.answers import findings_table
from reports.run.verdict import run_verdict
from sim.errors import ScenarioError
from sim.results.rows import (
    action_rows,
    bus_rows,
    dispatch_rows,
    event_rows,
    horizon_rows,
    line_rows,
    link_rows,
    price_rows,
    trace_rows,
)
from sim.results.run import warn_if_unfinished
from sim.results.snapshot import export_snapshot
from sim.results.tables import run_tables
from sim.results.text_files import write_csv
from sim.store.database import Store
from sim.store.folder import (
    ACTIONS,
    BUSES,
    EVENTS,
    EXPORTS,
    FINDINGS,
    LINKS,
    PRICES,
    TRACES,
    UNSECURED,
)
from sim.store.ownership import require_ours


def export(
    folder: str | os.PathLike[str],
    *,
    snapshot: str | datetime | time | None = None,
    to: str | os.PathLike[str] | None = None,
) -> tuple[Path, ...]:
    """Write ``horizons.csv``, ``dispatch.csv`` and ``lines.csv`` into a run's folder.

    Those three are returned. Where the run has them, ``findings.csv``, ``actions.csv``,
    ``buses.csv``, ``links.csv``, ``prices.csv``, ``events.csv``, ``traces.csv`` and
    ``unsecured.csv`` are written too. If a file of the user's has one of those names, none is.

    Args:
        snapshot: A time, as for an event. Write only that horizon's planned AC power flow.
        to: The MATPOWER file for it, which is then the one path that is returned.
    """
    if (snapshot is None) != (to is None):
        raise ScenarioError("--snapshot and --to go together, as in --snapshot 18:00 --to peak.m")
    with Store(Path(folder)) as store:
        if to is not None:
            return (export_snapshot(store, str(snapshot), to),)
        store.verify()
        warn_if_unfinished(store)
        tables = run_tables(store)
        files = dict(zip(EXPORTS, (horizon_rows, dispatch_rows, line_rows), strict=True))
        files |= {FINDINGS: lambda tables: iter([findings_table(tables, run_verdict(tables))])}
        if store.has("figures", "cost_energy"):  # earlier versions kept no log
            files |= {ACTIONS: action_rows}
        if store.has("by_link"):
            files |= {LINKS: link_rows}
        if tables.ac:
            files |= {BUSES: bus_rows}
        if tables.prices is not None:
            files |= {PRICES: price_rows}
        if store.has("frequency"):
            files |= {EVENTS: event_rows, TRACES: trace_rows}
        if len(tables.unsecured):
            files |= {UNSECURED: lambda tables: iter([tables.unsecured])}
        require_ours(store.folder, files)
        for name, rows in files.items():
            write_csv(store.folder / name, rows(tables))
        return tuple(store.folder / name for name in EXPORTS)
