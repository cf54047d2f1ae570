"""A run in one sentence."""

from reports import words
from reports.finding import Finding, Level
from reports.run.findings import judge
from reports.tables import RunTables
from reports.timeline import Timeline


def run_verdict(tables: RunTables) -> str:
    """The first sentence of the run's page, as plain text. It reads only ``tables.horizons``."""
    done, planned = len(tables.horizons), tables.planned_horizons
    if done == 0:
        return (
            f"The run is unfinished, with 0 of {words.count(planned, 'horizon')} simulated, "
            "so nothing was assessed."
        )
    clauses = _clauses(tables, judge(tables, Timeline(tables.horizons)))
    if done < planned:
        return f"The run is unfinished, with {done:,} of {planned:,} horizons; so far, {clauses}."
    return words.sentence(clauses)


def _clauses(tables: RunTables, findings: list[Finding]) -> str:
    """Violation comes first, and the margin is always there."""
    angle, thermal, *_ = findings
    ranked = sorted(findings, key=lambda finding: -finding.level.severity)
    trouble = [finding.clause for finding in ranked if finding.level.is_trouble]
    gaps = [finding.topic.lower() for finding in findings if finding.level is Level.UNASSESSED]
    if not_ok := (tables.horizons["status"] != "ok").sum():
        total = words.count(len(tables.horizons), "horizon")
        trouble.append(f"{not_ok:,} of {total} {'was' if not_ok == 1 else 'were'} not ok")
    quoted = (angle,) if trouble else (angle, thermal)
    fine = [finding.clause for finding in quoted if finding.level is Level.FINE]
    if trouble:
        clauses = trouble + fine
    else:
        held = "every limit that was assessed held" if gaps else "every limit held"
        clauses = [f"{held}: {' and '.join(fine)}" if fine else held]
    if gaps:
        clauses.append(f"{words.series(gaps)} {'was' if len(gaps) == 1 else 'were'} not assessed")
    if tables.step_too_long:
        clauses.append("the plant’s step is too long for its swings to be trusted")
    return "; ".join(clauses)
