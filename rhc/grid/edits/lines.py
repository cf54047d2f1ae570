"""Edits to lines. Each returns a sentence that says what it did."""

from dataclasses import replace

from rhc.errors import GridError
from rhc.grid.edits.draft import Draft, Keys, require, stated
from rhc.grid.readers.checks import check_emergency_rating
from rhc.grid.readers.impedances import on_base, with_reactance
from rhc.grid.readers.records import LineRecord

_AS_STATED = {"rating", "emergency_rating", "shift", "in_service"}
_PER_UNIT = ("resistance", "reactance", "charging")


def add_line(draft: Draft, keys: Keys, where: str) -> str:
    if "like" in keys:
        line = draft.lines[draft.find("line", keys["like"])]
    else:
        require(keys, "from", "to", "weight" if "weight" in keys else "reactance")
        line = LineRecord(where=where, from_bus="", to_bus="")
    like, line = f", like {line.id}" if line.id else "", _changed(draft, line, keys, where)
    id_ = draft.new_id(keys, f"{line.from_bus}-{line.to_bus}", "line", "link")
    draft.lines[id_] = replace(line, id=id_, in_service=True)
    ends = f"from bus {line.from_bus} to bus {line.to_bus}"
    return f"Line {id_} is added {ends}{like}{stated(keys, 'from', 'to')}{_base(draft, keys)}."


def change_line(draft: Draft, keys: Keys, where: str) -> str:
    id_ = draft.find("line", keys["id"])
    draft.lines[id_] = line = _changed(draft, draft.lines[id_], keys, where)
    still_open = "" if line.in_service else " It is open, so this changes nothing."
    return f"Line {id_}{stated(keys, opening=' now has ')}{_base(draft, keys)}.{still_open}"


def remove_line(draft: Draft, keys: Keys, _where: str) -> str:
    line = draft.lines.pop(draft.find("line", keys["id"]))
    return f"Line {line.id}, from bus {line.from_bus} to bus {line.to_bus}, is removed."


def _changed(draft: Draft, line: LineRecord, keys: Keys, where: str) -> LineRecord:
    if "weight" in keys and "reactance" in keys:
        raise GridError("weight and reactance say the same thing; keep one")
    changes = {key: keys[key] for key in keys.keys() & _AS_STATED}
    changes |= {f"{end}_bus": draft.bus(keys[end]) for end in ("from", "to") if end in keys}
    if keys.keys() & {"in_service", "from", "to"}:
        changes["live_bus"] = None
    line = replace(_with_impedance(line, keys, draft.base), where=where, **changes)
    check_emergency_rating("the line", line.rating, keys.get("emergency_rating", 0.0))
    return line


def _with_impedance(line: LineRecord, keys: Keys, base: float) -> LineRecord:
    """The line with the keys' impedance, in per unit on ``base`` MVA. R/X is kept if it can be."""
    if "tap" in keys:
        line = replace(on_base(line, base), tap=keys["tap"] * line.to_tap)
    if "weight" in keys:
        line = replace(line, weight=keys["weight"])
    if "reactance" in keys:
        line = with_reactance(on_base(line, base), keys["reactance"])
    if others := {key: keys[key] for key in ("resistance", "charging") if key in keys}:
        line = replace(on_base(line, base), weight=line.weight, **others)
    return line


def _base(draft: Draft, keys: Keys) -> str:
    given = [key for key in _PER_UNIT if key in keys]
    verb = "is" if len(given) == 1 else "are"
    return f" (the {' and '.join(given)} {verb} per unit on {draft.base:g} MVA)" if given else ""
