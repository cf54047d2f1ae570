"""How the AC plant settles after a small change of power, with its exciters' finite gains."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rhc.arrays import Floats
from rhc.grid.factors import Solver
from rhc.grid.model import BASE_MVA
from rhc.grid.network import Network
from rhc.powerflow.ac.flow import AcFlow
from rhc.powerflow.ac.machines import LinearMachines
from rhc.powerflow.ac.point import Linearised
from rhc.risk.ac.monitoring import Monitors
from rhc.risk.softening import Wells


class SettledPlant:
    """θ and V by bus, for each column of MW by bus."""

    def __init__(self, flow: AcFlow, linear: LinearMachines, sizes: Floats, ratio: Floats) -> None:
        """``sizes`` weigh the units of one bus, and ``ratio`` is the load's Mvar for each MW."""
        case, (by_power, support) = flow.case, linear.settled()
        self.support = BASE_MVA * case.at_buses(support)
        """By bus, the Mvar that its units add for each per unit of voltage that it loses."""
        self._by_power = case.at_buses(sizes * by_power) / (case.at_buses(sizes) + 1e-300)
        self._ratio, none = ratio, np.zeros(len(ratio), np.bool_)
        self._linearised = Linearised(flow.point, none, self.support / BASE_MVA)

    def changes(self, shares: Floats, mw: Floats, mvar: Floats) -> Floats:
        """The units make up for the MW in ``shares`` by bus."""
        slack = np.array([shares, shares * self._by_power])
        return self._linearised.changes(np.stack((mw.T, mvar.T), axis=1), slack)

    def load_changes(self, shares: Floats, mw: Floats, of_load: Floats) -> Floats:
        """The same, where what is not the load's part of the MW is the units'."""
        mvar = self._ratio[:, None] * of_load + self._by_power[:, None] * (mw - of_load)
        return self.changes(shares, mw, mvar)


@dataclass(frozen=True, eq=False)
class AcResponse:
    """The `rhc.risk.response.Response` of the AC network, on which every bus is a node."""

    network: Network
    flow: AcFlow
    plant: SettledPlant
    monitors: Monitors
    last: Floats | None
    """The last horizon's voltage by bus and its units' Mvar there, with NaN for a dead bus."""

    def to_power(self, shares: Floats, injections: Floats, of_load: Floats) -> Floats:
        return self.monitors.following(self.plant.load_changes(shares, injections, of_load))

    def to_transfers(self, by_node: Floats) -> Floats:
        return self.monitors.following(self.plant.load_changes(self._evenly, by_node, 0 * by_node))

    def opening(self, shares: Floats, excess: Floats) -> Floats:
        mvar = np.zeros(len(excess))
        if self.last is not None:
            voltage, given = self.last - (self.flow.point.voltage, self.flow.bus_mvar)
            mvar = np.nan_to_num(given + self.plant.support * voltage)
        changes = self.plant.changes(shares, excess[:, None], mvar[:, None])
        return self.monitors.following(changes)[:, 0]

    def wells(self, variance: Floats) -> Wells:
        """The bound is that of the linearised network."""
        return Wells(self.monitors.mean, np.zeros(len(variance)), np.ones(len(variance)), 1.0)

    def laplacian(self, shares: Floats) -> tuple[Solver, Floats]:
        """The DC power flow's, which is near enough for the correlation of two peaks."""
        return self.network.dc_factor, self.network.lump(shares)

    @cached_property
    def _evenly(self) -> Floats:
        """Shares for the losses of a transfer."""
        return self.flow.case.at_buses(np.ones(len(self.flow.output))) / len(self.flow.output)
