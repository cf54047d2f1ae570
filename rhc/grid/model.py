"""A grid as validated, immutable arrays.

Readers convert ids and units once, on the way in. From here on power is in MW, angles are in
radians, and an element is an index into its table, which is in the file's order.

The AC data are kept as read, unchecked, in Mvar and per unit on ``BASE_MVA``. A figure that is not
stated or cannot be read is NaN, and a column with no figure at all is None.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rhc.arrays import Floats, Ints, Mask, ReadOnlyArrays, cached_array
from rhc.grid.cost import Cost

BASE_MVA = 100.0
PQ_BUS, PV_BUS, REFERENCE_BUS = 1, 2, 3
WEATHER_FUELS = ("wind", "solar")


@dataclass(frozen=True, eq=False, kw_only=True)
class ElementTable(ReadOnlyArrays):
    """Columns with a row for each element of one kind."""

    ids: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False, kw_only=True)
class Buses(ElementTable):
    """The buses in service."""

    names: tuple[str, ...]
    """Empty text where the file gives none, as in ``areas``."""
    areas: tuple[str, ...]
    load: Floats
    """Load in MW, shunt conductance included. It may be negative."""
    inertia: Floats
    """m in MW s²/rad where the grid states it, without the machines' and the load's."""
    damping: Floats
    """d in MW s/rad, likewise."""
    noise: Floats | None = None
    """K₂, where the grid states it."""
    position: Floats | None = None
    """A row of (x, y) or (longitude, latitude) a bus, where the file places every bus."""
    latitude: Floats | None = None
    """Degrees north, as ``longitude`` is degrees east, where the file says that a place is one on
    the Earth. A ``position`` alone may be a drawing's."""
    longitude: Floats | None = None
    load_mvar: Floats | None = None
    """The Mvar that the load draws."""
    shunt_mw: Floats | None = None
    """The MW that shunts draw at 1 per unit, which are part of ``load``."""
    shunt_mvar: Floats | None = None
    """The Mvar that shunts give at 1 per unit: positive for a capacitor."""
    voltage_min: Floats | None = None
    """The foot of the voltage band in per unit, as ``voltage_max`` is its top."""
    voltage_max: Floats | None = None
    voltage: Floats | None = None
    """The case's own voltage in per unit, as ``angle`` is its own angle in radians."""
    angle: Floats | None = None
    bus_type: Ints | None = None
    """``PQ_BUS``, ``PV_BUS`` or ``REFERENCE_BUS``; 0 where it is not stated."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Lines(ElementTable):
    """The lines and transformers in service.

    Each is MATPOWER's π model, with the ratio N = tap · exp(i shift) at its from end, and a shunt
    at each of its buses. With y = 1 / (resistance + i reactance) and c = i charging / 2,

        I_from = ((y + c) / tap² + from_conductance + i from_susceptance) V_from − y V_to / N*
        I_to = (y + c + to_conductance + i to_susceptance) V_to − y V_from / N
    """

    from_bus: Ints
    to_bus: Ints
    weight: Floats
    """The susceptance in MW per radian, which is the MW carried at 90°: 100 / (reactance · tap).
    It is negative for a negative reactance, and infinite for none."""
    shift: Floats
    """The line's angle is θ_from − θ_to − shift."""
    rating: Floats
    """The rating in MW; infinite where there is none."""
    emergency_rating: Floats | None = None
    """The rating in MW after another line's outage. None where it is ``rating`` throughout."""
    resistance: Floats | None = None
    """The series resistance in per unit, as ``reactance`` is the series reactance."""
    reactance: Floats | None = None
    charging: Floats | None = None
    """The whole charging susceptance in per unit; negative for a magnetising current."""
    tap: Floats | None = None
    """The off-nominal turns ratio; 1 for a line."""
    from_conductance: Floats | None = None
    """With ``from_susceptance``, the shunt admittance at the from bus, in per unit."""
    from_susceptance: Floats | None = None
    to_conductance: Floats | None = None
    """With ``to_susceptance``, the shunt admittance at the to bus, in per unit."""
    to_susceptance: Floats | None = None
    angle_min: Floats | None = None
    """The least θ_from − θ_to in radians, shift included, as ``angle_max`` is the most."""
    angle_max: Floats | None = None

    @cached_property
    def rigid_weight(self) -> float:
        """The MW per radian that stand in for an infinite susceptance, adding no angle to note."""
        return 1e7 * float(abs(self.weight[np.isfinite(self.weight)]).max(initial=1.0))

    @cached_array
    def finite_weight(self) -> Floats:
        """Each line's susceptance in MW per radian, with ``rigid_weight`` for no reactance."""
        return np.where(np.isinf(self.weight), self.rigid_weight, self.weight)


