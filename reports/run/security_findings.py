"""Judging the margins: a negative one is a caution, and a violation if it was to be kept."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reports import words
from reports.finding import POWER_TOLERANCE, Caution, Finding, Level, also_flagged, unassessed
from reports.moment import Moment
from reports.run.breaches import breaches
from reports.run.security import (
    FREQUENCY,
    MUCH_FROM_CONVERTERS,
    ROTOR,
    THERMAL,
    TOPICS,
    VOLTAGE,
    Margin,
    margins,
)
from reports.tables import RunTables
from reports.timeline import Timeline

_SECURITY = {
    "n-1": "N-1 security",
    "units": "security against a unit’s trip",
    "frequency": "frequency security",
    "voltage": "voltage security",
}
_WORDS = {
    THERMAL: {"n-1", "units"},
    FREQUENCY: {"frequency"},
    VOLTAGE: {"voltage"},
    ROTOR: {"angle"},
}
_AT_RISK = {
    THERMAL: "an overload",
    FREQUENCY: "shedding load",
    VOLTAGE: "losing its voltage",
    ROTOR: "losing synchronism",
}


@dataclass(frozen=True, kw_only=True)
class MarginFinding(Caution):
    """Its ``size`` is the share of the margin that was used."""

    is_whole: bool
    """Whether every horizon and every kind of outage was assessed."""
    moment: Moment
    failure: tuple[str, str] | None
    """The kind and the id of the worst one, unless that is no element's."""


def nearly(risk: str) -> str:
    """How a study says that a margin was below zero."""
    return f"came within one failure of {risk}"


def judge_margins(tables: RunTables, timeline: Timeline) -> list[Finding]:
    """A finding for each topic, by the graver of its margins."""
    known, findings = margins(tables) + breaches(tables), list[Finding]()
    for topic in TOPICS:
        own = [_judged(tables, timeline, margin) for margin in known if margin.topic == topic]
        worst = max(own, key=lambda each: (each.level.severity, each.size), default=None)
        if topic == VOLTAGE and worst and not worst.level.is_trouble:
            worst = replace(own[0], level=worst.level, clause=worst.clause, size=worst.size)
        findings.append(worst or unassessed(topic, _why_not(tables, topic)))
    return findings


def insecure_horizons(tables: RunTables) -> float:
    """In how many some security that was asked for was not kept. NaN if none was asked for."""
    unkept = [margin.unkept(tables) for margin in margins(tables) + breaches(tables)]
    return int(np.any(unkept, axis=0).sum()) if tables.limits.kept else np.nan


def nearest_first(findings: Sequence[Finding]) -> list[MarginFinding]:
    """The margins that were assessed: violations, then cautions, each by the share used."""
    known = (each for each in findings if isinstance(each, MarginFinding))
    return sorted(
        known,
        key=lambda each: (each.level.is_trouble * each.level.severity, each.size),
        reverse=True,
    )


def one_failure(findings: Sequence[Finding], tables: RunTables) -> str:
    """The verdict's second sentence."""
    if not (known := nearest_first(findings)):
        return "What one failure would have done was not assessed."
    gaps = [each.topic.lower() for each in findings if not isinstance(each, MarginFinding)]
    if (nearest := known[0]).level.is_trouble:
        trouble = (each for each in known if each.level.is_trouble)
        clauses = [nearest.clause, *also_flagged(nearest, trouble)]
    else:
        assessed = "" if not gaps and all(each.is_whole for each in known) else " that was assessed"
        split = _split(tables)
        which = " that leaves the grid whole" if split and not assessed else assessed
        clauses = [
            f"no single failure{which} would have broken a limit: at worst, {nearest.clause}"
        ]
        clauses += [split] * bool(split)
    if len(tables.unsecured) and (hopeless := (tables.unsecured["hopeless"] > 0).sum()):
        clauses.append(f"{words.count(hopeless, 'outage')} could not be secured by any dispatch")
    if gaps:
        is_one = len(gaps) == 1 and gaps != [THERMAL.lower()]
        clauses.append(f"{words.series(gaps)} {'was' if is_one else 'were'} not assessed")
    return words.sentence("; ".join(clauses))


def _split(tables: RunTables) -> str:
    """A clause on the line that carried most among those whose loss has no margin."""
    if not (mw := tables.horizons["split_mw"]).max() > POWER_TOLERANCE:
        return ""
    line = tables.horizons["split_line"].iloc[int(mw.argmax())]
    carried = f"which carried up to {words.megawatts(mw.max())}"
    return f"losing line {line}, {carried}, would have split the grid and was not assessed"


