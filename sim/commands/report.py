"""``rhc report``: rebuild a page from what is stored."""

import os
from pathlib import Path

from sim.commands.study import publish_study
from sim.results.run import publish, warn_if_unfinished
from sim.store.database import Store
from sim.store.folder import STUDY
from sim.studies.manifest import Manifest


def report(folder: str | os.PathLike[str]) -> Path:
    """Rebuild the report of a run or a study, finished or not, and return its path."""
    folder = Path(folder)
    if (folder / STUDY).exists():
        return publish_study(folder, Manifest.read(folder)).report
    with Store(folder) as store:
        store.verify()
        warn_if_unfinished(store)
        return publish(store).report
