"""The horizons that were not ok, by their cause."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reports import words
from reports.listing import Cell, Column, Listing, prose_column
from reports.run.angles import held_utilisation
from reports.run.cautions import OVER_LIMIT, insecure
from reports.run.security import Margin, element, margins
from reports.run.time_figure import columns
from reports.tables import Floats, RunTables
from reports.timeline import Timeline

_MOST_LISTED, _MOST_SPANS = 30, 2
_NUMBER = re.compile(r"-?\d[\d,.]*(?:e[-+]?\d+)?")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z\d])")


@dataclass(frozen=True, eq=False)
class _Cause:
    name: str
    rows: NDArray[np.bool_]
    size: Floats
    """By horizon. The worst is the largest, and it is NaN where the cause has no size."""
    spell: Callable[[int], str]
    tell: Callable[[int], str]
    """Each takes a horizon's row, and gives its figure or its sentence."""


def statuses(tables: RunTables) -> "pd.Series[str]":
    """Each horizon's status, with ``over_limit`` also where the controller did not say so."""
    horizons = tables.horizons
    over = (horizons["utilisation"] > OVER_LIMIT) | insecure(tables)
    return horizons["status"].mask(over & (horizons["status"] == "ok"), "over_limit")


def not_ok_listing(tables: RunTables, timeline: Timeline) -> Listing | None:
    """A row for each cause, with its spans and its worst horizon, in the order that they began."""
    status = statuses(tables).to_numpy(object)
    if not (count := int((status != "ok").sum())):
        return None
    causes = sorted(_causes(tables, status), key=lambda cause: int(cause.rows.argmax()))
    caption = f"{count:,} of {words.count(len(status), 'horizon')}."
    if sum(cause.rows.sum() for cause in causes) > count:
        caption += " Some had several causes."
    if len(causes) > _MOST_LISTED:
        caption += f" These are the first {_MOST_LISTED} causes."
    causes = causes[:_MOST_LISTED]
    worst = {cause: _worst_row(cause) for cause in causes}
    times = tables.horizons["time"]
    figures = [
        Cell(cause.spell(row), note=f"at {timeline.horizon(row)}", at=times.iloc[row])
        for cause, row in worst.items()
    ]
    return Listing(
        name="not-ok",
        title="Horizons that were not ok",
        caption=f"{caption} horizons.csv has each one’s note.",
        columns=[
            Column("Cause", [Cell(cause.name) for cause in causes]),
            Column("When", [_spans(timeline, cause.rows) for cause in causes]),
            Column("Worst", figures),
            prose_column("In that horizon", (cause.tell(row) for cause, row in worst.items())),
        ],
        sortable=False,
    )


def _worst_row(cause: _Cause) -> int:
    rows = np.flatnonzero(cause.rows)
    return int(rows[np.nan_to_num(cause.size[rows], nan=-np.inf).argmax()])


def _spans(timeline: Timeline, rows: NDArray[np.bool_]) -> Cell:
    """Each unbroken stretch or, where they are many, the time from the first to the last."""
    ends = np.flatnonzero(np.diff(rows, prepend=False, append=False)).reshape(-1, 2)
    note = words.count(rows.sum(), "horizon")
    if len(ends) > _MOST_SPANS:
        return Cell(
            timeline.between(ends[0, 0], ends[-1, 1]), note=f"{note}, in {len(ends):,} spells"
        )
    return Cell(", ".join(timeline.between(*each) for each in ends), note=note)


def _causes(tables: RunTables, status: NDArray[np.object_]) -> list[_Cause]:
    """Those that the figures show, and then whatever else a status and its note stand for."""
    shown = (*_imbalances(tables, status), *_limits(tables), *_insecurity(tables))
    causes = [replace(cause, rows=cause.rows & (status != "ok")) for cause in shown]
    measured = np.any([cause.rows for cause in causes], axis=0)
    told = np.isin(status, ("ok", "shortfall", "surplus")) | (measured & (status == "over_limit"))
    causes += _others(tables, status, np.flatnonzero(~told))
    return [cause for cause in causes if cause.rows.any()]


