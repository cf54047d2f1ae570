"""Which runs share a past, and starting one of them from another's store.

Nothing foresees an unplanned event, so runs that differ only in those are equal to the bit until
the first difference. The later run is a branch: it takes over the earlier one's store as that
passes the last horizon that they share, and is then resumed like any other.

If the earlier run has passed that horizon, or is in an earlier batch of variants, the first new run
steps the past again and the others branch from it. If it fails first, its branches start from the
beginning. A user's controller may have state of its own, so then only a whole run is copied.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

from rhc.control.registry import CONTROLLERS
from sim.errors import RunError, StoreError
from sim.inputs.events import Event
from sim.inputs.inputs import Inputs
from sim.store.database import Store
from sim.store.fingerprint import identity
from sim.store.folder import REPORT, STORE, SUMMARY, locked


class Branch(NamedTuple):
    folder: Path
    inputs: Inputs
    shared: int
    """The horizons that it takes from another run."""


Branches: TypeAlias = dict[Path, list[Branch]]
"""By the folder of the run that each starts from."""


def family(inputs: Inputs) -> str:
    """A hash that is equal for runs that may share a past.

    A user's controller may keep state that no checkpoint has, so it shares a whole run or nothing.
    """
    if inputs.controller.method not in CONTROLLERS:
        return identity(inputs)
    return identity(replace(inputs, events=tuple(e for e in inputs.events if e.planned)))


def plan_branches(jobs: Iterable[Mapping[Path, Inputs]]) -> Branches:
    """Start each new run from the earlier one that will pass the latest horizon that they share."""
    branches, families = Branches(), defaultdict[str, list[Branch]](list)
    for folder, inputs in (run for job in jobs for run in job.items()):
        earlier = families[family(inputs)]
        if not _is_vacant(folder):
            with suppress(StoreError), Store(folder) as store:
                earlier.append(Branch(folder, inputs, store.done))
            continue
        source, shared = None, 0
        for other in earlier:
            # Only the latest checkpoint is kept, so a run cannot give what it has already passed.
            counts = range(max(shared + 1, other.shared), inputs.clock.horizons + 1)
            if most := _most_shared(inputs, other.inputs, counts):
                source, shared = other.folder, most
        earlier.append(branch := Branch(folder, inputs, shared))
        if source is not None:
            branches.setdefault(source, []).append(branch)
    return branches


def start_branch(store: Store, folder: Path, inputs: Inputs) -> bool:
    """Give a new run all that this store holds, and say whether that was done.

    If it was not, that run starts from the beginning, and reports any trouble as its own.
    """
    # A resumed run keeps the inputs that it began with, which may not be those of the plan.
    if not (_is_vacant(folder) and family(store.inputs) == family(inputs)):
        return False
    if _past(store.inputs, store.done) == _past(inputs, store.done):
        with suppress(StoreError, RunError), locked(folder):
            store.copy_to(folder, inputs)
            return True
    return False


def _is_vacant(folder: Path) -> bool:
    return not any((folder / name).exists() for name in (STORE, REPORT, SUMMARY))


def _most_shared(one: Inputs, other: Inputs, counts: range) -> int:
    """The largest of these counts of horizons that two runs of a family share, or else 0."""

    def differ(horizons: int) -> bool:
        return _past(one, horizons) != _past(other, horizons)

    if not counts or differ(counts[0]):
        return 0
    return counts[bisect_left(counts, True, key=differ) - 1]


def _past(inputs: Inputs, horizons: int) -> list[Event]:
    """The events as far as the first few horizons can tell, in the order in which they are summed.

    What begins or ends unplanned just on an edge belongs to the horizon after it.
    """
    edge = float(inputs.clock.edges[horizons])
    return [
        event if event.planned or event.until <= edge else replace(event, until=edge)
        for event in inputs.events
        if event.planned or event.at < edge
    ]
