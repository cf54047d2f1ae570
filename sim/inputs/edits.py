"""What a scenario's edits do to its series: those of generators, and of added loads."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from profiles.profile import Profile
from profiles.shapes import shape
from rhc.arrays import Floats
from rhc.grid.edits import AddedLoad
from rhc.grid.model import Buses
from sim.cases.grids import GridCase
from sim.inputs.clock import Clock
from sim.inputs.generation import UnitSource
from sim.inputs.names import Names
from sim.inputs.signal import AFTER_SECONDS, BEFORE_SECONDS, Feed, Signal

_FOLLOWED = {"availability": "output", "must_take": "output", "commitment": "commitment"}


def edited_sources(sources: Sequence[UnitSource], case: GridCase) -> list[UnitSource]:
    """The series without removed generators, and with those of generators that are like others.

    The new series come last, so that the others keep their random forecast errors.
    """
    followers, removed = case.effects.followers, case.effects.removed
    if not (followers or removed):
        return list(sources)
    names = Names("generator", [*case.grid.generators.ids, *sorted(removed)])
    columns = {source: _columns(source, names) for source in sources if source.role != "links"}
    named = {(_FOLLOWED.get(s.role), id_) for s, found in columns.items() for id_ in found}
    kept, added = [], []
    for source in sources:
        found, kind = columns.get(source, {}), _FOLLOWED.get(source.role)
        gone = {found[id_] for id_ in removed & found.keys()}
        if own := {name: (name, 1.0) for name in source.actual.names if name not in gone}:
            kept.append(_made_of(source, own) if gone else source)
        copies = {
            id_: (found[leader], factor if kind == "output" else 1.0)
            for id_, (leader, factor) in followers.items()
            if kind and leader in found and (kind, id_) not in named
        }
        added += [_made_of(source, copies)] if copies else []
    return kept + added


def own_buses(case: GridCase) -> Buses:
    """The buses without the added loads, which take no share of the load's series."""
    buses = case.grid.buses
    added = np.zeros(len(buses))
    for load in case.effects.loads.values():
        added[buses.ids.index(load.bus)] += load.mw
    return replace(buses, load=buses.load - added) if added.any() else buses


def with_added_loads(signal: Signal, case: GridCase, scale: float, clock: Clock) -> Signal:
    """The load of :func:`own_buses`, and the added loads on top of it."""
    buses, own, shaped = own_buses(case), signal, dict[str, Floats]()
    for load in case.effects.loads.values():
        bus = buses.ids.index(load.bus)
        if load.profile is None and (following := _following(signal, own, buses, bus, load)):
            signal = following
        else:
            mw = shaped.setdefault(load.profile or "flat", np.zeros(len(buses)))
            mw[bus] += scale * load.mw
    feeds = [
        Feed(
            actual=shape(name, clock.start - BEFORE_SECONDS, clock.end + AFTER_SECONDS, clock.zone),
            known=name == "flat",
            adds=True,
            element=np.flatnonzero(mw),
            column=np.zeros(np.count_nonzero(mw), np.intp),
            weight=mw[mw != 0],
        )
        for name, mw in shaped.items()
    ]
    return replace(signal, feeds=(*signal.feeds, *feeds))


def _following(
    signal: Signal, own: Signal, buses: Buses, bus: int, load: AddedLoad
) -> Signal | None:
    """Each added MW moves as a MW of the case's load does in the series that reaches the bus."""
    for number, feed in enumerate(own.feeds):
        here = feed.element == bus
        sharing = np.isin(feed.column, feed.column[here])
        if total := buses.load[feed.element[sharing]].sum():
            feeds = list(signal.feeds)
            weight = feeds[number].weight + here * load.mw * feed.weight[sharing].sum() / total
            feeds[number] = replace(feed, weight=weight)
            return replace(signal, feeds=tuple(feeds))
    return None


def _columns(source: UnitSource, names: Names) -> dict[str, str]:
    """The column of each generator that a source names."""
    found = ((names.get(column), column) for column in source.actual.names)
    return {names.ids[unit]: column for unit, column in found if unit is not None}


def _made_of(source: UnitSource, columns: Mapping[str, tuple[str, float]]) -> UnitSource:
    """A source with these columns, each a factor times one of the given source's."""

    def made(profile: Profile) -> Profile:
        values = [factor * profile.select([name]).values for name, factor in columns.values()]
        chosen = profile.select([name for name, _ in columns.values()])
        return replace(chosen, names=tuple(columns), values=np.hstack(values))

    ahead = source.day_ahead and made(source.day_ahead)
    return replace(source, actual=made(source.actual), day_ahead=ahead)
