"""Whether a stored run is the one that is being asked for."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from sim.inputs.inputs import Inputs
from sim.inputs.provenance import InputFile, Provenance
from sim.scenario.edits import with_profiles
from sim.scenario.scenario import PATH_KEYS
from sim.scenario.values import spell
from sim.store.documents import pack
from sim.store.schema import inputs_document

MODELS = 14
"""Raised whenever the same inputs would give other numbers, so that no study mixes the two.

``tests/sim/test_models.py`` pins a few numbers of each model, and fails when it is due.
"""


def identity(inputs: Inputs) -> str:
    """A hash of the resolved arrays and options, wherever they came from."""
    document = inputs_document(inputs)
    del document["provenance"], document["controller"]["folder"]
    for words in ("name", "assumed", "ignored", "edits", "matpower"):
        del document["grid"][words]
    return hashlib.sha256(pack([MODELS, document])).hexdigest()


def only_adds(stored: Inputs, asked: Inputs) -> bool:
    """Whether the two differ only in what the stored run's version did not know.

    That is columns of the grid, the plant that they make the default, and the farms' correlation.
    """
    if "noise.correlation_km" not in {*stored.provenance.settings, *asked.provenance.given}:
        asked = replace(asked, noise=replace(asked.noise, farms=None))
    if stored.provenance.given.get("plant.model") == asked.provenance.given.get("plant.model"):
        asked = replace(asked, plant=replace(asked.plant, model=stored.plant.model))
    tables = {}
    for name in ("buses", "lines", "generators", "links"):
        kept = getattr(stored.grid, name)
        lacking = [column.name for column in fields(kept) if getattr(kept, column.name) is None]
        tables[name] = replace(getattr(asked.grid, name), **dict.fromkeys(lacking))
    return identity(stored) == identity(replace(asked, grid=replace(asked.grid, **tables)))


def differences(stored: Provenance, asked: Provenance) -> list[str]:
    """A phrase for each setting or file that the user has changed.

    A file that only moved has not changed, and nor has a key that is left at its default. A bundled
    file is ours, and the user could not restore it.
    """
    before, after = _spelt(stored.settings), _spelt(asked.settings)
    changes = [
        f"{key} was {before.get(key, 'not set')} and is now {after.get(key, 'not set')}"
        for key in {**stored.given, **asked.given}
        if before.get(key) != after.get(key)
    ]
    known, kept = (set().union(*map(_marks, each.files)) for each in (stored, asked))
    hashed = {Path(file.path).name for file in stored.files}
    for file in asked.files:
        name = Path(file.path).name
        # A module that the run did not hash cannot be compared. If it is new, its importer differs.
        if known.isdisjoint(_marks(file)) and (file.key != "control.method" or name in hashed):
            changes.append(f"{name} ({file.key}) has other contents")
    if not changes:
        gone = (file for file in stored.files if kept.isdisjoint(_marks(file)))
        changes = [f"{Path(file.path).name} ({file.key}) is no longer read" for file in gone]
    return changes


def _marks(file: InputFile) -> set[tuple[str, str]]:
    """What a file is known by: its contents, and if it is bundled its place in any installation."""
    _, bundled, place = Path(file.path).as_posix().rpartition("/sim/examples/")
    return {(file.key, mark) for mark in ((file.sha256, place) if bundled else (file.sha256,))}


def _spelt(settings: Mapping[str, Any]) -> dict[str, str]:
    files = {key: "a file" for key in PATH_KEYS if Path(settings.get(key, "")).is_absolute()}
    if "edit" in settings:
        edits = with_profiles(settings["edit"], lambda p: "a file" if Path(p).is_absolute() else p)
        files["edit"] = spell(edits)
    return {key: spell(value) for key, value in settings.items()} | files
