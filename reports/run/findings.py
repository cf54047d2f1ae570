"""What a run's horizons say of angles, heat, frequency and supply."""

import numpy as np
import pandas as pd

from reports import words
from reports.finding import (
    FREQUENCY_CAUTION,
    FREQUENCY_VIOLATION,
    POWER_TOLERANCE,
    Finding,
    Level,
    frequency_level,
    unassessed,
)
from reports.tables import RunTables
from reports.timeline import Timeline

_CAUSES = {
    "capacity": "lack of capacity",
    "ramp": "ramp limits",
    "minimum output": "minimum outputs",
    "island": "an island",
}


def judge(tables: RunTables, timeline: Timeline) -> list[Finding]:
    """Angle stability, thermal loading, frequency and supply, in that order."""
    findings = [topic(tables, timeline) for topic in (_angles, _heat, _frequency, _supply)]
    if tables.step_too_long:
        why = (
            f"The plant’s step of {words.duration(tables.step_seconds)} is too long to judge this."
        )
        for swinging in (0, 2):
            if findings[swinging].level is Level.FINE:
                findings[swinging] = unassessed(findings[swinging].topic, why)
    if not tables.horizons["slips"].any():
        return findings
    why = "The figures show no violation, but they mean little once synchronism is lost."
    return [unassessed(each.topic, why) if each.level is Level.FINE else each for each in findings]


def closest_row(horizons: pd.DataFrame) -> int | None:
    """The horizon with the smallest realised margin, if any has one."""
    margin = horizons["margin_realised"].to_numpy(float)
    return None if np.isnan(margin).all() else int(np.nanargmin(margin))


def _angles(tables: RunTables, timeline: Timeline) -> Finding:
    topic, horizons = "Angle stability", tables.horizons
    if (row := closest_row(horizons)) is None:
        return unassessed(topic, "No line was live.")
    worst = horizons.iloc[row]
    margin = words.degrees(worst["margin_realised"])
    place = f"line {worst['worst_line']} at {timeline.when(worst['worst_time'], seconds=True)}"
    slipped, beyond = horizons[horizons["slips"] > 0], (horizons["margin_realised"] < 0).sum()
    if len(slipped):
        first = slipped.iloc[0]
        slip = f"line {first['slip_line']} at {timeline.when(first['slip_time'], seconds=True)}"
        level = Level.VIOLATION
        clause = f"synchronism was lost, first on {slip} (smallest margin {margin})"
        detail = (
            f"Synchronism was lost in {words.count(len(slipped), 'horizon')}, first on {slip}. "
            "The model has no protection, so what follows that is not what a real grid would do."
        )
    elif beyond:
        level = Level.CAUTION
        clause = f"an angle passed 90° without losing synchronism (margin {margin}, {place})"
        detail = f"An angle passed 90° in {words.count(beyond, 'horizon')}. None reached 180°."
    else:
        level = Level.FINE
        clause = f"the smallest stability margin was {margin} ({place})"
        detail = "No angle reached 90°."
    if np.isfinite(predicted := worst["margin_predicted"]):
        detail += f" The margin predicted for the worst horizon was {words.degrees(predicted)}."
    return Finding(topic, level, clause, margin, "smallest margin to 90°", place, detail)


def _heat(tables: RunTables, timeline: Timeline) -> Finding:
    topic, loading = "Thermal loading", tables.horizons["loading"].to_numpy(float)
    rated = int(np.isfinite(tables.lines["rating"].to_numpy(float)).sum())
    if np.isnan(loading).all():
        return unassessed(topic, "No line has a rating.")
    if closest_row(tables.horizons) is None:
        return unassessed(topic, "No line was live.")
    row, over = int(np.nanargmax(loading)), loading > 1
    value, line = words.percent(loading[row]), tables.horizons["loading_line"].iloc[row]
    time = timeline.horizon(row)
    if over.any():
        level = Level.VIOLATION
        clause = f"line {line} was overloaded ({value} of its rating at {time})"
        detail = (
            f"A line was overloaded for {words.duration(3600 * timeline.hours[over].sum())} "
            f"in all, first at {timeline.horizon(int(over.argmax()))}."
        )
    else:
        level = Level.FINE
        clause = f"the highest loading was {value} of rating (line {line} at {time})"
        detail = "No horizon's mean flow passed a rating."
    if unrated := len(tables.lines) - rated:
        detail += f" Not assessed: {words.count(unrated, 'line')} with no rating."
        clause += f", with {unrated:,} of {len(tables.lines):,} lines unrated"
    place = f"line {line} at {time}"
    return Finding(topic, level, clause, value, "of rating, as a horizon's mean", place, detail)


def _frequency(tables: RunTables, timeline: Timeline) -> Finding:
    extremes = tables.horizons[["frequency_low", "frequency_high"]].to_numpy(float)
    if np.isnan(extremes).all():
        return unassessed("Frequency", "No island was live.")
    row, side = divmod(int(np.nanargmax(abs(extremes - tables.frequency))), 2)
    worst, time = extremes[row, side], timeline.horizon(row)
    verb = "fell" if worst < tables.frequency else "rose"
    return Finding(
        "Frequency",
        frequency_level(worst - tables.frequency),
        clause=f"frequency {verb} to {words.hertz(worst)} at {time}",
        value=words.hertz(worst),
        measure=f"furthest from {tables.frequency:g} Hz",
        place=f"centre of inertia at {time}",
        detail=(
            f"It ranged from {words.fixed(np.nanmin(extremes), 3)} to "
            f"{words.hertz(np.nanmax(extremes))}. This report's own thresholds are "
            f"±{FREQUENCY_CAUTION:g} Hz (caution) and ±{FREQUENCY_VIOLATION:g} Hz (violation)."
        ),
    )


def _supply(tables: RunTables, timeline: Timeline) -> Finding:
    horizons = tables.horizons
    shortfall = horizons["shortfall"].to_numpy(float)
    short = horizons["unserved"].to_numpy(float)
    for level, gap, verb, measure in (
        (Level.VIOLATION, short, "fell short of", "largest shortfall"),
        (Level.CAUTION, -shortfall, "exceeded", "largest surplus"),
    ):
        if (missed := gap > POWER_TOLERANCE).any():
            row = int(np.nanargmax(gap))
            value, time = words.megawatts(gap[row]), timeline.horizon(row)
            clause = f"supply {verb} demand ({measure} {value} at {time})"
            detail = (
                f"Supply {verb} demand in {words.count(missed.sum(), 'horizon')}, by "
                f"{words.megawatt_hours(gap[missed] @ timeline.hours[missed])} in all."
            )
            place = f"{_cause(horizons, row)} at {time}"
            return Finding("Supply", level, clause, value, measure, place, detail)
    if np.isnan(shortfall).any():
        return unassessed("Supply", "Some horizons have no balance.")
    row = int(horizons["demand_actual"].argmax())
    peak = words.megawatts(horizons["demand_actual"].iloc[row])
    return Finding(
        "Supply",
        Level.FINE,
        clause="dispatch met every forecast",
        value="0 MW",
        measure="largest shortfall",
        place=f"demand peaked at {peak} at {timeline.horizon(row)}",
        detail="All load was served, and capacity always covered demand.",
    )


def _cause(horizons: pd.DataFrame, row: int) -> str:
    causes = [_CAUSES.get(cause, cause) for cause in horizons["cause"].iloc[row].split(", ")]
    if any(causes):
        return words.series(causes)
    return "the forecast’s error" if horizons["foreseen"].iloc[row] else "an unplanned event"
