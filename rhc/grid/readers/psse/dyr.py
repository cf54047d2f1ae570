"""Inertia, damping and governors from a PSS/E .dyr file, each on its machine's own base."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from rhc.errors import GridError
from rhc.grid.readers.files import check_size
from rhc.grid.readers.psse.governors import reduce_governor, turbine_of
from rhc.grid.readers.psse.rows import numbered_lines, parse_number, split_lines, unquoted
from rhc.grid.readers.records import MachineRecord
from rhc.grid.readers.wording import note
from rhc.text import listing

# Where H stands among a machine model's values, and how many those are. D follows H.
_MACHINES = {
    "GENCLS": (0, 2), "GENTRA": (1, 9), "GENSAL": (3, 12), "GENSAE": (3, 12),
    "GENROU": (4, 14), "GENROE": (4, 14), "GENDCO": (4, 15), "GENTPJ1": (4, 16),
    "GENTPJU1": (4, 16),
}  # fmt: skip
# Where a governor has its droop, or else its gain, which is one over the droop.
_DROOPS = {
    "TGOV1": 0, "TGOV2": 0, "GAST": 0, "HYGOV": 0, "PIDGOV": 1, "GGOV1": 2, "IEEEG3": 6,
    "DEGOV1": 11,
}  # fmt: skip
_GAINS = {"IEEEG1": 2, "WSIEG1": 2, "IEEEG2": 0, "TGOV3": 0, "IEESGO": 6}
_KNOWN = {*_MACHINES, *_DROOPS, *_GAINS}
_TURBINE_RATINGS = {"GGOV1": 29}
_CONVERTERS = ("REGC", "WT3G", "WT4G", "PVGU", "PVD1", "DERA")
_LONGEST_RECORD = 2000


@dataclass(frozen=True)
class _Record:
    where: str
    machine: tuple[str, str]
    model: str
    values: list[str]

    def number(self, index: int, name: str) -> float:
        if index >= len(self.values):
            raise GridError(f"{self.where}: {self.model} lacks its {name}; complete the record")
        return parse_number(self.values[index], self.where, f"{self.model}'s {name}")


def read_dyr(text: str, name: str, ignored: list[str]) -> list[MachineRecord]:
    """The machines of the file called ``name``. What is passed over is added to ``ignored``."""
    machines: dict[tuple[str, str], MachineRecord] = {}
    first_place: dict[tuple[tuple[str, str], str], str] = {}
    unused: Counter[str] = Counter()
    turbines: dict[tuple[str, str], str] = {}
    for record in _records(text):
        role = _role(record)
        if turbine := turbine_of(record.model):
            turbines[record.machine] = turbine
        if role is None:
            unused[record.model] += 1
            continue
        if earlier := first_place.get((record.machine, role)):
            raise GridError(f"{record.where}: this machine has a {role} at {earlier}; keep one")
        first_place[record.machine, role] = record.where
        check_size(len(machines), "machines")
        blank = MachineRecord(generator=record.machine, where=f"{name}, {record.where}")
        update = _with_governor if role == "governor" else _with_machine
        machines[record.machine] = update(machines.get(record.machine, blank), record)
    if not machines:
        raise GridError(f"no record is of a known machine model, such as {listing(_MACHINES)}")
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
    # A user model's name and six counts come before its values, whose order is its author's own.
    if model == "USRMDL" and values and values[0].upper() not in _KNOWN - {"GENTPJU1"}:
        model, values = values[0].upper(), values[7:]
    # Without its slash, a record would swallow the next one.
    for value in values[1:]:
        if value.upper() in _KNOWN:
            raise GridError(f"{where}: this record runs on into a {value} record; close it with /")
    return _Record(where, (bus.lstrip("0"), unit.upper() or "1"), model, values)


def _role(record: _Record) -> str | None:
    if record.model in _MACHINES or record.model.startswith(_CONVERTERS):
        return "machine model"
    return "governor" if record.model in _DROOPS or record.model in _GAINS else None


def _with_machine(machine: MachineRecord, record: _Record) -> MachineRecord:
    if record.model not in _MACHINES:
        return replace(machine, synchronous=False)
    index, length = _MACHINES[record.model]
    # With a value missing, there is no telling whether H is in its place.
    record.number(length - 1, f"value number {length}")
    seconds, damping = record.number(index, "H"), record.number(index + 1, "D")
    return replace(machine, inertia_seconds=seconds, damping=damping)


def _with_governor(machine: MachineRecord, record: _Record) -> MachineRecord:
    governor = reduce_governor(record.model, lambda index: record.number(index, "value"))
    machine = replace(machine, governor=governor)
    if record.model in _GAINS:
        gain = record.number(_GAINS[record.model], "gain")
        return replace(machine, droop=1 / gain if gain else math.inf)
    # A droop of 0 is isochronous control, which a damping cannot stand for: the default does.
    droop = record.number(_DROOPS[record.model], "droop") or None
    index = _TURBINE_RATINGS.get(record.model)
    rating = record.number(index, "turbine rating") if index and droop else 0.0
    return replace(machine, droop=droop, droop_base=rating or None)
