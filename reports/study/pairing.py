"""How one variant differs from another, replica by replica."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reports.study.estimate import Estimate, percent_of
from reports.study.measures import Measure
from reports.study.summary import VariantSummary


def is_clear(difference: ArrayLike, half_width: ArrayLike, least: ArrayLike) -> NDArray[np.bool_]:
    """Whether it is at least so large, and its interval, if it has one, leaves out zero."""
    size = np.abs(difference)
    return np.asarray((size >= least) & (size > np.nan_to_num(half_width)))


@dataclass(frozen=True)
class Change:
    """One variant less another, in the reader's unit."""

    measure: Measure
    estimate: Estimate
    before: float
    """The mean of the variant that is subtracted."""
    after: float

    @classmethod
    def of(cls, one: VariantSummary, other: VariantSummary, measure: Measure) -> Self:
        paired = Estimate.of(one.by_replica[measure.figure] - other.by_replica[measure.figure])
        estimate = Estimate(*(measure.scale * each for each in paired))
        return cls(measure, estimate, other.estimate(measure).mean, one.estimate(measure).mean)

    @property
    def is_known(self) -> bool:
        return math.isfinite(self.estimate.mean)

    @property
    def clear(self) -> bool:
        least = self.measure.least_change(self.before)
        return bool(is_clear(self.estimate.mean, self.estimate.high - self.estimate.mean, least))

    @property
    def is_worse(self) -> bool:
        return (self.estimate.mean > 0) != self.measure.is_safer_high

    @property
    def weight(self) -> float:
        """Its size in changes that an operator would remark on, so that any two compare."""
        amount, share = self.measure.notable
        notable = amount + share * max(abs(self.before), abs(self.after))
        return abs(self.estimate.mean) / notable if self.clear else 0.0

    @property
    def percent(self) -> float:
        return percent_of(self.estimate.mean, self.before)

    @property
    def share(self) -> str:
        """The change as a percentage, or nothing if it is from zero."""
        percent = self.percent
        return f"{percent:+z,.{2 if abs(percent) < 1 else 1}f}%" if math.isfinite(percent) else ""
