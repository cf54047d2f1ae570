"""A run's long tables, in pieces that fit in memory. There is always one, for the headings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from reports.tables import Floats, RunTables
from sim.results.columns import BUSES, DISPATCH, LINES

_TRACES = ("seconds", "frequency", "voltage_low", "voltage", "rotor_angle")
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


def link_rows(tables: RunTables) -> Iterator[pd.DataFrame]:
    rows, flow = range(len(tables.horizons)), tables.link_flow if tables.links else None
    keys = _keys(tables, rows, "link", pd.Series(tables.links, dtype=str))
    yield keys.assign(flow=flow(rows).ravel() if flow else np.empty(0))


def action_rows(tables: RunTables) -> Iterator[pd.DataFrame]:
    yield tables.actions


def event_rows(tables: RunTables) -> Iterator[pd.DataFrame]:
    yield tables.switchings


def trace_rows(tables: RunTables) -> Iterator[pd.DataFrame]:
    for first in range(0, max(len(tables.switchings), 1), _TRACES_A_BLOCK):
        names = tables.switchings["event"].iloc[first : first + _TRACES_A_BLOCK]
        traces = [_trace(tables, first + row) for row in range(len(names))]
        rows = np.hstack([np.empty((len(_TRACES), 0)), *traces])
        events = names.repeat([trace.shape[1] for trace in traces]).to_numpy()
        yield pd.DataFrame({"event": events, **dict(zip(_TRACES, rows, strict=True))})


def _trace(tables: RunTables, row: int) -> Floats:
    """A row for each of ``_TRACES``. At first, a fault's own model gives all but the Hz."""
    frequency = tables.frequency_trace(row)
    seconds, absent = frequency.index.to_numpy(float), np.full((2, len(frequency)), np.nan)
    usual = np.vstack((seconds, frequency, tables.voltage_trace(row), absent))
    if (fault := tables.faults.get(row)) is None:
        return usual
    course = fault.course[~fault.course.index.duplicated(keep="last")]
    early = course.index.to_numpy(float)
    hertz = np.interp(early, seconds, frequency, right=np.nan) if len(seconds) else np.nan * early
    short = np.vstack((early, hertz, course[list(_TRACES[2:])].to_numpy().T))
    return np.hstack((short, usual[:, seconds > early[-1]]))


def _keys(tables: RunTables, rows: range, noun: str, ids: "pd.Series[str]") -> pd.DataFrame:
    times = pd.DatetimeIndex(tables.horizons["time"].iloc[rows.start : rows.stop])
    return pd.DataFrame({"time": times.repeat(len(ids)), noun: np.tile(ids.to_numpy(), len(rows))})
