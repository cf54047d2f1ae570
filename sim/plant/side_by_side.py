"""Taking the steps of several replicas at once, one in each vector lane.

Each replica's horizon runs in a greenlet, which waits whenever it needs the kernel. Those that
wait for the same steps of the same system are served together, with the very bits that they would
get alone.
"""

import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from greenlet import getcurrent, greenlet

from rhc.lanes.layout import LANES, aligned
from sim.plant.arrays import Equations, State
from sim.plant.governors import Governors
from sim.plant.kernel import integrate

# A lane costs the same when it is idle, so fewer replicas than this are quicker one by one.
_FEWEST = 5


@dataclass(frozen=True, eq=False)
class Steps:
    """A call of the kernel."""

    first: int
    last: int
    system: Equations
    governors: Governors
    state: State
    key: Hashable
    """Equal for two replicas of a variant only if their system and settings are."""

    def take(self) -> None:
        """Now or, within `side_by_side`, with the other replicas."""
        if isinstance(turn := getcurrent(), _Turn):
            turn.wait_for(self)
        else:
            self.take_alone()

    def take_alone(self) -> None:
        integrate(self.first, self.last, self.system, self.governors, self.state)


class _Turn(greenlet):  # type: ignore[misc]
    """One replica's way through a horizon."""

    idle = 0.0
    """The seconds that went to other replicas while this one waited."""

    def wait_for(self, steps: Steps) -> None:
        began = time.perf_counter()
        own_share = self.parent.switch(steps)
        self.idle += time.perf_counter() - began - own_share


def busy_seconds() -> float:
    """A clock that stands still while other replicas have their turn."""
    turn = getcurrent()
    return time.perf_counter() - (turn.idle if isinstance(turn, _Turn) else 0.0)


def side_by_side(tasks: Sequence[Callable[[], object]]) -> None:
    """Do these, each of which advances a replica of one variant."""
    turns = [_Turn(task) for task in tasks]
    try:
        waiting = {turn: turn.switch() for turn in turns}
        while waiting := {turn: steps for turn, steps in waiting.items() if not turn.dead}:
            began = time.perf_counter()
            for batch in _batches(list(waiting.values())):
                _take_together(batch)
            share = (time.perf_counter() - began) / len(waiting)
            waiting = {turn: turn.switch(share) for turn in waiting}
    finally:
        for turn in turns:
            turn.throw()  # one that is left waiting would never be collected


def _batches(wanted: list[Steps]) -> Iterator[list[Steps]]:
    alike: dict[Hashable, list[Steps]] = {}
    for steps in wanted:
        alike.setdefault((steps.first, steps.last, steps.key), []).append(steps)
    for group in alike.values():
        yield from (group[start : start + LANES] for start in range(0, len(group), LANES))


def _take_together(batch: list[Steps]) -> None:
    if len(batch) < _FEWEST:
        for steps in batch:
            steps.take_alone()
        return
    leader = batch[0]
    state = _joined([steps.state for steps in batch])
    integrate(leader.first, leader.last, leader.system, leader.governors, state)
    for lane, steps in enumerate(batch):
        if state.reached[0, lane] == steps.last:
            _hand_back(state, lane, steps.state)
        else:  # its relay was due, and its lane ran on with the others
            steps.take_alone()


def _joined(parts: list[Any]) -> Any:
    """With a last axis of replicas on each array. The first also fills any idle lanes."""
    first = parts[0]
    if isinstance(first, tuple):
        return type(first)(*(_joined(list(members)) for members in zip(*parts, strict=True)))
    if not isinstance(first, np.ndarray):
        return first
    joined = aligned((*first.shape, LANES), first.dtype)
    for lane in range(LANES):
        joined[..., lane] = parts[lane if lane < len(parts) else 0]
    return joined


def _hand_back(joined: Any, lane: int, part: Any) -> None:
    if isinstance(part, tuple):
        for whole, member in zip(joined, part, strict=True):
            _hand_back(whole, lane, member)
    elif isinstance(part, np.ndarray):
        part[...] = joined[..., lane]
