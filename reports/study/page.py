"""The study's page, put together."""

from reports import words
from reports.finding import Level, worst_level
from reports.page import render
from reports.study import listings
from reports.study.cost_parts import parts_in_words, parts_listing
from reports.study.costs import cost_figures
from reports.study.courses import course_figures
from reports.study.differences import difference_figures
from reports.study.judgement import StudyJudgement
from reports.study.sweeps import sweep_figures
from reports.study.verdict import study_verdict


def study_page(judgement: StudyJudgement) -> str:
    """One HTML file that opens offline."""
    tables, ranking, lead = judgement.tables, judgement.ranking, judgement.lead
    order, failed = ranking.order, tables.results[tables.results["error"] != ""]
    courses, differences = course_figures(judgement), difference_figures(judgement)
    # The first page draws what changed: along a sweep, else through time, else by variant.
    if not (opening := sweep_figures(judgement)):
        figures, measure = (
            (courses, drawn) if (drawn := lead.peak or lead) in courses else (differences, lead)
        )
        opening = [figures.pop(measure)] if measure in figures else []
    return render(
        "study.html",
        basis=tables.basis,
        verdict=study_verdict(judgement),
        level=_level(judgement),
        subtitle=(
            f"The base case and {words.count(len(order) - 1, 'variant')} · "
            f"{words.count(tables.replicas, 'replica')} of each"
        ),
        failures=listings.failures(failed),
        ranking=listings.ranks(judgement),
        opening=opening,
        changes=listings.changes(tables),
        courses=courses.values(),
        differences=differences.values(),
        references={
            each.variant: listings.against(judgement, each)
            for each in judgement.references
            if judgement.contrasts
        },
        runs=listings.runs(ranking.summaries),
        cost_change=parts_in_words(ranking),
        cost_parts=parts_listing(ranking),
        costs=cost_figures(order),
        risks=[listings.chances(order), listings.other_figures(order)],
    )


def _level(judgement: StudyJudgement) -> Level:
    results, order = judgement.tables.results, judgement.ranking.order
    levels = [summary.level for summary in order]
    if (results["error"] != "").any():
        levels.append(Level.CAUTION)
    if (results["promise"] == "broken").any():
        levels.append(Level.VIOLATION)
    if any(summary.unassessed for summary in order):
        levels.append(Level.UNASSESSED)
    return worst_level(levels)
