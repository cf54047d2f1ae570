"""Results in a notebook: figures as plotly's own objects, and a summary as HTML."""

import html
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reports.figure import Figure, Json, label
from rhc.text import suggest

if TYPE_CHECKING:
    import plotly.graph_objects as go


class PlotlyFigures(Mapping[str, "go.Figure"]):
    """A page's figures by name. Each is converted when it is first asked for."""

    def __init__(self, figures: Iterable[Figure]) -> None:
        self._figures = {figure.name: figure for figure in figures}
        self._made: dict[str, go.Figure] = {}

    def __getitem__(self, name: str) -> "go.Figure":
        if name not in self._figures:
            fix = suggest(str(name), self._figures, f"choose from {', '.join(self._figures)}")
            raise KeyError(f"there is no figure {name!r}; {fix}")
        if name not in self._made:
            self._made[name] = _plotly(self._figures[name])
        return self._made[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)

    def __repr__(self) -> str:
        return f"<figures: {', '.join(self._figures)}>"


def result_html(verdict: str, table: pd.DataFrame, report: Path | None = None) -> str:
    where = f"<p>Report: <code>{html.escape(str(report))}</code></p>" if report else ""
    rows = table.to_html(float_format="{:,.6g}".format, na_rep="", max_rows=40, border=0)
    return f"<div><p><strong>{html.escape(verdict)}</strong></p>{rows}{where}</div>"


def _plotly(figure: Figure) -> "go.Figure":
    import plotly.graph_objects as go

    traces, layout = deepcopy(list(figure.traces)), deepcopy(figure.layout)
    if figure.clock:
        _date_the_axis(traces, layout, figure.clock)
    style = {
        "template": "plotly_white",
        "title": {"text": label(figure.title)},
        "height": figure.height + 160,
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
    }
    return go.Figure(traces, style | layout)


def _date_the_axis(traces: list[Json], layout: Json, clock: Json) -> None:
    """From elapsed seconds to local times, at the start's offset so that none comes twice."""
    zone = clock["zones"][0]

    def dated(seconds: Any) -> Any:
        local = np.array(seconds, np.float64) + clock["start"] + zone["offset"]
        return np.round(local * 1e3).astype("datetime64[ms]").tolist()

    for trace in traces:
        trace["x"] = dated(trace["x"])
    for mark in (*layout.get("shapes", ()), *layout.get("annotations", ())):
        if mark.get("xref", "x") == "x":
            mark.update({key: dated(mark[key]) for key in ("x", "x0", "x1") if key in mark})
    axis = layout.setdefault("xaxis", {})
    axis["range"] = dated(axis.get("range", [0, clock["length"]]))
    axis |= {"type": "date", "title": {"text": f"Time ({zone['name']})"}}
    layout.setdefault("hovermode", "x unified")
