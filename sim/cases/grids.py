"""A user's grid with all that comes with it: what takes both ``rhc`` and ``profiles`` to read."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from profiles.errors import ProfileError
from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics
from rhc.grid.model import Grid
from rhc.grid.readers.formats import PANDAPOWER_PREFIX, MachineData, finish_grid, read_records
from rhc.grid.readers.in_memory import checked_grid
from rhc.grid.readers.native import native_records
from rhc.grid.readers.pandapower import read_pandapower
from rhc.grid.readers.records import GridRecords
from rhc.grid.readers.wording import located
from sim.cases.grid_series import GridSeries
from sim.cases.machine_table import read_machine_table
from sim.cases.rts_gmlc import read_folder


@dataclass(frozen=True)
class Case:
    grid: Grid
    files: tuple[Path, ...]
    """Every file that was read."""
    series: GridSeries | None = None


def load_grid(
    case: str | Path,
    *,
    dynamics: Dynamics = Dynamics(),  # noqa: B008 - it is immutable
    machines: Path | None = None,
) -> Case:
    """Read a grid file, an RTS-GMLC folder or a pandapower case by name.

    Args:
        case: The path, or ``pandapower:`` and a name.
        dynamics: What stands in for the dynamic data that the files lack.
        machines: A .dyr file, or a table of H, droop and ramp by generator.

    Raises:
        GridError: With the file, the place, the cause and the fix.
    """
    with _as_grid_errors():
        if os.path.isdir(case):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
            records, series, files = read_folder(Path(case))
        else:
            records, series = read_records(case), None
            files = [] if str(case).startswith(PANDAPOWER_PREFIX) else [Path(case)]
    return _finished(case, records, dynamics, machines, files, series)


def hold_grid(
    label: str,
    name: str,
    grid: Grid | Mapping[str, object] | str,
    *,
    dynamics: Dynamics,
    machines: Path | None,
) -> Case:
    """Check a grid in memory: ours, a native grid's tables, or a pandapower net's JSON."""
    with located(label):
        if isinstance(grid, Grid):
            if machines is not None or replace(dynamics, inertia_scale=1.0) != Dynamics():
                raise GridError(
                    "an rhc.Grid has its inertia and damping already, so grid.dynamics cannot "
                    "apply, nor any of [dynamics] but inertia_scale; give the grid's file instead"
                )
            return Case(
                checked_grid(grid).with_inertia_scale(dynamics.inertia_scale), (Path(label),)
            )
        records = read_pandapower(grid) if isinstance(grid, str) else native_records(grid)
    records.name = records.name or name
    return _finished(label, records, dynamics, machines, [Path(label)])


def _finished(
    source: str | Path,
    records: GridRecords,
    dynamics: Dynamics,
    machines: Path | None,
    files: list[Path],
    series: GridSeries | None = None,
) -> Case:
    data: MachineData = machines
    if machines is not None:
        files = [*files, machines]
        if machines.suffix.lower() != ".dyr":
            with _as_grid_errors():
                data = read_machine_table(machines, records.ignored)
    return Case(finish_grid(source, records, dynamics, data), tuple(files), series)


@contextmanager
def _as_grid_errors() -> Iterator[None]:
    try:
        yield
    except ProfileError as error:
        raise GridError(str(error)) from None
