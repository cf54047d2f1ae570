"""What passes between the parts of the loop. Power is in MW, and arrays follow the grid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from rhc.arrays import Floats, Mask
from rhc.control.forecast import Forecast
from rhc.grid.conditions import Conditions
from rhc.risk.forecast_errors import ForecastErrors


class DayAhead(NamedTuple):
    """Forecast MW by bus and by generator, with a row a period."""

    edges: Floats
    """Where the periods meet, in seconds since the epoch."""
    load: Floats
    available: Floats
    foretold: bool
    """False if nothing foretells the load, so that it is the present one throughout."""


@dataclass(frozen=True, eq=False, kw_only=True)
class IssuedForecast(Forecast):
    """A forecast with the error to expect, and the day ahead. Only the operator gets those."""

    added: Floats
    """The MW by added load that are part of the first period's load."""
    error: ForecastErrors
    """The likely error of the first period's means, which widens σ."""
    calibrated_error: ForecastErrors | None
    """The error at any moment of the first period, with its tails, for the chance constraint."""
    past_errors: Floats
    """The latest errors of the forecast of total load less wind and solar, oldest first."""
    day_ahead: Callable[[Floats], DayAhead]
    """Works out the periods between these edges, as far as the series reach."""
    uneventful: Callable[[Floats], DayAhead]
    """The same with no event, for edges that begin with the run or a day before it."""

    def for_users(self) -> Forecast:
        """Without those, which lead back to the true series."""
        return Forecast(**{each.name: getattr(self, each.name) for each in fields(Forecast)})


@dataclass(frozen=True, eq=False, kw_only=True)
class AcSetpoints:
    """What the exciters and the shunts hold. Only the bounds have figures that are not finite."""

    setpoint: Floats
    """The voltage in per unit that each generator holds."""
    mvar: Floats
    """What it is expected to give, and the next two what it may."""
    min_mvar: Floats
    max_mvar: Floats
    voltage: Floats
    """What is expected by bus, in per unit, as ``angle`` is in radians and ``losses`` in MW."""
    angle: Floats
    losses: Floats
    shunt_mvar: Floats
    """The Mvar that the shunts which are switched in give at 1 per unit."""
    voltage_bounds: Floats
    """A row of lower bounds by bus and one of upper, beyond which a voltage's time is counted."""
    mva_bound: Floats
    """The same by line."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Setpoints:
    """What the plant holds through a horizon."""

    mw: Floats
    """By generator, with NaN for one that is not dispatched."""
    committed: Mask
    """The generators that run unless they trip."""
    link_flow: Floats
    shed: Floats
    """The load to shed, by bus. An island sheds it only as far as its ``load`` is beyond its
    units' ``highest``, so load comes back with the line or the unit whose loss it was shed for."""
    load: Floats
    highest: Floats
    bound: Floats
    """By line, the angle in radians beyond which its time is counted."""
    ac: AcSetpoints | None = None
    energy: Floats | None = None
    """The MWh with which each store opens a run. None is the grid's own."""


@dataclass(frozen=True, eq=False)
class FaultRecord:
    """What came of a fault."""

    time: float
    note: str
    slipped: tuple[int, ...] = ()
    """The generators that slipped a pole, in order."""
    tables: Mapping[str, Mapping[str, Floats]] = field(default_factory=dict)
    """Its course, as columns by the part of the store that keeps them. A dead bus has none."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement:
    """What the plant did in a horizon."""

    figures: Mapping[str, float]
    """By the name of their column, as are the arrays of ``by_line`` and ``by_bus``."""
    by_line: Mapping[str, Floats]
    by_bus: Mapping[str, Floats]
    """Empty on the lossless network."""
    output: Floats
    """Each generator's mean output."""
    link_flow: Floats
    """Each HVDC link's mean flow."""
    mvar: Floats | None
    """Its mean Mvar, on the AC network."""
    energy: Floats
    """Each store's MWh at the end, with NaN for any other generator."""
    running: Mask
    """The generators that run at the end."""
    tripped: Mask
    """The lines that their relays have opened."""
    conditions: tuple[Conditions, ...]
    """Each state that events and relays left the grid in, in order."""
    running_cost: float
    """The cost of what the units produced, and of what the links carried."""
    de_energised: float
    """The mean load in dead islands."""
    lacking: float
    """The mean load beyond the capacity of live islands."""
    relays: tuple[Mapping[str, Any], ...]
    """Each action's ``time``, ``kind``, ``description`` and ``bus``."""
    notes: tuple[str, ...]
    angle_trace: Floats
    """The largest angle's line, at the steps around that angle."""
    frequency_traces: Floats
    """Rows of a time, the bus that is watched, its island's Hz from nominal and lowest voltage."""
    faults: Mapping[str, Mapping[str, Floats]] = field(default_factory=dict)
    """The ``tables`` of its faults one after another, each with a column of its fault's time."""
