"""The horizons that were not ok, and why."""

import re
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reports import words
from reports.listing import Cell, Column, Listing, number_column, prose_column, text_column
from reports.run.angles import held_utilisation
from reports.run.cautions import OVER_LIMIT, insecure
from reports.tables import RunTables
from reports.timeline import Timeline

_MOST_LISTED = 200
_QUANTITY = re.compile(r"-?\d[\d,.]*(?:e[-+]?\d+)?(?= ?(?:%|°|MW|Mvar|per unit|at bus|more\b))")


def statuses(tables: RunTables) -> "pd.Series[str]":
    """Each horizon's status, with ``over_limit`` also where the controller did not say so."""
    horizons = tables.horizons
    over = (horizons["utilisation"] > OVER_LIMIT) | insecure(tables)
    return horizons["status"].mask(over & (horizons["status"] == "ok"), "over_limit")


def not_ok_listing(tables: RunTables, timeline: Timeline) -> Listing | None:
    """A row for each unbroken run of one status and one cause."""
    horizons, status = tables.horizons, statuses(tables).to_numpy(object)
    notes, rows = _notes(tables, status), np.flatnonzero(status != "ok").tolist()
    if not rows:
        return None

    def episode(numbered: tuple[int, int]) -> tuple[int, str, frozenset[str]]:
        """Notes have one cause if they differ only in their figures and in the order of names."""
        position, row = numbered
        names = re.findall(r"[^\s,.]+", _QUANTITY.sub("", notes[row]))
        return row - position, status[row], frozenset(names)

    runs = [[row for _, row in run] for _, run in groupby(enumerate(rows), episode)]
    caption = "Each row is an unbroken run of one status and one cause."
    if len(runs) > _MOST_LISTED:
        caption += f" These are the first {_MOST_LISTED} of {len(runs):,}; horizons.csv has all."
    runs = runs[:_MOST_LISTED]
    worst, values = zip(
        *(_worst(horizons.iloc[run], status[run[0]], "n-1" in tables.limits.kept) for run in runs),
        strict=True,
    )
    return Listing(
        name="not-ok",
        title="Horizons that were not ok",
        caption=caption,
        columns=[
            Column("When", [Cell(timeline.between(run[0], run[-1] + 1), run[0]) for run in runs]),
            text_column("Status", (status[run[0]].replace("_", " ") for run in runs)),
            number_column("Horizons", map(len, runs), "{:,}".format),
            Column("Worst", values, "number"),
            prose_column("Cause, in the worst horizon", (notes[row] for row in worst)),
        ],
    )


def _worst(run: pd.DataFrame, status: str, secured: bool) -> tuple[int, Cell]:
    """The worst of some horizons, and its figure."""
    gap = run["shortfall"].abs()
    if status == "surplus":
        # A surplus that units were taken off for leaves no gap in the dispatch, or a shortfall.
        gap = run["surplus"].fillna(0.0) - run["shortfall"].clip(upper=0)
    if status in ("shortfall", "surplus") and gap.any():
        return run.index[int(gap.argmax())], Cell(words.megawatts(gap.max()), note=status)
    # An outage's loading is no trouble where N-1 security was not asked for.
    for column in ("utilisation", *["outage_loading"] * secured):
        if (share := run[column].max()) > OVER_LIMIT:
            return run.index[int(run[column].argmax())], Cell(
                words.percent(share), note=column.replace("_", " ")
            )
    if (missing := run["mvar_missing"]).max() > 0:
        return run.index[int(missing.argmax())], Cell(words.megavars(missing.max()), note="missing")
    return int(run.index[0]), Cell(words.ABSENT)


def _notes(tables: RunTables, status: NDArray[np.object_]) -> list[str]:
    """Each horizon's note, with the lines over their limits where the controller named none."""
    horizons, ids = tables.horizons, tables.lines["id"].to_numpy(object)
    notes: list[str] = horizons["note"].tolist()
    # A voltage makes a horizon over_limit under a controller that says nothing of its lines.
    of_voltage = ~horizons["note"].str.contains("Exceeded:") & tables.ac
    silent = ((horizons["status"] != "over_limit") | of_voltage) & (status == "over_limit")
    for rows in tables.blocks():
        if len(found := np.flatnonzero(silent.iloc[rows.start : rows.stop])):
            utilisation = held_utilisation(tables, tables.by_line(rows))
            for row, shares in zip(found, utilisation[found], strict=True):
                over = np.argsort(-shares)[: (shares > OVER_LIMIT).sum()]
                if named := [f"{ids[line]} ({words.percent(shares[line])})" for line in over]:
                    note = f"Over their limits: {words.series(named)}. {notes[rows[row]]}"
                    notes[rows[row]] = note.strip()
    return notes
