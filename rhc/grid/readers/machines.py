"""Each generator's inertia, damping and governor, from dynamic data or the defaults."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics
from rhc.grid.model import WEATHER_FUELS
from rhc.grid.readers.checks import (
    HUGE,
    check_commitment,
    check_finite,
    check_machine,
    check_not_negative,
    check_positive,
    check_ramps,
    check_references,
)
from rhc.grid.readers.governors import curtailing, governor_of
from rhc.grid.readers.ids import by_id
from rhc.grid.readers.records import GeneratorRecord, Governor, GridRecords, Machine, MachineRecord
from rhc.grid.readers.wording import keyword, note
from rhc.text import did_you_mean, encoding_hint, listing, quote

_WITHOUT_ROTOR = (*WEATHER_FUELS, "storage")
# What people write for "no limit". From the last one up, every value is taken so.
_PLACEHOLDERS = (999.0, 999.9, 9900.0, 9990.0, 9999.0, 9999.9, 9999.99, 99999.0, 99999.9, 999999.0)

MachineId = tuple[str, str]
"""A bus, and the PSS/E id of a machine at it."""


def with_machines(records: GridRecords, machines: Sequence[MachineRecord]) -> GridRecords:
    """A copy in which each generator holds its own machine data."""
    check_references(records)
    every, ignored = by_id(records.generators), list(records.ignored)
    stated = _match(every, machines, ignored)
    generators = [_with_machine(unit, stated.get(id_)) for id_, unit in every.items()]
    flat = [
        id_
        for (id_, unit), new in zip(every.items(), generators, strict=True)
        if unit.start_costs != new.start_costs
    ]
    note(ignored, "The table's start_cost replaces the start costs by time off of", flat)
    return replace(records, generators=generators, ignored=ignored)


def _with_machine(unit: GeneratorRecord, machine: MachineRecord | None) -> GeneratorRecord:
    stated = dict(machine.electrical) if machine else {}
    if not stated.keys().isdisjoint(("exciter_gain", "exciter_seconds")):
        # A new exciter also replaces the one that a fault would have used.
        stated = {"swing_gain": math.nan, "swing_seconds": math.nan} | stated
    if machine and "start_cost" in machine.commitment:
        unit = replace(unit, start_costs=())
    return replace(unit, machine=machine, **stated)  # type: ignore[arg-type]


class MachineLoading(NamedTuple):
    """A machine in the case, in MW, Mvar and per unit."""

    output: float = 0.0
    """For a machine that the case gives no output, the middle of its range."""
    rating: float = 0.0
    """The MVA that a .dyr refers to."""
    mvar: float = 0.0
    voltage: float = 1.0
    source_reactance: float = math.nan


def loadings(records: GridRecords) -> dict[MachineId, MachineLoading]:
    """The operating point of each machine, at which its models are linearised."""
    total_load = sum(abs(bus.load) for bus in records.buses)
    stored = {bus.id: bus.voltage for bus in records.buses}
    return {
        key: MachineLoading(
            output=unit.output or (unit.minimum + unit.maximum) / 2,
            rating=_rating(unit, MachineRecord(generator=key), total_load)[0],
            mvar=unit.mvar if math.isfinite(unit.mvar) else 0.0,
            voltage=next(v for v in (unit.voltage, stored.get(unit.bus, 1), 1.0) if 0 < v < HUGE),
            source_reactance=unit.source_reactance,
        )
        for key, unit in zip(_machine_ids(records.generators), records.generators, strict=True)
    }


def _machine_ids(generators: Iterable[GeneratorRecord]) -> Iterator[MachineId]:
    at_bus: Counter[str] = Counter()
    for generator in generators:
        at_bus[generator.bus] += 1
        yield generator.bus, generator.unit or str(at_bus[generator.bus])


def _match(
    generators: Mapping[str, GeneratorRecord], records: Sequence[MachineRecord], ignored: list[str]
) -> dict[str, MachineRecord]:
    """The records by generator id. Each must be valid and name one generator, once."""
    by_unit, by_keyword = defaultdict(list), defaultdict(list)
    for id_, key in zip(generators, _machine_ids(generators.values()), strict=True):
        by_keyword[keyword(id_)].append(id_)
        by_unit[key].append(id_)
    matched: dict[str, MachineRecord] = {}
    absent = []
    for record in records:
        _check(record)
        if isinstance(record.generator, str):
            id_ = record.generator
            if id_ not in generators and len(alike := by_keyword[keyword(id_)]) == 1:
                [id_] = alike
            if id_ not in generators:
                raise GridError(
                    f"{record.where}: the grid has no generator {quote(id_)}"
                    f"{did_you_mean(id_, generators)}; its ids are {listing(generators)}"
                    f"{encoding_hint([id_, *generators], 'grid.encoding')}"
                )
        else:
            name = "machine {1} at bus {0}".format(*record.generator)
            # One .dyr commonly serves several cases, some of which lack a few of its machines.
            if not (found := by_unit[record.generator]):
                absent.append(name)
                continue
            if len(found) > 1:
                raise GridError(f"{record.where}: the grid has {name} twice; give each its own id")
            id_ = found[0]
        if id_ in matched:
            raise GridError(f"{record.where}: generator {id_} is given twice; keep one entry")
        matched[id_] = record
    if len(absent) > len(matched):
        raise GridError(
            f"the grid lacks most machines of the dynamic data ({listing(absent)}); "
            "check that the two files belong together"
        )
    note(ignored, "Dynamic data for machines that the grid lacks are not used", absent)
    return matched


def _check(record: MachineRecord) -> None:
    for quantity, value in (("inertia H", record.inertia_seconds), ("damping D", record.damping)):
        if value is not None:
            check_finite(record.where, quantity, value)
            check_not_negative(record.where, quantity, value)
    check_ramps(record)
    for base in (record.base, record.droop_base):
        if base is not None:
            check_positive(record.where, "MVA base", base)
    if record.droop is not None and record.droop != math.inf:
        check_positive(record.where, "droop", record.droop)
    check_commitment(record.where, record.commitment)
    check_machine(record.where, record.electrical)


def resolve_machine(unit: GeneratorRecord, dynamics: Dynamics | None, total_load: float) -> Machine:
    """With no ``dynamics``, as on a grid that states each bus's, only what is stated counts."""
    record = unit.machine or MachineRecord(generator="")
    _check(record)
    if record.governor is not None and record.governor.isochronous:
        machine = _isochronous(unit, record, record.governor.gain, dynamics, total_load)
    else:
        machine = _machine(unit, record, dynamics, total_load)
    if unit.resolved is None:
        return machine
    inertial = unit.resolved if record.inertia_seconds is None else machine
    governed = unit.resolved if record.droop is None else machine
    return Machine(inertial.inertia, governed.damping, governed.governor)


