"""Asking the controller within the scheduler's bounds, which yield to demand and to the lines."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from rhc.arrays import Floats
from rhc.control.horizon import Horizon
from rhc.control.plan import GridPlan
from rhc.control.protocol import Status
from rhc.schedule.look_ahead import Corridor

# The share of a line's limit that is worth leaving the scheduler's corridor for.
_WORTH_FREEING = 1e-4
# For an overload below this share, the corridor first widens by that share of each unit's capacity.
_GIVE = 0.005
DISPATCH_ROUNDING_MW = 1e-4
"""A smaller gap in a controller's dispatch is the tolerance of its search."""
# A store that gives more also moves the losses.
_WITH_LOSSES = 1.5

_Ask: TypeAlias = Callable[[Horizon], GridPlan]


def bounded(ask: _Ask, corridor: Corridor | None, stopping: Floats) -> _Ask:
    """``ask`` within a corridor, if there is one, and below these MW on the way to stops."""
    if corridor is None:
        return partial(_stopping, stopping, partial(_below, stopping, ask), ask)
    # Only a stop that the window can afford is insisted on.
    stopping = np.where(corridor.ceiling <= stopping + DISPATCH_ROUNDING_MW, stopping, np.inf)
    return partial(_stopping, stopping, partial(_within, corridor, ask), ask)


def with_import_prices(chosen: GridPlan, by_bus: Floats) -> GridPlan:
    """An island none of whose own units is marginal takes the price of what its links bring."""
    if chosen.bus_prices is None:
        return chosen
    prices = chosen.bus_prices.copy()
    for part in chosen.parts:
        if part.cause or (bounds := part.bounds) is None:
            continue
        mw, buses = part.decision.dispatch, part.network.buses
        room = np.minimum(mw - bounds.least, bounds.most - mw)
        if (room <= DISPATCH_ROUNDING_MW).all() and not np.isnan(by_bus[buses]).any():
            prices[buses] = by_bus[buses]
    return replace(chosen, bus_prices=prices)


def _stopping(path: Floats, within: _Ask, freely: _Ask, horizon: Horizon) -> GridPlan:
    """The plan that ramps units into their stops, unless that sheds load or overloads a line."""
    if horizon.trajectory is None or (path >= horizon.available).all():
        return within(horizon)
    chosen = within(replace(horizon, trajectory=np.minimum(horizon.trajectory, path)))
    if chosen.shortfall > DISPATCH_ROUNDING_MW:
        return within(horizon)
    return _relieved(chosen, freely, horizon) if _is_overloaded(horizon, chosen) else chosen


def _below(ceiling: Floats, ask: _Ask, horizon: Horizon) -> GridPlan:
    return ask(replace(horizon, ceiling=ceiling) if np.isfinite(ceiling).any() else horizon)


def _within(corridor: Corridor, ask: _Ask, horizon: Horizon) -> GridPlan:
    """The controller's plan. The window's flows are only DC, so its bounds yield to a line's."""
    chosen = ask(replace(horizon, floor=corridor.floor, ceiling=corridor.ceiling))
    if (
        chosen.shortfall > DISPATCH_ROUNDING_MW
        and (fixed := _from_stores(horizon, chosen)) is not None
    ):
        horizon = replace(horizon, fixed=fixed)
        chosen = ask(replace(horizon, floor=corridor.floor, ceiling=corridor.ceiling))
    worst = np.fmax(chosen.utilisation, chosen.figures["insecure_loading"])
    if chosen.status in (Status.OVER_LIMIT, Status.STALLED) and worst < 1 + _GIVE:
        give = _GIVE * horizon.available
        eased = ask(replace(horizon, floor=corridor.floor - give, ceiling=corridor.ceiling + give))
        chosen = eased if eased.status == Status.OK else chosen
    chosen = _relieved(chosen, ask, horizon)
    # A secure frequency is given up for an overload, and not for a line's margin for risk.
    if horizon.secure_ceiling is not None and _is_overloaded(horizon, chosen):
        chosen = _relieved(chosen, ask, replace(horizon, secure_ceiling=None))
    return replace(chosen, notes=chosen.notes + corridor.notes)


def _from_stores(horizon: Horizon, chosen: GridPlan) -> Floats | None:
    """The stores' MW with a shortfall made up by them, or None if none can.

    They charge less, and on the AC network then give more. The window only estimates the losses,
    and no load is to be shed for that.
    """
    if (fixed := horizon.fixed) is None:
        return None
    lack, most = _WITH_LOSSES * chosen.shortfall, horizon.available * horizon.running
    for ceiling in (0.0, most) if horizon.ac else (0.0,):
        room = np.fmax(ceiling - fixed, 0.0)
        if given := min(lack, room.sum()):
            fixed, lack = fixed + given * room / room.sum(), lack - given
    return None if fixed is horizon.fixed else fixed


def _relieved(chosen: GridPlan, ask: _Ask, wider: Horizon) -> GridPlan:
    """The plan within ``wider`` bounds, if that eases a line which is over its limit."""
    if chosen.status == Status.OVER_LIMIT and chosen.utilisation > 1:
        freer = ask(wider)
        if freer.utilisation <= max(chosen.utilisation - _WORTH_FREEING, 1):
            return freer
    return chosen


def _is_overloaded(horizon: Horizon, chosen: GridPlan) -> bool:
    by_mva = horizon.ac and chosen.ac and (chosen.ac.mva > horizon.ac.rating).any()
    return bool(by_mva or (abs(chosen.mean) > horizon.limit).any())
