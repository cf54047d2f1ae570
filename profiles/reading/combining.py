"""Several series as one profile: side by side, or summed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from profiles.diagnostics import WHERE, Doubt
from profiles.errors import ProfileError
from profiles.profile import Profile
from profiles.reading.sheet import check_size


def side_by_side(parts: Sequence[Profile]) -> Profile:
    """Every column of them all, with NaN where one has no row."""
    every = [np.column_stack((part.start, part.end)) for part in parts]
    start, end = np.unique(np.concatenate(every), axis=0).T
    if (end[:-1] > start[1:]).any() or (start[:-1] == start[1:]).any():
        raise ProfileError("its series have different intervals. Choose some with ", WHERE, ".")
    names = tuple(name for part in parts for name in part.names)
    check_size(len(start), len(start) * len(names))
    values, column = np.full((len(start), len(names)), np.nan), 0
    for part in parts:
        values[start.searchsorted(part.start), column : column + len(part.names)] = part.values
        column += len(part.names)
    # Each part has the same doubts, with figures of its own.
    notes = [
        note
        for part in parts
        for note in part.notes
        if part is parts[0] or not isinstance(note, Doubt)
    ]
    return replace(
        parts[0], names=names, start=start, end=end, values=values, notes=(*dict.fromkeys(notes),)
    )


def summed(profile: Profile, groups: Mapping[str, Sequence[int]]) -> Profile:
    """A column for the sum of each group of columns. It is missing wherever a term is."""
    values = np.column_stack(
        [profile.values[:, list(group)].sum(axis=1) for group in groups.values()]
    )
    if (empty := np.isnan(values).all(axis=0)).any():
        raise ProfileError(
            f"the series summed as {list(groups)[empty.argmax()]!r} never all have a value at the "
            "same time. Leave out those that do not overlap the rest."
        )
    return replace(profile, names=tuple(groups), values=values)
