"""Edits to loads. Each returns a sentence that says what it did.

An added load goes by its id, and the load that the case itself has at a bus by that bus.
"""

from dataclasses import replace

from rhc.errors import GridError
from rhc.grid.edits.draft import AddedLoad, Draft, Keys
from rhc.grid.readers.impedances import mvar_at_power_factor
from rhc.grid.readers.records import BusRecord


def add_load(draft: Draft, keys: Keys, _where: str) -> str:
    load = AddedLoad(
        draft.bus(keys["bus"]), keys["mw"], keys.get("profile"), keys.get("power_factor")
    )
    id_ = draft.new_id(keys, f"L{load.bus}", "load")
    draft.effects.loads[id_] = load
    size = f"{load.mw:g} MW{_at(load.power_factor)}"
    return f"Load {id_}, of {size}, is added at bus {load.bus}, {_timing(load)}."


def change_load(draft: Draft, keys: Keys, where: str) -> str:
    loads = draft.effects.loads
    if keys["id"] in loads:
        changes = {key: keys[key] for key in ("mw", "profile", "power_factor") if key in keys}
        loads[keys["id"]] = load = loads[keys["id"]]._replace(**changes)
        return f"Load {keys['id']} is now {load.mw:g} MW{_at(load.power_factor)}, {_timing(load)}."
    bus = draft.buses[draft.bus_of_own("load", keys["id"])]
    if "profile" in keys:
        raise GridError("a bus's own load follows load.profile; remove it, and use add_load")
    if "mw" not in keys:
        mvar = mvar_at_power_factor(bus.load - bus.conductance_in_load, keys["power_factor"])
        draft.buses[bus.id] = replace(bus, load_mvar=mvar)
        return f"The case's load at bus {bus.id} goes from {bus.load_mvar:g} to {mvar:g} Mvar."
    mw, factor = keys["mw"], keys.get("power_factor")
    mvar = mvar_at_power_factor(mw, factor) if factor else _mvar(bus, mw)
    draft.buses[bus.id] = replace(
        bus, where=where, load=mw, conductance_in_load=0.0, load_mvar=mvar
    )
    return f"The case's load at bus {bus.id} goes from {bus.load:g} to {mw:g} MW{_at(factor)}."


def remove_load(draft: Draft, keys: Keys, where: str) -> str:
    if draft.effects.loads.pop(keys["id"], None):
        return f"Load {keys['id']} is removed."
    return change_load(draft, {**keys, "mw": 0.0}, where)


def _mvar(bus: BusRecord, mw: float) -> float:
    """The Mvar of a bus's load at another MW and the same power factor, if it has one."""
    before = bus.load - bus.conductance_in_load
    return bus.load_mvar * (mw / before if before else bool(mw))


def _at(power_factor: float | None) -> str:
    if power_factor is None:
        return ""
    return f" at a power factor of {abs(power_factor):g}{' leading' if power_factor < 0 else ''}"


def _timing(load: AddedLoad) -> str:
    if load.profile == "flat":
        return "at all hours"
    return f'in the "{load.profile}" shape' if load.profile else "following the load around it"
