"""A grid's AC data, checked and with a default for each figure that it does not state.

A machine's default MVA base is √(P² + Q²), with P its largest output and Q its larger Mvar limit,
counted up to P. A condenser's is Q, and none is below Q / 2.

A bus's Mvar move with the noise of its MW. Where an added load has noise of its own, the two still
move as one, which overstates their correlation if the power factors differ. A forecast's error
takes the power factor of the whole bus.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from rhc.arrays import Complexes, Floats, Mask, ReadOnlyArrays
from rhc.errors import GridError
from rhc.grid.model import BASE_MVA, PQ_BUS, Generators, Grid
from rhc.grid.stabilisers import AC_DAMPER_SECONDS, damper_seconds
from rhc.text import quoted_listing

DEFAULT_BAND = (0.9, 1.1)
RIGID_REACTANCE = 1e-6
"""Per unit. It stands for a closed switch, and for a line with no impedance."""
OR_MACHINES = 'or set plant.model = "machines", which needs no AC data'

_POWER_FACTOR = 0.9
_MACHINE = {
    "transient_reactance": 0.3,
    "synchronous_reactance": 1.8,
    "field_seconds": 6.5,
    "exciter_gain": 25.0,
    "exciter_seconds": 0.2,
}
_QUADRATURE_REACTANCE, _QUADRATURE_SECONDS, _FIELD_CEILING = 1.7, 0.4, 5.0
# From here up, a Mvar limit is what people write for none.
_PLACEHOLDER_MVAR = 9900.0
# The share of its EMF that a machine may give up to absorb Mvar: 2 per unit, at the default x′.
_DEEPEST = 0.6
# pandapower writes 0 and 2 for a band that is not stated.
_NO_VOLTAGE_LIMIT = 2.0
_LEAST_BASE_MVA = 1e-6
_LONGEST_SECONDS = 1e9
# A load's Mvar follow its own MW, unless they are this many times as large.
_MOSTLY_REACTIVE = 10.0
# Per unit: the accuracy that is usually asked of a voltage regulator.
_SETPOINT_TOLERANCE = 0.005


def states_reactive_power(grid: Grid) -> bool:
    """Whether some load or generator has a Mvar figure that is not 0, and lines have impedances."""
    units = grid.generators
    columns = grid.buses.load_mvar, units.mvar, units.min_mvar, units.max_mvar
    stated = (column[np.isfinite(column)].any() for column in columns if column is not None)
    return any(stated) and grid.lines.reactance is not None


class Admittances(NamedTuple):
    """Per unit, by line and then by switch."""

    series: Complexes
    tap: Floats
    shift: Floats
    at_from: Complexes
    """What the from end sees with the to end shorted, as ``at_to`` is the other way round."""
    at_to: Complexes


@lru_cache(maxsize=4)
def branch_admittances(grid: Grid) -> Admittances:
    lines, switches = grid.lines, np.zeros(len(grid.switches))

    def column(name: str, default: Floats | float = 0.0) -> Floats:
        values = getattr(lines, name)
        values = np.broadcast_to(default, len(lines)) if values is None else values
        _refuse(~np.isfinite(values), lines.ids, f"lines have a {name} that is no number")
        return np.append(values, switches + (name == "tap"))

    tap = column("tap", 1.0)
    _refuse(tap[: len(lines)] <= 0, lines.ids, "transformers have a ratio that is not above 0")
    impedance = column("resistance") + 1j * column("reactance", BASE_MVA / lines.weight)
    series: Any = 1 / np.where(abs(impedance) < RIGID_REACTANCE, 1j * RIGID_REACTANCE, impedance)
    section = series + 0.5j * column("charging")
    at_from = section / tap**2 + column("from_conductance") + 1j * column("from_susceptance")
    at_to = section + column("to_conductance") + 1j * column("to_susceptance")
    return Admittances(series, tap, column("shift"), at_from, at_to)


@dataclass(frozen=True, eq=False, kw_only=True)
class Excitation(ReadOnlyArrays):
    """Each unit's machine and exciter. Reactances are per unit on its own base."""

    base_mva: Floats
    transient_reactance: Floats
    synchronous_reactance: Floats
    field_seconds: Floats
    """T′d0, which is finite."""
    exciter_gain: Floats
    exciter_seconds: Floats
    damper_seconds: Floats
    """β, of `rhc.grid.stabilisers`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FaultData(ReadOnlyArrays):
    """What a fault needs besides, by unit, with the meanings that `Generators` gives."""

    quadrature_reactance: Floats
    quadrature_seconds: Floats
    swing_gain: Floats
    swing_seconds: Floats
    field_ceiling: Floats
    stabiliser_gain: Floats
    has_defaults: Mask
    """The machines for which a default stands in, here or in their `Excitation`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AcData(ReadOnlyArrays):
    """Every figure is finite, but for a setpoint of NaN."""

    grid: Grid
    voltage_min: Floats
    """Per unit by bus, as is ``voltage_max``."""
    voltage_max: Floats
    shunt_mw: Floats
    min_mvar: Floats
    """By generator, as are the rest."""
    max_mvar: Floats
    setpoint: Floats
    """The case's own, or NaN for a unit that holds its ``mvar`` in the case's power flow."""
    mvar: Floats
    excitation: Excitation
    faults: FaultData
    assumed: tuple[str, ...]

    @classmethod
    def of(cls, grid: Grid) -> Self:
        """Raises ``GridError`` for data that no power flow can use."""
        buses, units, assumed = grid.buses, grid.generators, list[str]()
        branch_admittances(grid)
        for name in ("load_mvar", "shunt_mvar", "shunt_mw"):
            unusable = ~np.isfinite(_or(getattr(buses, name), 0.0, len(buses), keep_nan=True))
            _refuse(unusable, buses.ids, f"buses have a {name} that is no number")
        low, high = _band(grid, assumed)
        least, most = _mvar_limits(grid, assumed)
        excitation = _excitation(grid, least, most, assumed)
        least = np.maximum(least, -_DEEPEST * excitation.base_mva / excitation.transient_reactance)
        faults = _fault_data(units, excitation, assumed)
        setpoint = _or(units.voltage, np.nan, len(units))
        if buses.bus_type is not None:
            setpoint = np.where(buses.bus_type[units.bus] == PQ_BUS, np.nan, setpoint)
        if (_or(buses.shunt_mvar, 0.0, len(buses)) > 0).any():
            assumed.append("Capacitors are switched in proportion to the load, up to the case's.")
        return cls(
            grid=grid,
            voltage_min=low,
            voltage_max=high,
            shunt_mw=_or(buses.shunt_mw, 0.0, len(buses)),
            min_mvar=least,
            max_mvar=np.maximum(most, least),
            setpoint=np.where(setpoint > 0, setpoint, np.nan),
            mvar=_or(units.mvar, 0.0, len(units)).clip(least, most),
            excitation=excitation,
            faults=faults,
            assumed=tuple(assumed),
        )

    def judged_band(self) -> tuple[Floats, Floats]:
        """The lowest and the highest voltage by bus that the plant is held to, in per unit.

        A band with no width states a setpoint, which an exciter holds only to its finite gain.
        """
        tolerance = _SETPOINT_TOLERANCE * (self.voltage_min == self.voltage_max)
        return self.voltage_min - tolerance, self.voltage_max + tolerance

    def load_mvar(self, load: Floats) -> Floats:
        """The Mvar by bus that go with these MW of load, at the case's own power factors."""
        own, mvar = self.grid.buses.load, _or(self.grid.buses.load_mvar, 0.0, len(self.shunt_mw))
        share = np.ones(load.shape) * self._level(load)
        np.divide(load, own, out=share, where=_MOSTLY_REACTIVE * abs(own) > abs(mvar))
        return mvar * share

    def shunt_mvar(self, load: Floats) -> Floats:
        """The Mvar by bus that shunts give at 1 per unit, as they are switched for this load."""
        mvar = _or(self.grid.buses.shunt_mvar, 0.0, len(load))
        return np.where(mvar > 0, np.minimum(self._level(load), 1.0) * mvar, mvar)

    def link_mvar(self, in_service: Mask, de_energised: Mask) -> Floats:
        """The Mvar by bus that these HVDC links draw. One with a dead end draws none."""
        links, size = self.grid.links, len(self.shunt_mw)
        in_service = in_service & ~de_energised[links.from_bus] & ~de_energised[links.to_bus]
        drawn = (in_service * _or(end, 0.0, len(links)) for end in (links.from_mvar, links.to_mvar))
        ends = np.append(links.from_bus, links.to_bus)
        return np.bincount(ends, np.concatenate(list(drawn)), size).astype(np.float64)

    def _level(self, load: Floats) -> Floats:
        """The size of each load by bus, over the case's own."""
        own = abs(self.grid.buses.load).sum()
        total: Floats = abs(load).sum(axis=-1, keepdims=True)
        return total / own if own else np.ones(total.shape)


