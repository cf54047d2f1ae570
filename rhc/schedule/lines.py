"""Line limits in a programme. Few ever bind, so a row is added once its line is nearly full.

A row is the line's PTDF times the MW of the generators and links. After an outage, it gains the
lost line's row times their LODF, or the lost unit's MW times the share of them that the line gains.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.risk.worst_outages import NO_CONTINGENCIES, Contingencies
from rhc.schedule.fleet import Fleet
from rhc.schedule.periods import Periods
from rhc.schedule.programme import Programme
from rhc.schedule.topology import worst_trips

# The price of a MWh of overload, as a share of lost load's. Penalties add up across rows, so
# they are kept far apart.
_OVERLOAD, _OVERLOAD_AFTER_OUTAGE = 0.2, 0.05
_NEARLY_FULL = 0.95
_MOST_NEW_PAIRS = 60


class _FlowLimit(NamedTuple):
    """One row: a line's flow in a period, with or without another line's outage."""

    period: int
    line: int
    outage: int
    """The number of the outage after which it is watched, or -1 for none."""


class LineRows:
    """The soft rows that keep lines within their limits, with and without an outage."""

    def __init__(
        self,
        programme: Programme,
        fleet: Fleet,
        periods: Periods,
        on: Ints,
        output: Ints,
        constant: Floats,
    ) -> None:
        """An injection is its column of ``output``, if it has one, and its ``constant`` MW."""
        self._programme, self._periods, self._output = programme, periods, output
        self._on, self._grid = on, fleet.grid
        self._sizes = len(fleet.grid.generators), len(fleet.grid.links)
        self._prices = fleet.penalty(_OVERLOAD), fleet.penalty(_OVERLOAD_AFTER_OUTAGE)
        self._constant, self._base = constant, self._flows(constant)
        self._added: set[_FlowLimit] = set()
        self._lodf: dict[_FlowLimit, float] = {}
        """The outage's factor for each row that was nearly full when last checked."""
        self.worst = 0.0
        """The highest loading among those rows, with its margin."""

    def watched(self) -> dict[str, Any]:
        """The rows that are nearly full under the first period's topology, as named arrays."""
        topologies = self._periods.topologies
        own = (row for row in self._lodf if topologies[row.period] is topologies[0])
        pairs = {(row.line, row.outage): self._lodf[row] for row in own}
        return {
            "in_service": topologies[0].in_service,
            "pairs": np.array(list(pairs), np.intp).reshape(-1, 2),
            "factors": np.array(list(pairs.values()), np.float64),
        }

    def watch(self, watched: Mapping[str, Any]) -> None:
        """Add the rows that an earlier programme watched, in every period that has its topology."""
        pairs = list(zip(watched["pairs"].tolist(), watched["factors"].tolist(), strict=True))
        self._add(
            {
                _FlowLimit(period, *pair): lodf
                for period, topology in enumerate(self._periods.topologies)
                if np.array_equal(topology.in_service, watched["in_service"])
                for pair, lodf in pairs
            }
        )

    def add_broken(self, tolerance: float = 1e-7) -> bool:
        """Add rows if the last solution passes a limit that has none, by this share of it."""
        loading = self._nearly_full()
        self.worst = max(loading.values(), default=0.0)
        new = sorted(loading.keys() - self._added, key=lambda row: (-loading[row], row))
        if not new or loading[new[0]] <= 1 + tolerance:
            return False
        worst = set(list(dict.fromkeys(row[1:] for row in new))[:_MOST_NEW_PAIRS])
        self._add({row: self._lodf[row] for row in new if row[1:] in worst})
        return True

    def _flows(self, output: Floats) -> Floats:
        """MW by period and line, under these MW by period and injection."""
        periods = self._periods
        flows = np.zeros(periods.capacity.shape) + periods.flow_offset
        for topology, when in periods.by_topology:
            flows[when] += topology.flows(output[when], periods.demand[when])
        return flows

    def _nearly_full(self) -> dict[_FlowLimit, float]:
        periods, margin = self._periods, self._periods.margin
        loading, self._lodf = {}, {}
        output = self._constant + self._programme[self._output]
        for period, flow in enumerate(self._flows(output)):
            topology = periods.topologies[period]
            shares = (abs(flow) + margin) / periods.capacity[period] * topology.in_service
            for line in np.flatnonzero(shares > _NEARLY_FULL).tolist():
                row = _FlowLimit(period, line, -1)
                loading[row], self._lodf[row] = float(shares[line]), 0.0
            if periods.emergency is None:
                continue
            lost, capacity = self._lost(flow, output[period]), periods.emergency[period]
            pairs = self._worst_outages(period, flow, output[period], capacity)
            for index, share in enumerate(pairs.loading(lost, self._margin, capacity).tolist()):
                row = _FlowLimit(period, int(pairs.line[index]), int(pairs.outage[index]))
                loading[row], self._lodf[row] = share, float(pairs.factor[index])
        return loading

    @cached_property
    def _margin(self) -> Floats:
        """By outage. Only a line has one."""
        return np.append(self._periods.margin, np.zeros(sum(self._sizes)))

    def _lost(self, flow: Floats, output: Floats) -> Floats:
        """The MW that each outage takes away."""
        return np.hstack((flow, output[..., : sum(self._sizes)]))

    def _worst_outages(
        self, period: int, flow: Floats, output: Floats, capacity: Floats
    ) -> Contingencies:
        """Of each line that is nearly full after one. A hopeless outage masks no other."""
        periods, security = self._periods, self._periods.security
        kept = security.criteria.kept if security else ("n-1",)
        hopeless = np.isin(np.arange(len(self._margin)), security.hopeless if security else ())
        topology, limits, found = periods.topologies[period], (periods.margin, capacity), []
        for among in (~hopeless, hopeless)[: 1 + hopeless.any()]:
            if "n-1" in kept:
                found.append(topology.worst_outages(flow, *limits, _NEARLY_FULL, among))
            if "units" in kept and security:
                mw, link_flow, *_ = np.split(output, np.cumsum(self._sizes))
                planned = replace(security, link_flow=link_flow + 0 * security.link_flow)
                states = planned.states(period, mw, self._programme[self._on[period]] > 0.5)
                found += [worst_trips(each, flow, *limits, _NEARLY_FULL, among) for each in states]
        return NO_CONTINGENCIES.joined(*found)

    def _add(self, rows: Mapping[_FlowLimit, float]) -> None:
        if not rows:
            return
        self._added.update(rows)
        periods, (period, line, outage) = self._periods, np.array(list(rows)).T
        lodf = np.array(list(rows.values()))
        count = len(self._grid.lines)
        of_line = (outage >= 0) & (outage < count)
        slopes = np.zeros((len(rows), self._output.shape[1]))
        for topology, when in periods.by_topology:
            own = when[period]
            pairs = np.stack((line, np.where(of_line, outage, line)))[:, own]
            needed, place = np.unique(pairs.ravel(), return_inverse=True)
            monitored, lost = topology.ptdf(needed)[place.reshape(pairs.shape)]
            slopes[own] = monitored + (lodf * of_line)[own, None] * lost
        slopes += lodf[:, None] * (outage[:, None] - count == np.arange(slopes.shape[1]))
        base = (
            self._base[period, line] + lodf * self._lost(self._base, self._constant)[period, outage]
        )
        capacity = periods.capacity[period, line]
        if periods.emergency is not None:
            capacity = np.where(outage < 0, capacity, periods.emergency[period, line])
        room = np.maximum(capacity - periods.margin[line] - abs(lodf) * self._margin[outage], 0)
        self._programme.soft_rows(
            "line",
            (period, (outage + 1) * self._base.shape[1] + line),
            (-room - base, room - base),
            (np.where(abs(slopes) < 1e-8, 0.0, slopes), self._output[period]),
            np.where(outage < 0, *self._prices) * periods.hours[period],
        )
