"""The sources of pandapower's extended wards, which hold a voltage and give no MW."""

import math

from rhc.grid.model import PV_BUS
from rhc.grid.readers.checks import check_known
from rhc.grid.readers.elements import Element
from rhc.grid.readers.pandapower.tables import PandapowerNet
from rhc.grid.readers.records import BusRecord, GeneratorRecord, GridRecords, LineRecord
from rhc.grid.readers.wording import note


def add_ward_sources(network: PandapowerNet, records: GridRecords) -> None:
    """Each is a generator behind its ward's impedance, at a bus of its own."""
    buses = {bus.index: bus for bus in network["bus"]}
    places = {bus.id: bus.position for bus in records.buses}
    wards = [ward for ward in network["xward"] if ward.in_service and ward.has("vm_pu")]
    voltages = network.results("xward", "vm_internal_pu")
    degrees = network.results("xward", "va_internal_degree")
    for ward in wards:
        check_known(ward.where, [bus := ward.reference("bus")], buses)
        records.buses.append(
            BusRecord(
                where=ward.where,
                id=_id(ward),
                area=buses[bus].text("zone"),
                in_service=buses[bus].in_service,
                position=places[bus],
                voltage=voltages[ward.index],
                angle=math.radians(degrees[ward.index]),
                bus_type=PV_BUS,
            )
        )
        records.lines.append(
            LineRecord(
                where=ward.where,
                from_bus=bus,
                to_bus=_id(ward),
                base=buses[bus].positive("vn_kv") ** 2,
                resistance=ward.lenient("r_ohm", 0.0),
                reactance=ward.number("x_ohm", 0.0),
            )
        )
        records.generators.append(
            GeneratorRecord(
                where=ward.where,
                id=_id(ward),
                bus=_id(ward),
                maximum=0.0,
                synchronous=False,
                min_mvar=-math.inf,
                max_mvar=math.inf,
                voltage=ward.lenient("vm_pu"),
            )
        )
    rule = "An extended ward's source is a generator of 0 MW at an added bus"
    note(records.assumed, rule, [_id(ward) for ward in wards])


def _id(element: Element) -> str:
    return f"{element.table}_{element.index}"
