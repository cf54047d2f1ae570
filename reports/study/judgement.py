"""All that is judged of a study, once, for its verdict, its page and its CSV files."""

from functools import cached_property

from reports.study.contrasts import contrasts
from reports.study.measures import COMPARED, COST, MARGIN, Measure
from reports.study.ranking import Ranking
from reports.study.summary import VariantSummary, variant_summaries
from reports.tables import StudyTables

_MOST_REFERENCE_ROWS = 4000


class StudyJudgement:
    def __init__(self, tables: StudyTables) -> None:
        self.tables = tables
        self.ranking = Ranking(variant_summaries(tables))
        self.base = self.ranking.summaries[0]
        self.contrasts = contrasts(self.ranking)
        """What the verdict tells, largest first."""

    @property
    def lead(self) -> Measure:
        """The figure that changed most. If none clearly did, the cost or else the margin."""
        if self.contrasts and self.contrasts[0].changes:
            return self.contrasts[0].changes[0].measure
        return COST if COST in self.varying and self.contrasts else MARGIN

    @cached_property
    def varying(self) -> list[Measure]:
        """The measures in which any two runs differ."""
        results = self.tables.results
        return [each for each in COMPARED if results[each.figure].nunique() > 1]

    @cached_property
    def references(self) -> list[VariantSummary]:
        """The variants that changes are shown from.

        Each takes a row for every variant, so a large study offers the base case and the best.
        """
        order = self.ranking.order
        chosen = {self.base, *order[: _MOST_REFERENCE_ROWS // len(order)]}
        chosen |= {each.reference for each in self.contrasts}
        return [each for each in self.ranking.summaries if each in chosen]
