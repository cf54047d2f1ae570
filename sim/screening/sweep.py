"""Taking each line, generator and HVDC link out of each horizon of a stored run."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.network import Network, de_energised_buses, islands
from rhc.risk.outages import LineOutages, blocks, generator_outage_factors, link_outage_factors
from sim.inputs.inputs import Inputs
from sim.loop.conditions import Timetable
from sim.screening.outcome import Flows, Outcome
from sim.store.database import Store


class Sweep:
    """Flows are the controller's predicted means, on the topology that it knew of."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._grid = inputs, inputs.grid
        self._timetable = Timetable(inputs.grid, inputs.events)
        self.lines: dict[int, Outcome] = defaultdict(Outcome)
        self.generators: dict[int, Outcome] = defaultdict(Outcome)
        self.links: dict[int, Outcome] = defaultdict(Outcome)
        self.base: dict[int, tuple[float, int]] = {}
        """The highest loading of each line that had a violation, and its horizon."""
        self.skipped = 0
        self._splits: set[tuple[str, int]] = set()

    def add(self, store: Store, rows: range) -> None:
        figures, dispatch = store.by_line(rows), store.by_generator(rows)["mw"]
        flow, horizons, lines = figures["flow_predicted"], np.array(rows), self._grid.lines
        capacity = np.minimum(figures["rating"], abs(lines.finite_weight))
        emergency = np.minimum(self._emergency(figures["rating"]), abs(lines.finite_weight))
        solved = np.flatnonzero(~np.isnan(flow).any(axis=1))
        self.skipped += len(rows) - len(solved)

        def flows(group: Ints, own: Ints) -> Flows:
            cells = np.ix_(group, own)
            return Flows(horizons[group], own, flow[cells], capacity[cells], emergency[cells])

        for live, same_lines in _alike(~np.isnan(figures["limit"]), solved):
            networks = islands(self._grid, live)
            for network in networks:
                if len(network.lines):
                    self._lose_lines(network, flows(same_lines, network.lines))
            for running, group in _alike(~np.isnan(dispatch), same_lines):
                for network in networks:
                    self._lose_units(network, flows(group, network.lines), running, dispatch[group])
                if len(self._grid.links):
                    self._lose_links(live, flows(group, np.flatnonzero(live)), running)

    def _emergency(self, rating: Floats) -> Floats:
        """An event that derates a line lowers its emergency rating in proportion."""
        lines = self._grid.lines
        if lines.emergency_rating is None:
            return rating
        derated = rating < lines.rating
        share = np.divide(rating, lines.rating, out=np.ones(rating.shape), where=derated)
        return lines.emergency_rating * share

    def _lose_lines(self, network: Network, before: Flows) -> None:
        outages = LineOutages(self._grid, network)
        for lost in blocks(np.arange(len(network.lines))):
            rows = np.ascontiguousarray(outages.columns(lost)[0].T)
            for own, factors in zip(lost.tolist(), rows, strict=True):
                outcome, carried = self.lines[int(network.lines[own])], before.flow[:, own]
                if not np.isnan(factors[own]):
                    outcome.redistribute(before, factors, carried, own)
                    continue
                known = (network.signature, own) in self._splits
                self._splits.add((network.signature, own))
                outcome.split(before, lost[:0] if known else outages.cut_off(own), carried)
        for own in np.flatnonzero(before.violated.any(axis=0)).tolist():
            line = int(network.lines[own])
            if before.highest[own] > self.base.get(line, (0,))[0]:
                horizon = before.horizons[before.loading[:, own].argmax()]
                self.base[line] = before.highest[own], horizon

    def _lose_units(self, network: Network, before: Flows, running: Mask, output: Floats) -> None:
        units = np.flatnonzero(running & np.isin(self._grid.generators.bus, network.buses))
        if len(units) == 1:
            self.generators[int(units[0])].split(before, network.buses, output[:, units[0]])
            return
        for lost in blocks(units):
            factors = generator_outage_factors(self._grid, network, running, lost)
            for unit, row in zip(lost.tolist(), np.ascontiguousarray(factors), strict=True):
                self.generators[unit].redistribute(before, row, output[:, unit])

    def _lose_links(self, live: Mask, before: Flows, running: Mask) -> None:
        """A link may join two islands, so these flows are the whole grid's."""
        grid, links = self._grid, np.arange(len(self._grid.links))
        factors = np.zeros((len(links), len(grid.lines)))
        for network in islands(grid, live):
            if len(network.lines):
                factors[:, network.lines] = link_outage_factors(grid, network, running, links)
        dead = de_energised_buses(grid, live, running)
        carried = np.array([self._link_flow(horizon) for horizon in before.horizons.tolist()])
        carried[:, dead[grid.links.from_bus] | dead[grid.links.to_bus]] = np.nan
        for link in np.flatnonzero(~np.isnan(carried).all(axis=0)).tolist():
            closed = ~np.isnan(carried[:, link])
            self.links[link].redistribute(
                before.during(closed), factors[link, before.lines], carried[closed, link]
            )

    def _link_flow(self, horizon: int) -> Floats:
        """MW by link as the controller expected, with NaN for one that had tripped."""
        start, end = self._inputs.clock.edges[horizon : horizon + 2].tolist()
        closed = self._timetable.expected(start, start, end).links_in_service
        return np.where(closed, self._inputs.generation.links.mean(start, end), np.nan)


def _alike(masks: Mask, rows: Ints) -> Iterator[tuple[Mask, Ints]]:
    """Each distinct mask among these rows, with the rows that have it."""
    groups = defaultdict(list)
    for row in rows:
        groups[masks[row].tobytes()].append(row)
    return ((masks[group[0]], np.array(group)) for group in groups.values())
