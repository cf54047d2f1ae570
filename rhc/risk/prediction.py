"""What is promised of a horizon, once its dispatch is decided."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rhc.arrays import Floats
from rhc.powerflow.sine_law import RIGHT_ANGLE
from rhc.risk.model import Assessment

NO_FORECAST = dict.fromkeys(
    ("margin_expected", "margin_low", "margin_high", "chance_beyond_90"), float("nan")
)


@dataclass(frozen=True, eq=False)
class Prediction:
    """A horizon's promise. Arrays are by line of the whole grid, with 0 where there is none."""

    bound: Floats
    """The bound on each line's angle, in radians."""
    risk: Floats
    """The promised chance of being beyond the bound, at any one moment."""
    figures: dict[str, float]
    """The forecast of the realised margin, by the name of its column."""
    monitored: dict[Assessment, tuple[Floats, Floats]] = field(default_factory=dict)
    """The bound and the risk of all that each island monitors."""


def predict(islands: Sequence[Assessment], lines: int, excess: Floats) -> Prediction:
    """The promise for a grid of so many lines, where the last dispatch had this excess by bus.

    With governors, a horizon opens with the last one's flows, which the promise allows for.
    """
    from rhc.risk.peak import forecast_peak  # numba is slow to import

    (bound, risk), peaks, monitored = np.zeros((2, lines)), [], {}
    for island in islands:
        model, own = island.model, island.model.network.lines
        if not len((own_bound := island.monitored).bound):
            continue
        distribution = island.distribution
        offset = distribution.offset(excess[model.network.buses])
        monitored[island] = model.bound.promise(distribution, offset, *own_bound)
        bound[own], risk[own] = (each[: len(own)] for each in monitored[island])
        if len(own):
            peaks.append(forecast_peak(distribution, island.noise_variance, offset))
    if not peaks:
        return Prediction(bound, risk, NO_FORECAST, monitored)
    # Islands are independent, so each takes its draws in another order.
    draws = np.sort(np.max([np.roll(peak.draws, n) for n, peak in enumerate(peaks)], axis=0))
    margins = RIGHT_ANGLE - draws[(len(draws) * np.array([0.5, 0.95, 0.05])).astype(int)]
    beyond = 0.0
    for peak in peaks:
        beyond += (1 - beyond) * peak.chance_beyond_90
    figures = dict(zip(NO_FORECAST, [*margins.tolist(), beyond], strict=True))
    return Prediction(bound, risk, figures, monitored)
