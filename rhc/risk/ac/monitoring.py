"""What is monitored on the AC network, as linear forms in a line's δ and its two voltages.

In order: each line's angle, each rated line's MVA twice, each bus's voltage, and 2 less that
voltage, whose upper bound is the voltage's lower one.

MVA are far from linear on a line that carries little. So a line has two forms, each the power
along one direction in the plane of P and Q, and the larger counts: that of its mean, and that of
the likeliest way to a large flow.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from rhc.arrays import Floats, Ints
from rhc.powerflow.ac.point import AcPoint
from rhc.risk.ac.exciters import Exciters
from rhc.risk.ac.spectrum import AcSpectrum, Covariances
from rhc.risk.variance import GovernedMoments

MIRROR = 2.0
"""A voltage's lower tail is the upper tail of this less the voltage."""

_TURNS = 5
_TINY = 1e-30


class ByKind(NamedTuple):
    """A figure for all that is monitored, taken apart."""

    angle: Floats
    mva: Floats
    """By rated line."""
    high: Floats
    """By bus, for its voltage, as ``low`` is for the mirror of that."""
    low: Floats


@dataclass(frozen=True, eq=False)
class Monitors:
    point: AcPoint
    rated: Ints
    mean: Floats
    pair: Ints
    """The row of `Covariances` that each quantity reads, and ``form`` its weights on that."""
    form: Floats

    @classmethod
    def of(cls, point: AcPoint, rated: Ints, covariance: Floats, deviations: float) -> Self:
        """For flows that are so many ``deviations`` out, under this covariance by rated line."""
        lines, buses = len(point.delta), len(point.voltage)
        both = (_likeliest(point, rated, covariance, reach) for reach in (0.0, deviations))
        mva, slopes = map(np.concatenate, zip(*both, strict=True))
        angle, voltage, _ = np.eye(3)
        forms = np.tile(angle, (lines, 1)), slopes, np.tile(voltage, (buses, 1))
        of_buses = lines + np.arange(buses)
        return cls(
            point,
            rated,
            mean=np.concatenate((point.delta, mva, point.voltage, MIRROR - point.voltage)),
            pair=np.concatenate((np.arange(lines), rated, rated, of_buses, of_buses)),
            form=np.vstack((*forms, -forms[-1])),
        )

    def by_kind(self, values: Floats, *, along_mean: bool = False) -> ByKind:
        """A line's MVA take the larger of its two figures, or else that along its mean."""
        lines, buses = len(self.point.delta), len(self.point.voltage)
        mva = values[lines : -2 * buses].reshape(2, -1)
        return ByKind(
            values[:lines],
            mva[0] if along_mean else mva.max(axis=0),
            values[-2 * buses : -buses],
            values[-buses:],
        )

    def following(self, changes: Floats) -> Floats:
        """From cases of a change in θ and V by bus to a column for each."""
        following: Floats = self._slopes @ _by_column(changes)
        return following

    def bending(self, changes: Floats) -> Floats:
        """What that misses of the MVA along a line's mean, since they are the size of a vector."""
        lines, rated, columns = len(self.point.delta), len(self.rated), _by_column(changes)
        p, q = (
            (slopes @ columns + mean.reshape(-1, 1)).reshape(2, rated, len(changes))
            for slopes, mean in self._powers
        )
        own, bending = slice(lines, lines + rated), np.zeros((len(self.mean), len(changes)))
        linear = self.mean[own, None] + self._slopes[own] @ columns
        bending[own] = np.sqrt((p * p + q * q).max(axis=0)) - linear
        return bending

    @cached_property
    def _slopes(self) -> sparse.csr_array:
        return _over_buses(self.point, self.pair, self.form)

    @cached_property
    def _powers(self) -> list[tuple[sparse.csr_array, Floats]]:
        """The slopes and the means of P, and then those of Q, by end and rated line."""
        point, pair = self.point, np.tile(self.rated, 2)
        power, slopes = point.power[:, self.rated], point.power_slopes[:, self.rated].reshape(-1, 3)
        return [
            (_over_buses(point, pair, part(slopes)), part(power)) for part in (np.real, np.imag)
        ]

    def moments(self, covariances: Covariances) -> Floats:
        """The rows of `GovernedMoments.by_side` for one side."""
        form, pair = self.form, self.pair
        variance = (np.einsum("kij,kj->ki", covariances.matrices[pair], form) * form).sum(axis=1)
        shared = (covariances.with_imbalance[pair] * form).sum(axis=1)
        imbalance = np.full(len(pair), max(covariances.imbalance, 0.0))
        return np.array([np.maximum(variance, 0.0), shared, imbalance])


