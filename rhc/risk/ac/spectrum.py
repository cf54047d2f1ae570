"""The covariance of each line's δ and its two voltages, as an integral over frequency.

With J the network's Jacobian, Y(s) the machines' admittances, S the covariance of the noise in P
and Q, and C from buses to a line's three quantities,

    Z(s) = J − Y(s)
    Σ = Σ weight · Re(C Z⁻¹ S Z⁻ᴴ Cᵀ) at s = iω
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from rhc.arrays import Complexes, Floats, Ints, Mask
from rhc.grid.elimination import Triangle
from rhc.grid.model import BASE_MVA
from rhc.lanes.layout import LANES, aligned
from rhc.powerflow.ac.blocks import block_of
from rhc.powerflow.ac.circuit import Circuit
from rhc.powerflow.ac.machines import LinearMachines
from rhc.powerflow.ac.point import AcPoint
from rhc.risk.ac.inversion import (
    COVARIANCE,
    FAST_PART,
    SPEED,
    SUMS,
    WITH_DRIFT,
    BusPairs,
    NetworkMatrix,
    Workspace,
    covariances,
)
from rhc.risk.ac.winding import growing_modes, resonates
from rhc.risk.machines import Machines
from rhc.risk.noise import Noise
from rhc.risk.quadrature import FAST, MOST_NODES, denser, frequency_rule, slow_nodes
from rhc.threads import mapped, threads_for

_SYMMETRIC = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])
# A pair whose buses are the other way round has its sums in these places, with these signs.
_FLIPPED = np.array([0, 2, 1, 5, 4, 3, 6, 7, 8, 10, 9])
_FLIPPED_SIGNS = np.array([1, -1, -1, 1, 1, 1, 1, 1, -1, 1, 1])


class RotorSwings(NamedTuple):
    """By running unit: its bus, M in MW s²/rad and D in MW s/rad."""

    bus: Ints
    inertia: Floats
    damping: Floats


@dataclass(frozen=True, eq=False)
class Covariances:
    """Sums over some frequencies, with a row for each line and then one for each bus."""

    sums: Floats
    imbalance: float
    """The variance of the MW that governors and damping add over the whole island."""

    def __add__(self, other: "Covariances") -> "Covariances":
        return Covariances(self.sums + other.sums, self.imbalance + other.imbalance)

    @cached_property
    def matrices(self) -> Floats:
        """The covariance of δ, V_from and V_to. A bus counts as a line to itself."""
        return self.sums[:, COVARIANCE][:, _SYMMETRIC]

    @property
    def with_imbalance(self) -> Floats:
        """The three's covariance with those MW."""
        return self.sums[:, WITH_DRIFT]

    @property
    def speed(self) -> Floats:
        """The variance of δ′, as ``fast`` is that of δ above `FAST`."""
        return self.sums[:, SPEED]

    @property
    def fast(self) -> Floats:
        return self.sums[:, FAST_PART]


