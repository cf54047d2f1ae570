"""A solved AC power flow as a MATPOWER case of version 2.

A grid that came from a MATPOWER file keeps that file's rows, in their order and on its base, with
those that the grid lacks out of service. Any other element follows them.

Any other grid is on 100 MVA with a baseKV of 1, and has its ids in ``bus_name``. A bus with a
running unit is PV at its solved voltage, and a de-energised one is isolated. Links are in Pd and
Qd, and lines' own shunts in Gs and Bs. A unit has its slower ramp and its coldest start. A closed
switch has a reactance of 1e-6 per unit, and no limit is ±99,999 Mvar or a voltage of 0 to 2.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.ac_state import AcState
from rhc.grid.cost import Cost
from rhc.grid.model import BASE_MVA, PQ_BUS, PV_BUS, REFERENCE_BUS, Grid, MatpowerTables
from rhc.grid.readers.impedances import SWITCH_REACTANCE

_ISOLATED = 4
_PIECEWISE, _POLYNOMIAL = 1, 2
# Not infinite, since PYPOWER shares a bus's Mvar among its units by their ranges.
_NO_MVAR_LIMIT = 99999.0
# Each table's columns, with what stands in them unless the file or the grid says otherwise.
_COLUMNS: dict[str, dict[str, float]] = {
    "bus": {
        **dict.fromkeys(("bus_i", "type", "Pd", "Qd", "Gs", "Bs"), 0),
        "area": 1,
        "Vm": 1,
        "Va": 0,
        "baseKV": 1,
        "zone": 1,
        "Vmax": 2,
        "Vmin": 0,
    },
    "gen": {
        "bus": 0,
        "Pg": 0,
        "Qg": 0,
        "Qmax": _NO_MVAR_LIMIT,
        "Qmin": -_NO_MVAR_LIMIT,
        "Vg": 1,
        "mBase": BASE_MVA,
        "status": 0,
        "Pmax": 0,
        "Pmin": 0,
        **dict.fromkeys(("Pc1", "Pc2", "Qc1min", "Qc1max", "Qc2min", "Qc2max"), 0),
        **dict.fromkeys(("ramp_agc", "ramp_10", "ramp_30", "ramp_q", "apf"), 0),
    },
    "branch": {
        **dict.fromkeys(("fbus", "tbus", "r", "x", "b", "rateA", "rateB", "rateC"), 0),
        "ratio": 0,
        "angle": 0,
        "status": 0,
        "angmin": -360,
        "angmax": 360,
        **dict.fromkeys(("Pf", "Qf", "Pt", "Qt"), 0),
    },
}
# MATPOWER makes a vector as long as the highest bus number.
_BUS_NUMBER = re.compile(r"[1-9][0-9]{0,6}")
_CONTROL_CHARACTER = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_LONGEST_FUNCTION_NAME = 63


def matpower_text(grid: Grid, state: AcState, rating: Floats, name: str) -> str:
    """The text of a ``.m`` file whose power flow is solved as it stands.

    Args:
        grid: The grid, with the generators that ``state`` has.
        state: Its voltages, loads, shunts, outputs and switching.
        rating: Each line's rating in MVA; infinite for none.
        name: The case's name. MATLAB expects it to be the file's, without ``.m``.
    """
    case = _Snapshot(grid, state)
    bus, gen, branch = case.bus(), case.gen(), case.branch(rating)
    function = re.sub(r"\W", "_", name, flags=re.ASCII)
    function = function if function[:1].isalpha() else f"case_{function}"
    fuels = dict(zip(grid.generators.ids, grid.generators.fuels, strict=True))
    lines = [
        f"function mpc = {function[:_LONGEST_FUNCTION_NAME]}",
        f"% {_one_line(name)}: a solved power flow of {_one_line(grid.name) or 'a grid'}.",
        "% HVDC links are in Pd and Qd, and the shunts at the ends of lines in Gs and Bs.",
        "mpc.version = '2';",
        f"mpc.baseMVA = {_number(case.file.base_mva)};",
        *_matrix("bus", bus.columns, bus.values),
        *_matrix("gen", gen.columns, gen.values),
        *_matrix("branch", branch.columns, branch.values),
        *_matrix("gencost", ("model", "startup", "shutdown", "n", "..."), case.gencost(gen)),
        *_cells("bus_name", case.bus_names(bus)),
        *_cells("gen_name", gen.ids),
        *_cells("genfuel", [fuels.get(id_, "") for id_ in gen.ids]),
        *_cells("branch_name", branch.ids),
    ]
    return "\n".join(lines) + "\n"


class _SnapshotTable:
    """A file's own rows, and then one for each further id. ``rows`` are those of the grid's ids."""

    def __init__(self, name: str, own: Floats, own_ids: Sequence[str], ids: Sequence[str]) -> None:
        index = {id_: row for row, id_ in enumerate(dict.fromkeys((*own_ids, *ids)))}
        self.ids, self.columns = tuple(index), list(_COLUMNS[name])
        self.rows = np.array([index[id_] for id_ in ids], np.intp)
        self._defaults = np.array(list(_COLUMNS[name].values()), np.float64)
        self.values = np.tile(self._defaults, (len(index), 1))
        corner = self.values[: len(own), : own.shape[1]]
        corner[:] = np.where(np.isfinite(own), own, corner)

    def __getitem__(self, column: str) -> Floats:
        """A column for the grid's elements."""
        values: Floats = self.values[self.rows, self.columns.index(column)]
        return values

    def fill(self, **columns: float) -> None:
        """Set columns in all the rows, those that the grid lacks included."""
        for name, value in columns.items():
            self.values[:, self.columns.index(name)] = value

    def set(self, **columns: Any) -> None:
        """Set columns for the grid's elements. None, NaN and infinity take the default."""
        for name, values in columns.items():
            column = self.columns.index(name)
            new = np.asarray(np.nan if values is None else values, np.float64)
            new = np.where(np.isfinite(new), new, self._defaults[column])
            # A figure that has only been to another unit and back stays as the file wrote it.
            same = np.isclose(new, self[name], rtol=1e-15, atol=0)
            self.values[self.rows, column] = np.where(same, self[name], new)


