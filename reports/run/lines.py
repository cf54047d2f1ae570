"""Every line at a glance: a heat map by time, and a table."""

from functools import partial

import numpy as np

from reports import words
from reports.figure import Figure, numbers, short_label
from reports.listing import Cell, Column, Listing, number_column, text_column, without_empty
from reports.proof import loss
from reports.run.angles import RIGHT_ANGLE
from reports.run.moments import when
from reports.run.survey import Survey
from reports.run.utilisation import Scale, meaning
from reports.tables import RunTables
from reports.timeline import Timeline

_MOST_MAPPED = 30
_MOST_LISTED = 500


def heat_map(tables: RunTables, timeline: Timeline, survey: Survey) -> Figure:
    lines = survey.order[:_MOST_MAPPED]
    caption = f"{meaning(tables)} {_shown(len(lines), tables)}"
    caption += " A gap is a line that was out or de-energised."
    if (size := survey.stretches[1]) > 1:
        caption += f" Each cell is the highest of {size:,} horizons."
    bar = {"ticksuffix": "%", "thickness": 10, "outlinewidth": 0, "xpad": 6, "ypad": 0}
    return Figure(
        name="heat-map",
        title="Utilisation by line and time",
        caption=caption,
        traces=[
            {
                "type": "heatmap",
                "x": numbers(timeline.edges[survey.stretches]),
                "z": numbers(100 * survey.utilisation[:, lines].T, 1),
                "ygap": 1,
                "colorbar": bar,
                "hoverongaps": False,
                "hovertemplate": "%{y}<br>%{x}<br>%{z:.1f}%<extra></extra>",
                **Scale.of(survey).continuous,
            }
        ],
        layout={
            "hovermode": "closest",
            "margin": {"t": 10},
            "yaxis": {
                "tickvals": list(range(len(lines))),
                "ticktext": [short_label(line) for line in tables.lines["id"].iloc[lines]],
                "autorange": "reversed",
                "showgrid": False,
            },
        },
        height=max(70 + 16 * len(lines), 180),
        clock=timeline.clock,
    )


def line_listing(tables: RunTables, timeline: Timeline, survey: Survey) -> Listing:
    order = survey.order[:_MOST_LISTED]
    lines, buses = tables.lines.iloc[order], bus_names(tables)
    rows, starts = survey.highest_row[order].tolist(), tables.horizons["time"]
    moments = {row: when(timeline, starts.iloc[row]) for row in set(rows)}
    names = [
        Cell(name, proofs=[loss("line", name)._asdict() | moments[row]])
        for name, row in zip(lines["id"], rows, strict=True)
    ]
    times = [
        Cell(moments[row]["time"], row, at=starts.iloc[row])
        if np.isfinite(highest)
        else Cell(words.ABSENT)
        for row, highest in zip(rows, survey.highest[order], strict=True)
    ]
    binding = tables.binding.groupby("line")
    columns = [
        Column("Line", names),
        text_column("From", (buses[bus] for bus in lines["from_bus"])),
        text_column("To", (buses[bus] for bus in lines["to_bus"])),
        number_column("Utilisation", survey.highest[order], words.percent, lambda share: share > 1),
        Column("At", times, "number"),
        number_column("Loading", survey.loading[order], words.percent, lambda share: share > 1),
        number_column("Rating", lines["rating"], partial(words.rating, unit=tables.rating_unit)),
        number_column("Peak angle", survey.peak[order], words.degrees, lambda at: at > RIGHT_ANGLE),
        *(
            number_column(heading, tally.per_hour(tally.over_bound)[order], words.chance)
            for heading, tally in (
                ("Angle beyond bound" if tables.ac else "Beyond bound", survey.angles),
                ("MVA beyond bound", survey.mva),
            )
        ),
        number_column("Binding", binding.size().reindex(lines["id"], fill_value=0), "{:,}".format),
        number_column("Price", binding["price"].max().reindex(lines["id"]), words.amount),
    ]
    caption = (
        f"{_shown(len(order), tables)} Utilisation, loading and angle are the run’s highest. "
        "Utilisation includes the predicted margin for risk, while loading is a realised mean "
        "flow over the rating. "
        "Beyond bound is a share of the time. Binding counts the horizons in which the line held "
        "the controller back. Press a line for the command that simulates its loss."
    )
    if tables.binding["price"].notna().any():
        unit = tables.rating_unit
        caption += f" Price is the most that one more {unit} on it would have saved in an hour."
    return Listing(
        name="line-table",
        title="Lines",
        caption=caption,
        columns=without_empty(columns),
    )


def bus_names(tables: RunTables) -> list[str]:
    return [
        f"{bus} {name}" if name and name != bus else bus
        for bus, name in zip(tables.buses["id"], tables.buses["name"], strict=True)
    ]


def _shown(shown: int, tables: RunTables) -> str:
    if shown == len(tables.lines):
        return f"All {shown:,} are here, worst first."
    return f"These are the worst {shown:,} of {len(tables.lines):,} lines, worst first."
