"""The first page's paragraph on the verdict's trouble: when, where, and what came before."""

from reports import words
from reports.finding import POWER_TOLERANCE, Caution, Finding
from reports.run.causes import what_changed
from reports.run.faults import first_pole_slip
from reports.run.limit import ANGLE, SUPPLY, SURPLUS, THERMAL, VOLTAGE, LimitFinding
from reports.run.security_findings import MarginFinding
from reports.run.surplus import relief
from reports.tables import RunTables
from reports.timeline import Timeline


def why(tables: RunTables, timeline: Timeline, story: Finding) -> str:
    """When and where, and what had changed before. A finding of no one moment has none."""
    if (moment := story.moment) is None:
        return ""
    is_quick = isinstance(story, LimitFinding) and (story.topic == ANGLE or story.overrides)
    first = f"At {timeline.when(moment.time, seconds=is_quick)}, {_state(tables, story)}."
    return " ".join((first, *what_changed(tables, timeline, moment, story.topic)))


def _state(tables: RunTables, story: Finding) -> str:
    if isinstance(story, MarginFinding):
        return _exposure(tables, story)
    if isinstance(story, Caution):
        return f"the run {story.what}"
    assert isinstance(story, LimitFinding)
    states = {
        ANGLE: _angle,
        THERMAL: _flow,
        VOLTAGE: _voltage,
        SUPPLY: _balance,
        SURPLUS: _surplus,
    }
    return states.get(story.topic, _frequency)(tables, story)


def _exposure(tables: RunTables, margin: MarginFinding) -> str:
    """What the element whose loss would be worst was carrying."""
    row, least = margin.moment.row, f"the margin for {margin.topic.lower()} was least"
    match margin.failure:
        case ("line", name):
            flow = words.megawatts(abs(tables.line_in(row, name)["flow"]))
            return f"{least}, with line {name} carrying {flow}"
        case ("unit", name) if name in (ids := tables.generators["id"].tolist()):
            output = words.megawatts(tables.dispatch(range(row, row + 1))[0, ids.index(name)])
            return f"{least}, with {name} dispatched at {output}"
    return least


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
    return f"{lead.place.rpartition(' at ')[0]} had a mean voltage of {lead.value}"


def _balance(tables: RunTables, lead: LimitFinding) -> str:
    horizon = tables.horizons.iloc[lead.moment.row]
    gap = horizon["shortfall"]
    if horizon["unserved"] > POWER_TOLERANCE:
        foreseen = words.megawatts(gap)
        against = f", where the operator’s forecast had shown a shortfall of {foreseen}"
        differs = bool(gap > POWER_TOLERANCE) and foreseen != lead.value
        return f"{lead.value} of load went unserved{against * differs}"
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
