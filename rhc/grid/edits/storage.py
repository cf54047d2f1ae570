"""Edits to stores. Each returns a sentence that says what it did."""

from dataclasses import replace

from rhc.grid.edits.draft import Draft, Keys, stated
from rhc.grid.edits.generators import remove_generator
from rhc.grid.readers.efficiencies import EFFICIENCY_KEYS, check_efficiencies, each_way
from rhc.grid.readers.records import StorageRecord

_FIELDS = {
    "mw": "power",
    "mwh": "energy",
    "initial_mwh": "initial",
    **{key: key for key in (*EFFICIENCY_KEYS, "standing_loss", "droop", "cost")},
}


def add_storage(draft: Draft, keys: Keys, where: str) -> str:
    store = _changed(draft, StorageRecord(where=where, bus="", power=0, energy=0), keys, where)
    id_ = draft.new_id(keys, f"S{store.bus}", "generator", "store")
    draft.storage[id_] = replace(store, id=id_)
    draft.added_units.add(id_)
    # It takes the series of a store that it replaces, but never those of a generator.
    draft.effects.removed.difference_update(draft.removed_stores & {id_})
    size = f"{store.power:g} MW and {store.energy:g} MWh"
    return f"Store {id_}, of {size}, is added at bus {store.bus}{stated(keys, 'bus', 'mw', 'mwh')}."


def change_storage(draft: Draft, keys: Keys, where: str) -> str:
    id_ = draft.find("store", keys["id"])
    store = _changed(draft, _without_replaced(draft.storage[id_], keys), keys, where)
    draft.storage[id_] = store
    if id_ in draft.generators:
        draft.generators[id_] = replace(draft.generators[id_], bus=store.bus)
    return f"Store {id_}{stated(keys, opening=' now has ')}."


def remove_storage(draft: Draft, keys: Keys, where: str) -> str:
    store = draft.storage.pop(id_ := draft.find("store", keys["id"]))
    draft.effects.removed.add(id_)
    draft.removed_stores.add(id_)
    if id_ in draft.generators:
        remove_generator(draft, {"id": id_}, where)
    return f"Store {id_}, at bus {store.bus}, is removed."


def is_sizeless(store: StorageRecord) -> bool:
    return min(store.power, store.energy) == 0


def _without_replaced(store: StorageRecord, keys: Keys) -> StorageRecord:
    """A new round trip replaces both ways, and a new way leaves the other as it was."""
    if "efficiency" in keys:
        return replace(store, efficiency_in=None, efficiency_out=None)
    if keys.keys().isdisjoint(EFFICIENCY_KEYS):
        return store
    check_efficiencies(store)
    into, out = each_way(store)
    return replace(store, efficiency=None, efficiency_in=into, efficiency_out=out)


def _changed(draft: Draft, store: StorageRecord, keys: Keys, where: str) -> StorageRecord:
    """A new ``mw`` holds both ways."""
    changes = {name: keys[key] for key, name in _FIELDS.items() if key in keys}
    if "mw" in keys:
        changes["charging"] = None
    if "bus" in keys:
        changes["bus"] = draft.bus(keys["bus"])
    return replace(store, where=where, **changes)
