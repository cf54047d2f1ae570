"""DC flows and PTDFs over the whole grid, with one set of lines in service."""

from functools import cached_property

import numpy as np
from scipy import sparse

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.model import Grid
from rhc.grid.network import Network, islands
from rhc.powerflow.outages import blocks, dc_flows, ptdf_rows
from rhc.risk.worst_outages import NO_CONTINGENCIES, Contingencies, OutageFactors
from rhc.security.outages import Trips
from rhc.security.state import IslandState


class Topology:
    """An island's imbalance falls on its buses in proportion to their load, as a shortfall does.

    Injections are the generators' MW, then the links' flows, then those flows' positive parts and
    their negative parts, which only bring losses.
    """

    def __init__(self, grid: Grid, in_service: Mask) -> None:
        networks = islands(grid, in_service)
        self._grid, self.in_service = grid, in_service
        self._networks = [network for network in networks if len(network.lines)]
        self.buses = np.zeros((len(networks), len(grid.buses)), np.bool_)
        """The buses of each island, with a row an island."""
        for row, network in zip(self.buses, networks, strict=True):
            row[network.buses] = True
        self._at_buses = _at_buses(grid)
        self.brought: Floats = self.buses @ self._at_buses
        """The MW that each island gains for a MW of each injection."""

    def flows(self, output: Floats, demand: Floats) -> Floats:
        """MW by line, from MW by injection and by bus. Each has a row a period."""
        injections = self._at_buses @ output.T - demand.T
        flows = np.zeros((len(self._grid.lines), len(output)))
        for network in self._networks:
            own = injections[network.buses]
            balanced = own - np.outer(self._load_shares(network), own.sum(axis=0))
            flows[network.lines] = dc_flows(network, balanced)
        return flows.T + self._circulating

    def ptdf(self, lines: Ints) -> Floats:
        """Power transfer distribution factors: the MW on these lines for a MW of each injection.

        Only these rows are solved for, since all of them would take 253 MB at 10,000 buses.
        """
        rows = np.zeros((len(lines), self._at_buses.shape[1]))
        for network in self._networks:
            hosts, shares = self._at_buses[network.buses], self._load_shares(network)
            for block in blocks(np.flatnonzero(np.isin(lines, network.lines))):
                by_bus = ptdf_rows(network, np.searchsorted(network.lines, lines[block]))
                rows[block] = (by_bus - (by_bus @ shares)[:, None]) @ hosts
        return rows

    def worst_outages(
        self, flow: Floats, margin: Floats, capacity: Floats, above: float, among: Mask
    ) -> Contingencies:
        """The worst outage of each line that it loads beyond ``above``, by the grid's indices."""
        found = []
        for network in self._networks:
            own, lodf = network.lines, OutageFactors.of(self._grid, network)
            pairs = lodf.worst(
                flow[own], capacity[own], margin=margin[own], above=above, among=among[own]
            )
            found.append(Contingencies(own[pairs.line], own[pairs.outage], pairs.factor))
        return NO_CONTINGENCIES.joined(*found)

    def _load_shares(self, network: Network) -> Floats:
        """The share of an island's imbalance that each of its buses takes."""
        load = self._grid.buses.load[network.buses].clip(0)
        return load / load.sum() if load.any() else np.full(len(load), 1 / len(load))

    @cached_property
    def _circulating(self) -> Floats:
        """The MW that phase shifters drive round loops."""
        flows = np.zeros(len(self._grid.lines))
        for network in self._networks:
            edges = network.edges
            drive = edges.outflow(edges.weight * edges.shift, network.size)
            angles = edges.across(network.angles_under(drive, network.dc_factor)) - edges.shift
            by_line = network.line_angles(angles, np.zeros(len(network.buses)))
            flows[network.lines] = network.weight * by_line
        return flows


def _at_buses(grid: Grid) -> sparse.csr_array:
    """The MW that each bus gains for a MW of each injection."""

    def at(buses: Ints, mw: Floats | float = 1.0) -> sparse.csr_array:
        entries = np.broadcast_to(mw, buses.shape), (buses, np.arange(len(buses)))
        return sparse.csr_array(entries, (len(grid.buses), len(buses)))

    links, lost = grid.links, -grid.links.loss_share
    ways = at(links.to_bus) - at(links.from_bus), at(links.to_bus, lost), at(links.from_bus, lost)
    return sparse.hstack((at(grid.generators.bus), *ways), "csr")


def worst_trips(
    state: IslandState, flow: Floats, margin: Floats, capacity: Floats, above: float, among: Mask
) -> Contingencies:
    """As `Topology.worst_outages`, for the trips of an island's units and links."""
    trips, own, found = Trips.of(state), state.network.lines, []
    counted = among[trips.outage] & (trips.mw != 0) & (len(state.units) > 1) & bool(len(own))
    for block in blocks(np.flatnonzero(counted)):
        factors = trips[block].factors(state)
        size = abs(flow[own, None] + factors * trips.mw[block])
        lines = np.flatnonzero(size.max(axis=1) + margin[own] > above * capacity[own])
        worst = size[lines].argmax(axis=1)
        found.append(Contingencies(own[lines], trips.outage[block[worst]], factors[lines, worst]))
    return NO_CONTINGENCIES.joined(*found)
