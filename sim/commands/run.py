"""``rhc run``: simulate a scenario."""

import os
import time
from pathlib import Path

from sim.errors import ScenarioError
from sim.inputs.inputs import prepare
from sim.loop.simulation import simulate
from sim.progress import notes, progress_bar
from sim.results.run import Run, publish
from sim.scenario.scenario import Overrides, Scenario
from sim.store.folder import fresh_folder, latest_folder, locked, numbered
from sim.store.opening import open_store


def run(
    scenario: str | os.PathLike[str],
    overrides: Overrides | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    force: bool = False,
    progress: bool = False,
) -> Run:
    """Simulate, and leave ``run.sqlite``, ``report.html`` and ``summary.json`` in a folder.

    Args:
        scenario: A scenario file, a grid file or folder, or the name of a bundled example.
        overrides: Settings by ``section.key``, such as ``{"load.scale": 1.1}``.
        out: The folder. By default ``runs/NAME``, numbered if that is taken.
        resume: Go on with the run in the folder, or start one if there is none.
        force: Replace the run in the folder.
        progress: Show a bar on standard error.

    Raises:
        ValueError: For bad input, before anything is written.
        RunError: If the run cannot go on. What it finished can be resumed.
    """
    began = time.perf_counter()
    if resume and force:
        raise ScenarioError("--resume keeps a run and --force replaces it; choose one")
    loaded = Scenario.load(scenario, overrides)
    inputs = prepare(loaded)
    folder = Path(out) if out is not None else _default_folder(inputs.name, resume, force)
    with locked(folder), open_store(folder, inputs, resume=resume, force=force) as store:
        for sentence in inputs.assumed:
            notes.info(sentence)
        if loaded.settings.variant:
            notes.info("This is the base case alone; rhc study runs the variants too.")
        with progress_bar("Horizons", store.done, inputs.clock.horizons, shown=progress) as advance:
            simulate(inputs, [store], began=began, overlap=True, advance=advance)
        return publish(store)


def _default_folder(name: str, resume: bool, force: bool) -> Path:
    if resume:
        return latest_folder(name)
    return next(numbered(name)) if force else fresh_folder(name)
