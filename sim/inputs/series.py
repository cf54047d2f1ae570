"""Gathering a run's time series, and putting them on one clock."""

import re
from dataclasses import replace
from datetime import datetime, tzinfo
from typing import TypeVar

from profiles.diagnostics import UNIT, Diagnostic
from profiles.profile import Profile
from sim.cases.grids import GridCase
from sim.inputs.clock import Clock, parse_instant
from sim.inputs.files import Files, for_key
from sim.inputs.generation import UnitSource
from sim.inputs.load import LoadSource, local_zone, read_load
from sim.inputs.ratings import RatingSeries, resolve_ratings
from sim.scenario.scenario import SERIES
from sim.scenario.settings import Settings, TimeSettings

_Source = TypeVar("_Source", LoadSource, UnitSource)
_GRID_ROLES = (*(role for role in SERIES if role != "commitment"), "reserve", "ratings")
_PER_MWH = re.compile(r"\s*[(\[][^()\[\]]*(/|per )\s*MWh[)\]]$", re.IGNORECASE)
_NOT_POWER = ("commitment", "costs")


def read_series(
    settings: Settings, case: GridCase, files: Files, notes: list[str]
) -> tuple[list[LoadSource], list[UnitSource], RatingSeries | None, Clock]:
    """The load sets the run's zone and its start, and the other series are read in that zone."""
    zone = local_zone(settings, case, files)
    loads, units = list(read_load(settings, case, files)), []
    if loads and settings.load.profile is not None:
        notes.extend(loads[0].actual.notes)
    else:
        loads = [_on_local_clock(source, zone, settings) for source in loads]
        if settings.load.timezone is None:
            notes.append("Times are in UTC, since nothing states a zone (load.timezone).")

    for role in _GRID_ROLES if case.series else ():
        for pair in getattr(case.series, role):
            needed = settings.forecast.method == "column"
            signed = case.series is not None and case.series.signed
            source = UnitSource(role, pair.actual, pair.day_ahead, needed, signed, of_grid=True)
            if role == "inflow":  # an edit may have removed a store
                kept = [name for name in pair.actual.names if name in case.grid.storage.ids]
                source = replace(source, actual=pair.actual.select(kept), day_ahead=None)
            units += [_on_local_clock(source, zone, settings)] if source.actual.names else []
    for role in SERIES:
        if path := settings.generation.file(role):
            key, options = f"generation.{role}", settings.generation.reading
            options["usual_timezone"] = zone
            options["unit"] = "MW" if role in _NOT_POWER else options["unit"]
            ids = case.grid.generators.ids + case.grid.storage.ids + case.grid.links.ids
            profile = files.series(key, path, wide=True, ids=ids, **options)
            for note in map(Diagnostic, profile.notes):
                if role not in _NOT_POWER or UNIT not in note.options:
                    notes.append(for_key(key, note))
            if role == "costs":
                names = (name if name in ids else _PER_MWH.sub("", name) for name in profile.names)
                profile = replace(profile, names=tuple(names))
            units.append(UnitSource(role, profile))
    leading = [source.actual for source in loads] or [source.actual for source in units]
    own = case.series and case.series.opens_with_case and settings.load.profile is None
    clock = Clock.of(_within(settings.time, leading) if own else settings.time, zone, leading)
    if settings.time.start is None and leading:
        _tell_start(clock, leading, notes)
    rated = next((source.actual for source in units if source.role == "ratings"), None)
    ratings = resolve_ratings(rated, case.grid.lines, clock) if rated else None
    return loads, [source for source in units if source.role != "ratings"], ratings, clock


def _within(time: TimeSettings, profiles: list[Profile]) -> TimeSettings:
    """A network whose own snapshots last under a day runs for as long as they do."""
    if not profiles or time.hours is not None or time.start is not None:
        return time
    seconds = min(each.last for each in profiles) - max(each.first for each in profiles)
    return time.model_copy(update={"hours": seconds / 3600}) if seconds < 86400 else time


def _tell_start(clock: Clock, leading: list[Profile], notes: list[str]) -> None:
    last = max(leading, key=lambda profile: profile.first)
    why = "begins" if last.first == last.start[0] else "first has all its values"
    notes.append(
        f"The run starts at {clock.local(clock.start)}, when {last.source.name} {why} (time.start)."
    )


def _on_local_clock(source: _Source, zone: tzinfo, settings: Settings) -> _Source:
    """A grid's own series have no zone and no clock changes, so they keep the start's offset."""
    written = settings.time.start
    start = source.actual.first if written is None else parse_instant(written, zone, "time.start")
    offset = datetime.fromtimestamp(start, zone).utcoffset()
    seconds = offset.total_seconds() if offset else 0.0

    def moved(profile: Profile) -> Profile:
        start, end = profile.start - seconds, profile.end - seconds
        return replace(profile, start=start, end=end, timezone=zone)

    ahead = source.day_ahead and moved(source.day_ahead)
    return replace(source, actual=moved(source.actual), day_ahead=ahead)
