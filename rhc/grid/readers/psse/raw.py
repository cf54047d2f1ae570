"""PSS/E power-flow cases, revisions 23 to 36.

A load is PL + IP + YP and QL + IQ − YQ, less its distributed generation. A whole case is read even
if its IC is 1. A PB of −9999 is taken as 0, or as a negative PG, and a unit that produces with PT
and PB both 0 has no maximum. A unit that regulates another bus (IREG) holds its own at the case's
voltage. A switched shunt stands at BINIT. BI and BJ are shunts of their line.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from rhc.errors import GridError
from rhc.grid.readers.checks import check_known, check_references
from rhc.grid.readers.impedances import mvar_at_power_factor
from rhc.grid.readers.psse.induction import induction_load
from rhc.grid.readers.psse.links import add_links
from rhc.grid.readers.psse.rows import RawRow
from rhc.grid.readers.psse.sections import RawFile, split_raw
from rhc.grid.readers.psse.transformers import add_transformers
from rhc.grid.readers.records import (
    BusRecord,
    Connection,
    GeneratorRecord,
    GridRecords,
    LineRecord,
    usable_ids,
)
from rhc.grid.readers.wording import located, note

_ISOLATED = 4
_NO_LIMIT = 9999.0
_REMOTE = "that regulate another bus hold their own at its voltage in the case, at buses"
# The codes WMOD of a machine whose Mvar limits, or whose Mvar, follow from a power factor.
_LIMITED_BY_POWER_FACTOR, _HOLDS_POWER_FACTOR = 2, 3


def read_raw(text: str) -> GridRecords:
    raw = split_raw(text)
    if not raw.marked_as_changes:
        return _records(raw)
    # Some writers put IC = 1 on a whole case. One that has only changes cannot stand alone.
    with located("IC is 1, so these are changes to a case; save the whole. Read alone"):
        records = _records(raw)
        check_references(records)
        if not (records.generators and (records.lines or len(records.buses) == 1)):
            raise GridError("it lacks generators or branches")
    records.assumed.append("IC is 1, which marks changes to a case, but this one is read as whole.")
    return records


def _records(raw: RawFile) -> GridRecords:
    records = GridRecords(frequency=raw.frequency, base=raw.base)
    if not raw.revision_stated:
        records.assumed.append(f"The file states no revision, and is read as {raw.revision}.")
    records.buses = _buses(raw, records.assumed)
    _add_induction_machines(raw, records)
    records.generators = _generators(raw, records.assumed)
    _add_statcoms(raw, records)
    records.lines = [_branch(row, raw.base) for row in raw.rows("branch")]
    add_transformers(raw, records)
    ids = usable_ids([line.id or "" for line in records.lines])
    records.lines = [replace(line, id=id_) for line, id_ in zip(records.lines, ids, strict=True)]
    records.switches = [
        Connection(
            where=row.where, from_bus=row.bus("I"), to_bus=row.bus("J"), in_service=row.in_service()
        )
        for row in raw.rows("switching device")
    ]
    add_links(raw, records)
    _account_for_the_rest(raw, records.ignored)
    return records


def _buses(raw: RawFile, assumed: list[str]) -> list[BusRecord]:
    known = {row.bus("I") for row in raw.rows("bus")}
    load: dict[str, float] = defaultdict(float)
    conductance: dict[str, float] = defaultdict(float)

    def add(totals: dict[str, float], row: RawRow, end: str, mw: float) -> None:
        check_known(row.where, [row.bus(end)], known)
        totals[row.bus(end)] += mw if row.in_service() else 0.0

    for row in raw.rows("load"):
        behind_the_meter = row.number("DGENP", 0.0) if row.number("DGENF", 0.0) else 0.0
        drawn = sum(row.number(name, 0.0) for name in ("PL", "IP", "YP"))
        add(load, row, "I", drawn - behind_the_meter)
    for row in raw.rows("fixed shunt"):
        add(conductance, row, "I", row.number("GL", 0.0))
    for row in raw.rows("branch"):
        for end in "IJ":
            add(conductance, row, end, raw.base * row.number(f"G{end}", 0.0))
    varying = [r.bus("I") for r in raw.rows("load") if r.number("IP", 0) or r.number("YP", 0)]
    note(assumed, "Load that varies with voltage is taken at 1 per unit, at buses", varying)
    load_mvar, shunt_mvar = _load_mvar(raw), _shunt_mvar(raw)
    return [
        BusRecord(
            where=row.where,
            id=row.bus("I"),
            name=row.text("NAME"),
            area=str(row.whole("AREA", 1)),
            in_service=abs(row.whole("IDE", 1)) != _ISOLATED,
            load=row.number("PL", 0.0) + load[row.bus("I")],
            conductance=row.number("GL", 0.0) + conductance[row.bus("I")],
            load_mvar=row.lenient("QL", 0.0) + load_mvar[row.whole("I")],
            shunt_mvar=row.lenient("BL", 0.0) + shunt_mvar[row.whole("I")],
            voltage_min=row.lenient("NVLO"),
            voltage_max=row.lenient("NVHI"),
            voltage=row.lenient("VM"),
            angle=math.radians(row.lenient("VA")),
            bus_type=abs(row.whole("IDE", 1)),
        )
        for row in raw.rows("bus")
    ]


def _load_mvar(raw: RawFile) -> dict[float, float]:
    """The Mvar that loads draw at 1 per unit, by bus number. YQ is positive if capacitive."""
    totals: dict[float, float] = defaultdict(float)
    for row in filter(RawRow.in_service, raw.rows("load")):
        behind_the_meter = row.lenient("DGENQ", 0.0) if row.number("DGENF", 0.0) else 0.0
        drawn = row.lenient("QL", 0.0) + row.lenient("IQ", 0.0) - row.lenient("YQ", 0.0)
        totals[row.whole("I")] += drawn - behind_the_meter
    return totals


def _shunt_mvar(raw: RawFile) -> dict[float, float]:
    """The Mvar that shunts give at 1 per unit, by bus number. A switched one is as it stands."""
    totals: dict[float, float] = defaultdict(float)
    for section, name in (("fixed shunt", "BL"), ("switched shunt", "BINIT")):
        for row in raw.rows(section):
            if row.lenient("STATUS", 1):
                totals[row.lenient("I")] += row.lenient(name, 0.0)
    return totals


def _generators(raw: RawFile, assumed: list[str]) -> list[GeneratorRecord]:
    generators, without_minimum, without_limits = [], [], []
    stored, remote = _stored_voltages(raw), list[str]()
    for row in raw.rows("generator"):
        minimum, maximum = row.number("PB", -_NO_LIMIT), row.number("PT", _NO_LIMIT)
        output = row.number("PG", 0.0)
        if minimum <= -_NO_LIMIT and maximum >= 0:
            minimum = min(output, 0.0)
            without_minimum.append(row.bus("I"))
        elif minimum == maximum == 0 and output > 0:
            maximum = math.inf
            without_limits.append(row.bus("I"))
        unit = GeneratorRecord(
            where=row.where,
            bus=row.bus("I"),
            unit=row.text("ID").upper() or "1",
            in_service=row.in_service(),
            output=output,
            minimum=minimum,
            maximum=maximum,
            base=row.number("MBASE", 0.0) or raw.base,
            synchronous=not row.number("WMOD", 0.0),
            mvar=row.lenient("QG", 0.0),
            min_mvar=row.lenient("QB", -_NO_LIMIT),
            max_mvar=row.lenient("QT", _NO_LIMIT),
            voltage=_setpoint(row, "VS", "IREG", stored, remote),
            source_reactance=row.lenient("ZX"),
        )
        generators.append(_at_power_factor(unit, row))
    rule = "A minimum output of -9999 is a placeholder, taken as 0 or a negative PG, at buses"
    note(assumed, rule, dict.fromkeys(without_minimum))
    rule = "Units that produce although both their limits are 0 have no maximum, at buses"
    note(assumed, rule, dict.fromkeys(without_limits))
    note(assumed, f"Machines {_REMOTE}", dict.fromkeys(remote))
    return generators


def _stored_voltages(raw: RawFile) -> dict[str, float]:
    return {row.bus("I"): row.lenient("VM", 1.0) for row in raw.rows("bus")}


def _setpoint(
    row: RawRow, setting: str, regulated: str, stored: dict[str, float], remote: list[str]
) -> float:
    """The voltage at a device's own bus, which is added to ``remote`` if it regulates another."""
    if abs(row.lenient(regulated, 0)) in (0, abs(row.whole("I"))):
        return row.lenient(setting, 1.0)
    remote.append(row.bus("I"))
    return stored.get(row.bus("I"), math.nan)


