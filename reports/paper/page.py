"""Putting the paper's page together."""

import numpy as np

from reports import words
from reports.finding import Level
from reports.page import render
from reports.paper import listings, valley
from reports.paper.convergence import convergence
from reports.paper.listings import PRINTED_DECIMALS
from reports.paper.tables import PaperTables

_SAME_VALUE = 1e-7


def paper_page(tables: PaperTables) -> str:
    """The paper's tables and figures beside ours, as one offline HTML file."""
    level, verdict = _verdict(tables)
    return render(
        "paper.html",
        tables=tables,
        level=level,
        verdict=verdict,
        agreeing=int((tables.minima < tables.minimum.value + _SAME_VALUE).sum()),
        downhill=all((np.diff(each.way_down) < 0).all() for each in tables.comparisons),
        results=[*map(listings.compared, tables.comparisons), listings.references(tables)],
        parameters=listings.parameters(tables),
        convergence=convergence(tables),
        plane=valley.plane(tables),
        sections=[valley.along(tables), valley.across(tables)],
    )


def _verdict(tables: PaperTables) -> tuple[Level, str]:
    missed = [
        each.table
        for each in tables.comparisons
        if round(each.published.value, PRINTED_DECIMALS) != each.printed_value
        or round(each.by_programme.end.value, PRINTED_DECIMALS) > each.printed_value
    ]
    if missed:
        return Level.VIOLATION, f"We do not reproduce the value in table {words.series(missed)}."
    reached = max(each.by_programme.end.value for each in tables.comparisons)
    return Level.FINE, (
        f"With r = {tables.r:g} we reproduce the paper’s values, but not its points: from both of "
        f"its starts the two-step method reaches {reached:.5f}, in a nearly flat valley whose "
        f"minimum is {tables.minimum.value:.7f}."
    )
