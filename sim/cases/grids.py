"""A user's grid with all that comes with it: what takes both ``rhc`` and ``profiles`` to read.

The readers of tables are imported when they are needed, since that takes time.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from profiles.diagnostics import ENCODING
from profiles.errors import ProfileError
from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics, with_inertia_scale
from rhc.grid.edits import Edit, Effects, edit_grid, edit_records
from rhc.grid.model import Grid
from rhc.grid.readers.formats import (
    PANDAPOWER_PREFIX,
    MachineData,
    add_machines,
    holds_dyr,
    read_records,
)
from rhc.grid.readers.in_memory import checked_grid
from rhc.grid.readers.native import native_records
from rhc.grid.readers.pandapower import read_pandapower
from rhc.grid.readers.pypsa import Tables, csv_files, is_pypsa_folder, read_pypsa
from rhc.grid.readers.records import GridRecords
from rhc.grid.readers.wording import located
from sim.cases.grid_series import GridSeries, own_series


@dataclass(frozen=True)
class GridCase:
    grid: Grid
    files: tuple[Path, ...]
    """Every file that was read."""
    series: GridSeries | None = None
    effects: Effects = field(default_factory=Effects)
    lost_load_cost: float | None = None
    """The cost of a MWh of lost load, where the grid's file states one."""

    @property
    def snapshot(self) -> Grid:
        """The grid for one horizon at its own load, with what its units then have available."""
        if not (self.series and self.series.opens_with_case):
            return self.grid
        units = self.grid.generators
        minimum, maximum = units.minimum.copy(), units.maximum.copy()
        for pair in (*self.series.availability, *self.series.must_take):
            first = dict(zip(pair.actual.names, pair.actual.values[0], strict=True))
            for unit, id_ in enumerate(units.ids):
                leader, factor = self.effects.followers.get(id_, (id_, 1.0))
                if leader in first:
                    maximum[unit] = mw = min(factor * first[leader], maximum[unit])
                    minimum[unit] = mw if pair in self.series.must_take else min(minimum[unit], mw)
        units = replace(units, minimum=minimum, maximum=maximum)
        return replace(
            self.grid, generators=units, lines=self.series.opening_lines(self.grid.lines)
        )


@dataclass(frozen=True, eq=False)
class CaseSource:
    """What was read, from which each variant builds its own case."""

    label: str
    grid: GridRecords | Grid
    files: tuple[Path, ...] = ()
    series: GridSeries | None = None

    def build(self, dynamics: Dynamics, edits: Sequence[Edit] = ()) -> GridCase:
        with located(self.label):
            if isinstance(self.grid, Grid):
                grid, effects = edit_grid(self.grid, edits)
                grid = with_inertia_scale(grid, dynamics.inertia_scale)
            else:
                grid, effects = edit_records(self.grid, dynamics, edits)
        price = None if isinstance(self.grid, Grid) else self.grid.lost_load_cost
        series = self.series
        if series and series.costs and effects.priced_as:
            series = series.repriced(effects.priced_as)
        return GridCase(grid, self.files, series, effects, price)


def load_grid(
    case: str | Path,
    *,
    dynamics: Dynamics = Dynamics(),  # noqa: B008 - it is immutable
    machines: Path | None = None,
    encoding: str | None = None,
) -> GridCase:
    """Read a grid file, a folder of tables or a pandapower case by name.

    Args:
        case: The path, or ``pandapower:`` and a name.
        dynamics: What stands in for the dynamic data that the files lack.
        machines: A .dyr file, or a table of machines.
        encoding: That of the text files, unless it is UTF or Windows-1252.

    Raises:
        GridError: With the file, the place, the cause and the fix.
    """
    return read_source(case, machines, encoding).build(dynamics)


def read_source(case: str | Path, machines: Path | None, encoding: str | None = None) -> CaseSource:
    with _as_grid_errors():
        if is_pypsa_folder(path := Path(case)):
            files = csv_files(path)
        elif os.path.isdir(case):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
            from sim.cases.rts_gmlc import read_folder

            records, series, files = read_folder(path, encoding)
            return _with_machines(str(case), records, machines, encoding, files, series)
        else:
            files = [] if str(case).startswith(PANDAPOWER_PREFIX) else [path]
    return _with_machines(str(case), read_records(case, encoding), machines, encoding, files)


def hold_source(
    label: str,
    name: str,
    grid: Grid | Tables | Mapping[str, object] | str,
    machines: Path | None,
    encoding: str | None = None,
) -> CaseSource:
    """Check a grid in memory: ours, PyPSA's or a native grid's tables, or pandapower's JSON."""
    with located(label):
        if isinstance(grid, Grid):
            return CaseSource(label, checked_grid(grid), (Path(label),))
        if isinstance(grid, Tables):
            records = read_pypsa(grid, name)
        else:
            records = read_pandapower(grid) if isinstance(grid, str) else native_records(grid)
    records.name = records.name or name
    return _with_machines(label, records, machines, encoding, [Path(label)])


def _with_machines(
    label: str,
    records: GridRecords,
    machines: Path | None,
    encoding: str | None,
    files: list[Path],
    series: GridSeries | None = None,
) -> CaseSource:
    if records.series is not None:
        series = own_series(records.series, Path(label))
        records.assumed.append("The grid's series stand for both the day ahead and real time.")
    data: MachineData = machines
    if machines is not None:
        files = [*files, machines]
        if not holds_dyr(machines):
            from sim.cases.machine_table import read_machine_table

            with _as_grid_errors():
                data = read_machine_table(machines, records.ignored, encoding)
    return CaseSource(label, add_machines(label, records, data, encoding), tuple(files), series)


@contextmanager
def _as_grid_errors() -> Iterator[None]:
    try:
        yield
    except ProfileError as error:
        sections = {ENCODING.name: "grid"}
        named = error.diagnostic.naming(lambda key: f"{sections.get(key, 'load')}.{key}")
        raise GridError(named) from None
