"""Who makes up for an imbalance, which depends on its sign and its size.

A unit at its maximum answers only a surplus, and wind that is dispatched in full can only fall
short. So the island has two sides: a deficit, in which units rise, and a surplus, in which they
fall. Arrays have a row for each, in that order.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import erf

from rhc.arrays import Floats, Ints, Mask, ReadOnlyArrays
from rhc.grid.plant_model import headroom, settled_speed
from rhc.risk.forecast_errors import ForecastErrors
from rhc.risk.machines import Machines
from rhc.risk.noise import Noise

# Output that is curtailed by this many deviations of its error does not feel that error.
_SHELTER = 4.0
# Inertia absorbs noise that is faster than about this.
_INERTIA_SECONDS = 1.0
_NO_MW = 1e-12


@dataclass(frozen=True, eq=False, kw_only=True)
class Balancing(ReadOnlyArrays):
    """An island's means of following its load through one horizon. Arrays are by running unit."""

    seconds: float
    """The horizon's length."""
    agc_seconds: float
    """The time constant of AGC; 0 for none."""
    bus: Ints
    lowest: Floats
    """The least MW that a governor may ask for, as ``highest`` is the most."""
    highest: Floats
    available: Floats
    must_take: Mask
    errors: ForecastErrors
    """The whole grid's, of which ``load_error`` and ``available_error`` are this island's rows."""
    load_error: Floats
    available_error: Floats

    def outcomes(self, dispatch: Floats) -> tuple[Floats, Floats]:
        """The error in net demand by bus, and the load's part of that.

        There is a column for each of the factor's, and then one for its opposite. A unit that is
        not must-take feels only its own shortfall.
        """
        load, available = (np.hstack((x, -x)) for x in (self.load_error, self.available_error))
        if not available.any():
            return load, load
        shortfall = self._exposure(dispatch)[:, None] * np.minimum(available, 0.0)
        felt = shortfall + self.must_take[:, None] * np.maximum(available, 0.0)
        return load - self._placement @ felt, load

    def room(self, machines: Machines, dispatch: Floats) -> Floats:
        """For each side, the MW by which each governor can move its unit."""
        return headroom(dispatch, self.lowest, self.highest)[:, machines.governed]

    def usual_gains(self, machines: Machines, room: Floats, noise: Noise, error: Floats) -> Floats:
        """For each side, each governor's gain times the chance that its unit is not at its limit.

        That is the linear response with the least mean square error (Booton's equivalent gain).

        Args:
            error: By side, the variance of the forecast's error in the island's net demand.
        """
        slow = (
            1 / 2 if noise.seconds is None else noise.seconds / (noise.seconds + _INERTIA_SECONDS)
        )
        usual = np.sqrt(slow * noise.power + error)
        speed = settled_speed(usual, machines.gain, room, machines.damping.sum())
        asked = np.sqrt(2) * np.outer(speed, machines.gain)
        reach = np.divide(room, asked, out=np.full(room.shape, np.inf), where=asked > _NO_MW)
        gains: Floats = machines.gain * erf(reach)
        return gains

    def secant_gains(self, machines: Machines, room: Floats, sizes: Floats) -> Floats:
        """For each side, each governor's min(K, room / ω) across an imbalance of so many MW."""
        speed = settled_speed(sizes, machines.gain, room, machines.damping.sum())[:, None]
        secants = np.divide(room, speed, out=np.full(room.shape, np.inf), where=speed > 0)
        gains: Floats = np.minimum(machines.gain, secants)
        return gains

    def agc_rate(self, machines: Machines, gain: Floats) -> float:
        """AGC's bias over the gains and its time constant, in 1/s."""
        if not self.agc_seconds or not gain.any():
            return 0.0
        return float(1 + machines.damping.sum() / gain.sum()) / self.agc_seconds

    def shares(self, machines: Machines, gain: Floats) -> Floats:
        """Each node's part in making up for an imbalance under these gains, and with no limits."""
        left = self._left_by_agc if gain.any() else 1.0
        by_load = left * machines.damping / (machines.damping.sum() + gain.sum())
        by_units = np.bincount(machines.node, gain, len(by_load)) / (gain.sum() or 1.0)
        shares: Floats = by_load + (1 - by_load.sum()) * by_units
        return shares

    def response(self, machines: Machines, room: Floats, sizes: Floats) -> Floats:
        """The MW by node that make up for lasting imbalances, on average over the horizon.

        Args:
            sizes: By side, a row of their sizes in MW. The result has a column for each.
        """
        gain, damping = machines.gain, machines.damping
        room, sizes = room.repeat(sizes.shape[1], axis=0), sizes.ravel()

        def by_units(need: Floats, by_speed: float) -> Floats:
            return np.minimum(np.outer(settled_speed(need, gain, room, by_speed), gain), room)

        at_first, in_the_end = by_units(sizes, damping.sum()).sum(axis=1), room.sum(axis=1)
        in_the_end = np.minimum(sizes, in_the_end)
        given = by_units(in_the_end + self._left_by_agc * (at_first - in_the_end), 0.0)
        by_node = np.outer(damping / (damping.sum() or 1.0), sizes - given.sum(axis=1))
        np.add.at(by_node, machines.node, given.T)
        return by_node

    @property
    def _left_by_agc(self) -> float:
        """The share of the fall in frequency that is left, on average over the horizon."""
        if not self.agc_seconds:
            return 1.0
        return float(-np.expm1(-self.seconds / self.agc_seconds) * self.agc_seconds / self.seconds)

    def _exposure(self, dispatch: Floats) -> Floats:
        """The share of a fall in its available power that each unit's output follows.

        Past errors may be larger than all that a unit gives now, as are the day's at night. So the
        scale of its fall is at most its output, unless it is one that can draw power.
        """
        size = np.linalg.norm(self.available_error, axis=1) + 1e-30
        curtailed = np.where(self.must_take, 0.0, self.available - dispatch)
        followed = np.clip(1 - curtailed / (_SHELTER * size), 0.0, 1.0)
        most = np.where(self.available < 0, 1.0, np.clip(dispatch / size, 0.0, 1.0))
        exposure: Floats = followed * most
        return exposure

    @cached_property
    def _placement(self) -> sparse.csc_array:
        count = len(self.bus)
        entries = np.ones(count), self.bus, np.arange(count + 1)
        return sparse.csc_array(entries, (len(self.load_error), count))
