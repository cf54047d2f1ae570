"""MATPOWER cases of versions 1 and 2, from the variables of a script or a MAT-file.

A ramp is the first of RAMP_AGC, RAMP_10 / 10 and RAMP_30 / 30 that is neither zero nor NaN. ANGMIN
and ANGMAX are no limit at ±360, or if both are 0. A link runs from PMIN to PMAX unless both are 0,
with LOSS1, QF, QT and a linear ``dclinecost``, but not LOSS0. A store's ``qs`` is load.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from rhc.arrays import Floats
from rhc.errors import GridError
from rhc.grid.cost import Cost
from rhc.grid.model import MatpowerTables
from rhc.grid.readers.checks import check_finite, check_not_negative, check_positive
from rhc.grid.readers.files import check_size
from rhc.grid.readers.fuels import fuel_of
from rhc.grid.readers.ids import by_id
from rhc.grid.readers.link_costs import with_costs
from rhc.grid.readers.matlab import Struct, Unknown, Value
from rhc.grid.readers.records import (
    BusRecord,
    Connection,
    GeneratorRecord,
    GridRecords,
    LineRecord,
    LinkRecord,
    StorageRecord,
    piecewise_cost,
    usable_ids,
)
from rhc.grid.readers.wording import count, note

# The leading columns of each table, up to the last that is needed, by MATPOWER's names.
_COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status",
    "gencost": "model startup shutdown n",
    "dcline": "fbus tbus status Pf",
    "dclinecost": "model startup shutdown n",
    "switch": "fbus tbus psw qsw state rating status",
    "storage": "bus ps qs energy energy_rating charge_rating discharge_rating "
    "charge_efficiency discharge_efficiency thermal_rating",
}
# Later columns, which a table may lack.
_FURTHER_COLUMNS = {
    "bus": "Vm Va baseKV zone Vmax Vmin",
    "gen": "Pc1 Pc2",
    "branch": "angmin angmax",
    "dcline": "Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
}
# The columns of a table that are not results, in versions 1 and 2.
_INPUT_COLUMNS = {"bus": (13, 13), "gen": (10, 21), "branch": (11, 13)}
_FULL_TURN = 360
_ISOLATED = 4
_PIECEWISE, _POLYNOMIAL = 1, 2
_RAMP_COLUMNS = slice(16, 19)
_RAMP_MINUTES = (1, 10, 30)
_STORAGE_STATUS = slice(16, 17)


def read_matpower(variables: Struct) -> GridRecords:
    case = _Case(_find_case(variables))
    base = case.records.base = case.base()
    buses = list(case.rows("bus"))
    for bus, name in zip(buses, case.labels(len(buses), "bus_name"), strict=True):
        case.records.buses.append(_bus(bus, name))
    lines = list(case.rows("branch"))
    names = usable_ids(case.labels(len(lines), "branch_name"))
    case.records.lines = [
        _line(row, id_, base, case.version) for row, id_ in zip(lines, names, strict=True)
    ]
    case.records.generators = _generators(case)
    case.records.links = _links(case)
    case.records.switches = [
        Connection(
            where=row.where,
            from_bus=row.id("fbus"),
            to_bus=row.id("tbus"),
            in_service=row.flag("state") and row.flag("status"),
        )
        for row in case.rows("switch")
    ]
    case.records.storage = [_store(row) for row in case.rows("storage")]
    _add_stores_mvar(case)
    case.records.matpower = _tables(case)
    note(case.records.ignored, "These fields are not used", case.unread())
    return case.records


def _add_stores_mvar(case: "_Case") -> None:
    """A store's qs counts as load, whatever it is dispatched to in MW."""
    buses, index = case.records.buses, {bus.id: n for n, bus in enumerate(case.records.buses)}
    for store, row in zip(case.records.storage, case.rows("storage"), strict=True):
        if store.in_service and (n := index.get(store.bus)) is not None:
            buses[n] = replace(buses[n], load_mvar=buses[n].load_mvar + row["qs"])


