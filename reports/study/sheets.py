"""What a study's page shows beyond its results and its comparison, as tables for CSV files."""

from collections.abc import Iterator

import pandas as pd

from reports.study.courses import plotted
from reports.study.estimate import Estimate, percent_of
from reports.study.judgement import StudyJudgement
from reports.study.summary import VariantSummary

DIFFERENCES = ["difference", "difference_low", "difference_high", "difference_percent"]


def ranking_sheet(judgement: StudyJudgement) -> pd.DataFrame:
    """A row a variant, best first, which ends with the value of each swept key."""
    ranking = judgement.ranking
    sheet = pd.DataFrame(
        {
            "rank": ranking.ranks.get(each),
            "variant": each.variant,
            "violations": len(each.violations),
            "finding": each.finding,
            "method": each.facts["method"],
            "epsilon": each.facts["epsilon"],
            "changes": " ".join(each.facts["changes"]),
            **each.facts["point"],
        }
        for each in ranking.order
    )
    return sheet.astype({"rank": "Int64"})


def pairs_sheet(judgement: StudyJudgement) -> pd.DataFrame:
    """The differences from each reference but the base case, in the units of ``results.csv``."""

    def rows(reference: VariantSummary) -> Iterator[tuple[object, ...]]:
        for each in judgement.ranking.summaries:
            for figure in () if each is reference else (m.figure for m in judgement.varying):
                paired = Estimate.of(each.by_replica[figure] - reference.by_replica[figure])
                percent = percent_of(paired.mean, reference.estimates[figure].mean)
                yield each.variant, reference.variant, figure, *paired, percent

    every = (row for reference in judgement.references[1:] for row in rows(reference))
    return pd.DataFrame(every, columns=["variant", "reference", "figure", *DIFFERENCES])


def course_sheets(judgement: StudyJudgement) -> Iterator[pd.DataFrame]:
    """The curves through time, a variant at a time, since their time zones may differ."""
    yield pd.DataFrame(columns=["variant", "figure", "time", "value"])
    for measure, summaries in plotted(judgement).items():
        for each in summaries:
            course = judgement.tables.courses[each.variant]
            labels = {"variant": each.variant, "figure": measure.figure}
            yield pd.DataFrame(labels | {"time": course["time"], "value": course[measure.figure]})
