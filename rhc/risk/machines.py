"""An island of the ``machines`` plant, as the prediction sees it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from rhc.arrays import Floats, Ints, Mask, ReadOnlyArrays
from rhc.grid.network import Network
from rhc.grid.plant_model import PlantModel


@dataclass(frozen=True, eq=False, kw_only=True)
class Machines(ReadOnlyArrays):
    """An island's inertia, damping and governors, under one commitment and one load."""

    network: Network
    inertia: Floats
    """Inertia by node, as ``damping`` is the damping without the governors."""
    damping: Floats
    governed: Ints
    """The units that answer a change in frequency, as indices into the island's dispatch."""
    node: Ints
    """The node of each governed unit, as ``gain`` is its K in MW s/rad."""
    gain: Floats
    lags: Floats
    """Rows of T1, T2 and T3 in seconds."""
    typical_noise: Floats
    """Amplitudes by bus in the usual proportions, on which the quadrature's error is tried."""
    typical: "Machines | None" = None
    """The same units at a round level of load, whose rule of quadrature serves for these too."""
    rules: dict[float | None, int] = field(default_factory=dict, repr=False)
    """The number of frequencies that is enough, by the noise's correlation time."""
    _responses: dict[bytes, NDArray[np.complex128]] = field(default_factory=dict, repr=False)

    @cached_property
    def is_passive(self) -> bool:
        """Whether every governor damps at every frequency, which makes the island stable."""
        t1, t2, t3 = self.lags
        return bool((t2 * (t1 + t3) >= t1 * t3).all())

    def response(self, omega: Floats) -> NDArray[np.complex128]:
        """``governors_at`` the frequencies of a rule, which are few enough to keep."""
        if (key := omega.tobytes()) not in self._responses:
            self._responses[key] = self.governors_at(omega)
        return self._responses[key]

    def governors_at(self, omega: Floats) -> NDArray[np.complex128]:
        """(1 + s T2) / ((1 + s T1)(1 + s T3)) at s = iω, with a row a governed unit."""
        t1, t2, t3 = 1 + 1j * self.lags[:, :, None] * omega
        response: NDArray[np.complex128] = t2 / (t1 * t3)
        return response


def machines_in(
    plant: PlantModel, network: Network, running: Mask, must_take: Mask, load: Floats
) -> Machines:
    """The island with these generators running, under a load by bus. Must-take ones hold still."""
    level = 2.0 ** round(math.log2(plant.load_level(load))) if plant.grid.load_inertia else 1.0
    typical = _typical(plant, network, np.array([running, must_take]).tobytes(), level)
    return replace(
        typical,
        typical=typical,
        inertia=network.lump(plant.inertia(running, load)[network.buses]),
        damping=network.lump(plant.damping(running, load)[network.buses]),
    )


@lru_cache(maxsize=8)
def _typical(plant: PlantModel, network: Network, masks: bytes, level: float) -> Machines:
    running, must_take = np.frombuffer(masks, np.bool_).reshape(2, -1)
    grid, buses, generators = plant.grid, network.buses, plant.grid.generators
    load = level * (grid.buses.load if grid.buses.load.any() else np.ones(len(grid.buses)))
    units = np.flatnonzero(running & np.isin(generators.bus, buses))
    gain, lags = plant.droop_gain(must_take)[units], plant.lags[:, units]
    governed = np.flatnonzero(gain > 0)
    weather = grid.at_buses(generators.maximum * generators.weather_driven * running)
    typical = np.hypot(load, weather) if grid.buses.noise is None else grid.buses.noise
    return Machines(
        network=network,
        inertia=network.lump(plant.inertia(running, load)[buses]),
        damping=network.lump(plant.damping(running, load)[buses]),
        governed=governed,
        node=network.host[np.searchsorted(buses, generators.bus[units[governed]])],
        gain=gain[governed],
        lags=lags[:, governed],
        typical_noise=typical[buses] if typical[buses].any() else np.ones(len(buses)),
    )
