"""A grid as a folder of tables, in the layout of RTS-GMLC's SourceData."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from profiles.reading.table import Table
from rhc.errors import GridError
from rhc.grid.cost import Cost
from rhc.grid.readers.fuels import fuel_of
from rhc.grid.readers.records import (
    BusRecord,
    GeneratorRecord,
    GridRecords,
    LineRecord,
    LinkRecord,
    line_weight,
    piecewise_cost,
)
from rhc.grid.readers.wording import keyword, located, note
from sim.cases.grid_series import POINTER_COLUMNS, GridSeries, find_ignoring_case, read_series
from sim.cases.machine_table import read_grid_table, read_numbers

# From the folder of tables itself, up to the root of the repository that publishes it.
_PLACES = ("", "SourceData", "RTS_Data/SourceData")
_NEEDED = {
    "bus.csv": ("Bus ID", "MW Load"),
    "branch.csv": ("UID", "From Bus", "To Bus", "X"),
    "gen.csv": ("GEN UID", "Bus ID", "PMax MW"),
}
_OPTIONAL = {
    "dc_branch.csv": ("UID", "From Bus", "To Bus", "MW Load"),
    "storage.csv": ("GEN UID", "Storage"),
    "timeseries_pointers.csv": POINTER_COLUMNS,
}
_BASE_MVA = 100.0
_WEATHER_DRIVEN = ("wind", "solar")


def read_folder(folder: Path) -> tuple[GridRecords, GridSeries | None, list[Path]]:
    """The grid's records, its series, and every file that they came from."""
    tables = _read_tables(folder)
    rows = {name: list(_rows(table)) for name, table in tables.items()}
    records = GridRecords(name=folder.resolve().name)
    with located(folder):
        records.buses = [_bus(row) for row in rows["bus.csv"]]
        records.lines = [_line(row) for row in rows["branch.csv"]]
        records.generators = [_generator(row) for row in rows["gen.csv"]]
        records.links = [_link(row) for row in rows.get("dc_branch.csv", ())]
    records.assumed.append(f"Reactances are in per unit on {_BASE_MVA:g} MVA.")
    records.assumed.append(
        "Wind and solar units can be curtailed to 0 MW, unless they are must-take."
    )
    records.ignored.append(
        "Resistance, voltages, reactive power, start-up costs, up and down times, outage rates "
        "and emergency ratings are not used."
    )

    series = None
    if pointers := tables.get("timeseries_pointers.csv"):
        units = {row.text("Storage"): row.text("GEN UID") for row in rows.get("storage.csv", ())}
        series = read_series(pointers, records, units)
    if series is None:
        records.ignored.append("The folder has no time series.")
    own = series or GridSeries()
    _stop_units_without_weather(records, own)
    pairs = (*own.load, *own.availability, *own.must_take)
    files = [table.source for table in tables.values()]
    files += [profile.source for pair in pairs for profile in (pair.actual, pair.day_ahead)]
    return records, series, list(dict.fromkeys(files))


def _read_tables(folder: Path) -> dict[str, Table]:
    found = (find_ignoring_case(folder, f"{place}/bus.csv") for place in _PLACES)
    if (buses := next(filter(None, found), None)) is None:
        raise GridError(
            f"{folder}: this folder has no bus.csv, in itself or under SourceData; give a folder "
            "in RTS-GMLC's layout, or a grid file"
        )
    tables = {}
    for name, columns in (_NEEDED | _OPTIONAL).items():
        if path := find_ignoring_case(buses.parent, name):
            tables[name] = read_grid_table(path, required=columns)
            if name in _NEEDED and not tables[name].rows:
                raise GridError(f"{path}: the table has no rows; export it again")
        elif name in _NEEDED:
            raise GridError(f"{buses.parent}: {name} is missing; put it beside {buses.name}")
    return tables


def _stop_units_without_weather(records: GridRecords, series: GridSeries) -> None:
    """Without a series, a solar farm would be at full power all night."""
    pairs = (*series.availability, *series.must_take)
    followed = {name for pair in pairs for name in pair.actual.names}
    stopped = []
    for index, unit in enumerate(records.generators):
        if unit.fuel in _WEATHER_DRIVEN and unit.id not in followed:
            records.generators[index] = replace(unit, in_service=False)
            stopped.append(unit.id or "")
    note(records.assumed, "Wind and solar units with no series are off", stopped)


