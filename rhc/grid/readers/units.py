"""The tables of a grid's generators and stores, from their records."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from rhc.arrays import Floats
from rhc.errors import GridError
from rhc.grid.model import CommitmentData, Generators, Governors, Storage
from rhc.grid.readers import checks
from rhc.grid.readers.efficiencies import each_way, efficiency_rules, round_trip
from rhc.grid.readers.records import (
    COMMITMENT_KEYS,
    GENERATOR_AC_FIELDS,
    STORE_FIELDS,
    GeneratorRecord,
    Governor,
    LinkRecord,
    Machine,
    MachineRecord,
    StorageRecord,
)
from rhc.grid.readers.wording import note, note_rules
from rhc.grid.stores import HALF_FULL, IDLE
from rhc.text import quote

# pandapower writes this for an output with no bound.
_UNBOUNDED_MW = 1e9
_LOADS_IN_A_BOUND = 10

_Ranged = TypeVar("_Ranged", GeneratorRecord, LinkRecord)


@dataclass(frozen=True, kw_only=True)
class Units:
    """The generators at buses in service, by id, with their machines."""

    records: Mapping[str, GeneratorRecord]
    machines: Mapping[str, Machine]
    bus_index: Mapping[str, int]
    angular_frequency: float
    assumed: list[str]

    def generators(self, total_load: float) -> Generators:
        note_rules(self.assumed, {id_: machine.rules for id_, machine in self.machines.items()})
        units, machines = self._bounded(total_load).values(), self.machines.values()
        up, down = np.transpose([_ramps(unit) for unit in units]).copy()
        return Generators(
            ids=tuple(self.records),
            bus=np.array([self.bus_index[unit.bus] for unit in units], dtype=np.intp),
            in_service=np.array([unit.in_service for unit in units], dtype=np.bool_),
            output=floats(unit.output for unit in units),
            minimum=floats(unit.minimum for unit in units),
            maximum=floats(unit.maximum for unit in units),
            ramp=up,
            ramp_down=_where_other(down, up),
            inertia=floats(machine.inertia for machine in machines) / self.angular_frequency,
            damping=floats(machine.damping for machine in machines) / self.angular_frequency,
            fuels=tuple(unit.fuel for unit in units),
            costs=tuple(unit.cost for unit in units),
            **stated_columns(units, GENERATOR_AC_FIELDS),
        )

    def governors(self, assumed: list[str]) -> Governors:
        note_rules(assumed, {id_: each.governor_rules for id_, each in self.machines.items()})
        rows = np.array([machine.governor for machine in self.machines.values()])
        columns = dict(zip(Governor._fields, rows.T.copy(), strict=True))
        for name in ("gain", "damping"):
            columns[name] /= self.angular_frequency
        columns["gain"] *= [unit.fuel != "storage" for unit in self.records.values()]
        return Governors(**columns, assumed=tuple(assumed))

    def commitment(self) -> CommitmentData | None:
        rows = [
            {**unit.commitment, **(unit.machine.commitment if unit.machine else {})}
            for unit in self.records.values()
        ]
        steps = tuple(unit.start_costs for unit in self.records.values())
        if not (any(rows) or any(steps)):
            return None
        columns = {key: floats(row.get(key, math.nan) for row in rows) for key in COMMITMENT_KEYS}
        must_run = columns.pop("must_run") > 0
        return CommitmentData(must_run=must_run, start_costs=steps if any(steps) else (), **columns)

    def storage(self, records: Mapping[str, StorageRecord]) -> Storage:
        stores = self._stores(records)
        for id_, store in stores.items():
            checks.check_store(store)
            if id_ in self.records and self.records[id_].fuel != "storage":
                raise GridError(
                    f"{store.where}: {quote(id_)} is the id of a generator whose fuel is not "
                    "storage; give the store its own id, or the generator that fuel"
                )
        note(self.assumed, IDLE, stores)
        empty = [
            i for i, unit in self.records.items() if unit.fuel == "storage" and i not in stores
        ]
        note(self.assumed, f"{IDLE} where it states no energy", empty)
        note_rules(self.assumed, {id_: efficiency_rules(store) for id_, store in stores.items()})
        unstated = [id_ for id_, store in stores.items() if store.initial is None]
        note(self.assumed, HALF_FULL, unstated)
        into, out = np.reshape([each_way(store) for store in stores.values()], (-1, 2)).T
        rows = stores.values()
        return Storage(
            ids=tuple(stores),
            bus=np.array([self.bus_index[row.bus] for row in rows], dtype=np.intp),
            power=floats(row.power for row in rows),
            charging=floats(row.power if row.charging is None else row.charging for row in rows),
            energy=floats(row.energy for row in rows),
            initial=floats(row.energy / 2 if row.initial is None else row.initial for row in rows),
            initial_assumed=np.array([row.initial is None for row in rows]) if unstated else None,
            efficiency=floats(map(round_trip, rows)),
            efficiency_in=_where_other(into, out),
            gain=floats(row.power / (row.droop or math.inf) for row in rows)
            / self.angular_frequency,
            **stated_columns(rows, STORE_FIELDS),
        )

    def _stores(self, records: Mapping[str, StorageRecord]) -> dict[str, StorageRecord]:
        """The stores, with what the machine data say of the generators that stand for them."""
        stores = dict(records)
        for id_, unit in self.records.items():
            stated = unit.machine or MachineRecord(generator=id_)
            if stated.store and id_ not in stores:
                if "energy" not in stated.store:
                    raise GridError(f"{stated.where}: the store has no energy; give its mwh")
                intake = -unit.minimum if unit.minimum < 0 else None
                stores[id_] = StorageRecord(
                    where=stated.where, bus=unit.bus, power=unit.maximum, charging=intake, energy=0
                )
            if "efficiency" in stated.store:
                stores[id_] = replace(stores[id_], efficiency_in=None, efficiency_out=None)
            if id_ in stores:
                droop = stated.droop or unit.droop or stores[id_].droop
                stores[id_] = replace(stores[id_], droop=droop, **stated.store)  # type: ignore[arg-type]
        return stores

    def _bounded(self, total_load: float) -> dict[str, GeneratorRecord]:
        """The generators with bounds that are finite and in order, and with storage idle."""
        storage, crossed, others = {}, {}, {}
        for id_, unit in self.records.items():
            if unit.fuel == "storage":
                storage[id_] = replace(unit, minimum=0.0, maximum=0.0)
            elif unit.minimum > unit.maximum:
                crossed[id_] = replace(unit, minimum=unit.maximum)
            else:
                others[id_] = unit
        note(self.assumed, "Units that are off have their minimum cut to their maximum", crossed)
        others = bounded(others, "outputs", total_load, self.assumed)
        return {**self.records, **storage, **others, **crossed}


def bounded(
    records: Mapping[str, _Ranged], quantity: str, total_load: float, assumed: list[str]
) -> dict[str, _Ranged]:
    """The records with a finite limit in place of each that stands for none."""
    bound, unbounded = _LOADS_IN_A_BOUND * total_load, {}
    for id_, record in records.items():
        low, high = record.minimum, record.maximum
        if low <= -_UNBOUNDED_MW or high >= _UNBOUNDED_MW:
            unbounded[id_] = replace(
                record,
                minimum=low if low > -_UNBOUNDED_MW else min(-bound, high),
                maximum=high if high < _UNBOUNDED_MW else max(bound, low),
            )
    rule = f"Unbounded {quantity} stop at {bound:g} MW, {_LOADS_IN_A_BOUND} times the load"
    note(assumed, rule, unbounded)
    return {**records, **unbounded}


def _ramps(unit: GeneratorRecord) -> tuple[float, float]:
    """The MW/min up and down. The machine's data override the unit's, and one way's both ways'."""
    machine = unit.machine or MachineRecord(generator="")
    up, down = (
        next((ramp for ramp in (first, machine.ramp, own) if ramp is not None), unit.ramp)
        for first, own in ((machine.ramp_up, unit.ramp_up), (machine.ramp_down, unit.ramp_down))
    )
    return float(up or math.inf), float(down or math.inf)


def _where_other(column: Floats, usual: Floats) -> Floats | None:
    """A column that is stated only where it differs from what stands in for it."""
    return np.where(column == usual, np.nan, column) if (column != usual).any() else None


def floats(values: Iterable[float | None]) -> Floats:
    return np.array(list(values), dtype=np.float64)


def stated_columns(rows: Collection[object], names: Iterable[str]) -> dict[str, Any]:
    """A column for each of these attributes that some row states, as other than NaN."""
    columns = {name: floats(getattr(row, name) for row in rows) for name in names}
    return {name: column for name, column in columns.items() if not np.isnan(column).all()}
