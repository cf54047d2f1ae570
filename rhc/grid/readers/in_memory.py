"""Checking a ``Grid`` that was made or changed in Python, as a file's records are checked."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.errors import GridError
from rhc.grid.model import Grid
from rhc.grid.readers import checks
from rhc.grid.readers.records import (
    COMMITMENT_KEYS,
    BusRecord,
    GeneratorRecord,
    GridRecords,
    LineRecord,
    LinkRecord,
    StorageRecord,
)

_Table = TypeVar("_Table")
_TYPES = ((Floats, np.float64), (Floats | None, np.float64), (Ints, np.intp), (Mask, np.bool_))


def checked_grid(grid: Grid) -> Grid:
    """A copy whose columns have their right types, and which nobody else can change."""
    rows = {name: len(getattr(grid, name)) for name in ("buses", "lines", "generators", "links")}
    rows |= {"storage": len(grid.storage)}
    rows |= {
        name: rows["generators"] for name in ("governors", "commitment") if getattr(grid, name)
    }
    tables = {
        name: _copied(name, getattr(grid, name), n, rows["buses"]) for name, n in rows.items()
    }
    grid = replace(grid, **tables)
    records = _records(grid)
    checks.check_references(records)
    for bus in records.buses:
        checks.check_bus(bus)
    for line in records.lines:
        checks.check_line(line)
        if line.rating == 0:
            raise GridError(f"{line.where}: the rating is 0; give numpy.inf for none")
    for link in records.links:
        checks.check_ends(link)
        checks.check_finite(link.where, "scheduled flow", link.flow)
    for unit in records.generators:
        checks.check_generator(unit)
        checks.check_finite(unit.where, "range of output", unit.maximum - unit.minimum)
    for store in records.storage:
        checks.check_store(store)
    _check_governors(grid)
    for items in (records.lines, records.links, records.generators, records.storage):
        checks.check_unique([str(item.id) for item in items], items)
    if not grid.generators.in_service.any():
        raise GridError("there is no generator in service; add one or switch one on")
    return grid


def _check_governors(grid: Grid) -> None:
    if (governors := grid.governors) is None:
        return
    for n, id_ in enumerate(grid.generators.ids):
        where = f"generator {id_}"
        for name in ("gain", "t2", "deadband", "damping"):
            checks.check_finite(where, f"governor's {name}", getattr(governors, name)[n])
            checks.check_not_negative(where, f"governor's {name}", getattr(governors, name)[n])
        for name in ("t1", "t3"):
            checks.check_positive(where, f"governor's {name}", getattr(governors, name)[n])
        if not governors.lowest[n] <= governors.highest[n]:
            raise GridError(f"{where}: the governor's lowest is not below its highest; correct one")


def _copied(name: str, table: _Table, rows: int, buses: int) -> _Table:
    columns: dict[str, Any] = {}
    for column in fields(table):  # type: ignore[arg-type]
        if (values := getattr(table, column.name)) is None or column.name == "assumed":
            continue
        where = f"{name}.{column.name}"
        kind = next((kind for hint, kind in _TYPES if hint == column.type), None)
        try:
            columns[column.name] = values = (
                tuple(values) if kind is None else np.array(values, kind)
            )
            found = len(values)
        except (TypeError, ValueError):
            raise GridError(f"{where} is not a column; give one value for each id") from None
        if found != rows:
            raise GridError(f"{where} has {found} values; give {rows}, one for each id")
        if column.name.endswith("bus") and not all(0 <= bus < buses for bus in values):
            raise GridError(f"{where} names a bus that does not exist; give 0 to {buses - 1}")
    return replace(table, **columns)  # type: ignore[type-var]


def _records(grid: Grid) -> GridRecords:
    buses, lines, units, links = grid.buses, grid.lines, grid.generators, grid.links
    inertia, damping = grid.inertia(units.in_service), grid.damping(units.in_service)
    for name, values in (("inertia", units.inertia), ("damping", units.damping)):
        for id_, value in zip(units.ids, values, strict=True):
            checks.check_not_negative(f"generator {id_}", name, value)
    for name, values in (("inertia", buses.inertia), ("damping", buses.damping)):
        for id_, value in zip(buses.ids, values, strict=True):
            checks.check_not_negative(f"bus {id_}", name, value)
    return GridRecords(
        buses=[
            BusRecord(
                where=f"bus {id_}",
                id=id_,
                load=buses.load[n],
                inertia=inertia[n],
                damping=damping[n],
                noise=None if buses.noise is None else buses.noise[n],
            )
            for n, id_ in enumerate(buses.ids)
        ],
        lines=[
            LineRecord(
                where=f"line {id_}",
                id=id_,
                from_bus=buses.ids[lines.from_bus[n]],
                to_bus=buses.ids[lines.to_bus[n]],
                weight=lines.weight[n],
                shift=lines.shift[n],
                rating=lines.rating[n],
                emergency_rating=0.0
                if lines.emergency_rating is None
                else lines.emergency_rating[n],
            )
            for n, id_ in enumerate(lines.ids)
        ],
        links=[
            LinkRecord(
                where=f"link {id_}",
                id=id_,
                from_bus=buses.ids[links.from_bus[n]],
                to_bus=buses.ids[links.to_bus[n]],
                flow=links.flow[n],
            )
            for n, id_ in enumerate(links.ids)
        ],
        generators=[
            GeneratorRecord(
                where=f"generator {id_}",
                id=id_,
                bus=buses.ids[units.bus[n]],
                in_service=units.in_service[n],
                output=units.output[n],
                minimum=units.minimum[n],
                maximum=units.maximum[n],
                ramp=units.ramp[n],
                cost=units.costs[n],
                commitment=_commitment(grid, n),
            )
            for n, id_ in enumerate(units.ids)
        ],
        storage=[
            StorageRecord(
                where=f"store {id_}",
                id=id_,
                bus=buses.ids[grid.storage.bus[n]],
                power=grid.storage.power[n],
                charging=grid.storage.charging[n],
                energy=grid.storage.energy[n],
                initial=grid.storage.initial[n],
                efficiency=grid.storage.efficiency[n],
            )
            for n, id_ in enumerate(grid.storage.ids)
        ],
    )


def _commitment(grid: Grid, unit: int) -> dict[str, float]:
    if grid.commitment is None:
        return {}
    values = {key: float(getattr(grid.commitment, key)[unit]) for key in COMMITMENT_KEYS}
    return {key: value for key, value in values.items() if not np.isnan(value)}
