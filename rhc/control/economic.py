"""The controller that spends least while it keeps every limit on the dispatch."""

from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from rhc.arrays import Floats
from rhc.control.cost_model import LEEWAY, CostModel, Proposal, SoftLimits
from rhc.control.cost_segments import marginal_cost
from rhc.control.feasible_start import feasible_start
from rhc.control.feasible_steps import FeasibleSteps
from rhc.control.limits_in_view import LimitsInView
from rhc.control.linearisation import Linearisation, first_look
from rhc.control.protocol import Decision, LosslessProblem, Problem, Status
from rhc.control.safest import Safest
from rhc.errors import NoEquilibriumError
from rhc.optimise.constraints import SolverError
from rhc.risk.lossless import LosslessAssessment

_ROUNDS = 60
_UNDAMPED_ROUNDS = 8
_LEARNING_ROUNDS = 3
_HALVINGS = 20
_NO_EXCESS = 1e-7
# In units of the tolerance.
_MOST_BACK_OFF, _ROUGH_LEEWAY = 20.0, 20.0
_UNSETTLED = "The search for the least cost did not settle."


class Economic:
    """Economic dispatch: the least cost at which every row of ``problem.limits`` is kept.

    Where no dispatch keeps every hard limit, it first makes the worst excess as small as it can
    be, then the sum of the excesses, and only then the cost. Where none keeps the soft limits as
    well, it puts a price on each MW beyond them.
    """

    needs = ("costs",)

    def decide(self, problem: Problem) -> Decision:
        if not isinstance(problem, LosslessProblem):
            from rhc.control.ac.search import least_cost  # numba is slow to import

            return least_cost(problem)
        steps = FeasibleSteps.of(problem)
        if not isinstance(start := feasible_start(steps), LosslessAssessment):
            return Decision(start)
        if steps.has_choice:
            return _CostSearch(steps, start).run()
        verdict = problem.judged(problem.assess(start.dispatch))
        price = marginal_cost(problem, start.dispatch) if verdict.status is Status.OK else np.nan
        return replace(verdict, bus_prices=np.full(len(problem.risk.network.buses), price))


