"""The study's page, put together."""

from reports import words
from reports.finding import Level, worst_level
from reports.page import render
from reports.study import listings
from reports.study.comparisons import cost_figures, difference_figures
from reports.study.margins import margins_figure
from reports.study.summary import ranked, variant_summaries
from reports.study.verdict import study_verdict
from reports.tables import StudyTables


def study_page(tables: StudyTables) -> str:
    """One HTML file that opens offline."""
    order, failed = ranked(variant_summaries(tables)), tables.results[tables.results["error"] != ""]
    levels = [summary.level for summary in order]
    if len(failed):
        levels.append(Level.CAUTION)
    if tables.results["loading"].isna().any():
        levels.append(Level.UNASSESSED)
    return render(
        "study.html",
        basis=tables.basis,
        verdict=study_verdict(tables),
        level=worst_level(levels),
        subtitle=(
            f"The base case and {words.count(len(order) - 1, 'variant')} · "
            f"{words.count(tables.replicas, 'replica')} of each"
        ),
        failures=listings.failures(failed),
        ranking=listings.ranking(tables, order),
        margins=margins_figure(tables, order) if tables.margins else None,
        changes=listings.changes(tables),
        differences=difference_figures(order),
        costs=cost_figures(order),
        risks=[listings.chances(order), listings.other_figures(order)],
    )
