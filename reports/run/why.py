"""The first page's paragraph on the leading limit: when, where, and what came before."""

from reports import words
from reports.finding import POWER_TOLERANCE
from reports.run.causes import what_changed
from reports.run.faults import first_pole_slip
from reports.run.limit import ANGLE, SUPPLY, SURPLUS, THERMAL, VOLTAGE, LimitFinding
from reports.run.surplus import relief
from reports.tables import RunTables
from reports.timeline import Timeline


def why(tables: RunTables, timeline: Timeline, lead: LimitFinding) -> str:
    """When and where, and what had changed before."""
    openings = {
        ANGLE: _angle,
        THERMAL: _flow,
        VOLTAGE: _voltage,
        SUPPLY: _balance,
        SURPLUS: _surplus,
    }
    when = timeline.when(lead.moment.time, seconds=lead.topic == ANGLE or lead.overrides)
    first = f"At {when}, {openings.get(lead.topic, _frequency)(tables, lead)}."
    return " ".join((first, *what_changed(tables, timeline, lead)))


def _angle(tables: RunTables, lead: LimitFinding) -> str:
    horizon = tables.horizons.iloc[lead.moment.row]
    if (slip := first_pole_slip(tables)) is not None:
        return words.past(slip["description"])
    if horizon["slips"]:
        return f"line {horizon['slip_line']} slipped past 180°"
    own = tables.line_in(lead.moment.row, horizon["worst_line"])
    return (
        f"line {horizon['worst_line']} swung to {words.degrees(own['peak'])}, from a mean of "
        f"{words.degrees(abs(own['mean']))} at {words.megawatts(abs(own['flow']))}"
    )


def _flow(tables: RunTables, lead: LimitFinding) -> str:
    name = tables.horizons["loading_line"].iloc[lead.moment.row]
    rating = tables.line_in(lead.moment.row, name)["rating"]
    return (
        f"line {name} carried {lead.value} of its {words.rating(rating, tables.rating_unit)} rating"
    )


def _voltage(tables: RunTables, lead: LimitFinding) -> str:
    horizon = tables.horizons.iloc[lead.moment.row]
    if lead.overrides:
        return f"the voltage collapsed at bus {horizon['collapse_bus']}"
    # A bus's id may hold any words, but the time that follows it holds no " at ".
    return f"{lead.place.rpartition(' at ')[0]} had a mean voltage of {lead.value} per unit"


def _balance(tables: RunTables, lead: LimitFinding) -> str:
    horizon = tables.horizons.iloc[lead.moment.row]
    gap = horizon["shortfall"]
    if horizon["unserved"] > POWER_TOLERANCE:
        return f"{words.megawatts(horizon['unserved'])} of load went unserved"
    return (
        f"dispatch was {words.megawatts(abs(gap))} {'below' if gap > 0 else 'above'} the forecast"
    )


def _surplus(tables: RunTables, lead: LimitFinding) -> str:
    return (
        f"the least that the running units could give was {lead.value} above demand, so "
        f"{relief(tables, lead.moment.row)}"
    )


def _frequency(_: RunTables, lead: LimitFinding) -> str:
    return f"the frequency reached {lead.value}"