class MonitoredMoments(GovernedMoments):
    """A spectrum's moments of all that is monitored."""

    def __init__(
        self, spectrum: AcSpectrum, monitors: Monitors, exciters: Exciters, swing: Floats
    ) -> None:
        """``swing`` is about how far each bus's voltage goes at its bounds, in per unit."""
        self.spectrum, self._monitors, self._exciters = spectrum, monitors, exciters
        self._swing = swing
        self.variance = monitors.moments(spectrum.whole)[0]
        self.speed_variance, self.fast_variance = spectrum.whole.speed, spectrum.whole.fast

    def by_side(self, gains: Floats, agc_rates: Floats) -> Floats:
        """Voltages fall in a deficit, so that side has the exciters whose fields can rise.

        A voltage mostly follows the loads nearby, so each of its tails keeps to its own side.
        """
        point, exciters = self._monitors.point, self._exciters
        shares = exciters.secants(self._swing, point.jacobian[: len(self._swing), 3])
        sides = zip(map(exciters.linear, shares), gains, agc_rates, strict=True)
        moments = np.array([self._monitors.moments(self.spectrum.under(*side)) for side in sides])
        buses, deviation = len(point.voltage), np.sqrt(moments[:, 2, 0]) + 1e-150
        for side, tail in enumerate((slice(-buses, None), slice(-2 * buses, -buses))):
            scale = [[1.0], [deviation[1 - side] / deviation[side]]]
            moments[1 - side, :2, tail] = scale * moments[side, :2, tail]
        return moments


def _over_buses(point: AcPoint, pair: Ints, form: Floats) -> sparse.csr_array:
    """Forms in the δ and the two voltages of these pairs, as rows over every θ and then every V."""
    circuit, lines = point.circuit, len(point.delta)
    tail, head = (
        np.append(end[:lines], np.arange(circuit.size))[pair]
        for end in (circuit.tail, circuit.head)
    )
    columns = np.column_stack((tail, head, circuit.size + tail, circuit.size + head))
    entries = (
        (form[:, [0, 0, 1, 2]] * [1, -1, 1, 1]).ravel(),
        columns.ravel(),
        4 * np.arange(len(pair) + 1),
    )
    return sparse.csr_array(entries, (len(pair), 2 * circuit.size))


def _by_column(changes: Floats) -> Floats:
    return np.ascontiguousarray(changes.reshape(len(changes), 2 * changes.shape[2]).T)


def _likeliest(
    point: AcPoint, rated: Ints, covariance: Floats, deviations: float
) -> tuple[Floats, Floats]:
    """By rated line, the mean MVA along the u that maximises u·S + deviations σ(u), and its slopes.

    With t = E abs(dS)² and d = E dS², the covariance takes u to (t u + d u*) / 2.
    """
    if not len(rated):
        return np.empty(0), np.empty((0, 3))
    power, slopes = point.power[:, rated], point.power_slopes[:, rated]
    weighted = np.einsum("eki,kij->ekj", slopes, covariance)
    t, d = (weighted * slopes.conj()).sum(axis=2).real, (weighted * slopes).sum(axis=2)
    widest = np.exp(0.5j * np.angle(d))
    along = np.where((widest.conj() * power).real < 0, -widest, widest)
    for _ in range(_TURNS if deviations else 1):
        pull = (t * along + d * along.conj()) / 2
        reach = power + deviations * pull / np.sqrt(abs((along.conj() * pull).real) + _TINY)
        along = (reach + _TINY) / abs(reach + _TINY)
    worse = abs(reach).argmax(axis=0), np.arange(len(rated))
    along = along[worse].conj()
    return (along * power[worse]).real, (along[:, None] * slopes[worse]).real