def _isochronous(
    unit: GeneratorRecord,
    record: MachineRecord,
    gain: float,
    dynamics: Dynamics | None,
    total_load: float,
) -> Machine:
    """A machine whose governor integrates, unless an edit has given it a droop."""
    if record.droop is not None:
        return _machine(unit, replace(record, governor=None), dynamics, total_load)
    # A damping acts at once and without limit, so it cannot stand for an integrator's gain.
    droop = (dynamics or Dynamics()).droop
    damped, governed = (
        _machine(unit, replace(record, droop=each), dynamics, total_load)
        for each in (droop, 1 / gain)
    )
    rule = (
        f"Isochronous governors take no part in AGC, and count at a droop of {100 * droop:g}% "
        "where a damping stands for them"
    )
    return replace(governed, damping=damped.damping, rules=[*governed.rules, rule])


def _machine(
    unit: GeneratorRecord, record: MachineRecord, dynamics: Dynamics | None, total_load: float
) -> Machine:
    """Inertia 2 H · rating and damping (D + 1 / droop) · rating, and the rules behind them."""
    seconds = record.inertia_seconds
    droop = unit.droop if record.droop is None else record.droop
    stated_droop = droop is not None
    rating, rule = _rating(unit, record, total_load)
    rules, defaults = [rule], []
    converter = unit.fuel in _WITHOUT_ROTOR or not (unit.synchronous and record.synchronous)
    if seconds is None and (dynamics is None or not converter):
        seconds = unit.inertia_seconds
    if converter or dynamics is None:
        if seconds is None and droop is None:
            rules = ["Wind, solar and other converters add no inertia or damping"] * bool(dynamics)
        seconds, droop = seconds or 0.0, droop or math.inf
    else:
        if seconds is None:
            seconds = dynamics.inertia_seconds
            rules += [f"Machines with no stated inertia have H = {seconds:g} s"] if rating else []
            defaults += ["inertia_seconds"] if rating else []
        if droop is None:
            droop = dynamics.droop
            rules += [f"Machines with no stated droop have {100 * droop:g}%"] if rating else []
            defaults += ["droop"] if rating else []
    own, governed = (record.damping or 0.0) * rating, record.droop_base or rating
    check_finite(unit.where, "inertia or damping", 2 * seconds * rating + own + governed / droop)
    if not converter:
        governor, governor_rules = governor_of(unit, record, governed, droop, stated=stated_droop)
    elif unit.fuel in WEATHER_FUELS and rating and dynamics and not stated_droop:
        governor, governor_rules = curtailing(rating)
    else:
        governor, governor_rules = Governor(governed / droop), []
    return Machine(
        inertia=2 * seconds * rating,
        damping=own + governor.damping + governed / droop,
        governor=governor._replace(damping=own + governor.damping),
        rules=list(filter(None, rules)),
        governor_rules=governor_rules,
        defaults=defaults,
    )


def _rating(
    generator: GeneratorRecord, record: MachineRecord, total_load: float
) -> tuple[float, str]:
    """The MW that a machine's H and droop refer to, and the rule if one had to be used."""
    if record.base:
        return record.base, ""
    has_base = 0 < generator.base < HUGE
    from_psse = isinstance(record.generator, tuple)
    if has_base and (from_psse or generator.inertia_seconds is not None):
        return generator.base, ""
    maximum = generator.maximum
    if maximum <= 0:
        return 0.0, "Units with no output above 0 MW add no inertia or damping"
    if maximum < _PLACEHOLDERS[-1] and maximum not in _PLACEHOLDERS:
        return maximum, "Machines are rated by their maximum output"
    rule = "Machines whose maximum output is a placeholder are rated by"
    if has_base:
        return generator.base, f"{rule} their MVA base"
    return min(maximum, total_load), f"{rule} the grid's load, having no MVA base"
