"""A run's long tables, in pieces that fit in memory. There is always one, for the headings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from reports.tables import RunTables
from sim.results.columns import BUSES, DISPATCH, LINES

_TRACES_A_BLOCK = 200


def horizon_rows(tables: RunTables) -> Iterator[pd.DataFrame]:
    yield tables.horizons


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


def bus_rows(tables: RunTables) -> Iterator[pd.DataFrame]:
    for rows in (list(tables.blocks()) if tables.ac else []) or [range(0)]:
        keys, figures = _keys(tables, rows, "bus", tables.buses["id"]), tables.by_bus(rows)
        yield keys.assign(**{name: figures[name].ravel() for name in BUSES})


def event_rows(tables: RunTables) -> Iterator[pd.DataFrame]:
    yield tables.switchings


def trace_rows(tables: RunTables) -> Iterator[pd.DataFrame]:
    for first in range(0, max(len(tables.switchings), 1), _TRACES_A_BLOCK):
        names = tables.switchings["event"].iloc[first : first + _TRACES_A_BLOCK]
        traces = [tables.frequency_trace(first + row) for row in range(len(names))]
        voltages = [tables.voltage_trace(first + row) for row in range(len(names))]
        yield pd.DataFrame(
            {
                "event": names.repeat([len(trace) for trace in traces]).to_numpy(),
                "seconds": np.concatenate([np.empty(0), *(each.index for each in traces)]),
                "frequency": np.concatenate([np.empty(0), *traces]),
                "voltage_low": np.concatenate([np.empty(0), *voltages]),
            }
        )


def _keys(tables: RunTables, rows: range, noun: str, ids: "pd.Series[str]") -> pd.DataFrame:
    times = pd.DatetimeIndex(tables.horizons["time"].iloc[rows.start : rows.stop])
    return pd.DataFrame({"time": times.repeat(len(ids)), noun: np.tile(ids.to_numpy(), len(rows))})
