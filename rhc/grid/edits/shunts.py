"""Edits to shunts. Each returns a sentence that says what it did.

An added shunt goes by its id, and the case's own by its bus. Their Mvar are at 1 per unit, and
positive for a capacitor.
"""

from dataclasses import replace

from rhc.errors import GridError
from rhc.grid.edits.draft import AddedShunt, Draft, Keys


def add_shunt(draft: Draft, keys: Keys, _where: str) -> str:
    shunt = AddedShunt(draft.bus(keys["bus"]), keys["mvar"])
    id_ = draft.new_id(keys, f"C{shunt.bus}", "shunt")
    draft.shunts[id_] = shunt
    return f"Shunt {id_}, of {shunt.mvar:g} Mvar, is added at bus {shunt.bus}."


def change_shunt(draft: Draft, keys: Keys, _where: str) -> str:
    if old := draft.shunts.get(keys["id"]):
        place = draft.bus(keys["bus"]) if "bus" in keys else old.bus
        draft.shunts[keys["id"]] = shunt = AddedShunt(place, keys.get("mvar", old.mvar))
        return f"Shunt {keys['id']} is now {shunt.mvar:g} Mvar, at bus {shunt.bus}."
    bus = draft.buses[draft.bus_of_own("shunt", keys["id"])]
    if not bus.shunt_mvar:
        added = [id_ for id_, shunt in draft.shunts.items() if shunt.bus == bus.id]
        fix = f'name the added one, "{added[0]}"' if added else "use add_shunt to add one"
        raise GridError(f"the case has no shunt of its own at bus {bus.id}; {fix}")
    if "bus" in keys:
        raise GridError("the case's own shunt cannot be moved; remove it, and use add_shunt")
    draft.buses[bus.id] = replace(bus, shunt_mvar=keys["mvar"])
    return (
        f"The case's shunt at bus {bus.id} goes from {bus.shunt_mvar:g} to {keys['mvar']:g} Mvar."
    )


def remove_shunt(draft: Draft, keys: Keys, where: str) -> str:
    if draft.shunts.pop(keys["id"], None):
        return f"Shunt {keys['id']} is removed."
    return change_shunt(draft, {**keys, "mvar": 0.0}, where)
