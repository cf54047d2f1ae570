"""The synchronism check, which holds a returning line open while its islands are out of step.

The islands are turned into phase across the line as it closes, so only their difference in
frequency starts a swing. The wait for the phases to meet is not modelled, and voltages are not
compared. Of lines that return together, the first across a cut closes in phase, and the others on
whatever angle then stands across them. ``swing`` has no AGC to bring islands together, so there a
line closes at once.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.grid.network import island_labels
from rhc.grid.plant_model import PlantModel
from sim.plant.frequency import Islands
from sim.plant.protection import Protection

SLIP_HERTZ = 0.1
"""The largest slip frequency, or difference between two islands, across which a line closes."""
CHECK_SECONDS = 4.0


@dataclass(frozen=True)
class SynchroniserAction:
    kind: Literal["wait", "close", "synchronised"]
    """A ``close`` ends a ``wait``. A line that joins live islands at once is ``synchronised``."""
    description: str
    bus: int
    """The line's from bus."""
    line: int


class Synchroniser:
    """It decides when a line closes. `system.synchronise` then turns the islands into phase.

    A line is ``available`` while no event holds it out.
    """

    def __init__(
        self, model: PlantModel, islands: Islands, protection: Protection, available: Mask
    ) -> None:
        """``available`` is as it was just before now."""
        self._grid, self._governed = model.grid, model.governed
        self._islands, self._protection = islands, protection
        self._closed = available
        self._since = np.full(len(available), np.nan)

    @property
    def waiting(self) -> Mask:
        waiting: Mask = np.isfinite(self._since)
        return waiting

    def checks(self, start: float, end: float) -> list[float]:
        """When the waiting lines are looked at between two times, on a lattice of absolute time."""
        if not self.waiting.any():
            return []
        ticks = range(math.floor(start / CHECK_SECONDS) + 1, math.ceil(end / CHECK_SECONDS))
        return [tick * CHECK_SECONDS for tick in ticks]

    def is_due(self) -> bool:
        """Whether a waiting line could close now."""
        waiting = self.waiting
        return bool(waiting.any() and (waiting & ~self.held(self._closed | waiting)).any())

    def held(self, available: Mask) -> Mask:
        """The lines that `act` would keep open now. It reads only what a checkpoint holds."""
        return self._judge(available)[0]

    def act(self, available: Mask, now: float) -> list[SynchroniserAction]:
        """Close each line that may close, and have the others wait."""
        held, apart = self._judge(available)
        actions = [each for line in apart for each in self._told(line, held, apart[line], now)]
        self._since = np.where(held, np.fmin(self._since, now), np.nan)
        self._closed = available & ~held
        return actions

    def notes(self) -> Iterator[str]:
        """At the end of a horizon."""
        for line in np.flatnonzero(self.waiting):
            name = self._grid.lines.ids[line]
            yield f"Line {name} is still open at the horizon’s end, waiting to synchronise."

    def state(self) -> dict[str, Floats]:
        return {"waiting_since": self._since} if self.waiting.any() else {}

    def restore(self, state: Mapping[str, Floats]) -> None:
        self._since = state.get("waiting_since", self._since)
        self._closed = self._closed & ~self.waiting

    def _judge(self, available: Mask) -> tuple[Mask, dict[int, float]]:
        """The lines to hold, and the Hz across each that joins islands: NaN if one is dead.

        Lines are taken in turn, each against the islands that those before it have made.
        """
        held, sound = np.zeros_like(available), ~self._protection.tripped
        returning = np.flatnonzero(available & sound & ~self._closed).tolist()
        if not (returning and self._governed):
            return held, {}
        lines, hertz, label = self._grid.lines, self._islands.hertz, self._islands.label
        island = island_labels(self._grid, np.flatnonzero(self._closed & sound))
        ends = {line: [lines.from_bus[line], lines.to_bus[line]] for line in returning}
        apart = {}
        # Ties go first, so that a dead spur that returns with one does not delay it.
        for line in sorted(returning, key=lambda line: bool(np.isnan(hertz[ends[line]]).any())):
            tail, head = island[ends[line]]
            gap = _slip(hertz[island == tail], hertz[island == head])
            if tail != head and not math.isnan(gap):
                # A bus that is only now energised has no phase yet to synchronise with.
                is_fresh = np.isnan(hertz[(island == tail) | (island == head)]).any()
                held[line] = gap > SLIP_HERTZ or is_fresh
            else:
                gap = float(abs(np.diff(hertz[ends[line]])[0]))
            if len(set(label[ends[line]])) > 1 or held[line] or self.waiting[line]:
                apart[line] = gap
            if not held[line]:
                island[island == head] = tail
        return held, apart

    def _told(
        self, line: int, held: Mask, hertz: float, now: float
    ) -> Iterator[SynchroniserAction]:
        name, bus = f"Line {self._grid.lines.ids[line]}", int(self._grid.lines.from_bus[line])
        across = "onto a dead island" if math.isnan(hertz) else f"islands {hertz:.3f} Hz apart"
        has_waited = self.waiting[line]
        if held[line]:
            if not has_waited:
                words = f"{name} waits to synchronise ({across})"
                yield SynchroniserAction("wait", words, bus, line)
        elif has_waited:
            words = f"{name} closes ({across}, after a wait of {now - self._since[line]:,.0f} s)"
            yield SynchroniserAction("close", words, bus, line)
        elif not math.isnan(hertz):
            yield SynchroniserAction("synchronised", f"{name} closes ({across})", bus, line)


def _slip(one: Floats, other: Floats) -> float:
    """The most Hz between the live buses of two islands; NaN if either is dead."""
    low, high = (np.array([of.reduce(one), of.reduce(other)]) for of in (np.fmin, np.fmax))
    return float((high - low[::-1]).max())
