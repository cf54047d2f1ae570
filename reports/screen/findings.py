"""What a screen says of new overloads, of supply, of islands, and of the grid with nothing lost."""

import pandas as pd

from reports import words
from reports.finding import Finding, Level, unassessed
from reports.screen.security import (
    judge_clearing,
    judge_frequency,
    judge_simulations,
    judge_voltage,
)
from reports.tables import ScreenTables
from reports.timeline import dated


def judge(tables: ScreenTables) -> list[Finding]:
    """Supply and overloads first, and last any simulations."""
    margins = (judge(tables) for judge in (judge_frequency, judge_voltage, judge_clearing))
    findings = [_supply(tables), _overloads(tables), *margins, _islanding(tables), _intact(tables)]
    return findings + list(filter(None, [judge_simulations(tables)]))


def islanding(outages: pd.DataFrame) -> pd.DataFrame:
    return outages[outages["islanded_buses"] != ""]


def has_emergency_ratings(outages: pd.DataFrame) -> bool:
    """Whether judging against them changes any outage's highest loading."""
    highest = outages[["loading", "existing_loading"]].max(axis=1)
    return bool(((outages["emergency_loading"] - highest).abs() > 1e-9).any())


def unrated(tables: ScreenTables) -> str:
    """A clause on the lines that have no rating, or nothing if all have one."""
    ratings = tables.outages.loc[tables.outages["kind"] == "line", "own_rating"]
    if not (missing := ratings.isna().sum()):
        return ""
    if missing == len(ratings):
        return "no line has a rating, so loading is a share of the flow at 90°"
    return f"with {missing:,} of {len(ratings):,} lines unrated, their limit is the flow at 90°"


def _supply(tables: ScreenTables) -> Finding:
    topic, short = "Supply after an outage", tables.outages[tables.outages["deficit"] > 0]
    if short.empty:
        level = Level.UNASSESSED if tables.skipped else Level.FINE
        clause = "the other units could make up for any one outage"
        return Finding(topic, level, clause, "None", "is beyond the other units’ headroom")
    worst, count = short.iloc[int(short["deficit"].argmax())], words.count(len(short), "outage")
    loss, value = f"losing {worst['kind']} {worst['outage']}", words.megawatts(worst["deficit"])
    effect = f"{count} would take more than the other units can make up"
    return Finding(
        topic,
        Level.VIOLATION,
        clause=f"{effect} (at worst, {loss} leaves the grid {value} short)",
        value=value,
        measure="beyond the other units’ headroom",
        place=f"on {loss}, {dated(worst['deficit_time'])}",
        detail=words.sentence(f"{effect}. Load would be shed, or the grid lost"),
    )


def _overloads(tables: ScreenTables) -> Finding:
    topic, outages = "Loading after an outage", tables.outages
    known = outages.dropna(subset="loading")
    if known.empty:
        return unassessed(topic, "No outage leaves a flow to judge.")
    worst = known.iloc[int(known["loading"].argmax())]
    loss, value = f"losing {worst['kind']} {worst['outage']}", words.percent(worst["loading"])
    case = f"at worst, {loss} loads line {worst['line']} to {value}"
    if new := (outages["new_violations"] > 0).sum():
        level, count = Level.VIOLATION, f"{new:,} of {words.count(len(outages), 'single outage')}"
    else:
        level, count = _clear(tables), f"none of the {words.count(len(known), 'outage')} assessed"
    effect = "overload a line"
    if outages["own_rating"].isna().all():
        effect = "take a line past 90°"
    elif len(tables.base_violations):
        effect = "cause a new overload"
    emergency = ""
    if has_emergency_ratings(outages) and new:
        beyond = (outages["emergency_violations"] > 0).sum()
        if not beyond:
            return _within_emergency(tables, topic, new)
        emergency = f", and {beyond:,} would pass an emergency rating"
    return Finding(
        topic,
        level,
        clause=f"{count} would {effect} ({case}){emergency}",
        value=value,
        measure="highest loading after an outage",
        place=f"line {worst['line']}, on {loss}, {dated(worst['time'])}",
        detail=words.sentence(f"{count} would {effect}{emergency}"),
    )


def _within_emergency(tables: ScreenTables, topic: str, overloads: int) -> Finding:
    """Where some outages pass a line's continuous rating, and none its emergency one."""
    # A line that is beyond its emergency rating anyway is not an outage's doing.
    known = tables.outages.query("new_violations > 0 or emergency_loading <= 1")
    worst = known.iloc[int(known["emergency_loading"].argmax())]
    loss, value = (
        f"losing {worst['kind']} {worst['outage']}",
        words.percent(worst["emergency_loading"]),
    )
    count = f"none of the {words.count(tables.outages['loading'].count(), 'outage')} assessed"
    effect = "would pass an emergency rating"
    case = f"at worst, {loss} loads line {worst['emergency_line']} to {value} of it"
    return Finding(
        topic,
        _clear(tables),
        clause=f"{count} {effect} ({case}), though {overloads:,} would pass a continuous one",
        value=value,
        measure="of an emergency rating",
        place=f"line {worst['emergency_line']}, on {loss}",
        detail=words.sentence(f"{overloads:,} would pass a continuous rating"),
    )


def _islanding(tables: ScreenTables) -> Finding:
    splits = islanding(tables.outages)
    if splits.empty:
        clause = "no single outage would split the grid"
        level = Level.UNASSESSED if tables.skipped else Level.FINE
        return Finding("Islanding", level, clause, "None", "cuts a bus off")
    worst = splits.iloc[int(splits["lost"].abs().argmax())]
    carried = words.megawatts(abs(worst["lost"]))
    return Finding(
        "Islanding",
        Level.CAUTION,
        clause=f"{words.count(len(splits), 'outage')} would cut buses off",
        value=words.count(len(splits), "outage"),
        measure="would cut buses off",
        place=f"{worst['kind']} {worst['outage']} carried most, {carried}",
        detail="The screen cannot tell what follows a split, so simulate these.",
    )


def _intact(tables: ScreenTables) -> Finding:
    topic, already = "With no outage", tables.base_violations
    if already.empty:
        clause = "no line was beyond its limit with no outage"
        return Finding(topic, _clear(tables), clause, "None", "was predicted beyond its limit")
    worst, lines = already.iloc[0], words.count(len(already), "line")
    return Finding(
        topic,
        Level.VIOLATION,
        clause=f"{lines} {'was' if len(already) == 1 else 'were'} overloaded with no outage",
        value=words.percent(worst["loading"]),
        measure="highest predicted loading",
        place=f"line {worst['line']}, {dated(worst['time'])}",
        detail=f"{lines} in all. Such overloads are not counted against an outage.",
    )


def _clear(tables: ScreenTables) -> Level:
    """Finding nothing is fine only if there were ratings, and every horizon was screened."""
    unchecked = tables.skipped or tables.outages["own_rating"].isna().all()
    return Level.UNASSESSED if unchecked else Level.FINE
