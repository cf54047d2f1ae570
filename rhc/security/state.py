"""One live island under the dispatch in force, as every margin takes it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from rhc.arrays import Complexes, Floats, Ints, Mask
from rhc.grid.network import Network
from rhc.grid.plant_model import PlantModel, headroom

if TYPE_CHECKING:  # numba is slow to import
    from rhc.powerflow.ac.flow import AcFlow


@dataclass(frozen=True, eq=False, kw_only=True)
class IslandState:
    """Fields follow the whole grid, and properties the island's ``units``, unless they say so."""

    plant: PlantModel
    network: Network
    running: Mask
    must_take: Mask
    dispatch: Floats
    """MW by generator, as are ``minimum`` and ``available``."""
    minimum: Floats
    available: Floats
    load: Floats
    """MW by bus, which bring inertia and damping."""
    link_flow: Floats
    """MW by HVDC link; 0 for one that is out, or has a dead end."""
    ac: "AcFlow | None" = None
    """The island's solved power flow, on the AC network."""

    @property
    def absorbed(self) -> Complexes | None:
        """The MW + i Mvar that each of its lines absorbs, on the AC network."""
        return None if self.ac is None else self.ac.point.absorbed

    @cached_property
    def units(self) -> Ints:
        """The generators that run in the island."""
        inside = np.zeros(len(self.load), np.bool_)
        inside[self.network.buses] = True
        return np.flatnonzero(self.running & inside[self.plant.grid.generators.bus])

    @cached_property
    def unit_bus(self) -> Ints:
        """Each unit's bus, counted within the island."""
        return np.searchsorted(self.network.buses, self.plant.grid.generators.bus[self.units])

    @cached_property
    def output(self) -> Floats:
        """MW by unit."""
        return self.dispatch[self.units]

    @cached_property
    def gain(self) -> Floats:
        """Each unit's governor's K in MW s/rad, near nominal frequency."""
        return self.plant.droop_gain(self.must_take)[self.units]

    @cached_property
    def room(self) -> Floats:
        """A row of the MW by which each unit answers a fall in frequency, and one for a rise."""
        room = headroom(self.dispatch, *self.plant.output_range(self.minimum, self.available))
        return (room * self.plant.responds(self.must_take))[:, self.units]

    @cached_property
    def damping(self) -> Floats:
        """MW s/rad by the island's bus, without the governors."""
        return self.plant.damping(self.running, self.load)[self.network.buses]

    @cached_property
    def inertia(self) -> float:
        """The island's whole m in MW s²/rad, with the load's."""
        return float(self.plant.inertia(self.running, self.load)[self.network.buses].sum())

    @cached_property
    def kinetic_energy(self) -> float:
        """The MW s in the running machines, and in the buses of a grid that states theirs."""
        grid = self.plant.grid
        own = (
            grid.generators.inertia[self.units].sum() + grid.buses.inertia[self.network.buses].sum()
        )
        return float(own) * math.pi * grid.frequency
