"""``rhc screen``: rank every single outage over a finished run."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from reports.notebook import result_html
from reports.screen.page import screen_page
from reports.screen.verdict import screen_verdict
from reports.tables import ScreenTables
from sim.errors import ScenarioError, StoreError
from sim.results.run import rewrite_page
from sim.results.tables import run_tables
from sim.results.text_files import write_csv
from sim.screening.simulation import with_simulations
from sim.screening.solving import look_closer
from sim.screening.sweep import Sweep
from sim.screening.tables import base_table, outage_table, worst_as_scenario
from sim.store.database import Store
from sim.store.folder import REPORT, SCREEN_FILES
from sim.store.ownership import is_ours, require_ours, write_text


@dataclass(frozen=True, eq=False)
class Screen:
    report: Path
    variants: Path
    """A scenario whose variants are the worst outages."""
    verdict: str
    outages: pd.DataFrame = field(repr=False)
    """A row an outage, as in ``screen.csv``."""
    base_violations: pd.DataFrame = field(repr=False)
    """``line``, ``loading`` and ``time`` of the violations that need no outage."""

    def _repr_html_(self) -> str:
        worst = self.outages[["outage", "kind", "loading", "line", "time", "new_violations"]]
        return result_html(self.verdict, worst.head(10), self.report)


def screen(folder: str | os.PathLike[str], *, simulate: int = 0) -> Screen:
    """Write ``screen.html``, ``screen.csv`` and ``screen.toml`` into a finished run's folder.

    The run's report gains a link to the screen.

    Args:
        simulate: Also run so many of the worst outages through the plant, each at its worst time.
    """
    if simulate < 0:
        raise ScenarioError(f"--simulate is {simulate}; give the number of outages to run")
    page, table, scenario = (Path(folder, name) for name in SCREEN_FILES)
    with Store(Path(folder)) as store, threadpool_limits(1):
        inputs = store.inputs
        if not store.finished:
            raise StoreError(
                f"{folder} is unfinished, with {store.done:,} of {inputs.clock.horizons:,} "
                "horizons; repeat its command with --resume first"
            )
        require_ours(store.folder, SCREEN_FILES)
        run, sweep = run_tables(store), Sweep(inputs)
        for rows in run.blocks():
            sweep.add(store, rows)
        look_closer(store, sweep)
        outages = outage_table(sweep, inputs)
        outages = with_simulations(store, outages, simulate) if simulate else outages
    tables = ScreenTables(
        basis=run.basis,
        horizons=len(run.horizons),
        skipped=sweep.skipped,
        outages=outages.reset_index(drop=True),
        frequency=run.frequency,
        limits=run.limits,
        base_violations=base_table(sweep, inputs),
        variants_file=scenario.name,
        ac=run.ac,
        reactive=run.reactive,
    )
    write_csv(table, [tables.outages])
    write_text(scenario, worst_as_scenario(tables.outages, inputs))
    has_report = is_ours(Path(folder, REPORT))
    write_text(page, screen_page(tables, REPORT if has_report else ""))
    if has_report:
        with Store(Path(folder)) as store:
            rewrite_page(store)
    verdict = screen_verdict(tables)
    return Screen(page, scenario, verdict, tables.outages, tables.base_violations)
