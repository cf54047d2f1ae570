"""The screen's page, put together."""

from reports.page import render
from reports.screen.verdict import screen_verdict
from reports.tables import ScreenTables


def screen_page(tables: ScreenTables) -> str:
    """One HTML file that opens offline."""
    return render("screen.html", basis=tables.basis, verdict=screen_verdict(tables))
