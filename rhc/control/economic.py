"""The controller that spends least while every line keeps its margin of r σ."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rhc.arrays import Floats
from rhc.control.cost_segments import CostSegments
from rhc.control.feasible_start import feasible_start
from rhc.control.feasible_steps import FeasibleSteps
from rhc.control.linearisation import Linearisation
from rhc.control.protocol import Decision, Problem, Status
from rhc.control.safest import Safest
from rhc.errors import NoEquilibriumError
from rhc.optimise.programmes import Polytope, SolverError, minimise_quadratic
from rhc.risk.model import Assessment

_ROUNDS = 60
_UNDAMPED_ROUNDS = 8
_LEARNING_ROUNDS = 3
_HALVINGS = 20
# One per cent beyond a limit weighs as much as the whole cost.
_EXCESS_PENALTY = 100.0
# The share by which the worst line may pass the best that it can do, so that others can move.
_LEEWAY = 1e-4
_UNSETTLED = "The search for the least cost did not settle."


class Economic:
    """Least cost, subject to abs(μ) + r σ ≤ limit on every line.

    Where no dispatch keeps every limit, it first makes the worst excess as small as it can be,
    then the sum of the excesses, and only then the cost.
    """

    needs = ("costs",)

    def decide(self, problem: Problem) -> Decision:
        steps = FeasibleSteps.of(problem)
        if not isinstance(start := feasible_start(steps), Assessment):
            return Decision(start)
        if not steps.has_choice:
            return _judge(problem.assess(start.dispatch))
        return _Search(steps, start).run()


@dataclass(frozen=True, eq=False)
class _Proposal:
    step: Floats
    saving: float
    """The saving as a share of the cost."""
    multipliers: Floats
    """Multipliers in cost per hour for each unit of utilisation."""


class _Search:
    """Sequential quadratic programming, which stops at a point that its own model confirms."""

    def __init__(self, steps: FeasibleSteps, start: Assessment) -> None:
        self.steps, self.problem = steps, steps.problem
        self.local = Linearisation(steps, steps.influenced_lines(start), start)
        self.segments = CostSegments.at(steps, start.dispatch)
        self.multipliers = np.zeros(len(self.local.values))
        # Aiming a little inside a limit lets the next evaluation land strictly within it.
        self.margin = self.problem.tolerance / 10
        self.allowance = np.zeros(len(self.local.values))
        """How far beyond its limit each row may go, at a penalty."""
        self.damping = 0.0

    def run(self) -> Decision:
        if self.local.assessment.estimated:
            self.leave_estimate()
        refuge: Assessment | None = None
        for attempt in range(_ROUNDS):
            acceptable = (self.local.values <= 1 + self.allowance).all()
            if acceptable:
                refuge = self.local.assessment
            try:
                proposal = self.propose()
            except SolverError:
                if refuge is None:
                    refuge = self.retreat()
                else:
                    self.damping = max(10 * self.damping, 1e-4)
                self.move_to(refuge)
                continue
            if acceptable and proposal.saving <= self.problem.tolerance / 2:
                return self.decision(proposal)
            if not self.advance(proposal.step):
                break
            if attempt >= _UNDAMPED_ROUNDS:
                self.damping = max(4 * self.damping, 1e-4)
        verdict = _judge(refuge or self.retreat())
        note = f"{_UNSETTLED} {verdict.note}".strip()
        return replace(verdict, status=Status.STALLED, note=note)

    def leave_estimate(self) -> None:
        """Take the first step on estimated σ, so that only where it leads needs the exact one."""
        with suppress(SolverError):
            proposal = self.propose()
            if proposal.saving > self.problem.tolerance / 2 or (self.local.values > 1).any():
                self.advance(proposal.step)
        self.move_to(self.problem.assess(self.local.assessment.dispatch))

    def retreat(self) -> Assessment:
        """Go to the safest dispatch, and allow the excess that even it has."""
        safest = self.problem.assess(Safest().decide(self.problem).dispatch)
        self.move_to(safest)
        excess = self.local.values - (1 - self.margin)
        if (excess > 0).any():
            self.allowance = np.where(excess > 0, excess.max() + _LEEWAY * (1 + excess.max()), 0.0)
        return safest

    def move_to(self, assessment: Assessment) -> None:
        self.local.move_to(assessment)
        self.segments = CostSegments.at(self.steps, assessment.dispatch)

    def advance(self, step: Floats) -> bool:
        for halvings in range(_HALVINGS):
            dispatch = self.steps.after(self.local.assessment.dispatch, step / 2**halvings)
            try:
                self.move_to(self.problem.assess(dispatch))
            except NoEquilibriumError:
                continue
            return True
        return False

    def propose(self) -> _Proposal:
        self.local.learn(self.multipliers)
        for _ in range(_LEARNING_ROUNDS):
            proposal = self.solve_model()
            self.multipliers = proposal.multipliers
            if not self.local.learn(self.multipliers):
                break
        return proposal

    def solve_model(self) -> _Proposal:
        """The model's least cost. A slight pull towards the start settles ties."""
        steps, segments, dispatch = self.steps, self.segments, self.local.assessment.dispatch
        owner, scale, unit = segments.owner, steps.scale, self.typical_cost()
        size, elastic = len(owner), np.flatnonzero(self.allowance)
        filled = segments.filled(dispatch[steps.free])
        home = (segments.filled(self.problem.start[steps.free]) - filled) / scale
        gradient = (segments.price - segments.price.mean()) * scale / unit
        hessian = np.diag(segments.curvature * scale**2 / unit)
        if self.multipliers.any():
            hessian += self.local.curvature(self.multipliers)[np.ix_(owner, owner)] / unit
        room = 1 - self.margin - self.local.values
        polytope = Polytope(
            lower=(segments.low - filled) / scale,
            upper=(segments.high - filled) / scale,
            balance=np.ones(size),
            rows=self.local.slopes[:, owner],
            limits=room,
        ).with_slacks(
            np.equal.outer(np.arange(len(room)), elastic).astype(np.float64),
            0.0,
            max(self.allowance.max(initial=0.0) - _LEEWAY / 2, 0.0),
        )
        pull = self.margin * (_EXCESS_PENALTY if len(elastic) else 1.0)
        whole = np.diag(np.append(np.full(size, pull + self.damping), np.ones(len(elastic))))
        whole[:size, :size] += hessian
        penalties = np.full(len(elastic), _EXCESS_PENALTY)
        optimum = minimise_quadratic(whole, np.append(gradient - pull * home, penalties), polytope)

        moves, excesses = optimum.point[:size], optimum.point[size:]
        # Excess is weighed against the limit here, so that its rounding cannot outweigh the cost.
        relief = (np.maximum(-room[elastic], 0.0) - excesses).sum()
        saving = max(-float(gradient @ moves + moves @ hessian @ moves / 2), float(relief))
        step = np.bincount(owner, moves).astype(np.float64)
        return _Proposal(step, saving, unit * optimum.multipliers)

    def typical_cost(self) -> float:
        outputs = zip(self.problem.costs, self.local.assessment.dispatch.tolist(), strict=True)
        total = sum(cost(output) for cost, output in outputs if cost is not None)
        return float(max(abs(total), 1e-3 * self.steps.scale * abs(self.segments.price).max()) or 1)

    def decision(self, proposal: _Proposal) -> Decision:
        assessment = self.local.assessment
        network = assessment.model.network
        slope = dict(
            zip(network.line_ids, abs(network.weight) * np.cos(assessment.mean), strict=True)
        )
        by_radian = self.local.by_line_id(proposal.multipliers)
        prices = {line: price / float(slope[line]) for line, price in by_radian.items()}
        verdict = _judge(assessment)
        caveat = (
            "" if self.segments.exact else " A cost is not convex, so this may not be the least."
        )
        note = (verdict.note + caveat).strip()
        if verdict.status is not Status.OK:
            # The multipliers then price the penalty, which is no cost that anyone pays.
            return replace(verdict, note=note, binding=tuple(prices))
        if self.damping > 0:
            self.damping = 0.0
            if self.solve_model().saving > 10 * self.problem.tolerance:
                verdict, note = replace(verdict, status=Status.STALLED), _UNSETTLED
        return replace(verdict, note=note, binding=tuple(prices), prices=prices)


def _judge(assessment: Assessment) -> Decision:
    utilisation, ids = assessment.line_utilisation, assessment.model.network.line_ids
    over = [
        line for line in np.argsort(-utilisation, kind="stable") if utilisation[line] > 1 + 1e-9
    ]
    if not over:
        return Decision(assessment.dispatch)
    named = ", ".join(f"{ids[line]} ({utilisation[line]:.1%})" for line in over[:5])
    more = f" and {len(over) - 5} more" if len(over) > 5 else ""
    note = f"No dispatch keeps every line within its limit. Exceeded: {named}{more}."
    return Decision(assessment.dispatch, Status.OVER_LIMIT, note)
