"""Making generators of a grid's stores, so that they can be dispatched."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from rhc.arrays import Ints
from rhc.grid.cost import Cost
from rhc.grid.dynamics import CONVERTER_LAGS
from rhc.grid.model import CommitmentData, Generators, Governors, Grid, Storage

IDLE = "Storage stands idle"
"""The opening of the sentence that names the stores while they are not dispatched."""
HALF_FULL = "Stores with no stated charge start half full"

_Table = TypeVar("_Table", Generators, Governors, CommitmentData)


def with_storage(grid: Grid) -> Grid:
    """The grid with each store as a generator, whose output is negative while it charges.

    A generator with a store's id already stands for it. The other stores follow the last.
    """
    storage, before = grid.storage, grid.generators
    if len(grid.stores) == len(storage):
        return grid
    index = {id_: n for n, id_ in enumerate(dict.fromkeys((*before.ids, *storage.ids)))}
    rows = np.array([index[id_] for id_ in storage.ids], np.intp)
    generators = {
        "ids": storage.ids,
        "bus": storage.bus,
        "in_service": True,
        "output": 0.0,
        "minimum": -storage.charging,
        "maximum": storage.power,
        "ramp": _kept(before.ramp, rows, np.inf),
        "inertia": _kept(before.inertia, rows, 0.0),
        "damping": storage.gain,
        "fuels": ("storage",) * len(rows),
        "costs": tuple(_cost(storage, store) for store in range(len(rows))),
    }
    # In the other columns, which hold the AC data, a new row states nothing.
    for name in {column.name for column in fields(before)} - generators.keys():
        if (column := getattr(before, name)) is not None:
            generators[name] = _kept(column, rows, np.nan)
    governors = _responses(storage.gain, 0.0)
    commitment: dict[str, Any] = {column.name: np.nan for column in fields(CommitmentData)}
    commitment["must_run"] = True
    if grid.commitment and grid.commitment.start_costs:
        commitment["start_costs"] = ((),) * len(rows)
    else:
        del commitment["start_costs"]
    governed = grid.governors
    if governed is None and storage.gain.any():
        nothing = _responses(0.0, before.damping).items()
        governed = Governors(**{name: np.full(len(before), value) for name, value in nothing})  # type: ignore[arg-type]
    return replace(
        grid,
        generators=_with_rows(before, rows, generators),
        governors=governed and _with_rows(governed, rows, governors),
        commitment=grid.commitment and _with_rows(grid.commitment, rows, commitment),
        stores=rows,
        assumed=tuple(sentence for sentence in grid.assumed if not sentence.startswith(f"{IDLE}:")),
    )


def _cost(storage: Storage, store: int) -> Cost:
    """Only what a store gives has a cost."""
    if storage.cost is None or not (price := float(np.nan_to_num(storage.cost[store]))):
        return Cost(polynomial=(0.0,))
    return Cost(points=((-1.0, 0.0), (0.0, 0.0), (1.0, price)))


def _responses(gain: Any, damping: Any) -> dict[str, Any]:
    lags = dict(zip(("t1", "t2", "t3"), CONVERTER_LAGS, strict=True))
    limits = {"lowest": -np.inf, "highest": np.inf, "deadband": 0.0}
    return {"gain": gain, "damping": damping, **lags, **limits}


def _kept(column: Any, rows: Ints, otherwise: float) -> list[float]:
    return [column[row] if row < len(column) else otherwise for row in rows]


def _with_rows(table: _Table, rows: Ints, values: Mapping[str, Any]) -> _Table:
    """The table with these rows set, and lengthened to hold them."""
    columns: dict[str, Any] = {}
    for name, new in values.items():
        old = getattr(table, name)
        if isinstance(old, tuple):
            columns[name] = tuple(
                (dict(enumerate(old)) | dict(zip(rows, new, strict=True))).values()
            )
        else:
            columns[name] = np.resize(old, max(len(old), rows.max() + 1))
            columns[name][rows] = new
    return replace(table, **columns)
