"""What a reader hands to the builder: a file's rows in users' ids, in MW and radians.

Each record says ``where`` it stands in its file, so that an error can point at it. Its AC
data mean what they do in ``rhc.grid.model``, and are NaN where they are not stated or not numbers.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from rhc.arrays import Floats
from rhc.grid.cost import Cost
from rhc.grid.dynamics import CONVERTER_LAGS
from rhc.grid.model import BASE_MVA, MatpowerTables, ReserveProduct

COMMITMENT_KEYS = ("min_up", "min_down", "start_cost", "start_minutes", "initial_hours", "must_run")
RAMP_KEYS = ("ramp", "ramp_up", "ramp_down")
BUS_AC_FIELDS = ("load_mvar", "shunt_mvar", "voltage_min", "voltage_max", "voltage", "angle")
"""These have the same name and unit in a record and in a ``Grid``, as do the next."""
LINE_AC_FIELDS = ("angle_min", "angle_max")
LINK_FIELDS = ("minimum", "maximum", "loss", "cost", "from_mvar", "to_mvar")
STORE_FIELDS = ("standing_loss", "cost")
MACHINE_AC_FIELDS = (
    *("base_mva", "transient_reactance", "synchronous_reactance", "field_seconds"),
    *("exciter_gain", "exciter_seconds"),
)
FAULT_FIELDS = (
    *("quadrature_reactance", "quadrature_seconds"),
    *("swing_gain", "swing_seconds", "field_ceiling", "stabiliser_gain"),
)
MACHINE_FIELDS = (*MACHINE_AC_FIELDS, *FAULT_FIELDS)
GENERATOR_AC_FIELDS = ("mvar", "min_mvar", "max_mvar", "voltage", *MACHINE_FIELDS)
INTEGRATOR_SECONDS = 1e4
"""The lag that stands for an isochronous governor's integrator, as Ki T / (1 + s T) for Ki / s."""
DEFAULT_EFFICIENCY = 0.85

StartCosts: TypeAlias = tuple[tuple[float, float], ...]
"""Pairs of hours off and what a start costs from then on, with the hours rising."""


@dataclass(frozen=True, kw_only=True, slots=True)
class BusRecord:
    where: str
    id: str
    name: str = ""
    area: str = ""
    in_service: bool = True
    load: float = 0.0
    conductance: float = 0.0
    """The MW that its shunts draw at nominal voltage, on top of ``load``."""
    conductance_in_load: float = 0.0
    """The MW of any shunts that ``load`` already counts."""
    position: tuple[float, float] | None = None
    """Its place in a drawing, which is by default its longitude and latitude."""
    latitude: float = math.nan
    longitude: float = math.nan
    inertia: float | None = None
    """m with the machines' share, where the file states it. Likewise ``damping``."""
    damping: float | None = None
    noise: float | None = None
    load_mvar: float = 0.0
    shunt_mvar: float = 0.0
    voltage_min: float = math.nan
    voltage_max: float = math.nan
    voltage: float = math.nan
    angle: float = math.nan
    bus_type: float = math.nan


@dataclass(frozen=True, kw_only=True, slots=True)
class Connection:
    """Something between two buses. As it stands, a switch: in service when closed."""

    where: str
    from_bus: str
    to_bus: str
    id: str | None = None
    in_service: bool = True


@dataclass(frozen=True, kw_only=True, slots=True)
class LineRecord(Connection):
    """A π section between two ideal transformers, in the file's own per unit.

    from bus ── tap : 1 ── resistance + i reactance ── 1 : to_tap ── to bus
    """

    base: float = BASE_MVA
    """The MVA base of its impedances and admittances. For ohms and siemens, it is kV²."""
    resistance: float = 0.0
    reactance: float = 0.0
    weight: float | None = None
    """MW carried at 90°, where that is stated. It overrules ``reactance``, at the same R/X."""
    charging: float = 0.0
    """The section's whole shunt susceptance, as ``conductance`` is its shunt conductance."""
    conductance: float = 0.0
    tap: float = 1.0
    to_tap: float = 1.0
    from_shunt: complex = 0j
    """An admittance at the from bus itself, as ``to_shunt`` is at the to bus."""
    to_shunt: complex = 0j
    shift: float = 0.0
    rating: float = 0.0
    """The rating in MW. Zero is none."""
    emergency_rating: float = 0.0
    """The rating in MW after an outage, where it is above ``rating``."""
    angle_min: float = math.nan
    angle_max: float = math.nan
    live_bus: str | None = None
    """For a line that is open at one end only, the bus from which it is still charged."""


