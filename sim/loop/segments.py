"""What really acts on the grid while setpoints are held."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rhc.arrays import Floats
from rhc.grid.network import de_energised_buses, islands
from sim.inputs.inputs import Inputs
from sim.loop.conditions import Conditions
from sim.loop.forecaster import Actuals
from sim.loop.operator import Setpoints
from sim.plant.plant import Setup


@dataclass(frozen=True, eq=False)
class Segment:
    """A time in which everything is linear. Arrays have a row for its start and one for its end."""

    start: float
    end: float
    output: Floats
    """MW by generator."""
    injection: Floats
    """MW by bus."""


class Stretch:
    """A part of a horizon in which the conditions do not change."""

    def __init__(
        self, inputs: Inputs, setpoints: Setpoints, actuals: Actuals, conditions: Conditions
    ) -> None:
        self._inputs, self._setpoints, self._actuals = inputs, setpoints, actuals
        grid, expected = inputs.grid, setpoints.expected
        self.conditions = conditions
        running = expected.committed & conditions.intact
        weather = actuals.available * (inputs.generation.weather_driven & running)
        self._load = actuals.load + conditions.extra_load
        self._de_energised = de_energised_buses(grid, conditions.lines_in_service, running)
        flow = expected.link_flow * conditions.links_in_service
        self._links = grid.link_demand(flow, self._de_energised)
        self.setup = Setup(
            lines_in_service=conditions.lines_in_service,
            running=running,
            noise=inputs.noise.at(grid, self._load, weather, conditions.noise_scale).amplitude,
            limit=inputs.control.limits(grid, conditions.rating),
        )

    def segments(self, start: float, end: float) -> Iterator[Segment]:
        """No unit gives more than it has, and a must-take one gives all."""
        grid, load, generation = self._inputs.grid, self._inputs.load, self._inputs.generation
        producing = self._setpoints.expected.horizon.running & self.conditions.intact
        drawn = self.conditions.extra_load + self._links
        cuts = load.edges_within(start, end) | generation.availability.edges_within(start, end)
        for span in pairwise(sorted({start, end} | cuts)):
            available = generation.bounded(np.array(generation.availability.across(*span)))
            held = np.minimum(self._setpoints.plan.dispatch, available)
            output = np.where(generation.must_take, available, held) * producing
            supply = np.array([grid.at_buses(row) for row in output])
            yield Segment(*span, output, supply - np.array(load.across(*span)) - drawn)

    def unserved(self) -> tuple[float, float, float]:
        """The MW that are de-energised, that the dispatch left short, and that lack capacity too.

        The dispatch's shortfall counts only while the island that it was planned for lacks it.
        """
        grid, plan, running = self._inputs.grid, self._setpoints.plan, self.setup.running
        lack = self._load + self._links - grid.at_buses(self._actuals.available * running)
        short = self._setpoints.expected.load + self._links - grid.at_buses(plan.upper * running)
        planned = beyond = 0.0
        for network in islands(grid, self.setup.lines_in_service):
            buses = network.buses
            if not self._de_energised[buses[0]]:
                own = max(min(plan.unserved[buses].sum(), short[buses].sum()), 0.0)
                planned, beyond = planned + own, beyond + max(lack[buses].sum() - own, 0.0)
        return float(np.maximum(self._load, 0.0)[self._de_energised].sum()), planned, beyond
