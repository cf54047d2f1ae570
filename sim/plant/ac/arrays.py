"""What the AC kernel is given, and what it changes. Power is in per unit, and time in seconds.

Arrays by bus, branch and unit are padded to whole runs of vector lanes. A table by bus has two
rows, as in `rhc.powerflow.ac.branches`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhc.arrays import Floats, Indices, Ints
from rhc.powerflow.ac.blocks import BlockPattern
from rhc.powerflow.ac.branches import Branches
from sim.plant.common_noise import Loadings
from sim.plant.governors import GovernorSettings, UnitLimits, UnitState
from sim.plant.relays import Relays
from sim.plant.statistics import Statistics


class AcEquations(NamedTuple):
    """The live islands, whose buses follow one another, as do their units."""

    branches: Branches
    pattern: BlockPattern
    shunt: Floats
    laxity: Floats
    """By bus, one over the admittance against which its mismatch is judged."""
    island_start: Indices
    step: float
    substeps: int
    """Into how many a usual step is cut."""
    overvoltage: Floats
    """By bus, where its capacitors' relay picks up."""
    relay_steps: float
    """How long a voltage may stay above that, or below the threshold of collapse."""


class MachineSettings(NamedTuple):
    """The constants of `rhc.powerflow.ac.machines`, by unit."""

    admittance: Floats
    damper: Floats
    reaction: Floats
    field_rate: Floats
    """1 / T′d0."""
    gain: Floats
    exciter_seconds: Floats
    setpoint: Floats
    field: Floats
    """Ef0, which lies between the next two unless the dispatch broke a Mvar limit."""
    least_field: Floats
    most_field: Floats
    inertia: Floats
    damping: Floats
    hertz: Floats
    """Each unit's part in its island's frequency, in Hz for each rad/s."""


class MachineState(NamedTuple):
    """By unit: φ, δ′, E and Ef."""

    angle: Floats
    speed: Floats
    emf: Floats
    field: Floats


class BusState(NamedTuple):
    phasor: Floats
    """A row of θ and one of V."""
    noise: Floats
    """The Ornstein-Uhlenbeck process, with unit variance."""
    picked_up: Floats
    """The steps for which the voltage has been below a relay's threshold, or if negative above."""
    sag: Floats
    """Gets how far each voltage fell, or if negative rose, when a relay is due."""


class Demand(NamedTuple):
    """The P and Q that each bus draws. A slope is the change in one usual step."""

    power: Floats
    """By ramp, as is ``slope``."""
    slope: Floats
    amplitude: Floats
    """That of the noise, which is an injection."""
    common: Loadings
    decay: float
    counters: NDArray[np.uint64]
    """The noise of a block of steps, each of which has so many ``streams``."""
    streams: int


class AcSums(NamedTuple):
    """Running sums, which count in usual steps."""

    mva_limits: Floats
    """By branch, a row of bounds and one of limits."""
    mva: Floats
    """By branch: the MVA at its worse end, their square, the time beyond each, and its losses."""
    voltage_bounds: Floats
    """By bus, a row of lower bounds and one of upper."""
    voltage: Floats
    """By bus: the voltage, its square, and the time beyond either bound."""
    mvar: Floats
    """By unit."""


class AcCall(NamedTuple):
    """All that a call reads and changes, besides the equations."""

    machines: MachineSettings
    governors: GovernorSettings
    demand: Demand
    limits: UnitLimits
    """Its arrays are first by ramp."""
    relays: Relays
    buses: BusState
    rotors: MachineState
    units: UnitState
    islands: Floats
    statistics: Statistics
    sums: AcSums
    frequency: Floats
    lowest_voltage: Floats
    """Gets each island's after each step, as ``frequency`` does."""
    reached: Ints
