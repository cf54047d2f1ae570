"""Whether lines stayed within their predicted bounds as often as the controller promised."""

from dataclasses import dataclass

import numpy as np

from reports import words
from reports.batches import MISS, Share, share
from reports.finding import Level
from reports.listing import Cell, Column, Listing, number_column, prose_column, text_column
from reports.run.survey import Survey
from reports.tables import Floats, RunTables
from reports.timeline import Timeline


@dataclass(frozen=True)
class Risk:
    name: str
    share: Share
    is_promised: bool = False


@dataclass(frozen=True)
class Promise:
    level: Level
    sentence: str
    set_aside: str
    """What became of the horizons that were not judged."""
    risks: Listing | None = None


def judge_promise(tables: RunTables, timeline: Timeline, survey: Survey) -> Promise:
    set_aside = _set_aside(tables, timeline, survey)
    if tables.step_too_long:
        sentence = "The promise was not assessed: the plant’s step is too long."
        return Promise(Level.UNASSESSED, sentence, set_aside)
    if not survey.hours.any():
        sentence = "The promise was not assessed: no foreseen horizon has a predicted fluctuation."
        return Promise(Level.UNASSESSED, sentence, set_aside)
    line, worst = _worst_line(tables, survey, survey.over_bound)
    limit_line, over_limit = _worst_line(tables, survey, survey.over_limit)
    average = share(survey.over_bound.sum(axis=1), survey.hours.sum(axis=1))
    batch, hours = survey.batch[survey.judged], timeline.hours[survey.judged]
    some = tables.horizons["any_over_bound"].to_numpy(float)[survey.judged]

    def by_batch(values: Floats) -> Floats:
        return np.bincount(batch, values).astype(float)

    risks = [
        Risk(f"One line beyond its bound, at one moment: the worst{line}", worst, True),
        Risk("One line beyond its bound, at one moment: the average line", average, True),
        Risk(
            "Some line beyond its bound, at one moment",
            share(by_batch(some * hours), by_batch(hours)),
        ),
        Risk(
            "Some line beyond its bound, at some moment of a horizon",
            share(by_batch(np.sign(some)), by_batch(np.ones_like(some))),
        ),
        Risk(f"One line beyond its limit, at one moment: the worst{limit_line}", over_limit),
    ]
    level, sentence = _judgement(tables, survey, worst, average)
    if not survey.judged.all():
        sentence += f" This leaves out {words.count((~survey.judged).sum(), 'horizon')}."
    return Promise(level, sentence, set_aside, _listing(tables, survey, risks))


def _line_share(survey: Survey, beyond: Floats, line: int) -> Share:
    """Its interval is widened by Bonferroni's rule, since the line was picked from them all."""
    candidates = int(survey.hours.any(axis=0).sum())
    return share(beyond[:, line], survey.hours[:, line], MISS / candidates)


def _worst_line(tables: RunTables, survey: Survey, beyond: Floats) -> tuple[str, Share]:
    line = int(np.nanargmax(survey.per_hour(beyond)))
    name = f", {tables.lines['id'].iloc[line]}" if beyond.any() else ""
    return name, _line_share(survey, beyond, line)


def _judgement(
    tables: RunTables, survey: Survey, worst: Share, average: Share
) -> tuple[Level, str]:
    epsilon, shares = tables.epsilon, survey.per_hour(survey.over_bound)
    promised = f"the promised {words.chance(epsilon)}"
    if worst.value <= epsilon:
        return Level.FINE, (
            f"The promise was kept: no line was beyond its predicted bound for more than "
            f"{promised} of the time."
        )
    above = np.flatnonzero(shares > epsilon).tolist()
    fact = (
        f"line {tables.lines['id'].iloc[np.nanargmax(shares)]} was beyond its predicted bound "
        f"for {words.chance(worst.value)} of the time, against {promised}"
    )
    if average.low > epsilon or any(
        _line_share(survey, survey.over_bound, line).low > epsilon for line in above
    ):
        return Level.VIOLATION, f"The promise was not kept: {fact}."
    return Level.CAUTION, (
        f"The promise may not have been kept: {fact}. The excess could be chance."
    )


def _set_aside(tables: RunTables, timeline: Timeline, survey: Survey) -> str:
    horizons, sentences = tables.horizons, []
    surprised = ~horizons["foreseen"].to_numpy(bool)
    if surprised.any():
        sentences.append(
            f"Left out: {words.count(surprised.sum(), 'horizon')} in which an event made the grid "
            "differ from what the controller took it to be."
        )
        some = horizons["any_over_bound"].to_numpy(float)
        if (known := surprised & np.isfinite(some)).any():
            beyond = np.average(some[known], weights=timeline.hours[known])
            sentences.append(f"Some line was beyond its bound for {words.chance(beyond)} of that.")
    if unpredicted := (~surprised & ~survey.judged).sum():
        sentences.append(f"Left out: {words.count(unpredicted, 'horizon')} with no prediction.")
    return " ".join(sentences)


def _listing(tables: RunTables, survey: Survey, risks: list[Risk]) -> Listing:
    promised = words.chance(tables.epsilon)
    batches = words.count(len(survey.hours), "batch", "batches")
    realised = [
        Cell(words.chance(risk.share.value), alarming=risk.share.value > tables.epsilon)
        if risk.is_promised
        else Cell(words.chance(risk.share.value))
        for risk in risks
    ]
    return Listing(
        name="risks",
        title="Three risks, and the promise",
        caption=(
            f"A line’s bound is its predicted |μ| + r σ, with r = {tables.r:.3g}. Only the first "
            "risk is promised, and only on one side, so a line whose mean is near zero can reach "
            f"twice ε. Intervals come from the means of {batches} of consecutive horizons, which "
            "allows for correlation, and are widened for a line picked as worst."
        ),
        columns=[
            prose_column("Risk", (risk.name for risk in risks)),
            text_column("Promised ε", (promised if r.is_promised else "none" for r in risks)),
            Column("Realised", realised, "number"),
            number_column("95% interval from", (risk.share.low for risk in risks), words.chance),
            number_column("to", (risk.share.high for risk in risks), words.chance),
        ],
        sortable=False,
    )
