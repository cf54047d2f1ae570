"""The page of a search: one figure against one setting, and where it crosses a threshold."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from reports import words
from reports.figure import (
    BLUE,
    GREY,
    PALE,
    VERMILION,
    Figure,
    Json,
    axis,
    label,
    numbers,
    rule,
    stroke,
)
from reports.finding import Level
from reports.listing import Cell, Column, Listing, number_column, prose_column
from reports.page import render
from reports.run.security_findings import NEARLY
from reports.study.estimate import Estimate, error_bars, with_interval
from reports.study.links import reports_column
from reports.study.measures import Measure, measure_of
from reports.tables import Basis

_ROUNDING = 1e-3
"""A turn in the figure counts if it is above this share of all that the figure moved."""
_RELIEF = "with load unserved or synchronism lost"


@dataclass(frozen=True, kw_only=True)
class SearchTables:
    basis: Basis
    replicas: int
    key: str
    figure: str
    at_most: bool
    threshold: float
    holds: float | None
    fails: float | None
    points: pd.DataFrame
    """By ``value``: ``variant``, the figure's ``mean``, ``low`` and ``high``, ``holds``, and
    ``relieved``, where the figure is met but load or synchronism was lost."""
    results: pd.DataFrame
    """A row a run, with the columns of ``results.csv``."""
    findings: Mapping[str, tuple[str, ...]]
    """By variant, the limits that any of its runs broke, as in "overloaded a line"."""

    @property
    def measure(self) -> Measure:
        measure = measure_of(self.figure)
        return replace(measure, limit=round(measure.scale * self.threshold, 9))

    @property
    def estimates(self) -> list[Estimate]:
        rows = self.points[["mean", "low", "high"]].to_numpy()
        return [self.measure.scaled(Estimate(*row)) for row in rows]

    @property
    def monotonic(self) -> bool:
        means = self.points["mean"][~self.points["relieved"]].dropna().to_numpy()
        if np.count_nonzero(np.diff(self.points["holds"].to_numpy(int))) > 1:
            return False
        if len(means) < 3:
            return True
        steps, least = np.diff(means), _ROUNDING * np.ptp(means) + 1e-9 * np.abs(means).max()
        return not ((steps > least).any() and (steps < -least).any())


def search_verdict(tables: SearchTables) -> str:
    """The first sentences of the search's page, as plain text."""
    measure, points, key = tables.measure, tables.points, tables.key
    spelt = {
        value: measure.spell(estimate.mean) + f", but {_RELIEF}" * relieved
        for value, relieved, estimate in zip(
            points["value"], points["relieved"], tables.estimates, strict=True
        )
    }
    bound = f"{'at most' if tables.at_most else 'at least'} {measure.spell(measure.limit or 0)}"
    subject = f"{measure.title}{', on average,' if tables.replicas > 1 else ''}"
    first, last = (_spell(value) for value in points["value"].iloc[[0, -1]])
    holds, fails = tables.holds, tables.fails
    if holds is not None and fails is not None:
        sentences = [
            f"{subject} is {bound} with {key} at {_spell(holds)} ({spelt[holds]}), and not at "
            f"{_spell(fails)} ({spelt[fails]})."
        ]
    else:
        nearest = fails if holds is None else holds
        sentences = [
            f"{subject} is {bound} at {'none' if holds is None else 'all'} of the {len(points)} "
            f"values of {key} that were tried from {first} to {last}. It comes nearest at "
            f"{_spell(nearest)} ({spelt[nearest]})."
        ]
    if (relieved := points["value"][points["relieved"]]).size:
        sentences.append(f"At {_span(relieved)} it is met only {_RELIEF}, which counts as failing.")
    if not tables.monotonic:
        sentences.append(
            f"The figure does not move one way with {key}, so it may also cross elsewhere."
        )
    if (absent := points["value"][points["mean"].isna()]).size:
        where = words.series([*map(_spell, absent)])
        sentences.append(f"It does not exist at {where}, which counts as failing.")
    open_ = points["value"][
        (points["low"] < tables.threshold) & (tables.threshold < points["high"])
    ]
    if open_.size:
        sentences.append(f"At {_span(open_)}, noise could put it on either side.")
    others = _despite(tables)
    # What happened comes first, and then what one failure would have done.
    for is_nearly in (False, True):
        own = {
            value: [what for what in found if what.startswith(NEARLY) == is_nearly]
            for value, found in others.items()
        }
        if broken := dict.fromkeys(what for found in own.values() for what in found):
            where = words.series([_spell(value) for value, found in own.items() if found])
            sentences.append(f"It holds at {where}, but runs there {words.series([*broken])}.")
    return " ".join(sentences)


