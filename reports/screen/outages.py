"""The outages of a screen, as a figure and as tables."""

import pandas as pd

from reports import words
from reports.figure import (
    BLUE,
    INK,
    VERMILION,
    Figure,
    axis,
    label,
    numbers,
    rule,
    short_label,
    translucent,
)
from reports.listing import (
    Cell,
    Column,
    Listing,
    number_column,
    prose_column,
    sort_key,
    text_column,
    without_empty,
)
from reports.screen.findings import has_emergency_ratings, islanding
from reports.screen.proofs import outage_proofs
from reports.tables import ScreenTables
from reports.timeline import dated

_MOST_DRAWN = 15
_MOST_LISTED, _MOST_FOUND = 500, 4000
_MOST_NAMED = 8


def worst_figure(tables: ScreenTables) -> Figure | None:
    known = tables.outages.dropna(subset="loading")
    worst = known.nlargest(_MOST_DRAWN, "loading").reset_index(drop=True)
    if worst.empty:
        return None
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": numbers(100 * these["loading"]),
            "y": these.index.tolist(),
            "marker": {"color": translucent(colour, 0.4), "line": {"color": colour, "width": 1}},
            "width": 0.7,
            "text": [f"on {short_label(line)}" for line in these["line"]],
            "textposition": "outside",
            "cliponaxis": False,
            "hovertext": [_hover(row) for _, row in these.iterrows()],
            "hovertemplate": "%{hovertext}<extra></extra>",
        }
        for name, these, colour in (
            ("After: over its rating", worst[worst["new_violations"] > 0], VERMILION),
            ("After", worst[worst["new_violations"] == 0], BLUE),
        )
        if len(these)
    ]
    before = {
        "name": "Before",
        "x": numbers(100 * worst["base_loading"]),
        "y": worst.index.tolist(),
        "mode": "markers",
        "marker": {"color": "#fff", "size": 8, "line": {"color": INK, "width": 1.5}},
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    top = 100 * worst["loading"].max()
    lost = [f"{kind} {short_label(name)}" for kind, name in worst[["kind", "outage"]].to_numpy()]
    return Figure(
        name="worst",
        title="The worst outages",
        caption="Each row is the element lost, and its bar is the line that is then loaded most.",
        traces=[*bars, before],
        layout={
            "xaxis": axis("Loading", ticksuffix="%", range=[0, 1.25 * top or 1]),
            "yaxis": {
                "tickvals": before["y"],
                "ticktext": lost,
                "range": [len(worst) - 0.5, -0.5],
                "showgrid": False,
            },
            "barmode": "overlay",
            "shapes": [rule(x=100, colour=INK)],
        },
        height=100 + 22 * len(worst),
    )


def outage_listing(tables: ScreenTables, run_page: str) -> Listing:
    rows = tables.outages.head(_MOST_FOUND)
    caption = (
        "What the other units cannot make up comes first, then what breaks a limit or comes "
        "near, then the outages that cut power off. Within each, the nearest margin decides. "
        "Press an outage for the command that simulates it."
    )
    if len(rows) > _MOST_LISTED:
        found = "any other" if len(rows) == len(tables.outages) else f"the first {len(rows):,}"
        caption += (
            f" These are {_MOST_LISTED} of {len(tables.outages):,}. The filter finds {found} by "
            "name, and screen.csv has all."
        )
    lines = [
        "buses cut off" if cut and not line else line or words.ABSENT
        for line, cut in rows[["line", "islanded_buses"]].to_numpy()
    ]
    columns = [
        *_elements(tables, rows),
        number_column(
            "Not made up",
            rows["deficit"].where(rows["deficit"] > 0),
            words.megawatts,
            lambda mw: mw > 0,
        ),
        text_column("Worst line", lines),
        number_column("Before", rows["base_loading"], words.percent),
        _loadings("After", rows["loading"]),
        time_column(rows["time"], run_page),
        number_column(
            "Nadir", rows["nadir"], nadir, lambda hertz: hertz < tables.shedding_frequency
        ),
        Column(
            "Lowest voltage",
            [
                Cell(voltage(low), sort_key(low), excess > 0)
                for low, excess in rows[["voltage", "voltage_excess"]].to_numpy(float)
            ],
            "number",
        ),
        number_column(
            "Clearing time",
            rows["clearing_ms"],
            lambda ms: words.fixed(ms, 0, " ms"),
            lambda ms: ms < tables.limits.clearing_ms,
        ),
        prose_column("Newly overloaded", map(_some, rows["new_lines"])),
        number_column("Horizons", rows["horizons"], "{:,}".format),
        text_column("Already overloaded", (name or words.ABSENT for name in rows["existing_line"])),
        _loadings("Its loading after", rows["existing_loading"]),
    ]
    if has_emergency_ratings(tables.outages):
        columns.insert(6, _loadings("Of emergency rating", rows["emergency_loading"]))
    return Listing(
        name="outages",
        title="Every outage",
        caption=caption,
        columns=without_empty(columns),
        shown=_MOST_LISTED,
    )


def islanding_listing(tables: ScreenTables) -> Listing:
    splits = islanding(tables.outages)
    rows = splits.head(_MOST_LISTED)
    caption = "Distribution factors do not apply to these, so their overloads are not assessed."
    if len(rows) < len(splits):
        caption += f" These are {len(rows)} of {len(splits):,}; screen.csv has all."
    return Listing(
        name="islanding",
        title="Outages that cut buses off",
        caption=caption,
        columns=[
            *_elements(tables, rows),
            number_column("Their load in the case", rows["islanded_load"], words.megawatts),
            prose_column("Buses", map(_some, rows["islanded_buses"])),
        ],
    )


def intact_listing(tables: ScreenTables, run_page: str) -> Listing:
    rows = tables.base_violations
    return Listing(
        name="intact",
        title="Overloaded with no outage",
        columns=[
            text_column("Line", rows["line"]),
            _loadings("Loading", rows["loading"]),
            time_column(rows["time"], run_page),
        ],
    )


def outage_column(tables: ScreenTables, rows: pd.DataFrame, time: str) -> Column:
    """Each can be chosen, to be simulated at the time in the column ``time``."""
    cells = [
        Cell(f"{row['kind']} {row['outage']}", proofs=outage_proofs(tables, row, time))
        for _, row in rows.iterrows()
    ]
    return Column("Outage", cells)


def time_column(times: "pd.Series[pd.Timestamp]", run_page: str) -> Column:
    """Each leads to that moment in the run's page, if there is one."""
    cells = [
        Cell(words.ABSENT)
        if pd.isna(time)
        else Cell(dated(time), time.timestamp(), link=run_page, at=time if run_page else None)
        for time in times
    ]
    return Column("At", cells, "number")


def nadir(hertz: float) -> str:
    return words.fixed(hertz, 2, " Hz") if hertz else "blackout"


def voltage(per_unit: float) -> str:
    return words.fixed(per_unit, 3) if per_unit else "no solution"


def _hover(row: "pd.Series[float]") -> str:
    before, after = words.percent(row["base_loading"]), words.percent(row["loading"])
    loss = label(f"Losing {row['kind']} {row['outage']}")
    return f"{loss}<br>" + label(f"line {row['line']}: {before} to {after}")


def _elements(tables: ScreenTables, rows: pd.DataFrame) -> list[Column]:
    return [
        outage_column(tables, rows, "time"),
        number_column("Power lost", rows["lost"].abs().round(3), words.megawatts),
    ]


def _loadings(heading: str, values: "pd.Series[float]") -> Column:
    return number_column(heading, values, words.percent, lambda share: round(share, 9) > 1)


def _some(names: str) -> str:
    return words.series(names.split(", "), _MOST_NAMED) or words.ABSENT
