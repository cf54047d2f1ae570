"""What must hold of a file's records, whatever its format."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise

from rhc.errors import GridError
from rhc.grid.cost import Cost
from rhc.grid.model import ReserveProduct
from rhc.grid.readers.efficiencies import check_efficiencies
from rhc.grid.readers.files import check_size
from rhc.grid.readers.impedances import weight_of
from rhc.grid.readers.records import (
    MACHINE_FIELDS,
    RAMP_KEYS,
    BusRecord,
    Connection,
    GeneratorRecord,
    GridRecords,
    LineRecord,
    LinkRecord,
    MachineRecord,
    StorageRecord,
)
from rhc.text import listing, quote

# Far beyond any real quantity, and small enough that products of a few stay finite.
HUGE = 1e30


def check_references(records: GridRecords) -> None:
    """Every table is of a workable size, and names only buses that exist."""
    check_size(len(records.buses), "buses")
    check_size(len(records.lines), "lines")
    check_size(len(records.links), "links")
    check_size(len(records.generators), "generators")
    check_size(len(records.storage), "stores")
    if not records.buses:
        raise GridError("there are no buses; check that this is a whole grid case")
    check_unique([bus.id for bus in records.buses], records.buses)
    known = {bus.id for bus in records.buses}
    for generator in records.generators:
        check_known(generator.where, [generator.bus], known)
    for store in records.storage:
        check_known(store.where, [store.bus], known)
    for item in (*records.lines, *records.links, *records.switches):
        check_known(item.where, [item.from_bus, item.to_bus], known)


def check_known(where: str, buses: Iterable[str], known: Collection[str]) -> None:
    for bus in buses:
        if bus not in known:
            raise GridError(f"{where}: bus {bus} does not exist; add that bus or correct the id")


def check_unique(
    ids: Sequence[str], records: Sequence[BusRecord | Connection | GeneratorRecord | StorageRecord]
) -> None:
    first: dict[str, str] = {}
    for id_, record in zip(ids, records, strict=True):
        if id_ in first:
            raise GridError(
                f"{record.where}: the id {quote(id_)} is a duplicate of that of {first[id_]}; "
                "give each its own"
            )
        first[id_] = record.where


def is_on_earth(longitude: float, latitude: float) -> bool:
    """Whether these can be degrees east and north."""
    return abs(latitude) <= 90 and -180 <= longitude <= 360


def check_bus(bus: BusRecord) -> None:
    is_placed = not (math.isnan(bus.latitude) and math.isnan(bus.longitude))
    if is_placed and not is_on_earth(bus.longitude, bus.latitude):
        raise GridError(
            f"{bus.where}: latitude {bus.latitude:g} and longitude {bus.longitude:g} are no place "
            "on the Earth; give both in degrees, or x and y for a drawing"
        )
    check_finite(bus.where, "load", bus.load)
    check_finite(bus.where, "shunt conductance", bus.conductance)
    for quantity, value in (("inertia", bus.inertia), ("damping", bus.damping)):
        if value is not None:
            check_positive(bus.where, quantity, value)
    if bus.noise is not None:
        check_finite(bus.where, "noise", bus.noise)
        check_not_negative(bus.where, "noise", bus.noise)


def check_ends(item: Connection) -> None:
    if item.from_bus == item.to_bus:
        raise GridError(
            f"{item.where}: it joins bus {item.from_bus} to itself; correct one end or remove it"
        )


def check_line(line: LineRecord) -> None:
    check_ends(line)
    if not abs(weight := weight_of(line)) > 1 / HUGE:
        raise GridError(
            f"{line.where}: the weight is {weight:g}; give a finite reactance, or a weight "
            "other than 0, or take the line out of service"
        )
    check_finite(line.where, "phase shift", line.shift)
    check_not_negative(line.where, "rating", line.rating)
    check_not_negative(line.where, "emergency rating", line.emergency_rating)


def check_link(link: LinkRecord) -> None:
    where = link.where
    check_ends(link)
    check_finite(where, "scheduled flow", link.flow)
    if math.isnan(link.minimum) != math.isnan(link.maximum):
        raise GridError(f"{where}: only one limit of its flow is stated; give both, or neither")
    check_order(where, {"the least flow": link.minimum, "the most": link.maximum})
    if link.minimum >= HUGE or link.maximum <= -HUGE:
        raise GridError(f"{where}: its limits allow no finite flow; correct them")
    if link.loss < 0 or link.loss >= 1:
        raise GridError(
            f"{where}: it loses {100 * link.loss:g}% of its flow; give a loss from 0 to below 100%"
        )
    if not math.isnan(link.cost):
        check_finite(where, "cost", link.cost)


def check_reserve(where: str, product: ReserveProduct, areas: Collection[str]) -> None:
    """``areas`` are those of the grid's buses."""
    check_finite(where, "requirement", product.mw)
    check_not_negative(where, "requirement", product.mw)
    for area in product.areas:
        if area not in areas:
            known = sorted(filter(None, areas))
            fix = f"choose from {listing(known)}" if known else "give the buses their areas"
            raise GridError(
                f"{where}: no bus is in the area {quote(area)}; {fix}, or name no area for "
                "reserve that may be held anywhere"
            )


def check_emergency_rating(where: str, rating: float, emergency: float) -> None:
    """For one that a user wrote. A published file's second rating counts only if it is larger."""
    if emergency and not 0 < rating <= emergency:
        raise GridError(
            f"{where}: emergency_rating is {emergency:g} MW, but the line has "
            f"{f'a rating of {rating:g} MW' if rating else 'no rating'}; "
            "give a rating that is no higher"
        )


