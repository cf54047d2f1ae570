"""From a file's records to a ``Grid``: the one place where ids become indices."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics, with_inertia_scale
from rhc.grid.model import PQ_BUS, PV_BUS, REFERENCE_BUS, Buses, Governors, Grid, Lines, Links
from rhc.grid.readers import checks
from rhc.grid.readers.ids import by_id
from rhc.grid.readers.impedances import PiModel, pi_model, weight_of, with_open_ends
from rhc.grid.readers.machines import resolve_machine
from rhc.grid.readers.records import (
    BUS_AC_FIELDS,
    LINE_AC_FIELDS,
    LINK_FIELDS,
    BusRecord,
    Connection,
    GridRecords,
    StorageRecord,
)
from rhc.grid.readers.units import Units, bounded, floats, stated_columns
from rhc.grid.readers.wording import note

_Joining = TypeVar("_Joining", bound=Connection)
_DEFAULT_FREQUENCY = 60.0
_WHY_UNUSED = {
    "inertia_seconds": "every machine states its own inertia; dynamics.inertia_scale changes that",
    "droop": "every machine states its own droop",
    "bare_bus_percent": "every bus has load",
}


def build_grid(records: GridRecords, dynamics: Dynamics) -> Grid:
    """Validate the records, drop what is out of service and fill in the defaults."""
    checks.check_references(records)
    return with_inertia_scale(_Builder(records, dynamics).build(), dynamics.inertia_scale)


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
        load = floats(bus.load + bus.conductance for bus in self.buses)
        self.load = np.where(np.abs(load) > 1 / checks.HUGE, load, 0.0)
        # A case with no load of its own still needs a scale for its defaults.
        self.total_load = float(np.abs(self.load).sum()) or float(len(self.buses))
        self.states_dynamics = any(bus.inertia is not None for bus in self.buses)
        self.frequency = dynamics.frequency or records.frequency or _DEFAULT_FREQUENCY
        checks.check_positive("the case", "frequency", self.frequency)
        self.angular_frequency = 2 * math.pi * self.frequency

    def build(self) -> Grid:
        if not (self.dynamics.frequency or self.records.frequency):
            self.assumed.append(f"The frequency is {self.frequency:g} Hz.")
        units = self._units()
        generators, storage = units.generators(self.total_load), units.storage(self._stores())
        if not self.states_dynamics:
            self._note_settings_without_effect(units)
        buses, lines, links = self._buses(), self._lines(), self._links()
        bare_load = self.dynamics.bare_bus_percent / 100 * self.total_load / len(buses)
        inertia_per_mw, damping_per_mw = self._load_dynamics()
        return Grid(
            name=self.records.name,
            buses=buses,
            lines=lines,
            generators=generators,
            links=links,
            governors=self._governors(units),
            commitment=units.commitment(),
            storage=storage,
            reserve=self.records.reserve,
            reserve_products=self.records.reserve_products,
            switches=self._switches(),
            frequency=self.frequency,
            load_inertia=0.0 if self.states_dynamics else inertia_per_mw,
            load_damping=0.0 if self.states_dynamics else damping_per_mw,
            bare_inertia=inertia_per_mw * bare_load,
            bare_damping=damping_per_mw * bare_load,
            assumed=tuple(self.assumed),
            ignored=tuple(self.ignored),
            matpower=self.records.matpower,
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
            inertia = floats(bus.inertia for bus in self.buses)
            damping = floats(bus.damping for bus in self.buses)
        else:
            inertia, damping = np.zeros((2, len(self.buses)))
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
            noise=floats(bus.noise for bus in self.buses) if states_noise else None,
            position=_positions(self.buses),
            shunt_mw=floats(bus.conductance + bus.conductance_in_load for bus in self.buses),
            bus_type=_bus_types(self.buses),
            **stated_columns(self.buses, ("latitude", "longitude", *BUS_AC_FIELDS)),
        )

    def _lines(self) -> Lines:
        lines = self._in_service(self.records.lines, "Lines")
        for line in lines.values():
            checks.check_line(line)
        weight = floats(map(weight_of, lines.values()))
        rating = floats(line.rating or math.inf for line in lines.values())
        emergency = np.maximum(rating, floats(line.emergency_rating for line in lines.values()))
        left_out = [line for id_, line in by_id(self.records.lines).items() if id_ not in lines]
        models = [pi_model(line) for line in with_open_ends(list(lines.values()), left_out)]
        return Lines(
            ids=tuple(lines),
            from_bus=self._indices(line.from_bus for line in lines.values()),
            to_bus=self._indices(line.to_bus for line in lines.values()),
            weight=np.where(np.abs(weight) < checks.HUGE, weight, np.inf),
            shift=floats(line.shift for line in lines.values()),
            rating=rating,
            emergency_rating=emergency if (emergency > rating).any() else None,
            **stated_columns(models, PiModel._fields),
            **stated_columns(lines.values(), LINE_AC_FIELDS),
        )

    def _links(self) -> Links:
        links = self._in_service(self.records.links, "HVDC links")
        for link in links.values():
            checks.check_link(link)
        links = bounded(links, "flows of HVDC links", self.total_load, self.assumed)
        held = {i: f"{i} at {k.flow:g} MW" for i, k in links.items() if math.isnan(k.maximum)}
        note(self.assumed, "HVDC links with no limits hold their scheduled flow", held.values())
        note(
            self.assumed,
            "HVDC links are dispatched within their limits, unless generation.links gives their "
            "flow",
            [
                f"{i} at {k.minimum:g} to {k.maximum:g} MW"
                for i, k in links.items()
                if i not in held
            ],
        )
        lossless = [id_ for id_, link in links.items() if math.isnan(link.loss)]
        note(self.assumed, "These HVDC links are lossless", lossless)
        return Links(
            ids=tuple(links),
            from_bus=self._indices(link.from_bus for link in links.values()),
            to_bus=self._indices(link.to_bus for link in links.values()),
            flow=floats(link.flow for link in links.values()),
            **stated_columns(links.values(), LINK_FIELDS),
        )

    def _switches(self) -> tuple[tuple[int, int], ...]:
        closed = self._in_service(self.records.switches, "Switches")
        note(self.assumed, "Closed switches join their buses, with no limit on the flow", closed)
        ends = [(self.index[item.from_bus], self.index[item.to_bus]) for item in closed.values()]
        return tuple((start, end) for start, end in ends if start != end)

    def _units(self) -> Units:
        every = by_id(self.records.generators)
        units = {id_: unit for id_, unit in every.items() if unit.bus in self.index}
        stranded = [id_ for id_ in every if id_ not in units]
        note(self.ignored, "Generators at isolated buses are left out", stranded)
        if not any(unit.in_service for unit in units.values()):
            raise GridError("there is no generator in service; add one or switch one on")
        machines = {}
        defaults = None if self.states_dynamics else self.dynamics
        for id_, unit in units.items():
            checks.check_generator(unit)
            machines[id_] = resolve_machine(unit, defaults, self.total_load)
        off = [id_ for id_, unit in units.items() if not unit.in_service]
        note(self.ignored, "Generators out of service stay off unless committed", off)
        return Units(
            records=units,
            machines=machines,
            bus_index=self.index,
            angular_frequency=self.angular_frequency,
            assumed=self.assumed,
        )

    def _stores(self) -> dict[str, StorageRecord]:
        every = by_id(self.records.storage)
        kept = {
            i: store for i, store in every.items() if store.in_service and store.bus in self.index
        }
        dropped = [id_ for id_ in every if id_ not in kept]
        note(self.ignored, "Stores that are off or at an isolated bus are left out", dropped)
        return kept

    def _governors(self, units: Units) -> Governors | None:
        machines = units.machines.values()
        if self.states_dynamics and not any(machine.governor.gain for machine in machines):
            return None
        defaulted = [machine.governor.gain for machine in machines if "droop" in machine.defaults]
        unused = defaulted and not any(defaulted) and self.dynamics.droop != Dynamics.droop
        return units.governors([_no_effect("droop", "no governor takes it")] if unused else [])

    def _note_settings_without_effect(self, units: Units) -> None:
        used = {name for machine in units.machines.values() for name in machine.defaults}
        used |= set() if self.load.all() else {"bare_bus_percent"}
        for name, reason in _WHY_UNUSED.items():
            if name not in used and getattr(self.dynamics, name) != getattr(Dynamics, name):
                self.assumed.append(_no_effect(name, reason))

    def _in_service(self, items: Sequence[_Joining], kind: str) -> dict[str, _Joining]:
        every = by_id(items)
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


def _no_effect(setting: str, reason: str) -> str:
    return f"dynamics.{setting} has no effect, since {reason}."


def _bus_types(buses: Sequence[BusRecord]) -> Ints | None:
    stated = floats(bus.bus_type for bus in buses)
    known = np.isin(stated, (PQ_BUS, PV_BUS, REFERENCE_BUS))
    return np.where(known, stated, 0).astype(np.intp) if known.any() else None


def _positions(buses: Sequence[BusRecord]) -> Floats | None:
    position = np.array(
        [bus.position or (bus.longitude, bus.latitude) for bus in buses], np.float64
    )
    return position if np.isfinite(position).all() else None
