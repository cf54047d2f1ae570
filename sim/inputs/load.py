"""Demand by bus through time: from a bundled shape, a user's file or the grid's own series."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

from profiles.errors import AmbiguousColumnError, ProfileError
from profiles.names import named
from profiles.profile import Profile
from profiles.shapes import SHAPES, shape
from profiles.spikes import spike_rows
from profiles.zones import local_time, parse_timezone
from rhc.grid.model import Buses
from rhc.text import quoted_listing
from sim.cases.grids import GridCase
from sim.errors import ScenarioError
from sim.inputs.clock import Clock
from sim.inputs.files import Files, blame
from sim.inputs.notes import Caveat
from sim.inputs.signal import (
    AFTER_SECONDS,
    BEFORE_SECONDS,
    Feed,
    Signal,
    curve_around,
    day_ahead_curve,
)
from sim.inputs.zonal import (
    Layout,
    assign,
    find_series,
    guess_layout,
    is_zonal,
    mapped_only,
    shares,
    without_totals,
)
from sim.scenario.settings import LoadSettings, Settings


@dataclass(frozen=True)
class LoadSource:
    actual: Profile
    day_ahead: Profile | None
    by: Layout
    needs_day_ahead: bool = False


def read_load(settings: Settings, case: GridCase, files: Files) -> tuple[LoadSource, ...]:
    """The measured series. There are none for a bundled shape."""
    load, forecast = settings.load, settings.forecast
    wanted = forecast.method == "column"
    if load.profile is None or load.profile in SHAPES:
        stray = sorted(load.model_fields_set - {"profile", "timezone", "basis", "scale"})
        if stray and load.profile is None:
            raise ScenarioError(f"load.{stray[0]} describes a file; name one in load.profile")
        if load.profile is None and case.series and case.series.load:
            pairs, own = case.series.load, case.series.load_by
            return tuple(LoadSource(p.actual, p.day_ahead, own, wanted) for p in pairs)
        if wanted or load.basis == "mw":
            key = 'forecast.method = "column"' if wanted else 'load.basis = "mw"'
            raise ScenarioError(f"{key} needs a file; name one in load.profile")
        return ()

    actual, by = _read_file(load.profile, load, case.grid.buses, files)
    if not wanted and (forecast.column is None or by != "total"):
        return (LoadSource(actual, None, by),)
    if forecast.column is None or by != "total":
        raise ScenarioError(
            'forecast.method = "column" needs one total in load.column, and the operator\'s '
            "forecast of it in forecast.column"
        )
    ahead = files.series(
        "forecast.column", load.profile, wide=False, column=forecast.column, **_reading(load)
    )
    return (LoadSource(actual, ahead, by, wanted),)


def local_zone(settings: Settings, case: GridCase, files: Files) -> tzinfo:
    """The run's zone, which is that of the load's file if there is one."""
    with blame("load.timezone"):
        zone = parse_timezone(settings.load.timezone or "UTC")
    loads = read_load(settings, case, files)
    return loads[0].actual.timezone if loads and settings.load.profile is not None else zone


def load_signal(
    sources: Sequence[LoadSource], load: LoadSettings, buses: Buses, clock: Clock, notes: list[str]
) -> Signal:
    own = load.scale * buses.load
    if not sources:
        name, everyone = load.profile or "weekday", np.arange(len(buses))
        notes.append(
            Caveat(f'Load follows the invented "{name}" shape, which peaks at the grid\'s own.')
        )
        curve = shape(name, clock.start - BEFORE_SECONDS, clock.end + AFTER_SECONDS, clock.zone)
        return Signal(own, (Feed(actual=curve, element=everyone, column=0 * everyone, weight=own),))
    signal = Signal(own, tuple(_feed(source, load, buses, clock, notes) for source in sources))
    if left := [buses.ids[bus] for bus in np.flatnonzero(~signal.fed & (own != 0))]:
        ids = quoted_listing(left, 6)
        notes.append(Caveat(f"Buses that the profile leaves out keep their own load: {ids}."))
    return signal


def _read_file(path: str, load: LoadSettings, buses: Buses, files: Files) -> tuple[Profile, Layout]:
    options, ids = _reading(load), (*buses.ids, *buses.names, *buses.areas, *load.map)
    if load.map and load.by == "total":
        raise ScenarioError('load.map gives series to areas or buses, but load.by is "total"')
    if load.map or load.by in ("area", "bus"):
        by = load.by or "area"
        return _zones(path, load, by, buses, files, ids=ids, **options), by
    hint = ""
    is_sum = any(isinstance(values, tuple) for values in load.where.values())
    if load.by is None and load.column is None and not is_sum:
        try:
            table = files.series("load.profile", path, wide=True, on_trial=True, ids=ids, **options)
        except ProfileError:
            # Any other file may still hold one total, and if not, that reading says why.
            if is_zonal(files.columns(path, ids=ids, **options), buses):
                raise
        else:
            table = without_totals(table, buses, ("area", "bus"))
            by, hint = guess_layout(table.names, buses)
            if by != "total":
                files.accept("load.profile", table)
                return table, by
    try:
        total = files.series("load.profile", path, wide=False, column=load.column, **options)
    except AmbiguousColumnError as error:
        raise AmbiguousColumnError(error.diagnostic, hint) from None
    return total, "total"


def _zones(
    path: str, load: LoadSettings, by: Layout, buses: Buses, files: Files, **options: Any
) -> Profile:
    """``load.column`` names the series to keep, or else the values of a long table."""
    wanted = (load.column,) if isinstance(load.column, str) else load.column or ()
    lone = wanted[0] if len(wanted) == 1 else None
    table = files.series("load.profile", path, wide=True, column=lone, **options)
    if wanted and (lone is None or not named(lone, [table.quantity])):
        return table.select([find_series(name, table, "load.column") for name in wanted])
    if load.map:
        return mapped_only(table, by, load.map, buses)
    return without_totals(table, buses, [by])


def _reading(load: LoadSettings) -> dict[str, Any]:
    return load.reading | {"date": load.date}


def refuse_spike(profile: Profile, key: str, if_real: str) -> None:
    """The peak sets the scale of the whole run, wherever in the file it is."""
    total = profile.values.sum(axis=1)
    if not (rows := spike_rows(total)).size:
        return
    start, end = (local_time(t[rows[0]], profile.timezone) for t in (profile.start, profile.end))
    when = f"at {start}" if start == end else f"from {start} to {end}"
    more = f", and {len(rows) - 1} more like it" if rows[1:].size else ""
    raise ScenarioError(
        f"{key}: {profile.source.name} has a spike of {total[rows[0]]:,.6g} MW {when}"
        f"{more}, and is otherwise at most {np.nanmax(np.delete(total, rows)):,.6g} MW. As the "
        "peak, it alone would set the scale of the whole run; correct the cell or leave it empty, "
        f"or if it is real, {if_real}"
    )


def _feed(
    source: LoadSource, load: LoadSettings, buses: Buses, clock: Clock, notes: list[str]
) -> Feed:
    profile, members = assign(source.actual, source.by, load.map, buses)
    parts = map(shares, (buses.load[group] for group in members), profile.names)
    element, factor = np.concatenate(members), load.scale
    spread = (
        "" if source.by == "bus" and not load.map else ", shared among its buses as in the case"
    )
    what = (
        "The profile is the total load"
        if source.by == "total"
        else f"Each column is one {source.by}"
    )
    if load.map:
        notes.append(f"Each series is the load of the places that load.map gives it{spread}.")
    else:
        notes.append(f"{what}{spread} (load.by).")
    if (load.basis or ("peak" if source.by == "total" else "mw")) == "peak":
        own, peak = buses.load[element].sum(), np.nanmax(profile.values.sum(axis=1), initial=0.0)
        if peak <= 0 or own <= 0:
            raise ScenarioError(
                f"load.basis: the profile's peak of {peak:g} MW cannot stand for the grid's own "
                f'load of {own:g} MW; choose another load.column, or set load.basis = "mw"'
            )
        refuse_spike(profile, "load.profile", 'set load.basis = "mw" and choose load.scale')
        factor *= own / peak
        scaled = f"The profile's peak of {peak:,.6g} MW stands for the grid's own {own:,.6g} MW"
        notes.append(Caveat(f"{scaled} (load.basis)."))
    window = clock.start, clock.end
    with blame("load.profile"):
        actual = curve_around(profile, clock)
    with blame("forecast.column"):
        ahead = day_ahead_curve(source.day_ahead, clock, needed=source.needs_day_ahead)
    for read in filter(None, (profile, source.day_ahead if ahead else None)):
        notes.extend(map(Caveat, read.gaps(*window)))
    return Feed(
        actual=actual,
        day_ahead=ahead,
        element=element,
        column=np.repeat(np.arange(len(members)), [len(group) for group in members]),
        weight=factor * np.concatenate(list(parts)),
    )
