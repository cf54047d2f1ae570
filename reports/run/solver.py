"""What the controller took to decide."""

from reports import words
from reports.figure import BLUE, Figure, axis
from reports.run.time_figure import area, columns, time_figure
from reports.tables import RunTables
from reports.timeline import Timeline


def solver_figures(tables: RunTables, timeline: Timeline) -> list[Figure]:
    evaluations, seconds = columns(tables, "evaluations", "solve_seconds")
    return [
        time_figure(
            timeline,
            "evaluations",
            "Evaluations of the risk",
            f"{words.count(evaluations.sum(), 'evaluation')} in all.",
            axis("Per horizon"),
            [(evaluations, area("Evaluations", BLUE, "%{y}"))],
        ),
        time_figure(
            timeline,
            "solve-time",
            "Time to solve",
            f"{words.duration(seconds.sum())} in all, and {words.duration(seconds.max())} at most.",
            axis("ms per horizon"),
            [(1000 * seconds, area("Time", BLUE, "%{y:,.1f} ms"))],
        ),
    ]


def warm_start(tables: RunTables) -> str:
    """Only the first horizon starts cold, so it stands in for what each would have taken."""
    cold, *warm = tables.horizons["evaluations"].tolist()
    first = f"The first horizon started cold and took {words.count(cold, 'evaluation')}."
    if not warm:
        return first
    saved = cold * len(warm) - sum(warm)
    later = (
        f"Those after it started from the last dispatch, and took {sum(warm) / len(warm):.1f} "
        "on average"
    )
    if saved <= 0:
        return f"{first} {later}, so the warm start shows no saving."
    return (
        f"{first} {later}. If each would have taken as many as the first, the warm start saved "
        f"{words.count(saved, 'evaluation')}, or {saved / (cold * (len(warm) + 1)):.0%}."
    )
