"""What really acts on the grid while setpoints are held."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.grid.conditions import Conditions
from rhc.grid.network import de_energised_buses, energised_units, islands
from rhc.risk.noise import Noise
from sim.inputs.clock import Interval
from sim.inputs.inputs import Inputs
from sim.plant.integrator import AcSetup, Setup
from sim.plant.protection import Protection
from sim.plant.ramps import Ramps
from sim.values import AcSetpoints, Setpoints

# More at once would save little time, and take much memory on a large grid.
_MOST_RAMPS = 16


@dataclass(frozen=True, eq=False)
class Segment:
    """A part of a stretch that the plant takes at once."""

    ramps: Ramps
    load: Floats
    """The MW that are wanted by bus, before any shedding, laid out like the ramps' values."""

    def totals(self, until: float) -> tuple[Floats, ...]:
        """The setpoint, availability and load in MW s, from the start until a time."""
        ramps = self.ramps
        values = ramps.setpoint, ramps.available, self.load
        return tuple(ramps.integral(ends, until) for ends in values)


class Stretch:
    """A part of a horizon in which no event and no relay changes anything."""

    def __init__(
        self,
        inputs: Inputs,
        setpoints: Setpoints,
        horizon: Interval,
        conditions: Conditions,
        protection: Protection,
        energy: Floats,
    ) -> None:
        """``energy`` is each store's MWh, with NaN for any other generator."""
        self._inputs, self._setpoints, self.conditions = inputs, setpoints, conditions
        self._relays = protection.collapsed, protection.shed
        grid, generation, closed = inputs.grid, inputs.generation, conditions.lines_in_service
        flow, dispatched = (
            setpoints.link_flow * conditions.links_in_service,
            ~np.isnan(setpoints.mw),
        )
        load = inputs.load.mean(horizon.start, horizon.end) + conditions.extra_load
        available = generation.bounded(generation.availability.mean(horizon.start, horizon.end))
        inflow = generation.mean_inflow(horizon.start, horizon.end)
        sources = np.where(energy + inflow <= 0, 0.0, available * dispatched)
        intact = conditions.intact & ~protection.collapsed[grid.generators.bus]
        running = energised_units(grid, closed, setpoints.committed & intact, sources, flow)
        self.producing = dispatched & running
        self.de_energised = de_energised_buses(grid, closed, running)
        self.relays_parted = any(
            each.any() for each in (protection.collapsed, protection.tripped, protection.slipped)
        )
        """Whether relays have opened a line, tripped a machine or de-energised an island."""
        dead_end = self.de_energised[[grid.links.from_bus, grid.links.to_bus]].any(axis=0)
        self.link_flow = np.where(dead_end, 0.0, flow)
        self.links = grid.link_demand(flow, self.de_energised)
        """The MW that HVDC links draw, by bus."""
        self.islands = [n.buses for n in islands(grid, closed) if not self.de_energised[n.buses[0]]]
        """The buses of each live island."""
        self.short = self._short(running)
        """The MW that each of those is to shed."""
        self.shed = self._shed(protection.shed)
        """The share of each bus's load that is shed."""
        weather = available * (generation.weather_driven & running)
        added = inputs.added_load.mean(horizon.start, horizon.end) if inputs.added else np.empty(0)
        own = inputs.added.own_noise(added, len(load))
        mvar = inputs.load_mvar(load - conditions.extra_load, added) if setpoints.ac else None
        noise = inputs.noise.at(grid, load, weather, conditions.noise_scale, own, mvar)
        self.setup = Setup(
            lines_in_service=closed,
            running=running,
            noise=noise.amplitude,
            loadings=noise.loadings,
            limit=inputs.angle_limits(conditions.rating),
            rating=conditions.rating,
            ac=self._ac_setup(setpoints.ac, noise) if setpoints.ac else None,
            inflow=inflow,
            energy=setpoints.energy,
        )
        self._latest: Segment | None = None

    def lasts_under(self, conditions: Conditions, protection: Protection) -> bool:
        relays = protection.collapsed, protection.shed
        return conditions.same_as(self.conditions) and all(
            map(np.array_equal, relays, self._relays)
        )

    def segments(self, start: float, end: float) -> Iterator[Segment]:
        load, availability = self._inputs.load, self._inputs.generation.availability
        cuts = load.edges_within(start, end) | availability.edges_within(start, end)
        every = sorted({start, end} | cuts)
        for first in range(0, len(every) - 1, _MOST_RAMPS):
            knots = every[first : first + _MOST_RAMPS + 1]
            # A dispatch looks at the first segment, which is then integrated.
            if self._latest is None or self._latest.ramps.knots.tolist() != knots:
                self._latest = self._segment(knots)
            yield self._latest

    def _segment(self, knots: list[float]) -> Segment:
        """No unit gives more than it has, and a must-take one gives all."""
        grid, generation = self._inputs.grid, self._inputs.generation
        available, load = (
            np.array([signal.across(*span) for span in pairwise(knots)])
            for signal in (generation.availability, self._inputs.load)
        )
        mvar = self._mvar(load, knots)
        available, load = generation.bounded(available), load + self.conditions.extra_load
        held = np.minimum(np.nan_to_num(self._setpoints.mw), available)
        setpoint = np.where(generation.must_take, available, held) * self.producing
        connected = load - self.shed * np.maximum(load, 0.0)
        drawn = connected + self.links
        injection = np.array([[grid.at_buses(row) for row in ends] for ends in setpoint]) - drawn
        available = available * self.producing
        return Segment(
            Ramps(np.array(knots), injection, setpoint, available, connected, mvar), load
        )

    def _ac_setup(self, setpoints: AcSetpoints, noise: Noise) -> AcSetup:
        assert noise.mvar is not None, "the noise was made with the load's Mvar"
        return AcSetup(
            setpoints=setpoints,
            mw=np.nan_to_num(self._setpoints.mw),
            noise=noise.mvar,
            loadings=noise.mvar_loadings,
            limit=self._inputs.control.held_to(self.conditions.rating),
        )

    def _mvar(self, load: Floats, knots: list[float]) -> Floats:
        """What the buses draw under this load of the series. A load step adds only MW."""
        if self._setpoints.ac is None:
            return np.empty(0)
        inputs, kept = self._inputs, 1 - self.shed * (load + self.conditions.extra_load > 0)
        links = inputs.ac.link_mvar(self.conditions.links_in_service, self.de_energised)
        spans = pairwise(knots) if inputs.added else ()
        added = np.array([inputs.added_load.across(*span) for span in spans])
        return inputs.load_mvar(load, added) * kept + links

    def _short(self, running: Mask) -> list[float]:
        grid, setpoints = self._inputs.grid, self._setpoints
        if not setpoints.shed.any():
            return [0.0] * len(self.islands)
        lack = setpoints.load + self.links - grid.at_buses(setpoints.highest * running)
        lack += setpoints.ac.losses if setpoints.ac else 0.0
        return [max(min(setpoints.shed[b].sum(), lack[b].sum()), 0.0) for b in self.islands]

    def _shed(self, by_relays: Floats) -> Floats:
        """Load is shed in advance as the setpoints say, and the relays act on what is left."""
        advance, load = np.zeros(len(by_relays)), np.maximum(self._setpoints.load, 0.0)
        if self._inputs.plant_model.governed:
            for buses, short in zip(self.islands, self.short, strict=True):
                advance[buses] = min(short / load[buses].sum(), 1.0) if load[buses].any() else 0.0
        return 1 - (1 - advance) * (1 - by_relays)
