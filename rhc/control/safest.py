"""The controller that keeps the dispatch furthest from the nearest of its limits.

Under ``control.r`` the gradients are exact. A chance constraint has corners, so its slope is fitted
to the steps taken, and a search stops where they no longer gain what they promise. Beyond 100,000
lines × running units it searches on estimates of σ, as `economic` does once a limit has to be
broken. The dispatch that is chosen is always assessed in full.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from rhc.arrays import Floats
from rhc.control.feasible_start import feasible_start
from rhc.control.feasible_steps import FeasibleSteps
from rhc.control.limits_in_view import LimitsInView
from rhc.control.linearisation import Linearisation, first_look
from rhc.control.protocol import Decision, LosslessProblem, Problem, Status
from rhc.errors import NoEquilibriumError
from rhc.optimise.constraints import SolverError
from rhc.optimise.programmes import Polytope, minimise_quadratic
from rhc.optimise.rows import LazyRows
from rhc.risk.lossless import LosslessAssessment

_ROUNDS = 200
_LEARNING_ROUNDS = 4
# The share of the tolerance given up to move less. The rest absorbs the model's error.
_TIE_SHARE = 0.5
_LEVEL_CURVATURE = 1e-3
_CONDITIONING = 1e-4
_NOTHING = 1e-12
# In units of the tolerance: the gain that a rough search leaves to the next horizon.
_ROUGH_ESTIMATE, _ROUGH_EXACT = 10, 30
_ROUGH_STEPS = 3
# A chance constraint has corners. A step that fails to gain this share of a spread has met one.
_CORNER = 0.05


class Safest:
    """Minimises utilisation, and among dispatches tied with the best moves least.

    It is sequential quadratic programming on the epigraph form, with a damping term in place of
    a trust region. The utilisation is the worst row's of all the limits, hard and soft alike.
    """

    def decide(self, problem: Problem) -> Decision:
        if not isinstance(problem, LosslessProblem):
            from rhc.control.ac.search import least_utilisation  # numba is slow to import

            return least_utilisation(problem)
        # An outage that no dispatch can secure would mask the others.
        problem.limits = tuple(limit for limit in problem.limits if limit.in_utilisation)
        steps = FeasibleSteps.of(problem)
        if not isinstance(start := feasible_start(steps), LosslessAssessment):
            return Decision(start)
        if not steps.has_choice:
            return Decision(start.dispatch)
        limits = LimitsInView(steps, start)
        if not (len(limits.rows) or limits.worst(start)):
            return Decision(start.dispatch)
        return _UtilisationSearch(steps, limits, start).run()


@dataclass(frozen=True, eq=False)
class _Proposal:
    """The model's best step, and the utilisation it expects there as a share of the best so far."""

    step: Floats
    level: float
    hessian: Floats | None


