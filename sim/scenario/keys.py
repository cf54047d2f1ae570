"""The keys of overrides: ``section.key``, and ``event.NAME.key`` for an entry of a named table."""

from collections.abc import Iterator
from typing import NamedTuple, Self, get_args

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
        elif name != "name":
            yield name, field.annotation


NAMED_ENTRIES = {"event": dict(_entries(EventSettings))}
"""For each list whose tables can have a ``name``, the type of each entry that a key can reach."""


class NamedKey(NamedTuple):
    """``event.outage.load_step.mw`` is ``load_step.mw`` of the ``event`` called ``outage``."""

    tables: str
    name: str
    entry: str

    @classmethod
    def of(cls, key: str) -> Self | None:
        """None unless it begins with a list of named tables. The rest may be blank or unknown."""
        tables, dot, rest = key.partition(".")
        name, _, entry = rest.partition(".")
        return cls(tables, name, entry) if dot and tables in NAMED_ENTRIES else None


def type_of(key: str) -> object:
    """The type of a key's value, or None if there is no such key."""
    named = NamedKey.of(key)
    return NAMED_ENTRIES[named.tables].get(named.entry) if named else KEYS.get(key)
