"""The most that each unit may give, so that any dispatch below keeps the frequency secure.

More output means a larger trip and less headroom, and so never a smaller fall. It is therefore
enough that the dispatch with every unit at its ceiling is secure.
"""

from dataclasses import replace

import numpy as np

from rhc.arrays import Floats
from rhc.schedule.security import AIM, Security
from rhc.security.frequency import falls, largest_trips
from rhc.security.state import IslandState

_HALVINGS = 7
# AGC opens a valve this much further than its governor alone would.
_WITH_AGC = 1.2
# A trip of less than this share of the largest is taken to be harmless, which is then checked.
_HARMLESS = 0.7


def frequency_ceiling(security: Security, state: IslandState) -> Floats:
    """By the island's unit, and no lower than its output in the planned ``state``.

    It is the highest secure one on a path from the plan's own headroom to none.
    """
    criteria, units, output = security.criteria, state.units, state.output
    highest = np.maximum(state.available[units], output)
    needed = np.minimum(state.room[0], _WITH_AGC * security.response.travel[units])
    top = np.where(needed > 0, output + state.room[0], highest)
    harmless = np.maximum(output, _HARMLESS * output.max())

    def ceiling(share: float) -> Floats:
        most: Floats = np.minimum(top - (1 - share) * needed, harmless + share * highest)
        return most

    def used(mw: Floats) -> float:
        """The larger share of the two limits that this dispatch takes."""
        dispatch = state.dispatch.copy()
        dispatch[units] = mw
        hertz, rocof = falls(corner := replace(state, dispatch=dispatch), largest_trips(corner))
        shares = np.append(hertz / criteria.frequency_limit, rocof / criteria.rocof_limit)
        return float(np.nanmax(shares))

    allowed, low, high = max((1 + AIM) / 2, used(output)), 0.0, 1.0
    if used(ceiling(high)) <= allowed:
        return np.full(len(units), np.inf)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if used(ceiling(middle)) <= allowed else (low, middle)
    return ceiling(low)
