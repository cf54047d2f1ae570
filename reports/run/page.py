"""The run's page, put together."""

from reports import words
from reports.figure import Figure, figures_in
from reports.finding import Level, worst_level
from reports.page import render
from reports.run.answers import what_it_cost, why_closest, with_fluctuation
from reports.run.critical import critical_figures, moment_figure
from reports.run.day import day_figures
from reports.run.diagram import diagram_figure
from reports.run.dispatch import dispatch_figure
from reports.run.findings import judge
from reports.run.incidents import event_listing, not_ok_listing, not_ok_notice
from reports.run.lines import heat_map, line_listing
from reports.run.margin import margin_figure
from reports.run.promise import judge_promise
from reports.run.sigma import sigma_figure
from reports.run.solver import solver_figures, warm_start
from reports.run.survey import Survey
from reports.run.verdict import run_verdict
from reports.tables import RunTables
from reports.thinning import is_thinned
from reports.timeline import Timeline


def run_page(tables: RunTables) -> str:
    """One HTML file that opens offline."""
    opening = {"basis": tables.basis, "verdict": run_verdict(tables)}
    if tables.horizons.empty:
        return render("empty.html", **opening, kind="Run", level=Level.UNASSESSED)
    return render("run.html", **opening, **_contents(tables))


def run_figures(tables: RunTables) -> list[Figure]:
    """The page's figures."""
    return [] if tables.horizons.empty else list(figures_in(_contents(tables)))


def _contents(tables: RunTables) -> dict[str, object]:
    timeline = Timeline(tables.horizons)
    survey = Survey(tables, timeline)
    angle, thermal, *others = judge(tables, timeline)
    findings = [angle, with_fluctuation(thermal, tables), *others]
    not_ok = not_ok_notice(tables, timeline)
    levels = [finding.level for finding in findings]
    if not_ok or len(tables.horizons) < tables.planned_horizons:
        levels.append(Level.CAUTION)
    return {
        "subtitle": _subtitle(tables, timeline),
        "level": worst_level(levels),
        "findings": findings,
        "not_ok": not_ok,
        "why": why_closest(tables, timeline),
        "cost": what_it_cost(tables, timeline),
        "promise": judge_promise(tables, timeline, survey),
        "margin": margin_figure(tables, timeline),
        "incidents": [not_ok_listing(tables, timeline), event_listing(tables, timeline)],
        "thinned": is_thinned(len(tables.horizons)),
        "dispatch": dispatch_figure(tables, timeline),
        "day": day_figures(tables, timeline),
        "lines": _lines(tables, timeline, survey) if len(tables.lines) else None,
        "sigma": sigma_figure(tables, survey),
        "solver": solver_figures(tables, timeline),
        "warm_start": warm_start(tables),
    }


def _lines(tables: RunTables, timeline: Timeline, survey: Survey) -> dict[str, object]:
    return {
        "heat_map": heat_map(tables, timeline, survey),
        "listing": line_listing(tables, timeline, survey),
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