class _Snapshot:
    """A grid and its state, with each closed switch as a further line."""

    def __init__(self, grid: Grid, state: AcState) -> None:
        self.grid, self.state, self.file = grid, state, grid.matpower or MatpowerTables()
        self.numbers = _bus_numbers(grid.buses.ids, self.file.bus_ids)
        self.live = np.isfinite(state.voltage) & np.isfinite(state.angle)
        self.running = np.isfinite(state.output) & self.live[grid.generators.bus]
        switches = np.array(grid.switches, np.intp).reshape(-1, 2)
        self.start = np.append(grid.lines.from_bus, switches[:, 0])
        self.end = np.append(grid.lines.to_bus, switches[:, 1])
        self.closed = np.append(state.lines_in_service, np.ones(len(switches), np.bool_))
        self.closed &= self.live[self.start] & self.live[self.end]

    def bus(self) -> _SnapshotTable:
        buses, state = self.grid.buses, self.state
        table = _SnapshotTable("bus", self.file.bus, self.file.bus_ids, buses.ids)
        shunt_mw, ends = _stated(buses.shunt_mw, len(buses)), self._end_shunts()
        table.fill(type=_ISOLATED)
        table.set(
            bus_i=self.numbers,
            type=self._bus_types(),
            Pd=np.where(self.live, state.load - shunt_mw, 0.0),
            Qd=np.where(self.live, state.load_mvar, 0.0),
            Gs=shunt_mw + ends.real,
            Bs=_stated(state.shunt_mvar, len(buses)) + ends.imag,
            area=_area_numbers(buses.areas),
            Vm=state.voltage,
            Va=np.degrees(state.angle),
            Vmax=buses.voltage_max,
            Vmin=buses.voltage_min,
        )
        return table

    def bus_names(self, table: _SnapshotTable) -> Sequence[str]:
        """A MATPOWER file's own names, and the ids of any other grid."""
        own = dict(zip(self.file.bus_ids, self.file.bus_names, strict=True))
        return [own.get(id_, id_) for id_ in table.ids]

    def gen(self) -> _SnapshotTable:
        units, state = self.grid.generators, self.state
        table = _SnapshotTable("gen", self.file.gen, self.file.generator_ids, units.ids)
        base, setpoint = (_stated(each, len(units)) for each in (units.base_mva, units.voltage))
        table.fill(status=0, Pg=0, Qg=0)
        table.set(
            bus=self.numbers[units.bus],
            Pg=np.where(self.running, state.output, 0.0),
            Qg=np.where(self.running, state.mvar, 0.0),
            Qmax=units.max_mvar,
            Qmin=units.min_mvar,
            Vg=np.where(
                self.live[units.bus], state.voltage[units.bus], np.where(setpoint, setpoint, 1)
            ),
            mBase=np.where(base, base, table["mBase"]),
            status=self.running,
            Pmax=units.maximum,
            Pmin=units.minimum,
            ramp_agc=units.ramps.min(axis=0),
        )
        return table

    def branch(self, rating: Floats) -> _SnapshotTable:
        lines, column = self.grid.lines, self._line_column
        switches = [f"switch {n + 1}" for n in range(len(self.grid.switches))]
        while {*lines.ids, *self.file.line_ids}.intersection(switches):
            switches = [f"{id_}#" for id_ in switches]
        table = _SnapshotTable(
            "branch", self.file.branch, self.file.line_ids, (*lines.ids, *switches)
        )
        tap, shift, charging = column(lines.tap, 1.0), column(lines.shift), column(lines.charging)
        reactance = column(lines.reactance, np.nan)
        reactance = np.where(
            np.isnan(reactance), BASE_MVA / (column(lines.weight, np.inf) * tap), reactance
        )
        impedance = column(lines.resistance) + 1j * reactance
        impedance[impedance == 0] = 1j * SWITCH_REACTANCE
        at_from, at_to = self._flows(1 / impedance, charging, tap * np.exp(1j * shift))
        normal, emergency = column(lines.rating, np.inf), column(lines.emergency_rating)
        scale = self.file.base_mva / BASE_MVA
        table.fill(status=0)
        table.set(
            fbus=self.numbers[self.start],
            tbus=self.numbers[self.end],
            r=impedance.real * scale,
            x=impedance.imag * scale,
            b=charging / scale,
            rateA=column(rating),
            rateB=np.where(emergency > normal, emergency, np.minimum(table["rateB"], normal)),
            # A ratio of 0 marks a line, and 1 a transformer at its nominal ratio.
            ratio=np.where((tap == 1) & (table["ratio"] == 0), 0.0, tap),
            angle=np.degrees(shift),
            status=self.closed,
            angmin=np.degrees(column(lines.angle_min, np.nan)),
            angmax=np.degrees(column(lines.angle_max, np.nan)),
            Pf=at_from.real,
            Qf=at_from.imag,
            Pt=at_to.real,
            Qt=at_to.imag,
        )
        return table

    def gencost(self, gen: _SnapshotTable) -> Floats:
        """A row for each of ``gen``, unless nothing has a cost. A file's costs of Mvar follow."""
        units, own, count = self.grid.generators, self.file.gencost, len(self.file.generator_ids)
        if not (len(own) or any(units.costs)):
            return np.empty((0, 0))
        rows = _padded(own[:count], len(gen.ids))
        starts = _stated(self.grid.commitment and self.grid.commitment.start_cost, len(units))
        # MATPOWER has one cost of a start, which is taken to be the coldest.
        for unit, steps in enumerate(
            self.grid.commitment.start_costs if self.grid.commitment else ()
        ):
            starts[unit] = steps[-1][1] if steps else starts[unit]
        for row, cost, start in zip(gen.rows, units.costs, starts, strict=True):
            rows[row] = _cost_row(cost, start, shutdown=rows[row][2])
        rows += _padded(own[count:], len(gen.ids)) if len(own) > count else []
        width = max(map(len, rows))
        return np.array([row + [0.0] * (width - len(row)) for row in rows])

    def _line_column(self, values: Floats | None, default: float = 0.0) -> Floats:
        """A column of the lines, with the default for the switches and where it is not stated."""
        column = np.full(len(self.start), default)
        if values is not None:
            column[: len(values)] = np.where(np.isnan(values), default, values)
        return column

    def _flows(self, series: Any, charging: Floats, ratio: Any) -> tuple[Any, Any]:
        """The MW + i Mvar into each line at its from end, and at its to end."""
        voltage = np.where(self.live, self.state.voltage * np.exp(1j * self.state.angle), 0)
        start, end = voltage[self.start] / ratio, voltage[self.end]
        across, shunt = series * (start - end), 0.5j * charging
        mva = BASE_MVA * self.closed
        return mva * start * (shunt * start + across).conj(), mva * end * (
            shunt * end - across
        ).conj()

    def _end_shunts(self) -> Any:
        """Gs + i Bs of the closed lines' own shunts, by bus."""
        lines, column = self.grid.lines, self._line_column
        total = np.zeros(len(self.live), np.complex128)
        for bus, conductance, susceptance in (
            (self.start, lines.from_conductance, lines.from_susceptance),
            (self.end, lines.to_conductance, lines.to_susceptance),
        ):
            admittance = column(conductance) + 1j * column(susceptance)
            np.add.at(total, bus, BASE_MVA * self.closed * admittance)
        return total

    def _bus_types(self) -> Ints:
        """An island's reference is the case's own if a unit runs there, or its largest plant."""
        grid, count = self.grid, len(self.live)
        regulated: Mask = grid.at_buses(self.running.astype(np.float64)) > 0
        types = np.where(self.live, np.where(regulated, PV_BUS, PQ_BUS), _ISOLATED)
        ends = self.start[self.closed], self.end[self.closed]
        joined = coo_array((np.ones(len(ends[0])), ends), shape=(count, count))
        _, island = connected_components(joined, directed=False)
        own = _stated(grid.buses.bus_type, count) == REFERENCE_BUS
        capacity = grid.at_buses(self.running * grid.generators.maximum)
        ranked = np.lexsort((-capacity, ~own, ~regulated))
        best = ranked[np.unique(island[ranked], return_index=True)[1]]
        types[best[self.live[best]]] = REFERENCE_BUS
        return types


