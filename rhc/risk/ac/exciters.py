"""An island's exciters, each of which regulates until its field reaches a limit.

That field is the one at which its unit gives its most or its least Mvar.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.model import BASE_MVA
from rhc.powerflow.ac.flow import AcFlow
from rhc.powerflow.ac.limits import ROUNDING_MVA
from rhc.powerflow.ac.machines import LinearMachines, SteadyState, Windings
from rhc.risk.imbalance import SIGNS

# In Mvar. A search aims just inside a limit, where any noise takes the exciter to it.
_AT_LIMIT = 0.05


@dataclass(frozen=True, eq=False)
class Exciters:
    """Arrays are by running unit, in per unit."""

    windings: Windings
    steady: SteadyState
    bus: Ints
    voltage: Floats
    reach: Floats
    """The falls in voltage that take each field to its least and to its most."""
    is_free: Mask
    """Whether a unit is clear of its limits, so that σ counts on its gain."""

    @classmethod
    def of(cls, flow: AcFlow, windings: Windings) -> Self:
        case = flow.case
        voltage, limits = (
            flow.point.voltage[case.unit_bus],
            np.array([case.min_mvar, case.max_mvar]),
        )
        steady = windings.steady(flow.output, flow.mvar, voltage)
        room = windings.steady(flow.output, limits, voltage).field - steady.field
        # At a limit, the voltage first has to come back to its setpoint.
        short = np.nan_to_num(flow.regulation.setpoint[case.unit_bus] - voltage)
        reach = np.sort(room, axis=0) / (windings.gain + 1e-12) - short
        clear = np.minimum(limits[1] - flow.mvar, flow.mvar - limits[0])
        is_free = clear > np.minimum(_AT_LIMIT, (limits[1] - limits[0]) / 100) + ROUNDING_MVA
        return cls(windings, steady, case.unit_bus, voltage, reach, is_free)

    def linear(self, share: Floats | Mask | float) -> LinearMachines:
        """The machines, with this share of each exciter's gain."""
        windings = replace(self.windings, gain=self.windings.gain * share)
        return LinearMachines(windings, self.steady, self.voltage)

    def answered(self, fall: Floats) -> Floats:
        """The part of a fall in each unit's voltage that its exciter answers."""
        answered: Floats = np.clip(fall, *self.reach) - np.clip(0.0, *self.reach)
        return answered

    def secants(self, swing: Floats, stiffness: Floats) -> Floats:
        """The share of each gain that is left across a fall in voltage, and then across a rise.

        Args:
            swing: By bus, that fall or rise while the free exciters regulate.
            stiffness: By bus, dQ/dV of the network, against which a limit lets the voltage go.
        """
        _, held, regulated = self.settled
        stiffness = BASE_MVA * abs(stiffness) + np.bincount(self.bus, held, len(swing))
        fall = SIGNS * (swing[self.bus] + 1e-12)
        missed = regulated * (self.is_free * fall - self.answered(fall))
        further = np.array([np.bincount(self.bus, each, len(swing)) for each in missed]) / stiffness
        fall = SIGNS * np.maximum(SIGNS * (fall + further[:, self.bus]), abs(fall))
        shares: Floats = self.answered(fall) / fall
        return shares

    @cached_property
    def settled(self) -> tuple[Floats, Floats, Floats]:
        """The Mvar for each MW of a unit's own, and for a fall of its voltage by one per unit.

        The latter are in two parts: what its field gives when held, and what its exciter adds.
        """
        (by_power, held), (_, regulated) = (self.linear(share).settled() for share in (0.0, 1.0))
        return by_power, BASE_MVA * held, BASE_MVA * (regulated - held)
