"""Each generator's inertia, damping and ramp, from dynamic data or else from the defaults."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics
from rhc.grid.readers.checks import HUGE, check_finite, check_not_negative, check_positive
from rhc.grid.readers.records import GeneratorRecord, MachineRecord
from rhc.grid.readers.wording import keyword, note
from rhc.text import did_you_mean, listing, quote

_WITHOUT_ROTOR = ("wind", "solar", "storage")
# What people write for "no limit". From the last one up, every value is taken so.
_PLACEHOLDERS = (999.0, 999.9, 9900.0, 9990.0, 9999.0, 9999.9, 9999.99, 99999.0, 99999.9, 999999.0)


@dataclass(frozen=True)
class Machine:
    """Inertia in MW s and damping in MW: ω₀ times the model's m and d."""

    inertia: float
    damping: float
    ramp: float


def match_machines(
    generators: Mapping[str, GeneratorRecord], records: Sequence[MachineRecord], ignored: list[str]
) -> dict[str, MachineRecord]:
    """The records by generator id. Each must be valid and name one generator, once."""
    at_bus: Counter[str] = Counter()
    by_unit, by_keyword = defaultdict(list), defaultdict(list)
    for id_, generator in generators.items():
        by_keyword[keyword(id_)].append(id_)
        at_bus[generator.bus] += 1
        by_unit[generator.bus, generator.unit or str(at_bus[generator.bus])].append(id_)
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
    if record.ramp is not None:
        check_not_negative(record.where, "ramp", record.ramp)
    for base in (record.base, record.droop_base):
        if base is not None:
            check_positive(record.where, "MVA base", base)
    if record.droop is not None and record.droop != math.inf:
        check_positive(record.where, "droop", record.droop)


def resolve_machines(
    generators: Mapping[str, GeneratorRecord],
    stated: Mapping[str, MachineRecord],
    dynamics: Dynamics,
    total_load: float,
    assumed: list[str],
) -> list[Machine]:
    """Every generator's machine, with a sentence in ``assumed`` for each rule that was used."""
    machines = []
    by_rule = defaultdict(list)
    for id_, generator in generators.items():
        record = stated.get(id_) or MachineRecord(generator=id_)
        machine, rules = _machine(generator, record, dynamics, total_load)
        check_finite(generator.where, "inertia or damping", machine.inertia + machine.damping)
        machines.append(machine)
        for rule in filter(None, rules):
            by_rule[rule].append(id_)
    for rule, ids in by_rule.items():
        note(assumed, rule, ids)
    return machines


def _machine(
    generator: GeneratorRecord, record: MachineRecord, dynamics: Dynamics, total_load: float
) -> tuple[Machine, list[str]]:
    """Inertia 2 H · rating and damping (D + 1 / droop) · rating, and the rules behind them."""
    ramp = (generator.ramp if record.ramp is None else record.ramp) or math.inf
    seconds, droop = record.inertia_seconds, record.droop
    rating, rule = _rating(generator, record, total_load)
    rules = [rule]
    if generator.fuel in _WITHOUT_ROTOR or not (generator.synchronous and record.synchronous):
        if seconds is None and droop is None:
            rules = ["Wind, solar and other converters add no inertia or damping"]
        seconds, droop = seconds or 0.0, droop or math.inf
    if seconds is None:
        seconds = generator.inertia_seconds
    if seconds is None:
        seconds = dynamics.inertia_seconds
        rules += [f"Machines with no stated inertia have H = {seconds:g} s"] if rating else []
    if droop is None:
        droop = dynamics.droop
        rules += [f"Machines with no stated droop have {100 * droop:g}%"] if rating else []
    damping = (record.damping or 0.0) * rating + (record.droop_base or rating) / droop
    return Machine(2 * seconds * rating, damping, ramp), rules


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
