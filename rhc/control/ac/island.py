"""One island in one horizon on the AC network: its losses, its voltages, and what it breaks."""

from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.control.ac.posing import last_margins, risk_model
from rhc.control.ac.problem import LOSS_LEEWAY, AcProblem
from rhc.control.ac.reactive import (
    VOLTAGE_ROUNDING,
    largest_flow,
    missing_mvar,
    voltage_notes,
    weak_place,
)
from rhc.control.ac.search import best_voltages
from rhc.control.bounds import Bounds, operating_bounds
from rhc.control.horizon import AcConditions, Horizon
from rhc.control.island import AcOutcome, Asked, IslandPlan, cause_of, held_to_bounds, pose
from rhc.control.protocol import Controller, Decision
from rhc.control.validation import ask
from rhc.errors import NoEquilibriumError
from rhc.grid.network import Network
from rhc.powerflow.ac.limits import ROUNDING_MVA
from rhc.risk.ac.model import AcAssessment

_LOSS_ROUNDS = 4
# The losses at the start are known well enough once they move by less than this share.
_SAME_LOSSES = 0.01
_IMBALANCE_MW = 10 * ROUNDING_MVA


class AcIsland:
    """A live island. Its demand is the load and the losses at the start."""

    def __init__(
        self, horizon: Horizon, ac: AcConditions, network: Network, units: Ints, asked: Asked
    ) -> None:
        self._horizon, self._network, self._units = horizon, network, units
        self._before = asked.before(units)
        model = self._model = risk_model(horizon, ac, network, units)
        posed = partial(pose, AcProblem, horizon, network, asked=asked)
        own: dict[str, Any] = {
            "sets_voltages": ac.sets_voltages,
            "own": horizon.grid.generators.output[units],
        }
        losses = 0.0 if ac.last is None else float(ac.last.losses[network.buses].sum())
        for _ in range(_LOSS_ROUNDS):
            start = posed(self._bounds(losses), risk=model, **own).start
            if (flow := model.power_flow(start, model.setpoints, model.start)) is None:
                break
            model, earlier = replace(model, start=flow.point.state), losses
            losses = float(flow.point.losses.sum())
            if abs(losses - earlier) <= _SAME_LOSSES * abs(losses):
                break
        self.losses, self.bounds = losses, self._bounds(losses)
        slack = replace(model.slack, lower=self.bounds.least, upper=self.bounds.most)
        model, margins = replace(model, slack=slack), last_margins(ac, network)
        self.problem = posed(self.bounds, risk=model, margins=margins, **own)

    def decide(self, controller: Controller) -> IslandPlan:
        """Ask the controller, and set the voltages unless it has."""
        decision = _asked(controller, self.problem)
        if remark := _unheeded(self.problem, decision.voltages):
            decision = replace(decision, note=f"{decision.note} {remark}".lstrip())
        outcome, result = self._settled(self.problem, decision)
        shortfall = self.problem.risk.case.demand + self.losses - self.bounds.supply
        losses = self.losses
        if outcome.share == 1 and outcome.flow is not None:
            flow = outcome.flow
            decision, shortfall = replace(decision, dispatch=flow.output), flow.shortfall
            losses = float(flow.point.losses.sum())
        cause = ""
        if abs(shortfall) > _IMBALANCE_MW:
            usual = "capacity" if shortfall > 0 else "minimum output"
            cause = cause_of(self._horizon, self._bounds(losses).cause or usual)
        return IslandPlan(
            self._network,
            self._units,
            decision,
            shortfall if cause else 0.0,
            cause,
            self.bounds.relaxed,
            self.problem.evaluations,
            bounds=replace(self.bounds, upper=np.maximum(self.bounds.upper, decision.dispatch)),
            assessment=result,
            memory=self.problem.memory,
            ac=outcome,
        )

    def assess(self, dispatch: Floats, *, clip: bool) -> IslandPlan:
        """A given dispatch, to which the slack adds the losses that it leaves unpaid."""
        bounds, demand = self.bounds, self.problem.risk.case.demand
        bounds = replace(bounds, lower=bounds.least, upper=bounds.most)
        decision, rounding = held_to_bounds(
            self._horizon, self._units, bounds, dispatch, demand, clip=clip
        )
        given, problem = decision.dispatch, self.problem
        paid = float(given.sum()) - demand
        if paid < -rounding:  # the governors make up for a real gap, whatever the ramps
            problem = replace(problem, risk=replace(problem.risk, slack=self._model.slack))
        outcome, result = self._settled(problem, decision)
        flow, most = outcome.flow if outcome.share == 1 else None, max(self.losses, 0.0)
        losses = self.losses if flow is None else float(flow.point.losses.sum())
        gap = float(np.clip(paid, min(losses, 0.0), (1 + LOSS_LEEWAY) * max(losses, most))) - paid
        gap = gap if abs(gap) > rounding else 0.0
        if flow is not None:
            taken = flow.output - given
            share = np.clip((losses - paid - gap) / (taken.sum() or 1.0), 0.0, 1.0)
            decision = replace(decision, dispatch=given + share * taken)
        cause = "given dispatch" if gap else ""
        if not gap and flow is not None and flow.shortfall > max(rounding, _IMBALANCE_MW):
            gap, cause = (
                flow.shortfall,
                cause_of(self._horizon, self._bounds(losses).cause or "capacity"),
            )
        own = decision.dispatch
        return IslandPlan(
            self._network,
            self._units,
            decision,
            gap,
            cause,
            clip and bounds.relaxed,
            problem.evaluations,
            bounds=replace(bounds, lower=own, upper=own) if clip else bounds,
            assessment=result,
            ac=outcome,
        )

    def _bounds(self, losses: float) -> Bounds:
        demand = self._model.case.demand + losses
        return operating_bounds(
            self._horizon, self._units, self._before, demand, LOSS_LEEWAY * abs(losses)
        )

    @staticmethod
    def _settled(
        problem: AcProblem, decision: Decision
    ) -> tuple[AcOutcome, AcAssessment | NoEquilibriumError]:
        model, dispatch, setpoints = problem.risk, decision.dispatch, decision.voltages
        if setpoints is None or not problem.sets_voltages:
            setpoints = best_voltages(problem, dispatch)
        result: AcAssessment | NoEquilibriumError
        try:
            result = problem.assess_at(dispatch, setpoints)
            flow = result.solution
        except NoEquilibriumError as error:
            result, solved = error, model.power_flow(dispatch, setpoints, model.start)
            if solved is None:
                share, largest = largest_flow(model, dispatch, setpoints)
                problem_ = NoEquilibriumError(weak_place(model, share, largest))
                return AcOutcome(largest, share, np.full(len(model.bus_ids), np.nan), ()), problem_
            flow = solved
        missing = missing_mvar(model, flow)
        return AcOutcome(flow, 1.0, missing, tuple(voltage_notes(model, flow, missing))), result


def _asked(controller: Controller, problem: AcProblem) -> Decision:
    """A user's controller gets a copy of the model, since the plant shares its arrays."""
    if type(controller).__module__.startswith("rhc.control."):
        return ask(controller, problem)
    model = problem.risk
    read_only = {id(part): part for part in (model.network, model.machines)}
    its_own = replace(problem, risk=deepcopy(model, read_only))
    decision = ask(controller, its_own)
    problem.memory, problem.evaluations = its_own.memory, its_own.evaluations
    return decision


def _unheeded(problem: AcProblem, voltages: Floats | None) -> str:
    """A note on a controller's setpoints that cannot be held."""
    model = problem.risk
    if voltages is None or np.array_equal(voltages, model.setpoints, equal_nan=True):
        return ""
    if not problem.sets_voltages:
        return 'The controller’s voltages were not used, as operation.voltage_control is "case".'
    bus = model.case.unit_bus
    differs = abs(model.case.regulation(voltages).setpoint[bus] - voltages) > VOLTAGE_ROUNDING
    if not differs.any():
        return ""
    return f"The units at bus {model.bus_ids[bus[differs][0]]} were given different voltages."