def _stated(column: Any, length: int) -> Floats:
    """A column with 0 where it is not stated."""
    return np.zeros(length) if column is None else np.where(np.isfinite(column), column, 0.0)


def _numbered(ids: Iterable[str], own: Mapping[str, int]) -> dict[str, int]:
    """Ids keep their ``own`` numbers or those that they spell, and the rest follow the highest."""
    ids = list(dict.fromkeys(ids))
    numbers = {id_: int(id_) for id_ in ids if _BUS_NUMBER.fullmatch(id_)} | dict(own)
    rest = [id_ for id_ in ids if id_ not in numbers]
    return numbers | {id_: n for n, id_ in enumerate(rest, max([0, *numbers.values()]) + 1)}


def _bus_numbers(ids: Sequence[str], file_ids: Sequence[str]) -> Ints:
    numbers = _numbered(ids, {id_: int(id_) for id_ in file_ids})
    return np.array([numbers[id_] for id_ in ids], np.intp)


def _area_numbers(areas: Sequence[str]) -> list[int]:
    numbers = _numbered(areas, {})
    return [numbers[area] for area in areas]


def _padded(costs: Floats, length: int) -> list[list[float]]:
    """Rows of gencost, and rows of no cost up to this many."""
    rows: list[list[float]] = np.nan_to_num(costs).tolist()
    return rows + [_cost_row(None, 0.0, 0.0) for _ in range(length - len(rows))]


def _cost_row(cost: Cost | None, startup: float, shutdown: float) -> list[float]:
    if cost is not None and cost.points:
        points = [value for point in cost.points for value in point]
        return [_PIECEWISE, startup, shutdown, len(cost.points), *points]
    terms = cost.polynomial if cost else (0.0, 0.0)
    return [_POLYNOMIAL, startup, shutdown, len(terms), *reversed(terms)]


def _matrix(name: str, columns: Iterable[str], values: Floats) -> list[str]:
    if not values.shape[1]:
        return []
    rows = ("\t" + "\t".join(map(_number, row)) + ";" for row in values.tolist())
    return ["", "%\t" + "\t".join(columns), f"mpc.{name} = [", *rows, "];"]


def _cells(name: str, texts: Sequence[str]) -> list[str]:
    if not any(texts):
        return []
    rows = ("\t'" + _one_line(text).replace("'", "''") + "';" for text in texts)
    return ["", f"mpc.{name} = {{", *rows, "};"]


def _number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value) + 0.0).removesuffix(".0")


def _one_line(text: str) -> str:
    """MATLAB's quotes and comments end with their line, and have no escape for a line break."""
    return _CONTROL_CHARACTER.sub(" ", text)