def _tables(case: "_Case") -> MatpowerTables:
    records = case.records
    return MatpowerTables(
        base_mva=records.base,
        bus_ids=tuple(bus.id for bus in records.buses),
        bus_names=tuple(bus.name for bus in records.buses),
        generator_ids=tuple(by_id(records.generators)),
        line_ids=tuple(by_id(records.lines)),
        **{name: case.inputs(name) for name in ("bus", "gen", "branch", "gencost")},
    )


def _find_case(variables: Struct) -> Struct:
    """Version 2 keeps its tables in a struct, and version 1 as variables of their own."""
    if isinstance(named := variables.get("mpc"), Unknown):
        raise GridError(named.reason)
    if isinstance(named, dict):
        return named
    structs = {name: v for name, v in variables.items() if isinstance(v, dict) and "bus" in v}
    if len(structs) > 1:
        raise GridError(f"there are {len(structs)} cases in the file; name the one to use mpc")
    return next(iter(structs.values()), variables)


class _Row:
    def __init__(self, where: str, columns: dict[str, int], values: list[float]) -> None:
        self.where = where
        self.values = values
        self._columns = columns

    def __getitem__(self, column: str) -> float:
        index = self._columns[column]
        return self.values[index] if index < len(self.values) else math.nan

    def id(self, column: str) -> str:
        if not self[column].is_integer():
            raise GridError(f"{self.where}: {column} is {self[column]:g}; give a whole number")
        return str(int(self[column]))

    def flag(self, column: str) -> bool:
        check_finite(self.where, column, self[column])
        return self[column] > 0


class _Case:
    """The fields of a case, with an account of which were read."""

    def __init__(self, fields: Struct) -> None:
        self.records = GridRecords()
        self._fields = fields
        self._read = {"version"}
        for name in ("baseMVA", "bus", "gen", "branch"):
            if name not in fields:
                raise GridError(
                    f"{name} is not set; a MATPOWER case sets baseMVA, bus, gen and branch"
                )

    @cached_property
    def version(self) -> int:
        """As stated. Otherwise MATPOWER tells it by the width of gen."""
        stated, gen = self._fields.get("version"), self._fields["gen"]
        if isinstance(stated, str | np.ndarray) and np.size(stated) == 1:
            return 1 if np.ravel(stated)[0] in ("1", 1) else 2
        return 2 if isinstance(gen, np.ndarray) and gen.shape[1] >= _INPUT_COLUMNS["gen"][1] else 1

    def inputs(self, name: str) -> Floats:
        """A table that has been read, without the columns that hold results."""
        table = self._fields.get(name)
        if not isinstance(table, np.ndarray) or not table.size:
            return np.empty((0, 0))
        width = _INPUT_COLUMNS[name][self.version - 1] if name in _INPUT_COLUMNS else None
        return np.array(table[:, :width], np.float64)

    def base(self) -> float:
        value = self._take("baseMVA")
        if not isinstance(value, np.ndarray) or value.size != 1:
            raise GridError("baseMVA is not one number; set it as in mpc.baseMVA = 100")
        check_positive("baseMVA", "value", value.item())
        return float(value.item())

    def rows(self, name: str) -> Iterator[_Row]:
        table = self._take(name)
        if table is None:
            return
        if not isinstance(table, np.ndarray):
            raise GridError(f"{name} is not a matrix of numbers; write it in square brackets")
        needed, further = _COLUMNS[name].split(), _FURTHER_COLUMNS.get(name, "").split()
        columns = {column: index for index, column in enumerate(needed + further)}
        if table.size and table.shape[1] < len(needed):
            raise GridError(
                f"{name} has {count(table.shape[1], 'column')}; give at least {_COLUMNS[name]}"
            )
        check_size(len(table), "buses" if name == "bus" else f"{name} rows")
        for number, values in enumerate(table.tolist() if table.size else [], start=1):
            yield _Row(f"{name} row {number}", columns, values)

    def labels(self, length: int, name: str, column: int = 0) -> list[str]:
        """A column of a cell array of text, or blanks where the case has none."""
        cells = self._take(name)
        if isinstance(cells, str):
            cells = [[cells]]
        if not isinstance(cells, list) or not cells:
            return [""] * length
        if len(cells) == 1 and length > 1:
            cells = [[cell] for cell in cells[0]]
        if len(cells) != length:
            raise GridError(
                f"{name} has {count(len(cells), 'row')} where its table has {length}; "
                "give one for each, or remove it"
            )
        chosen = (row[column] if column < len(row) else "" for row in cells)
        return [cell.strip() if isinstance(cell, str) else "" for cell in chosen]

    def unread(self) -> list[str]:
        return [name for name in self._fields if name not in self._read]

    def _take(self, name: str) -> Value | None:
        self._read.add(name)
        if isinstance(value := self._fields.get(name), Unknown):
            raise GridError(value.reason)
        return value


