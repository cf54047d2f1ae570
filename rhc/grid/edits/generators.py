"""Edits to generators. Each returns a sentence that says what it did.

A copy by ``like`` with another ``max`` scales its minimum, Mvar limits, ramps, costs, dynamics and
series of output. It follows its model's commitment table, but not its schedule. A new ``ramp`` or
``start_cost`` holds both ways and for every start, except as the same edit states otherwise. On a
finished ``Grid``, a machine keeps its inertia and governor when its ``max`` changes.
"""

import math
from dataclasses import replace

from rhc.errors import GridError
from rhc.grid.cost import Cost
from rhc.grid.edits.draft import Draft, Keys, require, stated
from rhc.grid.model import WEATHER_FUELS
from rhc.grid.readers.checks import check_order
from rhc.grid.readers.fuels import fuel_of
from rhc.grid.readers.records import (
    COMMITMENT_KEYS,
    RAMP_KEYS,
    GeneratorRecord,
    Machine,
    MachineRecord,
)

_FIELDS = {"max": "maximum", "min": "minimum"} | {
    key: key for key in ("in_service", "min_mvar", "max_mvar", "voltage", "start_costs")
}
_OF_THE_MACHINE = ("inertia_seconds", "droop", *RAMP_KEYS)


def add_generator(draft: Draft, keys: Keys, where: str) -> str:
    if "like" in keys:
        model = _find(draft, keys["like"])
        size = _size(model, keys)
        unit, like = _scaled(model, size), f", like {model.id}"
        like += "" if size == 1 else f" at {size:.4g} times its size"
    else:
        require(keys, "bus", "max")
        model, size = None, 1.0
        unit, like = GeneratorRecord(where=where, bus="", maximum=0.0), ""
    flattened = _flattened(unit, keys)
    unit = _changed(draft, unit, keys, where)
    id_ = draft.new_id(keys, f"G{unit.bus}", "generator", "store")
    draft.generators[id_] = replace(unit, id=id_)
    draft.effects.removed.discard(id_)
    draft.added_units.add(id_)
    if model is not None:
        leader, factor = draft.effects.followers.get(str(model.id), (str(model.id), 1.0))
        draft.effects.followers[id_] = leader, factor * size
    prices = draft.effects.priced_as
    prices[id_] = None if model is None or "cost" in keys else prices.get(str(model.id), model.id)
    return f"Generator {id_} is added at bus {unit.bus}{like}{stated(keys, 'bus')}.{flattened}"


def change_generator(draft: Draft, keys: Keys, where: str) -> str:
    unit = _find(draft, keys["id"])
    if keys.get("max") and draft.effects.followers.get(str(unit.id), ("", 1.0))[1] == 0:
        raise GridError(
            f"{unit.id} was copied at 0 MW, which leaves it none of its model's data; "
            "give the size where it is added"
        )
    draft.generators[str(unit.id)] = _changed(draft, unit, keys, where)
    if "cost" in keys:
        draft.effects.priced_as[str(unit.id)] = None
    return f"Generator {unit.id}{stated(keys, opening=' now has ')}.{_flattened(unit, keys)}"


def remove_generator(draft: Draft, keys: Keys, _where: str) -> str:
    id_ = draft.find("generator", keys["id"])
    unit = draft.generators.pop(id_)
    draft.storage.pop(id_, None)
    draft.effects.followers.pop(id_, None)
    draft.effects.priced_as.pop(id_, None)
    draft.effects.removed.add(id_)
    return f"Generator {id_}, at bus {unit.bus}, is removed."


def is_sizeless(unit: GeneratorRecord) -> bool:
    """A unit of 0 MW that has Mvar is a condenser, and one with a negative minimum a pump."""
    has_mvar = any(abs(mvar) > 0 for mvar in (unit.mvar, unit.min_mvar, unit.max_mvar))
    return unit.maximum == 0 and unit.minimum >= 0 and not has_mvar


def _find(draft: Draft, name: str) -> GeneratorRecord:
    id_ = draft.find("generator", name)
    if id_ in draft.storage:
        raise GridError(f"{id_} is a store; use add_storage or change_storage")
    return draft.generators[id_]


