"""Judging a plan by its margins, and deciding again where its linear models were too kind.

The controllers keep linear estimates of each outage. The outages that are solved for their result
correct those, for a second decision if it is needed, and for the next horizon.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rhc.arrays import Floats
from rhc.control.correcting import corrections_from
from rhc.control.horizon import Horizon
from rhc.control.island import IslandPlan
from rhc.control.plan import GridPlan
from rhc.control.protocol import Status
from rhc.grid.network import Network
from rhc.powerflow.sine_law import RIGHT_ANGLE, flow_at
from rhc.risk.model import Assessment
from rhc.risk.worst_outages import Flows
from rhc.security.contingencies import ContingencyAnalysis
from rhc.security.corrections import Corrections, VoltageCuts
from rhc.security.margins import Island, OutageSurvey, margins_of
from rhc.security.unkept import unkept

_MOST_REPEATS = 5
# A decision is made again for as long as that leaves less than this share of what was not kept.
_PROGRESS = 0.9
# It is made again at all only if it leaves this many times what the last horizon had to.
_WORSE = 2.0


@dataclass(frozen=True, eq=False)
class Judged:
    """A plan with its margins among its figures, and what they hand on to the next horizon."""

    plan: GridPlan
    survey: OutageSurvey | None = None
    corrections: Corrections | None = None
    """None unless some security is kept by linear estimates."""


def decide_securely(
    horizon: Horizon, ask: Callable[[Horizon], GridPlan], last: OutageSurvey | None
) -> Judged:
    """What the last horizon could not mend is not tried twice in this one."""
    best = latest = judge(horizon, ask(horizon), last)
    endured = horizon.corrections.excess if horizon.corrections else 0.0
    for repeat in range(_MOST_REPEATS):
        known, learnt = horizon.corrections, latest.corrections
        if learnt is None:
            break
        # The first decision knew of no trip, no weak bus, and no outage that masks the others.
        is_news = known is None and bool(len(learnt.trips) or len(learnt.hopeless) or learnt.cuts)
        if not (is_news or learnt.excess > _WORSE * endured):
            break
        if repeat and known and known.cuts and learnt.cuts:
            learnt = replace(learnt, cuts=VoltageCuts.joined(learnt.cuts, known.cuts))
        horizon, endured = replace(horizon, corrections=learnt), 0.0
        watched = last and latest.survey and replace(last, outages=latest.survey.outages)
        latest = judge(horizon, ask(horizon), watched)
        tolerated = Status.worst(best.plan.status, Status.OVER_LIMIT)
        gain = _excess(latest) / (_excess(best) or 1.0)
        if Status.worst(latest.plan.status, tolerated) is not tolerated:
            break
        best = latest if is_news or gain < 1 else best
        if not (is_news or gain < _PROGRESS):
            break
    return best


def judge(horizon: Horizon, plan: GridPlan, last: OutageSurvey | None) -> Judged:
    """The plan is ``over_limit`` if its margins lack some security that was asked for."""
    live = [part for part in plan.parts if len(part.units)]
    islands = [_island(horizon, plan, part) for part in live]
    margins = margins_of(islands, horizon.criteria, last, horizon.seconds)
    told = {breach.outage for breach in plan.breaches}
    notes = tuple(unkept(margins.figures, horizon.criteria, horizon.grid, told))
    judged = replace(
        plan,
        status=Status.worst(plan.status, Status.OVER_LIMIT) if notes else plan.status,
        notes=plan.notes + notes,
        figures=plan.figures | margins.figures,
    )
    return Judged(judged, margins.survey, corrections_from(horizon, plan, islands, margins))


def _excess(judged: Judged) -> float:
    return judged.corrections.excess if judged.corrections else 0.0


def _island(horizon: Horizon, plan: GridPlan, part: IslandPlan) -> Island:
    """A power flow that is not stable still says what an outage would do to it."""
    network, ac = part.network, part.ac
    state = horizon.state_in(network, plan.dispatch)
    if ac and ac.flow and ac.share < 1:
        from rhc.security.stressing import Nose  # numba is slow to import

        return Island(state, None, Nose(ac.share - 1, ac.flow))
    flow: Flows
    if ac and ac.flow:
        state, flow = replace(state, ac=ac.flow), ac.flow.point.through
    elif isinstance(part.assessment, Assessment):
        flow = part.assessment.through
    else:
        return Island(state, None)
    return Island(state, ContingencyAnalysis(state, flow, _emergency_rating(horizon, network)))


def _emergency_rating(horizon: Horizon, network: Network) -> Floats:
    """By line, whether or not the controller is held to it."""
    lines, limit = horizon.grid.lines, horizon.after_outage[network.lines]
    stated = lines.rating if lines.emergency_rating is None else lines.emergency_rating
    # A limit below 90° is a rating, and follows any event that derates the line.
    rating = np.where(
        limit < RIGHT_ANGLE, flow_at(limit, abs(network.weight)), stated[network.lines]
    )
    if horizon.ac is None:
        return rating
    in_force = horizon.ac.emergency_rating[network.lines]
    return np.where(np.isfinite(in_force), in_force, rating)
