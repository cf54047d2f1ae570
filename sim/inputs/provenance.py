"""Where a run came from. It is kept for people to read, and no number depends on it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class InputFile:
    key: str
    """The setting that led to the file."""
    path: str
    """The file's path, or the label of an object in memory."""
    sha256: str


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """The settings are as their version wrote them, and are never validated again."""

    name: str
    command: str
    settings: Mapping[str, Any]
    """Every value in force, by ``section.key``."""
    given: Mapping[str, Any]
    """The values that are not their key's default."""
    files: tuple[InputFile, ...]
    assumed: tuple[str, ...]


def file_hash(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