def _flattened(unit: GeneratorRecord, keys: Keys) -> str:
    """A sentence, if a new ``start_cost`` takes the place of the unit's ``start_costs``."""
    replaced = unit.start_costs and "start_cost" in keys and "start_costs" not in keys
    return " Its starts no longer cost more with the time off." if replaced else ""


def _changed(draft: Draft, unit: GeneratorRecord, keys: Keys, where: str) -> GeneratorRecord:
    """What a table of machines could say is put with its data, which has the last word."""
    changes = {name: keys[key] for key, name in _FIELDS.items() if key in keys}
    if "bus" in keys:
        changes["bus"] = draft.bus(keys["bus"])
    if "fuel" in keys:
        changes["fuel"] = fuel_of(keys["fuel"])
    if "cost" in keys:
        changes["cost"] = Cost(polynomial=(0.0, keys["cost"]))
    if _flattened(unit, keys):
        changes["start_costs"] = ()
    machine = unit.machine or MachineRecord(generator="")
    if "ramp" in keys:
        machine = replace(machine, ramp_up=None, ramp_down=None)
    machine = replace(
        machine,
        where=where,
        commitment={**machine.commitment, **{k: keys[k] for k in COMMITMENT_KEYS if k in keys}},
        **{key: keys[key] for key in _OF_THE_MACHINE if key in keys},
    )
    unit = replace(unit, where=where, machine=machine, **changes)
    if "min_mvar" in keys or "max_mvar" in keys:
        check_order("the generator", {"min_mvar": unit.min_mvar, "max_mvar": unit.max_mvar})
    return unit


def _size(model: GeneratorRecord, keys: Keys) -> float:
    if "max" not in keys:
        return 1.0
    if keys["max"] == 0:
        return 0.0
    if not (0 < model.maximum < math.inf and keys["max"] > 0):
        raise GridError(
            f"{model.id}, with a maximum of {model.maximum:g} MW, cannot be scaled to "
            f"{keys['max']:g} MW; leave out max, or like"
        )
    return float(keys["max"] / model.maximum)


def _scaled(unit: GeneratorRecord, size: float) -> GeneratorRecord:
    """A unit ``size`` times as large. Wind or solar that is off for want of a series stays so."""
    if size == 0:
        return GeneratorRecord(where=unit.where, bus=unit.bus, maximum=0.0, voltage=unit.voltage)
    machine = unit.machine and replace(
        unit.machine,
        ramp=_times(size, unit.machine.ramp),
        ramp_up=_times(size, unit.machine.ramp_up),
        ramp_down=_times(size, unit.machine.ramp_down),
        base=_times(size, unit.machine.base),
        droop_base=_times(size, unit.machine.droop_base),
        commitment=_scaled_starts(unit.machine.commitment, size),
    )
    return replace(
        unit,
        in_service=unit.in_service or unit.fuel not in WEATHER_FUELS,
        output=0.0,
        minimum=size * unit.minimum,
        maximum=size * unit.maximum,
        # With no setpoint, a stated Mvar is what the unit holds.
        mvar=size * unit.mvar if math.isnan(unit.voltage) else math.nan,
        min_mvar=size * unit.min_mvar,
        max_mvar=size * unit.max_mvar,
        ramp=size * unit.ramp,
        ramp_up=_times(size, unit.ramp_up),
        ramp_down=_times(size, unit.ramp_down),
        base=size * unit.base,
        base_mva=size * unit.base_mva,
        cost=unit.cost and unit.cost.scaled(size),
        commitment=_scaled_starts(unit.commitment, size),
        start_costs=tuple((hours, size * cost) for hours, cost in unit.start_costs),
        machine=machine,
        resolved=unit.resolved and _scaled_machine(unit.resolved, size),
    )


def _scaled_machine(machine: Machine, size: float) -> Machine:
    in_mw = ("gain", "lowest", "highest", "damping")
    governor = machine.governor._replace(**{n: size * getattr(machine.governor, n) for n in in_mw})
    return Machine(size * machine.inertia, size * machine.damping, governor)


def _scaled_starts(commitment: Keys, size: float) -> Keys:
    return {key: value * (size if key == "start_cost" else 1) for key, value in commitment.items()}


def _times(size: float, value: float | None) -> float | None:
    return None if value is None else size * value
