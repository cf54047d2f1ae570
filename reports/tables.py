"""What a page is made from. Power is in MW, angles are in radians, and times carry their zone.

A figure that does not exist, such as loading on a grid with no ratings, is NaN, NaT or empty.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

_CELLS_A_BLOCK = 200_000


@dataclass(frozen=True, kw_only=True)
class Basis:
    """What a result rests on."""

    name: str
    command: str
    """Repeats it."""
    version: str
    seed: int
    settings: Mapping[str, str]
    """Each ``section.key`` in force, with its value as the user would type it."""
    files: pd.DataFrame
    """``key`` (the setting that led to it), ``path`` and ``sha256``."""
    assumed: tuple[str, ...]
    ignored: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class RunTables:
    basis: Basis
    method: str
    forecast: str
    r: float
    epsilon: float
    """The promised chance that a line is beyond its bound, at any one moment."""
    frequency: float
    """Nominal, in Hz."""
    step_seconds: float
    step_too_long: bool
    """Whether the plant's swings cannot be trusted at that step."""
    noise_seconds: float | None
    """The noise's correlation time, or None if it is white."""
    planned_horizons: int
    """More than ``horizons`` has if the run is unfinished. That may have no rows at all."""

    horizons: pd.DataFrame
    """A row a horizon, with the columns of ``horizons.csv``, which docs/results.md describes."""
    buses: pd.DataFrame
    """``id``, ``name``, ``load`` (the case's own), and ``x`` and ``y`` if the case has them."""
    lines: pd.DataFrame
    """``id``, ``from_bus`` and ``to_bus`` (rows of ``buses``), ``weight`` and ``rating``."""
    generators: pd.DataFrame
    """Those that can run: ``id``, ``bus`` (a row of ``buses``), ``fuel``, ``maximum`` and
    ``firm``, which is false for wind, solar, stores and what must be taken."""
    events: pd.DataFrame
    """``at``, ``until``, ``description`` and ``planned``."""
    binding: pd.DataFrame
    """``horizon`` (a row of ``horizons``), ``line`` (an id) and, under ``economic``, ``price``:
    the cost an hour that one MW more of mean flow would save."""

    switchings: pd.DataFrame
    """What was switched, by an event or by a relay, with the columns of ``events.csv``."""
    frequency_trace: Callable[[int], "pd.Series[float]"]
    """Hz by the seconds from a row of ``switchings``."""
    governed: bool = False
    """Whether the plant is ``machines``, with governors and protection."""
    secured: bool = False
    """Whether the dispatch was to be N-1 secure."""
    study_page: str = ""
    """The way from the run's folder to the page of its study, if it has one."""

    dispatch: Callable[[range], Floats]
    """Some horizons by ``generators``."""
    by_generator: Callable[[range], Mapping[str, Floats]]
    """The same for ``mw_actual``, ``on`` and ``energy``."""
    prices: Callable[[range], Floats] | None = None
    """Some horizons by ``buses``, if the run has prices."""
    by_line: Callable[[range], Mapping[str, Floats]]
    """Some horizons by ``lines``, for each figure of ``lines.csv`` and three more.

    ``limit`` is the angle that the controller held the line to, and NaN where it took the line to
    be out or de-energised. ``rating`` is the lowest in force in the horizon, and infinite for none.
    ``risk`` is the predicted chance of being beyond the bound.
    """
    trace: Callable[[int], "pd.Series[float]"]
    """The angle of a horizon's ``worst_line`` by time, at each step around ``worst_time``."""

    def blocks(self) -> Iterator[range]:
        """The horizons in pieces that are small enough to read at once."""
        size = max(_CELLS_A_BLOCK // max(len(self.lines), len(self.generators), 1), 1)
        rows = range(len(self.horizons))
        return (rows[start : start + size] for start in rows[::size])

    def held(self) -> Self:
        """The same, with a run that fits in one block read once and for all."""
        if len(blocks := list(self.blocks())) != 1:
            return self
        [whole] = blocks
        dispatch = self.dispatch(whole)
        return replace(
            self,
            dispatch=lambda rows: dispatch[rows.start : rows.stop],
            by_generator=partial(_some_rows, self.by_generator(whole)),
            by_line=partial(_some_rows, self.by_line(whole)),
        )


def _some_rows(figures: Mapping[str, Floats], rows: range) -> dict[str, Floats]:
    return {name: values[rows.start : rows.stop] for name, values in figures.items()}


@dataclass(frozen=True, kw_only=True)
class StudyTables:
    basis: Basis
    """The base case's."""
    replicas: int
    """Asked for, of each variant. Replicas of one number share their noise."""
    variants: pd.DataFrame
    """The base case first: ``variant``, ``method``, ``epsilon``, the nominal ``frequency``,
    ``changes``, a tuple of sentences, and whether its noise is ``paired`` with the base case's."""
    results: pd.DataFrame
    """A row a run, with the columns of ``results.csv``. One that failed has only ``error``."""
    comparison: pd.DataFrame
    """A row a variant and figure, with the columns of ``comparison.csv``."""
    margins: Mapping[str, pd.DataFrame]
    """By variant, a row a horizon: ``time``, ``end``, and the ``lowest`` realised margin among
    the replicas."""
    promises: Mapping[str, tuple[str, ...]]
    """By variant, the promise as each finished run's summary judges it."""


@dataclass(frozen=True, kw_only=True)
class ScreenTables:
    basis: Basis
    """The run's."""
    horizons: int
    skipped: int
    """Of those, the horizons that had no equilibrium, and so no flows to screen."""
    outages: pd.DataFrame
    """A row an outage, worst first, with the columns of ``screen.csv``."""
    base_violations: pd.DataFrame
    """The lines that were beyond their limit with no outage: ``line``, ``loading``, ``time``."""
    variants_file: str
    """The scenario that simulates the worst outages."""