def _bus(row: _Row, name: str) -> BusRecord:
    check_finite(row.where, "type", row["type"])
    return BusRecord(
        where=row.where,
        id=row.id("bus_i"),
        name=name,
        area=row.id("area") if math.isfinite(row["area"]) else "",
        in_service=row["type"] != _ISOLATED,
        load=row["Pd"],
        conductance=row["Gs"],
        load_mvar=row["Qd"],
        shunt_mvar=row["Bs"],
        voltage_min=row["Vmin"],
        voltage_max=row["Vmax"],
        voltage=row["Vm"],
        angle=math.radians(row["Va"]),
        bus_type=row["type"],
    )


def _line(row: _Row, id_: str | None, base: float, version: int) -> LineRecord:
    check_not_negative(row.where, "status", row["status"])
    # Two zeros are no limits, but one is a limit. In version 1, these columns hold flows.
    limited = version > 1 and (row["angmin"] or row["angmax"])
    angle_min, angle_max = (
        math.radians(row[name]) if limited and abs(row[name]) < _FULL_TURN else math.nan
        for name in ("angmin", "angmax")
    )
    return LineRecord(
        where=row.where,
        id=id_,
        from_bus=row.id("fbus"),
        to_bus=row.id("tbus"),
        in_service=row.flag("status"),
        base=base,
        resistance=row["r"],
        reactance=row["x"],
        charging=row["b"],
        tap=row["ratio"] or 1.0,
        shift=math.radians(row["angle"]),
        rating=row["rateA"],
        emergency_rating=row["rateB"] if row["rateB"] > 0 else 0.0,
        angle_min=angle_min,
        angle_max=angle_max,
    )


def _links(case: _Case) -> list[LinkRecord]:
    rows, ignored = list(case.rows("dcline")), case.records.ignored
    links = [_link(row) for row in rows]
    live = [(row, link) for row, link in zip(rows, links, strict=True) if link.in_service]
    fixed = [row.where for row, _ in live if abs(row["loss0"]) > 0]
    note(ignored, "The constant loss LOSS0 of HVDC links is not used", fixed)
    gaining = [k.where for _, k in live if k.loss > 0 and (k.minimum < 0 or k.flow < 0)]
    note(ignored, "LOSS1 is lost on a backward flow too, whereas MATPOWER gains it", gaining)
    costs = [_cost(row) for row in case.rows("dclinecost")]
    if len(costs) not in (0, len(links)):
        raise GridError(
            f"dclinecost has {count(len(costs), 'row')} for {count(len(links), 'dcline')}; "
            "give one for each, or remove it"
        )
    return with_costs(links, costs, ignored) if costs else links


def _link(row: _Row) -> LinkRecord:
    # A case that is meant for power flow alone leaves both limits at 0.
    limited = (row["Pmin"] or row["Pmax"]) and not any(math.isnan(row[k]) for k in ("Pmin", "Pmax"))
    return LinkRecord(
        where=row.where,
        from_bus=row.id("fbus"),
        to_bus=row.id("tbus"),
        in_service=row.flag("status"),
        flow=row["Pf"],
        minimum=row["Pmin"] if limited else math.nan,
        maximum=row["Pmax"] if limited else math.nan,
        loss=row["loss1"] or math.nan,
        from_mvar=0.0 - row["Qf"],
        to_mvar=0.0 - row["Qt"],
    )


