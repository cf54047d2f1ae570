"""A grid as a folder of tables, in the layout of RTS-GMLC's SourceData."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from profiles.reading.table import Table
from rhc.errors import GridError
from rhc.grid.cost import Cost
from rhc.grid.model import BASE_MVA, PQ_BUS, PV_BUS, REFERENCE_BUS, WEATHER_FUELS
from rhc.grid.readers.checks import is_on_earth
from rhc.grid.readers.fuels import fuel_of
from rhc.grid.readers.records import (
    BusRecord,
    GeneratorRecord,
    GridRecords,
    LineRecord,
    LinkRecord,
    StorageRecord,
    piecewise_cost,
)
from rhc.grid.readers.wording import keyword, located, note
from sim.cases.grid_series import GridSeries
from sim.cases.pointers import POINTER_COLUMNS, find_ignoring_case, read_series
from sim.cases.rows import CsvRow, read_grid_table, rows_of, without_decimals
from sim.cases.rts_columns import respelt_columns
from sim.cases.rts_reserves import add_reserves
from sim.cases.rts_starts import start_costs_of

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
    "reserves.csv": (),
    "timeseries_pointers.csv": POINTER_COLUMNS,
}
_BUS_TYPES = {
    **dict.fromkeys(("pq", "1"), PQ_BUS),
    **dict.fromkeys(("pv", "2"), PV_BUS),
    **dict.fromkeys(("ref", "slack", "3"), REFERENCE_BUS),
}
_TURBINE_START_MINUTES = 10.0


def read_folder(
    folder: Path, encoding: str | None
) -> tuple[GridRecords, GridSeries | None, list[Path]]:
    """The grid's records, its series, and every file that they came from."""
    tables = _read_tables(folder, encoding)
    records = GridRecords(name=folder.resolve().name)
    rows = {
        name: list(rows_of(table, respelt_columns(name, table, records.ignored)))
        for name, table in tables.items()
    }
    with located(folder):
        records.buses = [_bus(row) for row in rows["bus.csv"]]
        records.lines = [_line(row) for row in rows["branch.csv"]]
        records.generators = [_generator(row) for row in rows["gen.csv"]]
        records.links = [_link(row) for row in rows.get("dc_branch.csv", ())]
        records.storage = list(_stores(rows["gen.csv"], rows.get("storage.csv", ())))
        add_reserves(rows.get("reserves.csv", ()), records)
    records.assumed.append(
        "A start is warm or cold once a unit has been off for that state's start time. A state "
        "that is no sooner or no cheaper than a colder one is passed over. A combustion turbine "
        f"starts in {_TURBINE_START_MINUTES:g} minutes, and nuclear units must run."
    )
    records.assumed.append(f"Reactances are in per unit on {BASE_MVA:g} MVA.")
    records.assumed.append(
        "Wind and solar units can be curtailed to 0 MW, unless they are must-take."
    )
    records.ignored.append(
        "Outage rates, emissions, damping ratios, units' reactances, the data of HVDC converters "
        "and the costs of shutting down are not used."
    )

    series = None
    if pointers := tables.get("timeseries_pointers.csv"):
        units = {row.text("Storage"): row.text("GEN UID") for row in rows.get("storage.csv", ())}
        series = read_series(pointers, records, units, encoding)
    if series is None:
        records.ignored.append("The folder has no time series.")
    own = series or GridSeries()
    _stop_units_without_weather(records, own)
    pairs = (*own.load, *own.availability, *own.must_take, *own.reserve)
    files = [table.source for table in tables.values()]
    files += [profile.source for pair in pairs for profile in (pair.actual, pair.day_ahead)]
    return records, series, list(dict.fromkeys(files))


def _read_tables(folder: Path, encoding: str | None) -> dict[str, Table]:
    found = (find_ignoring_case(folder, f"{place}/bus.csv") for place in _PLACES)
    if (buses := next(filter(None, found), None)) is None:
        raise GridError(
            f"{folder}: this folder has no bus.csv, in itself or under SourceData; give a folder "
            "in RTS-GMLC's layout, or a grid file"
        )
    tables = {}
    for name, columns in (_NEEDED | _OPTIONAL).items():
        if path := find_ignoring_case(buses.parent, name):
            tables[name] = read_grid_table(path, encoding, required=columns)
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
        if unit.fuel in WEATHER_FUELS and unit.id not in followed:
            records.generators[index] = replace(unit, in_service=False)
            stopped.append(unit.id or "")
    note(records.assumed, "Wind and solar units with no series are off", stopped)


def _bus(row: CsvRow) -> BusRecord:
    bus_type = keyword(row.text("Bus Type"))
    east, north = row.number("lng", math.nan), row.number("lat", math.nan)
    return BusRecord(
        where=row.where,
        id=row.id("Bus ID"),
        name=row.text("Bus Name"),
        area=without_decimals(row.text("Area")),
        in_service=bus_type not in ("isolated", "none", "4"),
        load=row.number("MW Load"),
        conductance=row.number("MW Shunt G", 0.0),
        position=(east, north),
        latitude=north if is_on_earth(east, north) else math.nan,
        longitude=east if is_on_earth(east, north) else math.nan,
        load_mvar=row.lenient("MVAR Load", 0.0),
        shunt_mvar=row.lenient("MVAR Shunt B", 0.0),
        voltage=row.lenient("V Mag"),
        angle=math.radians(row.lenient("V Angle")),
        bus_type=_BUS_TYPES.get(bus_type, math.nan),
    )


