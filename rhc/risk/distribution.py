"""The distribution of each line's angle at a moment of a horizon.

Under AC, the lines' MVA and the buses' voltages follow the angles, and count as lines here.
"""

from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from rhc.arrays import Floats, read_only
from rhc.grid.dynamics import HANDOVER_SECONDS
from rhc.risk.error_response import ErrorResponse, Outcomes
from rhc.risk.imbalance import SIGNS, Imbalance
from rhc.risk.island import IslandConditions
from rhc.risk.machines import Machines
from rhc.risk.response import Path, Response
from rhc.risk.tails import Tails, chances, quantiles
from rhc.risk.transient import line_shifts, overshoot
from rhc.risk.variance import GovernedMoments, Moments

# How far out in a tail the side of the imbalance is judged, in deviations.
_FAR_OUT = 3.3
# Measured on the plant: with 0, lines of units at a limit are beyond their bound far too seldom.
_SATURATION = 0.21


class Distribution:
    """Gaussian noise plus the forecast's error, by bands of the imbalance, in the sine law's wells.

    This is the ``swing`` plant's, in which damping makes up for an imbalance of any size.
    """

    def __init__(
        self,
        island: IslandConditions,
        dispatch: Floats,
        response: Response,
        noise: Moments | Floats,
        chance: float,
    ) -> None:
        """Take the ``noise`` as it was solved for, or else its variance or its ``moments``.

        The tails are resolved best near this ``chance``.
        """
        self.island, self.response, self._chance = island, response, chance
        self._outcomes = outcomes = Outcomes(*island.balancing.outcomes(dispatch))
        self._dispatch, self._of_island = dispatch, outcomes.variance
        self.shares = read_only(self._shares())
        """By side, each node's part in making up for a usual imbalance."""
        self.moments = read_only(self._moments(noise))
        """By side: the noise's variance, its covariance with the imbalance, and the latter's."""
        self._of_noise = self.moments[:, 2].max(axis=1, initial=0.0)
        self.error = ErrorResponse.of(outcomes, response, self.shares, self.moments.shape[-1])
        shapes = island.balancing.errors.shapes
        self._imbalance = Imbalance(self._of_noise, self._of_island, shapes, chance)
        self._kink, unsettled = self._kinks()
        is_likely = unsettled <= self._imbalance.quantile
        self.unsettled = read_only(np.where(is_likely, unsettled, np.inf))
        """By side, the MW of an imbalance that is likelier than the chance, and under which the
        plant has no steady state; infinite for none."""
        self.overshoot = read_only(self._overshoot())
        """By tail and line, the variance that the frequency's transient adds to the error's."""
        self.weight = read_only(self._weights())
        """By tail, side and line: the chance of that side, given an angle far out in that tail."""
        of_errors = self.error.variance.mean(axis=0)
        self._variance = self.moments[:, 0].mean(axis=0) + of_errors
        self._slow = self.slow_noise + (1 - self.slow_noise) * of_errors / (self._variance + 1e-300)
        self._wells = response.wells(self._variance)
        self.compliance = read_only(self._wells.compliance ** (1 + self._slow))
        """By line, the factor by which its well widens a variance."""
        self.tails = self._tails()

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
        guess = (SIGNS * tails.mode + tails.stretch * tails.reach).max(axis=0)
        return quantiles(tails, epsilon, guess)

    def opening_bound(self, epsilon: float, offset: Floats, bound: Floats) -> Floats:
        """That ``bound`` in radians, if the angles start ``offset`` from their means."""
        opening = self.tails._replace(offset=read_only(offset))
        return quantiles(opening, epsilon, bound)

    def risk(self, bound: Floats, offset: Floats) -> Floats:
        """The share of the time that each line is beyond this size of angle."""
        opening = self.tails._replace(offset=read_only(offset))
        return np.minimum(chances(opening, bound), 1.0)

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

    def _kinks(self) -> tuple[Floats, Floats]:
        """By side, edge of a band and line, the angle that the units' limits add to the shares'.

        With that, by side, the MW from which the plant does not settle.
        """
        return np.zeros((*self._imbalance.edges.shape, self.moments.shape[-1])), np.full(2, np.inf)

    def _overshoot(self) -> Floats:
        return np.zeros(self.error.rest.shape)

    def _saturation_factor(self, variance: Floats) -> Floats:
        """The factor on each tail, of this variance, for governors that reach their limits."""
        return np.ones(variance.shape)

    def _weights(self) -> Floats:
        """Given an angle u σ out, the imbalance is ρ u ± √(1 − ρ²) of its own deviations."""
        of_island, slope = self._of_island[:, None], self.error.slope
        variance = self.moments[:, 0] + slope**2 * of_island + self.error.rest[:, None]
        covariance = SIGNS[:, None] * SIGNS * (self.moments[:, 1] + slope * of_island)
        imbalance = self.moments[:, 2] + of_island
        unexplained = np.maximum(variance * imbalance - covariance**2, 1e-6 * covariance**2)
        weight: Floats = ndtr(_FAR_OUT * covariance / np.sqrt(unexplained + 1e-300))
        # In a tail that neither side leads to, the angle hardly leaves its mean.
        is_stillest = variance == variance.min(axis=1, keepdims=True)
        weight += np.maximum(0.5 - weight.sum(axis=1, keepdims=True), 0.0) * is_stillest
        return weight

    def _tails(self) -> Tails:
        island, error, imbalance = self.island, self.error, self._imbalance
        of_noise, with_imbalance, _ = self.moments.transpose(1, 0, 2)
        well, slow, variance = self._wells, self._slow, self._variance
        noise_slope = with_imbalance / (self._of_noise[:, None] + 1e-300)
        by_tail = (self.weight * of_noise).sum(axis=1) / self.weight.sum(axis=1)
        widened = error.variance + self.overshoot
        return Tails(
            mode=read_only(well.mode),
            sine=read_only(well.sine),
            spring=read_only(well.spring),
            slow=read_only(slow),
            variance=read_only(variance * self.compliance),
            stretch=read_only(
                self._saturation_factor(by_tail + widened) * np.sqrt(self.compliance)
            ),
            reach=read_only(self._reach(by_tail)),
            noise_slope=read_only(noise_slope),
            noise_rest=read_only(np.maximum(of_noise - noise_slope * with_imbalance, 0.0)),
            error_slope=read_only(error.slope),
            error_rest=read_only(error.rest + self.overshoot),
            kink=read_only(self._kink.reshape(imbalance.edges.size, -1)),
            offset=read_only(np.zeros(len(slow))),
            handover=HANDOVER_SECONDS / island.balancing.seconds,
            bands=imbalance.bands,
        )

    def _reach(self, of_noise: Floats) -> Floats:
        """Roughly how far each tail goes with the chance, under this variance of the noise."""
        score, rare = -ndtri(min(self._chance, 0.1)), self._imbalance.rare
        [size] = self.island.balancing.errors.shape.from_normal(np.array([score]))
        lasting = self.error.slope * SIGNS * size * np.sqrt(self._of_island)[:, None]
        lasting = np.maximum(SIGNS[:, None] * (lasting + self._kink[:, rare]), 0.0).max(axis=1)
        rest = size**2 * (self.error.rest + self.overshoot)
        moderate = abs(self._kink[:, rare // 2]).max(axis=0) / 2
        reach: Floats = np.maximum(np.sqrt(score**2 * of_noise + lasting**2 + rest), moderate)
        return reach


class GovernedDistribution(Distribution):
    """That of a plant with governors, each of which answers until its unit reaches a limit."""

    def __init__(
        self,
        island: IslandConditions,
        dispatch: Floats,
        response: Response,
        noise: Moments | Floats,
        chance: float,
        machines: Machines,
    ) -> None:
        self._machines, self._room = machines, island.balancing.room(machines, dispatch)
        super().__init__(island, dispatch, response, noise, chance)

    def offset(self, excess: Floats) -> Floats:
        return self.response.opening(self.shares[int(excess.sum() > 0)], excess)

    @cached_property
    def _gains(self) -> Floats:
        """By side, the governors' gains as their headroom lowers them."""
        balancing, noise = self.island.balancing, self.island.noise
        return balancing.usual_gains(self._machines, self._room, noise, self._of_island)

    def _shares(self) -> Floats:
        return self._shares_under(self._gains)

    def _shares_under(self, gains: Floats) -> Floats:
        return np.array([self.island.balancing.shares(self._machines, k) for k in gains])

    def _moments(self, noise: Moments | Floats) -> Floats:
        if not isinstance(noise, GovernedMoments):
            return super()._moments(noise)
        rates = [self.island.balancing.agc_rate(self._machines, gain) for gain in self._gains]
        return noise.by_side(self._gains, np.array(rates))

    def _kinks(self) -> tuple[Floats, Floats]:
        sizes, (kinks, unsettled) = self._imbalance.edges[:, 1:], super()._kinks()
        given = np.hsplit(self.island.balancing.response(self._machines, self._room, sizes), 2)
        errors, (demand, load) = self._imbalance.errors[:, 1:], self._outcomes.per_mw
        for side, (sign, shares) in enumerate(zip(SIGNS, self.shares, strict=True)):
            moved = sign * (given[side] - np.outer(shares, sizes[side]))
            path = Path(sizes[side], errors[side], demand[side], load[side], shares, moved)
            added, unsettled[side] = self.response.beyond_linear(path)
            kinks[side, 1:] = added.T
        return kinks, unsettled

    def _overshoot(self) -> Floats:
        """It is that of an error as rare as the bound, which leaves the fewest units to answer."""
        if not self._of_island.any():
            return super()._overshoot()
        balancing, machines, rare = self.island.balancing, self._machines, self._imbalance.rare
        sizes = self._imbalance.edges[:, rare]
        gains = balancing.secant_gains(machines, self._room, sizes)
        shifts = line_shifts(self.response, machines, balancing, gains, self._shares_under(gains))
        slope = self.error.island_slope + self._kink[:, rare] / (SIGNS * sizes[:, None])
        unit, errors = SIGNS * np.sqrt(self._of_island)[:, None], balancing.errors
        passing = unit[:, None] * (slope[:, None] + np.sqrt(1 - errors.drift) * shifts)
        return overshoot(unit * slope, passing, self.error.rest, errors.shape.power(self._chance))

    def _saturation_factor(self, variance: Floats) -> Floats:
        """A governor at its limit forgets the excess, but its turbine remembers the other side.

        It does so for about T3, so a unit at its maximum gives less than either side says. That
        takes an imbalance that turns, which only the noise's share of it does.
        """
        machines, seconds = self._machines, self.island.noise.seconds or 0.0
        if not len(machines.gain):
            return np.ones(variance.shape)
        turning = (self._of_noise / (self._of_noise + self._of_island + 1e-300)).mean()
        memory = machines.lags[2] @ machines.gain / machines.gain.sum() + 1e-9
        rising, falling = self.moments[:, 1] / np.sqrt(self.moments[:, 2] + 1e-300)
        shift = _SATURATION * turning * memory / (memory + seconds) * (rising - falling)
        stretch: Floats = 1 + SIGNS * shift / np.sqrt(variance + 1e-300)
        return stretch.clip(0.5, 1.5)
