"""The keys of overrides: ``section.key``, and ``event.NAME.key`` or ``edit.ID.key``."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self, get_args

from rhc.text import suggest
from sim.errors import ScenarioError
from sim.scenario.edits import EDIT_TABLES, EditSettings
from sim.scenario.section import Section
from sim.scenario.settings import KEYS, EventSettings


def _entries(table: type[Section]) -> Iterator[tuple[str, object]]:
    """The dotted path and the type of each value, through any inner tables."""
    for name, field in table.model_fields.items():
        kinds = get_args(field.annotation)
        if inner := [
            kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)
        ]:
            yield from ((f"{name}.{path}", kind) for path, kind in _entries(inner[0]))
        elif name not in ("name", "id"):
            yield name, field.annotation


_BY_ACTION = {
    action: dict(_entries(table))
    for action, table in EDIT_TABLES.items()
    if action in EditSettings.model_fields
}
NAMED_ENTRIES = {
    "event": dict(_entries(EventSettings)),
    "edit": {entry: kind for entries in _BY_ACTION.values() for entry, kind in entries.items()},
}
"""For each list whose tables have names, the type of each entry that a key can reach."""


class NamedKey(NamedTuple):
    """``event.outage.load_step.mw`` is ``load_step.mw`` of the ``event`` called ``outage``.

    An edit goes by the id of its element, so ``edit.B.mw`` is ``mw`` of the one that adds ``B``.
    """

    tables: str
    name: str
    entry: str

    @classmethod
    def of(cls, key: str) -> Self | None:
        """None unless it begins with a list of named tables. The rest may be blank or unknown."""
        tables, dot, rest = key.partition(".")
        # An id may have dots in it, and an event's entry may.
        name, _, entry = rest.rpartition(".") if tables == "edit" else rest.partition(".")
        if not name:
            name, entry = entry, ""
        return cls(tables, name, entry) if dot and tables in NAMED_ENTRIES else None

    def __str__(self) -> str:
        return ".".join(self)

    def table_in(self, tables: list[Any], origin: str) -> dict[str, Any]:
        """The table that it reaches, in a list that has not been validated yet."""
        tables, place = [each for each in tables if isinstance(each, dict)], f"{origin}: {self}"
        if self.tables == "edit":
            return self._edit_in(tables, place)
        named: dict[str, dict[str, Any]] = {str(t["name"]): t for t in tables if "name" in t}
        if self.name not in named:
            fix = suggest(self.name, named) if named else f'give one name = "{self.name}"'
            raise ScenarioError(f'{place}: no event has the name "{self.name}"; {fix}')
        return named[self.name]

    def _edit_in(self, edits: list[dict[str, Any]], place: str) -> dict[str, Any]:
        """The last edit of its element, since that one has the last word."""
        by_id: dict[str, dict[str, dict[str, Any]]] = {}
        for action, keys in (pair for edit in edits for pair in edit.items()):
            if action in _BY_ACTION and isinstance(keys, dict) and "id" in keys:
                by_id.setdefault(str(keys["id"]), {})[action] = keys
        if self.name not in by_id:
            fix = suggest(self.name, by_id) if by_id else f'give an [[edit]] id = "{self.name}"'
            raise ScenarioError(f'{place}: no edit has the id "{self.name}"; {fix}')
        own = by_id[self.name]
        if not (actions := [action for action in own if self.entry in _BY_ACTION[action]]):
            known = {entry: None for action in own for entry in _BY_ACTION[action]}
            raise ScenarioError(
                f'{place}: {" and ".join(own)} has no "{self.entry}"; {suggest(self.entry, known)}'
            )
        if len({action.partition("_")[2] for action in actions}) > 1:
            raise ScenarioError(
                f'{place}: {" and ".join(actions)} share the id "{self.name}"; '
                "give the whole list as edit"
            )
        return own[actions[-1]]


def of_added_load(key: str, entry: str) -> bool:
    """Whether a key is ``edit.ID.`` and this entry."""
    return key.startswith("edit.") and key.count(".") > 1 and key.endswith(f".{entry}")


def type_of(key: str) -> object:
    """The type of a key's value, or None if there is no such key."""
    named = NamedKey.of(key)
    return NAMED_ENTRIES[named.tables].get(named.entry) if named else KEYS.get(key)
