"""Starting or resuming the store in a folder, without ever losing a run unasked."""

from pathlib import Path

from sim.errors import StoreError
from sim.inputs.inputs import Inputs
from sim.store.database import Store
from sim.store.fingerprint import differences
from sim.store.folder import DERIVED, REPORT, STORE, STUDY, SUMMARY


def open_store(folder: Path, inputs: Inputs, *, resume: bool, force: bool) -> Store:
    """The caller holds the folder's lock."""
    if (folder / STUDY).exists():
        raise StoreError(f"{folder} holds a study; choose another --out")
    if resume and (folder / STORE).exists():
        with Store(folder) as stored:
            if changes := differences(stored.inputs, inputs):
                raise StoreError(
                    f"{folder} cannot be resumed, because {'; '.join(changes)}. Restore that, "
                    "choose another --out, or start again with --force."
                )
            stored.verify()
        return Store(folder, writable=not stored.finished)
    if force:
        for name in DERIVED:
            (folder / name).unlink(missing_ok=True)
    elif (folder / STORE).exists():
        raise StoreError(
            f"{folder} already holds a run; continue it with --resume, replace it with --force, "
            "or choose another --out"
        )
    elif taken := [name for name in (REPORT, SUMMARY) if (folder / name).exists()]:
        raise StoreError(f"{folder / taken[0]} exists; choose another --out, or use --force")
    return Store.create(folder, inputs)
