"""``rhc report``: rebuild a page from what is stored."""

import os
from pathlib import Path

from sim.commands.search import publish_search
from sim.commands.study import publish_study
from sim.results.run import publish, warn_if_unfinished
from sim.store.database import Store
from sim.store.folder import SEARCH, STUDY
from sim.studies.manifest import Manifest, SearchManifest


def report(folder: str | os.PathLike[str]) -> Path:
    """Rebuild the report of a run, a study or a finished search, and return its path."""
    folder = Path(folder)
    if (folder / STUDY).exists():
        return publish_study(folder, Manifest.read(folder)).report
    if (folder / SEARCH).exists():
        return publish_search(folder, SearchManifest.read(folder)).report
    with Store(folder) as store:
        store.verify()
        warn_if_unfinished(store)
        return publish(store).report
