"""One outage run through the plant for a few minutes, under a stored horizon's dispatch."""

import math
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd
import simpy

from rhc.grid.model import Grid
from rhc.security.outages import outage_ids, outage_kinds
from sim.inputs.clock import Clock
from sim.inputs.events import Event
from sim.plant.plant import Plant
from sim.plant.stepper import Stepper
from sim.results.columns import SIMULATED
from sim.screening.solving import nadirs
from sim.screening.stored import StoredHorizon
from sim.screening.sweep import Sweep
from sim.store.database import Store
from sim.values import Measurement

_SECONDS = 180.0
_LASTING = ("load_step", "derate_line", "scale_noise")


def with_simulations(store: Store, outages: pd.DataFrame, count: int) -> pd.DataFrame:
    """The screen's table, with the first so many outages predicted and run at their worst times."""
    rows, edges = {}, store.inputs.clock.edges
    for outage, time in outages["worst_time"].dropna().head(count).items():
        horizon = StoredHorizon(store, int(edges.searchsorted(time.timestamp())))
        rows[outage] = _predicted(store, horizon, outage) | _simulated(horizon, outage)
    table = outages.join(pd.DataFrame.from_dict(rows, "index", columns=list(SIMULATED)))
    return table.assign(simulated_note=table["simulated_note"].fillna(""))


def _predicted(store: Store, horizon: StoredHorizon, outage: Any) -> dict[str, float | str]:
    """The screen of that one horizon."""
    sweep, row = Sweep(store.inputs), horizon.interval.position
    sweep.add(store, range(row, row + 1))
    loading = sweep.effects[outage].emergency.loading
    nadir = min((each[1] for each in nadirs(horizon, {outage})), default=math.nan)
    solved = [each.effect(outage) for each in horizon.analyses if each.has(np.array(outage))]
    if solved:
        loading = np.fmax.reduce([each.loading for each in solved])
    return {
        "predicted_emergency_loading": loading if np.isfinite(loading) else math.nan,
        "predicted_nadir": nadir,
        "predicted_voltage": min((each.voltage for each in solved), default=math.nan),
    }


def _simulated(horizon: StoredHorizon, outage: Any) -> dict[str, float | str]:
    """What the plant did, by the names of the screen's columns."""
    after = _held(horizon, outage)
    figures = after.figures
    lost = figures["unserved"]
    if lost and horizon.figures["unserved"].item():
        # What was off anyway is not the outage's doing, unless the horizon cannot stand at all.
        without = _held(horizon, None)
        lost = lost if without.relays else max(lost - without.figures["unserved"], 0.0)
    lines, rated = after.by_line, np.isfinite(after.by_line["rating"])
    shares = lines["loading"][rated] * lines["rating"][rated] / horizon.emergency_rating[rated]
    return {
        "simulated_loading": figures["loading"],
        "simulated_emergency_loading": np.fmax.reduce(shares, initial=np.nan),
        "simulated_nadir": figures["frequency_low"],
        "simulated_voltage": figures.get("voltage_low", math.nan),
        "simulated_band_excess": figures.get("band_excess", math.nan),
        "simulated_shed": lost,
        "simulated_slips": figures["slips"],
        "simulated_note": " ".join(after.notes),
    }


def _held(horizon: StoredHorizon, outage: int | None) -> Measurement:
    """From the horizon's middle, where the load is nearest its mean, after the plant's warm-up."""
    inputs, (_, first, last) = horizon.inputs, horizon.interval
    start, grid = float(round((first + last) / 2)), inputs.grid
    in_force = zip(inputs.events, inputs.timetable.anticipated(first), strict=False)
    events = [event for event, holds in in_force if holds and event.action in _LASTING]
    events += [_trip(grid, line, start) for line in np.flatnonzero(~horizon.live).tolist()]
    events = [replace(event, at=start, until=math.inf, planned=True) for event in events]
    events += [] if outage is None else [_trip(grid, outage, start)]
    if len(grid.stores):
        grid = replace(grid, storage=replace(grid.storage, initial=horizon.energy))
    clock = Clock(start, start + _SECONDS, _SECONDS, inputs.clock.timezone)
    env = simpy.Environment(start)
    plant = Plant(env, replace(inputs, grid=grid, clock=clock, events=tuple(events)), {}, Stepper())
    measurement: Any = env.run(env.process(plant.hold(horizon.setpoints(), clock.interval(0))))
    return cast(Measurement, measurement)


def _trip(grid: Grid, outage: int, at: float) -> Event:
    kinds = outage_kinds(grid)
    kind, words = kinds[outage], f"{kinds[outage].capitalize()} {outage_ids(grid)[outage]} trips"
    return Event(f"trip_{kind}", outage - kinds.index(kind), 0.0, words, at, math.inf, False)
