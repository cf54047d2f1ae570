"""Inertia, damping, governors and headroom: how a grid answers an imbalance of power.

The plant, the prediction, the screen and the scheduler all ask one `PlantModel`, so they agree on
it. Arrays are by generator unless they say otherwise.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Literal, TypeAlias

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.ac_data import AcData
from rhc.grid.model import Governors, Grid

PlantName: TypeAlias = Literal["swing", "machines", "ac"]

SLOWEST_ON_AGC = 60.0
"""Seconds of T1. A slower valve, as an isochronous governor's integrator is, cannot follow AGC."""

# A bus whose load has all but gone would have a mode too fast for any step.
_NEARLY_BARE = 1e-6


@dataclass(frozen=True)
class PlantModel(ABC):
    """A grid's dynamics, under one of the choices of ``plant.model``."""

    grid: Grid
    agc_seconds: float = 0.0
    """The time constant of automatic generation control (AGC); 0 for none."""

    governed: ClassVar[bool]
    """Whether governors, damper windings, AGC and load shedding are simulated."""

    def inertia(self, running: Mask, load: Floats | None = None) -> Floats:
        """Each bus's m in MW s²/rad, with these units running and this load, or else its own."""
        grid = self.grid
        fixed = grid.buses.inertia + grid.at_buses(grid.generators.inertia * running)
        return self._with_load(fixed, grid.load_inertia, grid.bare_inertia, load)

    def damping(self, running: Mask, load: Floats | None = None) -> Floats:
        """Each bus's d in MW s/rad, likewise, without the governors that :meth:`gain` has."""
        return self._damping(self.unit_damping * running, load)

    def settled_damping(self, running: Mask, load: Floats | None = None) -> Floats:
        """Each bus's d with its governors' gains, by which buses share a lasting imbalance."""
        return self._damping(self.grid.generators.damping * running, load)

    def load_level(self, load: Floats) -> float:
        """The size of a load by bus, over the grid's own. No load at all counts as 1 MW a bus."""
        now, own = (float(abs(each).sum()) or len(load) for each in (load, self.grid.buses.load))
        return now / own

    @property
    @abstractmethod
    def unit_damping(self) -> Floats:
        """What each running unit adds to its bus's :meth:`damping`, in MW s/rad."""

    @abstractmethod
    def gain(self, must_take: Mask) -> Floats:
        """Each governor's K in MW s/rad, beyond its dead band. A must-take unit holds still."""

    @property
    @abstractmethod
    def lags(self) -> Floats:
        """Rows of T1, T2 and T3 in seconds, of K (1 + s T2) / ((1 + s T1)(1 + s T3))."""

    @property
    @abstractmethod
    def deadband(self) -> Floats:
        """If above 0, the unit only gives up output, beyond this many Hz over nominal."""

    @abstractmethod
    def responds(self, must_take: Mask) -> Mask:
        """The units whose headroom counts against an imbalance."""

    @abstractmethod
    def output_range(self, minimum: Floats, available: Floats) -> tuple[Floats, Floats]:
        """These bounds in MW, narrowed to the governors' own limits."""

    def droop_gain(self, must_take: Mask) -> Floats:
        """Each governor's K in MW s/rad near nominal frequency, which is within any dead band."""
        return np.where(self.deadband > 0, 0.0, self.gain(must_take))

    def dispatchable_grid(self) -> Grid:
        """The grid, with no unit's minimum or maximum beyond its governor's limits."""
        units = self.grid.generators
        minimum, maximum = self.output_range(units.minimum, units.maximum)
        narrowed = replace(units, minimum=np.minimum(minimum, maximum), maximum=maximum)
        return replace(self.grid, generators=narrowed)

    def _damping(self, of_units: Floats, load: Floats | None) -> Floats:
        grid = self.grid
        fixed = grid.buses.damping + grid.at_buses(of_units)
        return self._with_load(fixed, grid.load_damping, grid.bare_damping, load)

    def _with_load(self, fixed: Floats, per_mw: float, bare: float, load: Floats | None) -> Floats:
        load = self.grid.buses.load if load is None else load
        own, bare = fixed + per_mw * abs(load), bare * self.load_level(load)
        return np.where(own > _NEARLY_BARE * bare, own, bare)


