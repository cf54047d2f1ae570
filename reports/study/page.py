"""The study's page, put together."""

from reports import words
from reports.finding import Level, worst_level
from reports.page import render
from reports.study import listings
from reports.study.cost_parts import parts_in_words, parts_listing
from reports.study.costs import cost_figures
from reports.study.differences import difference_figures
from reports.study.margins import margins_figure
from reports.study.ranking import Ranking
from reports.study.summary import VariantSummary
from reports.study.verdict import study_verdict
from reports.tables import StudyTables

_MOST_REFERENCE_ROWS = 4000


def study_page(tables: StudyTables) -> str:
    """One HTML file that opens offline."""
    ranking = Ranking.of(tables)
    order, failed = ranking.order, tables.results[tables.results["error"] != ""]
    levels = [summary.level for summary in order]
    if len(failed):
        levels.append(Level.CAUTION)
    if any("broken" in judgements for judgements in tables.promises.values()):
        levels.append(Level.VIOLATION)
    if any(summary.unassessed for summary in order):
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
        ranking=listings.ranks(tables, ranking),
        margins=margins_figure(tables, order) if tables.margins else None,
        changes=listings.changes(tables),
        differences=difference_figures(ranking),
        references={each.variant: listings.against(ranking, each) for each in _references(ranking)},
        runs=listings.runs(ranking.summaries),
        cost_change=parts_in_words(ranking),
        cost_parts=parts_listing(ranking),
        costs=cost_figures(order),
        risks=[listings.chances(order), listings.other_figures(order)],
    )


def _references(ranking: Ranking) -> list[VariantSummary]:
    """Each takes a row for every variant, so a large study offers the base case and the best."""
    chosen = {ranking.summaries[0], *ranking.order[: _MOST_REFERENCE_ROWS // len(ranking.order)]}
    return [each for each in ranking.summaries if each in chosen]
