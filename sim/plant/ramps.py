"""What drives the plant, as straight lines in time."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from rhc.arrays import Floats


@dataclass(frozen=True, eq=False)
class Ramps:
    """One after another. Values are in MW: by ramp, by its start or end, and by bus or unit."""

    knots: Floats
    """When each ramp starts, and when the last one ends."""
    injection: Floats
    """By bus, with each unit at its setpoint."""
    setpoint: Floats
    available: Floats
    load: Floats
    """The load that is connected, by bus."""
    mvar: Floats = field(default_factory=lambda: np.empty(0))
    """On the AC network, the Mvar that each bus's connected load and its links draw."""

    def held(self, start: float, end: float) -> Self:
        """The opening values, throughout another time."""
        return type(self)(np.array([start, end]), *(ends[:1, [0, 0]] for ends in self._values))

    def within(self, start: float, end: float) -> Self:
        """The part between two times, without any ramp that takes no time."""
        knots = self.knots
        if start == knots[0] and end == knots[-1] and (knots[:-1] < knots[1:]).all():
            return self
        cut = knots.clip(start, end)
        kept = np.flatnonzero(cut[:-1] < cut[1:])
        spans = np.column_stack((cut[kept], cut[kept + 1]))
        shares = ((spans - knots[kept, None]) / np.diff(knots)[kept, None])[:, :, None]
        values = (ends[kept, :1] + shares * np.diff(ends[kept], axis=1) for ends in self._values)
        return type(self)(np.append(cut[kept], end), *values)

    def slope(self, ends: Floats) -> Floats:
        """Of such values, by ramp."""
        return (ends[:, 1] - ends[:, 0]) / (self.knots[1:] - self.knots[:-1])[:, None]

    def integral(self, ends: Floats, until: float) -> Floats:
        """Of such values, from the first knot."""
        lengths = self.knots[1:] - self.knots[:-1]
        spent = np.minimum(np.maximum(until - self.knots[:-1], 0.0), lengths)
        closing = spent**2 / (2 * lengths)
        total: Floats = (spent - closing) @ ends[:, 0] + closing @ ends[:, 1]
        return total

    def mean(self, ends: Floats) -> Floats:
        """Of such values, from the first knot to the last. A constant is returned to the bit."""
        first, last = self.knots[[0, -1]]
        mean: Floats = ends[0, 0] + self.integral(ends - ends[0, 0], last) / (last - first)
        return mean

    @property
    def _values(self) -> tuple[Floats, ...]:
        values = self.injection, self.setpoint, self.available, self.load
        return (*values, self.mvar) if self.mvar.size else values
