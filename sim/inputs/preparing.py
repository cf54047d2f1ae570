"""From a scenario to a run's inputs: first read its files and objects, then assemble them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from profiles.shapes import SHAPES
from rhc.grid.model import Grid
from rhc.grid.network import islands
from rhc.schedule.options import Operation
from rhc.text import listing
from sim.cases.grids import GridCase
from sim.errors import ScenarioError
from sim.inputs.added_loads import AddedLoads
from sim.inputs.added_series import sized_case, steady_loads, with_added_loads
from sim.inputs.clock import Clock
from sim.inputs.controllers import ControllerSource, find_controller
from sim.inputs.edits import edited_sources
from sim.inputs.events import check_plant_has_faults, idle_events, resolve_events
from sim.inputs.files import Files
from sim.inputs.generation import Generation, generation_signals, with_series_costs
from sim.inputs.idle import with_idle_buses
from sim.inputs.inputs import Inputs
from sim.inputs.load import load_signal
from sim.inputs.noise import NoiseLaw
from sim.inputs.notes import Caveat
from sim.inputs.operation import operation_notes, resolve_operation, with_lost_load_cost
from sim.inputs.options import Control, Forecasting
from sim.inputs.plant import (
    check_plant_holds,
    operated_grid,
    plant_name,
    plant_notes,
    plant_options,
)
from sim.inputs.provenance import InputFile, Provenance
from sim.inputs.ratings import RatingSeries
from sim.inputs.series import read_series
from sim.inputs.signal import Signal
from sim.inputs.step import default_step
from sim.scenario.scenario import SERIES, Scenario
from sim.scenario.settings import Settings

_OF_A_SOLVE = {"security", "frequency_limit", "rocof_limit", "voltage_margin", "voltage_control"}


@dataclass(frozen=True, eq=False, kw_only=True)
class _Read:
    """What a scenario's files hold, on one clock."""

    grid: Grid
    clock: Clock
    load: Signal
    added: AddedLoads
    generation: Generation
    controller: ControllerSource
    operation: Operation
    ratings: RatingSeries | None = None
    files: tuple[InputFile, ...] = ()
    notes: tuple[str, ...] = ()
    left_out: frozenset[str] = frozenset()


def prepare(scenario: Scenario, files: Files | None = None) -> Inputs:
    """The inputs of a run. Variants share ``files``, so that each is read once."""
    read = _read(scenario, files := files or Files())
    _check_needs(read.controller, read.grid, read.generation)
    inputs = _with_notes(_assemble(scenario, read), scenario.settings, read.notes)
    files.warn()
    return inputs


def prepare_solve(scenario: Scenario, *, decides: bool) -> Inputs:
    """The inputs of one horizon at the grid's own load, with no series and no events.

    The schedule is the case's own output. Unless it ``decides``, the controller needs nothing.
    """
    settings, (case, _) = scenario.settings, sized_case(scenario, Files(), read_all=False)
    grid = operated_grid(case.snapshot, settings)
    seconds = 60 * settings.time.horizon_minutes
    clock = Clock(start=0.0, end=seconds, horizon_seconds=seconds, timezone="UTC")
    generation = generation_signals((), grid, clock, [])
    controller = find_controller(scenario)
    if decides:
        _check_costs(controller, grid, generation)
    read = _Read(
        grid=grid,
        clock=clock,
        load=Signal(settings.load.scale * grid.buses.load),
        added=steady_loads(case, settings),
        generation=generation,
        controller=controller,
        operation=Operation(margins="n-1", **settings.operation.model_dump(include=_OF_A_SOLVE)),
    )
    eventless = replace(scenario, settings=settings.model_copy(update={"event": ()}))
    return _assemble(eventless, read)