@dataclass(frozen=True, kw_only=True, slots=True)
class LinkRecord(Connection):
    """An HVDC link. Its figures are those of ``Links``, and are NaN where they are not stated."""

    flow: float
    minimum: float = math.nan
    maximum: float = math.nan
    loss: float = math.nan
    cost: float = math.nan
    from_mvar: float = math.nan
    to_mvar: float = math.nan


@dataclass(frozen=True, kw_only=True, slots=True)
class GeneratorRecord:
    where: str
    bus: str
    maximum: float
    id: str | None = None
    unit: str = ""
    """What tells the machines of one bus apart in PSS/E. If blank, they count from 1."""
    in_service: bool = True
    output: float = 0.0
    minimum: float = 0.0
    ramp: float = 0.0
    """The ramp limit in MW/min. Zero is no limit."""
    ramp_up: float | None = None
    """Where it is stated, this overrides ``ramp`` for its way, as does ``ramp_down``."""
    ramp_down: float | None = None
    fuel: str = ""
    cost: Cost | None = None
    synchronous: bool = True
    base: float = 0.0
    """The MVA base, or zero where there is none."""
    inertia_seconds: float | None = None
    """H on ``base``, where the grid's own file states it. Likewise ``droop``."""
    droop: float | None = None
    commitment: Mapping[str, float] = field(default_factory=dict)
    """Those of ``COMMITMENT_KEYS`` that are stated."""
    start_costs: StartCosts = ()
    machine: "MachineRecord | None" = None
    """What a .dyr file, a table of machines or an edit says of it."""
    resolved: "Machine | None" = None
    """Its dynamics, where it comes from a ``Grid`` and so has them already."""
    mvar: float = math.nan
    min_mvar: float = math.nan
    max_mvar: float = math.nan
    voltage: float = math.nan
    source_reactance: float = math.nan
    """PSS/E's ZX on ``base``, which is the x′ of a classical machine."""
    base_mva: float = math.nan
    transient_reactance: float = math.nan
    synchronous_reactance: float = math.nan
    field_seconds: float = math.nan
    exciter_gain: float = math.nan
    exciter_seconds: float = math.nan
    quadrature_reactance: float = math.nan
    quadrature_seconds: float = math.nan
    swing_gain: float = math.nan
    swing_seconds: float = math.nan
    field_ceiling: float = math.nan
    stabiliser_gain: float = math.nan


@dataclass(frozen=True, kw_only=True, slots=True)
class StorageRecord:
    """A store. With the id of a generator whose fuel is storage, it is that generator's."""

    where: str
    bus: str
    power: float
    energy: float
    id: str | None = None
    in_service: bool = True
    charging: float | None = None
    """The largest intake in MW. None is ``power``."""
    initial: float | None = None
    """The state of charge in MWh. None is half of ``energy``."""
    efficiency: float | None = None
    """The round trip's efficiency. Any two of it and those of the two ways give the third."""
    efficiency_in: float | None = None
    efficiency_out: float | None = None
    standing_loss: float = math.nan
    cost: float = math.nan
    droop: float | None = None


@dataclass(frozen=True, slots=True)
class GovernorRecord:
    """A turbine and its governor as (1 + s T2) / ((1 + s T1)(1 + s T3)), in per unit."""

    t1: float
    t2: float
    t3: float
    lowest: float = -math.inf
    highest: float = math.inf
    gain: float = 1.0
    """The steady gain, which serves where the machine's record has no droop."""
    damping: float = 0.0

    @property
    def isochronous(self) -> bool:
        return self.t1 == INTEGRATOR_SECONDS


