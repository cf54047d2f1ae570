"""Sequential quadratic programming in the full space, in which every iterate is a power flow.

A step is kept if it lowers the merit: the goal, and ν times each excess. ν is twice the row's
multiplier, within a floor and its penalty. The margins for risk are held fixed.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.control.ac.goals import Goal
from rhc.control.ac.programme import LocalProgramme, Multipliers, Step, Weights
from rhc.control.ac.rows import AcIterate, Rows
from rhc.optimise.constraints import SolverError
from rhc.powerflow.ac.flow import AcFlow, power_flow
from rhc.risk.ac.model import AcAssessment, Margins

_HALVINGS, _MOST_FAILURES = 5, 3
_LONGEST_TURN = 0.5
_LEAST_RADIUS, _MOST_RADIUS = 1e-6, 4.0
_ENOUGH, _WELL = 0.01, 0.6
_LEAST_WEIGHT, _LEAST_LEVEL = 1e-4, 1e-2
# For each unit of the goal that a setpoint's bus has. It keeps the setpoints from going to and fro.
_STEADYING = 5.0
# The same for a utilisation, which is so flat in the voltages that they would drift to an
# edge of their bands. They are drawn to this share of the way up, as schedules usually are.
_SCHEDULING, _SCHEDULE = 1.0, 0.75
# The share of its penalty that is left to a voltage's margin once it is relaxed.
_RELAXED = 0.01


class Descent:
    def __init__(
        self,
        goal: Goal,
        flow: AcFlow,
        margins: Margins,
        last: Multipliers | None,
        radius: float = 1.0,
    ) -> None:
        """Begin at a power flow. ``last`` are the last horizon's multipliers, if any fit."""
        self.goal, self._margins, self._radius = goal, margins, radius
        start = self._assessed(flow)
        self.rows = Rows(goal, start)
        self.now = self.rows.at(start)
        self._watch()
        prices = np.outer([float(not goal.levels), 0.0], np.ones(len(flow.held)))
        self.multipliers = last or Multipliers(prices, np.empty(0))
        self.multipliers = replace(
            self.multipliers, rows=self.multipliers.rows[: len(self.now.excess)]
        )
        level = goal.size / max(self.now.level, _LEAST_LEVEL) if self.rows.levelled.any() else 0.0
        self._weights = Weights(level, *_pull_on_setpoints(goal, flow))
        self._nu, self.severity = np.empty(0), 1.0
        """A factor on all the penalties."""
        self.is_relaxed = False
        """Whether the voltages' margins give way to the lines' limits."""

    @property
    def _penalty(self) -> Floats:
        """By row, before the severity."""
        rows = self.rows
        if not self.is_relaxed:
            return rows.penalty
        return np.where(rows.is_voltage_margin(), _RELAXED * rows.penalty, rows.penalty)

    @property
    def _magnitude(self) -> float:
        """What the tolerance is a share of: the load or, where energy is all but free, the cost."""
        size = self.goal.size
        return float(np.clip(abs(self._value(self.now)), self.goal.least_share * size, size))

    def hold(self, margins: Margins) -> None:
        """Go on under other margins."""
        self._margins, self._radius = margins, max(self._radius, 0.1)
        self.now = self.rows.at(self._assessed(self.now.assessment.solution))
        self._watch()

    def run(self, steps: int) -> bool:
        """Take up to so many steps. Returns whether they settled; if not, the best one is kept."""
        best, failures = self.now, 0

        for _ in range(steps):
            if self._radius < _LEAST_RADIUS:
                break

            try:
                step = self._propose()
            except SolverError:
                # A smaller region may be solved. Many in a row would only feign convergence.
                if (failures := failures + 1) > _MOST_FAILURES:
                    break
                self._radius /= 4
                continue
            if self._follow(step):
                return True
            best = min(self.now, best, key=self._penalised)
        self.now = self.rows.at(best.assessment)
        return False

    def relax(self) -> bool:
        """Relax the voltages' margins, if a step then halves some line's excess. Returns whether.

        Many buses can gain by one line's flow, so no fixed penalties keep its limit before them.
        """
        rows, first = self.rows, self.rows.of_buses
        if self.is_relaxed or not self.broken(self.now)[first:].any():
            return False
        multipliers = self.multipliers.rows[:first]
        is_dear = multipliers > _RELAXED * (self.severity * rows.penalty[: len(multipliers)])
        if not (is_dear & rows.is_voltage_margin()[: len(multipliers)]).any():
            return False
        radius, self._radius, self.is_relaxed = self._radius, 1.0, True
        with suppress(SolverError):
            after, before = self._propose().excess[first:], self.now.excess[first:]
            if (after < before / 2)[self.broken(self.now)[first:] > 0].any():
                return True
        self._radius, self.is_relaxed = radius, False
        return False

    def broken(self, iterate: AcIterate) -> Floats:
        """Each row's excess beyond its limit itself."""
        return np.maximum(iterate.excess - self.rows.tolerance[: len(iterate.excess)], 0.0)

    def excess(self) -> float:
        """The penalty on the hard limits that are broken now."""
        rows = self.rows
        return float((rows.penalty * rows.is_hard()) @ rows.by_group(self.broken(self.now)))

    def under(self, margins: Margins) -> tuple[Mask, float]:
        """The rows that only these other margins break, and the share of the goal they move."""
        rows, assessment = self.rows, replace(self.now.assessment, held_margins=margins)
        if rows.watch(rows.at(assessment)):
            self.now = rows.at(self.now.assessment)
        held, true = self.now, rows.at(assessment)
        kept, multipliers = self.broken(held) == 0, self.multipliers.rows
        before, after = (
            np.append(each.excess[: rows.of_buses], each.lines.values * rows.scale)
            for each in (held, true)
        )
        binding = np.flatnonzero(
            multipliers * (kept & np.isfinite(before + after))[: len(multipliers)]
        )
        worth = abs(float((before[binding] - after[binding]) @ multipliers[binding]))
        return (self.broken(true) > 0) & kept & ~rows.is_reserve(), worth / self._magnitude

    def _propose(self) -> Step:
        while True:
            programme = LocalProgramme(
                self.goal, self.rows, self.now, self._weights, self.multipliers, self._radius
            )
            step = programme.solve(self.severity * self._penalty)
            if not self._watch(step):
                return step

    def _follow(self, step: Step) -> bool:
        """Take as much of a step as does some of what it promised. Returns whether that is all."""
        rows, now, self.multipliers = self.rows, self.now, step.multipliers
        penalty = self.severity * self._penalty
        asked = 2 * np.bincount(rows.group, step.multipliers.rows, len(penalty))
        self._nu = np.append(self._nu, np.zeros(len(penalty) - len(self._nu)))
        self._nu = np.maximum(asked, self._nu / 2).clip(_LEAST_WEIGHT * self._penalty, penalty)
        charged = float(self._nu @ rows.by_group(now.excess))
        promised = step.gain + charged - float(self._nu @ rows.by_group(step.excess))
        enough = self.goal.problem.tolerance * (self._magnitude + charged)
        mendable = step.excess < rows.tolerance / 2
        if promised < enough and not self.broken(now)[mendable].any():
            return True
        is_cut = step.reach > 0.99 * self._radius
        merit, circuit = self._value(now) + charged, now.assessment.point.circuit
        turn = abs(step.state[0, circuit.tail] - step.state[0, circuit.head]).max(initial=0.0)
        whole = min(_LONGEST_TURN / max(turn, 1e-9), 1.0)
        for share in whole / 2.0 ** np.arange(_HALVINGS):
            if (trial := self._trial(step, share)) is None:
                continue
            gained = merit - self._value(trial) - float(self._nu @ rows.by_group(trial.excess))
            is_mended = not self.broken(trial)[mendable].any()
            if gained > _ENOUGH * share * promised or (promised < enough and is_mended):
                self.now = trial
                if share < whole:
                    self._radius = max(share * min(self._radius, step.reach), self._radius / 16)
                elif (
                    abs(step.gain) < enough
                    and not is_mended
                    and not self.broken(now)[~mendable].any()
                ):
                    # All that is left is to land within the limits, which a short step does.
                    self._radius = max(step.reach / 2, _LEAST_RADIUS)
                elif gained > _WELL * share * promised:
                    self._radius = min(2 * self._radius, _MOST_RADIUS)
                # The gain of a further step is about the error in this one's.
                is_exact = share == 1 and not is_cut and abs(gained - promised) < enough
                return not self._watch() and is_exact and is_mended
        self._radius = min(self._radius, step.reach) / 4
        return False

    def _trial(self, step: Step, share: float) -> AcIterate | None:
        goal, flow = self.goal, self.now.assessment.solution
        dispatch, state = goal.dispatch(flow), flow.point.state + share * step.state
        if step.dispatch.any():
            dispatch = np.clip(
                dispatch + share * step.dispatch, goal.problem.lower, goal.problem.upper
            )
        regulation, chosen = flow.regulation, goal.problem.sets_voltages
        if chosen:
            regulation = replace(regulation, setpoint=np.where(flow.held, state[1], np.nan))
        trial = power_flow(
            flow.case, dispatch, regulation, goal.slack(dispatch), state, mvar_limits=not chosen
        )
        return self.rows.at(self._assessed(trial)) if trial else None

    def _watch(self, step: Step | None = None) -> bool:
        if grown := self.rows.watch(self.now, (step.flow, step.dispatch) if step else None):
            self.now = self.rows.at(self.now.assessment)
        return grown

    def _assessed(self, flow: AcFlow) -> AcAssessment:
        problem = self.goal.problem
        setpoints = problem.risk.setpoints
        if problem.sets_voltages:
            setpoints = flow.point.voltage[flow.case.unit_bus]
        return AcAssessment(problem.risk, self.goal.dispatch(flow), setpoints, flow, self._margins)

    def _value(self, iterate: AcIterate) -> float:
        flow, weights = iterate.assessment.solution, self._weights
        away = (flow.point.voltage - weights.home)[flow.held]
        return (
            self.goal.value(flow)
            + weights.level * iterate.level
            + weights.setpoints * float(away @ away)
        )

    def _penalised(self, iterate: AcIterate) -> float:
        charged = self._penalty @ self.rows.by_group(self.broken(iterate))
        return self._value(iterate) + self.severity * float(charged)


def _pull_on_setpoints(goal: Goal, flow: AcFlow) -> tuple[float, Floats]:
    """The weight of each setpoint's squared distance from a voltage, and that voltage by bus."""
    problem, last = goal.problem, flow.point.voltage
    steadying = 0.0 if problem.margins is None else _STEADYING
    scheduling = _SCHEDULING * (goal.levels and problem.sets_voltages)
    low, high = problem.risk.band
    share = scheduling / ((steadying + scheduling) or 1.0)
    home = last + share * (low + _SCHEDULE * (high - low) - last)
    return (steadying + scheduling) * goal.size / int(flow.held.sum()), home
