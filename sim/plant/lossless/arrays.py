"""What the kernel is given, and what it changes.

Arrays by bus, edge and unit are padded to whole runs of vector lanes, with zeros that do nothing.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhc.arrays import Floats, Indices, Ints
from sim.plant.common_noise import Loadings
from sim.plant.governors import UnitLimits, UnitState
from sim.plant.relays import Relays
from sim.plant.statistics import Statistics


class Entries(NamedTuple):
    """A sparse matrix as a flat list, which a loop runs through without branching."""

    row: Indices
    column: Indices
    value: Floats


class Equations(NamedTuple):
    """The scheme for one topology and length of step. The simulated nodes are the first buses."""

    edges: int
    tail: Indices
    head: Indices
    weight: Floats
    """h² w, by edge."""
    shift: Floats
    damper: float
    """β / h."""
    damping: Floats
    """h d by bus, with 0 for one that is no node."""
    eliminated: Entries
    """How the other buses' power reaches the nodes."""
    forward: Entries
    """−L of the matrix's L D Lᵀ, in an order that substitution can follow."""
    inverse_pivot: Floats
    """By bus, likewise."""
    backward: Entries
    derived: Entries
    """From the edges' angles to those of the lines at eliminated buses, which follow them."""
    island_start: Indices
    inertia_share: Floats
    """Each node's part in its island's frequency, in Hz for each radian of u."""
    substeps: int
    """The steps of this length that make a usual one."""


class Injection(NamedTuple):
    """The power by bus, times h². A slope is the change in one usual step."""

    power: Floats
    power_slope: Floats
    derived_offset: Floats
    derived_slope: Floats


class Drive(NamedTuple):
    """The noise that acts on the buses."""

    noise: Floats
    """The amplitude, times h², as are those in ``common``."""
    common: Loadings
    white: bool
    decay: float
    scale: float
    """h² itself."""
    counters: NDArray[np.uint64]
    """The noise of a block of steps, each of which has so many ``streams``."""
    streams: int


class Motion(NamedTuple):
    """The plant's whole state, by bus."""

    angle: Floats
    angle_step: Floats
    noise: Floats
    """The Ornstein-Uhlenbeck process, with unit variance."""
    last_power: Floats
    last_average: Floats


class State(NamedTuple):
    """What changes from one call of the kernel to the next."""

    injection: Injection
    """Its arrays are first by ramp, as are those of ``limits``, until the kernel picks one."""
    limits: UnitLimits
    drive: Drive
    relays: Relays
    motion: Motion
    units: UnitState
    islands: Floats
    statistics: Statistics
    frequency: Floats
    """Gets each island's Hz from nominal after each step."""
    reached: Ints
    """One number: the step that is next. It is given as the last, and a relay makes it earlier."""