def _band(grid: Grid, assumed: list[str]) -> tuple[Floats, Floats]:
    buses = grid.buses
    stated = np.array([_or(end, 0.0, len(buses)) for end in (buses.voltage_min, buses.voltage_max)])
    lacking = (stated <= 0) | (stated >= _NO_VOLTAGE_LIMIT)
    low, high = np.where(lacking, np.array(DEFAULT_BAND)[:, None], stated)
    _refuse(low > high, buses.ids, "buses have a voltage band whose foot is above its top")
    if lacking.any():
        band = "{:g} to {:g} per unit".format(*DEFAULT_BAND)
        assumed.append(f"The voltage band is {band} where none is stated (grid.voltage_band).")
    return low, high


def _mvar_limits(grid: Grid, assumed: list[str]) -> tuple[Floats, Floats]:
    units, sign = grid.generators, np.array([[-1.0], [1.0]])
    size = np.maximum(units.maximum, -units.minimum)
    stated = np.array([_or(end, np.nan, len(units)) for end in (units.min_mvar, units.max_mvar)])
    _refuse(stated[0] > stated[1], units.ids, "generators have their least Mvar above their most")
    usual, own = size * math.tan(math.acos(_POWER_FACTOR)), abs(_or(units.mvar, 0.0, len(units)))
    ample = np.maximum(math.sqrt(2) * size, own) * _DEEPEST / _MACHINE["transient_reactance"]
    ample[ample == 0] = abs(grid.buses.load).sum()
    lacking, unbounded = np.isnan(stated), abs(stated) >= _PLACEHOLDER_MVAR
    limits = np.where(unbounded, np.sign(stated) * np.minimum(abs(stated), ample), stated)
    limits = np.where(lacking, sign * np.maximum(usual, own), limits)
    rule = (
        f"Units with no stated Mvar limit reach a power factor of {_POWER_FACTOR:g} at full output"
    )
    _note(assumed, rule, units, lacking.any(axis=0) & (size > 0))
    rule = "Unbounded Mvar stop at twice the machine's MVA"
    _note(assumed, rule, units, (unbounded & (limits != stated)).any(axis=0))
    return limits.min(axis=0), limits.max(axis=0)


