"""Taking the steps of several replicas at once, one in each vector lane.

Each replica's horizon runs in a greenlet, which waits whenever it needs the kernel. Those that
wait for the same steps of the same system are served together, with the very bits that they would
get alone.
"""

import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Executor, wait
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from greenlet import getcurrent, greenlet

from rhc.arrays import Ints
from rhc.lanes.layout import LANES, aligned
from sim.plant.arrays import Equations, State
from sim.plant.governors import Governors
from sim.plant.kernel import integrate

_Result = TypeVar("_Result")

# A lane costs the same when it is idle, so fewer replicas than this are quicker one by one.
_FEWEST = 5
# In edges times steps. With less to do, the kernel is done before a thread gets going.
_WORTH_A_THREAD = 200_000


@dataclass(frozen=True, eq=False)
class Steps:
    """A call of the kernel."""

    knots: Ints
    system: Equations
    governors: Governors
    state: State
    key: Hashable
    """Equal for two replicas of a variant only if their system and settings are."""

    @property
    def work(self) -> int:
        return self.system.edges * self.system.substeps * int(self.knots[-1] - self.knots[0])

    def take(self) -> None:
        """Now or, within `side_by_side`, with the other replicas."""
        if isinstance(turn := getcurrent(), _Turn):
            turn.wait_for(self)
        else:
            self.take_alone()

    def take_alone(self) -> None:
        integrate(self.knots, self.system, self.governors, self.state)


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


@dataclass(frozen=True)
class Meanwhile:
    """Work for this thread while another runs the kernel.

    Two threads that both ran Python would only take turns, and slowly.
    """

    work: Callable[[], object]
    other_thread: Executor

    def beside(self, call: Callable[[], _Result]) -> _Result:
        calling = self.other_thread.submit(call)
        try:
            self.work()
        finally:
            wait([calling])  # even if interrupted, since the kernel writes to the plant's state
        return calling.result()


def side_by_side(
    tasks: Sequence[Callable[[], _Result]], meanwhile: Meanwhile | None = None
) -> list[_Result]:
    """The results of these, each of which advances a replica of one variant.

    What is to be done ``meanwhile`` is done beside the first long call of the kernel, if any.
    """
    turns = [_Turn(task) for task in tasks]
    try:
        latest = {turn: turn.switch() for turn in turns}
        while waiting := [turn for turn in turns if not turn.dead]:
            wanted = [latest[turn] for turn in waiting]
            if meanwhile is None or wanted[0].work < _WORTH_A_THREAD:
                seconds = _take(wanted)
            else:
                seconds, meanwhile = meanwhile.beside(partial(_take, wanted)), None
            latest |= {turn: turn.switch(seconds / len(wanted)) for turn in waiting}
        return list(latest.values())
    finally:
        for turn in turns:
            turn.throw()  # one that is left waiting would never be collected


def _take(wanted: list[Steps]) -> float:
    """Returns the seconds that it took."""
    began = time.perf_counter()
    for batch in _batches(wanted):
        _take_together(batch)
    return time.perf_counter() - began


def _batches(wanted: list[Steps]) -> Iterator[list[Steps]]:
    alike: dict[Hashable, list[Steps]] = {}
    for steps in wanted:
        alike.setdefault((*steps.knots.tolist(), steps.key), []).append(steps)
    for group in alike.values():
        yield from (group[start : start + LANES] for start in range(0, len(group), LANES))


def _take_together(batch: list[Steps]) -> None:
    if len(batch) < _FEWEST:
        for steps in batch:
            steps.take_alone()
        return
    leader = batch[0]
    state = _joined([steps.state for steps in batch])
    integrate(leader.knots, leader.system, leader.governors, state)
    for lane, steps in enumerate(batch):
        if state.reached[0, lane] == steps.knots[-1]:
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
