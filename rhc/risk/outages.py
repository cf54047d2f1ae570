"""Outage distribution factors: where the MW of a lost line or generator go, in the DC model."""

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.model import Grid
from rhc.grid.network import Network, island_labels

# Only a line that carries all but this share of a transfer between its ends can be a bridge.
_BRIDGE_SUSPECT = 1e-4
_CANCELLED = 1e-9


def line_outage_factors(grid: Grid, network: Network) -> tuple[Floats, dict[int, Ints]]:
    """A row for each lost line of an island: the share of its flow that each line gains.

    With H the flows under a transfer between the lost line's ends, that is H / (1 − H_own). A line
    whose loss splits the island has no factors, and is given with the buses that it cuts off.
    Lines whose reactances cancel carry nothing between their ends, so they hold no island together.
    """
    count = len(network.lines)
    transfers = np.zeros((len(network.buses), count))
    for ends, sign in ((grid.lines.from_bus, 1), (grid.lines.to_bus, -1)):
        transfers[np.searchsorted(network.buses, ends[network.lines]), np.arange(count)] += sign
    flows = _flows(network, transfers, network.to_nodes(transfers)).T
    elsewhere = 1 - flows.diagonal()
    suspects = np.flatnonzero(abs(elsewhere) < _BRIDGE_SUSPECT).tolist()
    cut = {line: buses for line in suspects if len(buses := _cut_off(grid, network, line))}
    for line in set(np.flatnonzero(abs(elsewhere) < _CANCELLED).tolist()) - cut.keys():
        angles = network.angles_under(network.to_nodes(transfers[:, line]), network.dc_factor)
        cut[line] = _smaller_part(network, 2 * angles[network.host] > angles.min() + angles.max())
    elsewhere[list(cut)] = np.nan
    factors = flows / elsewhere[:, None]
    np.fill_diagonal(factors, -1.0)
    return factors, cut


def generator_outage_factors(grid: Grid, network: Network, running: Mask, units: Ints) -> Floats:
    """A row for each lost unit: what each line gains for each MW that the unit produced.

    The rest of the island makes up for it in proportion to damping, as the plant does.
    """
    lost = np.zeros((len(network.buses), len(units)))
    lost[np.searchsorted(network.buses, grid.generators.bus[units]), np.arange(len(units))] = -1.0
    others = (running & (np.arange(len(running)) != unit) for unit in units)
    damping = np.array([network.lump(grid.damping(left)[network.buses]) for left in others]).T
    return _flows(network, lost, network.to_nodes(lost) + damping / damping.sum(axis=0)).T


def _flows(network: Network, by_bus: Floats, by_node: Floats) -> Floats:
    angles = network.edges.across(network.angles_under(by_node, network.dc_factor))
    return network.weight[:, None] * network.to_lines(angles, by_bus)


def _cut_off(grid: Grid, network: Network, line: int) -> Ints:
    """The buses of the smaller part, if the island falls apart without this line."""
    label = island_labels(grid, np.delete(network.lines, line))[network.buses]
    return _smaller_part(network, label)


def _smaller_part(network: Network, label: Ints | Mask) -> Ints:
    first = label == label[0]
    smaller: Ints = network.buses[first if 2 * first.sum() < len(first) else ~first]
    return smaller
