"""The native TOML grid, which states the paper's quantities directly."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

from rhc.errors import GridError
from rhc.grid.cost import Cost
from rhc.grid.readers.checks import (
    check_emergency_rating,
    check_finite,
    check_order,
    check_positive,
)
from rhc.grid.readers.files import check_size, parse_toml
from rhc.grid.readers.fuels import fuel_of
from rhc.grid.readers.records import (
    COMMITMENT_KEYS,
    BusRecord,
    GeneratorRecord,
    GridRecords,
    LineRecord,
    LinkRecord,
    StartCosts,
    StorageRecord,
)
from rhc.text import did_you_mean, quote

_KEYS = {
    "bus": (
        *("id", "inertia", "damping", "noise", "load", "name", "area", "x", "y"),
        *("latitude", "longitude"),
        *("load_mvar", "shunt_mvar", "voltage_min", "voltage_max"),
    ),
    "line": (
        *("id", "from", "to", "weight", "rating", "emergency_rating", "shift"),
        *("resistance", "reactance", "charging", "tap"),
    ),
    "generator": (
        *("id", "bus", "max", "min", "ramp", "cost", "fuel", "inertia_seconds", "droop"),
        *("ramp_up", "ramp_down", "min_mvar", "max_mvar", "voltage"),
        *(*COMMITMENT_KEYS, "start_costs"),
    ),
    "storage": (
        *("id", "bus", "mw", "mwh", "efficiency", "efficiency_in", "efficiency_out"),
        *("standing_loss", "initial_mwh", "droop", "cost"),
    ),
    "link": ("id", "from", "to", "mw", "loss_percent"),
}
_DYNAMICS = ("inertia", "damping", "noise")
_TOP_KEYS = ("name", "frequency", *_KEYS)


def read_native(text: str) -> GridRecords:
    return native_records(parse_toml(text))


def native_records(document: Mapping[str, object]) -> GridRecords:
    if "grid" in document and "bus" not in document:
        raise GridError("this is a scenario, not a grid; name the file that has the [[bus]] tables")
    top = _TomlTable("the top level", document)
    top.allow(_TOP_KEYS)
    if isinstance(buses := document.get("bus"), list):
        check_size(len(buses), "buses")
    frequency = top.optional("frequency")
    if frequency == 0:
        raise GridError("the frequency is 0; give it in Hz, or leave it out")
    sites = list(_tables(document, "bus"))
    # With none of them stated, the defaults of an imported grid stand in.
    stated = any(key in table.values for table in sites for key in _DYNAMICS)
    return GridRecords(
        name=top.text("name", ""),
        frequency=frequency,
        buses=[_bus(table, stated) for table in sites],
        lines=[_line(table) for table in _tables(document, "line")],
        generators=[_generator(table) for table in _tables(document, "generator")],
        storage=[_store(table) for table in _tables(document, "storage")],
        links=[_link(table) for table in _tables(document, "link")],
    )


@dataclass(frozen=True)
class _TomlTable:
    where: str
    values: Mapping[str, object]

    def allow(self, keys: Collection[str]) -> None:
        for key in self.values:
            if key not in keys:
                raise GridError(
                    f"{self.where}: unknown key {quote(key)}{did_you_mean(key, keys)}; "
                    f"the keys are {', '.join(keys)}"
                )

    def number(self, key: str, default: float | None = None) -> float:
        value = self._value(key, default)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise GridError(f"{self.where}: {key} is {quote(value)}; give a number, without quotes")
        try:
            return float(value)
        except OverflowError:
            return math.inf if value > 0 else -math.inf

    def optional(self, key: str) -> float | None:
        return self.number(key) if key in self.values else None

    def checked(
        self, key: str, default: float, check: Callable[[str, str, float], None] = check_finite
    ) -> float:
        """A number that passes ``check``, or the default if the key is left out."""
        if key not in self.values:
            return default
        check(self.where, key, value := self.number(key))
        return value

    def limits(
        self, lower: str, upper: str, check: Callable[[str, str, float], None] = check_finite
    ) -> tuple[float, float]:
        """Two limits that are in order, with NaN for one that is left out."""
        stated = {key: self.checked(key, math.nan, check) for key in (lower, upper)}
        check_order(self.where, stated)
        return stated[lower], stated[upper]

    def flag(self, key: str) -> bool:
        if not isinstance(value := self.values[key], bool):
            raise GridError(f"{self.where}: {key} is {quote(value)}; give true or false")
        return value

    def text(self, key: str, default: str | None = None) -> str:
        value = self._value(key, default)
        if isinstance(value, bool) or not isinstance(value, int | str):
            raise GridError(f"{self.where}: {key} is {quote(value)}; give text or a whole number")
        if not (text := str(value).strip()) and default is None:
            raise GridError(f"{self.where}: {key} is blank; give text or a whole number")
        return text

    def _value(self, key: str, default: object) -> object:
        if key not in self.values and default is None:
            raise GridError(f"{self.where}: the key {key!r} is missing; add it")
        return self.values.get(key, default)


def _tables(document: Mapping[str, object], kind: str) -> Iterator[_TomlTable]:
    entries = document.get(kind, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise GridError(f"{kind} is not a list of tables; head each with [[{kind}]]")
    for number, entry in enumerate(entries, start=1):
        own_id = f" (id {quote(entry['id'])})" if "id" in entry else ""
        table = _TomlTable(f"[[{kind}]] number {number}{own_id}", entry)
        table.allow(_KEYS[kind])
        yield table


def _bus(table: _TomlTable, stated: bool) -> BusRecord:
    placed = "x" in table.values or "y" in table.values
    mapped = "latitude" in table.values or "longitude" in table.values
    voltage_min, voltage_max = table.limits("voltage_min", "voltage_max", check_positive)
    return BusRecord(
        where=table.where,
        id=table.text("id"),
        name=table.text("name", ""),
        area=table.text("area", ""),
        load=table.number("load", 0.0),
        inertia=table.number("inertia") if stated else None,
        damping=table.number("damping") if stated else None,
        noise=table.number("noise") if stated else None,
        position=(table.number("x"), table.number("y")) if placed else None,
        latitude=table.number("latitude") if mapped else math.nan,
        longitude=table.number("longitude") if mapped else math.nan,
        load_mvar=table.checked("load_mvar", 0.0),
        shunt_mvar=table.checked("shunt_mvar", 0.0),
        voltage_min=voltage_min,
        voltage_max=voltage_max,
    )


def _line(table: _TomlTable) -> LineRecord:
    rating, emergency = table.number("rating", 0.0), table.number("emergency_rating", 0.0)
    check_emergency_rating(table.where, rating, emergency)
    if "weight" in table.values and "reactance" in table.values:
        raise GridError(f"{table.where}: weight and reactance say the same thing; keep one")
    return LineRecord(
        where=table.where,
        id=table.text("id", ""),
        from_bus=table.text("from"),
        to_bus=table.text("to"),
        weight=None if "reactance" in table.values else table.number("weight"),
        resistance=table.checked("resistance", 0.0),
        reactance=table.checked("reactance", 0.0),
        charging=table.checked("charging", 0.0),
        tap=table.checked("tap", 1.0, check_positive),
        rating=rating,
        emergency_rating=emergency,
        shift=table.number("shift", 0.0),
    )


def _generator(table: _TomlTable) -> GeneratorRecord:
    min_mvar, max_mvar = table.limits("min_mvar", "max_mvar")
    return GeneratorRecord(
        where=table.where,
        id=table.text("id", ""),
        bus=table.text("bus"),
        minimum=table.number("min", 0.0),
        maximum=table.number("max"),
        ramp=table.number("ramp", 0.0),
        ramp_up=table.optional("ramp_up"),
        ramp_down=table.optional("ramp_down"),
        fuel=fuel_of(table.text("fuel", "")),
        cost=Cost(polynomial=(0.0, table.number("cost"))) if "cost" in table.values else None,
        inertia_seconds=table.optional("inertia_seconds"),
        droop=table.optional("droop"),
        commitment={
            key: table.flag(key) if key == "must_run" else table.number(key)
            for key in COMMITMENT_KEYS
            if key in table.values
        },
        start_costs=_start_costs(table),
        min_mvar=min_mvar,
        max_mvar=max_mvar,
        voltage=table.checked("voltage", math.nan, check_positive),
    )


def _start_costs(unit: _TomlTable) -> StartCosts:
    entries = unit.values.get("start_costs", [])
    if not isinstance(entries, list | tuple) or not all(isinstance(e, dict) for e in entries):
        raise GridError(
            f"{unit.where}: start_costs is {quote(entries)}; give a list, as "
            "[{ after_hours = 8, cost = 900 }], or give one cost as start_cost"
        )
    steps = []
    for number, entry in enumerate(entries, start=1):
        step = _TomlTable(f"{unit.where}, start_costs number {number}", entry)
        step.allow(("after_hours", "cost"))
        steps.append((step.number("after_hours"), step.number("cost")))
    return tuple(sorted(steps))


def _link(table: _TomlTable) -> LinkRecord:
    check_positive(table.where, "mw", mw := table.number("mw"))
    return LinkRecord(
        where=table.where,
        id=table.text("id", ""),
        from_bus=table.text("from"),
        to_bus=table.text("to"),
        flow=0.0,
        minimum=-mw,
        maximum=mw,
        loss=table.checked("loss_percent", math.nan) / 100,
    )


def _store(table: _TomlTable) -> StorageRecord:
    return StorageRecord(
        where=table.where,
        id=table.text("id", ""),
        bus=table.text("bus"),
        power=table.number("mw"),
        energy=table.number("mwh"),
        efficiency=table.optional("efficiency"),
        efficiency_in=table.optional("efficiency_in"),
        efficiency_out=table.optional("efficiency_out"),
        standing_loss=table.checked("standing_loss", math.nan),
        initial=table.optional("initial_mwh"),
        cost=table.checked("cost", math.nan),
        droop=table.optional("droop"),
    )
