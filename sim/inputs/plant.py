"""Which plant a run has, and what users should know of it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rhc.grid.ac_data import states_reactive_power
from rhc.grid.model import Grid
from rhc.grid.network import islands
from rhc.grid.plant_model import PlantName, choose_plant_model
from sim.errors import ScenarioError
from sim.inputs.inputs import Inputs
from sim.inputs.noise import correlation_notes, is_white
from sim.inputs.notes import Caveat
from sim.inputs.plant_options import PlantOptions
from sim.inputs.step import longest_accurate_step
from sim.scenario.settings import PlantSettings, Settings

_ALWAYS_USED = {"frequency", "inertia_scale"}
_MOST_DENSE_BUSES = 10_000


def plant_name(settings: Settings, grid: Grid) -> PlantName:
    """The AC plant where the grid has the data for it, and the paper's where it has the paper's."""
    if settings.plant.model == "ac" and (obstacle := _why_not_ac(settings, grid)):
        raise ScenarioError(
            f'plant.model is "ac", but {obstacle}; change that, or choose "machines"'
        )
    if states_reactive_power(grid) and not _why_not_ac(settings, grid):
        return settings.plant.model or "ac"
    return settings.plant.model or ("machines" if grid.buses.noise is None else "swing")


def check_plant_holds(settings: Settings, grid: Grid) -> None:
    """Refuse a model that needs matrices of buses by buses, where they would fill any memory."""
    if (buses := max(len(network.buses) for network in islands(grid))) <= _MOST_DENSE_BUSES:
        return
    for key, value, dense, fix in (
        ("plant.model", plant_name(settings, grid), "swing", "machines"),
        ("control.method", settings.control.method, "paper", "safest"),
    ):
        if value == dense:
            raise ScenarioError(
                f'{key} is "{dense}", which takes matrices of buses by buses and so holds '
                f'{_MOST_DENSE_BUSES:,} in an island, but this grid has {buses:,}; choose "{fix}"'
            )


def plant_options(whole: Settings, grid: Grid) -> PlantOptions:
    settings, usual = whole.plant, PlantOptions()
    relay, stages = settings.line_protection, settings.load_shedding
    return PlantOptions(
        model=plant_name(whole, grid),
        agc_seconds=usual.agc_seconds if settings.agc_seconds is None else settings.agc_seconds,
        load_shedding=usual.load_shedding
        if stages is None
        else tuple(sorted((stage.below_hz, stage.percent) for stage in stages)),
        line_protection=None if relay is None else (relay.loading, relay.seconds),
    )


def operated_grid(grid: Grid, settings: Settings) -> Grid:
    """With the scenario's voltage band, and no unit dispatched beyond its governor's limits."""
    if (band := settings.grid.voltage_band) is not None:
        low, high = (np.full(len(grid.buses), end) for end in band)
        grid = replace(grid, buses=replace(grid.buses, voltage_min=low, voltage_max=high))
    return choose_plant_model(plant_name(settings, grid), grid, 0.0).dispatchable_grid()


def longest_step(inputs: Inputs) -> float:
    """The longest step in seconds that is accurate, under the first horizon's load."""
    load = inputs.load.mean(*inputs.clock.edges[:2])
    return longest_accurate_step(inputs.grid, load, inputs.noise.seconds)


def has_unstated_machines(grid: Grid) -> bool:
    return any(note.startswith("Machines with no stated") for note in grid.assumed)


def assumes_response(grid: Grid) -> bool:
    """Whether some inertia or governor is assumed."""
    return has_unstated_machines(grid) or bool(grid.governors and grid.governors.assumed)


def plant_notes(settings: Settings, inputs: Inputs) -> Iterator[str]:
    grid, options = inputs.grid, inputs.plant
    yield inputs.noise.description
    yield from correlation_notes(settings.noise, inputs.noise, grid)
    if inputs.step > (longest := longest_step(inputs)):
        yield Caveat(
            f"The plant's step is too long to judge its swings; {longest:.2g} s or less would do "
            "(plant.step_seconds)."
        )
    if grid.buses.noise is not None and settings.dynamics.model_fields_set - _ALWAYS_USED:
        yield Caveat("[dynamics] is not used, since the grid states its own inertia and damping.")
    if options.line_protection is not None and not np.isfinite(grid.lines.rating).any():
        yield Caveat("plant.line_protection has no effect, since no line has a rating.")
    yield from _ac_notes(settings, inputs)
    if inputs.plant_model.governed:
        yield from _machine_notes(settings.plant, grid, options)
        return
    for key in ("agc_seconds", "load_shedding"):
        if getattr(settings.plant, key) is not None:
            yield Caveat(
                f'plant.{key} has no effect, since plant.model is "swing"; choose "machines".'
            )


def _why_not_ac(settings: Settings, grid: Grid) -> str:
    """The setting that only the lossless network can follow, if there is one."""
    for key in ("method", "flow"):
        if getattr(settings.control, key) == "paper":
            return f'control.{key} is "paper", which is lossless'
    white = is_white(settings.noise, grid)
    return 'noise.model is "white", under which a voltage has no variance' if white else ""


def _ac_notes(settings: Settings, inputs: Inputs) -> Iterator[str]:
    grid, model = inputs.grid, inputs.plant.model
    if model == "ac":
        yield from inputs.ac.assumed
        if not states_reactive_power(grid):
            yield Caveat(
                "The grid states no reactive power, so its loads draw none. A unit whose Mvar "
                "limits are both 0 gives none, not even for the lines."
            )
        return
    if states_reactive_power(grid):
        why = "" if settings.plant.model else f", since {_why_not_ac(settings, grid)}"
        left_out = f'Losses, reactive power and voltage are left out: plant.model is "{model}"'
        yield Caveat(f"{left_out}{why}.") if why else f"{left_out}."
    given = settings.by_key(defaults=False)
    for key in ("grid.voltage_band", "operation.voltage_control"):
        if key in given:
            yield Caveat(f'{key} has no effect, since plant.model is "{model}"; choose "ac".')


def _machine_notes(settings: PlantSettings, grid: Grid, options: PlantOptions) -> Iterator[str]:
    if grid.governors is None or not grid.governors.gain.any():
        yield Caveat(
            "No generator has a governor, so only damping answers an imbalance; state droops."
        )
    else:
        yield from grid.governors.assumed
        if assumes_response(grid):
            yield Caveat(
                "Frequencies and clearing times rest on assumed machine data (grid.dynamics)."
            )
        if settings.agc_seconds is None:
            yield f"AGC has a time constant of {options.agc_seconds:g} s (plant.agc_seconds)."
    if settings.load_shedding is None:
        stages = (f"{percent:g}% at {hertz:g} Hz" for hertz, percent in options.load_shedding)
        yield f"Relays shed load below nominal: {', '.join(stages)} (plant.load_shedding)."
