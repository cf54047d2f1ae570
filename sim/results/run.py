"""A run's results: in Python, and as the files beside its store."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from reports.notebook import PlotlyFigures, result_html
from reports.run.answers import findings_table
from reports.run.page import run_figures, run_page
from reports.run.premium import premium
from reports.run.verdict import Verdict, run_verdict
from reports.tables import RunTables
from sim.progress import notes
from sim.results.rows import (
    action_rows,
    bus_rows,
    dispatch_rows,
    event_rows,
    line_rows,
    link_rows,
    price_rows,
    trace_rows,
)
from sim.results.tables import run_tables
from sim.results.text_files import to_json
from sim.results.totals import TOTALS, forecast_score, totals
from sim.store.database import Store
from sim.store.folder import REPORT, SCREEN_FILES, SUMMARY, comparison_in
from sim.store.ownership import is_ours, require_ours, write_text
from sim.store.records import Columns

if TYPE_CHECKING:
    import plotly.graph_objects as go


@dataclass(frozen=True, eq=False)
class Run:
    """A stored run. Its tables have the columns of the files that ``rhc export`` writes."""

    folder: Path
    verdict: str
    finished: bool
    summary: dict[str, Any] = field(repr=False)
    """As in ``summary.json``, with NaN for null."""
    horizons: pd.DataFrame = field(repr=False)
    findings: pd.DataFrame = field(repr=False)
    """The rows of the report's first page."""

    @property
    def report(self) -> Path:
        return self.folder / REPORT

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        return self._joined(dispatch_rows)

    @cached_property
    def lines(self) -> pd.DataFrame:
        return self._joined(line_rows)

    @cached_property
    def buses(self) -> pd.DataFrame:
        """It has rows only for a run on the AC network."""
        return self._joined(bus_rows)

    @cached_property
    def prices(self) -> pd.DataFrame:
        return self._joined(price_rows)

    @cached_property
    def links(self) -> pd.DataFrame:
        return self._joined(link_rows)

    @cached_property
    def actions(self) -> pd.DataFrame:
        return self._joined(action_rows)

    @cached_property
    def events(self) -> pd.DataFrame:
        return self._joined(event_rows)

    @cached_property
    def traces(self) -> pd.DataFrame:
        return self._joined(trace_rows)

    @cached_property
    def figures(self) -> Mapping[str, "go.Figure"]:
        """The report's figures by name, for plotly."""
        with self._tables() as tables:
            return PlotlyFigures(run_figures(tables.held()))

    @contextmanager
    def _tables(self) -> Iterator[RunTables]:
        """Of the same horizons as ``horizons``, even if the run has gone on since."""
        with Store(self.folder, first=len(self.horizons)) as store:
            yield run_tables(store)

    def _joined(self, pieces: Callable[[RunTables], Iterator[pd.DataFrame]]) -> pd.DataFrame:
        with self._tables() as tables:
            return pd.concat(pieces(tables), ignore_index=True)

    def _repr_html_(self) -> str:
        totals = pd.DataFrame([{name: self.summary[name] for name in TOTALS}], [self.folder.name])
        return result_html(self.verdict, totals.T, self.report)


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Open a run, finished or not, without changing it."""
    with Store(Path(folder)) as store:
        tables = run_tables(store, figures := store.figures())
        return _run(store, figures, tables, run_verdict(tables))


def publish(store: Store, *, in_study: bool = False) -> Run:
    """Write the report and the summary, from the store alone.

    ``in_study`` is for a study's run that is made away from the study's folder.
    """
    require_ours(store.folder, (REPORT, SUMMARY))
    tables = _linked(run_tables(store, figures := store.figures()), store.folder, in_study=in_study)
    verdict = run_verdict(tables)
    run = _run(store, figures, tables, verdict)
    write_text(run.report, run_page(tables, verdict))
    write_text(store.folder / SUMMARY, to_json(run.summary) + "\n")
    return run


def rewrite_page(store: Store) -> None:
    """Write the report alone, for a folder whose other pages have changed."""
    write_text(store.folder / REPORT, run_page(_linked(run_tables(store), store.folder)))


def _linked(tables: RunTables, folder: Path, *, in_study: bool = False) -> RunTables:
    """A page's tables, with the ways to those of its study and its screen that exist."""
    has_study, screen = in_study or comparison_in(folder.resolve().parent.parent), SCREEN_FILES[0]
    return replace(
        tables.held(),
        study_page=f"../../{REPORT}" if has_study else "",
        screen_page=screen if is_ours(folder / screen) else "",
    )


def warn_if_unfinished(store: Store) -> None:
    if not store.finished:
        notes.warning(
            f"The run is unfinished: it has {store.done:,} of {store.inputs.clock.horizons:,} "
            "horizons. To finish it, repeat its command with --resume."
        )


def _run(store: Store, figures: Columns, tables: RunTables, verdict: Verdict) -> Run:
    horizons, estimate = tables.horizons, premium(tables)
    summary = {
        "horizons": len(horizons),
        "planned_horizons": tables.planned_horizons,
        "finished": store.finished,
        **verdict.summary,
        "seed": tables.basis.seed,
        "replica": store.inputs.replica,
        "statuses": {str(name): int(n) for name, n in horizons["status"].value_counts().items()},
        **totals(horizons),
        "premium": estimate._asdict() if estimate else None,
        "storage_prices": dict(
            zip(tables.stores["id"], tables.stores["price"].tolist(), strict=True)
        ),
        "forecast": forecast_score(horizons["demand_forecast"], horizons["demand_actual"]),
        "weather_forecast": forecast_score(
            horizons["weather_forecast"], horizons["weather_actual"]
        ),
        "seconds": {
            "control": float(horizons["solve_seconds"].sum()),
            "plant": float(figures["plant_seconds"].sum()),
            "total": store.checkpoint.seconds if store.checkpoint else 0.0,
        },
    }
    findings = findings_table(tables, verdict)
    return Run(store.folder, verdict.sentence, store.finished, summary, horizons, findings)
