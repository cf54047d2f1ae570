"""Which differences between variants are worth telling, largest first."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from reports.finding import Level
from reports.study.measures import COMPARED, COST, Measure
from reports.study.pairing import Change
from reports.study.ranking import Ranking
from reports.study.summary import VariantSummary

_MOST_TOLD = 5
_LARGE = 0.5
"""The least weight of a change that is told beside another."""


class Size(NamedTuple):
    """What changes of any figures sort by."""

    gravity: int = 0
    """That of a violation which it makes or ends, unless the change is slight."""
    weight: float = 0.0
    """The change's own: one more if it makes or ends a violation, and double for a caution."""


@dataclass(frozen=True, eq=False)
class Contrast:
    variant: VariantSummary
    reference: VariantSummary

    def change(self, measure: Measure) -> Change:
        return Change.of(self.variant, self.reference, measure)

    @cached_property
    def changes(self) -> list[Change]:
        """The clear ones, largest first. Where none is large, that in cost leads."""
        clear = (change for change in map(self.change, COMPARED) if change.clear)
        ordered = sorted(clear, key=self.size, reverse=True)
        return sorted(ordered, key=lambda each: not (self.is_large(each) or each.measure is COST))

    def size(self, change: Change) -> Size:
        own, others = (
            {each.level: each for each in summary.trouble if each.figure == change.measure.figure}
            for summary in (self.variant, self.reference)
        )
        crossed = own.keys() ^ others.keys()
        if Level.VIOLATION not in crossed:
            return Size(weight=change.weight * (2 if crossed else 1))
        gravity = (own | others)[Level.VIOLATION].gravity
        return Size(gravity * (change.weight >= 1), change.weight + 1)

    def is_large(self, change: Change) -> bool:
        return self.size(change).weight >= _LARGE

    @property
    def largest(self) -> Size:
        return self.size(self.changes[0]) if self.changes else Size(weight=-1.0)


def contrasts(ranking: Ranking) -> list[Contrast]:
    """Each variant against the one that it builds on, if they are few.

    Otherwise, the largest change from the best, the dearest, and the best against the base case.
    """
    base, *others = ranking.summaries
    finished = {each.variant: each for each in ranking.summaries if len(each.runs)}
    others = [each for each in others if each.variant in finished]
    if not ranking.contenders or (len(others) <= _MOST_TOLD and base.variant in finished):
        pairs = [Contrast(each, finished.get(each.facts["builds_on"], base)) for each in others]
    else:
        best = ranking.contenders[0]
        every = [Contrast(each, best) for each in ranking.contenders[1:] if each is not base]
        priced = [each for each in every if each.change(COST).clear]
        dearest = sorted(priced, key=lambda each: each.change(COST).after)[-1:]
        pairs = list(dict.fromkeys([*sorted(every, key=lambda each: each.largest)[-1:], *dearest]))
        pairs += [Contrast(best, base)] * (base in ranking.contenders[1:])
    pairs = [each for each in pairs if len(each.reference.runs)]
    return sorted(pairs, key=lambda each: each.largest, reverse=True)
