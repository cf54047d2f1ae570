"""What the operator does in a horizon besides following the load, and why."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rhc.control.horizon import Horizon
from rhc.control.plan import GridPlan
from rhc.schedule.fleet import Fleet
from rhc.schedule.status import ROUNDING_MW
from rhc.text import listing, megawatts
from sim.operator.beliefs import Beliefs
from sim.operator.orders import Orders

# Less than this is the rounding of a solver, or of the losses.
_LEAST_MW = 0.01
_SHORT_OF = {
    "capacity": "the running units lack the capacity",
    "ramp": "the running units cannot ramp up in time",
    "island": "its own units lack the capacity",
}


class Action(NamedTuple):
    """A row of ``actions.csv``, without its time."""

    action: str
    element: str
    mw: float
    reason: str


def actions_of(
    fleet: Fleet, beliefs: Beliefs, orders: Orders, horizon: Horizon, plan: GridPlan, *, sheds: bool
) -> tuple[Action, ...]:
    """``sheds`` says whether the operator takes a shortfall off the load."""
    return (
        *_stops(fleet, beliefs, orders, horizon, plan),
        *([Action("plan", "", np.nan, orders.replanned)] if orders.replanned else []),
        *_starts(fleet, orders, plan),
        *_redispatch(horizon, plan),
        *_curtailment(horizon, plan),
        *(_shedding(horizon, plan) if sheds else ()),
    )


def _starts(fleet: Fleet, orders: Orders, plan: GridPlan) -> Iterator[Action]:
    for unit in np.flatnonzero(orders.committed & ~orders.status.on).tolist():
        if not orders.planned[unit] and orders.for_lines is not None:
            lack = "a line's limit or security" if orders.for_lines[unit] else "capacity or reserve"
            reason = f"a fast start, for {lack}"
        elif fleet.planned[unit]:
            reason = "needed in the plan"
        else:
            reason = "the given commitment" if fleet.by_file[unit] else "it can run again"
        yield Action("start", fleet.grid.generators.ids[unit], plan.dispatch[unit], reason)


def _stops(
    fleet: Fleet, beliefs: Beliefs, orders: Orders, horizon: Horizon, plan: GridPlan
) -> Iterator[Action]:
    status, relief, ids = orders.status, orders.relief, fleet.grid.generators.ids
    surplus = f"a surplus of {megawatts(relief.mw)}" if relief else ""
    least = fleet.least(horizon.available)
    room = horizon.demand.sum() - least @ horizon.running
    for unit in np.flatnonzero(status.on & ~orders.committed).tolist():
        if relief and relief.taken_off[unit]:
            reason = f"taken off for {surplus}, though it was not free to stop"
        elif not status.known[unit]:
            continue
        elif not beliefs.conditions.intact[unit]:
            reason = "a planned outage"
        elif fleet.by_file[unit] and not (relief and relief.stopped[unit]):
            is_high = status.mw[unit] > fleet.stop_limit[unit] + ROUNDING_MW
            reason = "the given commitment" + ", before it had ramped down" * bool(is_high)
        elif least[unit] > room:
            reason = "demand is too low for its minimum output"
        else:
            reason = "not needed in the plan" if fleet.planned[unit] else "no longer needed"
        yield Action("stop", ids[unit], beliefs.setpoints[unit], reason)
    for unit in np.flatnonzero(relief.run_back).tolist() if relief else ():
        reason = f"{surplus}, with no other unit to take off"
        yield Action("run back", ids[unit], plan.dispatch[unit], reason)


def _redispatch(horizon: Horizon, plan: GridPlan) -> Iterator[Action]:
    """A limit has a price only where the dispatch left the merit order for it."""
    flows = (
        dict(zip(horizon.grid.lines.ids, abs(plan.flow).tolist(), strict=True))
        if plan.prices
        else {}
    )
    for name, price in plan.prices.items():
        if price > 0:
            reason = f"to keep it within its limit, where a MW more would save {price:,.2f} an hour"
            yield Action("redispatch", name, flows.get(name, np.nan), reason)


def _curtailment(horizon: Horizon, plan: GridPlan) -> Iterator[Action]:
    if plan.curtailment <= _LEAST_MW:
        return
    others = horizon.running & ~horizon.weather_driven & ~horizon.must_take
    if limits := [name for name, price in plan.prices.items() if price > 0]:
        reason = f"the limit of {listing(limits)}"
    elif not others.any():
        reason = "there is no more demand"
    elif (plan.dispatch - horizon.minimum.clip(0))[others].clip(0).sum() <= _LEAST_MW:
        reason = "the other units are at their minimum outputs"
    else:
        reason = "the other units are held up by ramps, reserve, security or the controller"
    highest = np.zeros(len(plan.dispatch))
    for part in plan.parts:
        highest[part.units] = part.bounds.most if part.bounds else 0.0
    for unit in np.flatnonzero(plan.curtailed > _LEAST_MW).tolist():
        why = "its own ramp" if plan.dispatch[unit] >= highest[unit] - _LEAST_MW else reason
        yield Action("curtail", horizon.grid.generators.ids[unit], plan.curtailed[unit], why)


def _shedding(horizon: Horizon, plan: GridPlan) -> Iterator[Action]:
    for part in plan.parts:
        if part.cause and part.shortfall > 0:
            first = horizon.grid.buses.ids[part.network.buses[0]]
            where = f"island of bus {first}" if len(plan.parts) > 1 else "grid"
            reason = (
                _SHORT_OF.get(part.cause, part.cause) if len(part.units) else "it has no source"
            )
            yield Action("shed", where, part.shortfall, reason)
