"""PSS/E's HVDC links, with the Mvar that their converters draw in the case.

A two-terminal converter draws those of its scheduled flow, at the case's tap and within its angle
limits. Commutating capacitors are not followed, and no converter holds a voltage in a run.
"""

import math
from contextlib import suppress
from dataclasses import replace

from rhc.errors import GridError
from rhc.grid.readers.impedances import mvar_at_power_factor
from rhc.grid.readers.psse.rows import RawRow
from rhc.grid.readers.psse.sections import RawFile
from rhc.grid.readers.records import GridRecords, LinkRecord, usable_ids
from rhc.grid.readers.stored_solution import spare_mvar
from rhc.grid.readers.wording import note

_HOLDS_CURRENT = 2
_CONVERTER_OFF, _CONVERTER_HOLDS_POWER = 0, 2
_HOLDS_POWER_FACTOR = 2
# A bridge's DC voltage at no load and no delay, for each kV between its phases.
_BRIDGE = 3 * math.sqrt(2) / math.pi


def add_links(raw: RawFile, records: GridRecords) -> None:
    """Add the links, once the rest of the network is there."""
    voltages = {bus.id: bus.voltage for bus in records.buses}
    links = [_two_terminal(voltages, *record) for record in raw.records["two-terminal DC"]]
    links += [_vsc(*record) for record in raw.records["VSC DC"]]
    if raw.records["VSC DC"]:
        spare = spare_mvar(replace(records, links=links))
        first = len(raw.records["two-terminal DC"])
        for n, (_, start, end) in enumerate(raw.records["VSC DC"], start=first):
            links[n] = replace(
                links[n],
                from_mvar=_regulating(links[n], links[n].from_mvar, start, spare),
                to_mvar=_regulating(links[n], links[n].to_mvar, end, spare),
            )
    ids = usable_ids([link.id or "" for link in links])
    records.links = [replace(link, id=id_) for link, id_ in zip(links, ids, strict=True)]
    unknown = [
        f"{link.from_bus}-{link.to_bus}"
        for link in links
        if link.in_service and math.isnan(link.from_mvar + link.to_mvar)
    ]
    note(records.assumed, "Converters whose Mvar the case does not give draw none, in", unknown)


def _two_terminal(
    voltages: dict[str, float], control: RawRow, rectifier: RawRow, inverter: RawRow
) -> LinkRecord:
    """The sign of SETVL says at which end it is measured, and never the direction."""
    mode = control.code("MDC", 0, range(3))
    setting = abs(control.number("SETVL", 0.0))
    flow = setting * control.number("VSCHD") / 1000 if mode == _HOLDS_CURRENT else setting
    mvar = [math.nan, math.nan]
    with suppress(GridError, ValueError, ArithmeticError):
        scheduled, line = control.number("VSCHD"), control.number("RDC", 0.0)
        compounding = control.number("RCOMP", 0.0)
        current = flow / scheduled
        if mode != _HOLDS_CURRENT:
            # The power is (VSCHD + rise · current) · current, at the end that measures it.
            rise = line * (control.number("SETVL", 0.0) > 0) - compounding
            current = 2 * flow / (scheduled + math.sqrt(scheduled**2 + 4 * rise * flow))
        far = scheduled - compounding * current
        mvar = [
            _commutated(end, voltages.get(end.bus("BUS"), math.nan), kv, sign * current)
            for end, kv, sign in ((rectifier, far + line * current, 1), (inverter, far, -1))
        ]
    return LinkRecord(
        where=control.where,
        id=control.text("NAME"),
        from_bus=rectifier.bus("BUS"),
        to_bus=inverter.bus("BUS"),
        in_service=bool(mode),
        flow=flow,
        from_mvar=mvar[0],
        to_mvar=mvar[1],
    )


def _commutated(row: RawRow, voltage: float, kv: float, current: float) -> float:
    """The Mvar of a line-commutated converter. ``current`` is in kA, and negative for an inverter.

    With Vd0 at no load, the angle α of firing or extinction, the overlap μ, and the drop
    Δ = 3 XC Id / π, a bridge has Vd0 cos α = Vd + Δ and Vd0 cos(α + μ) = Vd − Δ. It draws

        Q = Vd0 Id (2μ + sin 2α − sin 2(α + μ)) / (4 (cos α − cos(α + μ)))
    """
    if not current:
        return 0.0
    bridges = row.number("NB")
    direct = kv / bridges + 2 * row.number("RC", 0.0) * current
    drop = 3 / math.pi * row.number("XC") * abs(current)
    ratio = row.number("TR", 1.0) / row.number("TAP", 1.0)
    no_load = _BRIDGE * row.number("EBAS") * ratio * (voltage if voltage > 0 else 1.0)
    angle = math.acos(min((direct + drop) / no_load, 1.0))
    # Where the case's tap would put the angle beyond its limits, the tap changer moves.
    angle = max(min(angle, math.radians(row.number("ANMX"))), math.radians(row.number("ANMN")))
    no_load = (direct + drop) / math.cos(angle)
    share = math.sin(angle)
    if drop:
        end = math.acos((direct - drop) / no_load)
        share = (2 * (end - angle) + math.sin(2 * angle) - math.sin(2 * end)) * no_load / (8 * drop)
    return bridges * no_load * abs(current) * share


def _vsc(control: RawRow, start: RawRow, end: RawRow) -> LinkRecord:
    """DCSET is what a converter that holds its power feeds into the AC network."""
    kinds = [converter.code("TYPE", 1, range(3)) for converter in (start, end)]
    in_service = bool(control.code("MDC", 1, (0, 1))) and _CONVERTER_OFF not in kinds
    if in_service and _CONVERTER_HOLDS_POWER not in kinds:
        raise GridError(f"{control.where}: neither converter sets the flow; give one TYPE 2")
    from_start = kinds[0] == _CONVERTER_HOLDS_POWER
    flow = -start.number("DCSET", 0.0) if from_start else end.number("DCSET", 0.0)
    from_mvar, to_mvar = (
        mvar_at_power_factor(drawn, converter.lenient("ACSET", 1.0))
        if converter.lenient("MODE", 1) == _HOLDS_POWER_FACTOR
        else math.nan
        for converter, drawn in ((start, flow), (end, -flow))
    )
    return LinkRecord(
        where=control.where,
        id=control.text("NAME"),
        from_bus=start.bus("BUS"),
        to_bus=end.bus("BUS"),
        in_service=in_service,
        flow=flow,
        from_mvar=from_mvar,
        to_mvar=to_mvar,
    )


def _regulating(link: LinkRecord, stated: float, row: RawRow, spare: dict[str, float]) -> float:
    """A converter that holds a voltage draws what balances its bus, if that is in its limits."""
    if not (link.in_service and math.isnan(stated)):
        return stated
    drawn = spare.get(row.bus("BUS"), math.nan)
    if not row.lenient("MINQ", -math.inf) <= -drawn <= row.lenient("MAXQ", math.inf):
        return math.nan
    spare[row.bus("BUS")] = 0.0
    return drawn
