"""Edits to stores. Each returns a sentence that says what it did."""

from dataclasses import replace

from rhc.grid.edits.draft import Draft, Keys, stated
from rhc.grid.edits.generators import remove_generator
from rhc.grid.readers.records import StorageRecord

_FIELDS = {
    "mw": "power",
    "mwh": "energy",
    "initial_mwh": "initial",
    "efficiency": "efficiency",
    "droop": "droop",
}


def add_storage(draft: Draft, keys: Keys, where: str) -> str:
    store = _changed(draft, StorageRecord(where=where, bus="", power=0, energy=0), keys, where)
    id_ = draft.new_id(keys, f"S{store.bus}", "generator", "store")
    draft.storage[id_] = replace(store, id=id_)
    size = f"{store.power:g} MW and {store.energy:g} MWh"
    return f"Store {id_}, of {size}, is added at bus {store.bus}{stated(keys, 'bus', 'mw', 'mwh')}."


def change_storage(draft: Draft, keys: Keys, where: str) -> str:
    id_ = draft.find("store", keys["id"])
    draft.storage[id_] = store = _changed(draft, draft.storage[id_], keys, where)
    if id_ in draft.generators:
        draft.generators[id_] = replace(draft.generators[id_], bus=store.bus)
    return f"Store {id_}{stated(keys, opening=' now has ')}."


def remove_storage(draft: Draft, keys: Keys, where: str) -> str:
    store = draft.storage.pop(id_ := draft.find("store", keys["id"]))
    if id_ in draft.generators:
        remove_generator(draft, {"id": id_}, where)
    return f"Store {id_}, at bus {store.bus}, is removed."


def _changed(draft: Draft, store: StorageRecord, keys: Keys, where: str) -> StorageRecord:
    """A new ``mw`` holds both ways."""
    changes = {name: keys[key] for key, name in _FIELDS.items() if key in keys}
    if "mw" in keys:
        changes["charging"] = None
    if "bus" in keys:
        changes["bus"] = draft.bus(keys["bus"])
    return replace(store, where=where, **changes)
