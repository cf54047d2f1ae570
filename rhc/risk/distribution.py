"""The distribution of each line's angle at a moment of a horizon.

Under AC, the lines' MVA and the buses' voltages follow the angles, and count as lines here.
"""

from functools import cached_property

import numpy as np
from scipy.special import ndtr

from rhc.arrays import Floats, read_only
from rhc.grid.dynamics import HANDOVER_SECONDS
from rhc.risk.island import IslandConditions
from rhc.risk.machines import Machines
from rhc.risk.response import Response
from rhc.risk.tails import Tails, chances, quantiles
from rhc.risk.transient import line_shifts, overshoot
from rhc.risk.variance import GovernedMoments, Moments

# How far out in a tail the side of the imbalance is judged, in deviations.
_FAR_OUT = 3.3
# Measured on the plant: with 0, lines of units at a limit are beyond their bound far too seldom.
_SATURATION = 0.21
_SIGNS = np.array([1.0, -1.0])


class Distribution:
    """Gaussian noise plus the forecast's error, on two sides, in the wells of the sine law.

    This is the ``swing`` plant's, in which damping makes up for an imbalance on either side.
    """

    def __init__(
        self,
        island: IslandConditions,
        dispatch: Floats,
        response: Response,
        noise: Moments | Floats,
    ) -> None:
        """Take the ``noise`` as it was solved for, or else its variance or its ``moments``."""
        self.island, self.response = island, response
        errors = island.balancing.net_errors(dispatch)
        self._dispatch, self._errors = dispatch, errors
        self.shares = read_only(self._shares())
        """By side, each node's part in making up for an imbalance."""
        self.moments = read_only(self._moments(noise))
        """By side: the noise's variance, its covariance with the imbalance, and the latter's."""
        self.error_factor = read_only(np.zeros((2, self.moments.shape[-1], 0)))
        """By side, a factor by line of the forecast's error."""
        if errors.any():
            sides = zip(self.shares, -errors, strict=True)
            of_load = -island.balancing.load_error
            self.error_factor = read_only([response.to_power(*side, of_load) for side in sides])
        total_error = errors.sum(axis=1)[:, : self.error_factor.shape[2]]
        reach = self._error_reach(island.balancing.outcomes(dispatch))
        self.error_reach = read_only(reach * self._overshoot(total_error))
        """By tail, side and line: the multiple of that factor which reaches the tail."""
        self.tails = self._tails(total_error)

    @property
    def slow_noise(self) -> float:
        """The share of the noise's variance that the grid follows without swinging."""
        island = self.island
        if island.noise.seconds is None:
            return 0.0
        return float(1 / (1 + island.inertia.sum() / (island.damping.sum() * island.noise.seconds)))

    def bound(self, epsilon: float) -> Floats:
        """The chance constraint's bound: the radians that each line is beyond for a share ε."""
        tails = self.tails
        reach = self.island.balancing.errors.deviations_at(epsilon, tails.heavy) * tails.sigma
        rising, falling = (reach * (tails.weight > 0.1)).max(axis=1)
        guess = np.maximum(rising + tails.mode, falling - tails.mode)
        return quantiles(tails, epsilon, read_only(guess))

    def opening_bound(self, epsilon: float, offset: Floats, bound: Floats) -> Floats:
        """That ``bound`` in radians, if the angles start ``offset`` from their means."""
        return quantiles(self.tails._replace(offset=read_only(offset)), epsilon, read_only(bound))

    def risk(self, bound: Floats, offset: Floats) -> Floats:
        """The share of the time that each line is beyond this size of angle."""
        opening = self.tails._replace(offset=read_only(offset))
        return np.minimum(chances(opening, read_only(bound)), 1.0)

    def offset(self, excess: Floats) -> Floats:
        """How far from its mean each line starts, if the last dispatch had this excess by bus."""
        return np.zeros(len(self.tails.mode))

    def _shares(self) -> Floats:
        damping = self.island.damping
        shares: Floats = np.array([damping, damping]) / damping.sum()
        return shares

    def _moments(self, noise: Moments | Floats) -> Floats:
        variance = noise if isinstance(noise, np.ndarray) else np.maximum(noise.variance, 0.0)
        moments = np.zeros((2, 3, variance.shape[-1]))
        moments[:, slice(None) if variance.ndim > 1 else 0] = variance
        return moments

    def _overshoot(self, total_error: Floats) -> Floats | float:
        """By side and line, the factor by which the frequency's transient widens the error."""
        return 1.0

    def _saturation_factor(self, variance: Floats, turning: Floats) -> Floats:
        """The factor on each tail, of this variance, for governors that reach their limits."""
        return np.ones(variance.shape)

    def _error_reach(self, outcomes: Floats | None) -> Floats:
        """The factor lets one wind farm exceed its dispatch while others fall short.

        None can, so each tail's scale is held to the root sum of squares of the outcomes in it.
        """
        if outcomes is None:
            return np.ones((2, *self.error_factor.shape[:2]))
        is_deficit, load = outcomes.sum(axis=0) > 0, self.island.balancing.load_error
        load, to_power = np.hstack((load, -load)), self.response.to_power
        sides = zip(self.shares, (is_deficit, ~is_deficit), strict=True)
        angles = np.hstack([to_power(share, -outcomes[:, on], -load[:, on]) for share, on in sides])
        reach = np.linalg.norm(np.maximum(_SIGNS[:, None, None] * angles, 0.0), axis=2)
        scale = np.linalg.norm(self.error_factor, axis=2)
        share: Floats = np.minimum(reach[:, None] / (scale + 1e-300), 1.0)
        return share

    def _tails(self, total_error: Floats) -> Tails:
        island, factor = self.island, self.error_factor
        of_errors = np.einsum("skj,skj->sk", factor, factor)
        variance = self.moments[:, 0] + of_errors
        covariance = self.moments[:, 1] + (factor @ total_error[:, :, None])[:, :, 0]
        imbalance = self.moments[:, 2] + (total_error**2).sum(axis=1, keepdims=True)
        # Given an angle u σ out, the imbalance is ρ u ± √(1 − ρ²) of its own deviations.
        unexplained = np.maximum(variance * imbalance - covariance**2, 1e-6 * covariance**2)
        lean = _SIGNS[:, None] * _FAR_OUT * covariance / np.sqrt(unexplained + 1e-300)
        weight = ndtr(np.array([lean, -lean]))
        # In a tail that neither side leads to, the angle hardly leaves its mean.
        weight += np.maximum(0.5 - weight.sum(axis=1, keepdims=True), 0.0) * (
            variance == variance.min(axis=0)
        )

        errors_share = (of_errors / (variance + 1e-300)).mean(axis=0)
        slow = self.slow_noise + (1 - self.slow_noise) * errors_share
        well = self.response.wells(variance.mean(axis=0))
        of_errors = of_errors * self.error_reach**2
        turning = (self.moments[:, 2] / (imbalance + 1e-300)).mean(axis=0)
        variance = self.moments[:, 0] + of_errors
        by_tail = (weight * variance).sum(axis=1) / weight.sum(axis=1)
        return Tails(
            mode=read_only(well.mode),
            sine=read_only(well.sine),
            spring=read_only(well.spring),
            slow=read_only(slow),
            sigma=read_only(np.sqrt(variance * well.compliance ** (1 + slow))),
            heavy=read_only(np.sqrt(of_errors / (variance + 1e-300))),
            weight=read_only(weight),
            stretch=read_only(self._saturation_factor(by_tail, turning)),
            scores=island.balancing.errors.scores,
            offset=read_only(np.zeros(len(slow))),
            handover=HANDOVER_SECONDS / island.balancing.seconds,
        )