def _line(row: CsvRow) -> LineRecord:
    return LineRecord(
        where=row.where,
        id=row.id("UID"),
        from_bus=row.id("From Bus"),
        to_bus=row.id("To Bus"),
        resistance=row.lenient("R", 0.0),
        reactance=row.number("X"),
        charging=row.lenient("B", 0.0),
        tap=row.number("Tr Ratio", 0.0) or 1.0,
        rating=row.number("Cont Rating", 0.0),
        emergency_rating=row.number("LTE Rating", 0.0),
    )


def _link(row: CsvRow) -> LinkRecord:
    flow = row.number("MW Load")
    return LinkRecord(
        where=row.where,
        id=row.id("UID"),
        from_bus=row.id("From Bus"),
        to_bus=row.id("To Bus"),
        flow=flow,
        minimum=-abs(flow) or math.nan,
        maximum=abs(flow) or math.nan,
    )


def _generator(row: CsvRow) -> GeneratorRecord:
    fuel = fuel_of(row.text("Fuel"), row.text("Unit Type"))
    start_cost, start_costs = start_costs_of(row)
    return GeneratorRecord(
        where=row.where,
        id=row.id("GEN UID"),
        bus=row.id("Bus ID"),
        output=row.number("MW Inj", 0.0),
        minimum=0.0 if fuel in WEATHER_FUELS else row.number("PMin MW", 0.0),
        maximum=row.number("PMax MW"),
        ramp=row.number("Ramp Rate MW/Min", 0.0),
        fuel=fuel,
        cost=_cost(row),
        base=row.number("Base MVA", 0.0),
        inertia_seconds=row.number("Inertia MJ/MW") if row.has("Inertia MJ/MW") else None,
        commitment=_commitment(row) | start_cost,
        start_costs=start_costs,
        mvar=row.lenient("MVAR Inj"),
        min_mvar=row.lenient("QMin MVAR"),
        max_mvar=row.lenient("QMax MVAR"),
        voltage=row.lenient("V Setpoint p.u."),
    )


def _commitment(row: CsvRow) -> dict[str, float]:
    """The start times in the table say when a unit has cooled, not how long a start takes."""
    times = {"min_up": "Min Up Time Hr", "min_down": "Min Down Time Hr"}
    stated = {key: row.number(column) for key, column in times.items() if row.has(column)}
    if keyword(row.text("Unit Type")) == "ct":
        stated["start_minutes"] = _TURBINE_START_MINUTES
    if keyword(row.text("Fuel")) == "nuclear":
        stated["must_run"] = True
    return stated


def _stores(units: Sequence[CsvRow], reservoirs: Sequence[CsvRow]) -> Iterator[StorageRecord]:
    """A store is a unit whose fuel is storage. Its energy is that of its upper reservoir."""
    heads = {
        row.id("GEN UID"): row for row in reservoirs if keyword(row.text("position")) != "tail"
    }
    for unit in units:
        head = heads.get(unit.id("GEN UID"))
        stores = fuel_of(unit.text("Fuel"), unit.text("Unit Type")) == "storage"
        if stores and head and head.number("Max Volume GWh"):
            initial = "Initial Volume GWh"
            # It is published in per cent, but no store gives back 1% or less.
            efficiency = unit.number("Storage Roundtrip Efficiency", 0.0)
            yield StorageRecord(
                where=head.where,
                id=unit.id("GEN UID"),
                bus=unit.id("Bus ID"),
                power=unit.number("PMax MW"),
                charging=unit.number("Pump Load MW", 0.0) or None,
                energy=1000 * head.number("Max Volume GWh"),
                initial=1000 * head.number(initial) if head.has(initial) else None,
                efficiency=efficiency / 100 if efficiency > 1 else efficiency or None,
            )


def _cost(row: CsvRow) -> Cost | None:
    """Fuel and VOM at each break in the heat rate, which is in BTU/kWh."""
    if not row.has("Fuel Price $/MMBTU"):
        return None
    price, upkeep = row.number("Fuel Price $/MMBTU") / 1000, row.number("VOM", 0.0)
    if not price:
        return Cost(polynomial=(0.0, upkeep))
    maximum, average = row.number("PMax MW"), row.number("HR_avg_0")
    output = maximum * _share(row, "Output_pct_0")
    points = [(output, output * (average * price + upkeep))]
    while row.has(share := f"Output_pct_{len(points)}") and row.number(share):
        output, cost = points[-1]
        # The nuclear unit gives no increments, and no fuel burns for nothing.
        rate = row.number(f"HR_incr_{len(points)}") or average
        further = maximum * _share(row, share)
        points.append((further, cost + (further - output) * (rate * price + upkeep)))
    if len(set(points)) == 1:
        return Cost(polynomial=(0.0, average * price + upkeep))
    return piecewise_cost(points)


def _share(row: CsvRow, name: str) -> float:
    """A share of the maximum output. A curve may run somewhat beyond that."""
    if (share := row.number(name)) >= 2:
        raise GridError(
            f"{row.where}: {name} is {share:g}; give it as a share of PMax MW, as 0.4 for 40%"
        )
    return share
