"""From a file's records to a ``Grid``: the one place where ids become indices."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics
from rhc.grid.model import Buses, Generators, Grid, Lines, Links
from rhc.grid.readers import checks
from rhc.grid.readers.machines import Machine, match_machines, resolve_machines
from rhc.grid.readers.records import (
    BusRecord,
    Connection,
    GeneratorRecord,
    GridRecords,
    MachineRecord,
)
from rhc.grid.readers.wording import note

_Record = TypeVar("_Record", bound=Connection | GeneratorRecord)
_Joining = TypeVar("_Joining", bound=Connection)
_DEFAULT_FREQUENCY = 60.0
# pandapower writes this for an output with no bound.
_UNBOUNDED_MW = 1e9
_LOADS_IN_A_BOUND = 10


def build_grid(
    records: GridRecords, dynamics: Dynamics, machines: Sequence[MachineRecord] = ()
) -> Grid:
    """Validate the records, drop what is out of service and fill in the defaults."""
    checks.check_references(records)
    return _Builder(records, dynamics).build(machines)


class _Builder:
    def __init__(self, records: GridRecords, dynamics: Dynamics) -> None:
        self.records = records
        self.dynamics = dynamics
        self.assumed = list(records.assumed)
        self.ignored = list(records.ignored)
        self.buses = [bus for bus in records.buses if bus.in_service]
        self.index = {bus.id: index for index, bus in enumerate(self.buses)}
        for bus in self.buses:
            checks.check_bus(bus)
        load = _floats(bus.load + bus.conductance for bus in self.buses)
        self.load = np.where(np.abs(load) > 1 / checks.HUGE, load, 0.0)
        # A case with no load of its own still needs a scale for its defaults.
        self.total_load = float(np.abs(self.load).sum()) or float(len(self.buses))
        self.states_dynamics = any(bus.inertia is not None for bus in self.buses)
        self.frequency = dynamics.frequency or records.frequency or _DEFAULT_FREQUENCY
        checks.check_positive("the case", "frequency", self.frequency)
        self.angular_frequency = 2 * math.pi * self.frequency

    def build(self, machines: Sequence[MachineRecord]) -> Grid:
        if not (self.dynamics.frequency or self.records.frequency):
            self.assumed.append(f"The frequency is {self.frequency:g} Hz.")
        generators = self._generators(machines)
        buses, lines, links = self._buses(), self._lines(), self._links()
        bare_load = self.dynamics.bare_bus_percent / 100 * self.total_load / len(buses)
        inertia_per_mw, damping_per_mw = self._load_dynamics()
        return Grid(
            name=self.records.name,
            buses=buses,
            lines=lines,
            generators=generators,
            links=links,
            switches=self._switches(),
            frequency=self.frequency,
            bare_inertia=inertia_per_mw * bare_load,
            bare_damping=damping_per_mw * bare_load,
            assumed=tuple(self.assumed),
            ignored=tuple(self.ignored),
        )

    def _load_dynamics(self) -> tuple[float, float]:
        """The inertia and damping of one MW of load."""
        return (
            2 * self.dynamics.load_inertia_seconds / self.angular_frequency,
            self.dynamics.load_damping / self.angular_frequency,
        )

    def _buses(self) -> Buses:
        isolated = [bus.id for bus in self.records.buses if not bus.in_service]
        note(self.ignored, "Isolated buses are left out, with their load", isolated)
        shunted = [bus.id for bus in self.buses if bus.conductance]
        note(self.assumed, "Shunt conductance counts as load, at buses", shunted)
        if self.states_dynamics:
            inertia = _floats(bus.inertia for bus in self.buses)
            damping = _floats(bus.damping for bus in self.buses)
        else:
            inertia, damping = (per_mw * np.abs(self.load) for per_mw in self._load_dynamics())
            self.assumed += [
                f"Load has H = {self.dynamics.load_inertia_seconds:g} s, and changes by "
                f"{self.dynamics.load_damping:g}% for each 1% of frequency.",
                "A bus with neither load nor a running machine has the inertia and damping of "
                f"{self.dynamics.bare_bus_percent:g}% of the mean bus load.",
            ]
        states_noise = any(bus.noise is not None for bus in self.buses)
        return Buses(
            ids=tuple(self.index),
            names=tuple(bus.name for bus in self.buses),
            areas=tuple(bus.area for bus in self.buses),
            load=self.load,
            inertia=inertia,
            damping=damping,
            noise=_floats(bus.noise for bus in self.buses) if states_noise else None,
            position=_positions(self.buses),
        )

    def _lines(self) -> Lines:
        lines = self._in_service(self.records.lines, "Lines")
        for line in lines.values():
            checks.check_line(line)
        weight = _floats(line.weight for line in lines.values())
        return Lines(
            ids=tuple(lines),
            from_bus=self._indices(line.from_bus for line in lines.values()),
            to_bus=self._indices(line.to_bus for line in lines.values()),
            weight=np.where(np.abs(weight) < checks.HUGE, weight, np.inf),
            shift=_floats(line.shift for line in lines.values()),
            rating=_floats(line.rating or math.inf for line in lines.values()),
        )

    def _links(self) -> Links:
        links = self._in_service(self.records.links, "HVDC links")
        for link in links.values():
            checks.check_ends(link)
            checks.check_finite(link.where, "scheduled flow", link.flow)
        flows = [f"{id_} at {link.flow:g} MW" for id_, link in links.items()]
        note(self.assumed, "HVDC links are lossless and hold their scheduled flow", flows)
        return Links(
            ids=tuple(links),
            from_bus=self._indices(link.from_bus for link in links.values()),
            to_bus=self._indices(link.to_bus for link in links.values()),
            flow=_floats(link.flow for link in links.values()),
        )

    def _switches(self) -> tuple[tuple[int, int], ...]:
        closed = self._in_service(self.records.switches, "Switches")
        note(self.assumed, "Closed switches join their buses, with no limit on the flow", closed)
        ends = [(self.index[item.from_bus], self.index[item.to_bus]) for item in closed.values()]
        return tuple((start, end) for start, end in ends if start != end)

    def _generators(self, machine_records: Sequence[MachineRecord]) -> Generators:
        records = self.records.generators
        every = _by_id(records, (f"G{unit.bus}" for unit in records))
        stated = match_machines(every, machine_records, self.ignored)
        units = {id_: unit for id_, unit in every.items() if unit.bus in self.index}
        stranded = [id_ for id_ in every if id_ not in units]
        note(self.ignored, "Generators at isolated buses are left out", stranded)
        if not any(unit.in_service for unit in units.values()):
            raise GridError("there is no generator in service; add one or switch one on")
        for unit in units.values():
            checks.check_generator(unit)
        machines = self._machines(units, stated)
        units = self._bounded(units)
        return Generators(
            ids=tuple(units),
            bus=self._indices(unit.bus for unit in units.values()),
            in_service=np.array([unit.in_service for unit in units.values()], dtype=np.bool_),
            output=_floats(unit.output for unit in units.values()),
            minimum=_floats(unit.minimum for unit in units.values()),
            maximum=_floats(unit.maximum for unit in units.values()),
            ramp=_floats(machine.ramp for machine in machines),
            inertia=_floats(machine.inertia for machine in machines) / self.angular_frequency,
            damping=_floats(machine.damping for machine in machines) / self.angular_frequency,
            fuels=tuple(unit.fuel for unit in units.values()),
            costs=tuple(unit.cost for unit in units.values()),
        )

    def _machines(
        self, units: Mapping[str, GeneratorRecord], stated: Mapping[str, MachineRecord]
    ) -> list[Machine]:
        if not self.states_dynamics:
            return resolve_machines(units, stated, self.dynamics, self.total_load, self.assumed)
        for record in stated.values():
            if (record.inertia_seconds, record.droop, record.damping) != (None, None, None):
                raise GridError(
                    f"{record.where}: this grid states each bus's inertia and damping, its "
                    "machines' included; change them there, and give only ramps here"
                )
        converters = {id_: replace(unit, synchronous=False) for id_, unit in units.items()}
        return resolve_machines(converters, stated, self.dynamics, self.total_load, [])

    def _bounded(self, units: Mapping[str, GeneratorRecord]) -> dict[str, GeneratorRecord]:
        """The generators with bounds that are finite and in order, and with storage idle."""
        bound = _LOADS_IN_A_BOUND * self.total_load
        storage, unbounded, crossed = {}, {}, {}
        for id_, unit in units.items():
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
        note(self.assumed, "Storage stands idle", storage)
        note(self.assumed, "Units that are off have their minimum cut to their maximum", crossed)
        rule = f"Unbounded outputs stop at {bound:g} MW, {_LOADS_IN_A_BOUND} times the load"
        note(self.assumed, rule, unbounded)
        off = [id_ for id_, unit in units.items() if not unit.in_service]
        note(self.ignored, "Generators out of service stay off unless committed", off)
        return {**units, **storage, **unbounded, **crossed}

    def _in_service(self, items: Sequence[_Joining], kind: str) -> dict[str, _Joining]:
        every = _by_id(items, (f"{item.from_bus}-{item.to_bus}" for item in items))
        kept = {
            id_: item
            for id_, item in every.items()
            if item.in_service and item.from_bus in self.index and item.to_bus in self.index
        }
        dropped = [id_ for id_ in every if id_ not in kept]
        note(self.ignored, f"{kind} that are open or at an isolated bus are left out", dropped)
        return kept

    def _indices(self, buses: Iterable[str]) -> Ints:
        return np.array([self.index[bus] for bus in buses], dtype=np.intp)


def _by_id(records: Sequence[_Record], stems: Iterable[str]) -> dict[str, _Record]:
    """The records by their own id, or else by their stem, with "#2" on a repeat."""
    seen: Counter[str] = Counter()
    own = {record.id for record in records}
    ids = []
    for record, stem in zip(records, stems, strict=True):
        # A made-up id gives way to the same one written in the file.
        seen[stem] += 2 if not record.id and not seen[stem] and stem in own else 1
        ids.append(record.id or (stem if seen[stem] == 1 else f"{stem}#{seen[stem]}"))
    checks.check_unique(ids, records)
    return dict(zip(ids, records, strict=True))


def _floats(values: Iterable[float | None]) -> Floats:
    return np.array(list(values), dtype=np.float64)


def _positions(buses: Sequence[BusRecord]) -> Floats | None:
    position = np.array([bus.position or (math.nan, math.nan) for bus in buses], dtype=np.float64)
    return position if np.isfinite(position).all() else None
