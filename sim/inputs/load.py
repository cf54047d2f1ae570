"""Demand by bus through time: from a bundled shape, a user's file or the grid's own series."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from profiles.errors import AmbiguousColumnError, ProfileError
from profiles.profile import Profile
from profiles.shapes import SHAPES, shape
from rhc.arrays import Floats, Ints
from rhc.grid.model import Buses
from rhc.text import quoted_listing
from sim.cases.grids import Case
from sim.errors import ScenarioError
from sim.inputs.clock import Clock
from sim.inputs.files import Files, blame
from sim.inputs.names import Names
from sim.inputs.signal import Feed, Signal
from sim.scenario.settings import LoadSettings, Settings

Layout: TypeAlias = Literal["total", "area", "bus"]

_LABEL = re.compile(r"(?:(bus|area|zone|region)[\s_.-]*)?(.+?)(?:\s*[(\[].*[)\]])?", re.IGNORECASE)


@dataclass(frozen=True)
class LoadSource:
    actual: Profile
    day_ahead: Profile | None
    by: Layout


def read_load(settings: Settings, case: Case, files: Files) -> tuple[LoadSource, ...]:
    """The measured series. There are none for a bundled shape."""
    load, forecast = settings.load, settings.forecast
    wanted = forecast.method == "column"
    if load.profile is None or load.profile in SHAPES:
        stray = sorted(load.model_fields_set - {"profile", "timezone", "basis", "scale"})
        if stray and load.profile is None:
            raise ScenarioError(f"load.{stray[0]} describes a file; name one in load.profile")
        if load.profile is None and case.series and case.series.load:
            pairs = case.series.load
            return tuple(
                LoadSource(p.actual, p.day_ahead if wanted else None, "area") for p in pairs
            )
        if wanted or load.basis == "mw":
            key = 'forecast.method = "column"' if wanted else 'load.basis = "mw"'
            raise ScenarioError(f"{key} needs a file; name one in load.profile")
        return ()

    actual, by = _read_file(load.profile, load, case.grid.buses, files)
    if not wanted:
        return (LoadSource(actual, None, by),)
    if forecast.column is None or by != "total":
        raise ScenarioError(
            'forecast.method = "column" needs one total in load.column, and the operator\'s '
            "forecast of it in forecast.column"
        )
    ahead = files.series(
        "forecast.column", load.profile, wide=False, column=forecast.column, **load.reading
    )
    return (LoadSource(actual, ahead, by),)


def load_signal(
    sources: Sequence[LoadSource], load: LoadSettings, buses: Buses, clock: Clock, notes: list[str]
) -> Signal:
    own = load.scale * buses.load
    if not sources:
        name, everyone = load.profile or "weekday", np.arange(len(buses))
        notes.append(f'Load follows the invented "{name}" shape, which peaks at the grid\'s own.')
        curve = shape(name, clock.start, clock.end, clock.zone)
        return Signal(own, (Feed(actual=curve, element=everyone, column=0 * everyone, weight=own),))
    signal = Signal(own, tuple(_feed(source, load, buses, clock, notes) for source in sources))
    if left := [buses.ids[bus] for bus in np.flatnonzero(~signal.fed & (own != 0))]:
        notes.append(
            f"Buses that the profile leaves out keep their own load: {quoted_listing(left, 6)}."
        )
    return signal


def _read_file(path: str, load: LoadSettings, buses: Buses, files: Files) -> tuple[Profile, Layout]:
    options, ids = load.reading, (*buses.ids, *buses.names, *buses.areas)
    if load.by in ("area", "bus"):
        table = files.series("load.profile", path, wide=True, ids=ids, **options)
        return table.select([load.column]) if load.column else table, load.by
    hint = ""
    if load.by is None and load.column is None:
        try:
            table = files.series("load.profile", path, wide=True, ids=ids, **options)
        except ProfileError:
            pass  # it may still hold one total, and if not, that reading says why
        else:
            by, hint = _layout(table.names, buses)
            if by != "total":
                return table, by
    try:
        return files.series(
            "load.profile", path, wide=False, column=load.column, **options
        ), "total"
    except AmbiguousColumnError as error:
        raise AmbiguousColumnError(error.diagnostic, hint) from None


def _layout(columns: Sequence[str], buses: Buses) -> tuple[Layout, str]:
    """What the columns stand for, and why not buses or areas if some of them do."""
    areas, nodes = _names("area", buses), _names("bus", buses)
    as_areas, as_buses = ([_match(name, names) for name in columns] for names in (areas, nodes))
    if None not in as_areas and None not in as_buses:
        every_area = len(set(as_areas)) == len(areas.ids)
        every_load = set(np.flatnonzero(buses.load).tolist()) <= set(as_buses)
        if every_area == every_load:
            raise ScenarioError(
                f"load.profile: the columns {quoted_listing(columns, 6)} could be areas or buses; "
                'set load.by to "area" or "bus"'
            )
        return "area" if every_area else "bus", ""
    if None not in as_areas or None not in as_buses:
        return "bus" if None in as_areas else "area", ""
    rows = zip(columns, as_areas, as_buses, strict=True)
    strangers = [name for name, area, bus in rows if area is None and bus is None]
    if not 0 < len(strangers) < len(columns):
        return "total", ""
    return (
        "total",
        f" To read a column a bus or area, correct or remove {quoted_listing(strangers, 6)}.",
    )


def _names(by: Layout, buses: Buses) -> Names:
    if by == "bus":
        return Names("bus", buses.ids, buses.names)
    return Names("area", [area for area in dict.fromkeys(buses.areas) if area])


def _match(column: str, names: Names) -> int | None:
    """Takes "5", "Bus 5" and "bus_5 (MW)" alike."""
    if (index := names.get(column)) is not None or not (label := _LABEL.fullmatch(column.strip())):
        return index
    kind, name = label.groups()
    return None if kind and (kind.lower() == "bus") != (names.noun == "bus") else names.get(name)


def _members(source: LoadSource, buses: Buses) -> list[Ints]:
    """The buses that share each column."""
    if source.by == "total":
        return [np.arange(len(buses))]
    names, found = _names(source.by, buses), {}
    for column in source.actual.names:
        index = _match(column, names)
        index = names.find(column, "load.profile") if index is None else index
        if index in found:
            raise ScenarioError(f"load.profile: {source.by} {names.ids[index]} has two columns")
        found[index] = column
    if source.by == "bus":
        return [np.array([index]) for index in found]
    return [np.flatnonzero(np.array(buses.areas) == names.ids[index]) for index in found]


def _feed(
    source: LoadSource, load: LoadSettings, buses: Buses, clock: Clock, notes: list[str]
) -> Feed:
    profile, members = source.actual, _members(source, buses)
    shares = map(_shares, (buses.load[group] for group in members), profile.names)
    element, factor = np.concatenate(members), load.scale
    spread = "" if source.by == "bus" else ", shared among its buses as in the case"
    what = (
        "The profile is the total load"
        if source.by == "total"
        else f"Each column is one {source.by}"
    )
    notes.append(f"{what}{spread} (load.by).")
    if (load.basis or ("peak" if source.by == "total" else "mw")) == "peak":
        own, peak = buses.load[element].sum(), np.nanmax(profile.values.sum(axis=1), initial=0.0)
        if peak <= 0 or own <= 0:
            raise ScenarioError(
                f"load.basis: the profile's peak of {peak:g} MW cannot stand for the grid's own "
                f'load of {own:g} MW; choose another load.column, or set load.basis = "mw"'
            )
        factor *= own / peak
        notes.append(
            f"The profile's peak of {peak:,.6g} MW stands for the grid's own {own:,.6g} MW "
            "(load.basis)."
        )
    window = clock.start, clock.end
    with blame("load.profile"):
        actual = profile.curve(*window).between(*window)
    with blame("forecast.column"):
        ahead = source.day_ahead.curve(*window).between(*window) if source.day_ahead else None
    for read in filter(None, (profile, source.day_ahead)):
        notes.extend(read.gaps(*window))
    return Feed(
        actual=actual,
        day_ahead=ahead,
        element=element,
        column=np.repeat(np.arange(len(members)), [len(group) for group in members]),
        weight=factor * np.concatenate(list(shares)),
    )


def _shares(own: Floats, column: str) -> Floats:
    if len(own) == 1:
        return np.ones(1)
    if own.sum() <= 0:
        raise ScenarioError(
            f'load.profile: the case has no load by which to share "{column}" among its buses; '
            "give a column for each bus"
        )
    return own / float(own.sum())
