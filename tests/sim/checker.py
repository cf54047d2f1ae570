"""The operating rules, checked from a run's exported tables and the units' data alone."""

from itertools import groupby

import numpy as np
import pandas as pd

import sim
from rhc.grid.stores import with_storage

MW = 1e-4


def broken_rules(run, grid, *, times=True):
    """Sentences on each broken rule. ``times`` says whether up and down times have to hold."""
    sim.export(run.folder)
    horizons = pd.read_csv(run.folder / "horizons.csv")
    table = pd.read_csv(run.folder / "dispatch.csv", dtype={"generator": str})
    ends, starts = (pd.to_datetime(horizons[name], utc=True) for name in ("end", "time"))
    hours = (ends - starts).dt.total_seconds().to_numpy() / 3600
    broken, units = [], with_storage(grid).generators
    supply = table.groupby("time", sort=False)["mw"].sum().to_numpy()
    demand = horizons["demand_forecast"] + horizons["losses_predicted"].fillna(0.0)
    if not (abs(supply + horizons["shortfall"] - demand) <= 10 * MW).all():
        broken.append("supply and shortfall do not make up demand and losses")
    for name, rows in table.groupby("generator"):
        unit, mw, on = units.ids.index(name), rows["mw"].to_numpy(), rows["on"].to_numpy(bool)
        faults = {
            "gives MW while off": abs(mw[~on]) > MW,
            "is above its maximum": mw > units.maximum[unit] + MW,
            "is below its minimum": mw[on] < units.minimum[unit] - MW,
        }
        if name in grid.storage.ids:
            faults |= _store_faults(grid.storage, name, rows, hours)
        elif units.fuels[unit] not in ("wind", "solar", "hydro"):
            too_fast = abs(np.diff(mw)) > units.ramp[unit] * 60 * hours[1:] + MW
            faults["breaks its ramp"] = too_fast & on[1:] & on[:-1]
            faults |= _time_faults(grid.commitment, unit, on, hours) if times else {}
        broken += [f"{name} {fault}" for fault, where in faults.items() if np.any(where)]
    return broken


def _time_faults(data, unit, on, hours):
    before = data.initial_hours[unit]
    spells = [(before > 0, abs(before))] if np.isfinite(before) else [(on[0], np.inf)]
    spells += zip(on, hours, strict=True)
    lengths = [(up, sum(h for _, h in group)) for up, group in groupby(spells, lambda s: s[0])]
    least = {True: data.min_up[unit], False: data.min_down[unit]}
    short = [up for up, length in lengths[:-1] if length < least[bool(up)] - 1e-6]
    return {"breaks its up time": any(short), "breaks its down time": not all(short)}


def _store_faults(storage, name, rows, hours):
    store, energy = storage.ids.index(name), rows["energy"].to_numpy()
    if np.isnan(energy).all():
        return {"works with no record of its energy": abs(rows["mw"]) > MW}
    one_way, mw = storage.efficiency[store] ** 0.5, rows["mw_actual"].to_numpy()
    drawn = np.where(mw > 0, mw / one_way, mw * one_way) * hours
    gained = np.diff(energy, prepend=storage.initial[store])
    # A store that answers frequency may go both ways within a horizon, and so lose a little more.
    slack = MW + (storage.gain[store] > 0) * 0.01 * storage.power[store] * hours
    return {
        "makes energy": gained + drawn > MW,
        "loses energy": gained + drawn < -slack,
        "is beyond empty or full": (energy < -MW) | (energy > storage.energy[store] + MW),
    }