class GovernedDistribution(Distribution):
    """That of a plant with governors: each side has those that have headroom on it."""

    def __init__(
        self,
        island: IslandConditions,
        dispatch: Floats,
        response: Response,
        noise: Moments | Floats,
        machines: Machines,
        chance: float,
    ) -> None:
        """Headroom is set against a forecast error that has this ``chance``."""
        self._machines, self._chance = machines, chance
        super().__init__(island, dispatch, response, noise)

    def offset(self, excess: Floats) -> Floats:
        return self.response.opening(self.shares[int(excess.sum() > 0)], excess)

    @cached_property
    def _gains(self) -> Floats:
        """By side, the governors' gains as their headroom lowers them."""
        balancing, noise = self.island.balancing, self.island.noise
        return balancing.gains(self._machines, self._dispatch, noise, self._errors, self._chance)

    def _shares(self) -> Floats:
        return np.array([self.island.balancing.shares(self._machines, k) for k in self._gains])

    def _moments(self, noise: Moments | Floats) -> Floats:
        moments, gains = super()._moments(noise), self._gains
        if isinstance(noise, GovernedMoments):
            moments[:] = [
                noise.under(gain, self.island.balancing.agc_rate(self._machines, gain))
                for gain in (gains[:1] if np.array_equal(*gains) else gains)
            ]
        return moments

    def _overshoot(self, total_error: Floats) -> Floats | float:
        if not total_error.any():
            return 1.0
        balancing = self.island.balancing
        shifts = line_shifts(self.response, self._machines, balancing, self._gains, self.shares)
        return overshoot(self.error_factor, total_error, shifts, balancing.errors.drift)

    def _saturation_factor(self, variance: Floats, turning: Floats) -> Floats:
        """A governor at its limit forgets the excess, but its turbine remembers the other side.

        It does so for about T3, so a unit at its maximum gives less than either side says. That
        takes an imbalance that turns, which only the noise's share of it, ``turning``, does.
        """
        machines, seconds = self._machines, self.island.noise.seconds or 0.0
        if not len(machines.gain):
            return np.ones(variance.shape)
        memory = machines.lags[2] @ machines.gain / machines.gain.sum() + 1e-9
        rising, falling = self.moments[:, 1] / np.sqrt(self.moments[:, 2] + 1e-300)
        shift = _SATURATION * turning * memory / (memory + seconds) * (rising - falling)
        stretch: Floats = 1 + _SIGNS[:, None] * shift / np.sqrt(variance + 1e-300)
        return stretch.clip(0.5, 1.5)
