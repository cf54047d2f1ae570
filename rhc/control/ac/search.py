"""Chance-constrained optimal power flow: a start, and then descents between assessments."""

from collections import defaultdict
from copy import copy
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from rhc.arrays import Floats
from rhc.control.ac.descent import Descent
from rhc.control.ac.goals import LeastCost, LeastLosses, LeastUtilisation
from rhc.control.ac.problem import AcProblem
from rhc.control.ac.programme import Multipliers
from rhc.control.ac.start import GoalOf, first_flow
from rhc.control.limits.protocol import breaches
from rhc.control.protocol import Decision, Problem, Status
from rhc.errors import NoEquilibriumError
from rhc.risk.ac.model import AcAssessment, Margins

_COLD_STEPS, _WARM_STEPS = 150, 40
# By round, how much wider than they were last found the margins are held.
_WIDENING = (1.01, 1.01, 1.03, 1.1, 1.2)
_FIRST_LASTING = 2
# In units of the tolerance: what a change of the margins may be worth, and still be left.
_WORTH_LEAVING = 10.0
_SEVERER = 30.0
_UNSETTLED = "The search for the {} did not settle."


@dataclass(frozen=True, eq=False)
class _Outcome:
    assessment: AcAssessment
    """With its own margins, unless it has no stable equilibrium."""
    descent: Descent
    settled: bool

    @property
    def is_feasible(self) -> bool:
        """Whether it keeps every hard limit that it had to, so that its prices are costs."""
        rows = self.descent.rows
        return not self.descent.broken(self.descent.now)[rows.is_hard()].any()

    @property
    def shadow_prices(self) -> dict[str, float]:
        """The limits' multipliers that are not negligible, by name. Lines come in file order."""
        descent, prices = self.descent, defaultdict[str, float](float)
        multipliers = descent.multipliers.rows[descent.rows.of_buses :]
        for row in np.flatnonzero(multipliers > 1e-4 * max(multipliers.sum(), 1.0)):
            prices[descent.now.lines.names[row]] += float(multipliers[row])
        lines = [line for line in self.assessment.model.network.line_ids if line in prices]
        return {name: prices[name] for name in (*lines, *prices)}


def least_cost(posed: Problem) -> Decision:
    """``economic`` on the AC network."""
    problem = cast(AcProblem, posed)
    if not _has_choice(problem) or not (
        found := _search(problem, lambda scaled, _: LeastCost(scaled))
    ):
        return Decision(problem.start)
    goal, final = found.descent.goal, found.assessment
    noted = [limit for limit in problem.limits if limit.always_noted]
    notes = breaches((limit for limit in problem.limits if not limit.always_noted), final)
    status = Status.OVER_LIMIT if notes or breaches(noted, final) else Status.OK
    if not found.settled:
        status, notes = Status.STALLED, [_UNSETTLED.format("least cost"), *notes]
    if isinstance(goal, LeastCost) and not goal.is_convex(final.dispatch):
        notes.append("A cost is not convex, so this may not be the least.")
    prices = {name: goal.price * price for name, price in found.shadow_prices.items()}
    is_priced = found.settled and found.is_feasible
    return Decision(
        final.dispatch,
        status,
        " ".join(notes),
        binding=tuple(prices),
        prices=prices if is_priced and status is Status.OK else {},
        bus_prices=goal.price * found.descent.multipliers.prices[0] if is_priced else None,
        voltages=final.setpoints,
    )


def least_utilisation(posed: Problem) -> Decision:
    """``safest`` on the AC network."""
    problem = cast(AcProblem, posed)
    if not _has_choice(problem) or not (
        found := _search(problem, lambda scaled, _: LeastUtilisation(scaled))
    ):
        return Decision(problem.start)
    final, binding = found.assessment, tuple(found.shadow_prices)
    decision = Decision(final.dispatch, binding=binding, voltages=final.setpoints)
    if found.settled:
        return decision
    return replace(decision, status=Status.STALLED, note=_UNSETTLED.format("least utilisation"))


