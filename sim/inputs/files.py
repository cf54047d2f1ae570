"""Reading a scenario's files: each once, however many variants use it, and with its hash."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from profiles.diagnostics import Diagnostic
from profiles.errors import ProfileError
from profiles.profile import Profile
from profiles.reading.series import read_columns, read_profile
from profiles.shapes import SHAPES
from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics
from rhc.grid.generated import manhattan, ring
from rhc.text import suggest
from sim.cases.grids import Case, hold_grid, load_grid
from sim.errors import ScenarioError
from sim.inputs.provenance import InputFile, file_hash
from sim.scenario.objects import Held
from sim.scenario.scenario import Scenario
from sim.scenario.sources import EXAMPLES, bundled

_GENERATED = {"ring": ring, "manhattan": manhattan}


class Files:
    def __init__(self) -> None:
        self._case, self._series = cache(_read_case), cache(_read_series)
        self._hash = cache(file_hash)
        self._objects: dict[str, Held] = {}

    def case(self, scenario: Scenario) -> Case:
        """The scenario's grid. From here on, its objects in memory serve as files do."""
        self._objects = {**scenario.objects, **self._objects}
        grid = scenario.settings.grid
        dynamics = Dynamics(**scenario.settings.dynamics.model_dump(exclude_none=True))
        return self._case(self._objects.get(grid.case, grid.case), grid.dynamics, dynamics)

    def series(self, key: str, path: str, *, wide: bool, **options: Any) -> Profile:
        """One series of a file or, if ``wide``, all of them."""
        if path not in self._objects:
            _require(key, path, list(SHAPES) if key == "load.profile" else [])
        where = tuple(options.pop("where", {}).items())
        with blame(key):
            return self._series(self._objects.get(path, path), wide, where, **options)

    def described(self, key: str, path: str | Path) -> InputFile:
        held = self._objects.get(str(path))
        return InputFile(key, str(path), held.sha256 if held else self._hash(path))


@contextmanager
def blame(key: str) -> Iterator[None]:
    """Name the setting behind a series that cannot be used."""
    try:
        yield
    except ProfileError as error:
        raise type(error)(f"{key}: {for_key(key, error.diagnostic)}") from None


def for_key(key: str, sentence: str) -> str:
    """A reader's sentence about the series in ``key``, with its options called by their keys."""
    section = "generation" if key.startswith("generation.") else "load"
    own = {"column": key} if key == "forecast.column" else {}
    return Diagnostic(sentence).naming(lambda option: own.get(option, f"{section}.{option}"))


def _read_series(
    source: str | Held, wide: bool, where: tuple[tuple[str, str], ...], **options: Any
) -> Profile:
    read = read_columns if wide else read_profile
    return read(source.value if isinstance(source, Held) else source, where=dict(where), **options)


def _read_case(case: str | Held, machines: str | None, dynamics: Dynamics) -> Case:
    if machines is not None:
        _require("grid.dynamics", machines, [])
    path = None if machines is None else Path(machines)
    if isinstance(case, Held):
        return hold_grid(case.label, case.name, case.value, dynamics=dynamics, machines=path)
    kind, _, size = case.partition(":")
    if kind in _GENERATED:
        if not size.isdecimal() or len(size) > 9 or machines:
            raise GridError(
                f'grid.case is "{case}"; give a size, as {kind}:9, and no grid.dynamics'
            )
        return Case(_GENERATED[kind](int(size)), ())
    examples = bundled(EXAMPLES / "grids")
    if case not in examples and kind != "pandapower":
        _require("grid.case", case, list(examples))
    return load_grid(examples.get(case, case), dynamics=dynamics, machines=path)


def _require(key: str, path: str, bundled_names: list[str]) -> None:
    if os.path.exists(path):  # noqa: PTH110 - Path.exists raises on a name that is too long
        return
    try:
        neighbours = sorted(other.name for other in Path(path).parent.iterdir())
    except (OSError, ValueError):
        neighbours = []
    fix = suggest(Path(path).name, [*bundled_names, *neighbours], otherwise="check the path")
    raise ScenarioError(f"{key}: {path} does not exist; {fix}")
