"""Which differences between variants are worth telling, largest first."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from reports.study.measures import COMPARED, COST, Measure
from reports.study.pairing import Change
from reports.study.ranking import Ranking
from reports.study.summary import VariantSummary

_MOST_TOLD = 5


class Size(NamedTuple):
    """What changes of any figures sort by."""

    gravity: int = 0
    """That of a violation which it makes or ends, unless the change is slight."""
    weight: float = 0.0
    """The change's own, and one more if it makes or ends a violation."""


@dataclass(frozen=True, eq=False)
class Contrast:
    variant: VariantSummary
    reference: VariantSummary

    def change(self, measure: Measure) -> Change:
        return Change.of(self.variant, self.reference, measure)

    @cached_property
    def changes(self) -> list[Change]:
        """The clear ones, largest first."""
        clear = (change for change in map(self.change, COMPARED) if change.clear)
        return sorted(clear, key=self.size, reverse=True)

    def size(self, change: Change) -> Size:
        own, others = (
            [each for each in summary.violations if each.figure == change.measure.figure]
            for summary in (self.variant, self.reference)
        )
        if bool(own) == bool(others):
            return Size(weight=change.weight)
        return Size((own or others)[0].gravity * (change.weight >= 1), change.weight + 1)

    @property
    def largest(self) -> Size:
        return self.size(self.changes[0]) if self.changes else Size(weight=-1.0)


def contrasts(ranking: Ranking) -> list[Contrast]:
    """Each variant against the one that it builds on, if they are few.

    Of many, it is the largest change from the best, the dearest, and what the best gains.
    """
    base, *others = ranking.summaries
    finished = {each.variant: each for each in ranking.summaries if len(each.runs)}
    others = [each for each in others if each.variant in finished]
    if len(others) <= _MOST_TOLD or not ranking.contenders:
        pairs = [Contrast(each, finished.get(each.facts["builds_on"], base)) for each in others]
    else:
        best = ranking.contenders[0]
        every = [Contrast(each, best) for each in ranking.contenders[1:]]
        priced = [each for each in every if each.change(COST).clear]
        dearest = sorted(priced, key=lambda each: each.change(COST).after)[-1:]
        pairs = list(dict.fromkeys([*sorted(every, key=lambda each: each.largest)[-1:], *dearest]))
        if base in ranking.contenders[1:] and all(each.variant is not base for each in pairs):
            pairs.append(Contrast(best, base))
    pairs = [each for each in pairs if len(each.reference.runs)]
    return sorted(pairs, key=lambda each: each.largest, reverse=True)
