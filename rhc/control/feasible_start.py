"""Finding a dispatch that has an equilibrium, from one that has none."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.control.feasible_steps import FeasibleSteps
from rhc.control.linearisation import first_look
from rhc.errors import NoEquilibriumError
from rhc.optimise.programmes import minimise_linear
from rhc.optimise.rows import LazyRows
from rhc.powerflow.lossless import OperatingPoint, settle
from rhc.powerflow.sine_law import flow_at, stiffness_at
from rhc.risk.lossless import LosslessAssessment, LosslessRiskModel

_ROUNDS = 30
_HALVINGS = 8


def feasible_start(steps: FeasibleSteps) -> LosslessAssessment | Floats:
    """Where a search begins: the problem's start, if that has an equilibrium, or else a dispatch
    that does. If none is found, this is the closest dispatch, with no assessment."""
    problem = steps.problem
    with suppress(NoEquilibriumError):
        return first_look(problem, problem.start)
    dispatch = _rescued(steps) if steps.has_choice else problem.start
    with suppress(NoEquilibriumError):
        return problem.assess(dispatch)
    return dispatch


def _rescued(steps: FeasibleSteps) -> Floats:
    """Scale the injections down until the lines can carry them. Then relieving the most loaded
    lines and scaling back up take turns.

    Under the ``paper`` model the sines are linear in the dispatch, so the first relief is already
    the best there is.
    """
    problem = steps.problem
    dispatch, share = problem.start, 0.0
    for _ in range(_ROUNDS):
        reached = _largest_share(problem.risk, dispatch, share)
        if reached == 1 or reached < share + 1e-4:
            break
        # Right at the edge the sensitivities blow up, so relieve the lines a little inside it.
        share = reached
        dispatch = _relieve(steps, dispatch, 0.99 * share)
    return dispatch


def _carried(risk: LosslessRiskModel, dispatch: Floats, share: float) -> OperatingPoint | None:
    try:
        equilibrium = settle(
            risk.network, share * risk.injection(dispatch), risk.damping, risk.flow
        )
        _ = equilibrium.factor
    except NoEquilibriumError:
        return None
    return equilibrium


def _largest_share(risk: LosslessRiskModel, dispatch: Floats, low: float) -> float:
    if _carried(risk, dispatch, 1.0) is not None:
        return 1.0
    high = 1.0
    while high - low > 5e-5:
        middle = (low + high) / 2
        low, high = (low, middle) if _carried(risk, dispatch, middle) is None else (middle, high)
    return low


def _relieve(steps: FeasibleSteps, dispatch: Floats, share: float) -> Floats:
    """One step towards the least largest sine, with the injections scaled by ``share``."""
    risk = steps.problem.risk
    equilibrium = _carried(risk, dispatch, share)
    if equilibrium is None:
        return dispatch
    angles = _angles(equilibrium)
    sines, level = flow_at(angles), np.append(np.zeros(len(steps.free)), 1.0)
    polytope = steps.polytope(dispatch, _sine_rows(steps, equilibrium), np.append(-sines, sines))
    polytope = replace(polytope, rows=polytope.rows.scaled(share)).with_level(0.0)
    step = minimise_linear(level, polytope).point
    for halvings in range(_HALVINGS):
        moved = steps.after(dispatch, step[:-1] / 2**halvings)
        relieved = _carried(risk, moved, share)
        if relieved is not None and abs(_angles(relieved)).max() < abs(angles).max():
            return moved
    return dispatch


def _sine_rows(steps: FeasibleSteps, equilibrium: OperatingPoint) -> LazyRows:
    """The slopes of the sines of :func:`_angles`, and then those of their negatives."""
    network, hosts = equilibrium.network, steps.problem.risk.generator_bus
    cosines, edges = stiffness_at(_angles(equilibrium)), len(network.edges)

    def take(rows: Ints) -> Floats:
        negative, angle = np.divmod(rows, len(cosines))
        weights = np.zeros((edges + len(network.lines), len(rows)))
        weights[angle, np.arange(len(rows))] = (1 - 2 * negative) * cosines[angle]
        return steps.slopes(equilibrium.by_injection(weights[edges:], weights[:edges])[hosts].T)

    def times(step: Floats) -> Floats:
        power = np.bincount(hosts, steps.change(step), len(network.buses)).astype(np.float64)
        change = cosines * np.vstack(equilibrium.sensitivity(power[:, None]))[: len(cosines), 0]
        return np.append(change, -change)

    return LazyRows(take, times)


def _angles(equilibrium: OperatingPoint) -> Floats:
    """Every angle that has to stay within 90°."""
    if equilibrium.model == "paper" and equilibrium.network.is_reduced:
        return np.append(equilibrium.edge_angles, equilibrium.mean)
    return equilibrium.edge_angles
