"""A solved AC power flow of a whole grid, as plain arrays."""

from dataclasses import dataclass

from rhc.arrays import Floats, Mask, ReadOnlyArrays


@dataclass(frozen=True, eq=False, kw_only=True)
class AcState(ReadOnlyArrays):
    """It holds all that a snapshot needs besides the grid. Power is in MW and Mvar."""

    voltage: Floats
    """Per unit by bus, as ``angle`` is in radians. NaN if de-energised, or with no solution."""
    angle: Floats
    load: Floats
    """What each bus's served load and HVDC links draw, with its ``shunt_mw`` at 1 per unit."""
    load_mvar: Floats
    shunt_mvar: Floats
    """The Mvar that the shunts which are switched in give at 1 per unit."""
    output: Floats
    """MW by generator, with NaN for one that does not run, as in ``mvar`` and ``setpoint``."""
    mvar: Floats
    setpoint: Floats
    """The exciter's voltage setpoint. It is the bus's voltage, unless a Mvar limit binds."""
    lines_in_service: Mask
