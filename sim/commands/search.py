"""``rhc search``: where a figure crosses a threshold, as one setting moves."""

import os
import shlex
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

from reports.notebook import result_html
from reports.search.page import search_page
from reports.search.tables import SearchTables
from reports.search.verdict import binding, search_verdict
from rhc.grid.stores import IDLE
from sim.errors import RunError, ScenarioError, StoreError
from sim.inputs.files import Files
from sim.inputs.notes import tell_assumptions, tell_caveats
from sim.inputs.preparing import prepare
from sim.results.tables import basis_of
from sim.results.text_files import write_csv
from sim.scenario.scenario import Overrides, Scenario, Source
from sim.store.folder import POINTS, REPORT, RESULTS, SEARCH, SEARCH_TABLES, WORST, locked, numbered
from sim.store.ownership import require_ours, write_text
from sim.studies.bisection import Condition, crossing, next_values
from sim.studies.manifest import Entry, SearchManifest
from sim.studies.megawatts import megawatts
from sim.studies.ranges import SearchRange
from sim.studies.running import check_counts, checked_entry, claim, complete, runner
from sim.studies.tables import study_tables
from sim.studies.variants import MAX_RUNS, Variant, variant_of

_MOST_VALUES = 10


@dataclass(frozen=True, eq=False)
class Search:
    folder: Path
    verdict: str
    holds: float | str | None
    """The value nearest the crossing at which the condition holds, or None if none does."""
    fails: float | str | None
    """Its neighbour at which it fails, or None if none does. A time is text, such as "18:30"."""
    holds_mw: float | None
    fails_mw: float | None
    """The same in MW, if the key stands for some. For ``load.scale`` it is the peak load."""
    binds: str
    """What sets the figure at the crossing, such as "line 5-7 at 18:05"."""
    monotonic: bool
    """Whether the figure moved one way over the values that were tried."""
    points: pd.DataFrame = field(repr=False)
    """A row a value, with the columns of ``points.csv``."""
    results: pd.DataFrame = field(repr=False)
    """A row a run, with the columns of ``results.csv`` and then ``value``."""

    @property
    def report(self) -> Path:
        return self.folder / REPORT

    def _repr_html_(self) -> str:
        return result_html(self.verdict, self.points.set_index("value"), self.report)


