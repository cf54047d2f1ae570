"""The study's page, put together."""

from reports.page import render
from reports.study.verdict import study_verdict
from reports.tables import StudyTables


def study_page(tables: StudyTables) -> str:
    """One HTML file that opens offline."""
    return render("study.html", basis=tables.basis, verdict=study_verdict(tables))
