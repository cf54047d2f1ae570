"""Machines, exciters and governors from a PSS/E .dyr file, each on its machine's own base."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from rhc.errors import GridError
from rhc.grid.readers.files import check_size
from rhc.grid.readers.machines import MachineId, MachineLoading, loadings
from rhc.grid.readers.psse.electrical import electrical_data, is_stabiliser
from rhc.grid.readers.psse.exciters import EXCITERS, is_exciter
from rhc.grid.readers.psse.fields import MACHINES
from rhc.grid.readers.psse.governors import MODELS, Reduction, turbine_of
from rhc.grid.readers.psse.rows import numbered_lines, parse_number, split_lines, unquoted
from rhc.grid.readers.records import GridRecords, MachineRecord
from rhc.grid.readers.wording import note
from rhc.text import listing

_LAYOUTS = {
    name: model.names.split()
    for models in (MACHINES, MODELS, EXCITERS)
    for name, model in models.items()
}
# The code IC of a user's model that is an exciter.
_USER_EXCITER = "4"
_DROOP_SIGNALS = (1, 0, -1, -2)
_CONVERTERS = ("REGC", "WT3G", "WT4G", "PVGU", "PVD1", "DERA")
_LONGEST_RECORD = 2000


@dataclass(frozen=True)
class _Record:
    where: str
    machine: MachineId
    model: str
    values: list[str]
    excites: bool

    def number(self, index: int, name: str) -> float:
        if index >= len(self.values):
            raise GridError(f"{self.where}: {self.model} lacks its {name}; complete the record")
        return parse_number(self.values[index], self.where, f"{self.model}'s {name}")

    @property
    def names(self) -> list[str]:
        """The names of a known model's values."""
        return _LAYOUTS[self.model]

    def value(self, name: str) -> float:
        return self.number(self.names.index(name), name)

    def check_whole(self) -> None:
        """With a value missing, there is no telling whether the others are in their places."""
        self.number(len(self.names) - 1, f"value number {len(self.names)}")


def read_dyr(text: str, name: str, grid: GridRecords) -> list[MachineRecord]:
    """The machines of the file called ``name``, with governors at the outputs of that ``grid``.

    What is passed over is added to the grid's ``ignored``.
    """
    machines: dict[MachineId, MachineRecord] = {}
    first_place: dict[tuple[MachineId, str], str] = {}
    unused: Counter[str] = Counter()
    turbines: dict[MachineId, str] = {}
    rotors: dict[MachineId, _Record] = {}
    exciters: dict[MachineId, _Record] = {}
    stabilised: set[MachineId] = set()
    units, ignored = loadings(grid), grid.ignored

    def claim(record: _Record, key: MachineId, role: str) -> MachineRecord:
        if earlier := first_place.get((key, role)):
            whose = "this machine" if key == record.machine else "its second machine"
            raise GridError(f"{record.where}: {whose} has {role} at {earlier}; keep one")
        first_place[key, role] = record.where
        check_size(len(machines), "machines")
        return machines.get(key, MachineRecord(generator=key, where=f"{name}, {record.where}"))

    for record in _records(text):
        if record.model in MACHINES or record.model.startswith(_CONVERTERS):
            machine = claim(record, record.machine, "a machine model")
            machines[record.machine] = _with_machine(machine, record)
            rotors |= {record.machine: record} if record.model in MACHINES else {}
        elif record.model in MODELS:
            for key, reduction in _shafts(record):
                machine, unit = claim(record, key, "a governor"), units.get(key, MachineLoading())
                machines[key] = _with_governor(machine, record, reduction, unit.output, unit.rating)
                turbines[key] = turbine_of(record.model)
        elif record.model in EXCITERS:
            claim(record, record.machine, "an exciter")
            exciters[record.machine] = record
        elif is_stabiliser(record.model):
            stabilised.add(record.machine)
        else:
            unused[record.model] += 1
            if record.excites:
                exciters.setdefault(record.machine, record)
            if turbine := turbine_of(record.model):
                turbines[record.machine] = turbine
    if not machines:
        raise GridError(f"no record is of a known machine model, such as {listing(MACHINES)}")
    odd = []
    for key, rotor in rotors.items():
        unit = units.get(key, MachineLoading())
        stated = electrical_data(rotor, exciters.get(key), unit, stabilised=key in stabilised)
        machines[key] = replace(machines[key], electrical=stated)
        odd += [] if "transient_reactance" in stated else [key[0]]
        if stated.get("exciter_gain"):
            del exciters[key]
    note(ignored, "Machines' reactances that are missing or impossible are not used, at buses", odd)
    unused.update(exciter.model for exciter in exciters.values() if exciter.model in EXCITERS)
    if stabilised:
        ignored.append("Stabilisers' own values are not used. A standard one stands in for each.")
    if unused:
        models = ", ".join(f"{model} ({number})" for model, number in unused.most_common(40))
        ignored.append(f"These dynamic models are not used: {models}.")
    infinite = {key: m for key, m in machines.items() if m.inertia_seconds == 0}
    rule = "H = 0 marks an infinite bus, which takes the default inertia instead, at buses"
    note(ignored, rule, [bus for bus, _ in infinite])
    machines |= {key: replace(m, inertia_seconds=None) for key, m in infinite.items()}
    return [
        replace(machine, governed=key in turbines, turbine=turbines.get(key, ""))
        for key, machine in machines.items()
    ]


