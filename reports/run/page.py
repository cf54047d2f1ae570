"""The run's page, put together."""

from reports.page import render
from reports.run.verdict import verdict
from reports.tables import RunTables


def run_page(tables: RunTables) -> str:
    """One HTML file that opens offline."""
    return render("run.html", basis=tables.basis, verdict=verdict(tables))
