"""Reserve: its rows in a programme, and the bounds within which a controller keeps it."""

from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.schedule.fleet import Fleet
from rhc.schedule.periods import Periods, Reserve
from rhc.schedule.programme import NONE, ONE, Programme

# Ceilings that leave the units less than this share of their output to move in leave no choice.
_LEAST_FREEDOM = 1e-3


class StoreColumns(NamedTuple):
    """Tables of columns by period and store."""

    energy: Ints
    charge: Ints
    discharge: Ints


def add_reserve(
    programme: Programme,
    fleet: Fleet,
    periods: Periods,
    number: int,
    units: tuple[Ints, Ints],
    stores: StoreColumns,
) -> tuple[Mask, Ints, Ints]:
    """Add one of the reserves, given the columns of which ``units`` run and of their output.

    Returns:
        Where a unit holds it, and by period and requirement the MW that are missed and the rows.
    """
    reserve, name, (on, output) = periods.reserves[number], f"reserve {number}", units
    generators, sign = fleet.grid.generators, -1.0 if reserve.down else 1.0
    most = np.minimum(periods.available, generators.maximum)
    edge = fleet.least(most) if reserve.down else most
    ramp_limit = (fleet.ramp_down if reserve.down else fleet.ramp) * reserve.minutes
    wanted = reserve.mw > 0
    where = fleet.holds(down=reserve.down) & (output != NONE) & wanted.any(axis=1, keepdims=True)
    where &= reserve.by_stores | ~fleet.is_store
    held = programme.columns(name, where, 0.0, ramp_limit)
    programme.rows(name, where, -np.inf, 0.0, (sign, output), (1.0, held), (-sign * edge, on))
    slow = where & (on > ONE) & (ramp_limit < most)
    within = (1.0, held), (-np.minimum(ramp_limit, most), on)
    programme.rows(f"{name} ramp", slow, -np.inf, 0.0, *within)

    stored, (into, out_of) = where[:, fleet.stores] & (stores.energy != NONE), fleet.efficiencies
    draw = reserve.minutes / 60 * (into if reserve.down else 1 / out_of)
    given_up = stores.discharge if reserve.down else stores.charge
    sustained = (draw, held[:, fleet.stores]), (-draw, given_up), (-sign, stores.energy)
    programme.rows(f"{name} energy", stored, -np.inf, fleet.capacity * reserve.down, *sustained)

    price = fleet.penalty(reserve.penalty_share) * periods.penalty_hours
    missed = programme.columns(f"{name} missed", wanted, 0.0, np.inf, price)
    total = (reserve.units[None].astype(np.float64), held[:, None, :]), (1.0, missed)
    return where, missed, programme.rows(f"{name} total", wanted, reserve.mw, np.inf, *total)


def reserve_price(programme: Programme, reserve: Reserve, rows: Ints, hours: float) -> float:
    """What a MW of it is worth for an hour in the first period, where it is worth most."""
    if not (reserve.mw[0] > 0).any():
        return np.nan
    return max(float((programme.duals(rows[0]) @ reserve.units).max()) / hours, 0.0)


def reserve_bounds(
    fleet: Fleet, periods: Periods, running: Mask, energy: Floats, mw: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """A floor and a ceiling in MW that keep the reserves which ``mw`` holds in the first period.

    Each requirement is shared among the units in proportion to their planned room. If that takes
    all the headroom, a ceiling would dictate the dispatch and leave no unit to set a price. A floor
    then stands in: no unit falls to where its ramp would strand more headroom.
    """
    available, unbounded = periods.available[0], np.full(len(mw), np.inf)
    least = fleet.least(available)
    floor, stand_in, ceiling = -unbounded, -unbounded, unbounded
    for reserve in periods.reserves:
        held = fleet.room(
            mw, available, energy, periods.hours[0], reserve.minutes, down=reserve.down
        )
        for units, required in zip(reserve.units & running, reserve.mw[0].tolist(), strict=True):
            room = held * units
            wanted = required - room[fleet.stores].sum() * reserve.by_stores
            room[fleet.stores] = 0.0
            if wanted <= 0 or not room.any():
                continue
            share = room * min(wanted / room.sum(), 1.0)
            if reserve.down:
                floor = np.maximum(floor, np.where(room > 0, least + share, -np.inf))
                continue
            ceiling = np.minimum(ceiling, available - share)
            within_ramp = available - np.where(fleet.firm, fleet.ramp * reserve.minutes, 0.0)
            stand_in = np.maximum(stand_in, np.where(units, np.minimum(mw, within_ramp), -np.inf))
    holders = fleet.firm & ~fleet.is_store & running
    freedom = (np.minimum(ceiling, upper) - mw)[holders].sum()
    if freedom > _LEAST_FREEDOM * abs(mw[holders]).sum():
        return floor, ceiling
    return np.where(fleet.is_store, -np.inf, np.maximum(floor, stand_in)), unbounded
