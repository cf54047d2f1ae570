"""All the margins through the run in one figure, and the outages that were not secured."""

import numpy as np

from reports import words
from reports.figure import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, Figure, axis, rule, stepped
from reports.listing import Cell, Column, Listing, number_column, text_column
from reports.proof import loss
from reports.run.angles import RIGHT_ANGLE
from reports.run.moments import when
from reports.run.security import margins
from reports.run.time_figure import columns
from reports.tables import RunTables
from reports.thinning import steps
from reports.timeline import Timeline

_COLOURS = {
    "Line outage": BLUE,
    "Unit outage": SKY,
    "Frequency": ORANGE,
    "Outage voltage": GREEN,
    "Collapse": INK,
    "Clearing time": PURPLE,
}
_FURTHEST, _MOST_LISTED = 100.0, 200


def margins_figure(tables: RunTables, timeline: Timeline) -> Figure | None:
    if not (known := margins(tables)):
        return None
    [angle] = columns(tables, "margin_realised")
    series = [
        (1 - each.used, each.figure, each.name, _COLOURS[each.name], each.hover) for each in known
    ]
    series.append(
        (angle / RIGHT_ANGLE, np.degrees(angle), "Line angle", GREY, "%{customdata:.1f}°")
    )
    traces = []
    for left, figure, name, colour, hover in series:
        drawn, own = steps(timeline.edges, [np.clip(100 * left, -_FURTHEST, _FURTHEST), figure])
        traces.append(drawn | stepped(name, colour, hover, 1.4) | {"customdata": own["y"]})
    is_cut = any((each.used > 2).any() for each in known)
    return Figure(
        name="margins",
        title="How far from failing",
        caption=(
            "What the worst single failure would leave of each margin. Below zero it breaks a "
            f"limit.{' What is beyond −100% is drawn there.' * is_cut}"
        ),
        traces=traces,
        layout={"yaxis": axis("Margin left", ticksuffix="%"), "shapes": [rule(y=0)]},
        clock=timeline.clock,
    )


def unsecured_listing(tables: RunTables, timeline: Timeline) -> Listing | None:
    if tables.unsecured.empty:
        return None
    rows = tables.unsecured.head(_MOST_LISTED)
    caption = (
        "Each takes a line beyond its emergency rating, with the margin for risk. Where some "
        "dispatch could secure it alone, the ramps or another limit stood in the way."
    )
    if len(rows) < len(tables.unsecured):
        caption += f" These are {len(rows)} of {len(tables.unsecured):,}; unsecured.csv has all."
    outages = [
        Cell(f"{kind} {name}", proofs=[loss(kind, name)._asdict() | when(timeline, at)])
        for kind, name, at in rows[["kind", "outage", "time"]].to_numpy()
    ]
    times = [Cell(timeline.when(at), at.timestamp(), at=at) for at in rows["time"]]
    return Listing(
        name="unsecured",
        title="Outages that were not secured",
        caption=caption,
        columns=[
            Column("Outage", outages),
            text_column("Worst line", rows["line"]),
            number_column("Loading", rows["loading"], words.percent),
            Column("At", times, "number"),
            number_column("Horizons", rows["horizons"], "{:,}".format),
            number_column("Beyond any dispatch", rows["hopeless"], "{:,}".format),
        ],
    )
