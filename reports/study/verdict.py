"""A study in one sentence."""

from reports import words
from reports.finding import Level
from reports.study.standing import Standing, Trouble, names, ranked, standings
from reports.tables import StudyTables


def study_verdict(tables: StudyTables) -> str:
    """The first sentence of the study's page, as plain text."""
    total, failed = len(tables.results), int((tables.results["error"] != "").sum())
    if failed == total:
        return f"No run of {total:,} has a result, so nothing was assessed."
    order = ranked(standings(tables))
    clauses = [f"{failed:,} of {total:,} runs gave no result"] if failed else []
    clauses += _troubles(order) or [_all_clear(tables, order)]
    if not order[0].margin_is_unknown:
        clauses.append(_first(order))
    return words.sentence("; ".join(clauses))


def _troubles(order: list[Standing]) -> list[str]:
    showing: dict[Trouble, list[Standing]] = {}
    for standing in reversed(order):
        for trouble in standing.troubles:
            showing.setdefault(trouble, []).append(standing)
    return [
        f"{'every variant' if len(those) == len(order) > 1 else names(those)} {trouble.what}"
        for trouble, those in sorted(showing.items(), key=lambda item: -item[0].level.severity)
    ]


def _all_clear(tables: StudyTables, order: list[Standing]) -> str:
    finished = tables.results[tables.results["error"] == ""]
    where = "the others" if any(standing.failed for standing in order) else "every run"
    gaps = [
        topic
        for figure, topic in (
            ("margin_realised", "angle stability"),
            ("loading", "thermal loading"),
        )
        if finished[figure].isna().any()
    ]
    if gaps:
        return f"every limit that was assessed held in {where} ({words.series(gaps)} was not)"
    return f"every limit held in {where}"


def _first(order: list[Standing]) -> str:
    first = order[0]
    margin = f"a smallest margin of {words.degrees(first.estimate('margin_realised').mean)}"
    if len(first.runs) > 1:
        margin += " on average"
    if len(order) == 1:
        return f"it had {margin}"
    place = "ranks first" if first.level is Level.FINE else "fared least badly"
    return f"{names([first])} {place}, with {margin}"