@dataclass(frozen=True, eq=False, kw_only=True)
class Generators(ElementTable):
    """Every generator on a bus in service, since a commitment may start one that is off."""

    bus: Ints
    in_service: Mask
    output: Floats
    """As the case has it, even outside the bounds or for a unit that is off; else 0."""
    minimum: Floats
    maximum: Floats
    """The maximum output in MW, which is finite, as is ``minimum``."""
    ramp: Floats
    """The upward ramp limit in MW/min; infinite where there is no limit."""
    inertia: Floats
    """What the machine adds to its bus while it runs, as is ``damping``."""
    damping: Floats
    fuels: tuple[str, ...]
    """Lower case, and empty where unknown. "wind" and "solar" mark the weather-driven units."""
    costs: tuple[Cost | None, ...]
    ramp_down: Floats | None = None
    """The downward ramp limit in MW/min. Where it is not stated, it is ``ramp``."""
    mvar: Floats | None = None
    """The reactive output in Mvar, as the case has it."""
    min_mvar: Floats | None = None
    """The least reactive output in Mvar, as ``max_mvar`` is the most. Either may be infinite."""
    max_mvar: Floats | None = None
    voltage: Floats | None = None
    """The voltage setpoint in per unit. A unit with ``mvar`` and no setpoint holds that Mvar."""
    base_mva: Floats | None = None
    """The machine's MVA base, on which its reactances are per unit."""
    transient_reactance: Floats | None = None
    synchronous_reactance: Floats | None = None
    field_seconds: Floats | None = None
    """T′d0. It is infinite for a classical machine, whose EMF is constant."""
    exciter_gain: Floats | None = None
    """K of the exciter K / (1 + s Te), with Te in ``exciter_seconds``. It is 0 for none."""
    exciter_seconds: Floats | None = None
    quadrature_reactance: Floats | None = None
    """xq, with T′q0 in ``quadrature_seconds``. Only faults need these and the next three."""
    quadrature_seconds: Floats | None = None
    swing_gain: Floats | None = None
    """K of the exciter at the pace of a first swing, with Te in ``swing_seconds``."""
    swing_seconds: Floats | None = None
    field_ceiling: Floats | None = None
    """The most field voltage that the exciter can force, in per unit."""
    stabiliser_gain: Floats | None = None
    """Per unit of voltage for each per unit of speed. It is 0 for no stabiliser."""

    @cached_array
    def weather_driven(self) -> Mask:
        """The wind and solar units."""
        return np.array([fuel in WEATHER_FUELS for fuel in self.fuels], dtype=np.bool_)

    @cached_array
    def ramps(self) -> Floats:
        """A row of the upward ramp limits in MW/min, and one of the downward."""
        return np.array([self.ramp, _stated(self.ramp_down, self.ramp)])

    @cached_array
    def unpriced(self) -> Mask:
        """The generators that can produce or consume, and have no cost."""
        missing = np.array([cost is None for cost in self.costs], dtype=np.bool_)
        unpriced: Mask = missing & ((self.minimum != 0) | (self.maximum != 0))
        return unpriced

    def cost(self, dispatch: Floats, running: Mask) -> float:
        """What the running units cost per hour, or NaN if one of them is unpriced."""
        if (self.unpriced & running).any():
            return float("nan")
        units = zip(self.costs, dispatch.tolist(), running.tolist(), strict=True)
        return float(sum(cost(output) for cost, output, on in units if on and cost is not None))


