"""A screen in one sentence."""

from reports import words
from reports.screen.findings import judge, unrated
from reports.tables import ScreenTables


def screen_verdict(tables: ScreenTables) -> str:
    """The first sentence of the screen's page, as plain text."""
    if tables.outages.empty:
        return "No horizon had flows to screen, so no outage was assessed."
    _, overloads, *_ = findings = judge(tables)
    clauses = [
        each.clause
        for each in findings
        if each is overloads or each.level.is_trouble or each.topic == "Simulated"
    ]
    if tables.skipped:
        clauses.append(f"{tables.skipped:,} of {tables.horizons:,} horizons could not be screened")
    voltage = (
        "voltages after an outage were not assessed" if tables.reactive and not tables.ac else ""
    )
    return words.sentence("; ".join(filter(None, [*clauses, unrated(tables), voltage])))
