"""What a run's horizons say of angles, thermal loading, voltage, frequency and supply."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from reports import words
from reports.finding import (
    FREQUENCY_CAUTION,
    FREQUENCY_VIOLATION,
    Finding,
    Level,
    frequency_level,
    unassessed,
)
from reports.moment import Moment
from reports.run.angles import RIGHT_ANGLE, room_for_swings
from reports.run.faults import first_pole_slip, pole_slips
from reports.run.limit import ANGLE, FREQUENCY, GRAVEST_FIRST, THERMAL, LimitFinding
from reports.run.supply import judge_supply
from reports.run.surplus import judge_surplus
from reports.run.voltage import judge_voltage
from reports.tables import RunTables
from reports.timeline import Timeline


def judge(tables: RunTables, timeline: Timeline) -> list[Finding]:
    """Angle stability, thermal loading, any voltage, frequency, supply and any surplus."""
    topics = _angles, _thermal, *[judge_voltage] * tables.reactive, _frequency, judge_supply
    findings = [topic(tables, timeline) for topic in topics]
    findings += judge_surplus(tables, timeline)
    if tables.step_too_long:
        why = (
            f"The plant’s step of {words.duration(tables.step_seconds)} is too long to judge this."
        )
        findings = _doubted(findings, (ANGLE, FREQUENCY), why)
    # A machine that slips is tripped, and leaves a grid whose figures are sound.
    if tables.horizons["slips"].sum() > len(pole_slips(tables)):
        why = "The figures show no violation, but they mean little once synchronism is lost."
        findings = _doubted(findings, GRAVEST_FIRST, why)
    return findings


def _doubted(findings: list[Finding], topics: tuple[str, ...], why: str) -> list[Finding]:
    """The findings, with those on these topics not assessed if they were within limits."""
    return [
        unassessed(each.topic, why) if each.topic in topics and each.level is Level.FINE else each
        for each in findings
    ]


def closest_row(horizons: pd.DataFrame) -> int | None:
    """The horizon with the smallest realised margin, if any has one."""
    margin = horizons["margin_realised"].to_numpy(float)
    return None if np.isnan(margin).all() else int(np.nanargmin(margin))


def _angles(tables: RunTables, timeline: Timeline) -> Finding:
    horizons = tables.horizons
    if (pole_slip := first_pole_slip(tables)) is not None:
        return _slipped_machines(tables, timeline, pole_slip["description"])
    if (row := closest_row(horizons)) is None:
        return unassessed(ANGLE, "No line was live.")
    worst = horizons.iloc[row]
    margin = words.degrees(worst["margin_realised"])
    place = f"line {worst['worst_line']} at {timeline.when(worst['worst_time'], seconds=True)}"
    slipped = np.flatnonzero(horizons["slips"] > 0)
    beyond = horizons["margin_realised"].to_numpy(float) < 0
    moment = Moment.of(horizons, row, beyond, "worst_time")
    if len(slipped):
        first, moment = (
            horizons.iloc[slipped[0]],
            Moment.of(horizons, slipped[0], beyond, "slip_time"),
        )
        slip = f"line {first['slip_line']} at {timeline.when(first['slip_time'], seconds=True)}"
        level = Level.VIOLATION
        clause = f"synchronism was lost, first on {slip} (smallest margin {margin})"
        detail = f"Synchronism was lost in {words.count(len(slipped), 'horizon')}, first on {slip}."
        if not tables.governed:
            detail += (
                " The model has no protection, so what follows is not what a real grid would do."
            )
    elif beyond.any():
        level = Level.CAUTION
        clause = f"an angle passed 90° without losing synchronism (margin {margin}, {place})"
        detail = (
            f"An angle passed 90° in {words.count(beyond.sum(), 'horizon')}. None reached 180°."
        )
    else:
        level = Level.FINE
        clause = f"the smallest stability margin was {margin} ({place})"
        detail = "No angle reached 90°."
    if tables.faults and not len(slipped):
        detail += " No machine slipped in a fault, whose swings are not in this margin."
    if np.isfinite(predicted := worst["margin_predicted"]):
        detail += f" The margin predicted for the worst horizon was {words.degrees(predicted)}."
    used, measure = 1 - worst["margin_realised"] / RIGHT_ANGLE, "smallest margin to 90°"
    return LimitFinding(
        ANGLE, level, clause, margin, measure, place, detail, moment=moment, used=used
    )


def _slipped_machines(tables: RunTables, timeline: Timeline, first: str) -> Finding:
    horizons, count = tables.horizons, len(pole_slips(tables))
    slipped = horizons["slips"].to_numpy() > 0
    moment = Moment.of(horizons, int(slipped.argmax()), slipped, "slip_time")
    what = f"{words.past(first)} at {timeline.when(moment.time, seconds=True)}"
    machines = words.count(count, "machine")
    detail = f"{words.sentence('first, ' * (count > 1) + what)} A machine that slips stays out."
    if horizons["slips"].sum() > count:
        detail += " Later, a line passed 180°."
    return LimitFinding(
        ANGLE,
        Level.VIOLATION,
        clause=what if count == 1 else f"{machines} lost synchronism (first, {what})",
        value=machines,
        measure="slipped a pole",
        place=f"in the fault at {timeline.when(moment.time, seconds=True)}",
        detail=detail,
        moment=moment,
        used=math.inf,
    )


def _thermal(tables: RunTables, timeline: Timeline) -> Finding:
    horizons = tables.horizons
    loading = horizons["loading"].to_numpy(float)
    rated = int(np.isfinite(tables.lines["rating"].to_numpy(float)).sum())
    if np.isnan(loading).all():
        return unassessed(THERMAL, "No line has a rating.")
    if closest_row(horizons) is None:
        return unassessed(THERMAL, "No line was live.")
    row, over = int(np.nanargmax(loading)), loading > 1
    value, line = words.percent(loading[row]), horizons["loading_line"].iloc[row]
    moment = Moment.of(horizons, row, over, "loading_time", "loading_end_time")
    time = timeline.when(moment.time)
    if over.any():
        level = Level.VIOLATION
        window = f"from {time} to {timeline.when(moment.until)}"
        clause = f"line {line} was overloaded ({value} of its rating {window})"
        detail = (
            f"A line was overloaded in {words.count(over.sum(), 'horizon')}, the first from "
            f"{timeline.horizon(int(over.argmax()))}."
        )
    else:
        level = Level.FINE
        clause = f"the highest loading was {value} of rating (line {line} at {time})"
        detail = "No mean flow passed a rating."
    if unrated := len(tables.lines) - rated:
        detail += f" Not assessed: {words.count(unrated, 'line')} with no rating."
        clause += f", with {unrated:,} of {len(tables.lines):,} lines unrated"
    measure, place = (
        f"of {'MVA ' * tables.ac}rating, as {loading_window(tables)}",
        f"line {line} at {time}",
    )
    return LimitFinding(
        THERMAL, level, clause, value, measure, place, detail, moment=moment, used=loading[row]
    )


def with_fluctuation(thermal: Finding, tables: RunTables) -> Finding:
    """The thermal finding, with the room left for swings, which its loading leaves out."""
    if not isinstance(thermal, LimitFinding):
        return thermal
    row = thermal.moment.row
    own = tables.line_in(row, tables.horizons["loading_line"].iloc[row])
    if math.isnan(room := room_for_swings(tables, own)) or math.isnan(own["limit"]):
        return thermal
    share = words.percent(room / own["rating"])
    apart = f"Apart from that mean, the predicted bound allowed {share} of the rating for swings."
    return replace(thermal, detail=f"{thermal.detail} {apart}")


def loading_window(tables: RunTables) -> str:
    """What the column ``loading`` is a mean over."""
    windows = tables.horizons["loading_end_time"] - tables.horizons["loading_time"]
    return f"a mean over up to {words.duration(windows.max().total_seconds())}"


def _frequency(tables: RunTables, timeline: Timeline) -> Finding:
    columns = ["frequency_low", "frequency_high"]
    extremes = tables.horizons[columns].to_numpy(float)
    if np.isnan(extremes).all():
        return unassessed(FREQUENCY, "No island was live.")
    deviation = abs(extremes - tables.frequency)
    row, side = divmod(int(np.nanargmax(deviation)), 2)
    outside = deviation[:, side] > FREQUENCY_CAUTION
    moment = Moment.of(tables.horizons, row, outside, f"{columns[side]}_time")
    worst, time = extremes[row, side], timeline.when(moment.time)
    verb = "fell" if worst < tables.frequency else "rose"
    return LimitFinding(
        FREQUENCY,
        frequency_level(worst - tables.frequency),
        clause=f"frequency {verb} to {words.hertz(worst)} at {time}",
        value=words.hertz(worst),
        measure=f"furthest from {tables.frequency:g} Hz",
        place=f"centre of inertia at {time}",
        detail=(
            f"It ranged from {words.fixed(np.nanmin(extremes), 3)} to "
            f"{words.hertz(np.nanmax(extremes))}. This report’s own thresholds are "
            f"±{FREQUENCY_CAUTION:g} Hz (caution) and ±{FREQUENCY_VIOLATION:g} Hz (violation)."
        ),
        moment=moment,
        used=deviation[row, side] / FREQUENCY_CAUTION,
    )
