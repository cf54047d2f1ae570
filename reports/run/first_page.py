"""The first page of a run: its answers, its figures and its command."""

from reports import words
from reports.figure import Figure
from reports.proof import failure_in, proof_command
from reports.run.answers import answers
from reports.run.balance import limit_figures
from reports.run.limit import ANGLE
from reports.run.margin import margin_figure
from reports.run.marks import marked
from reports.run.security_figure import margins_figure
from reports.run.security_findings import nearest_first
from reports.run.verdict import Judgement
from reports.tables import RunTables
from reports.timeline import Timeline


def first_page(tables: RunTables, judgement: Judgement) -> dict[str, object]:
    return {
        "subtitle": _subtitle(tables, judgement.timeline),
        "study_page": tables.study_page,
        "answers": answers(tables, judgement),
        "moment": judgement.story and judgement.story.moment,
        "proof": _proof(tables, judgement),
        "promise": judgement.promise,
    }


def limits_in_order(tables: RunTables, judgement: Judgement) -> tuple[list[Figure], list[Figure]]:
    """The figures of the first page, and the other limits'.

    The first page has that of the leading limit, and then the margins', if there are any.
    """
    timeline, lead = judgement.timeline, judgement.lead
    limits = limit_figures(tables, timeline) | {ANGLE: margin_figure(tables, timeline)}
    # Where a margin is the story, the verdict speaks of the loading, which comes first.
    is_told = lead and (lead is judgement.story or lead.topic == ANGLE)
    topic = lead.topic if lead and is_told and lead.topic in limits else next(iter(limits))
    limits |= {each: marked(limits[each], tables, timeline) for each in {topic, ANGLE}}
    margins = filter(None, [margins_figure(tables, timeline)])
    opening = [limits.pop(topic), *(marked(each, tables, timeline) for each in margins)]
    return opening, [*limits.values()]


def _proof(tables: RunTables, judgement: Judgement) -> tuple[str, str] | None:
    """The nearest failure that is one element's, and the command that simulates it."""
    for margin in nearest_first(judgement.margins):
        if margin.failure:
            what, row = failure_in(tables, *margin.failure).what, margin.moment.row
            command = proof_command(tables, *margin.failure, row)
            return f"{what} at {judgement.timeline.horizon(row)}", command
    return None


def _subtitle(tables: RunTables, timeline: Timeline) -> str:
    horizons = words.count(len(tables.horizons), "horizon")
    parts = (
        timeline.span,
        f"{words.count(len(tables.buses), 'bus', 'buses')}, "
        f"{words.count(len(tables.lines), 'line')}",
        f"{horizons} of {timeline.hours[0] * 60:.3g} min",
        f"{tables.method} control",
    )
    return " · ".join(parts)