def _at_power_factor(unit: GeneratorRecord, row: RawRow) -> GeneratorRecord:
    """Under some WMOD, the power factor WPF at the case's output overrules QT and QB."""
    mode, mvar = row.number("WMOD", 0.0), mvar_at_power_factor(unit.output, row.lenient("WPF", 1.0))
    if math.isnan(mvar) or mode not in (_LIMITED_BY_POWER_FACTOR, _HOLDS_POWER_FACTOR):
        return unit
    if mode == _LIMITED_BY_POWER_FACTOR:
        return replace(unit, min_mvar=0.0 - abs(mvar), max_mvar=abs(mvar))
    return replace(unit, mvar=mvar, min_mvar=mvar, max_mvar=mvar, voltage=math.nan)


def _add_statcoms(raw: RawFile, records: GridRecords) -> None:
    """A FACTS device with no series element is a converter that gives only Mvar."""
    rows = [row for row in raw.rows("FACTS") if not row.whole("J", 0) and row.whole("MODE", 1)]
    stored, remote = _stored_voltages(raw), list[str]()
    records.generators += [
        GeneratorRecord(
            where=row.where,
            bus=row.bus("I"),
            unit="FACTS",
            maximum=0.0,
            synchronous=False,
            min_mvar=-row.lenient("SHMX", _NO_LIMIT),
            max_mvar=row.lenient("SHMX", _NO_LIMIT),
            voltage=_setpoint(row, "VSET", "REMOT", stored, remote),
        )
        for row in rows
    ]
    rule = "Shunt FACTS devices are generators of 0 MW, at buses"
    note(records.assumed, rule, [row.bus("I") for row in rows])
    note(records.assumed, f"FACTS devices {_REMOTE}", remote)


