"""The operating rules, checked from a run's exported tables and the units' data alone."""

from itertools import groupby

import numpy as np
import pandas as pd

import sim
from rhc.grid.stores import with_storage

MW = 1e-4


def broken_rules(run, grid, *, times=True, trips=(), inflow=None):
    """Sentences on each broken rule.

    Args:
        times: Whether up and down times, and the ramps into stops, have to hold.
        trips: The unit and the time of each trip.
        inflow: The MW by horizon that flow into each store that has any.
    """
    sim.export(run.folder)
    horizons = pd.read_csv(run.folder / "horizons.csv")
    table = pd.read_csv(run.folder / "dispatch.csv", dtype={"generator": str})
    actions = pd.read_csv(run.folder / "actions.csv", dtype={"element": str, "reason": str})
    ends, starts = (pd.to_datetime(horizons[name], utc=True) for name in ("end", "time"))
    hours = (ends - starts).dt.total_seconds().to_numpy() / 3600
    broken, units = list(_balance_faults(run, grid, horizons, table)), with_storage(grid).generators
    for name, rows in table.groupby("generator"):
        unit, mw, on = units.ids.index(name), rows["mw"].to_numpy(), rows["on"].to_numpy(bool)
        own = actions[actions["element"] == name]
        forced = (
            horizons["time"].isin(own["time"][own["reason"].str.contains("surplus")]).to_numpy()
        )
        for _, at in (trip for trip in trips if trip[0] == name):
            forced = forced | np.roll((starts <= at) & (at < ends), 1)
        faults = {
            "gives MW while off": abs(mw[~on]) > MW,
            "is above its maximum": mw[on] > units.maximum[unit] + MW,
            "is below its minimum": mw[on & ~forced] < units.minimum[unit] - MW,
        }
        if name in grid.storage.ids:
            faults |= _store_faults(grid.storage, name, rows, hours, (inflow or {}).get(name, 0.0))
        elif units.fuels[unit] not in ("wind", "solar", "hydro"):
            up, down = units.ramps[:, unit, None] * 60 * hours
            stays, change = on[1:] & on[:-1] & ~forced[1:], np.diff(mw)
            first, last = (np.maximum(units.minimum[unit], ramp) + MW for ramp in (up, down))
            faults["breaks its ramp"] = stays & ((change > up[1:] + MW) | (-change > down[1:] + MW))
            faults["starts too high"] = on[1:] & ~on[:-1] & (mw > first)[1:]
            if times:
                faults["stops from too high"] = on[:-1] & ~on[1:] & ~forced[1:] & (mw > last)[:-1]
                outage = horizons["time"].isin(own["time"][own["reason"] == "a planned outage"])
                faults |= _time_faults(grid.commitment, unit, on, hours, forced | outage.to_numpy())
        broken += [f"{name} {fault}" for fault, where in faults.items() if np.any(where)]
    return broken


def _balance_faults(run, grid, horizons, table):
    supply = table.groupby("time", sort=False)["mw"].sum().to_numpy()
    demand = horizons["demand_forecast"] + horizons["losses_predicted"].fillna(0.0)
    if len(grid.links):
        flow = pd.read_csv(run.folder / "links.csv")["flow"].to_numpy().reshape(len(supply), -1)
        demand += abs(flow) @ grid.links.loss_share
        if (flow < grid.links.limits[0] - MW).any() or (flow > grid.links.limits[1] + MW).any():
            yield "a link is beyond its limits"
    if not (abs(supply + horizons["shortfall"] - demand) <= 10 * MW).all():
        yield "supply and shortfall do not make up demand and losses"
    parts = horizons[["cost_energy", "cost_starts", "cost_lost_load", "cost_storage"]]
    if not np.allclose(parts.sum(axis=1, skipna=False), horizons["cost_total"], equal_nan=True):
        yield "the parts of the cost do not make up its total"


def _time_faults(data, unit, on, hours, excused):
    before = data.initial_hours[unit]
    spells = [(before > 0, abs(before), False)] if np.isfinite(before) else [(on[0], np.inf, False)]
    spells += zip(on, hours, excused, strict=True)
    groups = [list(group) for _, group in groupby(spells, lambda spell: spell[0])]
    least = {True: data.min_up[unit], False: data.min_down[unit]}
    short = [
        group[0][0]
        for group, following in zip(groups, groups[1:], strict=False)  # noqa: RUF007
        if sum(spell[1] for spell in group) < least[bool(group[0][0])] - 1e-6
        and not (group[0][0] and following[0][2])
    ]
    wait = data.start_minutes[unit] / 60 if before < 0 else 0.0
    return {
        "breaks its up time": any(short),
        "breaks its down time": not all(short),
        "starts sooner than it can": on & (np.cumsum(hours) - hours < wait - 1e-6),
    }


def _store_faults(storage, name, rows, hours, inflow):
    store, energy = storage.ids.index(name), rows["energy"].to_numpy()
    if np.isnan(energy).all():
        return {"works with no record of its energy": abs(rows["mw"]) > MW}
    (into, out_of), mw = storage.efficiencies[:, store], rows["mw_actual"].to_numpy()
    drawn = (np.where(mw > 0, mw / out_of, mw * into) - inflow) * hours
    is_stated = storage.initial_assumed is None or not storage.initial_assumed[store]
    gained = np.diff(energy, prepend=storage.initial[store] if is_stated else np.nan)
    # A store that answers frequency may go both ways within a horizon, and so lose a little more.
    slack = MW + (storage.gain[store] > 0) * 0.01 * storage.power[store] * hours
    slack += storage.decay[store] * np.maximum(energy, energy - gained) * hours
    spills = (energy > storage.energy[store] - MW) * inflow * hours
    return {
        "makes energy": gained + drawn > MW,
        "loses energy": gained + drawn < -slack - spills,
        "is beyond empty or full": (energy < -MW) | (energy > storage.energy[store] + MW),
    }
