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
from rhc.risk.response import Path
from rhc.risk.softening import Wells

# Along a path, the plant is solved for at every so many points.
_STRIDE = 3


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
        self._linearised = self._with(self.support)

    def changes(self, shares: Floats, mw: Floats, mvar: Floats) -> Floats:
        """The units make up for the MW in ``shares`` by bus."""
        return self._linearised.changes(np.stack((mw.T, mvar.T), axis=1), self._slack(shares))

    def load_changes(self, shares: Floats, mw: Floats, of_load: Floats) -> Floats:
        """The same, where what is not the load's part of the MW is the units'."""
        mvar = self._ratio[:, None] * of_load + self._by_power[:, None] * (mw - of_load)
        return self.changes(shares, mw, mvar)

    def beyond(self, shares: Floats, linear: Floats, sizes: Floats) -> Floats:
        """What the exciters' limits and the network's curvature add along a path of changes.

        Each point takes one step of Newton's method, from where the last two point to.
        """
        exciters, solved = self._exciters, np.arange(len(sizes))[::-_STRIDE][::-1]
        at_buses, regulated = self._flow.case.at_buses, self._regulated
        knots, added = np.append(0.0, sizes[solved]), np.zeros((len(solved) + 1, *linear.shape[1:]))
        for knot, change in enumerate(linear[solved], 1):
            guess, fall = added[knot - 1, 1], -change[1, exciters.bus]
            if knot > 1:
                stride = (knots[knot] - knots[knot - 1]) / (knots[knot - 1] - knots[knot - 2])
                guess = guess + stride * (guess - added[knot - 2, 1])
            likely = fall - guess[exciters.bus]
            is_free = (exciters.reach[0] < likely) & (likely < exciters.reach[1])
            missed = exciters.answered(likely) + is_free * (fall - likely) - exciters.is_free * fall
            power = -self._second_order(change)
            power[1] += at_buses(regulated * missed)
            linearised = self._linearised
            if not np.array_equal(is_free, exciters.is_free):
                linearised = self._with(self._held + at_buses(regulated * is_free))
            added[knot] = linearised.changes(power[None], self._slack(shares))[0]
        between = np.array([np.interp(sizes, knots, one) for one in np.eye(len(knots))])
        return np.tensordot(between.T, added, 1)

    def _second_order(self, change: Floats) -> Floats:
        """The MW and Mvar by bus that the network takes beyond its Jacobian's, under a change."""
        point = self._flow.point
        up, down = (
            AcPoint.at(point.circuit, point.shunt, point.state + x) for x in (change, -change)
        )
        return BASE_MVA * ((up.outflow + down.outflow) / 2 - point.outflow)

    def _with(self, support: Floats) -> Linearised:
        return Linearised(self._flow.point, np.zeros(len(support), np.bool_), support / BASE_MVA)

    def _slack(self, shares: Floats) -> Floats:
        return np.array([shares, shares * self._by_power])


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

    def beyond_linear(self, path: Path) -> Floats:
        """The plant is not linear in the error either, and MVA are the size of a vector."""
        plant, shares = self.plant, path.shares
        mw = np.column_stack((-path.demand, path.moved))
        of_load = np.column_stack((-path.load, 0 * path.moved))
        changes = plant.load_changes(shares, mw, of_load)
        linear, added = path.errors[:, None, None] * changes[0], changes[1:]
        added += plant.beyond(shares, linear + added, path.sizes)
        return self.monitors.following(added) + self.monitors.bending(linear + added)

    def opening(self, shares: Floats, excess: Floats) -> Floats:
        mvar = np.zeros(len(excess))
        if self.last is not None:
            voltage, given = self.last - (self.flow.point.voltage, self.flow.bus_mvar)
            mvar = np.nan_to_num(given + self.plant.support * voltage)
        changes = self.plant.changes(shares, excess[:, None], mvar[:, None])
        return self.monitors.following(changes)[:, 0]

    def wells(self, variance: Floats) -> Wells:
        """Every well is a parabola, and a voltage's is moved by its sag at the bound."""
        mode, point = self.monitors.mean.copy(), self.flow.point
        if self.noise is not None:
            buses, covariance = len(point.voltage), self.noise.whole.matrices
            mw, mvar = absorbed(point, covariance)[:, :, None]
            mean = self.plant.changes(self._evenly, -mw, -mvar)[0, 1]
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
