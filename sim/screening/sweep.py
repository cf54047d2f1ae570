"""Taking each line and generator out of each horizon of a stored run."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.model import Grid
from rhc.grid.network import Network, islands
from rhc.risk.outages import generator_outage_factors, line_outage_factors
from sim.screening.outcome import Flows, Outcome
from sim.store.database import Store


class Sweep:
    """Flows are the controller's predicted means, on the topology that it knew of."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._line_factors = grid, lru_cache(4)(line_outage_factors)
        self.lines: dict[int, Outcome] = defaultdict(Outcome)
        self.generators: dict[int, Outcome] = defaultdict(Outcome)
        self.base: dict[int, tuple[float, int]] = {}
        """The highest loading of each line that had a violation, and its horizon."""
        self.skipped = 0

    def add(self, store: Store, rows: range) -> None:
        figures, dispatch = store.by_line(rows), store.by_generator(rows)["mw"]
        flow, horizons = figures["flow_predicted"], np.array(rows)
        capacity = np.minimum(figures["rating"], abs(self._grid.lines.finite_weight))
        solved = np.flatnonzero(~np.isnan(flow).any(axis=1))
        self.skipped += len(rows) - len(solved)

        def flows(group: Ints, network: Network) -> Flows:
            cells = np.ix_(group, network.lines)
            return Flows(horizons[group], network.lines, flow[cells], capacity[cells])

        for live, same_lines in _alike(~np.isnan(figures["limit"]), solved):
            for network in islands(self._grid, live):
                if len(network.lines):
                    self._lose_lines(network, flows(same_lines, network))
                for running, group in _alike(~np.isnan(dispatch), same_lines):
                    self._lose_units(network, flows(group, network), running, dispatch[group])

    def _lose_lines(self, network: Network, before: Flows) -> None:
        factors, cut = self._line_factors(self._grid, network)
        for own, line in enumerate(network.lines.tolist()):
            if own in cut:
                self.lines[line].split(before, cut[own], before.flow[:, own])
            else:
                self.lines[line].redistribute(before, factors[own], before.flow[:, own], own)
            if before.violated[:, own].any() and before.highest[own] > self.base.get(line, (0,))[0]:
                horizon = before.horizons[before.loading[:, own].argmax()]
                self.base[line] = before.highest[own], horizon

    def _lose_units(self, network: Network, before: Flows, running: Mask, output: Floats) -> None:
        units = np.flatnonzero(running & np.isin(self._grid.generators.bus, network.buses))
        if len(units) == 1:
            self.generators[int(units[0])].split(before, network.buses, output[:, units[0]])
        elif len(units):
            factors = generator_outage_factors(self._grid, network, running, units)
            for unit, row in zip(units.tolist(), factors, strict=True):
                self.generators[unit].redistribute(before, row, output[:, unit])


def _alike(masks: Mask, rows: Ints) -> Iterator[tuple[Mask, Ints]]:
    """Each distinct mask among these rows, with the rows that have it."""
    groups = defaultdict(list)
    for row in rows:
        groups[masks[row].tobytes()].append(row)
    return ((masks[group[0]], np.array(group)) for group in groups.values())
