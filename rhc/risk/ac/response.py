"""How the AC plant settles after a change of power, with its exciters' finite gains."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rhc.arrays import Floats
from rhc.grid.factors import Solver
from rhc.grid.model import BASE_MVA
from rhc.grid.network import Network
from rhc.powerflow.ac.flow import AcFlow
from rhc.powerflow.ac.point import AcPoint, Linearised
from rhc.risk.ac.exciters import Exciters
from rhc.risk.ac.monitoring import Monitors
from rhc.risk.ac.sag import absorbed, sag_at_bounds
from rhc.risk.ac.spectrum import AcSpectrum
from rhc.risk.imbalance import SIGNS
from rhc.risk.response import Kinks, Path
from rhc.risk.softening import Wells

# Along a path, the plant is solved at every so many points, and at each where that was further
# than this share from a straight line.
_STRIDE, _STRAIGHT = 3, 0.1
# The share of its size to which the end of the steady states is found.
_NOSE = 0.01
# Newton's method ends on a step that is this share of the change.
_NEWTON_STEPS, _SETTLED = 6, 0.03
# In per unit.
_LONGEST_STEP, _NO_VOLTAGE = 0.05, 1e-9


class SettledPlant:
    """θ and V by bus, for each column of MW by bus."""

    def __init__(self, flow: AcFlow, exciters: Exciters, ratio: Floats) -> None:
        """``ratio`` is the load's Mvar for each MW."""
        self._flow, self._exciters, self._ratio = flow, exciters, ratio
        by_power, held, self._regulated = exciters.settled
        at_buses, sizes = flow.case.at_buses, exciters.windings.admittance
        self._held = at_buses(held)
        self.support = self._held + at_buses(self._regulated * exciters.is_free)
        """By bus, the Mvar that its units add for each per unit of voltage that it loses."""
        self._by_power = at_buses(sizes * by_power) / (at_buses(sizes) + 1e-300)
        self._linearised = _linearised(flow.point, self.support)

    def changes(self, shares: Floats, injections: Floats) -> Floats:
        """For cases of MW and Mvar by bus. The units make up for the MW in ``shares`` by bus."""
        return self._linearised.changes(injections, self._slack(shares))

    def load_changes(self, shares: Floats, mw: Floats, of_load: Floats) -> Floats:
        """The same for columns of MW, where what is not the load's part is the units'."""
        return self.changes(shares, self.injections(mw, of_load))

    def injections(self, mw: Floats, of_load: Floats) -> Floats:
        """The MW and Mvar by bus, for each column of MW and of the load's part of them."""
        mvar = self._ratio[:, None] * of_load + self._by_power[:, None] * (mw - of_load)
        return np.stack((mw.T, mvar.T), axis=1)

    def beyond(
        self, shares: Floats, injections: Floats, linear: Floats, sizes: Floats
    ) -> tuple[Floats, float]:
        """What the exciters' limits and the network's curvature add to ``linear`` changes.

        The ``injections`` lie along a path, which is followed by continuation. The second result
        is the size at which the plant stops settling. Beyond it, what is added stays as it was:
        any growth from so singular a point is arbitrary, and a search would chase it.
        """
        slack, points = self._slack(shares), np.append(0.0, sizes)
        knots, added, nose = [0.0], [np.zeros(linear.shape[1:])], np.inf
        waiting = sizes[::-_STRIDE].tolist()
        while waiting:
            size, reached = waiting[-1], knots[-1]
            weights = _between(points, np.array([size]))[0, 1:]
            injection, straight = (np.tensordot(weights, x, 1) for x in (injections, linear))
            start = straight + size / (reached or np.inf) * added[-1]
            change = self._settled(injection, slack, start)
            skipped = sizes[(reached < sizes) & (sizes < size)]
            if len(skipped) and (change is None or not _is_near(start, change, _STRAIGHT)):
                waiting += skipped[::-1].tolist()
            elif change is not None:
                knots.append(waiting.pop())
                added.append(change - straight)
            elif size - reached > _NOSE * max(size, sizes[0]):
                waiting.append((reached + size) / 2)
            else:
                nose = size
                break
        return np.tensordot(_between(np.array(knots), sizes), np.array(added), 1), nose

    def _settled(self, injection: Floats, slack: Floats, change: Floats) -> Floats | None:
        """θ and V by Newton's method, from this ``change``. None if it does not converge."""
        exciters, base, at_buses = self._exciters, self._flow.point, self._flow.case.at_buses
        least, most = exciters.reach
        for _ in range(_NEWTON_STEPS):
            point = AcPoint.at(base.circuit, base.shunt, base.state + change)
            fall = -change[1, exciters.bus]
            lacking = injection - BASE_MVA * (point.outflow - base.outflow)
            lacking[1] += at_buses(self._regulated * exciters.answered(fall))
            lacking[1] -= self._held * change[1]
            support = self._held + at_buses(self._regulated * ((least < fall) & (fall < most)))
            [step] = _linearised(point, support).changes(lacking[None], slack)
            if not np.isfinite(size := abs(step[1]).max()):
                break
            last, change = change, change + step * min(_LONGEST_STEP / (size + 1e-300), 1.0)
            if size < _LONGEST_STEP and _is_near(last, change, _SETTLED):
                return np.asarray(change)
        return None

    def _slack(self, shares: Floats) -> Floats:
        return np.array([shares, shares * self._by_power])


