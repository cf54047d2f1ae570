"""A scenario as its source plus a list of changes."""

import os
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from profiles.shapes import SHAPES
from sim.errors import ScenarioError
from sim.scenario.mistakes import unknown_key, validated
from sim.scenario.settings import FILTERS, KEYS, Settings
from sim.scenario.sources import EXAMPLES, NAMED_GRIDS, bundled, read_source
from sim.scenario.values import spell_bare

SERIES = ("commitment", "availability", "must_take", "schedule", "links")
PATH_KEYS = ("grid.case", "grid.dynamics", "load.profile", *(f"generation.{s}" for s in SERIES))
_RIVALS = {"control.epsilon": "r", "control.r": "epsilon"}

Overrides = Mapping[str, object]
"""Values by ``section.key``. None or empty text restores a key's default."""


@dataclass(frozen=True)
class Scenario:
    """Validated settings, whose paths are absolute, and where they came from."""

    name: str
    source: str
    folder: Path
    settings: Settings
    changes: Mapping[str, Any]

    @classmethod
    def load(cls, source: str | os.PathLike[str], overrides: Overrides | None = None) -> Self:
        source = os.fspath(source)
        name, raw, folder = read_source(source)
        for key in PATH_KEYS:
            section, _, entry = key.partition(".")
            if isinstance(table := raw.get(section), dict) and entry in table:
                _put(raw, key, table[entry], folder)
        changes = _apply(raw, overrides or {}, Path.cwd(), source)
        return cls(name, source, folder, validated(raw, source), changes)

    def changed(self, overrides: Overrides, folder: Path, origin: str) -> Self:
        """With further overrides, whose paths start from ``folder``."""
        raw = self.settings.model_dump(exclude_unset=True)
        changes = _apply(raw, overrides, folder, origin)
        earlier = {key: value for key, value in self.changes.items() if key not in changes}
        return replace(self, settings=validated(raw, origin), changes=earlier | changes)

    @property
    def arguments(self) -> str:
        """What follows ``rhc run`` to get this scenario."""
        sets = (("--set", f"{key}={spell_bare(value)}") for key, value in self.changes.items())
        return shlex.join([self.source, *(word for pair in sets for word in pair)])


def flatten(overrides: Overrides) -> Iterator[tuple[str, Any]]:
    """TOML reads ``load.scale = 1.1`` without quotes as a table in a table."""
    for key, value in overrides.items():
        if isinstance(value, Mapping) and "." not in key:
            yield from ((f"{key}.{inner}", each) for inner, each in value.items())
        else:
            yield key, value


def _apply(raw: dict[str, Any], overrides: Overrides, folder: Path, origin: str) -> dict[str, Any]:
    changes = {}
    for key, value in flatten(overrides):
        if key not in KEYS and key != "event" and not key.startswith(FILTERS):
            raise ScenarioError(f"{origin}: {unknown_key(key)}")
        changes[key] = _put(raw, key, value, folder)
    return changes


def _put(raw: dict[str, Any], key: str, value: object, folder: Path) -> object:
    """Set one key, and return the value as it was set."""
    *sections, entry = key.split(".", 2)
    table = raw
    for section in sections:
        table = table.setdefault(section, {})
        if not isinstance(table, dict):
            return value  # validation names this mistake
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, str) and not value):
        table.pop(entry, None)
        return ""
    if key in PATH_KEYS and isinstance(value, str | os.PathLike):
        value = _located(key, os.fspath(value), folder)
    if key in _RIVALS:
        table.pop(_RIVALS[key], None)
    table[entry] = value
    return value


def _located(key: str, written: str, folder: Path) -> str:
    """An absolute path, or else the name of something bundled, which a file of that name beats."""
    path = os.path.abspath(folder / os.path.expanduser(written))  # noqa: PTH100, PTH111
    if key == "grid.case":
        named = written in bundled(EXAMPLES / "grids") or written.startswith(NAMED_GRIDS)
    else:
        named = key == "load.profile" and written in SHAPES
    return written if named and not os.path.isfile(path) else path  # noqa: PTH113
