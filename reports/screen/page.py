"""The screen's page, put together."""

from reports import words
from reports.finding import Level, worst_level
from reports.page import render
from reports.screen.findings import judge
from reports.screen.outages import intact_listing, islanding_listing, outage_listing, worst_figure
from reports.screen.simulations import simulation_listing
from reports.screen.verdict import screen_verdict
from reports.tables import ScreenTables


def screen_page(tables: ScreenTables, run_page: str = "") -> str:
    """One HTML file that opens offline. ``run_page`` is the way to the run's, if it has one."""
    opening = {"basis": tables.basis, "verdict": screen_verdict(tables)}
    if tables.outages.empty:
        return render("empty.html", **opening, kind="Outage screen", level=Level.UNASSESSED)
    findings, kinds = judge(tables), tables.outages["kind"].value_counts()
    counts = [words.count(int(kinds.get(kind, 0)), kind) for kind in ("line", "generator")]
    counts += [words.count(int(kinds["link"]), "HVDC link")] if "link" in kinds else []
    levels = [finding.level for finding in findings if finding.value or finding is findings[1]]
    levels += [Level.UNASSESSED] * (tables.reactive and not tables.ac)
    return render(
        "screen.html",
        **opening,
        level=worst_level(levels),
        ac=tables.ac,
        run_page=run_page,
        subtitle=(
            f"{words.series(counts)}, each lost alone in each of "
            f"{words.count(tables.horizons - tables.skipped, 'horizon')}"
            f" · times in {tables.outages['time'].dt.tz}"
        ),
        findings=findings,
        simulations=simulation_listing(tables, run_page),
        worst=worst_figure(tables),
        listings=[
            outage_listing(tables, run_page),
            islanding_listing(tables),
            intact_listing(tables, run_page),
        ],
        variants_file=tables.variants_file,
    )