def _despite(tables: SearchTables) -> dict[float, tuple[str, ...]]:
    """The limits that were broken where the condition holds."""
    held = tables.points.loc[tables.points["holds"], ["value", "variant"]].to_numpy()
    return {value: tables.findings[variant] for value, variant in held if tables.findings[variant]}


def search_page(tables: SearchTables) -> str:
    """One HTML file that opens offline."""
    level = Level.FINE if tables.monotonic and not _despite(tables) else Level.CAUTION
    level = Level.VIOLATION if tables.holds is None else level
    return render(
        "search.html",
        basis=tables.basis,
        verdict=search_verdict(tables),
        level=level,
        subtitle=(
            f"{words.count(len(tables.points), 'value')} of {tables.key} · "
            f"{words.count(tables.replicas, 'replica')} of each"
        ),
        curve=_curve(tables),
        values=_listing(tables),
    )


def _listing(tables: SearchTables) -> Listing:
    points, measure = tables.points, tables.measure
    figures = [Cell(with_interval(each, measure.spell)) for each in tables.estimates]
    sides = [Cell("Holds" if holds else "Fails", alarming=not holds) for holds in points["holds"]]
    broken = (words.series(tables.findings[variant]) for variant in points["variant"])
    runs = tables.results.groupby("variant")
    return Listing(
        name="values",
        title="The values that were tried",
        columns=[
            number_column(tables.key, points["value"], _spell),
            Column(measure.title, figures, "number"),
            Column("Condition", sides),
            prose_column("Trouble in its runs", (what or words.ABSENT for what in broken)),
            reports_column(runs.get_group(variant) for variant in points["variant"]),
        ],
        sortable=False,
    )


def _curve(tables: SearchTables) -> Figure:
    measure, values = tables.measure, tables.points["value"].tolist()
    points = list(zip(values, tables.estimates, tables.points["holds"], strict=True))
    joined: Json = {"x": values, "y": numbers([each.mean for each in tables.estimates], 9)}
    traces: list[Json] = [
        joined | {"mode": "lines", "line": stroke(PALE), "hoverinfo": "skip", "showlegend": False}
    ]
    for name, colour, symbol, side in (
        ("Holds", BLUE, "circle", True),
        ("Fails", VERMILION, "x", False),
    ):
        these = [(x, y) for x, y, holds in points if holds == side and math.isfinite(y.mean)]
        trace = {
            "name": name,
            "x": [x for x, _ in these],
            "y": numbers([y.mean for _, y in these], 9),
            "error_y": error_bars([y for _, y in these]),
            "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": 10},
            "hovertext": [
                label(f"{_spell(x)}: {with_interval(y, measure.spell)}") for x, y in these
            ],
            "hovertemplate": "%{hovertext}<extra></extra>",
        }
        traces += [trace] if these else []
    shapes, dashed = [rule(y=measure.limit)], "The dashed line is the threshold."
    if tables.holds is not None and tables.fails is not None:
        shapes.append(rule(x=(tables.holds + tables.fails) / 2, colour=GREY))
        dashed = "The dashed lines are the threshold and the crossing."
    spread = (
        f"Each point is the mean of {tables.replicas:,} replicas, with its 95% interval."
        if tables.replicas > 1
        else "With one replica, the crossing is that of one draw of the noise."
    )
    return Figure(
        name="search",
        title=f"{measure.title} against {tables.key}",
        caption=f"{dashed} Every value meets the same noise. {spread}",
        traces=traces,
        layout={
            "xaxis": axis(label(tables.key)),
            "yaxis": axis(measure.title, ticksuffix=measure.unit),
            "shapes": shapes,
            "showlegend": True,
        },
        height=380,
    )


def _span(values: "pd.Series[float]") -> str:
    return " to ".join(map(_spell, dict.fromkeys((values.min(), values.max()))))


def _spell(value: float | None) -> str:
    return f"{value:.12g}"
