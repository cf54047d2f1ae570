"""``study.json`` and ``search.json``: what was asked for, so that a folder can be reported."""

import hashlib
import json
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd
from pydantic import BaseModel, Field, ValidationError

from reports.tables import Basis
from sim.errors import StoreError
from sim.store.fingerprint import identity
from sim.store.folder import SEARCH, STUDY, safe_name
from sim.store.migrations import STUDY_FORMAT, study_manifest
from sim.store.ownership import write_text
from sim.studies.variants import BASE, MAX_RUNS, Variant


class _Versioned(BaseModel):
    format: int = Field(STUDY_FORMAT, ge=1)


class Entry(BaseModel):
    variant: str
    folder: str = Field(pattern=r"^[^./\\][^/\\]*$")
    """It ends in a digest of the inputs, so that a changed variant finds no stale run there."""
    method: str
    epsilon: float
    changes: tuple[str, ...]
    paired: bool = True
    """Whether it meets the same noise as the base case."""
    point: dict[str, float | str] = {}
    builds_on: str = BASE
    caveat: str = ""

    @classmethod
    def of(cls, variant: Variant) -> Self:
        inputs = variant.inputs
        digest = hashlib.sha256((identity(inputs) + variant.name).encode(errors="replace"))
        return cls(
            variant=variant.name,
            folder=f"{safe_name(variant.name)}-{digest.hexdigest()[:10]}",
            method=inputs.controller.method,
            epsilon=inputs.control.epsilon,
            changes=variant.changes,
            paired=variant.paired,
            caveat=variant.caveat,
            point=dict(variant.point),
            builds_on=variant.builds_on,
        )

    def run_folder(self, replica: int) -> str:
        return f"{self.folder}/replica-{replica}"


class Manifest(_Versioned):
    file: ClassVar[str] = STUDY

    name: str
    command: str
    version: str
    seed: int
    settings: dict[str, str]
    files: list[dict[str, str]]
    assumed: tuple[str, ...]
    ignored: tuple[str, ...]
    replicas: int = Field(ge=1, le=MAX_RUNS)
    variants: list[Entry] = Field(min_length=1)
    errors: dict[str, str] = {}
    """Why each run failed, by its folder."""

    @classmethod
    def of(cls, basis: Basis, entries: list[Entry], replicas: int, **more: Any) -> Self:
        facts: dict[str, Any] = vars(basis) | more | {"files": basis.files.to_dict("records")}
        return cls(**facts, replicas=replicas, variants=entries)

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / cls.file
        try:
            text = path.read_bytes()
            if (found := _Versioned.model_validate_json(text).format) > STUDY_FORMAT:
                raise StoreError(
                    f"{path} has format version {found}, which is newer than this program's "
                    f"{STUDY_FORMAT}; upgrade rhc to open it"
                )
            return cls.model_validate(study_manifest(json.loads(text), found))
        except (OSError, ValidationError):
            raise StoreError(
                f"{path} is damaged; remove it, and repeat the {path.stem}'s command"
            ) from None

    def write(self, folder: Path) -> None:
        write_text(folder / self.file, self.model_dump_json(indent=2) + "\n")

    @property
    def basis(self) -> Basis:
        facts = self.model_dump(include=set(Basis.__dataclass_fields__) - {"files"})
        return Basis(**facts, files=pd.DataFrame(self.files, columns=["key", "path", "sha256"]))

    def covers(self, other: Self) -> bool:
        """Whether this study has every run of another."""
        own, others = ({entry.folder for entry in each.variants} for each in (self, other))
        return own >= others and self.replicas >= other.replicas


class SearchManifest(Manifest):
    """Its variants are the values that were tried, in that order."""

    file: ClassVar[str] = SEARCH

    key: str
    low: float
    high: float
    keep: str
    values: list[float]
    """Their places between ``low`` and ``high``. An entry's ``point`` spells one that is a time."""
    megawatts: list[float | None] = []