def _excitation(grid: Grid, least: Floats, most: Floats, assumed: list[str]) -> Excitation:
    units = grid.generators
    size, mvar = np.maximum(units.maximum, -units.minimum), np.maximum(-least, most)
    base = np.where(size > 0, np.hypot(size, np.minimum(mvar, size)), mvar)
    base = np.maximum(base, mvar * _MACHINE["transient_reactance"] / _DEEPEST)
    stated = {name: _or(getattr(units, name), np.nan, len(units)) for name in _MACHINE}
    columns = {name: _or(stated[name], usual, len(units)) for name, usual in _MACHINE.items()}
    columns["field_seconds"] = np.minimum(columns["field_seconds"], _LONGEST_SECONDS)
    reactances = columns["synchronous_reactance"], columns["transient_reactance"]
    columns["synchronous_reactance"] = np.maximum(*reactances)
    rule = "Units with no stated machine data have x′ = {:g}, xd = {:g} and T′d0 = {:g} s"
    lacking = np.isnan(stated["transient_reactance"])
    _note(assumed, rule.format(*_MACHINE.values()), units, lacking & (base > 0))
    rule = "Units with no stated exciter have K = {3:g} and Te = {4:g} s"
    lacking = np.isnan(stated["exciter_gain"])
    _note(assumed, rule.format(*_MACHINE.values()), units, lacking & (base > 0))
    base = np.maximum(_or(units.base_mva, base, len(units)), _LEAST_BASE_MVA)
    # Stated exciters keep the usual β, which is nearer to ANDES even where they have stabilisers.
    stabilised = lacking & (_or(units.stabiliser_gain, np.nan, len(units)) != 0)
    damper = damper_seconds(grid, base / columns["transient_reactance"], stabilised)
    rule = "Machines with no stated exciter have stabilisers against slow swings, as β = {:g} s"
    for seconds in np.unique(damper[damper > AC_DAMPER_SECONDS]):
        _note(assumed, rule.format(seconds), units, damper == seconds)
    return Excitation(base_mva=base, damper_seconds=damper, **columns)


