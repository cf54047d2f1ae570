"""Chance-constrained optimal power flow: a start, and then descents between assessments.

It starts from the last horizon, else from the case's state or DC angles, and else from a smaller
load. The margins for risk are held during a descent, a little wider than they were last found, and
then solved for its result. If they break a limit that the held ones kept, it goes on with wider
ones. Where exciters near their limits make a voltage's margin go to and fro, the wider one lasts
into the next horizons. If the result is not stable, or its bounds reach a collapse, a second search
takes shorter steps and keeps more Mvar in reserve. Voltages' margins give way to a line's limit.
"""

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
from rhc.control.protocol import Decision, Problem, Status
from rhc.errors import NoEquilibriumError
from rhc.risk.ac.model import AcAssessment, Margins

_COLD_STEPS, _WARM_STEPS = 150, 40
# By round, how much wider than they were last found the margins are held.
_WIDENING = (1.01, 1.01, 1.03, 1.1, 1.2)
# A margin has corners, so from this round on none shrinks.
_FIRST_LASTING = 2
# A lasting margin fades by this factor in a search, and is at most so many times the true one.
_FADING, _MOST_LASTING = 0.95, 3.0
# In units of the tolerance: what a change of the margins may be worth, and still be left.
_WORTH_LEAVING = 10.0
_SEVERER = 30.0
# In per unit. A voltage that falls so far has collapsed, and no linear model says how it does.
_COLLAPSING_MARGIN = 0.5
# For a second search: a margin for each voltage in per unit, and the first trust region.
_CAUTIOUS_MARGIN, _SHORT_RADIUS = 0.01, 0.05
# In the memory, which a controller that wraps this search shares.
_PRICES, _ROWS, _WAS_FEASIBLE = "opf.prices", "opf.multipliers", "opf.feasible"
_LASTING = "opf.margins"
_UNSETTLED = "The search for the {} did not settle."


