"""How far and how fast an island's frequency falls after a trip, if no relay acts.

The island is one machine. With ω its fall in speed and ΔP the loss,

    M ω′ = ΔP − D ω − Σ governors

M and D leave out the unit that is lost. Each governor is the plant's: its valve follows K ω and
AGC's reference through T1, within its headroom, and its turbine is (1 + s T2) / (1 + s T3).
"""

import math
from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.compiling import strictly
from rhc.grid.plant_model import SLOWEST_ON_AGC, settled_speed
from rhc.security.outages import ROUNDING_MW, Trips
from rhc.security.state import IslandState

# The largest loss is not always the worst, since a unit takes its inertia and governor with it.
_RIVAL_SHARE, _MOST_RIVALS = 0.5, 12
_FIRST_STEP, _STEP_GROWTH, _LONGEST_SECONDS = 0.02, 0.01, 120.0
# AGC acts every 4 s on the mean since its last action, which is this late on average.
_AGC_LAG_SECONDS = 2.0


class Falls(NamedTuple):
    """By trip."""

    hertz: Floats
    """The deepest fall. It is the whole nominal frequency where no source of power is left."""
    rocof: Floats
    """The rate of the fall at its start, in Hz/s; NaN where no source is left."""


def largest_trips(state: IslandState) -> Trips:
    """The trips that could be the worst for the frequency, largest first."""
    trips = Trips.of(state)
    order = np.argsort(-trips.lost, kind="stable")[:_MOST_RIVALS]
    return trips[order[trips.lost[order] >= _RIVAL_SHARE * trips.lost.max(initial=0.0)]]


def falls(state: IslandState, trips: Trips) -> Falls:
    speed, rate = _swing(state, trips, np.maximum(trips.lost, 0.0), state.room[0])
    dies, nominal = _is_last_source(state, trips), state.plant.grid.frequency
    return Falls(
        np.where(dies, nominal, np.minimum(speed / math.tau, nominal)),
        np.where(dies, np.nan, rate / math.tau),
    )


def highest_rise(state: IslandState) -> tuple[float, float]:
    """The Hz by which losing the largest export or consumer raises it, and that outage or NaN."""
    trips = Trips.of(state)
    trip = trips[[int(trips.lost.argmin())]]
    if not trip.lost[0] < -ROUNDING_MW:
        return 0.0, np.nan
    return _swing(state, trip, -trip.lost, state.room[1])[0].item() / math.tau, trip.outage.item()


def _swing(state: IslandState, trips: Trips, lost: Floats, room: Floats) -> tuple[Floats, Floats]:
    """By trip, the largest ω in rad/s, and its rate at the start."""
    plant, units = state.plant, state.units
    inertia = state.inertia - trips.of_unit(plant.grid.generators.inertia[units])
    damping = state.damping.sum() - trips.of_unit(plant.unit_damping[units])
    inertia, damping = np.maximum(inertia, 1e-9), np.maximum(damping, 1e-9)
    able = np.flatnonzero((state.gain > 0) & (room > 0))
    gain, room = state.gain[able], room[able]
    governors = np.array([gain, room, *np.maximum(plant.lags[:, units[able]], 1e-9)])
    agc_rate = 1 / plant.agc_seconds if plant.agc_seconds else 0.0
    speed = _deepest(lost, inertia, damping, trips.unit.copy(), able, governors, agc_rate)
    left = room * (trips.unit[:, None] != able)
    if agc_rate:
        speed = np.maximum(speed, (lost - left.sum(axis=1)) / damping)
    else:
        speed = np.maximum(speed, settled_speed(lost, gain, left, damping))
    return speed, lost / inertia


def _is_last_source(state: IslandState, trips: Trips) -> Mask:
    """Whether the island goes dead, as it does with no unit, or with nothing that supplies it."""
    every = Trips.of(state)
    sources = every.outage[(every.of_unit(state.available[state.units]) > 0) | (every.lost > 0)]
    last_unit = (trips.unit >= 0) & (len(state.units) == 1)
    return (trips.lost > 0) & (last_unit | (len(sources) == 1))


@strictly.compiled
def _deepest(
    lost: Floats,
    inertia: Floats,
    damping: Floats,
    tripped: Ints,
    units: Ints,
    governors: Floats,
    agc_rate: float,
) -> Floats:
    """By trip, ω in rad/s where it turns. The governors are half a step ahead of it."""
    deepest = np.zeros(len(lost))
    for trip in range(len(lost)):
        valve, turbine = np.zeros(len(units)), np.zeros(len(units))
        speed = time = step = seen = reference = 0.0
        while time < _LONGEST_SECONDS:
            last, step = step, _FIRST_STEP + _STEP_GROWTH * time
            h, given, free = (last + step) / 2, 0.0, 0.0
            for unit in range(len(units)):
                if units[unit] == tripped[trip]:
                    continue
                gain, room, t1 = governors[0, unit], governors[1, unit], governors[2, unit]
                t2, t3, before = governors[3, unit], governors[4, unit], valve[unit]
                on_agc = t1 <= SLOWEST_ON_AGC
                wanted = gain * speed + on_agc * min(gain * reference, room)
                valve[unit] = min(before + min(h / (t1 + h / 2), 1.0) * (wanted - before), room)
                mean = (before + valve[unit]) / 2
                turbine[unit] += min(h / (t3 + h / 2), 1.0) * (mean - turbine[unit])
                given += min(turbine[unit] + t2 / t3 * (valve[unit] - turbine[unit]), room)
                free += gain * (on_agc and gain * reference < room)
            net = lost[trip] - given - damping[trip] * speed
            if net <= 0:
                break
            speed += step * net / (inertia[trip] + step * damping[trip] / 2)
            seen += step / (_AGC_LAG_SECONDS + step) * (speed - seen)
            reference += step * agc_rate * seen * (1 + damping[trip] / free) if free else 0.0
            time += step
        deepest[trip] = speed
    return deepest
