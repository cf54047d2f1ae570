"""The tables of a grid's generators and stores, from their records."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rhc.arrays import Floats
from rhc.errors import GridError
from rhc.grid.model import CommitmentData, Generators, Governors, Storage
from rhc.grid.readers import checks
from rhc.grid.readers.records import (
    COMMITMENT_KEYS,
    DEFAULT_EFFICIENCY,
    GENERATOR_AC_FIELDS,
    GeneratorRecord,
    Governor,
    Machine,
    MachineRecord,
    StorageRecord,
)
from rhc.grid.readers.wording import note, note_rules
from rhc.grid.stores import IDLE
from rhc.text import quote

# pandapower writes this for an output with no bound.
_UNBOUNDED_MW = 1e9
_LOADS_IN_A_BOUND = 10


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
        return Generators(
            ids=tuple(self.records),
            bus=np.array([self.bus_index[unit.bus] for unit in units], dtype=np.intp),
            in_service=np.array([unit.in_service for unit in units], dtype=np.bool_),
            output=floats(unit.output for unit in units),
            minimum=floats(unit.minimum for unit in units),
            maximum=floats(unit.maximum for unit in units),
            ramp=floats(machine.ramp for machine in machines),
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
        if not any(rows):
            return None
        columns = {key: floats(row.get(key, math.nan) for row in rows) for key in COMMITMENT_KEYS}
        return CommitmentData(must_run=columns.pop("must_run") > 0, start_costs=(), **columns)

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
        unstated = [id_ for id_, store in stores.items() if store.efficiency is None]
        rule = f"Stores with no stated efficiency have {DEFAULT_EFFICIENCY:.0%} for the round trip"
        note(self.assumed, rule, unstated)
        unstated = [id_ for id_, store in stores.items() if store.initial is None]
        note(self.assumed, "Stores with no stated charge start half full", unstated)
        rows = stores.values()
        return Storage(
            ids=tuple(stores),
            bus=np.array([self.bus_index[row.bus] for row in rows], dtype=np.intp),
            power=floats(row.power for row in rows),
            charging=floats(row.power if row.charging is None else row.charging for row in rows),
            energy=floats(row.energy for row in rows),
            initial=floats(row.energy / 2 if row.initial is None else row.initial for row in rows),
            efficiency=floats(row.efficiency or DEFAULT_EFFICIENCY for row in rows),
            gain=floats(row.power / (row.droop or math.inf) for row in rows)
            / self.angular_frequency,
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
            if id_ in stores:
                droop = stated.droop or unit.droop or stores[id_].droop
                stores[id_] = replace(stores[id_], droop=droop, **stated.store)  # type: ignore[arg-type]
        return stores

    def _bounded(self, total_load: float) -> dict[str, GeneratorRecord]:
        """The generators with bounds that are finite and in order, and with storage idle."""
        bound = _LOADS_IN_A_BOUND * total_load
        storage, unbounded, crossed = {}, {}, {}
        for id_, unit in self.records.items():
            low, high = unit.minimum, unit.maximum
            if unit.fuel == "storage":
                storage[id_] = replace(unit, minimum=0.0, maximum=0.0)
            elif low > high:
                crossed[id_] = replace(unit, minimum=high)
            elif low <= -_UNBOUNDED_MW or high >= _UNBOUNDED_MW:
                unbounded[id_] = replace(
                    unit,
                    minimum=low if low > -_UNBOUNDED_MW else min(-bound, high),
                    maximum=high if high < _UNBOUNDED_MW else max(bound, low),
                )
        note(self.assumed, "Units that are off have their minimum cut to their maximum", crossed)
        rule = f"Unbounded outputs stop at {bound:g} MW, {_LOADS_IN_A_BOUND} times the load"
        note(self.assumed, rule, unbounded)
        return {**self.records, **storage, **unbounded, **crossed}


def floats(values: Iterable[float | None]) -> Floats:
    return np.array(list(values), dtype=np.float64)


def stated_columns(rows: Collection[object], names: Iterable[str]) -> dict[str, Any]:
    """A column for each of these attributes that some row states, as other than NaN."""
    columns = {name: floats(getattr(row, name) for row in rows) for name in names}
    return {name: column for name, column in columns.items() if not np.isnan(column).all()}
