"""Taking each line, generator and HVDC link out of each horizon of a stored run."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.network import Network, de_energised_buses, islands
from rhc.powerflow.outages import LineOutages, blocks, dc_flows
from sim.inputs.inputs import Inputs
from sim.operator.periods import emergency_rating
from sim.screening.outcome import Flows, OutageEffects
from sim.screening.pickup import Pickup
from sim.screening.stored import link_flow
from sim.store.database import Store


class Sweep:
    """Flows are the controller's predicted means, on the topology that it knew of."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._grid = inputs, inputs.grid
        self.effects: dict[int, OutageEffects] = defaultdict(OutageEffects)
        """By the number of the outage."""
        self._first_link = len(inputs.grid.lines) + len(inputs.grid.generators)
        self._fall_per_mw = np.ones(inputs.clock.horizons)
        self.base: dict[int, tuple[float, int]] = {}
        """The highest loading of each line that had a violation, and its horizon."""
        self.skipped = 0
        self._cut_off: dict[tuple[str, int], Ints] = {}

    def add(self, store: Store, rows: range) -> None:
        figures, by_generator = store.by_line(rows), store.by_generator(rows)
        dispatch, own = by_generator["mw"], store.table("figures", rows, 1)
        fall, lost = self._grid.frequency - own["trip_nadir"][:, 0], own["trip_mw"][:, 0]
        np.divide(fall, lost, out=self._fall_per_mw[rows.start : rows.stop], where=lost > 0)
        pickup = Pickup.of(self._inputs, rows, dispatch, by_generator["energy"])
        flow, horizons, lines = figures["flow_predicted"], np.array(rows), self._grid.lines
        capacity = np.minimum(figures["rating"], abs(lines.finite_weight))
        emergency = np.minimum(emergency_rating(lines, figures["rating"]), abs(lines.finite_weight))
        absorbed = None
        if self._inputs.plant.model == "ac":
            flow = flow + 1j * figures["mvar_predicted"]
            absorbed = figures["mw_absorbed"] + 1j * figures["mvar_absorbed"]
        solved = np.flatnonzero(~np.isnan(flow).any(axis=1))
        self.skipped += len(rows) - len(solved)

        def flows(group: Ints, own: Ints) -> Flows:
            cells = np.ix_(group, own)
            kept = None if absorbed is None else absorbed[cells]
            return Flows(horizons[group], own, flow[cells], capacity[cells], emergency[cells], kept)

        for live, same_lines in _alike(~np.isnan(figures["limit"]), solved):
            networks = islands(self._grid, live)
            for network in networks:
                if len(network.lines):
                    self._lose_lines(
                        network, flows(same_lines, network.lines), pickup.during(same_lines)
                    )
            for running, group in _alike(~np.isnan(dispatch), same_lines):
                then = pickup.during(group)
                for network in networks:
                    units = self._units_at(network.buses)
                    before = flows(group, network.lines)
                    self._lose_units(network, before, then, units[running[units]], dispatch[group])
                if len(self._grid.links):
                    self._lose_links(store, live, flows(group, np.flatnonzero(live)), then, running)

    def _lose_lines(self, network: Network, before: Flows, pickup: Pickup) -> None:
        outages, load = LineOutages(self._grid, network), self._grid.buses.load[network.buses].sum()
        for lost in blocks(np.arange(len(network.lines))):
            rows = np.ascontiguousarray(outages.lodf(lost)[0].T)
            for own, factors in zip(lost.tolist(), rows, strict=True):
                outcome, carried = self.effects[int(network.lines[own])], before.flow[:, own].real
                if not np.isnan(factors[own]):
                    outcome.redistribute(before, factors, own)
                    continue
                if (key := (network.signature, own)) not in self._cut_off:
                    self._cut_off[key] = outages.cut_off(own)
                outcome.split(before, buses := self._cut_off[key], carried)
                # The part with most load is the grid, and the other is what is cut off from it.
                if 2 * self._grid.buses.load[buses].sum() <= load:
                    buses = np.setdiff1d(network.buses, buses, assume_unique=True)
                inflow = (
                    -carried if self._grid.lines.from_bus[network.lines[own]] in buses else carried
                )
                outcome.fall_short(before, pickup.deficit(inflow, self._units_at(buses)))
        for own in np.flatnonzero(before.violated.any(axis=0)).tolist():
            line = int(network.lines[own])
            if before.highest[own] > self.base.get(line, (0,))[0]:
                horizon = before.horizons[before.loading[:, own].argmax()]
                self.base[line] = before.highest[own], horizon

    def _lose_units(
        self, network: Network, before: Flows, pickup: Pickup, units: Ints, output: Floats
    ) -> None:
        for unit in units.tolist():
            outcome, lost, left = (
                self.effects[len(self._grid.lines) + unit],
                output[:, unit],
                units[units != unit],
            )
            outcome.fall_short(before, pickup.deficit(lost, left))
            outcome.weigh(before, lost * self._fall_per_mw[before.horizons])
            if not len(left):
                outcome.split(before, network.buses, lost)
                continue
            added = pickup.injections(lost, network.buses, left, unit)
            added[:, np.searchsorted(network.buses, self._grid.generators.bus[unit])] -= lost
            outcome.shift(before, dc_flows(network, added.T).T, lost)

    def _lose_links(
        self, store: Store, live: Mask, before: Flows, pickup: Pickup, running: Mask
    ) -> None:
        """A link may join two islands, so these flows are the whole grid's."""
        grid, links = self._grid, self._grid.links
        dead = de_energised_buses(grid, live, running)
        carried = np.array([link_flow(store, horizon) for horizon in before.horizons.tolist()])
        carried[:, dead[links.from_bus] | dead[links.to_bus]] = np.nan
        for link in np.flatnonzero(~np.isnan(carried).all(axis=0)).tolist():
            closed, outcome = ~np.isnan(carried[:, link]), self.effects[self._first_link + link]
            flows, then, flow = before.during(closed), pickup.during(closed), carried[closed, link]
            freed, change = np.zeros(len(grid.buses)), np.zeros((len(flow), len(grid.lines)))
            freed[[links.from_bus[link], links.to_bus[link]]] = 1.0, -1.0
            for network in (each for each in islands(grid, live) if freed[each.buses].any()):
                buses, units = network.buses, self._units_at(network.buses)
                lost = -flow * freed[buses].sum()
                outcome.fall_short(flows, then.deficit(lost, units))
                outcome.weigh(flows, lost * self._fall_per_mw[flows.horizons])
                added = then.injections(lost, buses, units) + np.outer(flow, freed[buses])
                change[:, network.lines] = dc_flows(network, added.T).T
            outcome.shift(flows, change[:, before.lines], flow)

    def _units_at(self, buses: Ints) -> Ints:
        return np.flatnonzero(np.isin(self._grid.generators.bus, buses))


def _alike(masks: Mask, rows: Ints) -> Iterator[tuple[Mask, Ints]]:
    """Each distinct mask among these rows, with the rows that have it."""
    groups = defaultdict(list)
    for row in rows:
        groups[masks[row].tobytes()].append(row)
    return ((masks[group[0]], np.array(group)) for group in groups.values())