def _judged(tables: RunTables, timeline: Timeline, margin: Margin) -> MarginFinding:
    used, is_kept = margin.used, margin.word in tables.limits.kept
    row, rounding = int(np.nanargmax(used)), tables.limits.rounding * is_kept
    broken = int((used > 1 + rounding).sum())
    unkept = int(margin.unkept(tables).sum())
    worst, time = tables.horizons.iloc[row], timeline.horizon(row)
    clause = f"{margin.cause(worst)} at {time} would have {margin.effect(worst)}"
    # A blackout or a collapse has no figure to measure, so it is told in words.
    has_figure, lacking = bool(margin.figure[row]), np.isnan(used).sum()
    detail = [] if has_figure else [f"It would have {margin.effect(worst)}."]
    level, horizons = (
        Level.UNASSESSED if lacking else Level.FINE,
        words.count(unkept or broken, "horizon"),
    )
    what = nearly(risk := margin.risk or _AT_RISK[margin.topic])
    if unkept:
        level, what, risk = Level.VIOLATION, f"did not keep {_SECURITY[margin.word]}", ""
        clause = f"{_SECURITY[margin.word]} was not kept in {horizons} ({clause})"
        detail.append(f"Not kept in {horizons}.")
    elif broken:
        level = Level.CAUTION
        detail.append(f"No margin in {horizons}.")
    detail += [f"Not assessed: {words.count(lacking, 'horizon')}."] * bool(lacking)
    return MarginFinding(
        margin.topic,
        level,
        clause,
        value=margin.spell(margin.figure[row]),
        measure=margin.measure * has_figure,
        place=f"{margin.place(worst)} at {time}",
        detail=" ".join((*detail, *_remarks(tables, margin.topic))),
        moment=Moment.of(tables.horizons, row, used > 1 + rounding),
        failure=margin.failure(tables, worst),
        what=what,
        size=used[row],
        figure=margin.total,
        risk=risk,
        is_whole=not lacking and _WORDS[margin.topic] <= {*tables.limits.reported},
    )


def _remarks(tables: RunTables, topic: str) -> Iterator[str]:
    """The topic's other figures, and what they rest on."""
    horizons, limits = tables.horizons, tables.limits
    if topic == THERMAL and (unsolved := horizons["outage_collapses"].max()) > 0:
        yield f"Left out: up to {words.count(unsolved, 'outage')} with no solution."
    if topic == THERMAL and (split := _split(tables)):
        yield words.sentence(split)
    if topic == FREQUENCY and horizons["trip_rocof"].notna().any():
        yield f"Load is shed below {tables.frequency - limits.shedding_hertz:g} Hz."
        rocof = words.fixed(horizons["trip_rocof"].max(), 2, " Hz/s")
        yield f"RoCoF up to {rocof}, on {horizons['inertia'].min():,.0f} MW s or more."
        yield from ["Machine data are assumed."] * limits.assumed_response
    if topic == VOLTAGE:
        yield f"After an outage, a bus may be {limits.outage_allowance:g} pu outside its band."
    if topic == VOLTAGE and np.isfinite(growth := horizons["voltage_margin"].min()):
        bus = horizons["voltage_weak_bus"].iloc[int(horizons["voltage_margin"].argmin())]
        old = _age(horizons["voltage_margin_age"].max())
        end = f"before bus {bus} collapses" if growth < limits.largest_growth else "or more"
        yield f"Load could grow by {words.percent(growth)} {end}{old}."
    if topic == ROTOR:
        yield f"Protection takes {limits.clearing_ms:g} ms."
        if age := horizons["clearing_age"].max():
            yield f"The figure is up to {age:.0f} minutes old."
        yield from ["Machine data are assumed."] * limits.assumed_machines
        if (share := horizons["converter_share"].max()) > MUCH_FROM_CONVERTERS:
            yield f"Converters gave up to {share:.0%}, and are not validated."


def _age(minutes: float) -> str:
    return f", a figure up to {minutes:.0f} minutes old" if minutes > 0 else ""


def _why_not(tables: RunTables, topic: str) -> str:
    if not _WORDS[topic] & {*tables.limits.reported}:
        return "It was not asked for (operation.margins)."
    if topic == FREQUENCY and not tables.governed:
        return "The swing plant has no governors."
    if topic in (VOLTAGE, ROTOR) and not tables.ac:
        return "The plant has no voltages."
    if topic == THERMAL and np.isinf(tables.lines["rating"].to_numpy(float)).all():
        return "No line has a rating."
    return (
        "No horizon has it." if topic != ROTOR else "No horizon has two machines in one power flow."
    )
