"""A study in a few sentences: what changed most, which variant is best, and what was broken."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from reports import words
from reports.study.effects import effects
from reports.study.judgement import StudyJudgement
from reports.study.measures import COST, MARGIN
from reports.study.ranking import Ranking
from reports.study.summary import VariantSummary
from reports.study.trouble import Trouble, predicates, worst_of_each
from reports.tables import StudyTables

_MOST_NAMED = 3


def study_verdict(judgement: StudyJudgement) -> str:
    """The first sentences of the study's page, as plain text."""
    tables = judgement.tables
    if (tables.results["error"] != "").all():
        return f"No run of {len(tables.results):,} has a result, so nothing was assessed."
    where, failures = _failures(tables)
    told = (*failures, *_changes(judgement), _limits(judgement, where), *_alone(judgement))
    return " ".join(map(words.sentence, told))


def study_headline(judgement: StudyJudgement) -> str:
    """The verdict in two sentences: the largest changes, and each variant's gravest trouble."""
    tables = judgement.tables
    if (tables.results["error"] != "").all():
        return study_verdict(judgement)
    first = [*islice(_contrasts(judgement, most=1), 2), *_alone(judgement)]
    if judgement.contrasts and tables.replicas == 1:
        first[-1] += ", in one draw of the noise"
    first += _incomparable(judgement)
    where, failures = _failures(tables)
    second = (*failures, _with_promise_and_gaps(judgement, [*_gravest(judgement)], where))
    return " ".join(words.sentence("; ".join(clauses)) for clauses in (first, second) if clauses)


def _gravest(judgement: StudyJudgement) -> Iterator[str]:
    order = judgement.ranking.order
    troubles = {each: worst_of_each(each.trouble) for each in order if each.trouble}
    kinds = worst_of_each(own[0] for own in troubles.values())
    for kind in kinds[:_MOST_NAMED]:
        those = [each for each, own in troubles.items() if own[0].what == kind.what]
        more = ", among other trouble" * any(troubles[each][1:] for each in those)
        yield f"{_names(those, len(order))} {kind.what}{more}"
    if kinds[_MOST_NAMED:]:
        yield "others had lesser trouble"
    if insecure := [each for each in order if (each.results["insecure"] > 0).any()]:
        yield f"the cost of {_names(insecure, len(order))} is only part of the price of security"


def _failures(tables: StudyTables) -> tuple[str, list[str]]:
    """What to call the runs that have a result, and any clause on the others."""
    if failed := int((tables.results["error"] != "").sum()):
        return "the others", [f"{failed:,} of {len(tables.results):,} runs gave no result"]
    return "every run", []


def _changes(judgement: StudyJudgement) -> Iterator[str]:
    yield from _contrasts(judgement, most=2)
    if judgement.contrasts:
        yield from _first(judgement.ranking)
        yield from _caveats(judgement)


def _contrasts(judgement: StudyJudgement, most: int) -> Iterator[str]:
    """The first tells at ``most`` so many changes besides its cost, and the rest one."""
    base, last = judgement.base, None
    if not len(base.runs):
        yield "the base case has no result to compare with"
    for contrast in judgement.contrasts:
        reference = "the base case" if contrast.reference is base else _name(contrast.reference)
        opening = f"against {reference}, " * (contrast.reference is not last)
        yield f"{opening}{_name(contrast.variant)} {effects(contrast, 1 if last else most)}"
        last = contrast.reference


def _incomparable(judgement: StudyJudgement) -> Iterator[str]:
    every = judgement.ranking.summaries
    for caveat in dict.fromkeys(filter(None, (each.facts["caveat"] for each in every))):
        those = [each for each in every if each.facts["caveat"] == caveat]
        yield f"totals do not compare for {_names(those, len(every))}, as the run {caveat}"


def _caveats(judgement: StudyJudgement) -> Iterator[str]:
    every, replicas = judgement.ranking.summaries, judgement.tables.replicas
    yield from _incomparable(judgement)
    insecure = judgement.tables.results.query("error == ''")["insecure"]
    if insecure.isna().any() and (insecure > 0).any():
        yield "only a variant that asks for security can fail to keep it"
    unpaired = [each for each in every if not each.facts["paired"]]
    apart = f", which is not paired for {_names(unpaired, len(every))}" * bool(unpaired)
    if replicas > 1:
        yield f"ranges are 95% intervals of the change, over {replicas:,} draws of the noise{apart}"
    else:
        yield f"these figures are from one draw of the noise{apart}"


