"""What added loads follow: the load around them, a daily shape or a file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from profiles.curve import Curve
from profiles.profile import Profile
from profiles.shapes import shape
from rhc.grid.edits import AddedLoad, Edit
from rhc.grid.model import Buses
from rhc.grid.readers.impedances import mvar_at_power_factor
from sim.cases.grids import GridCase
from sim.errors import ScenarioError
from sim.inputs.added_loads import AddedLoads
from sim.inputs.clock import Clock
from sim.inputs.files import Files, blame, for_key
from sim.inputs.load import local_zone, refuse_spike
from sim.inputs.noise import amplitude_per_mw
from sim.inputs.notes import Caveat
from sim.inputs.signal import AFTER_SECONDS, BEFORE_SECONDS, Feed, Signal, curve_around
from sim.scenario.scenario import Scenario
from sim.scenario.settings import Settings


class _Place(NamedTuple):
    """An added load is ``weight`` times a column of one of the load's feeds."""

    feed: int
    column: int
    weight: float


def sized_case(
    scenario: Scenario, files: Files, *, read_all: bool = True
) -> tuple[GridCase, dict[str, Profile]]:
    """The case, in which a load with no ``mw`` has its file's peak, and the files by load.

    Unless ``read_all``, only the files that give a size are read.
    """
    case = files.case(scenario)
    loads = case.effects.loads
    wanted = [id_ for id_, load in loads.items() if load.file and (read_all or load.mw is None)]
    if not wanted:
        return case, {}
    zone, profiles, sizes = local_zone(scenario.settings, case, files), {}, []
    for id_ in wanted:
        load = loads[id_]
        key, options = f"{load.key}.profile", dict[str, Any](load.reading, usual_timezone=zone)
        profiles[id_] = profile = files.series(key, str(load.file), wide=False, **options)
        if load.mw is None:
            sizes.append(Edit("size_load", (("id", id_), ("mw", _peak(profile)))))
        elif _peak(profile) <= 0:
            raise ScenarioError(
                f"{key}: {profile.source.name} never rises above 0 MW, so it has no peak to stand "
                f"for {load.mw:g} MW; choose another {load.key}.column, or leave out {load.key}.mw"
            )
        else:
            refuse_spike(profile, key, f"leave out {load.key}.mw")
    return files.case(scenario, sizes) if sizes else case, profiles


def steady_loads(case: GridCase, settings: Settings) -> AddedLoads:
    """The added loads, each at its ``mw`` times ``load.scale``."""
    loads, buses = _with_size(case).values(), case.grid.buses
    mw = np.array([load.mw for load in loads], np.float64)
    percent = np.array([load.noise_percent for load in loads], np.float64)
    return AddedLoads(
        bus=np.array([buses.ids.index(load.bus) for load in loads], np.intp),
        mw=mw,
        mvar_per_mw=np.array([mvar_at_power_factor(1.0, load.power_factor or 1) for load in loads]),
        noise=percent * amplitude_per_mw(1.0, settings.noise, case.grid),
        feed=np.full(len(mw), -1, np.intp),
        column=np.zeros(len(mw), np.intp),
        weight=settings.load.scale * mw,
    )


def with_added_loads(
    own: Signal,
    steady: AddedLoads,
    case: GridCase,
    profiles: Mapping[str, Profile],
    clock: Clock,
    notes: list[str],
) -> tuple[Signal, AddedLoads]:
    """The case's ``own`` load with the added loads on top, and where each is found in that."""
    buses, feeds, places = steady.taken_from(case.grid.buses), list(own.feeds), []
    of_files = {
        id_: _file_feed(case.effects.loads[id_], profile, clock, notes)
        for id_, profile in profiles.items()
    }
    of_shapes: dict[str, int] = {}
    for row, (id_, load) in enumerate(_with_size(case).items()):
        bus, mw = int(steady.bus[row]), float(steady.weight[row])
        if load.file:
            place = _Place(len(feeds), 0, mw / _peak(profiles[id_]))
            feeds.append(of_files[id_])
        elif not load.shape and (following := _following(own, buses, bus, float(steady.mw[row]))):
            place = following
        else:
            if (name := load.shape or "flat") not in of_shapes:
                of_shapes[name] = len(feeds)
                feeds.append(_shape_feed(name, clock))
            place = _Place(of_shapes[name], 0, mw)
        feeds[place.feed] = _with_weight(feeds[place.feed], bus, place.weight)
        places.append(place)
    feed, column, weight = np.reshape(places, (-1, 3)).T.copy()
    added = replace(steady, feed=feed.astype(np.intp), column=column.astype(np.intp), weight=weight)
    return replace(own, feeds=tuple(feeds)), added


def _with_size(case: GridCase) -> dict[str, AddedLoad]:
    """The series of a load of 0 MW would still count in the forecasts' errors."""
    return {id_: load for id_, load in case.effects.loads.items() if load.mw}


def _peak(profile: Profile) -> float:
    """The highest MW in the whole file, or the lowest of one that only gives power."""
    highest = float(np.nanmax(profile.values, initial=0.0))
    return highest or float(np.nanmin(profile.values, initial=0.0))


def _following(own: Signal, buses: Buses, bus: int, mw: float) -> _Place | None:
    """Each added MW moves as a MW of the case's load does in the series that reaches the bus."""
    for number, feed in enumerate(own.feeds):
        column = feed.column[feed.element == bus]
        sharing = np.isin(feed.column, column)
        if total := buses.load[feed.element[sharing]].sum():
            return _Place(number, column[0], mw * feed.weight[sharing].sum() / total)
    return None


def _file_feed(load: AddedLoad, profile: Profile, clock: Clock, notes: list[str]) -> Feed:
    with blame(key := f"{load.key}.profile"):
        curve = curve_around(profile, clock)
    notes.extend(for_key(key, note) for note in profile.notes)
    notes.extend(map(Caveat, profile.gaps(clock.start, clock.end)))
    return _unused_feed(curve, known=False)


def _shape_feed(name: str, clock: Clock) -> Feed:
    curve = shape(name, clock.start - BEFORE_SECONDS, clock.end + AFTER_SECONDS, clock.zone)
    return _unused_feed(curve, known=name == "flat")


def _unused_feed(curve: Curve, *, known: bool) -> Feed:
    none = np.empty(0, np.intp)
    return Feed(actual=curve, known=known, adds=True, element=none, column=none, weight=np.empty(0))


def _with_weight(feed: Feed, bus: int, weight: float) -> Feed:
    """The feed with so much more at a bus. One that does not reach it yet has a single column."""
    if bus in feed.element:
        return replace(feed, weight=feed.weight + (feed.element == bus) * weight)
    at = feed.element.searchsorted(bus)
    return replace(
        feed,
        element=np.insert(feed.element, at, bus),
        column=np.insert(feed.column, at, 0),
        weight=np.insert(feed.weight, at, weight),
    )
