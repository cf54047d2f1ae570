"""A run in two sentences, what happened and what one failure would have done."""

from dataclasses import dataclass

from reports import words
from reports.finding import Caution, Finding, Level, also_flagged, worst_level
from reports.run.causes import trigger
from reports.run.cautions import UTILISATION, cautions, grid_cautions
from reports.run.findings import judge
from reports.run.limit import ANGLE, THERMAL, LimitFinding, gravest_first, leading
from reports.run.promise import Promise, judge_promise
from reports.run.security_findings import judge_margins, nearest_first, one_failure
from reports.run.surplus import surplus_violations
from reports.run.survey import Survey
from reports.run.voltage import voltage_violations
from reports.tables import RunTables
from reports.timeline import Timeline

_NO_PROMISE = Promise("not assessed", "", "")


class Judgement:
    """All that is judged of a run that has at least one horizon."""

    def __init__(self, tables: RunTables) -> None:
        self.timeline = timeline = Timeline(tables.horizons)
        self.survey = Survey(tables, timeline)
        self.findings = judge(tables, timeline)
        """Angle stability, thermal loading, any voltage, frequency, supply and any surplus."""
        self.cautions = cautions(tables, timeline)
        self.promise = judge_promise(tables, timeline, self.survey)
        self.margins = judge_margins(tables, timeline)
        """Flows, frequency and voltage after an outage, and the clearing time."""
        self.lead = _lead(self.findings, self.margins)
        """The gravest limit that was broken, or else the one that came nearest."""

    @property
    def trouble(self) -> list[Finding]:
        """The violations and cautions, gravest first. A broken promise is no limit, so is last."""
        ranked = gravest_first(self.findings + self.cautions)
        return [each for each in (*ranked, self.promise.finding) if each and each.level.is_trouble]

    @property
    def story(self) -> Finding | None:
        """The graver of the two troubles that the verdict tells, or else the nearest limit."""
        told = (*self.trouble[:1], *nearest_first(self.margins)[:1])
        timed = (each for each in told if each.level.is_trouble and each.moment)
        return max(timed, key=lambda each: each.level.severity, default=self.lead)


@dataclass(frozen=True)
class Verdict:
    sentence: str
    """The opening of the run's page, as plain text."""
    level: Level
    judgement: Judgement | None = None
    """None if no horizon has been simulated."""

    @property
    def summary(self) -> dict[str, object]:
        """Its entries in ``summary.json``, where what was not assessed lowers no level."""
        level = self.level.name.lower() if self.level.is_trouble else "ok"
        promise = self.judgement.promise.summary if self.judgement else _NO_PROMISE.summary
        return {"verdict": self.sentence, "level": level, **promise}


def run_cautions(tables: RunTables) -> list[Caution]:
    """What keeps a run from being ``ok``, besides its totals, its statuses and its promise."""
    timeline = Timeline(tables.horizons)
    found = [*voltage_violations(tables, timeline), *grid_cautions(tables, timeline)]
    found += surplus_violations(tables, timeline)
    margins = judge_margins(tables, timeline)
    found += [each for each in margins if isinstance(each, Caution) and each.level.is_trouble]
    if tables.step_too_long:
        what = "had too long a step for the swings to be trusted"
        found.append(Caution("Step", Level.CAUTION, what, what=what, size=1.0))
    return found


def run_verdict(tables: RunTables) -> Verdict:
    done, planned = len(tables.horizons), tables.planned_horizons
    if done == 0:
        sentence = (
            f"The run is unfinished, with 0 of {words.count(planned, 'horizon')} simulated, "
            "so nothing was assessed."
        )
        return Verdict(sentence, Level.CAUTION)
    judgement = Judgement(tables)
    clauses = _clauses(tables, judgement)
    levels = [finding.level for finding in judgement.findings + judgement.trouble]
    levels += [finding.level for finding in judgement.margins if finding.level.is_trouble]
    if done < planned or tables.step_too_long:
        levels.append(Level.CAUTION)
    if done < planned:
        clauses = f"the run is unfinished, with {done:,} of {planned:,} horizons; so far, {clauses}"
    sentences = f"{words.sentence(clauses)} {one_failure(judgement.margins, tables)}"
    return Verdict(sentences, worst_level(levels), judgement)


def _lead(findings: list[Finding], margins: list[Finding]) -> LimitFinding | None:
    """The paper's angle leads only where it is nearer than every margin too."""
    lead = leading(findings)
    if lead is None or lead.topic != ANGLE or lead.level.is_trouble:
        return lead
    nearer = any(isinstance(each, Caution) and each.size > lead.used for each in margins)
    return (nearer and leading(each for each in findings if each is not lead)) or lead


def _clauses(tables: RunTables, judgement: Judgement) -> str:
    """The gravest trouble in full, with what set it off, and the rest by topic."""
    findings, lead = judgement.findings, judgement.lead
    # A limit that was broken outweighs the prediction that one would be.
    outweighed = UTILISATION if lead and lead.level is Level.VIOLATION else None
    trouble = [each for each in judgement.trouble if each.topic != outweighed]
    gaps = [finding.topic.lower() for finding in findings if finding.level is Level.UNASSESSED]

    def clause(finding: Finding) -> str:
        why = trigger(tables, judgement.timeline, finding)
        return f"{finding.clause}, after {why}" if why else finding.clause

    if trouble:
        clauses = [clause(trouble[0]), *also_flagged(trouble[0], trouble)]
    else:
        held = "every limit that was assessed held" if gaps else "every limit held"
        fine = [clause(lead)] if lead and lead.topic == ANGLE else []
        fine += [
            clause(each) if each is lead else each.clause
            for each in findings
            if each.topic == THERMAL and each.level is Level.FINE
        ]
        clauses = [f"{held}: {words.series(fine)}" if fine else held]
    if gaps:
        clauses.append(f"{words.series(gaps)} {'was' if len(gaps) == 1 else 'were'} not assessed")
    if tables.step_too_long:
        clauses.append("the plant’s step is too long for its swings to be trusted")
    return "; ".join(clauses)
