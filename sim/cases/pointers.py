"""The time series that RTS-GMLC's ``timeseries_pointers.csv`` names."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from profiles.reading.series import read_columns, read_profile
from profiles.reading.table import Table
from rhc.errors import GridError
from rhc.grid.readers.records import GridRecords
from rhc.grid.readers.wording import keyword, note
from rhc.text import did_you_mean, encoding_hint, quote
from sim.cases.grid_series import GridSeries, SeriesPair
from sim.cases.headings import heading_key

POINTER_COLUMNS = ("Simulation", "Category", "Object", "Parameter", "Data File")
# By category and parameter, each as `heading_key` writes it, and without any "MW".
_KINDS = {
    ("area", "load"): "load",
    ("region", "load"): "load",
    ("generator", "pmax"): "maximum",
    ("generator", "pmin"): "minimum",
    ("generator", "naturalinflow"): "inflow",
    ("reserve", "requirement"): "reserve",
}


@dataclass(frozen=True)
class _Pointer:
    where: str
    written: str
    file: Path | None


_Pointers = dict[tuple[str, str], dict[str, _Pointer]]
"""By kind of series and area or generator, and then by simulation."""


def find_ignoring_case(folder: Path, relative: str) -> Path | None:
    """The path as Windows would find it."""
    found = folder
    try:
        for part in filter(None, relative.replace("\\", "/").split("/")):
            if not (found / part).exists():
                [part] = [
                    item.name for item in found.iterdir() if item.name.lower() == part.lower()
                ]
            found /= part
    except (OSError, ValueError):
        return None
    return found.resolve()


def read_series(
    table: Table,
    records: GridRecords,
    storage_units: Mapping[str, str],
    encoding: str | None,
) -> GridSeries | None:
    """The series that the pointers name, or None if none of their files is there.

    ``storage_units`` gives the generator of each reservoir, since inflows point at those.
    """
    products = [product.name for product in records.reserve_products]
    pointers = _read_pointers(table, records, storage_units, products)
    reserves = {name: pointers.pop(("reserve", name), {}) for name in products}
    if not any(pointer.file for pair in pointers.values() for pointer in pair.values()):
        return None
    groups: dict[tuple[str, Path, Path], list[str]] = defaultdict(list)
    for (kind, id_), pair in pointers.items():
        if kind == "minimum":
            _check_must_take(id_, pair, pointers.get(("maximum", id_), {}))
        else:
            role = "must_take" if kind == "maximum" and ("minimum", id_) in pointers else kind
            groups[role, *_files(pair)].append(id_)

    read = cache(partial(read_columns, encoding=encoding))
    capacity = {unit.id: unit.maximum for unit in records.generators}
    pairs: dict[str, list[SeriesPair]] = defaultdict(list)
    for (role, *files), ids in groups.items():
        profiles = [replace(read(file).select(ids), names=tuple(ids)) for file in files]
        if role == "inflow":
            most = [capacity[id_] for id_ in ids]
            profiles = [replace(each, values=np.minimum(each.values, most)) for each in profiles]
            rule = "With its store idle, a unit can make only its inflow, up to its maximum"
            note(records.assumed, rule, ids)
        pairs[role].append(SeriesPair(*profiles))
    alone = {actual.name: None for _, actual, day_ahead in groups if actual == day_ahead}
    note(records.assumed, "These series stand for both the day ahead and real time", alone)
    records.assumed.append("The grid's series are in MW, so their scaling factors are not applied.")
    return GridSeries(
        load=tuple(pairs["load"]),
        availability=(*pairs["maximum"], *pairs["inflow"]),
        must_take=tuple(pairs["must_take"]),
        reserve=_reserve_series(reserves, records, encoding),
    )


def _reserve_series(
    reserves: Mapping[str, Mapping[str, _Pointer]], records: GridRecords, encoding: str | None
) -> tuple[SeriesPair, ...]:
    """A series for every product, or else for none."""
    missing = [name for name, pair in reserves.items() if not any(p.file for p in pair.values())]
    if missing:
        rule = "Every reserve product stays at its Requirement (MW), as these have no series"
        note(records.assumed, rule, missing)
        return ()
    read = cache(partial(read_profile, encoding=encoding))
    return tuple(
        SeriesPair(*(replace(read(file), names=(name,)) for file in _files(pair)))
        for name, pair in reserves.items()
    )


def _read_pointers(
    table: Table, records: GridRecords, storage_units: Mapping[str, str], products: Sequence[str]
) -> _Pointers:
    areas = {bus.area for bus in records.buses}
    generators = {unit.id or "" for unit in records.generators}
    find = cache(lambda written: find_ignoring_case(table.source.parent, written))
    pointers: _Pointers = defaultdict(dict)
    unused: dict[str, None] = {}
    rows = zip(table.rows, *map(table.text, POINTER_COLUMNS), strict=True)
    for line, simulation, category, name, parameter, written in rows:
        where = f"{table.source}: line {line}"
        if not (category and parameter):
            raise GridError(f"{where}: Category or Parameter is blank; fill it in")
        kind = _KINDS.get((heading_key(category), heading_key(parameter).replace("mw", "")))
        if kind is None or (kind == "reserve" and name not in products):
            unused[f"{category} {name if kind else parameter}"] = None
            continue
        id_ = storage_units.get(name, name) if kind == "inflow" else name
        if kind != "reserve" and id_ not in (known := areas if kind == "load" else generators):
            raise GridError(
                f"{where}: the grid has no {category.lower()} {quote(id_)}"
                f"{did_you_mean(id_, known)}; correct or remove the row"
                f"{encoding_hint([id_, *known], 'grid.encoding')}"
            )
        if (run := keyword(simulation).upper()) not in ("DAY_AHEAD", "REAL_TIME"):
            raise GridError(f"{where}: {quote(simulation)} is unknown; give DAY_AHEAD or REAL_TIME")
        pointer = _Pointer(where, written, find(written) if written else None)
        if pointers[kind, id_].setdefault(run, pointer).file != pointer.file:
            raise GridError(f"{where}: {id_} already has another file for this; keep one row")
    note(records.ignored, "These series are not used", unused)
    return dict(pointers)


def _files(pair: Mapping[str, _Pointer]) -> tuple[Path, Path]:
    """The actual and the day-ahead file. Each stands in for the other."""
    found = [pair[key].file for key in ("REAL_TIME", "DAY_AHEAD") if key in pair]
    if not (files := [file for file in found if file]):
        pointer = next(iter(pair.values()))
        raise GridError(
            f"{pointer.where}: {pointer.written!r} does not exist; add it, or remove its rows"
            f"{encoding_hint([pointer.written], 'grid.encoding')}"
        )
    return files[0], files[-1]


def _check_must_take(
    id_: str, minimum: Mapping[str, _Pointer], maximum: Mapping[str, _Pointer]
) -> None:
    for simulation, pointer in minimum.items():
        if simulation not in maximum or maximum[simulation].file != pointer.file:
            raise GridError(
                f"{pointer.where}: the minimum of {id_} follows a series of its own, which cannot "
                "be modelled; point its PMax MW at the same file, or remove the row"
            )