class _CostSearch:
    """Sequential quadratic programming, which stops at a point that its own model confirms."""

    def __init__(self, steps: FeasibleSteps, start: LosslessAssessment) -> None:
        self.steps, self.problem, self.limits = steps, steps.problem, LimitsInView(steps, start)
        self.local = Linearisation(steps, self.limits, start)
        self.model = CostModel(steps, self.local)
        self.multipliers, self.soft = np.empty(0), SoftLimits()
        self.damping = self.back_off = 0.0
        self.tried_enforcing = False
        self.leeway = _ROUGH_LEEWAY * self.problem.tolerance * self.local.is_rough
        """How far a rough bound may pass its allowance, where limits are broken anyway."""

    def run(self) -> Decision:
        if self.local.assessment.estimated:
            self.leave_estimate()
        refuge: LosslessAssessment | None = None
        length = np.inf
        for attempt in range(_ROUNDS):
            if acceptable := self.is_acceptable():
                refuge = self.local.assessment
            try:
                proposal = self.propose()
                settled = acceptable and self.confirms(proposal)
                if settled and (secure := self.enforce_security(proposal)):
                    proposal, settled = secure, False
            except SolverError:
                if not self.soft.priced:
                    self.soft = replace(self.soft, priced=True)
                elif refuge is None:
                    refuge = self.retreat()
                elif not (acceptable and self.use_leeway()):
                    self.damp(10)
                self.local.move_to(refuge or self.local.assessment)
                continue
            if settled and self.local.assessment.estimated:
                self.local.move_to(self.problem.assess(self.local.assessment.dispatch))
                settled = self.is_acceptable()
                if not settled:
                    continue
            if settled:
                return self.decision(proposal)
            is_long = attempt >= 2 or bool(self.soft.allowance.any())
            if not self.advance(proposal.step, estimate=self.local.is_rough and is_long):
                break
            last, length = length, float(proposal.step @ proposal.step)
            if self.local.is_fitted and attempt >= 2 and length > last / 10:
                # A chance constraint has corners, between which full steps would go to and fro.
                self.damp(4, proposal.saving / length)
            elif attempt >= _UNDAMPED_ROUNDS:
                self.damp(4)
        verdict = self.problem.judged(self.problem.assess((refuge or self.retreat()).dispatch))
        note = f"{_UNSETTLED} {verdict.note}".strip()
        return replace(verdict, status=Status.STALLED, note=note)

    def hard_values(self) -> Floats:
        """Each hard row's utilisation, and 0 for a soft row."""
        return np.where(self.limits.hard, self.local.values, 0.0)

    def is_acceptable(self) -> bool:
        """Whether every hard row is within its limit, or within the excess that it is allowed."""
        allowance = self.limits.padded(self.soft.allowance)
        return bool((self.hard_values() <= 1 + allowance + self.leeway * allowance.any()).all())

    def use_leeway(self) -> bool:
        """Allow the excess that the leeway let pass, since no step leads back. False if none."""
        excess, allowance = self.hard_values() - 1, self.limits.padded(self.soft.allowance)
        if not (self.leeway and allowance.any() and (excess > allowance - LEEWAY / 2).any()):
            return False
        self.leeway /= 4
        self.allow(excess + self.model.margin)
        return True

    def allow(self, excess: Floats) -> None:
        """Let each row that has an excess have the largest."""
        allowance = np.where(excess > 0, excess.max() + LEEWAY * (1 + excess.max()), 0.0)
        self.soft = replace(self.soft, allowance=allowance)

    def confirms(self, proposal: Proposal) -> bool:
        """Whether the proposal would save nothing, and mend no soft row that is broken now."""
        settled = self.limits.hard | (self.local.values <= 1) | (proposal.excess > _NO_EXCESS)
        return proposal.saving <= self.problem.tolerance / 2 and bool(settled.all())

    def enforce_security(self, proposal: Proposal) -> Proposal | None:
        """Solve again with the soft rows hard, or return None if that is infeasible.

        It is tried once in a search, and only if the proposal pays to exceed one of them.
        """
        if self.tried_enforcing or not (proposal.excess[self.limits.attainable] > _NO_EXCESS).any():
            return None
        self.tried_enforcing, strict = True, replace(self.soft, priced=False)
        try:
            secure = self.solve_model(strict, self.damping)
        except SolverError:
            return None
        self.soft = strict
        return secure

    def damp(self, factor: float, least: float = 0.0) -> None:
        self.damping = max(factor * self.damping, least, 1e-4)

    def leave_estimate(self) -> None:
        """Take the first step on estimated σ, so that only where it leads needs the exact one.

        It spends a little of the tolerance on aiming inside the limits, since an estimate that
        lands just beyond one costs a second exact σ.
        """
        tolerance, shadow = self.problem.tolerance, self.problem.memory.get("shadow", [np.inf])
        self.back_off = tolerance / max(4 * float(shadow[0]), 1 / _MOST_BACK_OFF)
        with suppress(SolverError):
            proposal = self.propose()
            if not self.confirms(proposal) or (self.hard_values() > 1).any():
                self.advance(proposal.step)
        if not self.local.is_rough:
            self.back_off = 0.0
        self.local.move_to(self.problem.assess(self.local.assessment.dispatch))

    def retreat(self) -> LosslessAssessment:
        """Go to the safest dispatch by the hard limits, and allow the excess that even it has."""
        hard_only = copy(self.problem)
        hard_only.limits = tuple(limit for limit in hard_only.limits if np.isinf(limit.penalty))
        dispatch = Safest().decide(hard_only).dispatch
        self.problem.evaluations = hard_only.evaluations
        self.local.move_to(safest := self.problem.assess(dispatch))
        self.back_off = 0.0
        excess = self.hard_values() - (1 - self.model.margin)
        if (excess > 0).any():
            self.allow(excess)
        return safest

    def advance(self, step: Floats, *, estimate: bool = False) -> bool:
        assess = partial(first_look, self.problem) if estimate else self.problem.assess
        for halvings in range(_HALVINGS):
            dispatch = self.steps.after(self.local.assessment.dispatch, step / 2**halvings)
            try:
                self.local.move_to(assess(dispatch))
            except NoEquilibriumError:
                continue
            return True
        return False

    def propose(self) -> Proposal:
        self.local.learn(self.multipliers)
        for _ in range(_LEARNING_ROUNDS):
            proposal = self.solve_model(self.soft, self.damping)
            self.multipliers = proposal.multipliers
            if not self.local.learn(self.multipliers):
                break
        return proposal

    def solve_model(self, soft: SoftLimits, damping: float) -> Proposal:
        while True:
            proposal = self.model.solve(
                self.multipliers, soft, damping=damping, back_off=self.back_off
            )
            self.local.expect(proposal.multipliers)
            if not self.local.foresee(proposal.step, 1 - self.model.margin):
                return proposal

    def decision(self, proposal: Proposal) -> Decision:
        verdict = self.problem.judged(self.local.assessment)
        exact = self.model.is_exact
        caveat = "" if exact else " A cost is not convex, so this may not be the least."
        verdict = replace(verdict, note=(verdict.note + caveat).strip())
        if self.soft.allowance.any() and verdict.status is not Status.OK:
            # The multipliers then price the penalty, which is no cost that anyone pays.
            return replace(verdict, binding=tuple(self.local.shadow_prices(proposal.multipliers)))
        if self.damping > 0:
            with suppress(SolverError):
                proposal = self.solve_model(self.soft, 0.0)
            doubtful = proposal.saving > 10 * self.problem.tolerance and not self.local.is_fitted
            if verdict.status is Status.OK and doubtful:
                verdict = replace(verdict, status=Status.STALLED, note=_UNSETTLED)
        if "unit_variance" in self.problem.memory:
            self.problem.memory["shadow"] = np.array([proposal.shadow])
        prices = self.local.shadow_prices(proposal.multipliers)
        return replace(
            verdict,
            binding=tuple(prices),
            prices={} if verdict.status is Status.OVER_LIMIT else prices,
            bus_prices=proposal.energy_price + self.local.congestion(proposal.multipliers),
        )
