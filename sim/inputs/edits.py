"""What a scenario's edits do to the series of its generators."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from profiles.profile import Profile
from sim.cases.grids import GridCase
from sim.inputs.generation import UnitSource
from sim.inputs.names import Names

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