def _fault_data(units: Generators, excitation: Excitation, assumed: list[str]) -> FaultData:
    def column(name: str, default: Floats | float = np.nan) -> Floats:
        return _or(getattr(units, name), default, len(units))

    def lacks(*names: str) -> Mask:
        return np.asarray(np.isnan([column(name) for name in names]).any(axis=0))

    transient, synchronous = excitation.transient_reactance, excitation.synchronous_reactance
    reactance, seconds, ceiling = _QUADRATURE_REACTANCE, _QUADRATURE_SECONDS, _FIELD_CEILING
    # A classical machine needs no q axis, and one with no exciter no ceiling.
    axis = lacks("quadrature_reactance", "quadrature_seconds") & (synchronous > transient)
    lacking = (axis | lacks("field_ceiling") & (excitation.exciter_gain > 0)) & (units.inertia > 0)
    rule = (
        f"In a fault, machines that state none have xq = {reactance:g}, T′q0 = {seconds:g} s "
        f"and a field ceiling of {ceiling:g} per unit"
    )
    _note(assumed, rule, units, lacking)
    quadrature = column("quadrature_reactance", np.minimum(reactance, synchronous))
    return FaultData(
        quadrature_reactance=np.maximum(quadrature, transient),
        quadrature_seconds=column("quadrature_seconds", seconds),
        swing_gain=column("swing_gain", excitation.exciter_gain),
        swing_seconds=column("swing_seconds", excitation.exciter_seconds),
        field_ceiling=column("field_ceiling", ceiling),
        stabiliser_gain=column("stabiliser_gain", 0.0),
        has_defaults=lacking | lacks("transient_reactance", "exciter_gain"),
    )


def _or(
    column: Floats | None, default: Floats | float, size: int, *, keep_nan: bool = False
) -> Floats:
    """The column, with a default for what it does not state."""
    if column is None:
        return np.zeros(size) + default
    return column if keep_nan else np.where(np.isnan(column), default, column)


def _note(assumed: list[str], rule: str, units: Generators, which: Mask) -> None:
    if which.any():
        names = (units.ids[unit] for unit in np.flatnonzero(which))
        assumed.append(f"{rule}: {'all of them' if which.all() else quoted_listing(names, 6)}.")


def _refuse(which: Mask, ids: tuple[str, ...], problem: str) -> None:
    if which.any():
        names = quoted_listing((ids[row] for row in np.flatnonzero(which)), 6)
        raise GridError(f"these {problem}: {names}; correct them, {OR_MACHINES}")
