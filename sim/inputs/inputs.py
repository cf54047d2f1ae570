"""All that a run needs, read and checked before it starts."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from profiles.shapes import SHAPES
from rhc.arrays import Floats
from rhc.grid.model import Grid
from rhc.grid.network import islands
from sim.cases.grids import Case
from sim.errors import ScenarioError
from sim.inputs.clock import Clock
from sim.inputs.controllers import ControllerSource, find_controller, require_costs
from sim.inputs.events import Event, resolve_events
from sim.inputs.files import Files, InputFile
from sim.inputs.generation import Generation, generation_signals
from sim.inputs.load import load_signal
from sim.inputs.noise import NoiseLaw
from sim.inputs.series import read_series
from sim.inputs.signal import Signal
from sim.plant.step import default_step, longest_accurate_step
from sim.scenario.scenario import SERIES, Scenario
from sim.scenario.settings import Settings


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    """It refers to no file, so it can be stored, or sent to another machine."""

    name: str
    command: str
    settings: Settings
    files: tuple[InputFile, ...]
    assumed: tuple[str, ...]
    grid: Grid
    clock: Clock
    load: Signal
    generation: Generation
    events: tuple[Event, ...]
    noise: NoiseLaw
    step: float
    controller: ControllerSource


def line_limits(settings: Settings, grid: Grid, rating: Floats) -> Floats:
    return grid.lines.limits(rating if settings.grid.limits == "rating" else rating + float("inf"))


def prepare(scenario: Scenario, files: Files | None = None) -> Inputs:
    settings, files = scenario.settings, files or Files()
    case = files.case(settings)
    grid, notes = case.grid, list(case.grid.assumed)
    islands(grid)  # a grid that cannot be reduced is refused here, not in the first horizon

    loads, units, clock = read_series(settings, case, files, notes)
    load = load_signal(loads, settings.load, grid.buses, clock, notes)
    generation = generation_signals(units, grid, clock, notes)
    _check_methods(settings, grid, generation, notes)
    controller = find_controller(settings.control.method, (scenario.folder, Path.cwd()))

    noise = NoiseLaw.of(settings.noise, grid)
    step = settings.plant.step_seconds or default_step(grid, noise.seconds)
    notes.append(noise.description)
    if step > (longest := longest_accurate_step(grid, noise.seconds)):
        notes.append(
            f"The plant's step is too long to judge its swings; {longest:.2g} s or less would do "
            "(plant.step_seconds)."
        )
    if grid.buses.noise is not None and settings.dynamics.model_fields_set - {"frequency"}:
        notes.append("[dynamics] is not used, since the grid states its own inertia and damping.")
    return Inputs(
        name=scenario.name,
        command=f"rhc run {scenario.arguments}",
        settings=settings,
        files=tuple(files.described(*each) for each in _paths(settings, case, controller)),
        assumed=tuple(dict.fromkeys(notes)),
        grid=grid,
        clock=clock,
        load=load,
        generation=generation,
        events=resolve_events(settings.event, grid, clock, generation.can_run),
        noise=noise,
        step=step,
        controller=controller,
    )


def _check_methods(
    settings: Settings, grid: Grid, generation: Generation, notes: list[str]
) -> None:
    method, forecast = settings.control.method, settings.forecast
    require_costs(method, grid, generation.can_run)
    if method == "schedule" and not generation.schedule.feeds:
        raise ScenarioError('control.method is "schedule"; name the plan in generation.schedule')
    if method == "schedule" and not generation.commitment.feeds:
        notes.append("A unit with a minimum output is off while it is scheduled at 0 MW.")
    elif not generation.commitment.feeds and (grid.generators.minimum > 0).any():
        notes.append(
            "With no commitment given, every unit in service runs, and minimum outputs are "
            "relaxed in a horizon whose demand is below their sum (generation.commitment)."
        )
    unforecast = [f for f in generation.availability.feeds if not f.known and not f.day_ahead]
    if forecast.method == "column" and unforecast:
        notes.append("Wind and solar that have no day-ahead series are forecast by persistence.")
    if forecast.column is not None and forecast.method != "column":
        notes.append(f'forecast.column is not used, since forecast.method is "{forecast.method}".')


def _paths(
    settings: Settings, case: Case, controller: ControllerSource
) -> Iterator[tuple[str, str | Path]]:
    for file in case.files:
        yield "grid.dynamics" if str(file) == settings.grid.dynamics else "grid.case", file
    if settings.load.profile not in (None, *SHAPES):
        yield "load.profile", str(settings.load.profile)
    for role in SERIES:
        if path := getattr(settings.generation, role):
            yield f"generation.{role}", path
    for module in controller.modules:
        yield "control.method", Path(controller.folder, module)
