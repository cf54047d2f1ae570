"""The answers to an engineer's questions about a run, as the rows of its first page."""

from dataclasses import asdict, fields

import pandas as pd

from reports.finding import Answer, Level
from reports.run.actions import what_was_done
from reports.run.cost import what_it_cost
from reports.run.findings import with_fluctuation
from reports.run.verdict import Judgement, Verdict
from reports.run.why import why
from reports.tables import RunTables


def answers(tables: RunTables, judgement: Judgement) -> dict[str, list[Answer]]:
    """By question. The paper's angle and the promise are in the last, unless they are the story."""
    timeline, story, promise = judgement.timeline, judgement.story, judgement.promise
    angle, thermal, *others = judgement.findings
    limits = [*map(Answer.of, (with_fluctuation(thermal, tables), *others))]
    cautions = [*map(Answer.of, judgement.cautions)]
    level = promise.finding.level if promise.finding else promise.level
    told = promise.brief or promise.sentence
    kept = Answer("Promise", detail=told, level=None if level is Level.FINE else level)
    rest = list[Answer]()
    if angle.level.is_trouble or angle is judgement.lead:
        limits.insert(0, Answer.of(angle))
    else:
        rest.append(Answer.of(angle))
    is_first = bool(judgement.trouble) and judgement.trouble[0] is promise.finding
    (cautions if is_first else rest).append(kept)
    explained = []
    if story and (reason := why(tables, timeline, story)):
        explained = [Answer("Why" if story.level.is_trouble else "Nearest limit", detail=reason)]
    return {
        "why": explained,
        "limits": limits,
        "cautions": cautions,
        "margins": [*map(Answer.of, judgement.margins)],
        "operator": [*what_was_done(tables, timeline)],
        "cost": [*what_it_cost(tables, timeline)],
        "rest": rest,
    }


def findings_table(tables: RunTables, verdict: Verdict) -> pd.DataFrame:
    """The first page's rows, with the columns of ``findings.csv``."""
    sections = {"verdict": [Answer("Verdict", detail=verdict.sentence, level=verdict.level)]}
    sections |= answers(tables, verdict.judgement) if verdict.judgement else {}
    rows = [
        asdict(each) | {"section": section, "level": each.level.value.lower() if each.level else ""}
        for section, own in sections.items()
        for each in own
    ]
    return pd.DataFrame(rows, columns=["section", *(each.name for each in fields(Answer))])
