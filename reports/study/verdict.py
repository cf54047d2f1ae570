"""A study in a few sentences: which limits were broken, and what each variant did."""

import math
from collections.abc import Iterator

from reports import words
from reports.study.measures import COST, MARGIN, MOVED
from reports.study.pairing import Change
from reports.study.ranking import Ranking
from reports.study.summary import VariantSummary, Violation
from reports.tables import StudyTables

_MOST_NAMED = 3
_MOST_TOLD = 5
_MOST_EFFECTS = 2
_LARGE_SHARE = 0.1
"""Beside a change in cost, only the changes of this share or more are told."""


def study_verdict(tables: StudyTables) -> str:
    """The first sentences of the study's page, as plain text."""
    total, failed = len(tables.results), int((tables.results["error"] != "").sum())
    if failed == total:
        return f"No run of {total:,} has a result, so nothing was assessed."
    ranking = Ranking.of(tables)
    order = ranking.order
    clauses = [f"{failed:,} of {total:,} runs gave no result"] if failed else []
    gaps = _gaps(tables)
    held = "every limit that was assessed held" if gaps else "every limit held"
    trouble = _violations(order)
    if broke := [each for each in order if "broken" in tables.promises.get(each.variant, ())]:
        trouble.append(f"{_names(broke, len(order))} did not keep the promise")
    clauses += trouble or [f"{held} in {'the others' if failed else 'every run'}"]
    sentences = ["; ".join(clauses + gaps), *_answers(ranking, tables.replicas)]
    return " ".join(map(words.sentence, sentences))


def _violations(order: list[VariantSummary]) -> list[str]:
    showing: dict[str, dict[VariantSummary, Violation]] = {}
    for summary in reversed(order):
        for violation in summary.violations:
            showing.setdefault(violation.what, {})[summary] = violation
    worst = [max(each.values(), key=lambda violation: violation.size) for each in showing.values()]
    return [
        f"{_names(list(showing[violation.what]), len(order))} {violation.what}"
        + (f" ({violation.extent} at worst)" if violation.extent else "")
        for violation in sorted(worst, key=lambda violation: violation.order)
    ]


def _names(those: list[VariantSummary], total: int) -> str:
    if len(those) == total > 1:
        return "every variant"
    if len(those) > _MOST_NAMED:
        return f"{len(those):,} of {total:,} variants"
    return words.series([f"“{summary.variant}”" for summary in those])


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


def _answers(ranking: Ranking, replicas: int) -> Iterator[str]:
    base, *others = ranking.summaries
    others = [each for each in others if len(each.runs)]
    if not len(base.runs):
        yield "the base case has no result to compare with"
        return
    if not others:
        if not base.margin_is_unknown:
            margin = words.degrees(base.estimate(MARGIN.figure).mean)
            yield f"the base case had a smallest margin of {margin}{' on average' * (replicas > 1)}"
        return
    effects = {each: _effects(ranking, each) for each in others}
    told = [each for each in others if effects[each]]
    clauses = []
    if len(told) > _MOST_TOLD:
        best, *_, worst = (each for each in ranking.order if effects.get(each))
        clauses.append(f"{len(told):,} variants made a clear difference")
        told = [best, worst]
    clauses += [f"“{each.variant}” {effects[each]}" for each in told]
    if same := [each for each in others if not effects[each]]:
        doubt = " that one replica can tell" if replicas == 1 else ""
        clauses.append(f"{_names(same, len(others) + 1)} made no clear difference{doubt}")
    yield f"against the base case, {clauses[0]}"
    yield from clauses[1:]
    if len(others) > 1 and (winner := ranking.winner) and winner is not base:
        yield f"“{winner.variant}” ranks first"


def _effects(ranking: Ranking, summary: VariantSummary) -> str:
    """The gravest of a variant's large changes, and its cost; nothing if it made none."""
    changes = [ranking.from_base(summary, measure) for measure in ranking.pairing.measures]
    cost = ranking.from_base(summary, COST)
    clear = [each for each in changes if each.clear and each.measure is not COST]
    large = [
        each
        for each in clear
        if abs(each.estimate.mean) >= _LARGE_SHARE * abs(each.reference)
        and each.measure is not MOVED
    ]
    effects = [_effect(each) for each in large[:_MOST_EFFECTS] or ([] if cost.clear else clear[:1])]
    if cost.clear:
        amount = COST.spell(abs(cost.estimate.mean))
        what = f"cost {amount} more" if cost.estimate.mean > 0 else f"saved {amount}"
        return words.series([*effects, f"{what} ({cost.share})" if cost.share else what])
    priced = effects and math.isfinite(cost.estimate.mean)
    return words.series(effects) + (", with no clear change in cost" if priced else "")


def _effect(change: Change) -> str:
    measure, before = change.measure, change.reference
    verb, noun = "raised" if change.estimate.mean > 0 else "lowered", measure.title.lower()
    ends = measure.spell(before), measure.spell(before + change.estimate.mean)
    if ends[0] == ends[1]:
        return f"{verb} the {noun} by {measure.change(abs(change.estimate.mean)).lstrip('+')}"
    return f"{verb} the {noun} from {ends[0]} to {ends[1]}"
