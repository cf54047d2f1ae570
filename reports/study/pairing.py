"""Whether two variants clearly differ, judged replica by replica."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from reports.batches import MISS
from reports.study import measures
from reports.study.estimate import Estimate
from reports.study.measures import COST, MARGIN, UNSERVED, Measure
from reports.study.summary import VariantSummary

_NEGLIGIBLE_SHARE = 1e-4
# Each with the least change worth a word, in the reader's unit, and its counterpart in the
# controller's plan, which the plant's noise hardly touches.
_COMPARED = {
    UNSERVED: (1e-3, "shortfall_mwh"),
    measures.LOADING: (0.05, "utilisation"),
    measures.OUTAGE_LOADING: (0.05, "outage_loading"),
    # The plan's voltages have no total, so a change has to be well beyond what noise does to one.
    measures.BAND_ROOM: (0.005, "band_excess"),
    MARGIN: (0.01, "margin_predicted"),
    measures.CURTAILED: (1e-3, "curtailment_mwh"),
    measures.MOVED: (1e-3, "moved"),
    COST: (1e-6, "cost"),
}
COMPARED = tuple(_COMPARED)
"""The measures that are compared, in the order that a verdict tells them."""


@dataclass(frozen=True)
class Change:
    """One variant less another, in the reader's unit."""

    measure: Measure
    estimate: Estimate
    reference: float
    """The mean of the variant that is subtracted."""
    clear: bool

    @property
    def share(self) -> str:
        """The change as a percentage of the reference, or nothing if that is zero."""
        if not self.reference or not math.isfinite(self.estimate.mean):
            return ""
        percent = 100 * self.estimate.mean / abs(self.reference)
        return f"{percent:+z,.{2 if abs(percent) < 1 else 1}f}%"


class Pairing:
    """Student's intervals, with a 5% chance of a false claim shared among all figures and pairs."""

    def __init__(self, summaries: Sequence[VariantSummary]) -> None:
        def varies(measure: Measure) -> bool:
            values = np.concatenate([each.by_replica[measure.figure] for each in summaries])
            return len(np.unique(values[np.isfinite(values)])) > 1

        self.measures = [measure for measure in COMPARED if varies(measure)]
        self._miss = MISS / max(len(self.measures) * math.comb(len(summaries), 2), 1)

    def change(self, one: VariantSummary, other: VariantSummary, measure: Measure) -> Change:
        own, others = (measure.scale * each.by_replica[measure.figure] for each in (one, other))
        both = np.isfinite(own - others)
        differences = (own - others)[both]
        if not len(differences):
            return Change(measure, Estimate(math.nan, math.nan, math.nan), math.nan, clear=False)
        mean, reference = float(differences.mean()), float(others[both].mean())
        if len(differences) > 1:
            error = differences.std(ddof=1) / math.sqrt(len(differences))
            half_width = float(stdtrit(len(differences) - 1, 1 - self._miss / 2) * error)
            shown = abs(mean) > half_width
        else:
            half_width, shown = math.nan, self._is_planned(one, other, measure, mean)
        least = max(_COMPARED[measure][0], _NEGLIGIBLE_SHARE * abs(reference))
        estimate = Estimate(mean, mean - half_width, mean + half_width)
        return Change(measure, estimate, reference, clear=shown and abs(mean) >= least)

    def _is_planned(
        self, one: VariantSummary, other: VariantSummary, measure: Measure, change: float
    ) -> bool:
        """One replica can tell only a change of which the plans account for half or more."""
        if not (one.paired and other.paired and change):
            return False
        figure = _COMPARED[measure][1]
        planned = np.nansum(one.by_replica[figure] - other.by_replica[figure])
        lost = self.change(one, other, UNSERVED) if measure is COST else None
        if lost and lost.clear and lost.estimate.mean * change > 0:
            return True  # the cost of the dispatch leaves out lost load
        return bool(measure.scale * planned / change >= 0.5)