def check_order(where: str, stated: Mapping[str, float]) -> None:
    """For two limits that a user wrote, by key, with the lower first. NaN is not stated."""
    (lower, low), (upper, high) = stated.items()
    if low > high:
        raise GridError(f"{where}: {lower} is {low:g}, above {upper} of {high:g}; correct one")


def check_generator(generator: GeneratorRecord) -> None:
    where, minimum, maximum = generator.where, generator.minimum, generator.maximum
    if not minimum < HUGE:
        check_finite(where, "minimum output", minimum)
    if not maximum > -HUGE:
        check_finite(where, "maximum output", maximum)
    if minimum > maximum and generator.in_service:
        raise GridError(
            f"{where}: the minimum output of {minimum:g} MW is above the maximum of "
            f"{maximum:g} MW; correct one of them"
        )
    check_finite(where, "output", generator.output)
    check_ramps(generator)
    if generator.inertia_seconds is not None:
        check_not_negative(where, "inertia H", generator.inertia_seconds)
    if generator.cost is not None:
        _check_cost(where, generator.cost)
    _check_droop(where, generator.droop)
    check_commitment(where, generator.commitment)
    _check_start_costs(generator)
    check_machine(where, {name: getattr(generator, name) for name in MACHINE_FIELDS})


def check_ramps(record: GeneratorRecord | MachineRecord) -> None:
    for key in RAMP_KEYS:
        if (ramp := getattr(record, key)) is not None:
            check_not_negative(record.where, key, ramp)


def _check_start_costs(unit: GeneratorRecord) -> None:
    where = unit.where
    for hours, cost in unit.start_costs:
        for quantity, value in (("after_hours", hours), ("cost", cost)):
            check_finite(where, f"{quantity} in start_costs", value)
            check_not_negative(where, f"{quantity} in start_costs", value)
    first = {**unit.commitment, **(unit.machine.commitment if unit.machine else {})}
    steps = (-math.inf, first.get("start_cost", 0.0)), *unit.start_costs
    for (earlier, before), (hours, cost) in pairwise(steps):
        if hours <= earlier:
            fault = "twice; keep one" if hours == earlier else f"after {earlier:g}; sort them"
            raise GridError(f"{where}: start_costs has {hours:g} hours {fault}")
        if cost < before:
            raise GridError(
                f"{where}: a start costs {cost:g} after {hours:g} hours off, but {before:g} before "
                "that; give start_cost and start_costs that do not fall with the time off"
            )


def check_machine(where: str, stated: Mapping[str, float]) -> None:
    """For a machine's base, reactances, field and exciter, by name. NaN is not stated."""
    for name, value in stated.items():
        classical = name == "field_seconds" and value == math.inf
        if not (math.isnan(value) or classical or (name.endswith("_gain") and value == 0)):
            check_positive(where, name, value)
    for larger in ("synchronous_reactance", "quadrature_reactance"):
        reactances = ("transient_reactance", larger)
        check_order(where, {name: stated.get(name, math.nan) for name in reactances})


def check_commitment(where: str, stated: Mapping[str, float]) -> None:
    for key, value in stated.items():
        check_finite(where, key, value)
        if key != "initial_hours":
            check_not_negative(where, key, value)


def check_store(store: StorageRecord) -> None:
    where = store.where
    check_positive(where, "energy in MWh", store.energy)
    for quantity, mw in (("power", store.power), ("charging power", store.charging or 0.0)):
        check_finite(where, quantity, mw)
        check_not_negative(where, quantity, mw)
    if store.initial is not None and not 0 <= store.initial <= store.energy:
        raise GridError(
            f"{where}: the initial charge is {store.initial:g} MWh; give 0 to {store.energy:g}"
        )
    check_efficiencies(store)
    if store.standing_loss < 0 or store.standing_loss >= 1:
        raise GridError(
            f"{where}: the standing_loss is {store.standing_loss:g}; give the share that is lost "
            "in an hour, from 0 to below 1, as 0.01 for 1%"
        )
    if not math.isnan(store.cost):
        check_finite(where, "cost", store.cost)
        check_not_negative(where, "cost", store.cost)
    _check_droop(where, store.droop)


def _check_droop(where: str, droop: float | None) -> None:
    if droop is not None and not 1 / HUGE < droop < 1:
        raise GridError(f"{where}: the droop is {droop:g}; give it per unit, as 0.05 for 5%")


def _check_cost(where: str, cost: Cost) -> None:
    for value in (*cost.polynomial, *(value for point in cost.points for value in point)):
        check_finite(where, "cost", value)
    outputs = [output for output, _ in cost.points]
    if outputs != sorted(set(outputs)):
        raise GridError(f"{where}: the cost's points do not rise in MW; put them in order")


def check_finite(where: str, quantity: str, value: float) -> None:
    if not abs(value) < HUGE:
        raise GridError(f"{where}: the {quantity} is {value:g}; give a finite number")


def check_positive(where: str, quantity: str, value: float) -> None:
    if not 1 / HUGE < value < HUGE:
        raise GridError(f"{where}: the {quantity} is {value:g}; give a finite number above 0")


def check_not_negative(where: str, quantity: str, value: float) -> None:
    if math.isnan(value) or value < 0:
        raise GridError(f"{where}: the {quantity} is {value:g}; give a number of 0 or more")
