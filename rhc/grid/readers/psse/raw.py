"""PSS/E power-flow cases, revisions 23 to 36."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from rhc.errors import GridError
from rhc.grid.readers.checks import check_known, check_references
from rhc.grid.readers.psse.rows import RawRow
from rhc.grid.readers.psse.sections import RawFile, split_raw
from rhc.grid.readers.psse.transformers import add_transformers
from rhc.grid.readers.records import (
    BusRecord,
    Connection,
    GeneratorRecord,
    GridRecords,
    LineRecord,
    LinkRecord,
    usable_ids,
)
from rhc.grid.readers.wording import located, note

_ISOLATED = 4
_NO_LIMIT = 9999.0
_HOLDS_CURRENT = 2
_CONVERTER_OFF, _CONVERTER_HOLDS_POWER = 0, 2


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
    records.generators = _generators(raw, records.assumed)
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
    links = [_two_terminal_link(*record) for record in raw.records["two-terminal DC"]]
    links += [_vsc_link(*record) for record in raw.records["VSC DC"]]
    ids = usable_ids([link.id or "" for link in links])
    records.links = [replace(link, id=id_) for link, id_ in zip(links, ids, strict=True)]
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
    for row in raw.rows("generator"):
        minimum, maximum = row.number("PB", -_NO_LIMIT), row.number("PT", _NO_LIMIT)
        output = row.number("PG", 0.0)
        if minimum <= -_NO_LIMIT and maximum >= 0:
            minimum = min(output, 0.0)
            without_minimum.append(row.bus("I"))
        elif minimum == maximum == 0 and output > 0:
            maximum = math.inf
            without_limits.append(row.bus("I"))
        generators.append(
            GeneratorRecord(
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
                voltage=row.lenient("VS", 1.0),
                source_reactance=row.lenient("ZX"),
            )
        )
    rule = "A minimum output of -9999 is a placeholder, taken as 0 or a negative PG, at buses"
    note(assumed, rule, dict.fromkeys(without_minimum))
    rule = "Units that produce although both their limits are 0 have no maximum, at buses"
    note(assumed, rule, dict.fromkeys(without_limits))
    return generators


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


def _two_terminal_link(control: RawRow, rectifier: RawRow, inverter: RawRow) -> LinkRecord:
    """The sign of SETVL says at which end it is measured, and never the direction."""
    mode = control.code("MDC", 0, range(3))
    setting = abs(control.number("SETVL", 0.0))
    return LinkRecord(
        where=control.where,
        id=control.text("NAME"),
        from_bus=rectifier.bus("BUS"),
        to_bus=inverter.bus("BUS"),
        in_service=bool(mode),
        flow=setting * control.number("VSCHD") / 1000 if mode == _HOLDS_CURRENT else setting,
    )


def _vsc_link(control: RawRow, start: RawRow, end: RawRow) -> LinkRecord:
    """DCSET is what a converter that holds its power feeds into the AC network."""
    kinds = [converter.code("TYPE", 1, range(3)) for converter in (start, end)]
    in_service = bool(control.code("MDC", 1, (0, 1))) and _CONVERTER_OFF not in kinds
    if in_service and _CONVERTER_HOLDS_POWER not in kinds:
        raise GridError(f"{control.where}: neither converter sets the flow; give one TYPE 2")
    from_start = kinds[0] == _CONVERTER_HOLDS_POWER
    return LinkRecord(
        where=control.where,
        id=control.text("NAME"),
        from_bus=start.bus("BUS"),
        to_bus=end.bus("BUS"),
        in_service=in_service,
        flow=-start.number("DCSET", 0.0) if from_start else end.number("DCSET", 0.0),
    )


def _account_for_the_rest(raw: RawFile, ignored: list[str]) -> None:
    for row in raw.rows("multi-terminal DC"):
        if row.whole("MDC", 0):
            raise GridError(
                f"{row.where}: multi-terminal DC line {row.text('NAME')!r} cannot be modelled; "
                "set its MDC to 0 and enter its converters as loads"
            )
    ignored.append("Resistance, transformers' losses, voltages and reactive power are not used.")
    series = [row for row in raw.rows("FACTS") if row.whole("J", 0) and row.whole("MODE", 1)]
    note(ignored, "Series FACTS devices are left out, and carry nothing", _ends(series))
    corrected = [row for row in raw.rows("transformer adjustment") if row.number("TAB", 0.0)]
    note(ignored, "Impedance correction is not applied to transformers", _ends(corrected))
    unused = ("multi-terminal DC", "GNE device", "induction machine")
    note(ignored, "These sections are left out", [name for name in unused if raw.records[name]])
    if raw.ends_before in ("area", "two-terminal DC", "VSC DC"):
        ignored.append(f"The file ends before its {raw.ends_before} data; it may be cut short.")


def _ends(rows: Sequence[RawRow]) -> list[str]:
    return [f"{row.bus('I')}-{row.bus('J')}" for row in rows]
