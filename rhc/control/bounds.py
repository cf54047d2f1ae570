"""From operating limits to the bounds of one island's dispatch, and why demand may go unmet."""

from dataclasses import dataclass

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.balance import spread
from rhc.control.horizon import Horizon

BALANCE_TOLERANCE = 1e-7
"""MW. A smaller gap between supply and demand is rounding."""

# Each MW above a secure ceiling deepens a fall, so it gives only this share of the usual leeway.
_SECURE_LEEWAY = 0.2


@dataclass(frozen=True, eq=False)
class Bounds:
    """The lowest and highest MW of each of an island's running units in one horizon."""

    lower: Floats
    upper: Floats
    supply: float
    """The total MW closest to demand that the bounds allow."""
    cause: str
    """Why supply is not the demand: "capacity", "ramp" or "minimum output". Else empty."""
    relaxed: bool
    """Whether minimum outputs were lowered."""
    least: Floats
    """The lowest MW whatever the scheduler's corridor, as ``most`` are the highest."""
    most: Floats


def operating_bounds(
    horizon: Horizon, units: Ints, previous: Floats, demand: float, leeway: float = 0.0
) -> Bounds:
    """The bounds of these units, which ran at ``previous`` (NaN for one that did not run).

    A unit cannot exceed what is available however slowly it ramps, so that outranks a ramp. A ramp
    outranks a minimum that the unit was left below. Bounds that give way to demand do so by
    ``leeway`` MW more, for losses that a dispatch may yet change.
    """
    available, must_take = horizon.available[units], horizon.must_take[units]
    if horizon.fixed is not None:
        fixed = ~np.isnan(horizon.fixed[units])
        available, must_take = np.where(fixed, horizon.fixed[units], available), must_take | fixed
    minimum = np.where(must_take, available, np.minimum(horizon.minimum[units], available))
    ramps = horizon.ramp_up[units], horizon.ramp_down[units]
    up, down = np.where(must_take | np.isnan(previous), np.inf, ramps)
    before = np.nan_to_num(previous)
    upper = np.minimum(before + up, available)
    if horizon.trajectory is not None:
        upper = np.minimum(upper, np.maximum(horizon.trajectory[units], before - down))
    lower = np.minimum(np.maximum(before - down, minimum), upper)

    own_minimum = minimum
    if not horizon.committed and demand < minimum.sum() - BALANCE_TOLERANCE:
        # Some units would really be off. Not knowing which, lower all minima a little: first by
        # no more than a unit can ramp back in one horizon.
        minimum = np.where(must_take, minimum, np.minimum(minimum, 0.0))
        for least in (np.maximum(minimum, own_minimum - up), minimum):
            floor = np.minimum(np.maximum(before - down, least), lower)
            if (room := (lower - floor).sum()) > 0:
                wanted = demand - leeway - floor.sum()
                lower = floor + (lower - floor) * np.clip(wanted / room, 0.0, 1.0)
    relaxed = bool((lower < own_minimum - BALANCE_TOLERANCE).any())

    supply = float(np.clip(demand, lower.sum(), upper.sum()))
    cause = ""
    if supply < demand - BALANCE_TOLERANCE:
        cause = "capacity" if available.sum() < demand - BALANCE_TOLERANCE else "ramp"
    elif supply > demand + BALANCE_TOLERANCE:
        cause = "minimum output" if minimum.sum() > demand + BALANCE_TOLERANCE else "ramp"
    secure = _narrowed(
        units, (None, horizon.secure_ceiling), lower, upper, supply, _SECURE_LEEWAY * leeway
    )
    corridor = _narrowed(units, (horizon.floor, horizon.ceiling), *secure, supply, leeway)
    return Bounds(*corridor, supply, cause, relaxed, lower, upper)


def _narrowed(
    units: Ints,
    to: tuple[Floats | None, Floats | None],
    lower: Floats,
    upper: Floats,
    supply: float,
    leeway: float,
) -> tuple[Floats, Floats]:
    """The bounds narrowed to the scheduler's, which give way in proportion if ``supply`` needs."""
    floor, ceiling = lower, upper
    if to[0] is not None:
        floor = np.minimum(np.fmax(to[0][units], lower), upper)
    if to[1] is not None:
        ceiling = np.maximum(np.fmin(to[1][units], upper), floor)
    if floor.sum() > supply - leeway:
        floor = spread(floor, floor - lower, lower, floor, supply - leeway)
    if ceiling.sum() < supply + leeway:
        ceiling = spread(ceiling, upper - ceiling, ceiling, upper, supply + leeway)
    return floor, ceiling
