"""A horizon's predicted nadir, beside the plant's when that unit really trips."""

from typing import NamedTuple

import pandas as pd

import sim
from rhc.security.frequency import falls
from rhc.security.outages import Trips, outage_ids
from sim.screening.stored import StoredHorizon
from sim.store.database import Store


class Tripped(NamedTuple):
    unit: str
    predicted: float
    """The fall in Hz, as is ``simulated``."""
    simulated: float
    exhausted: bool
    """Whether the loss was beyond the other units' headroom."""
    shed: float
    """The mean MW that relays shed in the trip's horizon."""
    shortfall: float
    """The MW that the next dispatch lacked."""
    collapsed: bool


def trips_at(scenario, settings, at, since=None, out="trip"):
    """Each unit's in turn, worst first. The runs begin ``since``, or two horizons before."""
    at = pd.Timestamp(at)
    start = pd.Timestamp(since) if since else at.floor("5min") - pd.Timedelta(minutes=10)
    hours = (at.ceil("5min") + pd.Timedelta(minutes=5) - start) / pd.Timedelta(hours=1)
    settings = settings | {"time.start": start.isoformat(), "time.hours": hours}
    with Store(sim.run(scenario, settings | {"event": []}, out=out, force=True).folder) as store:
        [state], grid = StoredHorizon(store, store.done - 2).states, store.inputs.grid
    trips = Trips.of(state)
    predicted, deficit = falls(state, trips).hertz, trips.deficit(state)
    for trip in (-predicted).argsort():
        unit = outage_ids(grid)[trips.outage[trip]]
        event = {"at": at.isoformat(), "trip_generator": unit}
        after = sim.run(scenario, settings | {"event": [event]}, out=out, force=True).horizons[-2:]
        yield Tripped(
            unit=unit,
            predicted=predicted[trip],
            simulated=grid.frequency - after["frequency_low"].min(),
            exhausted=deficit[trip] > 0,
            shed=after["shed"].iloc[0],
            shortfall=after["shortfall"].iloc[1],
            collapsed=after["collapse_time"].notna().any(),
        )
