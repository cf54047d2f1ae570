"""Edits to loads. Each returns a sentence that says what it did.

An added load goes by its id, and the load that the case itself has at a bus by that bus.
"""

from dataclasses import replace
from pathlib import PurePath

from rhc.errors import GridError
from rhc.grid.edits.draft import AddedLoad, Draft, Keys
from rhc.grid.readers.impedances import mvar_at_power_factor
from rhc.grid.readers.records import BusRecord

_ONLY_IF_ADDED = {
    **dict.fromkeys(("shape", "file", "reading"), "follows load.profile"),
    "noise_percent": "has its bus's noise",
}


def add_load(draft: Draft, keys: Keys, where: str) -> str:
    load = _changed(AddedLoad(draft.bus(keys["bus"]), where), keys)
    id_ = draft.new_id(keys, f"L{load.bus}", "load")
    draft.effects.loads[id_] = load
    return f"Load {id_}, of {_size(load)}, is added at bus {load.bus}, {_timing(load)}."


def size_load(draft: Draft, keys: Keys, _where: str) -> str:
    """No scenario has this edit. It comes last, once the file of a load with no ``mw`` is read."""
    draft.effects.loads[keys["id"]] = draft.effects.loads[keys["id"]]._replace(mw=keys["mw"])
    return f"Load {keys['id']} peaks at {keys['mw']:g} MW, as its file does."


def change_load(draft: Draft, keys: Keys, where: str) -> str:
    loads = draft.effects.loads
    if keys["id"] in loads:
        loads[keys["id"]] = load = _changed(loads[keys["id"]], keys)
        return f"Load {keys['id']} is now {_size(load)}, {_timing(load)}."
    bus = draft.buses[draft.bus_of_own("load", keys["id"])]
    for key, instead in _ONLY_IF_ADDED.items():
        if key in keys:
            raise GridError(f"a bus's own load {instead}; remove it, and use add_load")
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


def _changed(load: AddedLoad, keys: Keys) -> AddedLoad:
    """A shape replaces a file, and a file a shape. The options for reading add up."""
    changes = {key: keys[key] for key in ("mw", "power_factor", "noise_percent") if key in keys}
    if "shape" in keys or "file" in keys:
        changes |= {"shape": keys.get("shape"), "file": keys.get("file")}
    if "id" in keys:
        changes["key"] = f"edit.{keys['id']}"
    reading = dict(load.reading) | dict(keys.get("reading", ()))
    load = load._replace(reading=tuple(reading.items()), **changes)
    if reading and not (load.file or load.shape):
        raise GridError(f"{min(reading)} describes a file; name one in profile")
    if load.mw is None and not load.file:
        raise GridError("mw is missing; add it, or name a file of MW in profile")
    return load


def _mvar(bus: BusRecord, mw: float) -> float:
    """The Mvar of a bus's load at another MW and the same power factor, if it has one."""
    before = bus.load - bus.conductance_in_load
    return bus.load_mvar * (mw / before if before else bool(mw))


def _at(power_factor: float | None) -> str:
    if power_factor is None:
        return ""
    return f" at a power factor of {abs(power_factor):g}{' leading' if power_factor < 0 else ''}"


def _size(load: AddedLoad) -> str:
    mw = "its file's MW" if load.mw is None else f"{load.mw:g} MW"
    noise = "" if load.noise_percent is None else f" with {load.noise_percent:g}% noise of its own"
    return f"{mw}{_at(load.power_factor)}{noise}"


def _timing(load: AddedLoad) -> str:
    if load.file:
        return f"following {PurePath(load.file).name}"
    if load.shape == "flat":
        return "at all hours"
    return f'in the "{load.shape}" shape' if load.shape else "following the load around it"
