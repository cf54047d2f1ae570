"""Who makes up for an imbalance, which depends on its sign.

A unit at its maximum answers only a surplus, and wind that is dispatched in full can only fall
short. So the island is taken as two linear systems, or sides: one for a deficit, in which units
rise, and one for a surplus, in which they fall. Arrays have a row for each, in that order.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from rhc.arrays import Floats, Ints, Mask, ReadOnlyArrays
from rhc.grid.plant_model import headroom, settled_speed
from rhc.risk.forecast_errors import ForecastErrors
from rhc.risk.machines import Machines
from rhc.risk.noise import Noise

# The deviations of the noise's imbalance at which a unit's limited response is taken as linear.
_NOISE_SECANT = 2.0
# Output that is curtailed by this many deviations of its error does not feel that error.
_SHELTER = 4.0
# Inertia absorbs noise that is faster than about this.
_INERTIA_SECONDS = 1.0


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

    def net_errors(self, dispatch: Floats) -> Floats:
        """For each side, a factor by bus of the error in net demand."""
        errors = np.array([self.load_error, self.load_error])
        if self.available_error.any():
            felt = np.maximum(self.must_take, [self._exposure(dispatch), 0 * dispatch])
            for error, share in zip(errors, felt, strict=True):
                error -= self._placement @ (share[:, None] * self.available_error)
        return errors

    def outcomes(self, dispatch: Floats) -> Floats | None:
        """The error in net demand by bus, for each column of the factor and for its opposite.

        Each unit that is not must-take feels only its own shortfall. None if there is no such unit.
        """
        if not self.available_error[~self.must_take].any():
            return None
        load, available = (np.hstack((x, -x)) for x in (self.load_error, self.available_error))
        shortfall = self._exposure(dispatch)[:, None] * np.minimum(available, 0.0)
        felt = np.where(self.must_take[:, None], available, shortfall)
        outcomes: Floats = load - self._placement @ felt
        return outcomes

    def gains(
        self, machines: Machines, dispatch: Floats, noise: Noise, errors: Floats, chance: float
    ) -> Floats:
        """For each side, each governor's secant min(K, headroom / ω) across a large imbalance.

        The forecast's part of the imbalance is the error that has this ``chance``. With a smaller
        one, a bound would have a unit give more than its headroom.
        """
        slow = (
            1 / 2 if noise.seconds is None else noise.seconds / (noise.seconds + _INERTIA_SECONDS)
        )
        imbalances = np.hypot(
            _NOISE_SECANT * np.sqrt(slow * noise.power),
            self.errors.from_normal(-ndtri(np.array([chance])))
            * np.linalg.norm(errors.sum(axis=1), axis=1),
        )
        rooms = headroom(dispatch, self.lowest, self.highest)[:, machines.governed]
        speed = settled_speed(imbalances, machines.gain, rooms, machines.damping.sum())[:, None]
        secants = np.divide(rooms, speed, out=np.full(rooms.shape, np.inf), where=speed > 0)
        gains: Floats = np.minimum(machines.gain, secants)
        return gains

    def agc_rate(self, machines: Machines, gain: Floats) -> float:
        """AGC's bias over the gains and its time constant, in 1/s."""
        if not self.agc_seconds or not gain.any():
            return 0.0
        return float(1 + machines.damping.sum() / gain.sum()) / self.agc_seconds

    def shares(self, machines: Machines, gain: Floats) -> Floats:
        """Each node's part in making up for a lasting imbalance, on average over the horizon."""
        left = 1.0
        if self.agc_seconds and gain.any():
            left = -np.expm1(-self.seconds / self.agc_seconds) * self.agc_seconds / self.seconds
        by_load = left * machines.damping / (machines.damping.sum() + gain.sum())
        by_units = np.bincount(machines.node, gain, len(by_load)) / (gain.sum() or 1.0)
        shares: Floats = by_load + (1 - by_load.sum()) * by_units
        return shares

    def _exposure(self, dispatch: Floats) -> Floats:
        """The share of a fall in its available power that each unit's output follows."""
        shelter = _SHELTER * np.linalg.norm(self.available_error, axis=1)
        exposure: Floats = np.clip(1 - (self.available - dispatch) / (shelter + 1e-30), 0.0, 1.0)
        return exposure

    @cached_property
    def _placement(self) -> sparse.csc_array:
        count = len(self.bus)
        entries = np.ones(count), self.bus, np.arange(count + 1)
        return sparse.csc_array(entries, (len(self.load_error), count))