@dataclass(frozen=True, eq=False)
class _Outcome:
    assessment: AcAssessment
    """With its own margins, unless it has no stable equilibrium."""
    descent: Descent
    settled: bool
    is_stable: bool
    met_corners: bool = False
    """Whether margins had to be kept from shrinking."""

    def lasting(self, before: Floats) -> Floats:
        """The least rise and fall by bus that the next search holds, after these in this one."""
        own, held = (
            np.array([each.margins.rise, each.margins.fall])
            for each in (self.assessment, self.descent.now.assessment)
        )
        kept = np.where(held > _WIDENING[-1] * own, held, 0.0) if self.met_corners else before
        return _FADING * np.minimum(kept, _MOST_LASTING * abs(own))

    @property
    def note(self) -> str:
        return "Voltages’ bounds gave way to a line’s limit." * self.descent.is_relaxed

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
        return _without_choice(problem)
    goal, final = found.descent.goal, found.assessment
    verdict = problem.judged(final)
    status, notes = verdict.status, [verdict.note, found.note]
    if not found.settled:
        status, notes = Status.STALLED, [_UNSETTLED.format("least cost"), *notes]
    if isinstance(goal, LeastCost) and not goal.is_convex(final.dispatch):
        notes.append("A cost is not convex, so this may not be the least.")
    prices = {name: goal.price * price for name, price in found.shadow_prices.items()}
    is_priced = found.settled and not found.descent.excess()
    return Decision(
        final.dispatch,
        status,
        " ".join(filter(None, notes)),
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
    decision = Decision(final.dispatch, note=found.note, binding=binding, voltages=final.setpoints)
    if found.settled:
        return decision
    note = f"{_UNSETTLED.format('least utilisation')} {found.note}".rstrip()
    return replace(decision, status=Status.STALLED, note=note)


def best_voltages(problem: AcProblem, dispatch: Floats) -> Floats:
    """The setpoints with the least losses, within the voltage bands and the Mvar limits.

    They are the case's own where those are to be held.
    """
    if not problem.sets_voltages:
        return problem.risk.setpoints
    its_own = copy(problem)
    its_own.memory = {}  # the controller's is its own
    found = _search(its_own, lambda scaled, share: LeastLosses(scaled, share * dispatch))
    problem.evaluations = its_own.evaluations
    return found.assessment.setpoints if found else problem.risk.setpoints


def _without_choice(problem: AcProblem) -> Decision:
    """The start, judged at the voltages that the operator would give it."""
    start, voltages = problem.start, best_voltages(problem, problem.start)
    try:
        return replace(problem.judged(problem.assess_at(start, voltages)), voltages=voltages)
    except NoEquilibriumError:
        return Decision(start, voltages=voltages)


def _has_choice(problem: AcProblem) -> bool:
    return bool(problem.lower.sum() < problem.demand < problem.upper.sum())


def _search(problem: AcProblem, goal_of: GoalOf) -> _Outcome | None:
    """None if no power flow is found."""
    if (flow := first_flow(goal := goal_of(problem, 1.0), goal_of)) is None:
        return None
    memory, none = problem.memory, problem.risk.no_margins()
    last = Multipliers(memory[_PRICES], memory[_ROWS]) if _PRICES in memory else None
    rise, fall = lasting = memory.get(_LASTING, np.array([none.rise, none.fall]))
    least = none._replace(rise=rise, fall=fall)
    descent = Descent(goal, flow, _widest(_widened(problem.margins or none, 0), least), last)
    found = _with_margins(descent, least, is_cold=problem.margins is None)
    memory[_LASTING] = found.lasting(lasting)
    if not found.is_stable:
        if found.descent.excess():  # it may be held beyond a nose
            flow = first_flow(goal, goal_of, afresh=True) or flow
        # Too few exciters may be left within their limits.
        room = none.rise + _CAUTIOUS_MARGIN * (problem.risk.bound.chance < 0.5)
        least = none._replace(rise=room, fall=room)
        # A cold start can be far beyond limits that whole steps have just been seen to reach.
        takes_whole_steps = problem.margins is None and not found.descent.excess()
        radius = 1.0 if takes_whole_steps else _SHORT_RADIUS
        descent = Descent(goal, flow, _widest(problem.margins or none, least), last, radius)
        again = _with_margins(descent, least, is_cold=True)
        found = again if again.is_stable else found
    multipliers = found.descent.multipliers
    memory |= {_PRICES: multipliers.prices, _ROWS: multipliers.rows, _WAS_FEASIBLE: np.empty(0)}
    if found.descent.excess():
        del memory[_WAS_FEASIBLE]
    return found


def _with_margins(descent: Descent, least: Margins, *, is_cold: bool) -> _Outcome:
    """Descend until the margins that are held, which are ``least`` or more, are borne out."""
    problem = descent.goal.problem
    settled = descent.run(_COLD_STEPS if is_cold else _WARM_STEPS)
    may_raise = is_cold or _WAS_FEASIBLE in problem.memory
    for round_ in range(len(_WIDENING) + 1):
        if descent.relax():
            settled = descent.run(_WARM_STEPS)
        if may_raise and descent.excess():
            descent, settled, may_raise = *_at_higher_penalties(descent, settled), False
        held = descent.now.assessment
        if (exact := _if_stable(problem, held)) is None:
            return _Outcome(descent.now.assessment, descent, settled, is_stable=False)
        broken, worth = descent.under(_widest(exact.margins, least))
        is_worth_it = round_ < _FIRST_LASTING and worth > _WORTH_LEAVING * problem.tolerance
        if round_ == len(_WIDENING) or not (broken.any() or is_worth_it):
            break
        wider = _widened(exact.margins, round_)
        descent.hold(_widest(wider, held.margins if round_ >= _FIRST_LASTING else least))
        settled = descent.run(_WARM_STEPS)
    assert exact is not None
    settled &= not broken[descent.rows.of_buses :].any()
    return _Outcome(exact, descent, settled, is_stable=True, met_corners=round_ > _FIRST_LASTING)


def _if_stable(problem: AcProblem, held: AcAssessment) -> AcAssessment | None:
    """With its own margins, unless it is unstable or so near it that those mean nothing."""
    try:
        exact = problem.assess_at(held.dispatch, held.setpoints, held.point.state)
    except NoEquilibriumError:
        return None
    return exact if exact.margins.fall.max() < _COLLAPSING_MARGIN else None


def _widened(margins: Margins, round_: int) -> Margins:
    return Margins(*(_WIDENING[round_] * each for each in margins))


def _widest(one: Margins, other: Margins) -> Margins:
    return Margins(*map(np.maximum, one, other))


def _at_higher_penalties(descent: Descent, settled: bool) -> tuple[Descent, bool]:
    """Try once at higher penalties, and keep that if it halves the excess of the hard limits."""
    severer, margins = copy(descent), descent.now.assessment.margins
    severer.severity = _SEVERER
    severer.hold(margins)
    is_settled = severer.run(_COLD_STEPS)
    if severer.excess() < descent.excess() / 2:
        return severer, is_settled
    descent.hold(margins)
    return descent, settled
