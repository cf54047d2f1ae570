"""A run's results: in Python, and as the files beside its store."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reports.notebook import PlotlyFigures, result_html
from reports.run.page import run_figures, run_page
from reports.run.verdict import Verdict, run_verdict
from reports.tables import RunTables
from sim.progress import notes
from sim.results.columns import DISPATCH, LINES
from sim.results.tables import run_tables
from sim.results.text_files import to_json
from sim.results.totals import TOTALS, forecast_score, totals
from sim.results.traces import Traces
from sim.store.database import Store
from sim.store.folder import REPORT, SUMMARY, comparison_in, write_text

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

    @property
    def report(self) -> Path:
        return self.folder / REPORT

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        with Store(self.folder) as store:
            return pd.concat(dispatch_rows(run_tables(store)), ignore_index=True)

    @cached_property
    def lines(self) -> pd.DataFrame:
        with Store(self.folder) as store:
            return pd.concat(line_rows(run_tables(store)), ignore_index=True)

    @cached_property
    def prices(self) -> pd.DataFrame:
        with Store(self.folder) as store:
            return pd.concat(price_rows(run_tables(store)), ignore_index=True)

    @cached_property
    def events(self) -> pd.DataFrame:
        with Store(self.folder) as store:
            return Traces(store).table

    @cached_property
    def traces(self) -> pd.DataFrame:
        with Store(self.folder) as store:
            return pd.concat(Traces(store).rows(), ignore_index=True)

    @cached_property
    def figures(self) -> Mapping[str, "go.Figure"]:
        """The report's figures by name, for plotly."""
        with Store(self.folder) as store:
            return PlotlyFigures(run_figures(run_tables(store).held()))

    def _repr_html_(self) -> str:
        totals = pd.DataFrame([{name: self.summary[name] for name in TOTALS}], [self.folder.name])
        return result_html(self.verdict, totals.T, self.report)


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Open a run, finished or not, without changing it."""
    with Store(Path(folder)) as store:
        tables = run_tables(store)
        return _run(store, tables, run_verdict(tables))


def publish(store: Store, *, in_study: bool = False) -> Run:
    """Write the report and the summary, from the store alone.

    ``in_study`` is for a study's run that is made away from the study's folder.
    """
    tables = run_tables(store).held()
    if in_study or comparison_in(store.folder.resolve().parent.parent):
        tables = replace(tables, study_page=f"../../{REPORT}")
    verdict = run_verdict(tables)
    run = _run(store, tables, verdict)
    write_text(run.report, run_page(tables, verdict))
    write_text(store.folder / SUMMARY, to_json(run.summary) + "\n")
    return run


def warn_if_unfinished(store: Store) -> None:
    if not store.finished:
        notes.warning(
            f"The run is unfinished: it has {store.done:,} of {store.inputs.clock.horizons:,} "
            "horizons. To finish it, repeat its command with --resume."
        )


def dispatch_rows(tables: RunTables) -> Iterator[pd.DataFrame]:
    for rows in list(tables.blocks()) or [range(0)]:
        keys = _keys(tables, rows, "generator", tables.generators["id"])
        figures = {"mw": tables.dispatch(rows), **tables.by_generator(rows)}
        yield keys.assign(**{name: figures[name].ravel() for name in DISPATCH})


def price_rows(tables: RunTables) -> Iterator[pd.DataFrame]:
    for rows in (list(tables.blocks()) if tables.prices else []) or [range(0)]:
        keys = _keys(tables, rows, "bus", tables.buses["id"])
        yield keys.assign(price=tables.prices(rows).ravel() if tables.prices else np.empty(0))


def line_rows(tables: RunTables) -> Iterator[pd.DataFrame]:
    for rows in list(tables.blocks()) or [range(0)]:
        keys, figures = _keys(tables, rows, "line", tables.lines["id"]), tables.by_line(rows)
        yield keys.assign(**{name: figures[name].ravel() for name in LINES})


def _keys(tables: RunTables, rows: range, noun: str, ids: "pd.Series[str]") -> pd.DataFrame:
    times = pd.DatetimeIndex(tables.horizons["time"].iloc[rows.start : rows.stop])
    return pd.DataFrame({"time": times.repeat(len(ids)), noun: np.tile(ids.to_numpy(), len(rows))})


def _run(store: Store, tables: RunTables, verdict: Verdict) -> Run:
    horizons = tables.horizons
    summary = {
        "horizons": len(horizons),
        "planned_horizons": tables.planned_horizons,
        "finished": store.finished,
        **verdict.summary,
        "seed": tables.basis.seed,
        "replica": store.inputs.replica,
        "statuses": {str(name): int(n) for name, n in horizons["status"].value_counts().items()},
        **totals(horizons),
        "forecast": forecast_score(horizons["demand_forecast"], horizons["demand_actual"]),
        "weather_forecast": forecast_score(
            horizons["weather_forecast"], horizons["weather_actual"]
        ),
        "seconds": {
            "control": float(horizons["solve_seconds"].sum()),
            "plant": float(store.figures()["plant_seconds"].sum()),
            "total": store.checkpoint.seconds if store.checkpoint else 0.0,
        },
    }
    return Run(store.folder, verdict.sentence, store.finished, summary, horizons)
