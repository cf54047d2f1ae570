"""A scenario as its source plus a list of changes."""

import os
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any, Self, TypeAlias

from profiles.shapes import SHAPES
from rhc.grid.model import Grid
from sim.errors import ScenarioError
from sim.scenario.edits import with_profiles
from sim.scenario.keys import NamedKey, of_added_load, type_of
from sim.scenario.mistakes import unknown_key, validated
from sim.scenario.objects import Held, hold, is_grid, is_label, plain
from sim.scenario.paths import without_home
from sim.scenario.settings import COMMITMENTS, FILTERS, Settings
from sim.scenario.sources import EXAMPLES, NAMED_GRIDS, bundled, read_source
from sim.scenario.values import spell_bare

SERIES = ("commitment", "availability", "must_take", "schedule", "links", "costs", "inflow")
PATH_KEYS = ("grid.case", "grid.dynamics", "load.profile", *(f"generation.{s}" for s in SERIES))
_OBJECT_KEYS = (*PATH_KEYS, "control.method")
_ADDED_PROFILE = "edit.ID.profile"
_RIVALS = {"control.epsilon": "r", "control.r": "epsilon", "until": "minutes", "minutes": "until"}
"""Keys that say the same thing, so that an override of one replaces the other."""

Overrides: TypeAlias = Mapping[str, object]
"""Values by ``section.key``, ``event.NAME.key`` or ``edit.ID.key``. None or "" is the default."""
Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Grid
"""A file, a folder or a bundled example; a dictionary shaped like the TOML; or a grid in memory."""


@dataclass(frozen=True)
class Scenario:
    """Validated settings, whose paths are absolute, and where they came from."""

    name: str
    source: str
    folder: Path
    settings: Settings
    changes: Mapping[str, Any]
    objects: Mapping[str, Held]
    """The objects in memory that the settings name, by label."""
    written: Mapping[str, str]
    """How each absolute path was written, the scenario's own included."""

    @classmethod
    def load(cls, source: Source, overrides: Overrides | None = None) -> Self:
        if not isinstance(overrides, Mapping | None):
            raise ScenarioError(
                f"the overrides are of type {type(overrides).__name__}; "
                'give a dictionary, such as {"load.scale": 1.1}'
            )
        if isinstance(source, str | os.PathLike):
            return cls._from_file(os.fspath(source), overrides or {})
        if is_grid(source):
            return cls._from_memory({"grid.case": source}, overrides or {})
        if isinstance(source, Mapping):
            return cls._from_memory(source, overrides or {})
        raise ScenarioError(
            f"the scenario is of type {type(source).__name__}; give a path, a bundled example's "
            "name, a dictionary shaped like a scenario file, an rhc.Grid, a pandapower net "
            "or a PyPSA network"
        )

    @classmethod
    def _from_file(cls, source: str, overrides: Overrides) -> Self:
        name, raw, folder = read_source(source)
        draft = _Draft(raw, {})
        for key in PATH_KEYS:
            section, _, entry = key.partition(".")
            if isinstance(table := raw.get(section), dict) and isinstance(table.get(entry), str):
                draft.put(key, table[entry], folder)
        if "edit" in raw:
            draft.put("edit", raw["edit"], folder)
        if os.path.exists(own := _absolute(source, Path.cwd())):  # noqa: PTH110 - on long names too
            draft.written[own] = source
        changes = draft.apply(overrides, Path.cwd(), source)
        settings = draft.validated(source)
        return cls(name, source, folder, settings, changes, draft.objects, draft.written)

    @classmethod
    def _from_memory(cls, tables: Mapping[str, Any], overrides: Overrides) -> Self:
        """The same as the grid alone, with every other key as an override."""
        origin, folder, keys = "the scenario", Path.cwd(), dict(tables)
        draft = _Draft({"variant": plain(keys.pop("variant", []))}, {})
        changes = draft.apply(keys, folder, origin) | draft.apply(overrides, folder, origin)
        settings = draft.validated(origin)
        case = changes.pop("grid.case")
        if held := draft.objects.get(case):
            name = held.name
        elif Path(path := settings.grid.case).is_absolute():
            name = Path(path).stem
        else:
            name = case.replace(":", "-")
        return cls(name, case, folder, settings, changes, draft.objects, draft.written)

    def changed(self, overrides: Overrides, folder: Path, origin: str) -> Self:
        """With further overrides, whose paths start from ``folder``."""
        draft = _Draft(self.settings.model_dump(exclude_unset=True, exclude={"variant"}), {})
        draft.objects.update(self.objects)
        draft.written.update(self.written)
        changes = draft.apply(overrides, folder, origin)
        for_command = partial(draft.for_command, folder, Path(self.source).parent)
        changes |= {key: for_command(changes[key]) for key in filter(_is_path, changes)}
        if "edit" in changes:
            changes["edit"] = with_profiles(changes["edit"], for_command)
        # A list that is replaced takes with it what had been set in its tables.
        earlier = {
            k: v
            for k, v in self.changes.items()
            if changes.keys().isdisjoint((k, k.partition(".")[0]))
        }
        settings = draft.validated(origin)
        changes, objects, written = earlier | changes, draft.objects, draft.written
        return replace(self, settings=settings, changes=changes, objects=objects, written=written)

    @property
    def arguments(self) -> str:
        """What follows ``rhc run`` to get this scenario."""
        sets = (("--set", f"{key}={spell_bare(value)}") for key, value in self.changes.items())
        return shlex.join(
            map(without_home, [self.source, *(word for pair in sets for word in pair)])
        )


