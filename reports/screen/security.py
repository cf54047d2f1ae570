"""What a screen says of the frequency, the voltages and the rotors, and of its simulations."""

from typing import Any

import pandas as pd

from reports import words
from reports.finding import Finding, Level, unassessed
from reports.tables import ScreenTables
from reports.timeline import dated

_NOTHING_MW = 1e-3


def judge_frequency(tables: ScreenTables) -> Finding:
    topic, known = "Frequency after a trip", tables.outages.dropna(subset="nadir")
    if known.empty:
        return unassessed(topic, "The swing plant has no governors.")
    worst, stage = known.iloc[int(known["nadir"].argmin())], tables.shedding_frequency
    value = words.fixed(worst["nadir"], 2, " Hz", limit=round(stage, 2))
    case = f"lowers it to {value}" if worst["nadir"] else "leaves nothing to hold it"
    effect = f"take the frequency below the {stage:g} Hz at which load is shed"
    shown = value if worst["nadir"] else "Blackout", "at the nadir, if no relay acted"
    return _finding(tables, topic, known["nadir"] < stage, effect, case, worst, "nadir_time", shown)


def judge_voltage(tables: ScreenTables) -> Finding:
    topic, known = "Voltage after an outage", tables.outages.dropna(subset="voltage")
    if known.empty:
        return unassessed(topic, "The plant has no voltages.")
    worst = known.iloc[int(known["voltage"].argmin())]
    case, value = "leaves the power flow with no solution", "Collapse"
    if worst["voltage"]:
        value = f"{worst['voltage']:.3f}"
        case = f"takes bus {worst['voltage_bus']} down to {value} per unit"
    effect = f"take a voltage more than {tables.limits.outage_allowance:g} per unit out of its band"
    shown, broken = (value, "the lowest voltage"), known["voltage_excess"] > 0
    return _finding(tables, topic, broken, effect, case, worst, "voltage_time", shown)


def judge_clearing(tables: ScreenTables) -> Finding:
    topic, known = "Clearing time", tables.outages.dropna(subset="clearing_ms")
    if known.empty:
        return unassessed(topic, "It needs voltages, a loop of lines and two machines.")
    worst, protection = known.iloc[int(known["clearing_ms"].argmin())], tables.limits.clearing_ms
    value = f"{worst['clearing_ms']:,.0f} ms"
    case = f"to a fault at bus {worst['clearing_bus']} allows {value}"
    effect = f"cost synchronism after a fault of {protection:g} ms"
    shown, broken = (value, "the least critical clearing time"), known["clearing_ms"] < protection
    return _finding(tables, topic, broken, effect, case, worst, "clearing_time", shown)


def simulated(tables: ScreenTables) -> pd.DataFrame:
    """The outages that were run through the plant, with the limits that each ``broke``."""
    if "simulated_shed" not in tables.outages:
        return pd.DataFrame()
    rows = tables.outages.dropna(subset="simulated_shed")
    kinds = {
        "lost load": rows["simulated_shed"] > _NOTHING_MW,
        "synchronism": rows["simulated_slips"] > 0,
        "emergency rating": rows["simulated_emergency_loading"] > 1,
        "frequency": rows["simulated_nadir"] < tables.shedding_frequency,
        "voltage": rows["simulated_band_excess"] > tables.limits.outage_allowance,
    }
    return rows.assign(broke=[", ".join(k for k, v in kinds.items() if v[n]) for n in rows.index])


def judge_simulations(tables: ScreenTables) -> Finding | None:
    if (rows := simulated(tables)).empty:
        return None
    broken, tried = rows[rows["broke"] != ""], f"the {words.count(len(rows), 'worst outage')}"
    if broken.empty:
        clause = f"run through the plant, {tried} broke no limit"
        return Finding("Simulated", Level.FINE, clause, "None", f"of {tried} broke a limit")
    first = broken.iloc[0]
    case = f"{first['kind']} {first['outage']}: {first['broke']}"
    clause = f"run through the plant, {len(broken):,} of {tried} broke a limit (first, {case})"
    measure = f"of {tried} broke a limit"
    return Finding("Simulated", Level.VIOLATION, clause, f"{len(broken):,}", measure, case)


def _finding(
    tables: ScreenTables,
    topic: str,
    broken: "pd.Series[bool]",
    effect: str,
    case: str,
    worst: "pd.Series[Any]",
    time: str,
    shown: tuple[str, str],
) -> Finding:
    """``shown`` is the worst value, and what that is."""
    loss, assessed = f"losing {worst['kind']} {worst['outage']}", words.count(len(broken), "outage")
    count = f"{broken.sum():,} of the {assessed}" if broken.any() else f"none of the {assessed}"
    clear = Level.UNASSESSED if tables.skipped else Level.FINE
    return Finding(
        topic,
        Level.VIOLATION if broken.any() else clear,
        f"{count} assessed would {effect} (at worst, {loss} {case})",
        *shown,
        place=f"on {loss}, {dated(worst[time])}",
        detail=words.sentence(f"{count} assessed would {effect}"),
    )
