"""A pandapower network's buses, loads, generators and stores. A bus's id is its index."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress

from rhc.errors import GridError
from rhc.grid.cost import Cost
from rhc.grid.model import PQ_BUS, PV_BUS, REFERENCE_BUS
from rhc.grid.readers.checks import check_known
from rhc.grid.readers.elements import Element
from rhc.grid.readers.fuels import fuel_of
from rhc.grid.readers.pandapower.branches import add_branches
from rhc.grid.readers.pandapower.links import add_links
from rhc.grid.readers.pandapower.tables import PandapowerNet, parse_json
from rhc.grid.readers.pandapower.wards import add_ward_sources
from rhc.grid.readers.records import (
    BusRecord,
    GeneratorRecord,
    GridRecords,
    StorageRecord,
    piecewise_cost,
    usable_ids,
)
from rhc.grid.readers.wording import note

# These carry real power between buses in ways that the model has no part for.
_REFUSED = ("tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "line_dc")


def read_pandapower(text: str) -> GridRecords:
    network = PandapowerNet(text)
    for element in (element for table in _REFUSED for element in network[table]):
        if element.in_service:
            raise GridError(
                f"{element.where}: this kind of element cannot be modelled; "
                "replace it with a dcline or an impedance"
            )
    records = GridRecords(frequency=network.settings.number("f_hz", 0.0) or None)
    records.buses = _buses(network)
    add_branches(network, records)
    costs = _costs(network)
    records.generators = _generators(network, costs, records.assumed)
    add_ward_sources(network, records)
    add_links(network, records, costs)
    records.storage = _storage(network, records)
    flexible = [load.index for load in network["load"] if load.flag("controllable", default=False)]
    note(records.assumed, "Controllable loads draw their p_mw like any other", flexible)
    varying = [
        load.index
        for load in _in_service(network, "load")
        if any(load.lenient(name, 0.0) for name in load.values if name.startswith("const_"))
    ]
    note(records.assumed, "Loads that vary with voltage are taken at 1 per unit", varying)
    note(records.ignored, "These tables are not used", network.unread())
    return records


def _buses(network: PandapowerNet) -> list[BusRecord]:
    buses = {bus.index: bus for bus in network["bus"]}
    load: dict[str, float] = defaultdict(float)
    conductance, in_load, load_mvar, shunt_mvar = (defaultdict[str, float](float) for _ in range(4))
    for element, mw, mvar in _loads(network):
        check_known(element.where, [bus := element.reference("bus")], buses)
        load[bus] += mw * element.number("scaling", 1.0)
        load_mvar[bus] += mvar * element.number("scaling", 1.0)
    for ward in _in_service(network, "ward", "xward"):
        in_load[ward.reference("bus")] += ward.number("pz_mw")
        shunt_mvar[ward.reference("bus")] -= ward.lenient("qz_mvar", 0.0)
    for store in _in_service(network, "storage"):
        drawn = store.lenient("q_mvar", 0.0) * store.lenient("scaling", 1.0)
        load_mvar[store.reference("bus")] += drawn
    for shunt in _in_service(network, "shunt"):
        check_known(shunt.where, [bus := shunt.reference("bus")], buses)
        voltage, (size, steps) = buses[bus].positive("vn_kv"), _at_step(network, shunt)
        scale = (voltage / shunt.positive("vn_kv", voltage)) ** 2
        conductance[bus] += size.number("p_mw", 0.0) * steps * scale
        shunt_mvar[bus] -= size.lenient("q_mvar", 0.0) * steps * scale
    voltages, degrees = network.results("bus", "vm_pu"), network.results("bus", "va_degree")
    types = _bus_types(network)
    placed = {
        point.index: (point.number("x"), point.number("y"))
        for point in network["bus_geodata"]
        if point.has("x") and point.has("y")
    }
    return [
        BusRecord(
            where=bus.where,
            id=bus.index,
            name=bus.text("name"),
            area=bus.text("zone"),
            in_service=bus.in_service,
            load=load[bus.index],
            conductance=conductance[bus.index],
            position=placed.get(bus.index) or _point(bus),
            conductance_in_load=in_load[bus.index],
            load_mvar=load_mvar[bus.index],
            shunt_mvar=shunt_mvar[bus.index],
            voltage_min=_voltage_limit(bus, "min_vm_pu"),
            voltage_max=_voltage_limit(bus, "max_vm_pu"),
            voltage=voltages[bus.index],
            angle=math.radians(degrees[bus.index]),
            bus_type=types.get(bus.index, PQ_BUS),
        )
        for bus in network["bus"]
    ]


def _at_step(network: PandapowerNet, shunt: Element) -> tuple[Element, float]:
    """The row that has a shunt's MW and Mvar, and how many times it counts."""
    if not shunt.flag("step_dependency_table", default=False):
        return shunt, shunt.number("step", 1.0)
    key = shunt.text("id_characteristic_table"), shunt.text("step")
    for row in network["shunt_characteristic_table"]:
        if (row.text("id_characteristic"), row.text("step")) == key:
            return row, 1.0
    if not shunt.number("step", 1.0):
        return shunt, 0.0
    raise GridError(
        f"{shunt.where}: shunt_characteristic_table has no row for its id_characteristic_table "
        "and step; add one, or set step_dependency_table to False"
    )


