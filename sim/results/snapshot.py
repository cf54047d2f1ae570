"""A horizon's planned power flow, written as a solved MATPOWER case."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from rhc.arrays import Floats
from rhc.grid.ac_state import AcState
from rhc.grid.snapshot import matpower_text
from rhc.text import megawatts
from sim.errors import ScenarioError, StoreError
from sim.inputs.inputs import Inputs
from sim.inputs.provenance import file_hash
from sim.scenario.scenario import PATH_KEYS
from sim.store.database import Store
from sim.store.ownership import require_ours, write_text

# Far above what a power flow is solved to, and far below any gap that a dispatch is faulted for.
_ROUNDING_MW = 1e-3


def snapshot_target(inputs: Inputs, to: str | os.PathLike[str]) -> Path:
    """The file to write, once it is known that these inputs have a snapshot to put there."""
    path = Path(to)
    if inputs.plant.model != "ac":
        raise ScenarioError(
            f'a snapshot is an AC power flow, but plant.model is "{inputs.plant.model}"; '
            'run the scenario with plant.model = "ac"'
        )
    if path.suffix != ".m":
        raise ScenarioError(f'--to is "{path}"; name a MATPOWER file, such as peak.m')
    if not path.parent.is_dir():
        raise StoreError(f"--to: there is no folder {path.parent}; create it, or use another")
    if _is_input(path, inputs):
        raise StoreError(f"{path} is one of the scenario's own inputs; give --to another name")
    require_ours(path.parent, [path.name])
    return path


def write_snapshot(
    path: Path, inputs: Inputs, state: AcState, rating: Floats, losses: float, subject: str
) -> Path:
    """Write it with the bands and Mvar limits that were in force.

    Args:
        losses: The MW that the power flow loses; NaN if some island has no solution.
        subject: What an error calls this horizon.
    """
    if np.isnan(losses) or np.isnan(state.voltage).all():
        why = "no solution of the AC power flow" if np.isnan(losses) else "no live bus"
        raise ScenarioError(f"{subject} has {why}, so it has no snapshot")
    if abs(gap := np.nansum(state.output) - np.nansum(state.load) - losses) > _ROUNDING_MW:
        raise ScenarioError(
            f"{subject} has a dispatch that is {megawatts(abs(gap))} "
            f"{'above' if gap > 0 else 'below'} its load and losses, so it is no solved case"
        )
    grid, data = inputs.grid, inputs.ac
    resolved = replace(
        grid,
        buses=replace(grid.buses, voltage_min=data.voltage_min, voltage_max=data.voltage_max),
        generators=replace(grid.generators, min_mvar=data.min_mvar, max_mvar=data.max_mvar),
    )
    return write_text(path, matpower_text(resolved, state, rating, path.stem))


def export_snapshot(store: Store, time: str, to: str | os.PathLike[str]) -> Path:
    """Write the stored horizon that holds a time, which is written as for an event."""
    inputs, clock = store.inputs, store.inputs.clock
    path, row = snapshot_target(inputs, to), _horizon_at(store, time)
    rows = range(row, row + 1)
    by_bus = store.table("by_bus", rows, len(inputs.grid.buses))
    by_unit, by_line = store.by_generator(rows), store.by_line(rows)
    state = AcState(
        voltage=by_bus["voltage_predicted"][0],
        angle=by_bus["angle_predicted"][0],
        load=by_bus["load_predicted"][0],
        load_mvar=by_bus["load_mvar_predicted"][0],
        shunt_mvar=by_bus["shunt_mvar"][0],
        output=by_unit["mw"][0],
        mvar=by_unit["mvar_predicted"][0],
        setpoint=by_unit["voltage_setpoint"][0],
        lines_in_service=~np.isnan(by_line["limit"][0]),
    )
    losses = store.table("figures", rows, 1)["losses_predicted"].item()
    subject = f"the horizon from {clock.local(clock.edges[row])}"
    return write_snapshot(path, inputs, state, by_line["rating"][0], losses, subject)


def _is_input(path: Path, inputs: Inputs) -> bool:
    """By its place, or by its hash in case it has been moved. A solve hashes no files."""
    files, settings = inputs.provenance.files, inputs.provenance.settings
    named = (*(file.path for file in files), *(settings[key] for key in {*PATH_KEYS} & {*settings}))
    if any(Path(each).resolve() == path.resolve() for each in named):
        return True
    return path.is_file() and file_hash(path) in (file.sha256 for file in files)


def _horizon_at(store: Store, time: str) -> int:
    clock = store.inputs.clock
    instant, end = clock.instant(time, "--snapshot"), clock.edges[store.done]
    if not clock.start <= instant < end:
        run = "the run" if store.finished else "the part of the run that is done,"
        raise ScenarioError(
            f"--snapshot is {clock.local(instant)}, outside {run} from {clock.local(clock.start)} "
            f"until {clock.local(end)}; choose a time within it, with its date if on a later day"
        )
    return int(clock.edges.searchsorted(instant, "right")) - 1
