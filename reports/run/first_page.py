"""The first page of a run: its answers to an engineer's questions, in order."""

from dataclasses import asdict, fields

import pandas as pd

from reports import words
from reports.figure import Figure
from reports.finding import Answer, Level
from reports.proof import proof_command
from reports.run.actions import what_was_done
from reports.run.balance import limit_figures
from reports.run.cost import what_it_cost
from reports.run.findings import with_fluctuation
from reports.run.limit import ANGLE
from reports.run.margin import margin_figure
from reports.run.marks import marked
from reports.run.security_figure import margins_figure
from reports.run.security_findings import nearest_first
from reports.run.verdict import Judgement
from reports.run.why import why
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


def answers(tables: RunTables, judgement: Judgement) -> dict[str, list[Answer]]:
    """By question. The paper's angle and the promise are in the last, unless they are the story."""
    timeline, story, promise = judgement.timeline, judgement.story, judgement.promise
    angle, thermal, *others = judgement.findings
    limits = [*map(Answer.of, (with_fluctuation(thermal, tables), *others, *judgement.cautions))]
    level = promise.finding.level if promise.finding else promise.level
    told = promise.brief or promise.sentence
    kept = Answer("Promise", detail=told, level=None if level is Level.FINE else level)
    rest = list[Answer]()
    if angle.level.is_trouble or angle is judgement.lead:
        limits.insert(0, Answer.of(angle))
    else:
        rest.append(Answer.of(angle))
    (limits if story and story is promise.finding else rest).append(kept)
    explained = []
    if story and (reason := why(tables, timeline, story)):
        explained = [Answer("Why" if story.level.is_trouble else "Nearest limit", detail=reason)]
    return {
        "why": explained,
        "limits": limits,
        "margins": [*map(Answer.of, judgement.margins)],
        "operator": [*what_was_done(tables, timeline)],
        "cost": [*what_it_cost(tables, timeline)],
        "rest": rest,
    }


def findings_table(tables: RunTables, judgement: Judgement | None) -> pd.DataFrame:
    """The first page's rows, with the columns of ``findings.csv``."""
    rows = [
        asdict(each) | {"section": section, "level": each.level.value.lower() if each.level else ""}
        for section, own in (answers(tables, judgement) if judgement else {}).items()
        for each in own
    ]
    return pd.DataFrame(rows, columns=["section", *(each.name for each in fields(Answer))])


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


def _proof(tables: RunTables, judgement: Judgement) -> str:
    """The command that simulates the nearest failure."""
    for margin in nearest_first(judgement.margins):
        if margin.failure:
            return proof_command(tables, *margin.failure, margin.moment.row)
    return ""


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
