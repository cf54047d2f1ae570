"""What the scheduler is to do, from the settings and what the grid states."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.grid.model import Grid
from rhc.grid.network import islands
from rhc.grid.stores import HALF_FULL, with_storage
from rhc.risk.worst_outages import OutageFactors
from rhc.schedule.fleet import (
    ASSUMED_HOURS,
    ASSUMED_SLOW_START_MINUTES,
    ASSUMED_START_MINUTES,
    Fleet,
)
from rhc.schedule.options import Operation
from rhc.security.criteria import KEPT, chosen
from rhc.text import listing, quoted_listing
from sim.errors import ScenarioError
from sim.inputs.controllers import ControllerSource
from sim.inputs.generation import Generation
from sim.inputs.inputs import Inputs
from sim.inputs.notes import Caveat
from sim.inputs.signal import AFTER_SECONDS, Feed
from sim.scenario.settings import Settings

DAY_SECONDS = 24 * 3600.0
_TIMES = ("min_up", "min_down", "start_minutes")
# A plan reaches this far beyond the run, so that it does not end by running everything down.
_BEYOND_RUN_SECONDS = AFTER_SECONDS - DAY_SECONDS


def resolve_operation(
    settings: Settings, grid: Grid, controller: ControllerSource, notes: list[str], *, inflow: bool
) -> tuple[Operation, Grid]:
    """The options, and the grid that is run under them. ``inflow`` is whether a store has any."""
    usual = Operation(storage=inflow or "storage" in controller.needs)
    usual = Operation.automatic() if _commits(settings, grid, controller) else usual
    operation = replace(usual, **settings.operation.model_dump(exclude_none=True))
    if not operation.storage:
        return operation, grid
    stored = with_storage(grid)
    notes[:] = [note for note in notes if note in stored.assumed or note not in grid.assumed]
    notes[:] = [note for note in notes if not (operation.commit and note.startswith(HALF_FULL))]
    return operation, stored


def with_lost_load_cost(
    operation: Operation, settings: Settings, stated: float | None, notes: list[str]
) -> Operation:
    """The cost of lost load that a grid has ``stated`` holds unless the scenario gives its own."""
    if stated is None or "lost_load_cost" in settings.operation.model_fields_set:
        return operation
    notes.append(
        f"Lost load costs {stated:,.6g} a MWh, as the grid states (operation.lost_load_cost)."
    )
    return replace(operation, lost_load_cost=stated)


def fleet_of(inputs: Inputs) -> Fleet:
    generation, follows = inputs.generation, "schedule" in inputs.controller.needs
    up, down = inputs.grid.generators.ramps + (0.0 if inputs.control.ramps else np.inf)
    return Fleet(
        grid=inputs.grid,
        can_run=generation.can_run,
        must_take=generation.must_take,
        weather_driven=generation.weather_driven,
        by_file=generation.commitment.fed | follows,
        ramp=up,
        ramp_down=down,
        has_trajectories=not follows,
        horizon_minutes=inputs.clock.horizon_seconds / 60,
        operation=inputs.operation,
        highest_surcharge=generation.highest_surcharge,
    )


def left_by_the_day_before(inputs: Inputs, fleet: Fleet) -> tuple[Mask, Mask]:
    """The generators, and the stores, whose state at the start is left to the day before."""
    assumed, stores = inputs.grid.storage.initial_assumed, np.zeros(len(fleet.stores), np.bool_)
    if inputs.operation.commit and assumed is not None:
        stores = assumed[: len(stores)]
    return fleet.planned & np.isnan(fleet.initial_hours), stores


def plan_edges(inputs: Inputs, now: float, breaks: Floats | None = None) -> Floats:
    """Where the periods of a plan meet: about hourly, and at the horizons around any ``breaks``."""
    clock, seconds = inputs.clock, inputs.clock.horizon_seconds
    step, end = math.ceil(3600 / seconds) * seconds, clock.end + _BEYOND_RUN_SECONDS
    # Water is worth keeping for days. Only a plan with no commitment is quick enough for that.
    is_long = inputs.generation.inflow is not None and not inputs.operation.commit
    end = min(end, now + (7 * DAY_SECONDS if is_long else AFTER_SECONDS))
    horizons = ((np.empty(0) if breaks is None else breaks) - clock.start) / seconds
    around = seconds * np.append(np.floor(horizons + 1e-3), np.ceil(horizons - 1e-3))
    first = (now - clock.start) // step * step
    edges = clock.start + np.union1d(np.arange(first, end - clock.start, step), around)
    return np.array([now, *edges[(edges > now + 1) & (edges < end - 1)], end])


def can_foresee(feed: Feed, method: str, now: float) -> bool:
    """Whether a series can be forecast a day ahead, if only by its last 24 hours."""
    foretold = feed.known or feed.day_ahead is not None or method in ("perfect", "noisy")
    return foretold or bool(feed.actual.edges[0] <= now - DAY_SECONDS)


def operation_notes(inputs: Inputs) -> Iterator[str]:
    """What is assumed about commitment, starts, storage, reserve and security."""
    operation, grid, fleet = inputs.operation, inputs.grid, fleet_of(inputs)
    if operation.commit:
        every = f", every {operation.replan_hours:g} hours" * bool(operation.replan_hours)
        yield (
            f"Units are committed for the next 36 hours at midnight{every} and after a surprise "
            "(generation.commitment, operation.replan_hours)."
        )
    else:
        yield from _given_commitment(inputs.generation, grid, inputs.controller)
    if operation.commit or len(grid.stores):
        yield from _day_ahead_notes(inputs)
    switched = fleet.keepable & bool(operation.commit or inputs.generation.commitment.feeds)
    unopened, stores = left_by_the_day_before(inputs, fleet)
    unopened[fleet.stores] = stores
    for lacking, statement in (
        (
            unopened,
            "These begin as the day before would have left them, planned with no event "
            "(initial_hours, initial_mwh)",
        ),
        (
            fleet.planned & ~fleet.fast & fleet.unstated("start_minutes"),
            f"These slow units are taken to start in {ASSUMED_SLOW_START_MINUTES:g} minutes "
            "(start_minutes)",
        ),
        (
            switched & (fleet.unstated("min_up") | fleet.unstated("min_down")),
            f"Minimum up and down times that are not stated are {ASSUMED_HOURS:g} hour",
        ),
        (
            switched & fleet.fast & fleet.unstated("start_minutes") & operation.fast_starts,
            f"These units are taken to start in {ASSUMED_START_MINUTES:g} minutes (start_minutes)",
        ),
    ):
        if lacking.any():
            names = np.array(grid.generators.ids)[lacking].tolist()
            yield f"{statement}: {quoted_listing(names, 6)}."
    if len(grid.stores) and (grid.generators.unpriced & fleet.can_run).any():
        yield "Since not every generator has a cost, storage is dispatched to level the load."
    if operation.reserve == "grid" and not grid.reserve:
        yield "The grid states no reserve requirement, so none is held (operation.reserve)."
    yield from map(Caveat, impossible_security(inputs))
    if "n-1" in inputs.criteria.kept and (lines := islanding_lines(grid)):
        statement = "The loss of these lines would split the grid, and is not secured against"
        yield Caveat(f"{statement}: {quoted_listing(lines, 6)}.")


def impossible_security(inputs: Inputs) -> Iterator[str]:
    for word in chosen(inputs.operation.security, KEPT):
        if word not in inputs.criteria.kept:
            yield f'The {inputs.plant.model} plant cannot keep operation.security = "{word}".'


def islanding_lines(grid: Grid) -> list[str]:
    """The ids of the lines whose outage would split an island."""
    return [
        grid.lines.ids[line]
        for network in islands(grid)
        if len(network.lines)
        for line in network.lines[OutageFactors.of(grid, network).islanding]
    ]


def _commits(settings: Settings, grid: Grid, controller: ControllerSource) -> bool:
    asked, units, data = settings.generation.commitment, grid.generators, grid.commitment
    lacking = [units.ids[unit] for unit in np.flatnonzero(units.unpriced & units.in_service)]
    follows = "schedule" in controller.needs
    if asked is None:
        timed = data is not None and not all(np.isnan(getattr(data, key)).all() for key in _TIMES)
        return timed and not lacking and not follows
    if asked == "auto" and lacking and not follows:
        raise ScenarioError(
            'generation.commitment is "auto", but these generators have no cost: '
            f'{listing(lacking)}; add costs to the grid, or choose "all"'
        )
    return asked == "auto" and not follows


def _given_commitment(
    generation: Generation, grid: Grid, controller: ControllerSource
) -> Iterator[str]:
    if generation.commitment.feeds:
        return
    if "schedule" in controller.needs:
        yield "A unit with a minimum output is off while it is scheduled at 0 MW."
    elif (grid.generators.minimum > 0).any():
        yield (
            "With no commitment given, every unit in service runs, and minimum outputs are "
            "relaxed in a horizon whose demand is below their sum (generation.commitment)."
        )


def _day_ahead_notes(inputs: Inputs) -> Iterator[str]:
    method, now = inputs.forecasting.method, inputs.clock.start
    feeds = (*inputs.load.feeds, *inputs.generation.availability.feeds)
    if not all(can_foresee(feed, method, -np.inf) for feed in feeds):
        yield "With no day-ahead series, a plan goes by the last 24 hours (forecast.column)."
    if not all(can_foresee(feed, method, now) for feed in inputs.load.feeds):
        yield (
            "Until there are 24 hours of load to go by, plans take the present load, with a margin "
            "(time.start, forecast.column)."
        )