def _first(ranking: Ranking) -> Iterator[str]:
    """Which ranks first, and why."""
    every = ranking.contenders
    level = [each for each in every if ranking.ranks[each] == ranking.ranks[every[0]]]
    sound = [each for each in every if not each.violations]
    # It is no news that a grid is better off without its outage.
    if len(level) == len(every) or level == sound == ranking.summaries[:1]:
        return
    first = every[0]
    if len(level) > 1:
        claim = f"{_names(level, len(every))} share the top rank, with no clear difference"
    elif ranking.winner:
        claim = f"{_name(first)} ranks first"
    else:
        why = "too narrowly" if ranking.can_tell else "needs more replicas"
        claim = f"{_name(first)} is ahead, but {why} to be named the winner"
    if not sound:
        claim += ", though every variant has a violation"
    priced = [each for each in sound or every if math.isfinite(each.estimate(COST).mean)]
    priced = [each for each in priced if not each.facts["caveat"]]
    if cheapest := min(priced, key=lambda each: each.estimate(COST).mean, default=None):
        subject = "it" if [cheapest] == level else _name(cheapest)
        among = " with no violation" * (0 < len(sound) < len(every))
        claim += (
            f": {subject} is the cheapest{among}, at {COST.spell(cheapest.estimate(COST).mean)}"
        )
    yield claim


def _limits(judgement: StudyJudgement, where: str) -> str:
    order = judgement.ranking.order
    showing: dict[str, list[VariantSummary]] = {}
    for summary in reversed(order):
        for trouble in summary.trouble:
            showing.setdefault(trouble.what, []).append(summary)
    by_whom: dict[tuple[VariantSummary, ...], list[Trouble]] = {}
    for each in worst_of_each(trouble for summary in order for trouble in summary.trouble):
        by_whom.setdefault(tuple(showing[each.what]), []).append(each)
    clauses = [
        f"{_names(those, len(order))} "
        + words.series(predicates(troubles, with_extents=True), len(troubles))
        for those, troubles in by_whom.items()
    ]
    return _with_promise_and_gaps(judgement, clauses, where)


def _with_promise_and_gaps(judgement: StudyJudgement, clauses: list[str], where: str) -> str:
    order, gaps = judgement.ranking.order, _gaps(judgement.tables)
    if broke := [each for each in order if (each.results["promise"] == "broken").any()]:
        clauses = [*clauses, f"{_names(broke, len(order))} did not keep the promise"]
    held = f"every limit {'that was assessed ' * bool(gaps)}held in {where}"
    return "; ".join((clauses or [held]) + gaps)


def _alone(judgement: StudyJudgement) -> Iterator[str]:
    """The base case's margin, where there is nothing to compare it with."""
    if not judgement.contrasts and (base := judgement.base).is_ranked:
        margin = words.fixed(base.estimate(MARGIN).mean, 1, "°", limit=0)
        yield f"the base case had a smallest margin of {margin}" + " on average" * (
            len(base.runs) > 1
        )


def _gaps(tables: StudyTables) -> list[str]:
    finished = tables.results[tables.results["error"] == ""]
    lacking = {
        "angle stability": finished["margin_realised"].isna(),
        "thermal loading": finished["loading"].isna(),
        "voltage": finished["voltage_low"].isna() & finished["variant"].isin(tables.reactive),
    }
    return [
        f"{topic} was not assessed{'' if runs.all() else ' in every run'}"
        for topic, runs in lacking.items()
        if runs.any()
    ]


def _name(summary: VariantSummary) -> str:
    return f"“{summary.variant}”"


def _names(those: Sequence[VariantSummary], total: int) -> str:
    if len(those) == total > 1:
        return "every variant"
    if len(those) > _MOST_NAMED:
        return f"{len(those):,} of {total:,} variants"
    return words.series([*map(_name, those)])
