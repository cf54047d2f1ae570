"""Who makes up for the MW of a lost element in each horizon, before any new dispatch."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.plant_model import PlantModel, headroom
from rhc.security.outages import beyond_headroom, pickup
from sim.inputs.inputs import Inputs

_EMPTY_MWH = 1e-4


@dataclass(frozen=True, eq=False)
class Pickup:
    """The plant's settled answer to an imbalance. Arrays have a row a horizon."""

    plant: PlantModel
    gain: Floats
    """K by generator. It is zero under ``swing``, whose governors count as damping."""
    up: Floats
    """The headroom in MW by generator, as ``down`` is the room below. Zero if it holds still."""
    down: Floats
    damping: Floats
    """d by bus."""

    @classmethod
    def of(cls, inputs: Inputs, rows: range, dispatch: Floats, energy: Floats) -> Self:
        """``dispatch`` is NaN for a unit that is off, and ``energy`` for one that is no store."""
        plant, generation, running = inputs.plant_model, inputs.generation, ~np.isnan(dispatch)
        spans = list(pairwise(inputs.clock.edges[rows.start : rows.stop + 1].tolist()))
        available = generation.bounded(np.array([generation.availability.mean(*s) for s in spans]))
        available = np.where(energy <= _EMPTY_MWH, 0.0, available)
        room = headroom(dispatch, *plant.output_range(plant.grid.generators.minimum, available))
        up, down = np.where(running & plant.responds(generation.must_take), room, 0.0)
        loads = (inputs.load.mean(*span) for span in spans)
        damping = np.array([plant.damping(*each) for each in zip(running, loads, strict=True)])
        return cls(plant, plant.droop_gain(generation.must_take), up, down, damping)

    def during(self, rows: Ints | Mask) -> Self:
        return replace(self, up=self.up[rows], down=self.down[rows], damping=self.damping[rows])

    def deficit(self, lost: Floats, units: Ints) -> Floats:
        """The MW of a loss in each horizon that are beyond these units' headroom."""
        return beyond_headroom(lost, self.up[:, units].sum(axis=1))

    def injections(
        self, lost: Floats, buses: Ints, units: Ints, tripped: int | None = None
    ) -> Floats:
        """The MW that an island's ``buses`` add for a loss, with these ``units`` left in it."""
        plant, damping = self.plant, self.damping[:, buses]
        at = np.searchsorted(buses, plant.grid.generators.bus)
        if tripped is not None and damping.sum(axis=1).min() > plant.unit_damping[tripped]:
            damping[:, at[tripped]] -= plant.unit_damping[tripped]
        room = np.where(lost[:, None] > 0, self.up[:, units], self.down[:, units])
        return pickup(lost, self.gain[units], room, at[units], damping, bool(plant.agc_seconds))