def _between(knots: Floats, at: Floats) -> Floats:
    """The weights of linear interpolation, with a column a knot. The ends are held."""
    return np.column_stack([np.interp(at, knots, one) for one in np.eye(len(knots))])


def _is_near(one: Floats, other: Floats, share: float) -> bool:
    """Whether two changes of voltage differ by no more than this share of the largest."""
    return bool(abs(one[1] - other[1]).max() <= share * abs(other[1]).max() + _NO_VOLTAGE)


def _linearised(point: AcPoint, support: Floats) -> Linearised:
    return Linearised(point, np.zeros(len(support), np.bool_), support / BASE_MVA)


@dataclass(frozen=True, eq=False)
class AcResponse:
    """The `rhc.risk.response.Response` of the AC network, on which every bus is a node."""

    network: Network
    flow: AcFlow
    plant: SettledPlant
    monitors: Monitors
    last: Floats | None
    """The last horizon's voltage by bus and its units' Mvar there, with NaN for a dead bus."""
    noise: AcSpectrum | None
    deviations: float
    """How far out a normal deviate has the bound's chance."""

    def to_power(self, shares: Floats, injections: Floats, of_load: Floats) -> Floats:
        return self.monitors.following(self.plant.load_changes(shares, injections, of_load))

    def to_transfers(self, by_node: Floats) -> Floats:
        return self.monitors.following(self.plant.load_changes(self._evenly, by_node, 0 * by_node))

    def beyond_linear(self, path: Path) -> Kinks:
        """The plant is not linear in the error either, and MVA are the size of a vector."""
        plant, shares = self.plant, path.shares
        mw = np.column_stack((-path.demand, path.moved))
        of_load = np.column_stack((-path.load, 0 * path.moved))
        errors, injections = path.errors[:, None, None], plant.injections(mw, of_load)
        changes = plant.changes(shares, injections)
        linear, added = errors * changes[0], changes[1:]
        injected = errors * injections[0] + injections[1:]
        further, unsettled = plant.beyond(shares, injected, linear + added, path.sizes)
        added, monitors = added + further, self.monitors
        return Kinks(monitors.following(added) + monitors.bending(linear + added), unsettled)

    def opening(self, shares: Floats, excess: Floats) -> Floats:
        mvar = np.zeros(len(excess))
        if self.last is not None:
            voltage, given = self.last - (self.flow.point.voltage, self.flow.bus_mvar)
            mvar = np.nan_to_num(given + self.plant.support * voltage)
        changes = self.plant.changes(shares, np.array([[excess, mvar]]))
        return self.monitors.following(changes)[:, 0]

    def wells(self, variance: Floats) -> Wells:
        """Every well is a parabola, and a voltage's is moved by its sag at the bound."""
        mode, point = self.monitors.mean.copy(), self.flow.point
        if self.noise is not None:
            buses, covariance = len(point.voltage), self.noise.whole.matrices
            mean = self.plant.changes(self._evenly, -absorbed(point, covariance)[None])[0, 1]
            share = abs(covariance[-buses:, 1, 1]) / (variance[-buses:] + 1e-300)
            scores = self.deviations * np.sqrt(np.minimum(share, 1.0))
            mode[-2 * buses :] -= (SIGNS * sag_at_bounds(point, covariance, -mean, scores)).ravel()
        return Wells(mode, np.zeros(len(variance)), np.ones(len(variance)), 1.0)

    def laplacian(self, shares: Floats) -> tuple[Solver, Floats]:
        """The DC power flow's, which is near enough for the correlation of two peaks."""
        return self.network.dc_factor, self.network.lump(shares)

    @cached_property
    def _evenly(self) -> Floats:
        """Shares for the losses of a transfer."""
        return self.flow.case.at_buses(np.ones(len(self.flow.output))) / len(self.flow.output)
