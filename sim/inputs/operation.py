"""What the scheduler is to do, from the settings and what the grid states."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rhc.arrays import Floats
from rhc.grid.model import Grid
from rhc.grid.network import islands
from rhc.grid.stores import with_storage
from rhc.risk.worst_outages import OutageFactors
from rhc.schedule.fleet import ASSUMED_HOURS, ASSUMED_START_MINUTES, Fleet
from rhc.schedule.options import Operation
from rhc.security.criteria import KEPT, chosen
from rhc.text import listing, quoted_listing
from sim.errors import ScenarioError
from sim.inputs.clock import Clock
from sim.inputs.controllers import ControllerSource
from sim.inputs.generation import Generation
from sim.inputs.inputs import Inputs
from sim.inputs.signal import AFTER_SECONDS, Feed
from sim.scenario.settings import Settings

DAY_SECONDS = 24 * 3600.0
# A plan reaches this far beyond the run, so that it does not end by running everything down.
_BEYOND_RUN_SECONDS = AFTER_SECONDS - DAY_SECONDS


def resolve_operation(
    settings: Settings, grid: Grid, controller: ControllerSource, notes: list[str]
) -> tuple[Operation, Grid]:
    """The options, and the grid that is run under them."""
    usual = Operation.automatic() if _commits(settings, grid, controller) else Operation()
    operation = replace(usual, **settings.operation.model_dump(exclude_none=True))
    if not operation.storage:
        return operation, grid
    stored = with_storage(grid)
    notes[:] = [note for note in notes if note in stored.assumed or note not in grid.assumed]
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
    generation, ramp = inputs.generation, inputs.grid.generators.ramp
    return Fleet(
        grid=inputs.grid,
        can_run=generation.can_run,
        must_take=generation.must_take,
        weather_driven=generation.weather_driven,
        ramp=ramp if inputs.control.ramps else np.full(len(ramp), np.inf),
        lost_load_cost=inputs.operation.lost_load_cost,
    )


def plan_edges(clock: Clock, now: float, end: float = math.inf) -> Floats:
    """Where the periods of a day's plan meet. Each is an hour, or just over."""
    step = math.ceil(3600 / clock.horizon_seconds) * clock.horizon_seconds
    end = min(end, now + max(AFTER_SECONDS, step), clock.end + _BEYOND_RUN_SECONDS)
    return np.append(np.arange(now, end - 1, step), end)


def can_foresee(feed: Feed, method: str, now: float) -> bool:
    """Whether a series can be forecast a day ahead, if only by its last 24 hours."""
    foretold = feed.known or feed.day_ahead is not None or method in ("perfect", "noisy")
    return foretold or bool(feed.actual.edges[0] <= now - DAY_SECONDS)


def operation_notes(inputs: Inputs) -> Iterator[str]:
    """What is assumed about commitment, starts, storage, reserve and security."""
    operation, grid, fleet = inputs.operation, inputs.grid, fleet_of(inputs)
    if operation.commit:
        yield "Units are committed once a day, for the next 36 hours (generation.commitment)."
    else:
        yield from _given_commitment(inputs.generation, grid, inputs.controller)
    if operation.commit or len(grid.stores):
        yield from _day_ahead_notes(inputs)
    switched = fleet.switchable & operation.commit | fleet.fast & operation.fast_starts
    if not (operation.commit or inputs.generation.commitment.feeds):
        switched = np.zeros_like(switched)
    for lacking, statement in (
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
    yield from impossible_security(inputs)
    if "n-1" in inputs.criteria.kept and (lines := islanding_lines(grid)):
        statement = "The loss of these lines would split the grid, and is not secured against"
        yield f"{statement}: {quoted_listing(lines, 6)}."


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
        timed = data is not None and not np.isnan([data.min_up, data.min_down]).all()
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
        until = "Until a day begins with 24 hours of load behind it, no plan can be made"
        kept = "every unit is kept on" if inputs.operation.commit else "storage looks no further"
        yield f"{until}, so {kept} (time.start, forecast.column)."
