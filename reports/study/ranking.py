"""The order of the variants: by violations, then by cost, then by cautions that not all share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reports.batches import MISS
from reports.finding import Level
from reports.run.limit import SUPPLY, SURPLUS, VOLTAGE
from reports.study.estimate import student
from reports.study.measures import COST, INSECURE, MARGIN, NEGLIGIBLE_SHARE, Measure
from reports.study.pairing import is_clear
from reports.study.summary import VariantSummary
from reports.tables import Floats

_LIKE_SIZE = 0.05
"""Violations whose sizes are within this share of each other leave the order to cost."""
_LIKE_COUNT = 0.2
"""The same for a count of insecure horizons, which moves with any change of commitment."""
_LIKE_AMOUNTS = {SUPPLY: 1.0, SURPLUS: 1.0, VOLTAGE: 0.01}
"""And the same in MWh or per unit. Lost load has its price in the cost."""


@dataclass(frozen=True)
class _RankingKey:
    values: Floats
    """By variant and replica, with NaN for a run that failed. Lower is better."""
    least: float = 0.0
    share: float = 0.0
    """A difference is negligible below ``least``, or below this share of the better value."""
    once_counts: bool = False
    """Whether to have shown it in any replica ranks a variant lower, though that may be chance."""

    def tiers(self, group: Sequence[int]) -> Iterator[list[int]]:
        """The group from best to worst, in tiers of which no member is better than another."""
        values = self.values[group]
        if (values == values[0]).all():
            yield list(group)
            return
        level = np.fmax.reduce(values, axis=1) if self.once_counts else student(values)[0]
        tier: list[int] = []
        for member in np.argsort(level, kind="stable").tolist():
            if tier and (
                level[member] > level[tier[0]]
                if self.once_counts
                else self.signs(values[tier], values[member], MISS).any()
            ):
                yield [group[each] for each in tier]
                tier = []
            tier.append(member)
        yield [group[each] for each in tier]

    def signs(self, better: Floats, worse: Floats, miss: float) -> NDArray[np.float64]:
        """1 where these rows of values clearly are as they are named, and -1 for the reverse."""
        difference, half_width = student(worse - better, miss)
        least = np.fmax(self.least, self.share * abs(student(better)[0]))
        return np.where(is_clear(difference, half_width, least), np.sign(difference), 0.0)


class Ranking:
    def __init__(self, summaries: list[VariantSummary]) -> None:
        self.summaries = summaries
        """The variants in the study's own order, so the base case first."""
        self._ranked = ranked = [each for each in summaries if each.is_ranked]
        self._criteria = list(_criteria(ranked)) if ranked else []
        tiers = [list(range(len(ranked)))] if ranked else []
        for criterion in self._criteria:
            tiers = [finer for tier in tiers for finer in criterion.tiers(tier)]
        self.ranks: dict[VariantSummary, int] = {}
        """Best first. Those that share a rank differ in nothing clear, one from another."""
        for tier in tiers:
            self.ranks |= dict.fromkeys((ranked[each] for each in tier), len(self.ranks) + 1)
        self.order = [*self.ranks, *(each for each in summaries if not each.is_ranked)]
        base = summaries[0]
        is_swept = any(each.facts["point"] and each.repeats(base) for each in ranked)
        self.contenders = [each for each in self.ranks if not (is_swept and each is base)]
        """Best first, without a base case that is only one more point of a sweep."""

    @property
    def can_tell(self) -> bool:
        """Whether noise can be told from a difference. One draw has to be paired for that."""
        return all(each.facts["paired"] or len(each.runs) > 1 for each in self.contenders)

    @property
    def winner(self) -> VariantSummary | None:
        """The variant that is better than each of the others, with 5% shared among those claims."""
        if len(self.contenders) < 2:
            return None
        first, *rivals = self.contenders
        if self.ranks[rivals[0]] == self.ranks[first] or not self.can_tell:
            return None
        rows = {each: row for row, each in enumerate(self._ranked)}
        own, others = rows[first], [rows[each] for each in rivals]
        decided = np.zeros(len(rivals))
        for each in self._criteria:
            signs = each.signs(each.values[own], each.values[others], MISS / len(rivals))
            decided = np.where(decided, decided, signs)
        return first if (decided > 0).all() else None


def _criteria(ranked: list[VariantSummary]) -> Iterator[_RankingKey]:
    """Each kind of violation from the gravest, and then its size; the cost; and the cautions."""
    kinds = {trouble.kind: trouble for each in ranked for trouble in each.trouble}
    sizes = {kinds[k]: np.array([_sizes(each, k) for each in ranked]) for k in sorted(kinds)}
    has_caveat = np.array([[bool(each.facts["caveat"])] for each in ranked], float)
    if not has_caveat[1:].all():
        yield _RankingKey(has_caveat + 0 * _figure(ranked, MARGIN), once_counts=True)
    violations = {each.topic: size for each, size in sizes.items() if each.level is Level.VIOLATION}
    for topic, size in violations.items():
        yield _RankingKey(np.sign(size), once_counts=True)
        yield _RankingKey(size, _LIKE_AMOUNTS.get(topic, 0.0), _LIKE_SIZE)
    # Where all share an outage that cannot be secured, the worst says nothing of the others.
    yield _RankingKey(np.nan_to_num(_figure(ranked, INSECURE)), share=_LIKE_COUNT)
    cost, margin = _figure(ranked, COST), _figure(ranked, MARGIN)
    unpriced = np.isnan(cost).all(axis=1, keepdims=True) & np.isfinite(margin)
    yield _RankingKey(unpriced.astype(float), once_counts=True)
    yield _RankingKey(np.where(unpriced, 0.0, cost), COST.negligible, NEGLIGIBLE_SHARE)
    if SUPPLY in violations:
        yield _RankingKey(violations[SUPPLY], share=_LIKE_SIZE)
    for each, size in sizes.items():
        if each.level is Level.CAUTION and not (size > 0).any(axis=1).all():
            yield _RankingKey(np.sign(size))
    yield _RankingKey(np.where(unpriced, -margin, 0.0), MARGIN.negligible / MARGIN.scale)


def _figure(ranked: list[VariantSummary], measure: Measure) -> Floats:
    return np.array([each.by_replica[measure.figure] for each in ranked])


def _sizes(summary: VariantSummary, kind: object) -> list[float]:
    """By replica, the size of one kind of trouble, which is 0 where there was none."""
    return [
        np.nan if found is None else max((t.size for t in found if t.kind == kind), default=0.0)
        for found in summary.trouble_by_replica
    ]