class _UtilisationSearch:
    """Damped steps towards the least utilisation, each kept only if it lowers that."""

    def __init__(
        self, steps: FeasibleSteps, limits: LimitsInView, start: LosslessAssessment
    ) -> None:
        self.steps, self.problem, self.limits = steps, steps.problem, limits
        self.local = Linearisation(steps, limits, start)
        self.worst = lru_cache(maxsize=8)(limits.worst)
        self.best, self.lines = start, steps.influenced_lines(start)
        self.at_edge = self.cornered = False
        self.enough = self.problem.tolerance
        """A step that promises no more than this share is not taken."""
        self.multipliers = limits.from_memory(self.problem.memory.get("multipliers"))
        # No step is longer than 1, so this much damping hides a twentieth of the tolerance at most.
        self.least_damping = self.damping = self.problem.tolerance / 10

    def run(self) -> Decision:
        if self.best.estimated:
            self.leave_estimate()
        if self.local.is_rough:
            self.enough, self.cornered = self.problem.tolerance * _ROUGH_EXACT, True
        refuted = False
        for _ in range(_ROUNDS):
            if self.worst(self.best) < _NOTHING:
                return self.decision(Status.OK)
            try:
                proposal = self.propose()
            except SolverError:
                # Many tied rows can make the programme too degenerate for so little damping.
                self.damping *= 10
                self.least_damping = max(self.least_damping, min(self.damping, _CONDITIONING))
                continue
            if 1 - proposal.level > self.enough:
                refuted = not self.attempt(proposal)
            elif self.damping == self.least_damping or (
                (refuted or self.cornered) and not self.at_edge
            ):
                return self.decision(Status.OK)
            elif refuted:
                return self.decision(Status.STALLED, "A better dispatch would have no equilibrium.")
            else:
                self.damping = max(self.damping / 10, self.least_damping)
        return self.decision(Status.STALLED, f"The search did not settle in {_ROUNDS} steps.")

    def leave_estimate(self) -> None:
        """Take the first steps on estimated σ, so that only where they lead needs the exact one."""
        rough, tolerance = self.local.is_rough, self.problem.tolerance
        with suppress(SolverError):
            for _ in range(_ROUGH_STEPS if rough else 1):
                if self.worst(self.best) < _NOTHING:
                    break
                if 1 - (proposal := self.propose()).level <= self.enough:
                    break
                aim, self.enough = (
                    proposal.level * self.worst(self.best),
                    tolerance * _ROUGH_ESTIMATE,
                )
                if self.attempt(proposal) and self.worst(self.best) < aim * (1 + self.enough):
                    break
        self.enough, self.cornered = tolerance, False
        self.best = self.problem.assess(self.best.dispatch)
        self.local.move_to(self.best)

    def attempt(self, proposal: _Proposal) -> bool:
        """Take the step if it does some of what it promised, and adapt the damping."""
        promised, length = 1 - proposal.level, max(float(proposal.step @ proposal.step), 1e-30)
        trial = self.evaluate(proposal)
        self.at_edge = trial is None
        if trial is not None and self.gain(trial) < promised / 4:
            # Curvature has pulled tied lines apart. A short second step can tie them again.
            self.local.move_to(trial)
            try:
                corrected = self.evaluate(self.propose(self.damping + 10 * promised / length))
            except SolverError:
                corrected = None
            trial = max(trial, corrected, key=self.gain)
        delivered = self.gain(trial) / promised
        if trial is not None and delivered > 0:
            self.best = trial
        self.local.move_to(self.best)
        if delivered < 0.25 and self.local.is_fitted:
            spread = (self.best.spread / self.best.model.limit)[self.lines].max(initial=0.0)
            if promised * self.worst(self.best) < _CORNER * spread:
                self.enough, self.cornered = max(self.enough, promised), True
        if delivered < 0.25:
            self.damping = max(4 * self.damping, 2 * promised / length)
        elif delivered > 0.6:
            self.damping = max(self.damping / 5, self.least_damping)
        return delivered > 0

    def propose(self, damping: float | None = None) -> _Proposal:
        """The best step of the local model, once every row that binds it has σ's slope."""
        if self.multipliers is not None:
            self.local.learn(self.multipliers)
        for _ in range(_LEARNING_ROUNDS):
            informed = self.multipliers is not None
            proposal, self.multipliers = self.solve_model(damping or self.damping)
            while self.local.foresee(proposal.step, proposal.level * self.worst(self.best)):
                self.local.expect(self.multipliers)
                proposal, self.multipliers = self.solve_model(damping or self.damping)
            if not self.local.learn(self.multipliers) and informed:
                break
        return proposal

    def solve_model(self, damping: float) -> tuple[_Proposal, Floats]:
        """Minimise t + ½ stepᵀ (H + damping) step, with every row at most 1 + t."""
        local, size, unit = self.local, len(self.steps.free), self.worst(self.best)
        diagonal = np.append(np.full(size, damping), _LEVEL_CURVATURE)
        whole, hessian = np.diag(diagonal) if local.is_small else diagonal, None
        if self.multipliers is not None and local.is_small:
            hessian = local.curvature(self.multipliers) / unit
            whole[:size, :size] += hessian
        polytope = self.polytope(local.slopes.scaled(1 / unit), 1.0).with_level(-np.inf)
        optimum = minimise_quadratic(whole, np.append(np.zeros(size), 1.0), polytope)
        step = optimum.point[:size]
        return _Proposal(step, self.expected(step, hessian), hessian), optimum.multipliers

    def polytope(self, rows: LazyRows, level: float) -> Polytope:
        """The steps that keep every row within this share of the best so far."""
        limits = level - self.local.values / self.worst(self.best)
        polytope = self.steps.polytope(self.local.assessment.dispatch, rows, limits)
        return replace(polytope, likely=self.local.likely)

    def expected(self, step: Floats, hessian: Floats | None) -> float:
        rows = (self.local.values + self.local.slopes.times(step)) / self.worst(self.best)
        return float(rows.max() + (0.0 if hessian is None else step @ hessian @ step / 2))

    def least_move(self, proposal: _Proposal) -> Floats:
        """Among the steps tied with the proposal, the one that ends nearest the start."""
        local, unit = self.local, self.worst(self.best)
        slack = _TIE_SHARE * self.problem.tolerance * proposal.level
        # The curvature enters by its secant, which is exact at no step and at the proposal.
        secant = 0.0 if proposal.hessian is None else proposal.hessian @ proposal.step / 2
        home = self.steps.step(local.assessment.dispatch, self.problem.start)
        identity = np.eye(len(home)) if local.is_small else np.ones(len(home))
        while True:
            polytope = self.polytope(local.slopes.scaled(1 / unit, secant), proposal.level + slack)
            try:
                near = minimise_quadratic(
                    identity, -home, polytope.within(abs(proposal.step).max())
                )
            except SolverError:
                return proposal.step
            local.expect(near.multipliers)
            if not local.foresee(near.point, (proposal.level + slack) * unit):
                break
        # The model is convex, so wherever the secant was too kind a blend is still tied.
        excess = self.expected(near.point, proposal.hessian) - proposal.level
        return proposal.step + (near.point - proposal.step) * slack / max(excess, slack)

    def evaluate(self, proposal: _Proposal) -> LosslessAssessment | None:
        dispatch = self.steps.after(self.local.assessment.dispatch, self.least_move(proposal))
        try:
            if self.local.is_rough:
                return first_look(self.problem, dispatch)
            return self.problem.assess(dispatch)
        except NoEquilibriumError:
            return None

    def gain(self, trial: LosslessAssessment | None) -> float:
        return -np.inf if trial is None else 1 - self.worst(trial) / self.worst(self.best)

    def decision(self, status: Status, note: str = "") -> Decision:
        if self.multipliers is None:
            return Decision(self.best.dispatch, status, note)
        self.problem.memory["multipliers"] = self.limits.to_memory(self.multipliers)
        binding = self.local.shadow_prices(self.multipliers)
        return Decision(self.best.dispatch, status, note, tuple(binding))
