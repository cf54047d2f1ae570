"""The run's page, put together."""

from reports.figure import Figure, figures_in
from reports.page import render
from reports.run.actions import action_listing, without_actions
from reports.run.critical import critical_figures, moment_figure
from reports.run.day import day_figures
from reports.run.diagram import diagram_figure
from reports.run.dispatch import dispatch_figure
from reports.run.faults import fault_figures
from reports.run.first_page import first_page, limits_in_order
from reports.run.follow import line_follower, unit_follower
from reports.run.lines import heat_map, line_listing
from reports.run.moments import RunMoments
from reports.run.not_ok import not_ok_listing
from reports.run.operation import operation_figures
from reports.run.security_figure import unsecured_listing
from reports.run.sigma import sigma_figure
from reports.run.solver import solver_figures, warm_start
from reports.run.stores import store_listing
from reports.run.survey import Survey
from reports.run.switching import event_listing, switching_figure, switching_listing
from reports.run.verdict import Judgement, Verdict, run_verdict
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
    timeline, survey = judgement.timeline, judgement.survey
    moments = RunMoments(tables, timeline, survey)
    opening, later = limits_in_order(tables, judgement)
    return {
        **first_page(tables, judgement),
        "opening": opening,
        "unsecured": unsecured_listing(tables, timeline),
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
            *later,
            *day_figures(tables, timeline),
            *operation_figures(tables, timeline),
        ],
        "lines": _lines(tables, timeline, survey, moments) if len(tables.lines) else None,
        "moments": moments.json,
        "screen_page": tables.screen_page,
        "sigma": sigma_figure(tables, survey),
        "solver": solver_figures(tables, timeline),
        "warm_start": warm_start(tables),
    }


def _lines(
    tables: RunTables, timeline: Timeline, survey: Survey, moments: RunMoments
) -> dict[str, object]:
    return {
        "heat_map": heat_map(tables, timeline, survey),
        "listing": line_listing(tables, timeline, survey),
        "line": line_follower(tables, timeline, survey),
        "critical": critical_figures(tables, timeline, survey),
        "moment": moment_figure(tables, timeline),
        "diagram": diagram_figure(tables, timeline, survey, moments),
    }