@dataclass(frozen=True, eq=False, kw_only=True)
class Governors(ReadOnlyArrays):
    """Each generator's response to frequency: K (1 + s T2) / ((1 + s T1)(1 + s T3))."""

    gain: Floats
    """K in MW s/rad; 0 for a unit that does not respond."""
    t1: Floats
    """The time constant T1 in seconds, as are ``t2`` and ``t3``."""
    t2: Floats
    t3: Floats
    lowest: Floats
    """The governor's own lower limit in MW, as ``highest`` is its upper; infinite for none."""
    highest: Floats
    deadband: Floats
    """If above 0, the unit only gives up output, beyond this many Hz over nominal."""
    damping: Floats
    """The machine's own damping in MW s/rad, without its governor's gain."""
    assumed: tuple[str, ...] = ()
    """What was assumed of the governors, which holds only for a plant that has them."""


@dataclass(frozen=True, eq=False, kw_only=True)
class CommitmentData(ReadOnlyArrays):
    """What it takes to start and stop each generator. A figure that is not stated is NaN."""

    min_up: Floats
    """The minimum up time in hours, as ``min_down`` is the minimum down time."""
    min_down: Floats
    start_cost: Floats
    """The cost of a start, until one of ``start_costs`` takes over."""
    start_minutes: Floats
    """Minutes from the order to start until the unit produces."""
    initial_hours: Floats
    """Hours for which the unit has been on when a run starts; negative if it has been off."""
    must_run: Mask
    start_costs: tuple[tuple[tuple[float, float], ...], ...] = ()
    """By generator, pairs of hours off and what a start costs from then on. Both rise. It is empty
    if no generator has any."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Storage(ElementTable):
    """The stores. They are idle unless ``stores.with_storage`` makes generators of them."""

    ids: tuple[str, ...] = ()
    bus: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    power: Floats = field(default_factory=lambda: np.empty(0))
    """The largest output in MW, as ``charging`` is the largest intake."""
    charging: Floats = field(default_factory=lambda: np.empty(0))
    energy: Floats = field(default_factory=lambda: np.empty(0))
    """The capacity in MWh, as ``initial`` is the state of charge when a run starts."""
    initial: Floats = field(default_factory=lambda: np.empty(0))
    efficiency: Floats = field(default_factory=lambda: np.empty(0))
    """The round trip's efficiency."""
    gain: Floats = field(default_factory=lambda: np.empty(0))
    """The gain of its droop in MW s/rad; 0 for none."""
    efficiency_in: Floats | None = None
    """The efficiency of charging. Where it is not stated, both ways lose the same share."""
    standing_loss: Floats | None = None
    """The share of its energy that a store loses in an hour."""
    cost: Floats | None = None
    """The cost of each MWh that it gives."""
    initial_assumed: Mask | None = None
    """The stores whose ``initial`` charge is not stated, and is half their capacity."""

    @cached_array
    def efficiencies(self) -> Floats:
        """A row of the efficiencies of charging, and one of discharging."""
        into = _stated(self.efficiency_in, np.sqrt(self.efficiency))
        return np.array([into, np.where(into**2 == self.efficiency, into, self.efficiency / into)])

    @cached_array
    def decay(self) -> Floats:
        """The rate λ an hour at which energy is lost, as in de/dt = −λ e."""
        return -np.log1p(-_stated(self.standing_loss, np.zeros(len(self))))


@dataclass(frozen=True, eq=False, kw_only=True)
class Links(ElementTable):
    """The HVDC links in service. A flow is the MW sent, and is negative from the to bus."""

    ids: tuple[str, ...] = ()
    from_bus: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    to_bus: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    flow: Floats = field(default_factory=lambda: np.empty(0))
    """The case's own flow, which a link holds while it is not dispatched."""
    from_mvar: Floats | None = None
    """The Mvar that the converter draws from its from bus, as ``to_mvar`` is from its to bus."""
    to_mvar: Floats | None = None
    minimum: Floats | None = None
    """The least flow, as ``maximum`` is the most. A link that states none is not dispatched."""
    maximum: Floats | None = None
    loss: Floats | None = None
    """The share of what is sent that does not arrive."""
    cost: Floats | None = None
    """The cost of each MWh that is sent, either way."""

    @cached_array
    def limits(self) -> Floats:
        """A row of each link's least flow and one of its most; NaN where it states none."""
        none = np.full(len(self), np.nan)
        return np.array([_stated(self.minimum, none), _stated(self.maximum, none)])

    @cached_array
    def loss_share(self) -> Floats:
        return _stated(self.loss, np.zeros(len(self)))

    @cached_array
    def price(self) -> Floats:
        return _stated(self.cost, np.zeros(len(self)))


