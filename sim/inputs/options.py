"""The settings of the controller and the forecast, with every default resolved."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rhc.arrays import Floats
from rhc.grid.model import Grid
from rhc.powerflow.lossless import FlowModel
from rhc.powerflow.sine_law import angle_limit
from sim.scenario.settings import ForecastSettings, Settings


@dataclass(frozen=True, kw_only=True)
class Control:
    r: float
    epsilon: float
    """The promised chance that a line is beyond its bound."""
    flow: FlowModel
    tolerance: float
    ramps: bool
    rated: bool
    """Whether a line's limit follows from its rating, and is not simply 90°."""
    calibrated: bool = False
    """Whether the bound is the chance constraint. If not, it is the paper's abs(μ) + r σ."""

    @classmethod
    def of(cls, settings: Settings) -> Self:
        control = settings.control
        return cls(
            r=control.deviations,
            epsilon=control.promise,
            flow=control.flow,
            tolerance=control.tolerance,
            ramps=settings.generation.ramps,
            rated=settings.grid.limits == "rating",
            calibrated=control.r is None,
        )

    def limits(self, grid: Grid, rating: Floats) -> Floats:
        """Each line's limit in radians under these ratings."""
        return angle_limit(self.held_to(rating), grid.lines.finite_weight)

    def held_to(self, rating: Floats) -> Floats:
        """Those of these ratings that are limits: all, or under ``grid.limits = "angle"`` none."""
        return rating if self.rated else np.full(len(rating), np.inf)


@dataclass(frozen=True, kw_only=True)
class Forecasting:
    """The keys of ``[forecast]``."""

    method: str
    percent: float
    correlation_minutes: float
    error: str

    @classmethod
    def of(cls, settings: ForecastSettings) -> Self:
        return cls(
            method=settings.method,
            percent=settings.percent,
            correlation_minutes=settings.correlation_minutes,
            error=settings.error or ("stated" if settings.method == "noisy" else "measured"),
        )
