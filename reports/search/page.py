"""The search's page, put together."""

from functools import partial

from reports import words
from reports.figure import (
    BLUE,
    GREY,
    VERMILION,
    Figure,
    Json,
    axis,
    label,
    rule,
)
from reports.finding import Level
from reports.listing import Cell, Column, Listing, number_column, prose_column
from reports.page import render
from reports.search.tables import SearchTables
from reports.search.verdict import RELIEF, search_verdict
from reports.study.curves import CurvePoint, curve_traces
from reports.study.estimate import with_interval
from reports.study.links import reports_column
from reports.study.trouble import predicates

_MOST_TICKS = 5
_MARKERS = {
    "Holds": {"color": BLUE, "symbol": "circle", "size": 10},
    "Fails": {"color": VERMILION, "symbol": "x", "size": 10},
}


def search_page(tables: SearchTables) -> str:
    """One HTML file that opens offline."""
    level = Level.VIOLATION
    if tables.holds is not None:
        is_sound = tables.monotonic and not tables.summaries[tables.holds].trouble
        level = Level.FINE if is_sound else Level.CAUTION
    return render(
        "search.html",
        basis=tables.study.basis,
        verdict=search_verdict(tables),
        level=level,
        subtitle=(
            f"{words.count(len(tables.points), 'value')} of {tables.key} · "
            f"{words.count(tables.study.replicas, 'replica')} of each"
        ),
        curve=_curve(tables),
        values=_listing(tables),
    )


def _listing(tables: SearchTables) -> Listing:
    points, measure = tables.points, tables.measure
    figures = [Cell(with_interval(each, measure.spell)) for each in tables.estimates]
    sides = [
        Cell(_side(holds), alarming=not holds, note=_remark(tables, row))
        for row, holds in enumerate(points["holds"])
    ]
    broken = (
        words.series(predicates(each.trouble), len(each.trouble)) for each in tables.summaries
    )
    columns = [
        Column(tables.key, [Cell(words.setting(value)) for value in points["value"]], "number"),
        Column(measure.title, figures, "number"),
        Column("Condition", sides),
        prose_column("Trouble in its runs", (what or words.ABSENT for what in broken)),
        reports_column(each.results for each in tables.summaries),
    ]
    if points["mw"].notna().any() and not points["mw"].equals(points["value"]):
        columns.insert(1, number_column("MW", points["mw"], partial(words.amount, digits=4)))
    return Listing(
        name="values", title="The values that were tried", columns=columns, sortable=False
    )


def _curve(tables: SearchTables) -> Figure:
    measure, values = tables.measure, tables.points["place"].tolist()
    spelt = dict(zip(values, map(words.setting, tables.points["value"]), strict=True))
    points = [
        CurvePoint(x, y, _side(holds), label(f"{spelt[x]}: {with_interval(y, measure.spell)}"))
        for x, y, holds in zip(values, tables.estimates, tables.points["holds"], strict=True)
    ]
    shapes, dashed = [rule(y=measure.limit)], "The dashed line is the threshold."
    if tables.holds is not None and tables.fails is not None:
        shapes.append(rule(x=(values[tables.holds] + values[tables.fails]) / 2, colour=GREY))
        dashed = "The dashed lines are the threshold and the crossing."
    spread = (
        f"Each point is the mean of {tables.study.replicas:,} replicas, with its 95% interval."
        if tables.study.replicas > 1
        else "With one replica, the crossing is that of one draw of the noise."
    )
    ticks: Json = {}
    if isinstance(tables.points["value"][0], str):
        ticks = _ticks_of_times(spelt)
    return Figure(
        name="search",
        title=f"{measure.title} against {tables.key}",
        caption=f"{dashed} Every value meets the same noise. {spread}",
        traces=curve_traces(points, _MARKERS),
        layout={
            "xaxis": axis(label(tables.key), **ticks),
            "yaxis": axis(measure.title, ticksuffix=measure.unit),
            "shapes": shapes,
            "showlegend": True,
        },
        height=380,
    )


def _remark(tables: SearchTables, row: int) -> str:
    remarks = {
        "at the threshold": len(tables.ends) == 2 and row in tables.ends,
        f"met only {RELIEF}": tables.points["relieved"][row],
    }
    return "; ".join(remark for remark, applies in remarks.items() if applies)


def _side(holds: bool) -> str:
    return "Holds" if holds else "Fails"


def _ticks_of_times(spelt: dict[float, str]) -> Json:
    """At values that were tried, and that are far enough apart to be read."""
    places: list[float] = []
    for place in spelt:
        if not places or place - places[-1] >= max(spelt) / _MOST_TICKS:
            places.append(place)
    return {"tickvals": places, "ticktext": [spelt[place] for place in places]}
