"""The time that each line or bus spent beyond a bound, against the time that was promised."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reports.tables import Floats

_LEAST_SIGMA = 1e-9


@dataclass(frozen=True)
class BoundedQuantity:
    """Something that has a bound."""

    key: str
    """Its entry in the summary's ``calibration``, and how its columns begin. Angles have none."""
    name: str
    noun: str
    """What has it, as ``plural`` is for several."""
    plural: str

    def column(self, figure: str) -> str:
        return f"{self.key}_{figure}" if self.key else figure


ANGLES = BoundedQuantity("", "angle", "line", "lines")
MVA = BoundedQuantity("mva", "MVA", "line", "lines")
VOLTAGES = BoundedQuantity("voltage", "voltage", "bus", "buses")


class Tally:
    """Sums of hours, by batch of horizons and by line or bus."""

    def __init__(self, quantity: BoundedQuantity, ids: "pd.Series[str]", batches: int) -> None:
        self.quantity, self.ids = quantity, ids
        self.hours, self.over_bound, self.promised = np.zeros((3, batches, len(ids)))
        """The hours that were judged, those beyond the bound, and those that were promised."""

    def add(self, hours: Floats, figures: Mapping[str, Floats]) -> NDArray[np.bool_]:
        """Take in some horizons, and return the cells of which something was promised.

        Args:
            hours: By batch and horizon, the hours that are judged.
        """
        sigma, beyond, risk = (
            figures[self.quantity.column(name)]
            for name in ("sigma_predicted", "over_bound", "risk")
        )
        promised = (sigma > _LEAST_SIGMA) & ~np.isnan(beyond)
        promised[~hours.any(axis=0)] = False
        for total, amount in ((self.hours, 1.0), (self.over_bound, beyond), (self.promised, risk)):
            total += hours @ np.where(promised, amount, 0.0)
        return promised

    def per_hour(self, sums: Floats) -> Floats:
        """From sums by batch to their mean over the time that was judged."""
        hours = self.hours.sum(axis=0)
        mean: Floats = sums.sum(axis=-2) / np.where(hours > 0, hours, np.nan)
        return mean
