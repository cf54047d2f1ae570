"""What changed before a finding was at its worst."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from reports import words
from reports.finding import Finding
from reports.moment import Moment
from reports.run.faults import first_pole_slip
from reports.run.limit import SURPLUS
from reports.tables import SYNCHRONISING, RunTables
from reports.timeline import Timeline

_JUST_BEFORE = pd.Timedelta(minutes=15)
_LOOK_BACK = pd.Timedelta(hours=1)
_NOTABLE = 0.01
"""A change in MW that is worth a mention, as a share of demand."""
_MOST_NAMED = 3


def trigger(tables: RunTables, timeline: Timeline, finding: Finding) -> str:
    """The events, line relays and pole slips since just before the trouble began, or nothing."""
    if finding.moment is None:
        return ""
    changes = _changes(tables, finding.moment)
    told = [_told(timeline, at, what) for at, what, recent in changes if recent]
    return words.series(told, 2)


def what_changed(
    tables: RunTables, timeline: Timeline, moment: Moment, topic: str
) -> Iterator[str]:
    """Sentences on events and relays, on demand and weather, and on the units."""
    changes = _changes(tables, moment)
    for opening, recent in (("Before that, ", True), ("Still in force: ", False)):
        if told := [_told(timeline, at, what) for at, what, new in changes if new == recent]:
            yield f"{opening}{words.series(told, _MOST_NAMED)}."
    horizons = tables.horizons
    if not horizons["foreseen"].iloc[moment.row]:
        yield "The controller had not foreseen the grid as it then was."
    since = max(moment.onset, moment.time - 2 * _LOOK_BACK) - _LOOK_BACK
    before = min(int(horizons["time"].searchsorted(since)), max(moment.row - 1, 0))
    yield _demand_and_weather(horizons, timeline, before, moment.row)
    # Units stop because of a surplus, so they are no evidence of its cause.
    if topic == SURPLUS:
        return
    # A horizon's dispatch is from its start, so only the next shows what a change in it left.
    own = horizons.iloc[moment.row]
    is_surprised = not own["foreseen"] and any(at >= own["time"] for at, *_ in changes)
    if (row := moment.row + is_surprised) < len(horizons):
        yield from _units(tables, timeline, before, row)


def _changes(tables: RunTables, moment: Moment) -> list[tuple[pd.Timestamp, str, bool]]:
    """Each one's time and description, and whether it is recent or else still in force."""
    events, switchings = tables.events, tables.switchings
    since, lasting = moment.onset - _JUST_BEFORE, ~(events["until"] <= moment.time)
    if (slip := first_pole_slip(tables)) is not None and moment.time == slip["time"]:
        # The fault of that instant led to it, and the slips are the trouble itself.
        since, switchings = moment.time, switchings[switchings["kind"] != "slip"]
    events = events[(events["at"] < moment.until) & (lasting | (events["at"] >= since))]
    is_recent = switchings["time"] >= since
    is_event = switchings["kind"].isin(("event", *SYNCHRONISING))
    kept = switchings["kind"].isin(("line", "slip")) | (is_event & is_recent)
    switchings = switchings[kept & (switchings["time"] < moment.until)]
    found = {
        *zip(events["at"], events["description"], strict=True),
        *zip(switchings["time"], switchings["description"], strict=True),
    }
    return [(at, what, at >= since) for at, what in sorted(found)]


def _told(timeline: Timeline, at: pd.Timestamp, description: str) -> str:
    return f"{words.past(description)} at {timeline.when(at)}"


def _demand_and_weather(horizons: pd.DataFrame, timeline: Timeline, before: int, row: int) -> str:
    then, now = horizons.iloc[before], horizons.iloc[row]
    demand, peak = now["demand_actual"], horizons["demand_actual"].max()
    of_peak = f", {demand / peak:.0%} of the run’s peak" if peak > 0 else ""
    moves = [
        f"{name} had {'risen' if change > 0 else 'fallen'} by {words.megawatts(abs(change))}"
        for name, column in (("demand", "demand_actual"), ("wind and solar", "weather_actual"))
        if abs(change := now[column] - then[column]) > _NOTABLE * abs(demand)
    ]
    moved = f" Since {timeline.horizon(before)}, {', and '.join(moves)}." if moves else ""
    return f"Demand was {words.megawatts(demand)}{of_peak}.{moved}"


def _units(tables: RunTables, timeline: Timeline, before: int, row: int) -> Iterator[str]:
    maximum, ids = tables.generators["maximum"].to_numpy(float), tables.generators["id"]
    was_on, on = (tables.by_generator(range(at, at + 1))["on"][0] > 0 for at in (before, row))
    firm = tables.generators["firm"].to_numpy(bool) & (maximum > 0)
    if (stopped := firm & was_on & ~on).any():
        yield (
            f"{words.series(ids[stopped].tolist(), _MOST_NAMED)} had stopped since "
            f"{timeline.horizon(before)}, taking {words.megawatts(maximum[stopped].sum())} away."
        )
    [dispatch] = tables.dispatch(range(row, row + 1))
    if (full := firm & on & np.isclose(dispatch, maximum, rtol=1e-4)).any():
        many = "all" if 1 < full.sum() == (firm & on).sum() else f"{full.sum():,}"
        reserve = tables.horizons["reserve"].iloc[row]
        left = f", leaving {words.megawatts(round(reserve, 1))} of reserve" if reserve >= 0 else ""
        yield (
            f"Of {words.count((firm & on).sum(), 'dispatchable unit')} running at "
            f"{timeline.horizon(row)}, {many} "
            f"{'was at its' if full.sum() == 1 else 'were at their'} maximum{left}."
        )