@dataclass(frozen=True)
class SwingModel(PlantModel):
    """The paper's plant, ``swing``. Governors act at once and without limit, as damping."""

    agc_seconds: float = field(default=0.0, init=False)
    governed = False

    @property
    def unit_damping(self) -> Floats:
        return self.grid.generators.damping

    def gain(self, must_take: Mask) -> Floats:
        return np.zeros(len(must_take))

    @property
    def lags(self) -> Floats:
        return np.ones((3, len(self.grid.generators)))

    @property
    def deadband(self) -> Floats:
        return np.zeros(len(self.grid.generators))

    def responds(self, must_take: Mask) -> Mask:
        return ~must_take

    def output_range(self, minimum: Floats, available: Floats) -> tuple[Floats, Floats]:
        return minimum, available

    def dispatchable_grid(self) -> Grid:
        return self.grid


@dataclass(frozen=True)
class MachinesModel(PlantModel):
    """The ``machines`` plant. Each governor has its lags, its dead band and its limits."""

    governed = True

    @property
    def unit_damping(self) -> Floats:
        return self._governors.damping

    def gain(self, must_take: Mask) -> Floats:
        return np.where(must_take, 0.0, self._governors.gain)

    @property
    def lags(self) -> Floats:
        return np.array([self._governors.t1, self._governors.t2, self._governors.t3])

    @property
    def deadband(self) -> Floats:
        return self._governors.deadband

    def responds(self, must_take: Mask) -> Mask:
        return self.droop_gain(must_take) > 0

    def output_range(self, minimum: Floats, available: Floats) -> tuple[Floats, Floats]:
        governors = self._governors
        return np.maximum(minimum, governors.lowest), np.minimum(available, governors.highest)

    @cached_property
    def _governors(self) -> Governors:
        """The grid's, or governors that never act if it has none."""
        units = self.grid.generators
        zero, one, infinite = (np.full(len(units), each) for each in (0.0, 1.0, np.inf))
        return self.grid.governors or Governors(
            gain=zero,
            t1=one,
            t2=one,
            t3=one,
            lowest=-infinite,
            highest=infinite,
            deadband=zero,
            damping=units.damping,
        )


@dataclass(frozen=True)
class AcModel(MachinesModel):
    """The ``ac`` plant: those governors, on machines that have a field, behind an AC network."""

    @cached_property
    def data(self) -> AcData:
        return AcData.of(self.grid)

    def rotors(self, units: Ints, inertia: float, damping: float) -> tuple[Floats, Floats]:
        """M and D for each of an island's running units, where the island has these totals.

        A bus has neither, so the load's go to the machines by their inertia, or else by their size.
        """
        own = self.grid.generators.inertia[units], self.unit_damping[units]
        weights = own[0] if own[0].any() else self.data.excitation.base_mva[units]
        shares = weights / weights.sum()
        rest = np.maximum([inertia - own[0].sum(), damping - own[1].sum()], 0.0)
        return own[0] + rest[0] * shares, own[1] + rest[1] * shares


def choose_plant_model(name: PlantName, grid: Grid, agc_seconds: float) -> PlantModel:
    """The model that ``plant.model`` names. ``swing`` has no AGC."""
    if name == "swing":
        return SwingModel(grid)
    return (AcModel if name == "ac" else MachinesModel)(grid, agc_seconds)


def headroom(dispatch: Floats, lowest: Floats, highest: Floats) -> Floats:
    """The MW by which each unit can rise, and then those by which it can fall."""
    return np.maximum([highest - dispatch, dispatch - lowest], 0.0)


def settled_speed(need: Floats, gain: Floats, room: Floats, damping: Floats | float) -> Floats:
    """The change in speed ω, in rad/s, at which d ω + Σ min(K ω, room) meets a ``need`` in MW.

    ``room`` has a row for each need. ω is infinite where headroom runs out and nothing damps.
    """
    # The response is concave and piecewise linear, so Newton's method rises to the root and stops.
    full = room <= 0
    while True:
        left, slope = need - (room * full).sum(axis=1), ~full @ gain + damping
        speed = np.full(len(left), np.inf)
        np.divide(left, slope, out=speed, where=slope > 0)
        if not (filling := ~full & (np.outer(speed, gain) > room)).any():
            return speed
        full |= filling
