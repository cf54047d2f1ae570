"""A run in one sentence, and the findings behind it."""

from dataclasses import dataclass, field

from reports import words
from reports.finding import Finding, Level, worst_level
from reports.run.causes import trigger
from reports.run.cautions import UTILISATION, cautions
from reports.run.findings import judge
from reports.run.limit import Limit, gravest_first, leading
from reports.tables import RunTables
from reports.timeline import Timeline


@dataclass(frozen=True)
class Verdict:
    sentence: str
    """The first of the run's page, as plain text."""
    level: Level
    findings: list[Finding] = field(default_factory=list)
    """Angle stability, thermal loading, frequency and supply."""
    cautions: list[Finding] = field(default_factory=list)
    lead: Limit | None = None
    """The limit that was broken or came nearest."""


def run_verdict(tables: RunTables) -> Verdict:
    done, planned = len(tables.horizons), tables.planned_horizons
    if done == 0:
        sentence = (
            f"The run is unfinished, with 0 of {words.count(planned, 'horizon')} simulated, "
            "so nothing was assessed."
        )
        return Verdict(sentence, Level.CAUTION)
    timeline = Timeline(tables.horizons)
    findings, others = judge(tables, timeline), cautions(tables, timeline)
    lead = leading(findings)
    clauses = _clauses(tables, findings, others, lead, trigger(tables, timeline, lead))
    levels = [finding.level for finding in findings + others]
    if done < planned or tables.step_too_long:
        levels.append(Level.CAUTION)
    if done < planned:
        clauses = f"the run is unfinished, with {done:,} of {planned:,} horizons; so far, {clauses}"
    return Verdict(words.sentence(clauses), worst_level(levels), findings, others, lead)


def _clauses(
    tables: RunTables, findings: list[Finding], others: list[Finding], lead: Limit | None, why: str
) -> str:
    """The gravest comes first, with what set it off, and the margin is always there."""

    def clause(finding: Finding) -> str:
        return f"{finding.clause}, after {why}" if why and finding is lead else finding.clause

    angle, thermal, *_ = findings
    if lead and lead.level is Level.VIOLATION:  # what happened outweighs what was predicted
        others = [other for other in others if other.topic != UTILISATION]
    trouble = [clause(each) for each in gravest_first(findings + others) if each.level.is_trouble]
    gaps = [finding.topic.lower() for finding in findings if finding.level is Level.UNASSESSED]
    quoted = (angle,) if trouble else (angle, thermal)
    fine = [clause(finding) for finding in quoted if finding.level is Level.FINE]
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
