"""Checking a ``Grid`` that was made or changed in Python, as a file's records are checked."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.errors import GridError
from rhc.grid.model import Grid
from rhc.grid.readers import checks
from rhc.grid.readers.impedances import pi_model
from rhc.grid.readers.records import StartCosts
from rhc.grid.readers.unbuilding import records_of
from rhc.grid.readers.units import stated_columns

_Table = TypeVar("_Table")
_TYPES = (
    (Floats, np.float64),
    (Floats | None, np.float64),
    (Ints, np.intp),
    (Ints | None, np.intp),
    (Mask, np.bool_),
    (Mask | None, np.bool_),
)


def checked_grid(grid: Grid) -> Grid:
    """A copy whose columns have their right types, and which nobody else can change.

    A line whose weight was changed takes the impedance of that weight, at the same R/X.
    """
    rows = {name: len(getattr(grid, name)) for name in ("buses", "lines", "generators", "links")}
    rows |= {"storage": len(grid.storage)}
    rows |= {
        name: rows["generators"] for name in ("governors", "commitment") if getattr(grid, name)
    }
    tables = {
        name: _copied(name, getattr(grid, name), n, rows["buses"]) for name, n in rows.items()
    }
    grid = replace(grid, reserve_products=tuple(grid.reserve_products), **tables)
    _check_dynamics(grid)
    records = records_of(grid)
    checks.check_references(records)
    for bus in records.buses:
        checks.check_bus(bus)
    for line in records.lines:
        checks.check_line(line)
        if line.rating == 0:
            raise GridError(f"{line.where}: the rating is 0; give numpy.inf for none")
    for link in records.links:
        checks.check_link(link)
        if not np.isnan(link.maximum):
            checks.check_finite(link.where, "range of flow", link.maximum - link.minimum)
    for product in grid.reserve_products:
        checks.check_reserve(f"reserve product {product.name}", product, set(grid.buses.areas))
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
    assumed = np.array([store.initial is None for store in records.storage])
    storage = replace(grid.storage, initial_assumed=assumed if assumed.any() else None)
    grid = replace(grid, storage=storage)
    if grid.lines.reactance is None:
        return grid
    models = [pi_model(line) for line in records.lines]
    impedances = stated_columns(models, ("resistance", "reactance"))
    return replace(grid, lines=replace(grid.lines, **impedances))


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
        if column.name == "start_costs":
            columns[column.name] = _start_costs(where, values)
            found = found or rows
        if found != rows:
            raise GridError(f"{where} has {found} values; give {rows}, one for each id")
        if column.name.endswith("bus") and not all(0 <= bus < buses for bus in values):
            raise GridError(f"{where} names a bus that does not exist; give 0 to {buses - 1}")
    return replace(table, **columns)  # type: ignore[type-var]


def _start_costs(where: str, units: Any) -> tuple[StartCosts, ...]:
    try:
        return tuple(tuple((float(hours), float(cost)) for hours, cost in unit) for unit in units)
    except (TypeError, ValueError):
        raise GridError(f"{where} is malformed; give each generator pairs (hours, cost)") from None


def _check_dynamics(grid: Grid) -> None:
    for id_, load in zip(grid.buses.ids, grid.buses.load, strict=True):
        checks.check_finite(f"bus {id_}", "load", load)  # every bare bus's inertia follows it
    for noun, table in (("generator", grid.generators), ("bus", grid.buses)):
        for name in ("inertia", "damping"):
            for id_, value in zip(table.ids, getattr(table, name), strict=True):
                checks.check_not_negative(f"{noun} {id_}", name, value)
    if len(grid.stores) not in (0, len(grid.storage)) or not all(
        0 <= unit < len(grid.generators) for unit in grid.stores
    ):
        raise GridError("stores does not give a generator for each store; leave it empty")