def search(
    scenario: Source,
    overrides: Overrides | None = None,
    *,
    over: str,
    keep: str,
    replicas: int = 1,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Search:
    """Bracket a threshold to 1% of a range, by bisection. Runs that are there already are kept.

    Args:
        over: A setting and its range, as in ``"load.scale=1:1.5"`` or
            ``"event.outage.at=06:00..20:00"``.
        keep: A condition on a figure of ``results.csv``, as in ``"loading<=1"``.
        replicas: Runs at each value, which meet the same noise at all. Their mean is judged.
        workers: Processes. By default, one a core.
        out: The folder. By default ``runs/NAME-search``, numbered if another search has that.
    """
    check_counts(replicas, workers)
    if replicas * _MOST_VALUES > MAX_RUNS:
        raise ScenarioError(
            f"--replicas is {replicas:,}; give at most {MAX_RUNS // _MOST_VALUES:,}"
        )
    span, condition = SearchRange.parse(over), Condition.parse(keep)
    loaded, files = Scenario.load(scenario, overrides), Files()
    base, key, low, high = prepare(loaded, files), span.key, span.low, span.high
    flags = shlex.join(["--over", over, "--keep", keep, "--replicas", str(replicas)])
    basis = basis_of(base, version("rhc-grid"), f"rhc search {loaded.arguments} {flags}")

    def variants_at(values: list[float]) -> list[Variant]:
        points = ({key: span.setting(value)} for value in values)
        return [
            replace(variant_of(f"{key}={at[key]}", loaded, at, Path.cwd(), base, files), point=at)
            for at in points
        ]

    def in_mw(variants: list[Variant]) -> list[float | None]:
        return [megawatts(key, each.point[key], loaded.settings, each.inputs) for each in variants]

    variants = variants_at(values := next_values(low, high, {}))
    asked = {"key": key, "low": low, "high": high, "keep": keep, "values": values}
    entries = [*map(checked_entry, variants)]
    manifest = SearchManifest.of(basis, entries, replicas, **asked, megawatts=in_mw(variants))
    folder = _default_folder(manifest) if out is None else Path(out)
    with runner(workers, None) as run, locked(folder):
        claim(folder, SEARCH)
        tell_assumptions(base.provenance.assumed, base.grid.ignored)
        assumed = {each.name: each.inputs.provenance.assumed for each in variants}
        tell_caveats(assumed, base.provenance.assumed)
        while variants:
            manifest.write(folder)
            pairs = list(zip(manifest.variants[-len(variants) :], variants, strict=True))
            label = variants[-1].name if progress else None
            if errors := complete(folder, pairs, replicas, run, progress=label):
                place, why = next(iter(errors.items()))
                raise RunError(f"the run in {folder / place} failed: {why}")
            points = _tables(folder, manifest).points
            if points["mean"].isna().all():
                raise ScenarioError(
                    f"--keep: {condition.figure} was not assessed at either end, as on a grid with "
                    f"no ratings, no costs or no AC network; "
                    f"see {folder / pairs[0][0].run_folder(0) / REPORT}"
                )
            values = next_values(low, high, dict(points[["place", "holds"]].to_numpy()))
            # Times are whole seconds, so two places may be one time.
            values = [each for each in values if span.setting(each) not in set(points["value"])]
            variants = variants_at(values)
            manifest.values += values
            manifest.variants += map(Entry.of, variants)
            manifest.megawatts += in_mw(variants)
        return publish_search(folder, manifest)


def publish_search(folder: Path, manifest: SearchManifest) -> Search:
    """Write the table and the report, from the folder alone."""
    tables = _tables(folder, manifest)
    if (tables.results["error"] != "").any():
        raise StoreError(f"the search in {folder} is unfinished; repeat its command to finish it")
    points = tables.points.drop(columns=["place", "variant"])
    require_ours(folder, (*SEARCH_TABLES, REPORT))
    write_csv(folder / RESULTS, [tables.results])
    write_csv(folder / WORST, [tables.study.worst])
    write_csv(folder / POINTS, [points])
    write_text(folder / REPORT, search_page(tables))
    return Search(
        folder=folder,
        verdict=search_verdict(tables),
        holds=tables.at(tables.holds, "value"),
        fails=tables.at(tables.fails, "value"),
        holds_mw=tables.at(tables.holds, "mw"),
        fails_mw=tables.at(tables.fails, "mw"),
        binds=binding(tables),
        monotonic=tables.monotonic,
        points=points,
        results=tables.results,
    )


def _tables(folder: Path, manifest: SearchManifest) -> SearchTables:
    study, condition = study_tables(folder, manifest), Condition.parse(manifest.keep)
    rows = study.comparison[study.comparison["figure"] == condition.figure]
    runs, met = study.results.groupby("variant"), rows["mean"].map(condition.slack) >= 0
    relieved = met & rows["variant"].map(lambda name: condition.flattered(runs.get_group(name)))
    tried = list(zip(manifest.variants, manifest.values, strict=True))
    points = pd.DataFrame(
        {
            "place": manifest.values,
            "variant": rows["variant"],
            "value": [entry.point.get(manifest.key, place) for entry, place in tried],
            "mw": np.array(manifest.megawatts or [None] * len(tried), float),
            **{name: rows[name] for name in ("mean", "low", "high")},
            "holds": met & ~relieved,
            "relieved": relieved,
        }
    ).sort_values("place", ignore_index=True)
    held = dict(enumerate(points["holds"]))
    if (bracket := crossing(held)) is None:
        distance = points["mean"].map(condition.slack).abs().to_numpy()
        nearest = len(points) - 1 - int(distance[::-1].argmin())
    holds, fails = bracket or ((nearest, None) if held[nearest] else (None, nearest))
    return SearchTables(
        study=study,
        key=manifest.key,
        figure=condition.figure,
        at_most=condition.at_most,
        threshold=condition.threshold,
        holds=holds,
        fails=fails,
        points=points,
        stores_are_idle=any(note.startswith(f"{IDLE}:") for note in manifest.assumed),
    )


def _default_folder(manifest: SearchManifest) -> Path:
    """The first that is free, or that searches the same scenario over the same key."""

    def suits(folder: Path) -> bool:
        with suppress(StoreError):
            other = SearchManifest.read(folder)
            return (other.key, other.settings) == (manifest.key, manifest.settings)
        return not folder.exists()

    return next(filter(suits, numbered(f"{manifest.name[:50]}-search")))
