"""Whether a stored run is the one that is being asked for."""

import hashlib
from pathlib import Path

from sim.inputs.inputs import Inputs
from sim.scenario.scenario import PATH_KEYS
from sim.scenario.values import spell


def differences(stored: Inputs, asked: Inputs) -> list[str]:
    """A phrase for each setting or file that has changed. A file that only moved has not."""
    before, after = _settings(stored), _settings(asked)
    changes = [
        f"{key} was {before.get(key, 'not set')} and is now {after.get(key, 'not set')}"
        for key in {**before, **after}
        if before.get(key) != after.get(key)
    ]
    known, kept = ({(file.key, file.sha256) for file in each.files} for each in (stored, asked))
    changed = [file for file in asked.files if (file.key, file.sha256) not in known]
    changes += [f"{Path(file.path).name} ({file.key}) has other contents" for file in changed]
    if not changes:
        gone = (file for file in stored.files if (file.key, file.sha256) not in kept)
        changes = [f"{Path(file.path).name} ({file.key}) is no longer read" for file in gone]
    return changes


def digest(inputs: Inputs, label: str) -> str:
    """A short code that changes with any of those, and not with a later version's new keys."""
    contents = sorted((file.key, file.sha256) for file in inputs.files)
    facts = label, sorted(_settings(inputs, defaults=False).items()), contents
    return hashlib.sha256(spell(facts).encode(errors="replace")).hexdigest()[:10]


def _settings(inputs: Inputs, *, defaults: bool = True) -> dict[str, str]:
    settings = inputs.settings.by_key(defaults=defaults)
    files = {key: "a file" for key in PATH_KEYS if Path(settings.get(key, "")).is_absolute()}
    return {key: spell(value) for key, value in settings.items()} | files
