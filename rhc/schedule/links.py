"""HVDC links in a programme, and the regions that they join."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.model import Grid
from rhc.schedule.periods import Periods
from rhc.schedule.programme import TIE_BREAK, Programme


class LinkFlows(NamedTuple):
    """Tables of columns, with a row a period. A link that is held has none."""

    flow: Ints
    forward: Ints
    """The flow's positive part, as ``backward`` is its negative. Losses and costs need them."""
    backward: Ints

    @classmethod
    def of(cls, programme: Programme, grid: Grid, periods: Periods, *, priced: bool) -> Self:
        """Where its flow changes no cost, a link keeps to the case's own."""
        links, low, high = grid.links, periods.least_flow, periods.most_flow
        free, hours = low < high, periods.hours[:, None]
        flow = programme.columns("flow", free, low, high)
        more, less = (
            programme.columns(name, free, 0.0, np.inf, TIE_BREAK * hours)
            for name in ("more flow", "less flow")
        )
        programme.rows("flow", free, links.flow, links.flow, (1, flow), (-1, more), (1, less))
        split, cost = (
            free & ((links.loss_share > 0) | (links.price != 0)),
            links.price * hours * priced,
        )
        forward = programme.columns("forward", split, 0.0, high.clip(0), cost)
        backward = programme.columns("backward", split, 0.0, -low.clip(max=0), cost)
        programme.rows("ways", split, 0, 0, (1, flow), (-1, forward), (1, backward))
        return cls(flow, forward, backward)


def held_flows(periods: Periods) -> Floats:
    """The MW of the links that are held, laid out as `LinkFlows` side by side."""
    flow = np.where(periods.least_flow < periods.most_flow, 0.0, periods.least_flow)
    return np.hstack((flow, flow.clip(0), -flow.clip(max=0)))


def between_live_islands(grid: Grid, periods: Periods, running: Mask) -> Periods:
    """The periods in which a link carries nothing unless some unit runs at each of its ends."""
    live = np.ones(periods.least_flow.shape, np.bool_)
    for topology, when in periods.by_topology:
        by_bus = running[when] @ topology.buses[:, grid.generators.bus].T @ topology.buses
        live[when] = by_bus[:, grid.links.from_bus] & by_bus[:, grid.links.to_bus]
    if live.all():
        return periods
    return replace(
        periods, least_flow=periods.least_flow * live, most_flow=periods.most_flow * live
    )


class Regions(NamedTuple):
    """What has to balance in a period: each island, and each group that dispatched links join."""

    buses: Mask
    """With a row a region, as in ``units``."""
    units: Mask
    least_import: Floats
    """The MW that links bring to each region at the least, as ``most_import`` is the most."""
    most_import: Floats

    @classmethod
    def of(cls, grid: Grid, periods: Periods, period: int) -> Self:
        links, buses = grid.links, periods.topologies[period].buses
        flow = np.array([periods.least_flow[period], periods.most_flow[period]])
        if len(buses) > 1 and (free := flow[0] < flow[1]).any():
            ends = buses.argmax(axis=0)[[links.from_bus[free], links.to_bus[free]]]
            joined = coo_array((np.ones(free.sum()), tuple(ends)), (len(buses),) * 2)
            group = connected_components(joined, directed=False)[1]
            several = np.flatnonzero(np.bincount(group) > 1)
            buses = np.vstack((buses, (group == several[:, None]) @ buses))
        lost, flow = (links.loss_share * abs(flow))[:, None], flow[:, None]
        brought = buses[:, links.to_bus] * (flow - lost * (flow > 0))
        brought -= buses[:, links.from_bus] * (flow + lost * (flow < 0))
        extremes = brought.min(axis=0).sum(axis=1), brought.max(axis=0).sum(axis=1)
        return cls(buses, buses[:, grid.generators.bus], *extremes)
