"""Asking a controller, which may be anyone's code, and checking what it says."""

from collections.abc import Mapping
from contextlib import suppress
from copy import copy

import numpy as np

from rhc.arrays import Floats
from rhc.control.limits.protocol import breaches
from rhc.control.protocol import Controller, Decision, Problem, Status
from rhc.errors import NoEquilibriumError

_HIGHEST_SETPOINT = 2.0


def ask(controller: Controller, problem: Problem) -> Decision:
    """The controller's answer if it is feasible, and otherwise the problem's start.

    It works on a copy, so that it cannot move the bounds that it is held to. It may add
    limits to that copy, and a breach of one is then noted here, since the plan knows none of them.
    """
    for array in (problem.lower, problem.upper, problem.start):
        array.setflags(write=False)
    its_own = copy(problem)
    its_own.memory, problem.memory = _copied(problem.memory), {}
    try:
        answer = controller.decide(its_own)
        said = answer if isinstance(answer, Decision) else Decision(np.asarray(answer))
        voltages = None if said.voltages is None else _setpoints(problem, said.voltages)
        dispatch = _within_bounds(problem, np.asarray(said.dispatch, np.float64))
        dispatch = problem.balanced(dispatch, voltages)
        notes = [str(said.note)]
        if added := [
            new for new in its_own.limits if new.always_noted and new not in problem.limits
        ]:
            with suppress(NoEquilibriumError):
                notes += breaches(added, its_own.assess(dispatch))
        decision = Decision(
            dispatch,
            Status(said.status),
            " ".join(filter(None, notes)),
            tuple(map(str, said.binding)),
            {str(line): float(price) for line, price in said.prices.items()},
            None if said.bus_prices is None else _by_bus(problem, said.bus_prices),
            voltages,
        )
        problem.memory = _copied(its_own.memory)
    except (Exception, SystemExit) as error:  # whatever it raises, the day has to go on
        name = type(controller).__name__
        note = f"{name} failed ({type(error).__name__}: {error}), so a feasible dispatch stands in."
        decision = Decision(problem.start, Status.FAILED, note)
    problem.evaluations = its_own.evaluations
    return decision


def _copied(memory: Mapping[str, Floats]) -> dict[str, Floats]:
    return {str(name): np.array(array, np.float64) for name, array in memory.items()}


def _by_bus(problem: Problem, prices: Floats) -> Floats:
    prices, buses = np.array(prices, np.float64), len(problem.risk.network.buses)
    if prices.shape != (buses,):
        raise ValueError(f"the prices by bus have shape {prices.shape}, not ({buses},)")
    return prices


def _setpoints(problem: Problem, voltages: Floats) -> Floats:
    voltages = np.array(voltages, np.float64)
    if voltages.shape != problem.lower.shape:
        raise ValueError(f"the voltages have shape {voltages.shape}, not {problem.lower.shape}")
    if ((voltages <= 0) | (voltages > _HIGHEST_SETPOINT)).any():
        raise ValueError(f"a voltage is not between 0 and {_HIGHEST_SETPOINT:g} per unit")
    return voltages


def _within_bounds(problem: Problem, dispatch: Floats) -> Floats:
    if dispatch.shape != problem.lower.shape:
        raise ValueError(f"the dispatch has shape {dispatch.shape}, not {problem.lower.shape}")
    rounding = problem.rounding
    inside = (dispatch >= problem.lower - rounding) & (dispatch <= problem.upper + rounding)
    if not inside.all():
        unit = int(np.argmin(inside))
        raise ValueError(
            f"{problem.generators[unit]} is at {dispatch[unit]:g} MW, outside its bounds of "
            f"{problem.lower[unit]:g} to {problem.upper[unit]:g}"
        )
    return dispatch
