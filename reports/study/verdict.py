"""A study in one sentence."""

import math

from reports import words
from reports.finding import Level
from reports.study.measures import LOADING, MARGIN
from reports.study.summary import VariantSummary, Violation, ranked, variant_summaries
from reports.tables import StudyTables

_MOST_NAMED = 3


def study_verdict(tables: StudyTables) -> str:
    """The first sentence of the study's page, as plain text."""
    total, failed = len(tables.results), int((tables.results["error"] != "").sum())
    if failed == total:
        return f"No run of {total:,} has a result, so nothing was assessed."
    order = ranked(variant_summaries(tables))
    clauses = [f"{failed:,} of {total:,} runs gave no result"] if failed else []
    gaps = _gaps(tables)
    held = "every limit that was assessed held" if gaps else "every limit held"
    clauses += _violations(order) or [f"{held} in {'the others' if failed else 'every run'}"]
    if not order[0].margin_is_unknown:
        clauses.append(_first(order))
    return words.sentence("; ".join(clauses + gaps))


def _violations(order: list[VariantSummary]) -> list[str]:
    showing: dict[str, dict[VariantSummary, Violation]] = {}
    for summary in reversed(order):
        for violation in summary.violations:
            showing.setdefault(violation.what, {})[summary] = violation
    worst = [max(each.values(), key=lambda violation: violation.size) for each in showing.values()]
    return [
        f"{_names(list(showing[violation.what]), len(order))} {violation.what}"
        + (f" ({violation.extent} at worst)" if violation.extent else "")
        for violation in sorted(worst, key=lambda violation: -violation.level.severity)
    ]


def _names(those: list[VariantSummary], total: int) -> str:
    if len(those) == total > 1:
        return "every variant"
    if len(those) > _MOST_NAMED:
        return f"{len(those):,} of {total:,} variants"
    return words.series([f"“{summary.variant}”" for summary in those])


def _gaps(tables: StudyTables) -> list[str]:
    finished = tables.results[tables.results["error"] == ""]
    return [
        f"{topic} was not assessed{'' if finished[figure].isna().all() else ' in every run'}"
        for figure, topic in (
            ("margin_realised", "angle stability"),
            ("loading", "thermal loading"),
        )
        if finished[figure].isna().any()
    ]


def _first(order: list[VariantSummary]) -> str:
    first = order[0]
    margin = f"a smallest margin of {words.degrees(first.estimate(MARGIN.figure).mean)}"
    if len(first.runs) > 1:
        margin += " on average"
    if len(order) == 1:
        return f"it had {margin}"
    place = "fared least badly" if first.level is not Level.FINE else "ranks first"
    if (loading := first.estimate(LOADING.figure).mean) > 1:
        margin = f"a highest loading of {words.percent(loading)} and {margin}"
    clause = f"“{first.variant}” {place}, with {margin}"
    change = MARGIN.scaled(first.difference(MARGIN.figure))
    if math.isnan(change.mean):
        return clause
    interval = "one replica, so no interval"
    if math.isfinite(change.low):
        interval = f"95% interval {MARGIN.change(change.low)} to {MARGIN.change(change.high)}"
    return f"{clause} ({MARGIN.change(change.mean)} from the base case, {interval})"
