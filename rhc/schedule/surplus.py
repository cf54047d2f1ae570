"""The last answer to a surplus, once charging, curtailment and planned stops have not met it.

Units are taken off whatever their up times and ramps: first those whose loss sheds least load, then
those that can be back soonest, with must-run ones last. An island's last source is run back below
its minimum instead.
"""

from dataclasses import dataclass

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.schedule.links import Regions
from rhc.schedule.look_ahead import Window
from rhc.schedule.status import ROUNDING_MW

# Governors outrun any ramp limit. On a droop of 5% they take this share of demand within 0.3 Hz.
_FOR_GOVERNORS = 0.1
# A surplus of this share only raises the frequency by 0.6 Hz, which is better than to shed load.
_FOR_DAMPING = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class Relief:
    """What is done about a surplus in the current horizon."""

    stopped: Mask
    """The units that are free to stop, or not to start."""
    taken_off: Mask
    """Those that are not, and are taken off all the same."""
    run_back: Mask
    """An island's last source, which goes below its minimum at once instead."""
    mw: float
    """The surplus that called for those two."""


def relieve_surplus(window: Window, dip: Floats) -> Relief:
    """``dip`` is the MW by which each bus's load is known to fall below its mean in the horizon."""
    fleet, periods = window.fleet, window.periods
    lower, upper = (bound[0] for bound in window.reach)
    least = np.where(fleet.is_store, lower, np.minimum(fleet.least(periods.available[0]), lower))
    free = fleet.keepable & fleet.switchable & window.status.may_stop(fleet)
    on, regions = window.running[0].copy(), Regions.of(fleet.grid, periods, 0)
    island = periods.topologies[0].buses[:, fleet.grid.generators.bus].argmax(axis=0)
    run_back, forced = np.zeros_like(on), 0.0
    for buses, inside, imported, most_import in zip(*regions, strict=True):
        demand, is_counted = float(periods.demand[0] @ buses), False
        while True:
            own = inside & on & ~run_back
            beyond_minima = least @ own + imported - (demand - dip @ buses)
            beyond_ramps = lower @ own + imported - demand
            if beyond_minima <= ROUNDING_MW and beyond_ramps <= _FOR_GOVERNORS * max(demand, 0.0):
                break
            if not len(units := np.flatnonzero(own & (lower > ROUNDING_MW))):
                break
            shed = np.maximum(demand - most_import - upper @ (inside & on) + upper[units], 0.0)
            surplus = max(beyond_minima, beyond_ramps)
            if shed.min() > ROUNDING_MW and surplus <= _FOR_DAMPING * demand:
                break
            # An island's last source is one whose loss leaves it dead, or short with none to help.
            sources, holders = (
                np.bincount(island, on & each)[island[units]]
                for each in (upper > 0, fleet.grid_forming)
            )
            last = (sources == 1) | fleet.grid_forming[units] & (holders == 1) & (
                shed > ROUNDING_MW
            )
            must_run = fleet.firm & ~fleet.switchable
            harm = -fleet.offers.price, fleet.min_down, lower < surplus, must_run
            first = np.lexsort((*(each[units] for each in harm), shed, ~free[units], last))[0]
            unit, is_last = units[first], last[first]
            if is_last and fleet.must_take[unit]:
                break
            run_back[unit], on[unit] = is_last, is_last
            if (is_last or not free[unit]) and not is_counted:
                forced, is_counted = forced + surplus, True
    off = window.running[0] & ~on
    return Relief(stopped=off & free, taken_off=off & ~free, run_back=run_back, mw=float(forced))
