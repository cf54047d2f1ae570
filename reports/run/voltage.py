"""What a run's horizons say of voltage: a collapse, a broken band, and Mvar that were missing."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reports import words
from reports.finding import Caution, Finding, Level, unassessed
from reports.moment import Moment
from reports.run.bands import VOLTAGE_ROUNDING, BandViolations, band_of, beyond_band, bus_rows
from reports.run.limit import COLLAPSE, VOLTAGE, LimitFinding
from reports.tables import Floats, RunTables
from reports.timeline import Timeline

REACTIVE_POWER = "Reactive power"

_MOST_NAMED = 4
_MEASURE = "as a mean over up to 5 minutes"


def judge_voltage(tables: RunTables, timeline: Timeline) -> Finding:
    horizons = tables.horizons
    if not tables.ac:
        why = 'This plant holds voltages constant. To solve them, set plant.model to "ac".'
        return unassessed(VOLTAGE, why)
    violations = BandViolations.of(tables, timeline)
    if horizons["collapse_time"].notna().any():
        return _collapse(tables, timeline, violations)
    if horizons["band_excess"].isna().all():
        return unassessed(VOLTAGE, "No bus was live.")
    if violations.found.any():
        return _outside(tables, timeline, violations)
    return _inside(tables, timeline)


def voltage_violations(tables: RunTables, timeline: Timeline) -> Iterator[Caution]:
    """A collapse and a broken band, as a study tells of them."""
    if collapses := int(tables.horizons["collapse_time"].count()):
        what = "had a voltage collapse"
        yield Caution(
            COLLAPSE, Level.VIOLATION, what, what=what, size=collapses, figure="collapses"
        )
    if tables.ac and (excess := BandViolations.of(tables, timeline).excess.max()):
        what = "had a voltage outside its band"
        yield Caution(VOLTAGE, Level.VIOLATION, what, what=what, size=excess, figure="band_excess")


def missing_mvar(tables: RunTables, timeline: Timeline) -> Iterator[Caution]:
    """The plans that could not keep the bands or the Mvar limits, by the one that lacked most."""
    missing = np.nan_to_num(tables.horizons["mvar_missing"].to_numpy(float))
    excess = _planned_excess(tables)
    kinds = {
        "the voltage bands": excess > VOLTAGE_ROUNDING,
        "the units’ Mvar limits": (missing > 0) & (excess <= VOLTAGE_ROUNDING),
    }
    if not (short := sum(rows.sum() for rows in kinds.values())):
        return
    row = int(np.lexsort((excess, missing))[-1])
    figures, ids = tables.by_bus(range(row, row + 1)), tables.buses["id"]
    lack, planned = np.nan_to_num(figures["mvar_missing"][0]), figures["voltage_predicted"][0]
    buses = np.argsort(-abs(lack), kind="stable")[: np.count_nonzero(lack)]
    limits = words.series([kind for kind, rows in kinds.items() if rows.any()])
    opening = f"the dispatch could not keep {limits} in {words.count(short, 'horizon')}"
    if excess[row] > VOLTAGE_ROUNDING:
        bus = int(np.nanargmax(beyond_band(tables, planned)))
        value, side = _against_band(tables, bus, planned[bus])
        broken = f"bus {ids.iloc[bus]} was planned at {value} per unit, {side}"
    else:
        broken = f"the units at bus {ids.iloc[buses[0]]} were planned beyond their Mvar limit"
    when, total, place, brief = timeline.horizon(row), "", "", broken
    lacking = "How many Mvar were missing could not be worked out."
    if len(buses):
        total = f"{words.megavars(missing[row])} missing"
        brief = f"{total}{', the most' * (len(buses) > 1)} at bus {ids.iloc[buses[0]]}"
        place = f"bus {ids.iloc[buses[0]]} at {when}"
        places = [
            f"{words.megavars(abs(lack[bus]))}{' of absorption' * bool(lack[bus] < 0)} "
            f"at bus {ids.iloc[bus]}"
            for bus in buses
        ]
        lacking = f"It lacked {words.series(places, _MOST_NAMED)}."
    yield Caution(
        REACTIVE_POWER,
        Level.CAUTION,
        f"{opening} (at {when}, {brief})",
        total,
        place=place,
        detail=f"{words.sentence(opening)} In the worst, at {when}, {broken}. {lacking}",
        moment=Moment.of(tables.horizons, row, np.logical_or(*kinds.values())),
        what="lacked the Mvar to keep every voltage band and Mvar limit",
        size=missing[row] + excess[row],
        figure="mvar_missing" if len(buses) else "",
    )


def _planned_excess(tables: RunTables) -> Floats:
    """By horizon, the furthest that a planned voltage was outside its band, or 0."""
    excess = np.zeros(len(tables.horizons))
    suspect = (tables.horizons["status"] != "ok").to_numpy() & tables.ac
    for rows in tables.blocks():
        if suspect[rows].any():
            beyond = beyond_band(tables, tables.by_bus(rows)["voltage_predicted"])
            excess[rows] = np.fmax.reduce(beyond, axis=1, initial=0.0)
    return excess


def _collapse(tables: RunTables, timeline: Timeline, violations: BandViolations) -> Finding:
    horizons = tables.horizons
    collapsed = horizons["collapse_time"].notna().to_numpy()
    row = int(collapsed.argmax())
    moment = Moment.of(horizons, row, collapsed, "collapse_time")
    place = (
        f"bus {horizons['collapse_bus'].iloc[row]} at {timeline.when(moment.time, seconds=True)}"
    )
    detail = f"Voltage collapsed in {words.count(collapsed.sum(), 'horizon')}."
    if outside := violations.found.sum():
        detail += f" A mean was outside its band in {outside:,}."
    return LimitFinding(
        VOLTAGE,
        Level.VIOLATION,
        f"voltage collapsed{', first' * bool(collapsed.sum() > 1)} at {place}",
        "Collapse",
        "of voltage",
        place,
        f"{detail} {_range(horizons)}",
        moment=moment,
        used=np.inf,
        overrides=True,
    )


def _outside(tables: RunTables, timeline: Timeline, violations: BandViolations) -> Finding:
    horizons, found, row = tables.horizons, violations.found, int(violations.excess.argmax())
    name = tables.buses["id"].iloc[bus := int(violations.bus[row])]
    value, side = _against_band(tables, bus, violations.voltage[row])
    moment = _moment(horizons, row, found, name)
    time = timeline.when(moment.time)
    detail = (
        f"That is {side}. A bus was outside its band in {words.count(found.sum(), 'horizon')}, "
        f"the first from {timeline.horizon(int(found.argmax()))}. {_range(horizons)}"
    )
    clause = f"the voltage at bus {name} was {side} ({value} per unit from {time})"
    place = f"bus {name} at {time}"
    return LimitFinding(
        VOLTAGE,
        Level.VIOLATION,
        clause,
        f"{value} pu",
        _MEASURE,
        place,
        detail,
        moment=moment,
        used=1,
    )


def _inside(tables: RunTables, timeline: Timeline) -> Finding:
    horizons = tables.horizons
    row = int(np.nanargmax(horizons["band_excess"].to_numpy(float)))
    name, excess, voltage = horizons.iloc[row][
        ["band_excess_bus", "band_excess", "band_excess_voltage"]
    ]
    bus = int(bus_rows(tables, horizons["band_excess_bus"])[row])
    (value, _), (low, high) = _against_band(tables, bus, voltage), band_of(tables)[:, bus]
    moment = _moment(horizons, row, np.zeros(len(horizons), np.bool_), name)
    detail = f"That came nearest to an edge of its band, {low:g} to {high:g}."
    if excess > VOLTAGE_ROUNDING:
        detail = f"It is held on an edge of its band, {low:g} to {high:g}, and passed it by noise."
    return LimitFinding(
        VOLTAGE,
        Level.FINE,
        f"voltages ranged from {_extremes(horizons)}",
        f"{value} pu",
        _MEASURE,
        f"bus {name} at {timeline.when(moment.time)}",
        f"{detail} {_range(horizons)}",
        moment=moment,
        used=min(1 + 2 * excess / (high - low), 1.0) if high > low else 1.0,
    )


def _moment(horizons: pd.DataFrame, row: int, troubled: NDArray[np.bool_], bus: str) -> Moment:
    """The worst window if it is this bus's, or else the whole horizon."""
    own = horizons["band_excess_bus"].iloc[row] == bus
    return Moment.of(horizons, row, troubled, "band_excess_time" if own else None, "end")


def _against_band(tables: RunTables, bus: int, voltage: float) -> tuple[str, str]:
    """A voltage, in enough decimals to tell it from its nearer limit, and its side of that."""
    low, high = band_of(tables)[:, bus]
    side, limit = ("below", low) if voltage - low < high - voltage else ("above", high)
    return words.fixed(voltage, 3, limit=limit), f"{side} its limit of {limit:g}"


def _extremes(horizons: pd.DataFrame) -> str:
    low, high = horizons["voltage_low"].min(), horizons["voltage_high"].max()
    return f"{words.fixed(low, 3)} to {words.fixed(high, 3)} per unit"


def _range(horizons: pd.DataFrame) -> str:
    return f"Means ranged from {_extremes(horizons)}." if horizons["voltage_low"].count() else ""
