"""What the scheduler needs to know of its periods, to keep the security that was asked for."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.network import islands
from rhc.grid.plant_model import PlantModel
from rhc.schedule.response import FrequencyResponse
from rhc.security.corrections import VoltageCuts
from rhc.security.criteria import Criteria
from rhc.security.state import IslandState

AIM = 0.97
"""The share of a limit on the frequency that a plan aims at. The rest is the controller's room."""

_LEAST_FACTOR, _MOST_FACTOR = 0.5, 2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Security:
    """Tables have a row a period."""

    criteria: Criteria
    plant: PlantModel
    must_take: Mask
    in_service: Mask
    load: Floats
    link_flow: Floats
    available: Floats
    """The MW that each generator's governor can go up to, whatever its ramp."""
    calibration: Floats
    """The factor on the `FrequencyResponse` by which it agrees with the integrated fall."""
    sustained_hours: float
    """How long a store has to keep up its answer to a trip."""
    hopeless: Ints
    """The outages that no dispatch could secure in the last horizon."""
    cuts: VoltageCuts | None

    def __getitem__(self, which: slice) -> Self:
        tables = "in_service", "load", "link_flow", "available", "calibration"
        return replace(self, **{name: getattr(self, name)[which] for name in tables})

    @cached_property
    def response(self) -> FrequencyResponse:
        return FrequencyResponse.of(self.plant, self.must_take, AIM * self.criteria.frequency_limit)

    def after_agc(self, mw: float, running: Mask) -> Self:
        """With the headroom that is left once AGC has met an error of so many MW."""
        gain = running * self.plant.droop_gain(self.must_take)
        taken = mw * gain / np.maximum(gain.sum(axis=1, keepdims=True), 1e-9)
        least = np.minimum(self.plant.grid.generators.minimum, self.available)
        return replace(self, available=np.maximum(self.available - taken, least))

    def states(self, period: int, mw: Floats, running: Mask) -> list[IslandState]:
        """The live islands of a period under this plan."""
        grid = self.plant.grid
        every = (
            IslandState(
                plant=self.plant,
                network=network,
                running=running,
                must_take=self.must_take,
                dispatch=mw,
                minimum=grid.generators.minimum,
                available=self.available[period],
                load=self.load[period],
                link_flow=self.link_flow[period],
            )
            for network in islands(grid, self.in_service[period])
        )
        return [state for state in every if len(state.units)]

    def calibrated(self, period: int, mw: Floats, running: Mask) -> float:
        """The calibration that this plan shows, by the island whose frequency falls furthest."""
        found = (self.response.calibration(state) for state in self.states(period, mw, running))
        telling = [(fall, factor) for fall, factor in found if np.isfinite(factor)]
        _, factor = max(telling, default=(0.0, self.calibration[period]))
        return float(np.clip(factor, _LEAST_FACTOR, _MOST_FACTOR))
