"""From a scenario's grid, dynamics and edits to its case."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path

from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics
from rhc.grid.edits import Edit
from rhc.grid.generated import manhattan, ring
from rhc.grid.model import Grid
from rhc.text import suggest
from sim.cases.grids import CaseSource, GridCase, hold_source, read_source
from sim.errors import ScenarioError
from sim.scenario.objects import Held
from sim.scenario.settings import Settings
from sim.scenario.sources import EXAMPLES, bundled

_GENERATED = {"ring": ring, "manhattan": manhattan}
_CASES_KEPT = 16


class Cases:
    """Reads each grid once. Variants with the same dynamics and edits share a case."""

    def __init__(self) -> None:
        self._source, self._build = cache(_source), lru_cache(_CASES_KEPT)(CaseSource.build)

    def get(
        self, settings: Settings, objects: Mapping[str, Held], further: Sequence[Edit] = ()
    ) -> GridCase:
        """``further`` edits follow those of the settings."""
        case, machines = objects.get(settings.grid.case, settings.grid.case), settings.grid.dynamics
        dynamics = Dynamics(**settings.dynamics.model_dump(exclude_none=True))
        finished = isinstance(case, Held) and isinstance(case.value, Grid)
        if finished and (machines or replace(dynamics, inertia_scale=1.0) != Dynamics()):
            raise GridError(
                f"{settings.grid.case}: an rhc.Grid has its inertia and damping already, so "
                "[dynamics] and grid.dynamics cannot apply, but for dynamics.inertia_scale; "
                "give the grid's file instead"
            )
        edits = (*(each.edit for each in settings.edit), *further)
        return self._build(self._source(case, machines, settings.grid.encoding), dynamics, edits)


def _source(case: str | Held, machines: str | None, encoding: str | None) -> CaseSource:
    if machines is not None:
        require_file("grid.dynamics", machines, [])
    path = None if machines is None else Path(machines)
    if isinstance(case, Held):
        return hold_source(case.label, case.name, case.value, path, encoding)
    kind, _, size = case.partition(":")
    if kind in _GENERATED:
        if not size.isdecimal() or len(size) > 9 or machines:
            raise GridError(
                f'grid.case is "{case}"; give a size, as {kind}:9, and no grid.dynamics'
            )
        return CaseSource(case, _GENERATED[kind](int(size)))
    examples = bundled(EXAMPLES / "grids")
    if case not in examples and kind != "pandapower":
        require_file("grid.case", case, list(examples))
    return read_source(examples.get(case, case), path, encoding)


def require_file(key: str, path: str, bundled_names: list[str]) -> None:
    if os.path.exists(path):  # noqa: PTH110 - Path.exists raises on a name that is too long
        return
    try:
        neighbours = sorted(other.name for other in Path(path).parent.iterdir())
    except (OSError, ValueError):
        neighbours = []
    fix = suggest(Path(path).name, [*bundled_names, *neighbours], otherwise="check the path")
    raise ScenarioError(f"{key}: {path} does not exist; {fix}")