def _voltage_limit(bus: Element, column: str) -> float:
    """pandapower fills in 0 and 2 for a bus with no limits."""
    return limit if 0 < (limit := bus.lenient(column)) < 2 else math.nan


def _bus_types(network: PandapowerNet) -> dict[str, int]:
    """The types of the buses whose voltage a unit in service holds."""
    units = list(_in_service(network, "ext_grid", "gen"))
    references = {unit.reference("bus"): REFERENCE_BUS for unit in units if _balances(unit)}
    return {unit.reference("bus"): PV_BUS for unit in units} | references


def _balances(unit: Element) -> bool:
    return unit.table == "ext_grid" or unit.flag("slack", default=False)


def _in_service(network: PandapowerNet, *tables: str) -> Iterator[Element]:
    return (element for table in tables for element in network[table] if element.in_service)


def _loads(network: PandapowerNet) -> Iterator[tuple[Element, float, float]]:
    """Everything that draws a set power, with its MW and Mvar before scaling."""
    for load in _in_service(network, "load"):
        yield load, load.number("p_mw"), load.lenient("q_mvar", 0.0)
    for ward in _in_service(network, "ward", "xward"):
        yield ward, ward.number("ps_mw") + ward.number("pz_mw"), ward.lenient("qs_mvar", 0.0)
    for motor in _in_service(network, "motor"):
        share = motor.number("loading_percent", 100.0) / motor.positive("efficiency_percent", 100.0)
        mw, cosine = motor.number("pn_mech_mw") * share, motor.lenient("cos_phi", 1.0)
        yield motor, mw, mw * math.tan(math.acos(cosine)) if 0 < cosine <= 1 else math.nan
    for table, sign in (("asymmetric_load", 1), ("asymmetric_sgen", -1)):
        for element in _in_service(network, table):
            mw = sum(element.number(f"p_{phase}_mw") for phase in "abc")
            mvar = sum(element.lenient(f"q_{phase}_mvar", 0.0) for phase in "abc")
            yield element, sign * mw, sign * mvar


def _point(bus: Element) -> tuple[float, float] | None:
    """A bus's place from its GeoJSON. It only serves drawings, so a bad one is no error."""
    geo = bus.values.get("geo")
    with suppress(GridError):
        match parse_json(geo) if isinstance(geo, str) else geo:
            case {"coordinates": [x, y]}:
                point = Element(bus.table, bus.index, {"x": x, "y": y})
                return point.number("x"), point.number("y")
    return None


