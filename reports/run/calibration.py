"""What was promised of a run against what was observed, and whether chance explains the gap."""

import math
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np

from reports.batches import MISS, Share, share
from reports.run.survey import Survey
from reports.run.tally import Tally
from reports.tables import Floats, RunTables

PromiseOutcome: TypeAlias = Literal["kept", "doubtful", "broken", "not assessed"]

AVERAGE_TOLERANCE, ELEMENT_TOLERANCE = 1.5, 2.0
"""The prediction's own accuracy: how many times the promised risk still counts as kept."""
BAND, LEAST_IN_BAND = 0.9, 0.8
_MOST_OVER = 0.1


@dataclass(frozen=True, kw_only=True)
class BoundRisk:
    """The share of the time that a quantity was beyond its bounds, by element: a line or a bus."""

    tally: Tally
    promised: float
    observed: Share
    """The share of the time beyond the bound on the average element, as ``promised`` is."""
    elements: int
    above: int
    """The count of elements at more than ``ELEMENT_TOLERANCE`` times their promise."""
    over: tuple[int, ...]
    """The elements so far above their promise that chance does not explain it, worst first."""
    ratios: Floats
    """Observed over promised, by element."""

    @classmethod
    def of(cls, tally: Tally) -> Self:
        promised = tally.per_hour(tally.promised)
        ratios = tally.per_hour(tally.over_bound) / np.maximum(promised, 1e-300)
        above = [each for each in np.argsort(-ratios).tolist() if ratios[each] > ELEMENT_TOLERANCE]
        lowest = {each: element_share(tally, tally.over_bound, each).low for each in above}
        return cls(
            tally=tally,
            promised=float(tally.promised.sum() / tally.hours.sum()),
            observed=rare_share(tally.over_bound.sum(axis=1), tally.hours.sum(axis=1)),
            elements=int(tally.hours.any(axis=0).sum()),
            above=len(above),
            over=tuple(each for each in above if lowest[each] > ELEMENT_TOLERANCE * promised[each]),
            ratios=ratios,
        )

    @property
    def broken_on_average(self) -> bool:
        return self.observed.low > AVERAGE_TOLERANCE * self.promised

    @property
    def outcome(self) -> PromiseOutcome:
        if self.over or self.broken_on_average:
            return "broken"
        high = self.observed.value > AVERAGE_TOLERANCE * self.promised
        return "doubtful" if high or self.above > _MOST_OVER * self.elements else "kept"


@dataclass(frozen=True, kw_only=True)
class Band:
    """How the forecast of the realised margin fared."""

    inside: Share
    """The share of the horizons whose margin was within the band."""
    horizons: int
    expected_beyond_90: float
    beyond_90: int

    @classmethod
    def of(cls, tables: RunTables, survey: Survey) -> Self | None:
        """None if no judged horizon has a forecast."""
        names = ["margin_low", "margin_realised", "margin_high", "chance_beyond_90"]
        figures = tables.horizons[names].to_numpy(float)
        known = survey.judged & np.isfinite(figures).all(axis=1)
        if not known.any():
            return None
        (low, realised, high, chance), batch = figures[known].T, survey.batch[known]
        inside = np.bincount(batch, (low <= realised) & (realised <= high)).astype(float)
        return cls(
            inside=share(inside, np.bincount(batch).astype(float)),
            horizons=len(batch),
            expected_beyond_90=float(chance.sum()),
            beyond_90=int((realised < 0).sum()),
        )

    @property
    def outcome(self) -> PromiseOutcome:
        if self.inside.high < LEAST_IN_BAND:
            return "broken"
        return "doubtful" if self.inside.value < LEAST_IN_BAND else "kept"


def rare_share(amounts: Floats, weights: Floats, miss: float = MISS) -> Share:
    """A rare thing comes in bursts, so its interval is even about it in ratio, not in sum."""
    even = share(amounts, weights, miss)
    if not 0 < even.value < even.high < 1:
        return even
    factor = math.exp(min(even.high / even.value - 1, 700.0))
    return Share(even.value, even.value / factor, min(even.value * factor, 1.0))


def element_share(tally: Tally, beyond: Floats, element: int) -> Share:
    """One element's share of the time, with Bonferroni's interval, as it was picked from all."""
    return rare_share(beyond[:, element], tally.hours[:, element], MISS / beyond.shape[1])
