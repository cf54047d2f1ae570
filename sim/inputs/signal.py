"""A quantity by bus, generator or link through time."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from profiles.curve import Curve
from profiles.errors import ProfileError
from profiles.profile import Profile
from rhc.arrays import Floats, Ints, Mask
from sim.inputs.clock import Clock

BEFORE_SECONDS = 48 * 3600.0
"""How much of a series is kept from before a run, for forecasts to learn from."""
AFTER_SECONDS = 36 * 3600.0
"""How much is kept from after it, for the last day-ahead plan to reach into."""


def curve_around(profile: Profile, clock: Clock, *, steps: bool = False) -> Curve:
    """A profile through the run, and as far around it as is useful and has no long gap."""
    curve = profile.curve(clock.start, clock.end, steps=steps)
    return curve.between(clock.start - BEFORE_SECONDS, clock.end + AFTER_SECONDS)


def day_ahead_curve(profile: Profile | None, clock: Clock, *, needed: bool) -> Curve | None:
    """A day-ahead series that does not cover the run is an error only if it is ``needed``."""
    try:
        return curve_around(profile, clock) if profile else None
    except ProfileError:
        if needed:
            raise
        return None


@dataclass(frozen=True, eq=False, kw_only=True)
class Feed:
    """A time series, and the elements that follow it: each takes ``weight`` of its ``column``."""

    actual: Curve
    day_ahead: Curve | None = None
    known: bool = False
    """Whether it is a plan, which needs no forecast."""
    adds: bool = False
    """Whether it adds to what the base and the earlier feeds give, and does not replace it."""
    element: Ints
    column: Ints
    weight: Floats


@dataclass(frozen=True, eq=False)
class Signal:
    """Only a feed that adds may reach another's element. ``base`` holds where no feed does."""

    base: Floats
    feeds: tuple[Feed, ...] = ()

    @cached_property
    def fed(self) -> Mask:
        fed = np.zeros(len(self.base), np.bool_)
        for feed in self.feeds:
            fed[feed.element] |= not feed.adds
        return fed

    def combine(self, by_feed: Iterable[Floats], periods: int | None = None) -> Floats:
        """The value by element, from a row of each feed or from as many rows as ``periods``."""
        values = self.base.copy() if periods is None else np.tile(self.base, (periods, 1))
        for feed, row in zip(self.feeds, by_feed, strict=True):
            own = feed.weight * row[..., feed.column]
            values[..., feed.element] = values[..., feed.element] + own if feed.adds else own
        return values

    def mean(self, start: float, end: float) -> Floats:
        return self.combine(feed.actual.mean(start, end) for feed in self.feeds)

    def across(self, start: float, end: float) -> tuple[Floats, Floats]:
        """The values at both ends of a stretch that has no edge inside it."""
        ends = [feed.actual.across(start, end) for feed in self.feeds]
        return self.combine(end[0] for end in ends), self.combine(end[1] for end in ends)

    def edges_within(self, start: float, end: float) -> set[float]:
        return {edge for feed in self.feeds for edge in feed.actual.edges_within(start, end)}