def _add_induction_machines(raw: RawFile, records: GridRecords) -> None:
    rows = {row.bus("I"): (n, row) for n, row in enumerate(raw.rows("bus"))}
    counted, left_out = list[str](), list[str]()
    for row in raw.rows("induction machine"):
        if not row.lenient("STATUS", 1):
            continue
        n, site = rows.get(row.text("I"), (0, None))
        load = induction_load(row, raw.base, site.number("BASKV", 0.0)) if site else None
        (left_out if load is None else counted).append(row.text("I"))
        if load is not None:
            bus = records.buses[n]
            records.buses[n] = replace(
                bus, load=bus.load + load.real, load_mvar=bus.load_mvar + load.imag
            )
    note(records.assumed, "Induction machines are the load of 1 per unit, at buses", counted)
    statement = "Induction machines with no circuit that gives their PSET are left out, at buses"
    note(records.ignored, statement, left_out)


def _branch(row: RawRow, base: float) -> LineRecord:
    """GI and GJ count as load, so they are among the shunts of their buses."""
    return LineRecord(
        where=row.where,
        id=row.text("NAME"),
        from_bus=row.bus("I"),
        to_bus=row.bus("J"),
        in_service=row.in_service(),
        base=base,
        resistance=row.lenient("R", 0.0),
        reactance=row.number("X"),
        charging=row.lenient("B", 0.0),
        from_shunt=complex(0, row.lenient("BI", 0.0)),
        to_shunt=complex(0, row.lenient("BJ", 0.0)),
        tap=row.number("RATIO", 0.0) or 1.0,
        shift=math.radians(row.number("ANGLE", 0.0)),
        rating=row.number("RATE", 0.0),
        emergency_rating=max(row.number("RATE2", 0.0), 0.0),
    )


def _account_for_the_rest(raw: RawFile, ignored: list[str]) -> None:
    for row in raw.rows("multi-terminal DC"):
        if row.whole("MDC", 0):
            raise GridError(
                f"{row.where}: multi-terminal DC line {row.text('NAME')!r} cannot be modelled; "
                "set its MDC to 0 and enter its converters as loads"
            )
    automatic = [
        name
        for name, modes in (
            (
                "taps",
                (w.lenient("COD", 0) for each in raw.records["transformer"] for w in each[2:]),
            ),
            ("switched shunts", (row.lenient("MODSW", 1) for row in raw.rows("switched shunt"))),
        )
        if any(mode > 0 for mode in modes)
    ]
    note(ignored, "Automatic controls are not followed, so these start from the case", automatic)
    series = [row for row in raw.rows("FACTS") if row.whole("J", 0) and row.whole("MODE", 1)]
    note(ignored, "Series FACTS devices are left out, and carry nothing", _ends(series))
    corrected = [row for row in raw.rows("transformer adjustment") if row.number("TAB", 0.0)]
    note(ignored, "Impedance correction is not applied to transformers", _ends(corrected))
    unused = ("multi-terminal DC", "GNE device")
    note(ignored, "These sections are left out", [name for name in unused if raw.records[name]])
    if raw.ends_before in ("area", "two-terminal DC", "VSC DC"):
        ignored.append(f"The file ends before its {raw.ends_before} data; it may be cut short.")


def _ends(rows: Sequence[RawRow]) -> list[str]:
    return [f"{row.bus('I')}-{row.bus('J')}" for row in rows]
