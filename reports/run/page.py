"""The run's page, put together."""

from dataclasses import replace

from reports import words
from reports.figure import Figure, figures_in
from reports.page import render
from reports.run.actions import action_listing, without_actions
from reports.run.balance import limit_figures
from reports.run.cost import what_it_cost
from reports.run.critical import critical_figures, moment_figure
from reports.run.day import day_figures
from reports.run.diagram import diagram_figure
from reports.run.dispatch import dispatch_figure
from reports.run.faults import fault_figures
from reports.run.findings import with_fluctuation
from reports.run.follow import line_follower, unit_follower
from reports.run.limit import ANGLE
from reports.run.lines import heat_map, line_listing
from reports.run.margin import margin_figure
from reports.run.marks import marked
from reports.run.not_ok import not_ok_listing
from reports.run.operation import operation_figures
from reports.run.premium import premium_line
from reports.run.security_figure import margins_figure, unsecured_listing
from reports.run.sigma import sigma_figure
from reports.run.solver import solver_figures, warm_start
from reports.run.stores import store_listing
from reports.run.survey import Survey
from reports.run.switching import event_listing, switching_figure, switching_listing
from reports.run.verdict import Judgement, Verdict, run_verdict
from reports.run.why import why
from reports.tables import RunTables
from reports.thinning import is_thinned
from reports.timeline import Timeline


def run_page(tables: RunTables, verdict: Verdict | None = None) -> str:
    """One HTML file that opens offline. ``verdict`` saves judging the run again."""
    verdict = verdict or run_verdict(tables)
    opening = {"basis": tables.basis, "verdict": verdict.sentence, "level": verdict.level}
    if verdict.judgement is None:
        return render("empty.html", **opening, kind="Run")
    return render("run.html", **opening, **_contents(tables, verdict.judgement))


def run_figures(tables: RunTables) -> list[Figure]:
    """The page's figures."""
    return [] if tables.horizons.empty else list(figures_in(_contents(tables, Judgement(tables))))


def _contents(tables: RunTables, judgement: Judgement) -> dict[str, object]:
    timeline, survey, lead = judgement.timeline, judgement.survey, judgement.lead
    limits = limit_figures(tables, timeline)
    angle, thermal, *others = judgement.findings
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
    cards = [with_fluctuation(thermal, tables), *others]
    return {
        "subtitle": _subtitle(tables, timeline),
        "study_page": tables.study_page,
        "findings": [angle, *cards] if is_angle else [*cards, angle],
        "margins": judgement.margins,
        "unsecured": unsecured_listing(tables, timeline),
        "cautions": judgement.cautions,
        "lead": lead,
        "why": why(tables, timeline, lead) if lead else "",
        "cost": what_it_cost(tables, timeline),
        "premium": premium_line(tables),
        "promise": judgement.promise,
        "opening": [*opening, *([margins] if margins else [])],
        "not_ok": not_ok_listing(tables, timeline),
        "events": event_listing(tables, timeline),
        "actions": action_listing(tables, timeline),
        "without_actions": without_actions(tables),
        "stores": store_listing(tables),
        "switching": switching_figure(tables, timeline),
        "switchings": switching_listing(tables, timeline),
        "faults": fault_figures(tables, timeline),
        "thinned": is_thinned(len(tables.horizons)),
        "dispatch": dispatch_figure(tables, timeline),
        "unit": unit_follower(tables, timeline),
        "day": [
            *limits.values(),
            *later,
            *day_figures(tables, timeline),
            *operation_figures(tables, timeline),
        ],
        "lines": _lines(tables, timeline, survey) if len(tables.lines) else None,
        "sigma": sigma_figure(tables, survey),
        "solver": solver_figures(tables, timeline),
        "warm_start": warm_start(tables),
    }


def _lines(tables: RunTables, timeline: Timeline, survey: Survey) -> dict[str, object]:
    return {
        "heat_map": heat_map(tables, timeline, survey),
        "listing": line_listing(tables, timeline, survey),
        "line": line_follower(tables, timeline, survey),
        "critical": critical_figures(tables, timeline, survey),
        "moment": moment_figure(tables, timeline),
        "diagram": diagram_figure(tables, timeline, survey),
    }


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
