"""The variance under the ``machines`` plant, as an integral over frequency.

With G(s) the governors by node, S the noise's covariance and C from nodes to lines,

    Z(s) = s² M + s D + s G(s) + L(c) + s β L(w)
    σ² = Σ weight · diag(C Z⁻¹ S Z⁻ᴴ Cᵀ) at s = iω

Nothing in it is dense in nodes by nodes.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rhc.arrays import Floats, read_only
from rhc.errors import NoEquilibriumError
from rhc.grid.dynamics import DAMPER_SECONDS
from rhc.grid.network import Network
from rhc.lanes.layout import LANES
from rhc.risk.inversion import Matrix, add_products, factorise, solve, spectra
from rhc.risk.machines import Machines
from rhc.risk.noise import Noise
from rhc.risk.pattern import pattern_of
from rhc.risk.quadrature import FAST, LARGE_ISLAND, denser, enough_nodes, frequency_rule, slow_nodes
from rhc.risk.variance import GovernedMoments

# On a large island, a change in stiffness that is small beside the quadrature's error.
_SAME_STIFFNESS = 0.005


class SpectralVariance(GovernedMoments):
    """Each line's variance about an equilibrium with this ``stiffness`` by edge."""

    def __init__(
        self, machines: Machines, stiffness: Floats, noise: Noise, nodes: int | None = None
    ) -> None:
        """Sum the spectrum at so many frequencies, or else at as many as the island needs."""
        self._machines, self._stiffness, self._noise = machines, stiffness, noise
        self._pattern = pattern = pattern_of(machines.network)
        self.nodes = nodes or _nodes_needed(machines, noise.seconds)
        omega, self._weight = frequency_rule(self.nodes, noise.seconds)
        diagonal = pattern.triangle.start[pattern.rank]
        damping = pattern.from_edges @ (DAMPER_SECONDS * machines.network.edges.weight)
        damping[diagonal] += machines.damping
        inertia = np.empty(len(diagonal))
        inertia[pattern.rank] = machines.inertia
        governors = machines.response(omega) * np.outer(machines.gain, 1j * omega)
        common = np.empty((noise.common.shape[2], len(diagonal)))
        common[:, pattern.rank] = machines.network.to_nodes(noise.common[0]).T
        self._matrix = Matrix(
            stiffness=pattern.from_edges @ stiffness,
            damping=damping,
            noise=pattern.from_buses @ noise.amplitude**2,
            inertia=inertia,
            unit_entry=diagonal[machines.node],
            unit_real=governors.real.copy(),
            unit_imaginary=governors.imag.copy(),
            omega=omega[None].copy(),
            common=common,
        )
        self._slow_nodes = slow_nodes(self.nodes)
        slow, slow_damped = self._sums(self._matrix, 0, self._slow_nodes)
        self._fast, fast_damped = self._sums(self._matrix, self._slow_nodes, self.nodes)
        self._damped = slow_damped and fast_damped
        whole = read_only(np.maximum(slow + self._fast, 0.0))
        self.variance, self.speed_variance, self.fast_variance = whole[0], whole[3], whole[4]

    def by_side(self, gains: Floats, agc_rates: Floats) -> Floats:
        rising = self.under(gains[0], agc_rates[0])
        is_same = np.array_equal(*gains)
        return np.array([rising, rising if is_same else self.under(gains[1], agc_rates[1])])

    def under(self, gain: Floats, agc_rate: float) -> Floats:
        """One side's rows of `by_side`."""
        omega, slow = self._matrix.omega[0], slice(self._slow_nodes)
        governors = self._machines.response(omega)[:, slow]
        governors = governors * np.outer(gain, 1j * omega[slow] + agc_rate)
        matrix = self._matrix._replace(
            unit_real=governors.real.copy(), unit_imaginary=governors.imag.copy()
        )
        moments: Floats = (self._sums(matrix, 0, self._slow_nodes)[0] + self._fast)[:3]
        moments[::2] = np.maximum(moments[::2], 0.0)
        return moments

    def serves(self, stiffness: Floats) -> bool:
        """Whether solving again for this stiffness would be dear, and make σ no more accurate."""
        is_large = self._machines.network.size > LARGE_ISLAND
        return is_large and np.allclose(stiffness, self._stiffness, rtol=_SAME_STIFFNESS, atol=0)

    @cached_property
    def denser(self) -> "SpectralVariance":
        """The spectrum with about half as many frequencies again."""
        return SpectralVariance(self._machines, self._stiffness, self._noise, denser(self.nodes))

    def require_stability(self) -> None:
        """An unstable island has a plausible spectrum too, so raise for one.

        det Z is the product of the pivots. If their phases stay between 0 and π the island is
        stable, and by the argument principle each growing swing takes a full turn off their sum.
        """
        if self._machines.is_passive or self._damped:
            return
        phases = self.denser.denser.denser._phases()
        if (np.unwrap(phases)[:, -1] - phases[:, -1]).sum() < -np.pi:
            raise NoEquilibriumError(
                "no stable equilibrium: the governors make a swing grow. Check their time "
                "constants and droops, and the machines' inertia"
            )

    def gradient(self, weights: Floats) -> Floats:
        """−2 Σ weight Re[(bᵀu)(bᵀv)] for each line k, with u = Z⁻¹ Cᵀ e_k and v = Z⁻¹ S ū."""
        pattern, network = self._pattern, self._machines.network
        lines, share = pattern.lines, network.reduction.share[np.argsort(pattern.rank)]
        own, common = (share * self._noise.amplitude**2) @ share.T, self._matrix.common
        tail, head = pattern.rank[network.edges.tail], pattern.rank[network.edges.head]
        conjugate, gradient = np.repeat([1.0, -1.0], LANES), np.zeros(len(tail))
        for lanes, factor in self._factors():
            real_part = np.tile(self._weight[lanes], 2) * conjugate
            for line in np.flatnonzero(weights):
                terms = slice(*lines.start[line : line + 2])
                u = np.zeros((network.size, 2 * LANES))
                u[lines.column[terms], :LANES] = lines.value[terms, None]
                solve(pattern.triangle, factor, u)
                v = own @ (u * conjugate)
                if len(common):
                    v += common.T @ (common @ u * conjugate)
                solve(pattern.triangle, factor, v)
                add_products(tail, head, u, v, -2 * weights[line] * real_part, gradient)
        return gradient

    def _sums(self, matrix: Matrix, first: int, last: int) -> tuple[Floats, bool]:
        """Over these frequencies: the rows of `under`, then the speed's and the fast variance."""
        pattern, omega, weight = self._pattern, matrix.omega[0, :last], self._weight[:last]
        real = -matrix.unit_real[:, :last].sum(axis=0)
        imaginary = (
            -matrix.unit_imaginary[:, :last].sum(axis=0) - omega * self._machines.damping.sum()
        )
        filters = np.ones(last), omega**2, omega**2 / (omega**2 + FAST**2)
        weights = weight * np.array([real, imaginary, *filters])
        by_lane, drift, damped = spectra(
            pattern.triangle, matrix, pattern.lines, pattern.forms, weights, first
        )
        shared, angle, speed, fast = (by_lane.reshape(-1, LANES) @ np.ones(LANES)).reshape(-1, 4).T
        imbalance = np.full(len(angle), weight * (real**2 + imaginary**2) @ drift[0])
        return np.array([angle, shared, imbalance, speed, fast]), damped

    def _factors(self) -> Iterator[tuple[slice, Floats]]:
        factor = np.empty((len(self._pattern.triangle.row), 4 * LANES))
        for first in range(0, self.nodes, LANES):
            factorise(self._pattern.triangle, self._matrix, first // LANES, factor)
            yield slice(first, first + LANES), factor

    def _phases(self) -> Floats:
        """The phase of each pivot, with a column a frequency."""
        diagonal = self._pattern.triangle.start[:-1]
        inverses = (factor[diagonal] for _, factor in self._factors())
        return np.hstack([np.arctan2(-p[:, LANES : 2 * LANES], p[:, :LANES]) for p in inverses])


def _nodes_needed(machines: Machines, seconds: float | None) -> int:
    """The rule is tried on the unloaded island, so as not to depend on what was solved before."""
    if seconds not in machines.rules:
        noise, weight = Noise(machines.typical_noise, seconds), machines.network.edges.weight
        typical = machines.typical or machines
        machines.rules[seconds] = enough_nodes(
            lambda nodes: SpectralVariance(typical, weight, noise, nodes).variance,
            machines.network.size,
        )
    return machines.rules[seconds]


def resistances(network: Network, stiffnesses: Floats) -> Floats:
    """Each line's bᵀ L(c)⁺ b, for each row c: the spectrum of Z = S = L(c), grounded anywhere."""
    pattern, ones = pattern_of(network), np.ones((3, LANES))
    ground, none = np.zeros(len(pattern.triangle.row)), np.empty((0, LANES))
    ground[-1], units = network.edges.weight.max(), np.empty(0, np.uint32)
    rows = []
    for stiffness in stiffnesses:
        entries = pattern.from_edges @ stiffness
        matrix = Matrix(entries, ground, entries, np.empty(0), units, none, none, ones[:1], none)
        rows.append(
            spectra(pattern.triangle, matrix, pattern.lines, pattern.forms, ones, 0)[0][:, -1]
        )
    return np.array(rows)