def _read(scenario: Scenario, files: Files) -> _Read:
    settings, (case, profiles) = scenario.settings, sized_case(scenario, files)
    grid, notes = operated_grid(case.grid, settings), list(case.grid.assumed)
    islands(grid)  # a grid that cannot be reduced is refused here, not in the first horizon
    controller = find_controller(scenario, execute=files.execute)
    loads, units, ratings, clock = read_series(settings, replace(case, grid=grid), files, notes)
    units = edited_sources(units, case)
    grid, inflow = with_series_costs(grid, units), any(each.role == "inflow" for each in units)
    if settings.generation.inflow and not (len(grid.storage) or case.effects.left_out):
        raise ScenarioError("generation.inflow is given, but the grid has no store; add one")
    operation, grid = resolve_operation(settings, grid, controller, notes, inflow=inflow)
    operation = with_lost_load_cost(operation, settings, case.lost_load_cost, notes)
    case = replace(case, grid=grid)
    added = steady_loads(case, settings)
    load = load_signal(loads, settings.load, added.taken_from(grid.buses), clock, notes)
    load, added = with_added_loads(load, added, case, profiles, clock, notes)
    sets_links = "schedule" not in controller.needs
    generation = generation_signals(units, grid, clock, notes, sets_links=sets_links)
    operation = replace(operation, links=generation.dispatched_links is not None)
    return _Read(
        grid=grid,
        clock=clock,
        load=load,
        added=added,
        generation=generation,
        controller=controller,
        operation=operation,
        ratings=ratings,
        files=(*(files.described(*each) for each in _paths(settings, case)), *controller.files),
        notes=tuple(notes),
        left_out=frozenset(case.effects.left_out),
    )


def _assemble(scenario: Scenario, read: _Read) -> Inputs:
    settings, grid = scenario.settings, read.grid
    check_plant_holds(settings, grid)
    noise = NoiseLaw.of(settings.noise, grid)
    events = resolve_events(
        settings.event, grid, read.clock, read.generation.can_run, read.left_out
    )
    check_plant_has_faults(settings.event, plant_name(settings, grid))
    opening_load = read.load.mean(*read.clock.edges[:2])
    return Inputs(
        provenance=Provenance(
            name=scenario.name,
            command=f"rhc run {scenario.arguments}",
            settings=settings.by_key(),
            given=settings.by_key(defaults=False),
            files=read.files,
            assumed=(),
            written=scenario.written,
        ),
        grid=with_idle_buses(grid, read.load, events),
        clock=read.clock,
        load=read.load,
        added=read.added,
        generation=read.generation,
        events=events,
        ratings=read.ratings,
        forecasting=Forecasting.of(settings.forecast),
        controller=read.controller,
        control=Control.of(settings),
        operation=read.operation,
        plant=plant_options(settings, grid),
        noise=noise,
        step=settings.plant.step_seconds or default_step(grid, opening_load, noise.seconds),
        seed=settings.plant.seed,
        replica=settings.plant.replica,
    )


def _with_notes(inputs: Inputs, settings: Settings, of_reading: tuple[str, ...]) -> Inputs:
    notes = (
        *of_reading,
        *operation_notes(inputs),
        *_forecast_notes(inputs),
        *plant_notes(settings, inputs),
        *map(Caveat, idle_events(inputs.events, inputs.clock)),
    )
    assumed = tuple(
        each if isinstance(each, Caveat) else str(each) for each in dict.fromkeys(notes)
    )
    return replace(inputs, provenance=replace(inputs.provenance, assumed=assumed))


def _check_needs(controller: ControllerSource, grid: Grid, generation: Generation) -> None:
    _check_costs(controller, grid, generation)
    if "schedule" in controller.needs and not generation.schedule.feeds:
        raise ScenarioError(
            f'control.method is "{controller.method}"; name the plan in generation.schedule'
        )


def _check_costs(controller: ControllerSource, grid: Grid, generation: Generation) -> None:
    units = grid.generators
    lacking = [units.ids[unit] for unit in np.flatnonzero(units.unpriced & generation.can_run)]
    if "costs" in controller.needs and lacking:
        raise ScenarioError(
            f'control.method is "{controller.method}", but these generators have no cost: '
            f'{listing(lacking)}; add costs to the grid, or choose "safest"'
        )


def _forecast_notes(inputs: Inputs) -> Iterator[str]:
    feeds = inputs.generation.availability.feeds
    if inputs.forecasting.method == "column" and any(not (f.known or f.day_ahead) for f in feeds):
        yield "Wind and solar that have no day-ahead series are forecast by persistence."
    feeds = inputs.load.feeds
    if inputs.forecasting.method == "column" and any(f.adds and not f.known for f in feeds):
        yield "Added loads with a profile of their own are forecast by persistence."


def _paths(settings: Settings, case: GridCase) -> Iterator[tuple[str, str | Path]]:
    for file in case.files:
        yield "grid.dynamics" if str(file) == settings.grid.dynamics else "grid.case", file
    if settings.load.profile not in (None, *SHAPES):
        yield "load.profile", str(settings.load.profile)
    for load in case.effects.loads.values():
        if load.file:
            yield f"{load.key}.profile", load.file
    for role in SERIES:
        if path := settings.generation.file(role):
            yield f"generation.{role}", path
