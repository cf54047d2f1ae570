"""A user's grid with all that comes with it: what takes both ``rhc`` and ``profiles`` to read."""

import os
from dataclasses import dataclass
from pathlib import Path

from profiles.errors import ProfileError
from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics
from rhc.grid.model import Grid
from rhc.grid.readers.formats import PANDAPOWER_PREFIX, MachineData, finish_grid, read_records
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
    try:
        if os.path.isdir(case):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
            records, series, files = read_folder(Path(case))
        else:
            records, series = read_records(case), None
            files = [] if str(case).startswith(PANDAPOWER_PREFIX) else [Path(case)]
        data: MachineData = machines
        if machines is not None:
            files.append(machines)
            if machines.suffix.lower() != ".dyr":
                data = read_machine_table(machines, records.ignored)
    except ProfileError as error:
        raise GridError(str(error)) from None
    return Case(finish_grid(case, records, dynamics, data), tuple(files), series)
