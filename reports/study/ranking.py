"""The order of the variants: by violations, then by total cost, then by margin."""

from dataclasses import dataclass
from functools import cached_property, cmp_to_key
from itertools import pairwise
from typing import Self

import numpy as np

from reports.finding import Level
from reports.run import security
from reports.run.limit import COLLAPSE, SURPLUS, VOLTAGE
from reports.study.measures import BAND_ROOM, COST, LOADING, MARGIN, UNSERVED, Measure
from reports.study.pairing import Change, Pairing
from reports.study.summary import VariantSummary, variant_summaries
from reports.tables import StudyTables

# How grave each is among violations of one level. Any other caution is least.
_TOPICS = {
    COLLAPSE: 8,
    "angle": 7,
    "loading": 6,
    "supply": 5,
    SURPLUS: 4,
    VOLTAGE: 3,
    "frequency": 2,
    "status": 1,
}
_MEASURES = {"angle": MARGIN, "loading": LOADING, "supply": UNSERVED, VOLTAGE: BAND_ROOM}
_LIKE_SIZE = 0.01
"""Violations whose sizes are within this share of each other leave the order to cost."""


@dataclass(frozen=True)
class Ranking:
    summaries: list[VariantSummary]
    """The variants in the study's own order, so the base case first."""
    pairing: Pairing

    @classmethod
    def of(cls, tables: StudyTables) -> Self:
        summaries = variant_summaries(tables)
        return cls(summaries, Pairing(summaries))

    @cached_property
    def order(self) -> list[VariantSummary]:
        """The variants, best first. Those that do not clearly differ keep the study's order."""

        def compare(one: VariantSummary, other: VariantSummary) -> int:
            return self._judge(one, other)[0]

        return sorted(self.summaries, key=cmp_to_key(compare))

    @cached_property
    def ranks(self) -> list[int]:
        """The ranks along ``order``. A variant shares the one above it, unless clearly worse."""
        ranks = [1]
        for place, (above, below) in enumerate(pairwise(self.order), 2):
            ranks.append(place if self._beats(above, below) else ranks[-1])
        return ranks

    @property
    def winner(self) -> VariantSummary | None:
        """The variant that is clearly better than each of the others, if any is."""
        first, *rest = self.order
        known = [each for each in rest if not each.margin_is_unknown]
        return first if known and all(self._beats(first, other) for other in known) else None

    def from_base(self, summary: VariantSummary, measure: Measure) -> Change:
        return self.pairing.change(summary, self.summaries[0], measure)

    def _beats(self, one: VariantSummary, other: VariantSummary) -> bool:
        return self._judge(one, other) == (-1, True)

    def _judge(self, one: VariantSummary, other: VariantSummary) -> tuple[int, bool]:
        """-1 if ``one`` goes first, 1 if ``other`` does, or 0; and whether that is clear."""
        if sign := _by_violations(one, other):
            better, worse = (one, other) if sign < 0 else (other, one)
            return sign, self._has_clearly_worse_violations(worse, better)
        for measure in (COST, MARGIN):
            if (change := self.pairing.change(one, other, measure)).clear:
                return _worsening(change), True
        return 0, False

    def _has_clearly_worse_violations(self, worse: VariantSummary, better: VariantSummary) -> bool:
        own = {violation.kind for violation in better.violations}
        for violation in worse.violations:
            if measure := _MEASURES.get(violation.topic):
                change = self.pairing.change(worse, better, measure)
                if change.clear and _worsening(change) > 0:
                    return True
            # What one has and the other has not, on the same noise, is the variant's doing.
            if violation.kind not in own and worse.paired and better.paired:
                return worse.always(violation)
        return False


def _worsening(change: Change) -> int:
    return int(np.sign(change.estimate.mean)) * (-1 if change.measure in (MARGIN, BAND_ROOM) else 1)


def _by_violations(one: VariantSummary, other: VariantSummary) -> int:
    """By how grave and how many they are, then how large. A collapse or a slip is the gravest."""

    def gravity(summary: VariantSummary) -> tuple[object, ...]:
        return (
            summary.margin_is_unknown,
            summary.level.severity,
            any((summary.by_replica[figure] > 0).any() for figure in ("collapses", "slips")),
            [violation.level.severity for violation in summary.violations],
            [_TOPICS.get(violation.topic, 0) for violation in summary.violations],
        )

    if gravity(one) != gravity(other):
        return -1 if gravity(one) < gravity(other) else 1
    for own, others in zip(one.violations, other.violations, strict=True):
        # Security that nobody asked for is not to outrank cost, where both lack it.
        is_shared = own.topic in security.TOPICS and own.level is Level.CAUTION
        differ = abs(own.size - others.size) > _LIKE_SIZE * max(own.size, others.size)
        if own.topic == others.topic and differ and not is_shared:
            return -1 if own.size < others.size else 1
    return 0