class AcSpectrum:
    """The noise's covariances about one operating point, by a rule of so many frequencies."""

    def __init__(
        self,
        point: AcPoint,
        linear: LinearMachines,
        rotors: RotorSwings,
        machines: Machines,
        noise: Noise,
        nodes: int,
    ) -> None:
        self._linear, self._rotors, self._machines = linear, rotors, machines
        self._point, self._noise = point, noise
        self._layout = layout = _layout(point.circuit)
        self._omega, self._weight = frequency_rule(nodes, noise.seconds)
        mvar = np.zeros(len(noise.amplitude)) if noise.mvar is None else noise.mvar
        order, (_, size, factors) = point.circuit.pattern.order, noise.common.shape
        common = np.zeros((2, size, factors + factors % 2))
        common[:, :, :factors] = noise.common[:, order] / BASE_MVA
        couples = common.reshape(2, size, -1, 2).transpose(2, 1, 0, 3)
        self._matrix = NetworkMatrix(
            blocks=point.jacobian[layout.blocks].reshape(-1, 8),
            noise=np.column_stack((noise.amplitude, mvar))[order] / BASE_MVA,
            common=couples.reshape(-1, size, 4).copy(),
            unit_bus=point.circuit.fill.rank[rotors.bus].astype(np.uint32),
            admittance=np.empty((0, 0, 0)),
        )
        self._slow = slow_nodes(nodes)
        slow, slow_pivots = self._sums(slice(self._slow), linear, machines.gain, 0.0)
        self._fast, fast_pivots = self._sums(slice(self._slow, nodes), linear, machines.gain, 0.0)
        self.whole = slow + self._fast
        self._pivots = np.vstack((slow_pivots, fast_pivots))

    def under(self, linear: LinearMachines, gain: Floats, agc_rate: float) -> Covariances:
        """Under other exciters and governors and with AGC, which the lower frequencies feel."""
        return self._sums(slice(self._slow), linear, gain, agc_rate)[0] + self._fast

    def is_stable(self) -> bool:
        """An unstable island has a plausible spectrum too, so its growing modes are counted."""

        def pivots_at(omega: Floats) -> Complexes:
            governors = self._machines.governors_at(omega) * self._machines.gain[:, None]
            return self._solve(omega, 0 * omega, self._linear, 1j * omega * governors)[1]

        return not growing_modes(self._omega, self._pivots, pivots_at)

    def resolved(self) -> "AcSpectrum":
        """The same by a rule that is dense enough for the most lightly damped mode."""
        nodes = len(self._omega)
        if nodes >= MOST_NODES or not resonates(self._pivots):
            return self
        arguments = self._point, self._linear, self._rotors, self._machines, self._noise
        return AcSpectrum(*arguments, denser(nodes)).resolved()

    def _sums(
        self, part: slice, linear: LinearMachines, gain: Floats, agc_rate: float
    ) -> tuple[Covariances, Complexes]:
        omega, response = self._omega, self._machines.response(self._omega)
        governors = response * np.outer(gain, 1j * omega + agc_rate)

        def over(runs: Ints) -> tuple[Covariances, Complexes]:
            on = runs.ravel()
            return self._solve(omega[on], self._weight[on], linear, governors[:, on])

        runs = np.arange(len(omega))[part].reshape(-1, LANES)
        threads = min(threads_for(len(self._matrix.noise)), len(runs))
        sums, pivots = zip(*mapped(over, np.array_split(runs, threads), threads), strict=True)
        return sum(sums[1:], sums[0]), np.vstack(pivots)

    def _solve(
        self, omega: Floats, weight: Floats, linear: LinearMachines, governors: Complexes
    ) -> tuple[Covariances, Complexes]:
        """Sums over these frequencies, with the pivots' determinants by frequency and bus.

        Args:
            governors: By governed unit and frequency, the MW that one radian takes.
        """
        rotors, layout = self._rotors, self._layout
        answer = np.outer(rotors.damping, 1j * omega)
        answer[self._machines.governed] += governors
        mechanical: Any = (answer - np.outer(rotors.inertia, omega**2)) / BASE_MVA
        admittance = linear.admittance(omega, mechanical).view(np.float64)
        by_run = admittance.reshape(4, len(rotors.bus), -1, LANES, 2).transpose(2, 1, 0, 4, 3)
        matrix = self._matrix._replace(
            admittance=by_run.reshape(-1, len(rotors.bus), 8 * LANES).copy()
        )
        added = -answer.sum(axis=0)
        filters = np.ones(len(omega)), omega**2, omega**2 / (omega**2 + FAST**2)
        weights = weight * np.array([*filters, added.real, added.imag])
        by_lane, drift, pivots = covariances(
            layout.triangle, matrix, layout.pairs, weights, layout.workspace()
        )
        sums = (by_lane.reshape(-1, LANES) @ np.ones(LANES)).reshape(-1, SUMS)
        sums = np.where(layout.flipped[:, None], sums[:, _FLIPPED] * _FLIPPED_SIGNS, sums)
        determinants = (pivots[..., :LANES] + 1j * pivots[..., LANES:]).transpose(0, 2, 1)
        imbalance = float(weight * abs(added) ** 2 @ drift)
        return Covariances(sums, imbalance), determinants.reshape(len(omega), -1)


@dataclass(frozen=True, eq=False)
class _Layout:
    triangle: Triangle
    blocks: Ints
    """By entry of the factor, the Jacobian's block there and the one that mirrors it."""
    pairs: BusPairs
    flipped: Mask
    """The lines whose from bus is eliminated before their to bus."""

    def workspace(self) -> Workspace:
        start = self.triangle.start
        entries, size, longest = start[-1], len(start) - 1, np.diff(start).max()
        counts = entries, size, size, longest, longest, longest
        return Workspace(*(aligned((3 * int(count), 8 * LANES)) for count in counts))


@lru_cache(maxsize=8)
def _layout(circuit: Circuit) -> _Layout:
    fill, count, every = circuit.fill, len(circuit.lines), np.arange(circuit.size)
    order = circuit.pattern.order.astype(np.intp)
    row, column = order[fill.row], order[fill.column]
    tail, head = (fill.rank[np.append(end[:count], every)] for end in (circuit.tail, circuit.head))
    pairs = np.maximum(tail, head), np.minimum(tail, head), fill.place(tail, head)
    return _Layout(
        triangle=fill.triangle(),
        blocks=np.column_stack((block_of(fill, row, column), block_of(fill, column, row))),
        pairs=BusPairs(*(part.astype(np.uint32) for part in pairs)),
        flipped=tail < head,
    )
