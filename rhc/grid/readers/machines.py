"""Each generator's inertia, damping and ramp, from dynamic data or else from the defaults."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics
from rhc.grid.readers.checks import HUGE, check_finite, check_not_negative, check_positive
from rhc.grid.readers.records import GeneratorRecord, MachineRecord
from rhc.grid.readers.wording import count, note, quote, suggestion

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
    generators: Mapping[str, GeneratorRecord], records: Sequence[MachineRecord]
) -> dict[str, MachineRecord]:
    """The records by generator id. Each must be valid and name one generator, once."""
    by_unit = defaultdict(list)
    for id_, generator in generators.items():
        by_unit[generator.bus, generator.unit].append(id_)
    matched: dict[str, MachineRecord] = {}
    for record in records:
        _check(record)
        if isinstance(record.generator, str):
            id_ = record.generator
            if id_ not in generators:
                raise GridError(
                    f"{record.where}: the grid has no generator {quote(id_)}"
                    f"{suggestion(id_, generators)}; use the ids that `rhc check` shows"
                )
        elif len(found := by_unit[record.generator]) == 1:
            id_ = found[0]
        else:
            bus, unit = record.generator
            raise GridError(
                f"{record.where}: the grid has {count(len(found), 'machine')} with id {unit!r} "
                f"at bus {bus}; check that the two files belong together"
            )
        if id_ in matched:
            raise GridError(f"{record.where}: generator {id_} is given twice; keep one entry")
        matched[id_] = record
    return matched


def _check(record: MachineRecord) -> None:
    for quantity, value in (("inertia H", record.inertia_seconds), ("damping D", record.damping)):
        if value is not None:
            check_finite(record.where, quantity, value)
            check_not_negative(record.where, quantity, value)
    if record.ramp is not None:
        check_not_negative(record.where, "ramp", record.ramp)
    if record.base is not None:
        check_positive(record.where, "MVA base", record.base)
    if record.droop is not None and record.droop != math.inf:
        check_positive(record.where, "droop", record.droop)


def resolve_machines(
    generators: Mapping[str, GeneratorRecord],
    stated: Mapping[str, MachineRecord],
    dynamics: Dynamics,
    total_load: float,
    assumed: list[str],
) -> list[Machine]:
    """2 H · base and (D + 1 / droop) · base for each generator, noting every default used.

    The base is the MVA base where dynamic data refer to that, and otherwise the maximum output.
    """
    default_inertia = f"Machines with no stated inertia have H = {dynamics.inertia_seconds:g} s"
    default_droop = f"Machines with no stated droop have {100 * dynamics.droop:g}%"
    rules: dict[str, list[str]] = defaultdict(list)
    machines = []
    for id_, generator in generators.items():
        record = stated.get(id_) or MachineRecord(generator=id_)
        ramp = (generator.ramp if record.ramp is None else record.ramp) or math.inf
        rotates = generator.synchronous and generator.fuel not in _WITHOUT_ROTOR
        if not (rotates and record.synchronous):
            if record.inertia_seconds is None and record.droop is None:
                rules["Wind, solar and other converters add no inertia or damping"].append(id_)
                machines.append(Machine(0.0, 0.0, ramp))
                continue
            record = replace(
                record,
                inertia_seconds=record.inertia_seconds or 0.0,
                droop=record.droop or math.inf,
            )

        rating, rule = _rating(generator, total_load)
        from_psse = isinstance(record.generator, tuple)
        if from_psse or record.base or generator.inertia_seconds is not None:
            rating = record.base or generator.base or rating
        elif rule:
            rules[rule].append(id_)

        seconds = record.inertia_seconds
        if seconds is None:
            seconds = generator.inertia_seconds
        if rating and seconds is None:
            rules[f"{default_inertia} on their rating"].append(id_)
        if rating and record.droop is None:
            rules[f"{default_droop} on their rating"].append(id_)
        inertia = 2 * (dynamics.inertia_seconds if seconds is None else seconds) * rating
        damping = ((record.damping or 0.0) + 1 / (record.droop or dynamics.droop)) * rating
        check_finite(generator.where, "machine's inertia or damping", inertia + damping)
        machines.append(Machine(inertia, damping, ramp))
    for rule, ids in rules.items():
        note(assumed, rule, ids)
    return machines


def _rating(generator: GeneratorRecord, total_load: float) -> tuple[float, str]:
    """A machine's size in MW, and the rule that gave it if that is not its maximum output."""
    maximum = generator.maximum
    if maximum <= 0:
        return 0.0, "Units with no output above 0 MW add no inertia or damping"
    if maximum < _PLACEHOLDERS[-1] and maximum not in _PLACEHOLDERS:
        return maximum, ""
    rule = "Machines whose maximum output is a placeholder are rated by"
    if 0 < generator.base < HUGE:
        return generator.base, f"{rule} their MVA base"
    return min(maximum, total_load), f"{rule} the grid's load, having no MVA base"
