"""The events and relay actions, and the frequency in the minute after each."""

import numpy as np
import pandas as pd

from reports import words
from reports.figure import ORANGE, SERIES, Figure, axis, numbers, rule, short_label, stroke
from reports.finding import FREQUENCY_CAUTION
from reports.listing import Cell, Column, Listing, number_column, prose_column, text_column
from reports.tables import RunTables
from reports.timeline import Timeline

_MOST_DRAWN = 4
_MOST_LISTED = 200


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


def switching_figure(tables: RunTables, timeline: Timeline) -> Figure | None:
    # Switchings at one instant, in one island, share a trace.
    ranked = _worst(tables, _MOST_LISTED).dropna(subset="nadir")
    ranked = ranked[ranked["kind"] != "wait"]  # nothing is switched then
    together = [rows for _, rows in ranked.groupby(["time", "nadir"], sort=False)][:_MOST_DRAWN]
    if not together:
        return None
    traces = []
    for rows, colour in zip(together, SERIES, strict=False):
        first, trace = rows.iloc[0], tables.frequency_trace(rows.index[0])
        what = first["description"] if len(rows) == 1 else f"{len(rows):,} switchings together"
        traces.append(
            {
                "name": f"{timeline.when(first['time'])} {short_label(what, 36)}",
                "x": numbers(trace.index, 1),
                "y": numbers(trace),
                "mode": "lines",
                "line": stroke(colour),
                "hovertemplate": "%{y:.3f} Hz at %{x:.1f} s",
            }
        )
    worst = pd.concat(together)
    deviation = worst["nadir"] - tables.frequency
    thresholds = [
        rule(y=tables.frequency + side * FREQUENCY_CAUTION, colour=ORANGE)
        for side in (-1, 1)
        if (side * deviation > 0.8 * FREQUENCY_CAUTION).any()
    ]
    caption = f"At the centre of inertia.{_shown(len(worst), tables)}"
    if thresholds:
        caption += f" The dashed line is {FREQUENCY_CAUTION:g} Hz from nominal."
    return Figure(
        name="switching",
        title="Frequency after each switching",
        caption=caption,
        traces=traces,
        layout={
            "xaxis": axis("Seconds from the switching"),
            "yaxis": axis("Hz"),
            "shapes": thresholds,
            "showlegend": True,
        },
        height=320,
    )


def switching_listing(tables: RunTables, timeline: Timeline) -> Listing | None:
    listed = _worst(tables, _MOST_LISTED).sort_index()
    if listed["nadir"].isna().all() and (listed["kind"] == "event").all():
        return None
    recoveries = [
        Cell(words.fixed(seconds, 1, " s") if seconds else "stayed within", seconds)
        if np.isfinite(seconds)
        else Cell(words.ABSENT if np.isnan(nadir) else "did not", alarming=np.isfinite(nadir))
        for nadir, seconds in zip(listed["nadir"], listed["recovery_seconds"], strict=True)
    ]
    times = zip(listed.index, listed["time"], strict=True)
    return Listing(
        name="switchings",
        title="Switchings and relay actions",
        caption=(
            "Over the minute after each. The nadir is the furthest that the frequency moved, and "
            "RoCoF its steepest change over 0.5 s. It has recovered once it stays within "
            f"{FREQUENCY_CAUTION:g} Hz of nominal.{_shown(len(listed), tables)}"
        ),
        columns=[
            Column("At", [Cell(timeline.when(time), row) for row, time in times]),
            prose_column("What", listed["description"]),
            number_column(
                "Nadir",
                listed["nadir"],
                words.hertz,
                lambda hertz: abs(hertz - tables.frequency) > FREQUENCY_CAUTION,
            ),
            number_column("After", listed["nadir_seconds"], lambda at: words.fixed(at, 1, " s")),
            number_column("RoCoF", listed["rocof"], lambda rate: words.fixed(rate, 3, " Hz/s")),
            Column("Recovered in", recoveries, "number"),
        ],
    )


def _worst(tables: RunTables, most: int) -> pd.DataFrame:
    """The switchings whose frequency went furthest from nominal, worst first."""
    deviation = abs(tables.switchings["nadir"].to_numpy(float) - tables.frequency)
    return tables.switchings.iloc[np.argsort(-deviation, kind="stable")[:most]]


def _shown(shown: int, tables: RunTables) -> str:
    total = len(tables.switchings)
    return f" These are the worst {shown:,} of {total:,}." if shown < total else ""