def best_voltages(problem: AcProblem, dispatch: Floats) -> Floats:
    """The setpoints with the least losses, within the voltage bands and the Mvar limits."""
    its_own = copy(problem)
    its_own.memory = {}  # the controller's is its own
    found = _search(its_own, lambda scaled, share: LeastLosses(scaled, share * dispatch))
    problem.evaluations = its_own.evaluations
    return found.assessment.setpoints if found else problem.risk.setpoints


def _has_choice(problem: AcProblem) -> bool:
    return bool(problem.lower.sum() < problem.demand < problem.upper.sum())


def _search(problem: AcProblem, goal_of: GoalOf) -> _Outcome | None:
    """None if no power flow is found."""
    if (flow := first_flow(goal := goal_of(problem, 1.0), goal_of)) is None:
        return None
    memory, is_cold = problem.memory, problem.margins is None
    last = Multipliers(memory["prices"], memory["multipliers"]) if "prices" in memory else None
    margins = problem.margins or problem.risk.no_margins()
    descent = Descent(goal, flow, margins, last)
    # Warm, one step is near enough to find the margins at.
    settled = descent.run(_COLD_STEPS if is_cold else 1)
    if is_cold:
        descent, settled = _insisting(descent, settled)
    for round_, widening in enumerate((*_WIDENING, None)):
        held = descent.now.assessment
        try:
            exact = problem.assess_at(held.dispatch, held.setpoints, held.point.state)
        except NoEquilibriumError:
            settled, exact = settled or descent.run(_WARM_STEPS), descent.now.assessment
            break
        is_done = settled or round_ > 0 or is_cold
        if is_done and _confirms(descent, exact):
            break
        if widening is None:
            settled = False
            break
        wider = (widening * each for each in exact.margins)
        # A margin has corners, so from some round on none shrinks.
        lasting = (each * (round_ >= _FIRST_LASTING) for each in held.margins)
        descent.hold(Margins(*map(np.maximum, wider, lasting)))
        settled = descent.run(_WARM_STEPS)
    memory |= {"prices": descent.multipliers.prices, "multipliers": descent.multipliers.rows}
    return _Outcome(exact, descent, settled)


def _insisting(descent: Descent, settled: bool) -> tuple[Descent, bool]:
    """If limits stay broken, try once at higher penalties, and keep that if the excess halves."""

    def excess(each: Descent) -> float:
        return float(
            (each.rows.penalty * each.rows.is_hard()) @ each.rows.by_group(each.broken(each.now))
        )

    if not (before := excess(descent)):
        return descent, settled
    severer = copy(descent)
    severer.severity = _SEVERER
    severer.hold(descent.now.assessment.margins)
    is_settled = severer.run(_COLD_STEPS)
    if excess(severer) < before / 2:
        return severer, is_settled
    descent.hold(descent.now.assessment.margins)
    return descent, settled


def _confirms(descent: Descent, exact: AcAssessment) -> bool:
    """Whether the true margins break no row that the held ones kept, and leave little to gain."""
    rows, held = descent.rows, descent.now
    true = rows.at(replace(held.assessment, held_margins=exact.margins))
    newly = (descent.broken(true) > 0) & (descent.broken(held) == 0) & ~rows.is_reserve()
    if newly.any() or rows.watch(true):
        return False
    multipliers = descent.multipliers.rows
    binding = np.flatnonzero(
        multipliers[: len(held.excess)] * (descent.broken(held) == 0)[: len(multipliers)]
    )
    before, after = (
        np.append(each.excess[: rows.of_buses], each.lines.values * rows.units)
        for each in (held, true)
    )
    with np.errstate(invalid="ignore"):
        worth = (
            np.nan_to_num(before - after, posinf=0.0, neginf=0.0)[binding] @ multipliers[binding]
        )
    return bool(abs(worth) < _WORTH_LEAVING * descent.goal.problem.tolerance * descent.magnitude)