def _records(text: str) -> Iterator[_Record]:
    fields: list[str] = []
    where = ""
    for place, more, ended in split_lines(numbered_lines(text)):
        where = where if fields else place
        # A comma that opens a line only parts it from the line before.
        fields += more[1:] if more[:1] == [""] else more
        if len(fields) > _LONGEST_RECORD:
            break
        if ended and fields:
            yield _record(where, [unquoted(field) for field in fields])
            fields = []
    if fields:
        raise GridError(f"{where}: this record never ends; close it with /")


def _record(where: str, fields: list[str]) -> _Record:
    bus, model, unit, *values = fields + [""] * (3 - len(fields))
    if not model:
        raise GridError(f"{where}: this is not a record; write BUS 'MODEL' ID, the values and /")
    model = model.upper()
    excites = model == "USRMDL" and values[1:2] == [_USER_EXCITER]
    # A user model's name and six counts come before its values, whose order is its author's own.
    if model == "USRMDL" and values and values[0].upper() not in _LAYOUTS.keys() - {"GENTPJU1"}:
        model, values = values[0].upper(), values[7:]
    # Without its slash, a record would swallow the next one.
    for value in values[1:]:
        if value.upper() in _LAYOUTS:
            raise GridError(f"{where}: this record runs on into a {value} record; close it with /")
    return _Record(where, _machine_id(bus, unit), model, values, excites or is_exciter(model))


def _machine_id(bus: str, unit: str) -> MachineId:
    return bus.lstrip("0"), unit.upper() or "1"


def _with_machine(machine: MachineRecord, record: _Record) -> MachineRecord:
    if record.model not in MACHINES:
        return replace(machine, synchronous=False)
    record.check_whole()
    return replace(machine, inertia_seconds=record.value("H"), damping=record.value("D"))


def _shafts(record: _Record) -> Iterator[tuple[MachineId, Reduction]]:
    """The machines that a governor drives: two in a cross-compound unit, each on its own base."""
    model = MODELS[record.model]
    yield record.machine, model.reduction
    if model.second_shaft and record.value("JBUS"):
        has_power = any(record.value(f"K{n}") for n in (2, 4, 6, 8))
        second = _machine_id(f"{record.value('JBUS'):.0f}", record.values[1])
        if has_power and second != record.machine:
            yield second, model.second_shaft


def _with_governor(
    machine: MachineRecord, record: _Record, reduction: Reduction, output: float, rating: float
) -> MachineRecord:
    """``output`` is the case's in MW, and ``rating`` the machine's."""
    if "Rselect" in record.names and record.value("Rselect") not in _DROOP_SIGNALS:
        raise GridError(
            f"{record.where}: {record.model}'s Rselect is {record.value('Rselect'):g}; give 1, 0, "
            "-1 or -2, and put Rselect and Flag before R"
        )
    if "R" in record.names:
        droop = record.value("R")
    else:
        droop = 1 / record.value("K") if record.value("K") else math.inf
    if "Trate" in record.names and record.value("Trate"):
        machine = replace(machine, droop_base=(rating := record.value("Trate")))
    try:
        governor = reduction(record.value, min(max(output / (rating or math.inf), 0.0), 1.0))
    except (ValueError, ArithmeticError):
        # The values are too few, or make no governor. The turbine's default lags stand in.
        return replace(machine, droop=droop or None)
    droop = 1 / governor.gain if governor.gain else math.inf
    return replace(machine, droop=None if governor.isochronous else droop, governor=governor)