def _store(row: _Row) -> StorageRecord:
    """PowerModels' table, in MW and MWh."""
    most = row["thermal_rating"] or math.inf
    return StorageRecord(
        where=row.where,
        bus=row.id("bus"),
        in_service=row["energy_rating"] != 0 and row.values[_STORAGE_STATUS] != [0],
        power=min(row["discharge_rating"], most),
        charging=min(row["charge_rating"], most),
        energy=row["energy_rating"],
        initial=row["energy"],
        efficiency_in=row["charge_efficiency"],
        efficiency_out=row["discharge_efficiency"],
    )


def _generators(case: _Case) -> list[GeneratorRecord]:
    rows = list(case.rows("gen"))
    # RTS-GMLC's gen_name has three columns: name, type and fuel.
    names, named_types, named_fuels = (case.labels(len(rows), "gen_name", n) for n in range(3))
    types, fuels = case.labels(len(rows), "gentype"), case.labels(len(rows), "genfuel")
    ids, costs = usable_ids(names), _cost_rows(case, len(rows))
    if any(names) and not ids[0]:
        case.records.ignored.append("gen_name is not used for ids, as it has blanks or repeats.")
    if case.version > 1:
        curved = [row.id("bus") for row in rows if abs(row["Pc1"] - row["Pc2"]) > 0]
        statement = "Capability curves are not used, only Qmin and Qmax, at buses"
        note(case.records.ignored, statement, dict.fromkeys(curved))
    starts = any(row["startup"] > 0 for row in costs)
    ramps = _ramps(rows, case.records.assumed)
    return [
        GeneratorRecord(
            where=row.where,
            id=ids[n],
            bus=row.id("bus"),
            in_service=row.flag("status"),
            output=row["Pg"],
            minimum=row["Pmin"],
            maximum=row["Pmax"],
            base=row["mBase"],
            ramp=ramps[n],
            fuel=fuel_of(fuels[n] or named_fuels[n], types[n] or named_types[n]),
            cost=_cost(costs[n]) if costs else None,
            commitment={"start_cost": max(0.0, costs[n]["startup"])} if starts else {},
            mvar=row["Qg"],
            min_mvar=row["Qmin"],
            max_mvar=row["Qmax"],
            voltage=row["Vg"],
        )
        for n, row in enumerate(rows)
    ]


def _ramps(rows: Sequence[_Row], assumed: list[str]) -> list[float]:
    """MW/min, from the first of RAMP_AGC, RAMP_10 and RAMP_30 that is not zero."""
    figures = [row.values[_RAMP_COLUMNS] for row in rows]
    if any(len(row) == len(_RAMP_MINUTES) and row[0] == row[1] == row[2] != 0 for row in figures):
        assumed.append("Where RAMP_AGC, RAMP_10 and RAMP_30 repeat one figure, it is MW/min.")
    rates = [zip(row, _RAMP_MINUTES, strict=False) for row in figures]
    return [
        next((mw / minutes for mw, minutes in row if mw and not math.isnan(mw)), 0.0)
        for row in rates
    ]


def _cost_rows(case: _Case, generators: int) -> list[_Row]:
    rows = list(case.rows("gencost"))
    if len(rows) not in (0, generators, 2 * generators):
        raise GridError(
            f"gencost has {count(len(rows), 'row')} for {count(generators, 'generator')}; "
            "give one for each, or remove it"
        )
    if len(rows) > generators:
        case.records.ignored.append("The costs of reactive power are not used.")
    if any(row["shutdown"] for row in rows):
        case.records.ignored.append("Shut-down costs are not used.")
    return rows[:generators]


def _cost(row: _Row) -> Cost:
    if row["model"] not in (_PIECEWISE, _POLYNOMIAL):
        raise GridError(
            f"{row.where}: model is {row['model']:g}; give 1 (piecewise) or 2 (polynomial)"
        )
    needed = int(row.id("n")) * (2 if row["model"] == _PIECEWISE else 1)
    values = row.values[4:]
    if not 0 <= needed <= len(values):
        raise GridError(
            f"{row.where}: n is {row['n']:g}, but {count(len(values), 'value')} follow; correct n"
        )
    if row["model"] == _POLYNOMIAL:
        return Cost(polynomial=tuple(reversed(values[:needed])) or (0.0,))
    return piecewise_cost(list(zip(values[:needed:2], values[1:needed:2], strict=True)))
