"""The loss that an island can take within a limit on its frequency, as a linear model.

Suppose that the speed falls along ω = L sin(πt / 2T), to the limit L at time T. It stays within L
if the energy lost is made up, for each T and once it has settled:

    ΔP T ≤ M L + D L · 2T/π + Σ the energy that each governor gives by T
    ΔP ≤ D L + Σ min(headroom, K L)

A governor's energy is concave in its headroom, so it takes linear pieces.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.grid.plant_model import PlantModel
from rhc.security.state import IslandState

_SECONDS = np.array([1.25, 2.5, 5.0, 10.0, 20.0])
# Where the pieces end, as shares of a valve's whole travel.
_KNOTS = np.array([0.25, 0.5, 1.0])
_STEPS = 50
# Further from the limit, a fall says little of the rows near it.
_TELLING = 2.5


@dataclass(frozen=True, eq=False, kw_only=True)
class FrequencyResponse:
    """The MW of loss that are made up. Tables have a row for each T, and then a settled one."""

    hertz: float
    """The limit L."""
    on_inertia: Floats
    on_damping: Floats
    width: Floats
    """The MW of headroom in each piece, by piece and generator."""
    on_pieces: Floats
    """By row, piece and generator."""

    @staticmethod
    def of(plant: PlantModel, must_take: Mask, hertz: float) -> "FrequencyResponse":
        return _response(plant, must_take.tobytes(), hertz)

    @property
    def travel(self) -> Floats:
        """The MW of headroom beyond which each governor gives no more."""
        travel: Floats = self.width.sum(axis=0)
        return travel

    def calibration(self, state: IslandState) -> tuple[float, float]:
        """An island's deepest fall in Hz, and the factor on the rows for each T that makes them
        allow just that loss at that limit. The factor is NaN if the fall is far from the limit."""
        from rhc.security.frequency import falls, largest_trips  # numba is slow to import

        trips, plant, units = largest_trips(state), state.plant, state.units
        hertz = falls(state, trips).hertz
        share, trip = hertz.max() / self.hertz, trips[[int(hertz.argmax())]]
        if not 1 / _TELLING < share < _TELLING:
            return float(hertz.max()), math.nan
        width, room = self.width[:, units], state.room[0] * (np.arange(len(units)) != trip.unit)
        pieces = np.clip(room / share - (width.cumsum(axis=0) - width), 0.0, width)
        allowed = (self.on_pieces[:, :, units] * pieces).sum(axis=(1, 2))
        allowed += self.on_inertia * (
            state.inertia - trip.of_unit(plant.grid.generators.inertia[units])
        )
        allowed += self.on_damping * (state.damping.sum() - trip.of_unit(plant.unit_damping[units]))
        return float(hertz.max()), float(trip.lost[0] / max(share * allowed[:-1].min(), 1e-9))


@lru_cache(maxsize=4)
def _response(plant: PlantModel, must_take: bytes, hertz: float) -> FrequencyResponse:
    speed = math.tau * hertz
    wanted = speed * plant.droop_gain(np.frombuffer(must_take, np.bool_))
    travel = _followed(plant, wanted, np.inf + wanted[None])[1][-1, 0]
    knots = np.outer(_KNOTS, travel)
    width, mean = np.diff(knots, axis=0, prepend=0.0), _followed(plant, wanted, knots)[0]
    slopes = np.diff(mean, axis=1, prepend=0.0) / np.where(width > 0, width, np.inf)
    return FrequencyResponse(
        hertz=hertz,
        on_inertia=np.append(speed / _SECONDS, 0.0),
        on_damping=np.append(np.full(len(_SECONDS), speed * 2 / math.pi), speed),
        width=width,
        on_pieces=np.vstack((np.minimum.accumulate(slopes, axis=1), np.ones((1, *width.shape)))),
    )


def _followed(plant: PlantModel, wanted: Floats, room: Floats) -> tuple[Floats, Floats]:
    """By T, headroom and generator: a governor's mean MW until T, and its valve's at T."""
    t1, t2, t3 = np.maximum(plant.lags, 1e-9)
    rates = [-np.expm1(-_SECONDS[:, None, None] / _STEPS / lag) for lag in (t1, t3)]
    valve = turbine = total = np.zeros((len(_SECONDS), *room.shape))
    for phase in (np.arange(_STEPS) + 0.5) / _STEPS * math.pi / 2:
        valve = np.minimum(valve + rates[0] * (wanted * math.sin(phase) - valve), room)
        turbine = turbine + rates[1] * (valve - turbine)
        total = total + np.minimum(turbine + t2 / t3 * (valve - turbine), room)
    return total / _STEPS, valve