@dataclass(frozen=True, kw_only=True, slots=True)
class MachineRecord:
    """Dynamic data for one generator. What is None stays as the case or the defaults have it."""

    generator: str | tuple[str, str]
    """The generator's id, or its bus and PSS/E machine id."""
    where: str = "the machine data"
    inertia_seconds: float | None = None
    damping: float | None = None
    """D in per unit, which adds to the governor's 1 / droop."""
    droop: float | None = None
    """Per unit. Infinite for a machine that does not respond."""
    droop_base: float | None = None
    """The MW that the droop refers to, where a governor has a rating of its own."""
    ramp: float | None = None
    """It holds both ways, except where this record states ``ramp_up`` or ``ramp_down``."""
    ramp_up: float | None = None
    ramp_down: float | None = None
    base: float | None = None
    """The MVA that these refer to. None is the generator's rating."""
    synchronous: bool = True
    governed: bool = True
    """False for a machine that a .dyr file describes without a governor."""
    governor: GovernorRecord | None = None
    turbine: str = ""
    """The kind of turbine, where the governor's model tells it: "steam", "gas" or "hydro"."""
    commitment: Mapping[str, float] = field(default_factory=dict)
    store: Mapping[str, float] = field(default_factory=dict)
    """Any of a ``StorageRecord``'s ``energy``, ``initial`` and ``efficiency``."""
    electrical: Mapping[str, float] = field(default_factory=dict)
    """Those of ``MACHINE_FIELDS`` that are stated."""


class Governor(NamedTuple):
    """A row of ``Governors``, with the gain and the damping in MW: ω₀ times the model's."""

    gain: float = 0.0
    t1: float = CONVERTER_LAGS[0]
    t2: float = CONVERTER_LAGS[1]
    t3: float = CONVERTER_LAGS[2]
    lowest: float = -math.inf
    highest: float = math.inf
    deadband: float = 0.0
    damping: float = 0.0


@dataclass(frozen=True)
class Machine:
    """Inertia in MW s and damping in MW: ω₀ times the model's m and d."""

    inertia: float
    damping: float
    governor: Governor = field(default_factory=Governor)
    rules: Sequence[str] = ()
    """What was assumed of it, as ``governor_rules`` is of its governor."""
    governor_rules: Sequence[str] = ()
    defaults: Sequence[str] = ()
    """The fields of ``Dynamics`` that stood in."""


@dataclass(frozen=True, eq=False)
class SeriesRecords:
    """The time series in a grid's own file."""

    edges: Floats
    """When each row begins and the last ends, in seconds since the epoch on the local clock."""
    columns: Mapping[str, Mapping[str, Floats]]
    """MW by element, under ``load``, ``availability``, ``must_take``, ``schedule`` or ``links``.

    Under ``inflow`` are the MW into each store, under ``costs`` each generator's price a MWh, and
    under ``ratings`` the share of its rating that each line has.
    """


@dataclass(kw_only=True)
class GridRecords:
    """A whole file. A reader fills the lists in the file's order."""

    buses: list[BusRecord] = field(default_factory=list)
    lines: list[LineRecord] = field(default_factory=list)
    generators: list[GeneratorRecord] = field(default_factory=list)
    links: list[LinkRecord] = field(default_factory=list)
    switches: list[Connection] = field(default_factory=list)
    storage: list[StorageRecord] = field(default_factory=list)
    series: SeriesRecords | None = None
    reserve: float = 0.0
    reserve_products: tuple[ReserveProduct, ...] = ()
    lost_load_cost: float | None = None
    """The cost of a MWh of lost load, where the file states one."""
    base: float = BASE_MVA
    """The MVA to which the file's reactances refer."""
    matpower: MatpowerTables | None = None
    name: str = ""
    frequency: float | None = None
    assumed: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)


def usable_ids(names: Sequence[str], taken: Iterable[str | None] = ()) -> Sequence[str | None]:
    """A file's own names if they tell its rows apart and none is ``taken``; else None for each."""
    usable = all(names) and len(set(names).difference(taken)) == len(names)
    return names if usable else [None] * len(names)


def piecewise_cost(points: Sequence[tuple[float, float]]) -> Cost:
    """A cost through these points. Files pad with repeats, and give idle units just one."""
    distinct = tuple(dict.fromkeys(points))
    if len(distinct) < 2:
        return Cost(polynomial=(distinct[0][1] if distinct else 0.0,))
    return Cost(points=distinct)
