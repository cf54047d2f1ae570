"""What a page is made from. Power is in MW, angles are in radians, and times carry their zone.

A figure that does not exist, such as loading on a grid with no ratings, is NaN, NaT or empty.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reports.finding import Caution

Floats: TypeAlias = NDArray[np.float64]

SYNCHRONISING = ("wait", "close")
"""The kinds of switching that stand for a line's return, and are no relay's action."""

_CELLS_A_BLOCK = 200_000


@dataclass(frozen=True, kw_only=True)
class Basis:
    """What a result rests on."""

    name: str
    command: str
    """The command line that repeats the result."""
    version: str
    seed: int
    settings: Mapping[str, str]
    """Each ``section.key`` in force, with its value as the user would type it."""
    files: pd.DataFrame
    """``key`` (the setting that led to it), ``path`` and ``sha256``."""
    assumed: tuple[str, ...]
    ignored: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class FaultTrace:
    """A fault on its short model. Rows are by the seconds from it, two at each switching."""

    bus: str
    seconds: float
    """How long it lasted."""
    course: pd.DataFrame
    """``voltage`` at its bus, ``voltage_low`` and ``rotor_angle``, as in ``traces.csv``."""
    angles: pd.DataFrame
    """By the id of each machine that moved most, its angle from the centre of inertia."""
    converter_share: float
    assumed: bool
    """Whether it rests on assumed machine data."""


@dataclass(frozen=True, kw_only=True)
class SecurityLimits:
    """What the margins are judged against, by the keys of ``[operation]``."""

    kept: tuple[str, ...]
    """The words of ``security`` that the plant has, as ``reported`` are those of ``margins``."""
    reported: tuple[str, ...]
    shedding_hertz: float
    """How far below nominal the first stage of load shedding acts."""
    frequency_limit: float
    rocof_limit: float
    voltage_margin: float
    outage_allowance: float
    """Per unit by which a voltage may leave its band after an outage."""
    rounding: float
    """The share by which a secure dispatch may pass a limit."""
    largest_growth: float
    """The share of more load at which the search for a collapse ends."""
    clearing_ms: float
    longest_clearing_ms: float
    """The longest fault that is tried."""
    assumed_response: bool = False
    """Whether some inertia or governor is assumed, as ``assumed_machines`` is for a fault."""
    assumed_machines: bool = False


@dataclass(frozen=True, kw_only=True)
class RunTables:
    basis: Basis
    method: str
    forecast: str
    frequency: float
    """The nominal frequency, in Hz."""
    step_seconds: float
    step_too_long: bool
    """Whether the plant's swings cannot be trusted at that step."""
    noise_seconds: float | None
    """The noise's correlation time, or None if it is white."""
    planned_horizons: int
    """The count of horizons in the whole run. An unfinished run has fewer rows, or none."""

    horizons: pd.DataFrame
    """A row a horizon, with the columns of ``horizons.csv``, which docs/results.md describes."""
    buses: pd.DataFrame
    """``id``, ``name``, ``load`` (the case's own), ``x`` and ``y`` if the case has them, and on the
    AC network the band from ``voltage_min`` to ``voltage_max``."""
    lines: pd.DataFrame
    """``id``, ``from_bus`` and ``to_bus`` (rows of ``buses``), ``weight`` and ``rating``."""
    generators: pd.DataFrame
    """The units that can run: ``id``, ``bus`` (a row of ``buses``), ``fuel``, ``maximum`` and
    ``firm``, which is false for wind, solar, stores and what must be taken."""
    events: pd.DataFrame
    """``at``, ``until``, ``description`` and ``planned``."""
    binding: pd.DataFrame
    """``horizon`` (a row of ``horizons``), ``line`` (an id) and, under ``economic``, ``price``:
    the cost an hour that one MW more of mean flow would save."""
    actions: pd.DataFrame = field(default_factory=pd.DataFrame)
    """What the operator did besides following the load, with the columns of ``actions.csv``."""
    stores: pd.DataFrame = field(default_factory=pd.DataFrame)
    """``id``, the ``opening`` MWh, and the ``price`` at which a MWh of change is charged."""
    links: Sequence[str] = ()
    """The ids of the HVDC links."""
    link_flow: Callable[[range], Floats] | None = None
    """The mean MW sent, as some horizons by ``links``."""

    switchings: pd.DataFrame
    """What was switched, by an event or by a relay, with the columns of ``events.csv``."""
    frequency_trace: Callable[[int], "pd.Series[float]"]
    """The frequency in Hz, by the seconds from a row of ``switchings``."""
    voltage_trace: Callable[[int], "pd.Series[float]"]
    """The island's lowest voltage in per unit, at the same seconds."""
    faults: Mapping[int, FaultTrace] = field(default_factory=dict)
    """By row of ``switchings``."""
    governed: bool = False
    """Whether the plant has governors and protection."""
    ac: bool = False
    """Whether the network has losses and voltages. Its ratings are then in MVA."""
    reactive: bool = False
    """Whether there are voltages to judge: on the AC network, or where the grid states Mvar."""
    limits: SecurityLimits
    unsecured: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The outages that were to be withstood and were not, with the columns of ``unsecured.csv``."""
    study_page: str = ""
    """The way from the run's folder to the page of its study or search, if it has one."""
    screen_page: str = ""
    """The same to the page of its outage screen."""

    dispatch: Callable[[range], Floats]
    """The setpoints in MW, as some horizons by ``generators``."""
    by_generator: Callable[[range], Mapping[str, Floats]]
    """Some horizons by ``generators``, for each figure of ``dispatch.csv`` after ``mw``."""
    prices: Callable[[range], Floats] | None = None
    """The prices per MWh, as some horizons by ``buses``, if the run has any."""
    by_line: Callable[[range], Mapping[str, Floats]]
    """Some horizons by ``lines``, for each figure of ``lines.csv`` and five more.

    ``limit`` is the angle that the controller held the line to, and NaN where it took the line to
    be out or de-energised. ``rating`` is the lowest in force in the horizon, and infinite for none.
    ``loading`` is that of the line's worst window, and NaN with no rating.
    ``risk`` is the predicted chance of being beyond the bound, and ``mva_risk`` that of the MVA.
    """
    by_bus: Callable[[range], Mapping[str, Floats]]
    """Some horizons by ``buses``, for each figure of ``buses.csv`` and for ``voltage_risk``, the
    predicted chance of being beyond either bound."""
    trace: Callable[[int], "pd.Series[float]"]
    """The angle of a horizon's ``worst_line`` by time, at each step around ``worst_time``."""

    @property
    def rating_unit(self) -> str:
        return "MVA" if self.ac else "MW"

    def blocks(self) -> Iterator[range]:
        """The horizons in pieces that are small enough to read at once."""
        size = max(_CELLS_A_BLOCK // max(len(self.lines), len(self.generators), 1), 1)
        rows = range(len(self.horizons))
        return (rows[start : start + size] for start in rows[::size])

    def line_in(self, row: int, line_id: str) -> dict[str, float]:
        """One line's figures of ``by_line`` in one horizon, and its ``weight``."""
        line, figures = self.lines["id"].tolist().index(line_id), self.by_line(range(row, row + 1))
        own = {name: float(values[0, line]) for name, values in figures.items()}
        return own | {"weight": self.lines["weight"].iloc[line]}

    def held(self) -> Self:
        """These tables, with their parts kept in memory if the run fits in one block."""
        if len(blocks := list(self.blocks())) != 1:
            return self
        [whole] = blocks
        dispatch = self.dispatch(whole)
        return replace(
            self,
            dispatch=lambda rows: dispatch[rows.start : rows.stop],
            by_generator=partial(_some_rows, self.by_generator(whole)),
            by_line=partial(_some_rows, self.by_line(whole)),
            by_bus=partial(_some_rows, self.by_bus(whole)) if self.ac else self.by_bus,
        )


def _some_rows(figures: Mapping[str, Floats], rows: range) -> dict[str, Floats]:
    return {name: values[rows.start : rows.stop] for name, values in figures.items()}


@dataclass(frozen=True, kw_only=True)
class StudyTables:
    basis: Basis
    """What the base case rests on."""
    replicas: int
    """The runs asked for of each variant. Replicas of one number share their noise."""
    variants: pd.DataFrame
    """The base case first: ``variant``, ``method``, ``epsilon``, the nominal ``frequency``,
    ``changes``, a tuple of sentences, whether its noise is ``paired`` with the base case's, the
    variant that it ``builds_on``, its ``point`` in a sweep, as values by key, and any ``caveat``
    on its totals."""
    results: pd.DataFrame
    """A row a run, with the columns of ``results.csv``. One that failed has only ``error``."""
    comparison: pd.DataFrame
    """A row a variant and figure, with the columns of ``comparison.csv``."""
    worst: pd.DataFrame
    """A row a run and risk, with the columns of ``worst.csv``."""
    courses: Mapping[str, pd.DataFrame]
    """By variant, a row a horizon: ``time``, ``end``, and each risk that it has, at its worst
    among the replicas."""
    statuses: Mapping[str, set[str]]
    """By variant, the statuses that its horizons had."""
    cautions: Mapping[tuple[str, int], Sequence[Caution]]
    """By variant and replica, the run's trouble that ``results`` does not show."""
    reactive: frozenset[str] = frozenset()
    """The variants that have voltages to judge, whether or not their plant has any."""


@dataclass(frozen=True, kw_only=True)
class ScreenTables:
    basis: Basis
    """What the screened run rests on."""
    horizons: int
    skipped: int
    """The count of horizons that had no equilibrium, and so no flows to screen."""
    outages: pd.DataFrame
    """A row an outage, worst first, with the columns of ``screen.csv``."""
    base_violations: pd.DataFrame
    """The lines that were beyond their limit with no outage: ``line``, ``loading``, ``time``."""
    variants_file: str
    """The scenario that simulates the worst outages."""
    frequency: float
    """The nominal frequency, in Hz."""
    limits: SecurityLimits
    ac: bool = False
    """Whether loading is of MVA."""
    reactive: bool = False
    """Whether the grid has voltages, whether or not its plant has."""

    @property
    def shedding_frequency(self) -> float:
        """The Hz below which load is shed."""
        return self.frequency - self.limits.shedding_hertz