def flatten(overrides: Overrides) -> Iterator[tuple[str, Any]]:
    """TOML reads ``load.scale = 1.1`` without quotes as a table in a table."""
    for key, value in overrides.items():
        if not isinstance(key, str):
            raise ScenarioError(f'{key!r} is not a setting; write a key such as "load.scale"')
        if key == "grid" and is_grid(value):
            yield "grid.case", value
        elif of_added_load(key, "where"):
            yield key, value
        elif isinstance(value, Mapping) and ("." not in key or NamedKey.of(key)):
            yield from flatten({f"{key}.{inner}": each for inner, each in value.items()})
        else:
            yield key, value


def labelled(key: str, value: object) -> object:
    """A value as the settings would show it."""
    return hold(key, value).label if _is_object(key, value) else plain(value)


@dataclass(frozen=True)
class _Draft:
    """A scenario's tables, while overrides are put into them."""

    raw: dict[str, Any]
    objects: dict[str, Held]
    written: dict[str, str] = field(default_factory=dict)

    def apply(self, overrides: Overrides, folder: Path, origin: str) -> dict[str, Any]:
        changes = {}
        # Named tables come last, since their list may itself be among the overrides.
        for key, value in sorted(flatten(overrides), key=lambda pair: bool(NamedKey.of(pair[0]))):
            if not (type_of(key) or key in ("event", "edit") or key.startswith(FILTERS)):
                raise ScenarioError(f"{origin}: {unknown_key(key)}")
            if named := NamedKey.of(key):
                table = _Draft(self._named_table(named, origin), {})
                stored, given = self._resolved(key, value, folder)
                table.put(named.entry, stored, folder)
                changes[key] = given
            else:
                changes[key] = self.put(key, value, folder)
        return changes

    def put(self, key: str, value: object, folder: Path) -> object:
        """Set one key, and return the value as a command would give it."""
        *sections, entry = key.split(".", 2)
        table = self.raw
        for section in sections:
            table = table.setdefault(section, {})
            if not isinstance(table, dict):
                return value  # validation names this mistake
        stored, given = self._resolved(key, value, folder)
        if isinstance(stored, str) and not stored:
            table.pop(entry, None)
            return given
        if key in _RIVALS:
            table.pop(_RIVALS[key], None)
        table[entry] = stored
        return given

    def _resolved(self, key: str, value: object, folder: Path) -> tuple[object, object]:
        """A value as the settings hold it, and as a command would give it. "" is the default."""
        if value is None or (isinstance(value, str) and not value):
            return "", ""
        if _is_object(key, value):
            held = hold(key, value)
            self.objects[held.label] = held
            return held.label, held.label
        value = plain(value)
        if key == "edit":
            both = with_profiles(value, lambda each: self._resolved(_ADDED_PROFILE, each, folder))
            return with_profiles(both, itemgetter(0)), with_profiles(both, itemgetter(1))
        if not (isinstance(value, str) and _is_path(key)) or is_label(value):
            return value, value
        path = _located(key, value, folder)
        # A variant's list of edits repeats the base case's, whose paths are absolute by then.
        if Path(path).is_absolute() and not (value == path and path in self.written):
            self.written[path] = value
        return path, value

    def for_command(self, folder: Path, beside: Path, text: object) -> object:
        """A path that starts from ``folder``, spelt to start from the working directory.

        ``beside`` is the scenario's folder as it was written.
        """
        if (
            not (text and isinstance(text, str))
            or (path := _absolute(text, folder)) not in self.written
        ):
            return text
        spellings = self.written[path], str(beside / self.written[path])
        spelt = next((each for each in spellings if _absolute(each, Path.cwd()) == path), path)
        if without_home(spelt) == path:  # or a page would shorten it, even in the command
            self.written[path] = path
        return spelt

    def _named_table(self, key: NamedKey, origin: str) -> dict[str, Any]:
        tables = self.raw[key.tables] = plain(self.raw.get(key.tables, []))
        # Validation names the mistake, if they are no list.
        return key.table_in(tables, origin) if isinstance(tables, list) else {}

    def validated(self, origin: str) -> Settings:
        settings = validated(self.raw, origin)
        named = [(key, attrgetter(key)(settings)) for key in _OBJECT_KEYS]
        loads = (edit.add_load or edit.change_load for edit in settings.edit)
        named += [(f"edit.{load.id or 'ID'}.profile", load.profile) for load in loads if load]
        for key, value in named:
            if value and is_label(value) and value not in self.objects:
                raise ScenarioError(
                    f"{origin}: {key} is {value}, which stands for an object in memory; "
                    f"from Python, give that object again as {key}"
                )
        return settings


def _is_path(key: str) -> bool:
    return key in PATH_KEYS or of_added_load(key, "profile")


def _is_object(key: str, value: object) -> bool:
    if of_added_load(key, "profile") and isinstance(value, int | float | list | dict):
        return False  # validation names the edit
    takes_one = key in _OBJECT_KEYS or _is_path(key)
    return takes_one and not isinstance(value, str | os.PathLike | None)


def _absolute(written: str, folder: Path) -> str:
    return os.path.abspath(folder / os.path.expanduser(written))  # noqa: PTH100, PTH111


def _located(key: str, written: str, folder: Path) -> str:
    """An absolute path, or else the name of something bundled, which a file of that name beats."""
    path = _absolute(written, folder)
    if key == "grid.case":
        named = written in bundled(EXAMPLES / "grids") or written.startswith(NAMED_GRIDS)
    elif key == "generation.commitment" and written.strip().lower() in COMMITMENTS:
        return written.strip().lower()  # a file of that name is ./auto
    elif of_added_load(key, "profile"):
        written = written.strip().lower()
        named = written in SHAPES
    else:
        named = key == "load.profile" and written in SHAPES
    return written if named and not os.path.isfile(path) else path  # noqa: PTH113
