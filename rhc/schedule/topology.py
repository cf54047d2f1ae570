"""DC flows over the whole grid, with one set of lines in service."""

from functools import cached_property

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.grid.model import Grid
from rhc.grid.network import Network, islands
from rhc.risk.worst_outages import NO_CONTINGENCIES, Contingencies, OutageFactors


class Topology:
    """An island's imbalance falls on its buses in proportion to their load, as a shortfall does."""

    def __init__(self, grid: Grid, in_service: Mask) -> None:
        self._grid, self._networks = grid, islands(grid, in_service)
        self.in_service = in_service
        self.buses = np.zeros((len(self._networks), len(grid.buses)), np.bool_)
        """The buses of each island, with a row an island, as in ``units``."""
        for row, network in zip(self.buses, self._networks, strict=True):
            row[network.buses] = True
        self.units: Mask = self.buses[:, grid.generators.bus]

    def flows(self, output: Floats, demand: Floats) -> Floats:
        """MW by line, from MW by generator and by bus. Each has a row a period."""
        return output @ self.shift_factors.T - self._linear(demand.T).T + self._circulating

    @cached_property
    def shift_factors(self) -> Floats:
        """The MW that each line gains for each MW of each generator."""
        buses, column = np.unique(self._grid.generators.bus, return_inverse=True)
        unit_injections = np.arange(len(self._grid.buses))[:, None] == buses
        factors = self._linear(unit_injections.astype(np.float64))[:, column]
        return np.where(abs(factors) < 1e-8, 0.0, factors)

    def worst_outages(
        self, flow: Floats, margin: Floats, capacity: Floats, above: float
    ) -> Contingencies:
        """The worst outage of each line that it loads beyond ``above``, by the grid's indices."""
        found = []
        for network in (each for each in self._networks if len(each.lines)):
            own, factors = network.lines, OutageFactors.of(self._grid, network)
            pairs = factors.worst(flow[own], capacity[own], margin=margin[own], above=above)
            found.append(Contingencies(own[pairs.line], own[pairs.outage], pairs.factor))
        return NO_CONTINGENCIES.joined(*found)

    def _linear(self, injections: Floats) -> Floats:
        flows = np.zeros((len(self._grid.lines), injections.shape[1]))
        for network in (each for each in self._networks if len(each.lines)):
            own, load = injections[network.buses], self._grid.buses.load[network.buses].clip(0)
            share = load / load.sum() if load.any() else np.full(len(load), 1 / len(load))
            own = own - np.outer(share, own.sum(axis=0))
            angles = network.to_lines(_across(network, network.to_nodes(own)), own)
            flows[network.lines] = network.weight[:, None] * angles
        return flows

    @cached_property
    def _circulating(self) -> Floats:
        """The MW that phase shifters drive round loops."""
        flows = np.zeros(len(self._grid.lines))
        for network in (each for each in self._networks if len(each.lines)):
            edges = network.edges
            drive = edges.outflow(edges.weight * edges.shift, network.size)
            angles = _across(network, drive) - edges.shift
            by_line = network.line_angles(angles, np.zeros(len(network.buses)))
            flows[network.lines] = network.weight * by_line
        return flows


def _across(network: Network, by_node: Floats) -> Floats:
    return network.edges.across(network.angles_under(by_node, network.dc_factor))