@dataclass(frozen=True, kw_only=True)
class ReserveProduct:
    """Reserve that a grid requires within ten minutes."""

    name: str
    mw: float
    down: bool = False
    areas: tuple[str, ...] = ()
    """The areas whose units may hold it. Empty for any."""


@dataclass(frozen=True, eq=False, kw_only=True)
class MatpowerTables(ReadOnlyArrays):
    """A MATPOWER file's own rows, those out of service included, with the id of each.

    A snapshot takes their order, and what a ``Grid`` has no column for. No model reads them.
    """

    base_mva: float = BASE_MVA
    bus_ids: tuple[str, ...] = ()
    bus_names: tuple[str, ...] = ()
    generator_ids: tuple[str, ...] = ()
    line_ids: tuple[str, ...] = ()
    bus: Floats = field(default_factory=lambda: np.empty((0, 0)))
    gen: Floats = field(default_factory=lambda: np.empty((0, 0)))
    branch: Floats = field(default_factory=lambda: np.empty((0, 0)))
    gencost: Floats = field(default_factory=lambda: np.empty((0, 0)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid(ReadOnlyArrays):
    """A power grid, with what its reader had to assume and what it passed over."""

    name: str
    buses: Buses
    lines: Lines
    generators: Generators
    links: Links = field(default_factory=Links)
    governors: Governors | None = None
    """None for a grid that states each bus's damping, and no generator's droop."""
    commitment: CommitmentData | None = None
    """None if the grid states none."""
    storage: Storage = field(default_factory=Storage)
    stores: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    """Each store's index among the generators. It is empty while the stores are idle."""
    reserve: float = 0.0
    """The upward reserve in MW that the grid itself requires within ten minutes."""
    reserve_products: tuple[ReserveProduct, ...] = ()
    """Where the grid states them, the parts of ``reserve``, and any downward reserve."""
    switches: tuple[tuple[int, int], ...] = ()
    """Pairs of buses that a closed switch joins."""
    idle: tuple[int, ...] = ()
    """The buses that are known to draw and give nothing throughout a run."""
    frequency: float = 60.0
    load_inertia: float = 0.0
    """The inertia that each MW of connected load adds to its bus, as ``load_damping`` adds d."""
    load_damping: float = 0.0
    bare_inertia: float = 0.0
    """Stands in at a bus with neither load nor a running machine, as does ``bare_damping``. Both
    are at the grid's own load, and move in proportion to the total."""
    bare_damping: float = 0.0
    assumed: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()
    edits: tuple[str, ...] = ()
    """A sentence for each edit that was made to the grid after it was read."""
    matpower: MatpowerTables | None = None
    """None unless the grid came from a MATPOWER file."""

    def at_buses(self, by_generator: Floats) -> Floats:
        """Sum a quantity over the generators of each bus."""
        return self._sum_by_bus(self.generators.bus, by_generator)

    def link_demand(self, flow: Floats, de_energised: Mask) -> Floats:
        """What the links draw from each bus. One with a de-energised end carries nothing."""
        flow = np.where(
            de_energised[self.links.from_bus] | de_energised[self.links.to_bus], 0.0, flow
        )
        lost = self.links.loss_share * abs(flow)
        drawn = self._sum_by_bus(self.links.from_bus, flow + lost * (flow < 0))
        return drawn - self._sum_by_bus(self.links.to_bus, flow - lost * (flow > 0))

    def _sum_by_bus(self, bus: Ints, values: Floats) -> Floats:
        return np.bincount(bus, values, len(self.buses)).astype(np.float64, copy=False)


def _stated(column: Floats | None, otherwise: Floats) -> Floats:
    return otherwise if column is None else np.where(np.isnan(column), otherwise, column)