def _generators(
    network: PandapowerNet, costs: Mapping[tuple[str, str], Cost], assumed: list[str]
) -> list[GeneratorRecord]:
    generators: list[GeneratorRecord] = []
    fixed, capped = [], []
    for table in ("ext_grid", "gen", "sgen"):
        names = [unit.text("name") for unit in network[table]]
        ids = usable_ids(names, taken=(generator.id for generator in generators))
        solved = network.results(table, "q_mvar")
        for unit, id_ in zip(network[table], ids, strict=True):
            balances = _balances(unit)
            controllable = balances or unit.flag("controllable", default=table == "gen")
            base = unit.number("sn_mva", 0.0)
            set_mvar = unit.lenient("q_mvar", 0.0) * unit.number("scaling", 1.0)
            if controllable:
                minimum = unit.bound("min_p_mw", -math.inf if balances else 0.0)
                maximum = unit.bound("max_p_mw", base or math.inf)
                if not balances and not (unit.has("min_p_mw") and unit.has("max_p_mw")):
                    capped.append(unit.where)
            else:
                minimum = maximum = unit.number("p_mw") * unit.number("scaling", 1.0)
                fixed.append(unit.where)
            generators.append(
                GeneratorRecord(
                    where=unit.where,
                    id=id_,
                    bus=unit.reference("bus"),
                    in_service=unit.in_service,
                    output=unit.number("p_mw", 0.0) * unit.number("scaling", 1.0),
                    minimum=minimum,
                    maximum=maximum,
                    base=base,
                    fuel=fuel_of(unit_type=unit.text("type")),
                    # Converters put all but the first machine of a bus among the static ones.
                    synchronous=controllable or table == "gen",
                    cost=costs.get((table, unit.index)),
                    mvar=set_mvar if table == "sgen" else solved[unit.index],
                    min_mvar=unit.lenient("min_q_mvar"),
                    max_mvar=unit.lenient("max_q_mvar"),
                    voltage=math.nan if table == "sgen" else unit.lenient("vm_pu", 1.0),
                )
            )
    note(assumed, "Units that are not controllable hold their p_mw", fixed)
    note(assumed, "A missing min_p_mw is 0, and a missing max_p_mw is sn_mva if given", capped)
    curved = [
        unit.where
        for unit in _in_service(network, "gen", "sgen")
        if unit.lenient("reactive_capability_curve", 0.0)
    ]
    note(assumed, "Units with a capability curve keep to min_q_mvar and max_q_mvar", curved)
    return generators


def _storage(network: PandapowerNet, records: GridRecords) -> list[StorageRecord]:
    """A store's p_mw is positive while it charges. Its usable energy is above min_e_mwh."""
    names = [unit.text("name") for unit in network["storage"]]
    ids = usable_ids(names, taken=(generator.id for generator in records.generators))
    stores, unbounded, empty = [], [], []
    for unit, id_ in zip(network["storage"], ids, strict=True):
        size = unit.number("sn_mva", 0.0) or abs(unit.number("p_mw", 0.0))
        floor, full = unit.number("min_e_mwh", 0.0), unit.bound("max_e_mwh", 0.0)
        if not floor < full < math.inf:
            empty.append(unit.where)
            continue
        charge = unit.number("soc_percent", 0.0) / 100 * full - floor
        if not (unit.has("min_p_mw") and unit.has("max_p_mw")):
            unbounded.append(unit.where)
        stores.append(
            StorageRecord(
                where=unit.where,
                id=id_,
                bus=unit.reference("bus"),
                in_service=unit.in_service,
                power=max(-unit.number("min_p_mw", -size), 0.0),
                charging=max(unit.number("max_p_mw", size), 0.0),
                energy=full - floor,
                initial=min(max(charge, 0.0), full - floor) if unit.has("soc_percent") else None,
            )
        )
    rule = "A store with no min_p_mw or max_p_mw is bounded by its sn_mva, or else its p_mw"
    note(records.assumed, rule, unbounded)
    note(records.assumed, "Storage stands idle where it states no energy", empty)
    return stores


def _costs(network: PandapowerNet) -> dict[tuple[str, str], Cost]:
    costs = {}
    for row in (*network["poly_cost"], *network["pwl_cost"]):
        if row.text("power_type") == "q":
            continue
        key = row.text("et"), row.reference("element")
        if key in costs:
            raise GridError(f"{row.where}: {' '.join(key)} already has a cost; keep one")
        if row.table == "poly_cost":
            terms = ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")
            costs[key] = Cost(polynomial=tuple(row.number(term, 0.0) for term in terms))
        else:
            costs[key] = _piecewise(row)
    return costs


def _piecewise(row: Element) -> Cost:
    """Pieces are [from MW, to MW, cost per MWh], and the first lies on a line through zero."""
    pieces = row.values.get("points")
    if not isinstance(pieces, list) or not all(isinstance(p, list) and len(p) == 3 for p in pieces):
        raise GridError(f"{row.where}: points is not a list of [from, to, cost]; correct it")
    points: list[tuple[float, float]] = []
    for values in pieces:
        piece = Element(
            row.table, row.index, dict(zip(("from", "to", "cost"), values, strict=True))
        )
        start, stop, slope = piece.number("from"), piece.number("to"), piece.number("cost")
        points = points or [(start, start * slope)]
        if start != points[-1][0]:
            raise GridError(f"{row.where}: the pieces do not meet; start each where the last ends")
        points.append((stop, points[-1][1] + slope * (stop - start)))
    return piecewise_cost(points)
