"""What really acts on the grid while a dispatch is held."""

from dataclasses import dataclass, field

import numpy as np

from rhc.arrays import Floats
from rhc.grid.network import de_energised_buses, islands
from sim.inputs.events import Conditions
from sim.inputs.inputs import Inputs, line_limits
from sim.loop.outlook import Outlook
from sim.plant.plant import Setup


@dataclass(frozen=True, eq=False)
class Leg:
    """Up to ``end``, the injections by bus go linearly from ``opening`` to ``closing``."""

    end: float
    setup: Setup
    opening: Floats
    closing: Floats


@dataclass(eq=False)
class Course:
    """One horizon as legs for the plant to run. It grows as the clock advances."""

    inputs: Inputs
    outlook: Outlook
    dispatch: Floats
    legs: list[Leg] = field(default_factory=list)
    extra_load: float = 0.0
    """The mean MW of steps in load."""
    surprise_outage: float = 0.0
    """The mean MW of load left dark, beyond what the controller knew of."""
    beyond_capacity: float = 0.0
    """The mean MW by which true demand passed all that was really available, island by island."""
    foreseen: bool = True
    """Whether the conditions that the controller expected held throughout."""
    lowest_rating: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.lowest_rating = np.full(len(self.inputs.grid.lines), np.inf)

    def extend(self, time: float, conditions: Conditions) -> None:
        """Cover the time since the last leg, in which these conditions held."""
        inputs, outlook = self.inputs, self.outlook
        start = self.legs[-1].end if self.legs else outlook.start
        if time <= start:
            return
        setup = self.setup(conditions)
        signals = inputs.load, inputs.generation.availability
        cuts = sorted({time}.union(*(signal.edges_within(start, time) for signal in signals)))
        for opens, closes in zip([start, *cuts], cuts, strict=False):
            self.legs.append(Leg(closes, setup, *self.injections(opens, closes, conditions)))

        share = (time - start) / (outlook.end - outlook.start)
        self.extra_load += share * float(conditions.extra_load.sum())
        np.minimum(self.lowest_rating, conditions.rating, out=self.lowest_rating)
        self.foreseen &= conditions.same_as(outlook.conditions)
        dark = de_energised_buses(inputs.grid, setup.lines_in_service, setup.running)
        load = outlook.actual_load + conditions.extra_load
        self.surprise_outage += share * float(np.maximum(load, 0.0)[dark & ~outlook.dark].sum())
        lack = load + inputs.grid.link_demand(outlook.link_flow, dark)
        lack -= inputs.grid.at_buses(outlook.actual_available * setup.running)
        lack[dark] = np.maximum(lack[dark], 0.0)
        for network in islands(inputs.grid, setup.lines_in_service):
            self.beyond_capacity += share * max(float(lack[network.buses].sum()), 0.0)

    def setup(self, conditions: Conditions) -> Setup:
        inputs, outlook = self.inputs, self.outlook
        running = outlook.committed & conditions.intact
        weather = outlook.actual_available * (inputs.generation.weather_driven & running)
        load = outlook.actual_load + conditions.extra_load
        return Setup(
            lines_in_service=conditions.lines_in_service,
            running=running,
            noise=inputs.noise.at(inputs.grid, load, weather, conditions.noise_scale).amplitude,
            limit=line_limits(inputs.settings, inputs.grid, conditions.rating),
        )

    def injections(self, start: float, end: float, conditions: Conditions) -> list[Floats]:
        """At both ends of a leg. No unit gives more than it has, and a must-take one gives all."""
        grid, generation = self.inputs.grid, self.inputs.generation
        producing = self.outlook.horizon.running & conditions.intact
        dark = de_energised_buses(
            grid, conditions.lines_in_service, self.outlook.committed & conditions.intact
        )
        drawn = conditions.extra_load + grid.link_demand(self.outlook.link_flow, dark)
        loads, outputs = (
            self.inputs.load.across(start, end),
            generation.availability.across(start, end),
        )
        injections = []
        for load, available in zip(loads, map(generation.bounded, outputs), strict=True):
            output = np.where(generation.must_take, available, np.minimum(self.dispatch, available))
            injections.append(grid.at_buses(output * producing) - load - drawn)
        return injections
