"""``rhc report``: rebuild a page from what is stored."""

import os
from pathlib import Path

from sim.commands.results import publish, warn_if_unfinished
from sim.store.database import Store


def report(folder: str | os.PathLike[str]) -> Path:
    """Rebuild the report of a run or a study, finished or not, and return its path."""
    with Store(Path(folder)) as store:
        store.verify()
        warn_if_unfinished(store)
        return publish(store).report
