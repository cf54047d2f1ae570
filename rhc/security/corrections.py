"""What the solved outages teach the linear models that the scheduler and the controllers keep."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from rhc.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False, kw_only=True)
class VoltageCuts:
    """Linear estimates of the Mvar in hand at a weak bus, each of which has to stay above zero:

        constant + on_output · MW + on_running · running + on_load · load

    Each is a row, and holds at the voltage setpoints that it was made at.
    """

    outage: Ints
    """The outage that each is for, or ``NO_OUTAGE`` for the distance to collapse."""
    of_collapse: Mask
    """Whether it keeps a distance to collapse. If not, it keeps a voltage within its limit."""
    bus: Ints
    constant: Floats
    on_output: Floats
    on_running: Floats
    on_load: Floats
    on_setpoint: Floats
    """The Mvar for each per unit of a bus's setpoint, which sum to ``at_setpoints``."""
    at_setpoints: Floats
    cushion: Floats
    """The Mvar that a controller keeps besides, for the error of the estimate."""

    def __len__(self) -> int:
        return len(self.outage)

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        columns = (column.name for column in fields(cls))
        return cls(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in columns})


@dataclass(frozen=True, eq=False, kw_only=True)
class Corrections:
    derating: Floats
    """By line, the MVA by which distribution factors fall short of its worst outage."""
    hopeless: Ints
    """The outages that no dispatch of the running units can secure."""
    trips: Ints
    """The outages of units and links that load the lines most."""
    dispatch: Floats
    """The MW by generator whose headroom decides who makes up for those; NaN if it was off."""
    excess: float
    """The sum of the shares by which the other outages that were solved passed their limits."""
    cuts: VoltageCuts | None = None


def derated(rating: Floats, derating: Floats | float) -> Floats:
    """What the linear estimates may reach. Near a collapse, a derating can be any size."""
    return np.maximum(rating - derating, rating / 2)
