"""How the day before would have left the units and stores, and what stored energy is worth.

Both are planned with no event, so that runs which differ only in events can be compared.
"""

from dataclasses import replace

import numpy as np

from rhc.arrays import Floats
from rhc.grid.conditions import Conditions
from rhc.schedule.commitment import commit, dispatch_under, relaxation
from rhc.schedule.dispatch import Charge
from rhc.schedule.fleet import Fleet
from rhc.schedule.periods import Periods
from rhc.schedule.roster import Roster
from rhc.schedule.status import ROUNDING_HOURS, UnitStatus
from sim.inputs.inputs import Inputs
from sim.inputs.operation import DAY_SECONDS, left_by_the_day_before, plan_edges
from sim.operator.beliefs import Beliefs
from sim.operator.periods import PeriodBuilder, Seen
from sim.operator.planner import Start

_INTO_THE_RUN_SECONDS = 12 * 3600.0
# A store is valued with this share of its capacity to spare, so that a MWh more has one worth.
_SPARE = 1e-4


def stated_start(fleet: Fleet, status: UnitStatus, energy: Floats) -> Start:
    """Only a start time that is stated binds the first plan."""
    free = np.full(len(status.on), np.nan)
    return Start(status, Charge(energy, energy), fleet.stated_start_hours, free)


def opening(
    inputs: Inputs, fleet: Fleet, beliefs: Beliefs, seen: Seen, given: Roster, stated: Start
) -> Start:
    """Raises ``SolverError`` if the day before cannot be planned."""
    units, stores = left_by_the_day_before(inputs, fleet)
    if not (units.any() or stores.any()):
        return stated
    clock, status = inputs.clock, stated.status
    later = plan_edges(inputs, clock.start, clock.edges[1:2])
    later = later[later <= clock.start + _INTO_THE_RUN_SECONDS]
    edges = np.append(np.arange(clock.start - DAY_SECONDS, clock.start, 3600.0), later)
    edges, periods = _uneventful(inputs, fleet, beliefs, seen, given, edges)
    starts = edges[:-1]

    # A unit whose state is stated has it all that day, and for as long as that binds it.
    bound = np.maximum(status.bound_for(fleet), stated.notice * ~status.on - ROUNDING_HOURS)
    holds = status.known & (starts[:, None] < bound.clip(0))
    unknown = replace(status, known=np.zeros_like(units), hours=np.full(len(units), np.inf))
    unknown = replace(unknown, on=np.ones_like(units), held=0 * status.held)
    on, energy = commit(fleet, periods, unknown, stated.charge, np.where(holds, status.on, np.nan))

    now = int(starts.searchsorted(0.0))
    switched = np.where(on[1 : now + 1] != on[:now], starts[1 : now + 1, None], -np.inf).max(axis=0)
    status = replace(
        status,
        on=np.where(units, on[now], status.on),
        hours=np.where(units, -switched, status.hours),
        known=status.known | units,
    )
    ordered = np.where(on[now:] & units, starts[now:, None], np.inf).min(axis=0)
    charge = np.where(stores, energy[now - 1].clip(0, fleet.capacity), stated.charge.now)
    # An event that is planned for the first horizon has to be met there.
    is_untouched = not inputs.timetable.is_planned_within(*clock.edges[:2])
    first = np.where(units & is_untouched, on[now], np.nan)
    last = replace(given, edges=edges, planned=on)
    return Start(status, Charge(charge, charge), np.minimum(stated.notice, ordered), first, last)


def storage_price(
    inputs: Inputs, fleet: Fleet, beliefs: Beliefs, seen: Seen, given: Roster, start: Start
) -> Floats:
    """What a MWh in each store would displace, but no more than it could cost to put there."""
    edges = plan_edges(inputs, inputs.clock.start)
    edges, periods = _uneventful(inputs, fleet, beliefs, seen, given, edges)
    charge = replace(start.charge, target=start.charge.target - _SPARE * fleet.capacity)
    if inputs.operation.commit:
        waits = (edges[:-1, None] < start.notice - ROUNDING_HOURS) & ~start.status.on
        model = relaxation(fleet, periods, start.status, charge, np.where(waits, 0.0, np.nan))
    else:
        model = dispatch_under(fleet, periods, start.status, given.on(edges[:-1]), charge)
    price: Floats = model.energy_value.clip(0.0, fleet.dearest / fleet.efficiencies[0]).round(2)
    return price + 0.0


def _uneventful(
    inputs: Inputs, fleet: Fleet, beliefs: Beliefs, seen: Seen, given: Roster, edges: Floats
) -> tuple[Floats, Periods]:
    """The edges in hours that the series reach, and the periods between them."""
    ahead = beliefs.forecast.uneventful(edges)
    builder = PeriodBuilder(replace(inputs, events=()), fleet)
    periods = builder.planned(ahead, Conditions.of(inputs.grid), seen, given)
    return inputs.clock.hours(ahead.edges), periods