class _Columns:
    """A table's columns, each converted once. One that it lacks is blank."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.has = cache(table.has)
        self.text = cache(self._text)
        self.numbers = cache(self._numbers)

    def _text(self, name: str) -> Sequence[str]:
        return self._table.text(name) if self.has(name) else [""] * len(self._table.rows)

    def _numbers(self, name: str) -> Sequence[float]:
        if not self.has(name):
            return [math.nan] * len(self._table.rows)
        return read_numbers(self._table, name)


@dataclass(frozen=True)
class _Row:
    where: str
    columns: _Columns
    index: int

    def text(self, name: str) -> str:
        return self.columns.text(name)[self.index]

    def id(self, name: str) -> str:
        if not (text := self.text(name)):
            raise GridError(f"{self.where}: {name} is blank; fill it in")
        return _without_decimals(text)

    def has(self, name: str) -> bool:
        return not math.isnan(self.columns.numbers(name)[self.index])

    def number(self, name: str, default: float | None = None) -> float:
        if self.has(name):
            return self.columns.numbers(name)[self.index]
        if default is None:
            raise GridError(f"{self.where}: {name} is blank or not a number; fill it in")
        return default


def _rows(table: Table) -> Iterator[_Row]:
    columns = _Columns(table)
    for index, line in enumerate(table.rows):
        yield _Row(f"{table.source.name}, line {line}", columns, index)


def _without_decimals(text: str) -> str:
    """pandas and spreadsheets may write the id 101 as 101.0."""
    return found[1] if (found := re.fullmatch(r"(\d+)[.,]0{1,2}", text)) else text


def _bus(row: _Row) -> BusRecord:
    return BusRecord(
        where=row.where,
        id=row.id("Bus ID"),
        name=row.text("Bus Name"),
        area=_without_decimals(row.text("Area")),
        in_service=keyword(row.text("Bus Type")) not in ("isolated", "none", "4"),
        load=row.number("MW Load"),
        conductance=row.number("MW Shunt G", 0.0),
        position=(row.number("lng", math.nan), row.number("lat", math.nan)),
    )


def _line(row: _Row) -> LineRecord:
    return LineRecord(
        where=row.where,
        id=row.id("UID"),
        from_bus=row.id("From Bus"),
        to_bus=row.id("To Bus"),
        weight=line_weight(_BASE_MVA, row.number("X") * (row.number("Tr Ratio", 0.0) or 1.0)),
        rating=row.number("Cont Rating", 0.0),
    )


def _link(row: _Row) -> LinkRecord:
    return LinkRecord(
        where=row.where,
        id=row.id("UID"),
        from_bus=row.id("From Bus"),
        to_bus=row.id("To Bus"),
        flow=row.number("MW Load"),
    )


def _generator(row: _Row) -> GeneratorRecord:
    fuel = fuel_of(row.text("Fuel"), row.text("Unit Type"))
    return GeneratorRecord(
        where=row.where,
        id=row.id("GEN UID"),
        bus=row.id("Bus ID"),
        output=row.number("MW Inj", 0.0),
        minimum=0.0 if fuel in _WEATHER_DRIVEN else row.number("PMin MW", 0.0),
        maximum=row.number("PMax MW"),
        ramp=row.number("Ramp Rate MW/Min", 0.0),
        fuel=fuel,
        cost=_cost(row),
        base=row.number("Base MVA", 0.0),
        inertia_seconds=row.number("Inertia MJ/MW") if row.has("Inertia MJ/MW") else None,
    )


def _cost(row: _Row) -> Cost | None:
    """Fuel and VOM at each break in the heat rate, which is in BTU a kWh."""
    if not row.has("Fuel Price $/MMBTU"):
        return None
    price, upkeep = row.number("Fuel Price $/MMBTU") / 1000, row.number("VOM", 0.0)
    if not price:
        return Cost(polynomial=(0.0, upkeep))
    maximum, average = row.number("PMax MW"), row.number("HR_avg_0")
    output = maximum * row.number("Output_pct_0")
    points = [(output, output * (average * price + upkeep))]
    while row.has(share := f"Output_pct_{len(points)}") and row.number(share):
        output, cost = points[-1]
        # The nuclear unit gives no increments, and no fuel burns for nothing.
        rate = row.number(f"HR_incr_{len(points)}") or average
        further = maximum * row.number(share)
        points.append((further, cost + (further - output) * (rate * price + upkeep)))
    if len(set(points)) == 1:
        return Cost(polynomial=(0.0, average * price + upkeep))
    return piecewise_cost(points)
