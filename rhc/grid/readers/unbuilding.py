"""From a ``Grid`` back to records, so that it can be checked and edited as a file is."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from rhc.arrays import Floats
from rhc.grid.model import Grid
from rhc.grid.plant_model import SwingModel
from rhc.grid.readers.impedances import PiModel
from rhc.grid.readers.records import (
    BUS_AC_FIELDS,
    COMMITMENT_KEYS,
    GENERATOR_AC_FIELDS,
    LINE_AC_FIELDS,
    LINK_FIELDS,
    STORE_FIELDS,
    BusRecord,
    GeneratorRecord,
    Governor,
    GridRecords,
    LineRecord,
    LinkRecord,
    Machine,
    StorageRecord,
)


def records_of(grid: Grid) -> GridRecords:
    """Each bus states its inertia and damping, with those of the machines in service."""
    buses, units, links = grid.buses, grid.generators, grid.links
    inertia, damping = (
        SwingModel(grid).inertia(units.in_service),
        SwingModel(grid).damping(units.in_service),
    )
    start_costs = grid.commitment.start_costs if grid.commitment else ()
    return GridRecords(
        name=grid.name,
        frequency=grid.frequency,
        reserve=grid.reserve,
        reserve_products=grid.reserve_products,
        matpower=grid.matpower,
        buses=[
            BusRecord(
                where=f"bus {id_}",
                id=id_,
                name=buses.names[n],
                area=buses.areas[n],
                load=buses.load[n],
                inertia=inertia[n],
                damping=damping[n],
                noise=None if buses.noise is None else buses.noise[n],
                conductance_in_load=0.0 if buses.shunt_mw is None else buses.shunt_mw[n],
                **_stated(buses, n, (*BUS_AC_FIELDS, "bus_type", "latitude", "longitude")),
            )
            for n, id_ in enumerate(buses.ids)
        ],
        lines=[_line(grid, n) for n in range(len(grid.lines))],
        links=[
            LinkRecord(
                where=f"link {id_}",
                id=id_,
                from_bus=buses.ids[links.from_bus[n]],
                to_bus=buses.ids[links.to_bus[n]],
                flow=links.flow[n],
                **_stated(links, n, LINK_FIELDS),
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
                ramp_down=_optional(units.ramp_down, n),
                fuel=units.fuels[n],
                cost=units.costs[n],
                resolved=_machine(grid, n),
                commitment=_commitment(grid, n),
                start_costs=start_costs[n] if start_costs else (),
                **_stated(units, n, GENERATOR_AC_FIELDS),
            )
            for n, id_ in enumerate(units.ids)
        ],
        storage=[_store(grid, n) for n in range(len(grid.storage))],
    )


def _stated(table: object, row: int, names: Iterable[str]) -> dict[str, Any]:
    """A row's figures in those of the named columns that the table has."""
    columns = {name: getattr(table, name) for name in names}
    return {name: float(column[row]) for name, column in columns.items() if column is not None}


def _optional(column: Floats | None, row: int) -> float | None:
    return None if column is None or math.isnan(column[row]) else float(column[row])


def _store(grid: Grid, store: int) -> StorageRecord:
    storage = grid.storage
    assumed = storage.initial_assumed is not None and storage.initial_assumed[store]
    # A charge that was changed in Python is no longer assumed.
    assumed = assumed and storage.initial[store] == storage.energy[store] / 2
    return StorageRecord(
        where=f"store {storage.ids[store]}",
        id=storage.ids[store],
        bus=grid.buses.ids[storage.bus[store]],
        power=storage.power[store],
        charging=storage.charging[store],
        energy=storage.energy[store],
        initial=None if assumed else storage.initial[store],
        efficiency=storage.efficiency[store],
        efficiency_in=_optional(storage.efficiency_in, store),
        droop=_droop(grid, store),
        **_stated(storage, store, STORE_FIELDS),
    )


def _line(grid: Grid, line: int) -> LineRecord:
    lines = grid.lines
    model = PiModel(**_stated(lines, line, PiModel._fields))
    return LineRecord(
        where=f"line {lines.ids[line]}",
        id=lines.ids[line],
        from_bus=grid.buses.ids[lines.from_bus[line]],
        to_bus=grid.buses.ids[lines.to_bus[line]],
        weight=float(lines.weight[line]),
        resistance=model.resistance,
        reactance=model.reactance,
        charging=model.charging,
        tap=model.tap,
        from_shunt=complex(model.from_conductance, model.from_susceptance),
        to_shunt=complex(model.to_conductance, model.to_susceptance),
        shift=lines.shift[line],
        rating=lines.rating[line],
        emergency_rating=0.0 if lines.emergency_rating is None else lines.emergency_rating[line],
        **_stated(lines, line, LINE_AC_FIELDS),
    )


def _commitment(grid: Grid, unit: int) -> dict[str, float]:
    if grid.commitment is None:
        return {}
    values = {key: float(getattr(grid.commitment, key)[unit]) for key in COMMITMENT_KEYS}
    return {key: value for key, value in values.items() if not np.isnan(value)}


def _machine(grid: Grid, unit: int) -> Machine:
    units, omega = grid.generators, 2 * math.pi * grid.frequency
    governor = Governor(damping=units.damping[unit])
    if grid.governors is not None:
        governor = Governor(*(getattr(grid.governors, name)[unit] for name in Governor._fields))
    return Machine(
        inertia=omega * units.inertia[unit],
        damping=omega * units.damping[unit],
        governor=governor._replace(gain=omega * governor.gain, damping=omega * governor.damping),
    )


def _droop(grid: Grid, store: int) -> float | None:
    gain = 2 * math.pi * grid.frequency * grid.storage.gain[store]
    return float(grid.storage.power[store] / gain) if gain else None
