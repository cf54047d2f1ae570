"""The loads that edits add, as parts of their buses' load with their own Mvar and noise."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.grid.model import Buses
from sim.inputs.signal import Signal

_ROUNDING = 1e-12


def _no_floats() -> Floats:
    return np.empty(0)


def _no_ints() -> Ints:
    return np.empty(0, np.intp)


class OwnNoise(NamedTuple):
    """By bus, the sums over the added loads whose noise is independent of all other."""

    mw: Floats
    mvar: Floats
    variance: Floats
    """Of the MW, as ``mvar_variance`` is of the Mvar and ``covariance`` is between the two."""
    mvar_variance: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class AddedLoads:
    """Arrays by added load. The grid's load and the load's signal both include these loads."""

    bus: Ints = field(default_factory=_no_ints)
    mw: Floats = field(default_factory=_no_floats)
    """What each counts for in the grid's own load."""
    mvar_per_mw: Floats = field(default_factory=_no_floats)
    noise: Floats = field(default_factory=_no_floats)
    """The amplitude for each MW, or NaN for a load that shares the noise of its bus's load."""
    feed: Ints = field(default_factory=_no_ints)
    """Each is ``weight`` times a ``column`` of this feed of the load's. With -1, it is steady."""
    column: Ints = field(default_factory=_no_ints)
    weight: Floats = field(default_factory=_no_floats)

    def __len__(self) -> int:
        return len(self.bus)

    def signal(self, load: Signal) -> Signal:
        """The MW by added load. Its feeds are the load's, in order, so one forecast serves both."""
        feeds = []
        for number, feed in enumerate(load.feeds):
            own = np.flatnonzero(self.feed == number)
            column, weight = self.column[own], self.weight[own]
            feeds.append(replace(feed, adds=False, element=own, column=column, weight=weight))
        return Signal(self.weight, tuple(feeds))

    def at_buses(self, values: Floats, buses: int) -> Floats:
        """Sums by bus of values by added load, along the last axis."""
        sums = np.zeros((*values.shape[:-1], buses))
        np.add.at(sums.T, self.bus, values.T)
        return sums

    def taken_from(self, buses: Buses) -> Buses:
        """The buses with the case's own load alone."""
        mw, mvar = self.at_buses(np.array([self.mw, self.mw * self.mvar_per_mw]), len(buses))
        own_mvar = None if buses.load_mvar is None else remainder(buses.load_mvar, mvar)
        return replace(buses, load=remainder(buses.load, mw), load_mvar=own_mvar)

    def own_noise(self, mw: Floats, buses: int) -> OwnNoise | None:
        """While the added loads draw these MW. None if no load has noise of its own."""
        if not (noisy := ~np.isnan(self.noise)).any():
            return None
        mw, ratio = mw * noisy, self.mvar_per_mw
        variance = (np.nan_to_num(self.noise) * mw) ** 2
        rows = np.array([mw, ratio * mw, variance, ratio**2 * variance, ratio * variance])
        return OwnNoise(*self.at_buses(rows, buses))


def remainder(whole: Floats, part: Floats) -> Floats:
    """The difference, or 0 if it is only rounding, whose ratio of Mvar to MW would mean nothing."""
    rest = whole - part
    return np.where(abs(rest) < _ROUNDING * abs(part), 0.0, rest)
