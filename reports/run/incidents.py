"""The horizons that were not ok, and the events."""

import numpy as np

from reports import words
from reports.listing import Cell, Column, Listing, number_column, prose_column, text_column
from reports.tables import RunTables
from reports.timeline import Timeline

_MOST_LISTED = 200


def not_ok_notice(tables: RunTables, timeline: Timeline) -> str:
    """Empty if every horizon was ok."""
    status = tables.horizons["status"]
    rows = np.flatnonzero(status != "ok")
    if not len(rows):
        return ""
    counts = status.iloc[rows].value_counts()
    kinds = words.series([f"{count:,} {_spoken(str(name))}" for name, count in counts.items()], 8)
    return (
        f"{len(rows):,} of {words.count(len(status), 'horizon')} "
        f"{'was' if len(rows) == 1 else 'were'} not ok: {kinds}. "
        f"The first began at {timeline.horizon(rows[0])}."
    )


def not_ok_listing(tables: RunTables, timeline: Timeline) -> Listing | None:
    """A row for each unbroken run of one status."""
    status, notes = (tables.horizons[name].to_numpy(object) for name in ("status", "note"))
    edges = np.concatenate(([0], np.flatnonzero(status[1:] != status[:-1]) + 1, [len(status)]))
    runs = np.column_stack((edges[:-1], edges[1:]))[status[edges[:-1]] != "ok"]
    if not len(runs):
        return None
    caption = "Each row is an unbroken run of one status."
    if len(runs) > _MOST_LISTED:
        caption += f" These are the first {_MOST_LISTED} of {len(runs):,}; horizons.csv has all."
    firsts, stops = runs[:_MOST_LISTED].T
    times = [Cell(timeline.between(*rows), rows[0]) for rows in runs[:_MOST_LISTED].tolist()]
    return Listing(
        name="not-ok",
        title="Horizons that were not ok",
        caption=caption,
        columns=[
            Column("When", times),
            text_column("Status", map(_spoken, status[firsts])),
            number_column("Horizons", stops - firsts, "{:,}".format),
            prose_column("Note on the first", notes[firsts]),
        ],
    )


def event_listing(tables: RunTables, timeline: Timeline) -> Listing | None:
    events = tables.events
    if events.empty:
        return None
    return Listing(
        name="events",
        title="Events",
        caption="The controller learns of an unplanned event only at the next horizon.",
        columns=[
            text_column("At", map(timeline.when, events["at"])),
            text_column("Until", map(timeline.when, events["until"])),
            text_column("Planned", ("yes" if planned else "no" for planned in events["planned"])),
            prose_column("What", events["description"]),
        ],
        sortable=False,
    )


def _spoken(status: str) -> str:
    return status.replace("_", " ")
