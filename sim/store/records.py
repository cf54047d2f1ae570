"""What is kept of each horizon. The order of these names is part of the store's format."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rhc.arrays import Floats
from rhc.control.plan import Memory

FIGURES = (
    "demand_forecast",
    "demand_actual",
    "shortfall",
    "objective",
    "utilisation",
    "margin_predicted",
    "margin_realised",
    "loading",
    "moved",
    "cost",
    "evaluations",
    "solve_seconds",
    "plant_seconds",
    "unserved",
    "curtailment",
    "weather_forecast",
    "weather_actual",
    "frequency_low",
    "frequency_high",
    "frequency_mean",
    "any_over_bound",
    "foreseen",
    "relaxed",
    "worst_line",
    "worst_time",
    "trace_start",
    "loading_line",
    "slips",
    "slip_line",
    "slip_time",
)
LINE_FIGURES = (
    "mean_predicted",
    "sigma_predicted",
    "flow_predicted",
    "mean",
    "sigma",
    "peak",
    "flow",
    "over_bound",
    "over_limit",
    "limit",
    "rating",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """A figure that does not exist is NaN."""

    figures: dict[str, float]
    remarks: dict[str, Any]
    """``status``, and any ``note``, ``cause``, ``binding`` and ``prices``."""
    dispatch: Floats
    """NaN for a generator that was not running."""
    by_line: dict[str, Floats]
    trace: Floats


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """All that is needed to go on after the horizons that are done."""

    done: int
    dispatch: Floats
    memory: Memory
    plant: dict[str, np.ndarray]
    seconds: float
    """The time that the run has taken so far."""