def _imbalances(tables: RunTables, status: NDArray[np.object_]) -> Iterator[_Cause]:
    shortfall, surplus = np.nan_to_num(columns(tables, "shortfall", "surplus"))
    why = tables.horizons["cause"].to_numpy(object)
    # A surplus that units were taken off for leaves no gap in the dispatch, or a shortfall.
    for name, mw in (("shortfall", abs(shortfall)), ("surplus", surplus - shortfall.clip(max=0))):
        for cause in dict.fromkeys(why[status == name]):
            yield _Cause(
                name.capitalize() + (f" ({cause})" if cause else ""),
                (status == name) & (why == cause),
                mw,
                lambda row, mw=mw: words.megawatts(mw[row]),  # type: ignore[misc]
                lambda row: _noted(tables, row, r"(?i)shortfall|surplus|shed|capacity|idle"),
            )


def _limits(tables: RunTables) -> Iterator[_Cause]:
    utilisation, missing = columns(tables, "utilisation", "mvar_missing")

    def lines(row: int) -> str:
        [shares] = held_utilisation(tables, tables.by_line(range(row, row + 1)))
        over, ids = np.argsort(-shares)[: (shares > OVER_LIMIT).sum()], tables.lines["id"]
        named = [f"{ids.iloc[line]} ({words.percent(shares[line])})" for line in over]
        return (
            f"Predicted bound over limit: {words.series(named)}." if named else _noted(tables, row)
        )

    yield _Cause(
        "Lines beyond their limits",
        utilisation > OVER_LIMIT,
        utilisation,
        lambda row: words.percent(utilisation[row]),
        lines,
    )
    yield _Cause(
        "Too few Mvar for the voltages",
        missing > 0,
        missing,
        lambda row: words.megavars(missing[row]),
        lambda row: _noted(tables, row, "Mvar|per unit"),
    )


def _insecurity(tables: RunTables) -> Iterator[_Cause]:
    def cause(margin: Margin) -> _Cause:
        return _Cause(
            f"Not secure: {margin.name.lower()}",
            margin.unkept(tables),
            margin.used,
            lambda row: margin.spell(margin.figure[row]),
            lambda row: margin.sentence(tables.horizons.iloc[row]),
        )

    def outage(row: int) -> str:
        line, lost = tables.horizons.iloc[row][["insecure_line", "insecure_lost"]]
        return (
            f"Losing {element(tables, lost)} would have put line {line}, with its margin for "
            "swings, beyond its emergency rating."
        )

    known = margins(tables)
    yield from map(cause, known)
    by_mean = [margin.unkept(tables) for margin in known if margin.word in ("n-1", "units")]
    [loading] = columns(tables, "insecure_loading")
    yield _Cause(
        "Not secure: margin for risk",
        (tables.horizons["insecure_line"] != "").to_numpy() & ~np.any(by_mean, axis=0),
        loading,
        lambda row: words.percent(loading[row]),
        outage,
    )


def _others(tables: RunTables, status: NDArray[np.object_], rows: NDArray[np.intp]) -> list[_Cause]:
    """Notes have one cause if they begin alike, but for their figures."""
    notes, found = tables.horizons["note"].tolist(), dict[tuple[str, str], list[int]]()
    for row in rows.tolist():
        opening = _SENTENCE_END.split(notes[row])[0]
        found.setdefault((status[row], _NUMBER.sub("", opening)), []).append(row)
    return [
        _Cause(
            name.replace("_", " ").capitalize(),
            np.isin(np.arange(len(status)), own),
            np.full(len(status), np.nan),
            lambda _: "First",
            lambda row: _noted(tables, row),
        )
        for (name, _), own in list(found.items())[: _MOST_LISTED + 1]
    ]


def _noted(tables: RunTables, row: int, subject: str = "") -> str:
    """The sentences of a horizon's note that match a pattern."""
    sentences = _SENTENCE_END.split(tables.horizons["note"].iloc[row])
    return " ".join(each for each in sentences if re.search(subject, each)) or words.ABSENT
