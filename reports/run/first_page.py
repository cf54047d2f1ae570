"""The first page of a run."""

from dataclasses import replace

from reports import words
from reports.figure import Figure
from reports.run.balance import limit_figures
from reports.run.cost import what_it_cost
from reports.run.findings import with_fluctuation
from reports.run.limit import ANGLE
from reports.run.margin import margin_figure
from reports.run.marks import marked
from reports.run.premium import premium_line
from reports.run.security_figure import margins_figure
from reports.run.verdict import Judgement
from reports.run.why import why
from reports.tables import RunTables
from reports.timeline import Timeline


def first_page(tables: RunTables, judgement: Judgement) -> dict[str, object]:
    timeline, lead = judgement.timeline, judgement.lead
    is_angle = bool(lead and lead.topic == ANGLE)
    angle, thermal, *others = judgement.findings
    cards = [with_fluctuation(thermal, tables), *others]
    return {
        "subtitle": _subtitle(tables, timeline),
        "study_page": tables.study_page,
        "findings": [angle, *cards] if is_angle else [*cards, angle],
        "margins": judgement.margins,
        "cautions": judgement.cautions,
        "lead": lead,
        "why": why(tables, timeline, lead) if lead else "",
        "cost": what_it_cost(tables, timeline),
        "premium": premium_line(tables),
        "promise": judgement.promise,
    }


def limits_in_order(tables: RunTables, judgement: Judgement) -> tuple[list[Figure], list[Figure]]:
    """The figures of the limits and margins: those of the first page, and the rest."""
    timeline, lead = judgement.timeline, judgement.lead
    limits = limit_figures(tables, timeline)
    margin = marked(margin_figure(tables, timeline), tables, timeline)
    margins = margins_figure(tables, timeline)
    margins = margins and marked(margins, tables, timeline)
    # The margins stand beside the leading limit, or the paper's angle if there are none.
    is_angle = bool(lead and lead.topic == ANGLE)
    topics = [lead.topic] if lead and lead.topic in limits else list(limits)[:1]
    beside = [] if is_angle and margins else [limits.pop(topic) for topic in topics]
    opening = [replace(marked(each, tables, timeline), height=margin.height) for each in beside]
    opening = [margin, *opening] if is_angle else [*opening, *([] if margins else [margin])]
    later = [] if margin in opening else [margin]
    return [*opening, *([margins] if margins else [])], [*limits.values(), *later]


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
