"""A PyPSA network's buses, loads and links. The case is the network at its first snapshot."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rhc.arrays import Floats
from rhc.grid.readers.elements import Element
from rhc.grid.readers.pypsa.branches import read_branches
from rhc.grid.readers.pypsa.reading import Reading
from rhc.grid.readers.pypsa.tables import Tables
from rhc.grid.readers.pypsa.units import read_generators, read_storage
from rhc.grid.readers.records import BusRecord, GridRecords, LinkRecord, SeriesRecords

_LEFT_OUT = {
    "stores": "Stores have no power rating, and are left out",
    "processes": "Processes are left out",
    "global_constraints": "Global constraints are not used",
}


def read_pypsa(tables: Tables, name: str) -> GridRecords:
    """The network's records, under ``name`` if it has none of its own."""
    network = Reading(tables)
    records = network.records
    records.name = tables.name or name
    records.lines = read_branches(network)
    records.generators = read_generators(network)
    records.storage = list(read_storage(network))
    records.buses = _buses(network, [*_loads(network), *_links(network)])
    for component, statement in _LEFT_OUT.items():
        for element in tables[component]:
            network.ignore(statement, element)
    records.ignored.append("Resistance, voltages, reactive power and capital costs are not used.")
    if columns := {role: found for role, found in network.columns.items() if found}:
        records.series = SeriesRecords(network.edges, columns)
    network.finish_notes()
    return records


def _buses(network: Reading, demands: list[tuple[str, Floats]]) -> list[BusRecord]:
    load: dict[str, Floats] = defaultdict(lambda: np.zeros(len(network.edges) - 1))
    for bus_id, mw in demands:
        load[bus_id] += mw
    # With any series at all, a steady load has one too, or it would follow the bundled shape.
    if any(map(np.ptp, load.values())) or any(network.columns.values()):
        network.columns["load"] = {bus: mw for bus, mw in load.items() if mw.any()}
    for name, bus in network.buses.items():
        if name not in network.electric:
            network.ignore("Buses of other carriers are left out, with what they hold", bus)
    placed = any(bus.number("x", 0.0) or bus.number("y", 0.0) for bus in network.electric.values())
    return [
        BusRecord(
            where=bus.where,
            id=name,
            area=bus.text("country"),
            load=float(load[name][0]) if name in load else 0.0,
            position=(bus.number("x", 0.0), bus.number("y", 0.0)) if placed else None,
        )
        for name, bus in network.electric.items()
    ]


def _loads(network: Reading) -> Iterator[tuple[str, Floats]]:
    for load in filter(_active, network.at_electric_buses("loads")):
        yield network.bus(load), -load.number("sign", -1.0) * network.values(load, "p_set", 0.0)
    for shunt in filter(_active, network.at_electric_buses("shunt_impedances")):
        voltage = network.buses[bus := network.bus(shunt)].positive("v_nom", 1.0)
        yield bus, -shunt.number("sign", -1.0) * voltage**2 * network.values(shunt, "g", 0.0)


def _links(network: Reading) -> Iterator[tuple[str, Floats]]:
    """Record the links between electric buses, and give what else each draws, as load."""
    for link in filter(_active, network.tables["links"]):
        flow = network.set_power(link, "p0")
        start, end = network.bus(link, "bus0"), network.bus(link, "bus1")
        drawn = [(start, flow), (end, -flow * network.values(link, "efficiency", 1.0))]
        if start in network.electric and end in network.electric:
            network.records.links.append(
                LinkRecord(
                    where=link.where, id=link.index, from_bus=start, to_bus=end, flow=float(flow[0])
                )
            )
            if np.ptp(flow):
                network.columns["links"][link.index] = flow
            drawn = [(end, flow + drawn[1][1])]
        for column in link.values:
            if (port := re.fullmatch(r"bus([2-9])", column)) and link.text(column):
                share = network.values(link, f"efficiency{port[1]}", 1.0)
                drawn.append((network.bus(link, column), -flow * share))
        for bus, mw in drawn:
            if bus in network.electric and mw.any():
                network.assume("Links' losses and trade with other carriers count as load", link)
                yield bus, mw


def _active(element: Element) -> bool:
    return element.flag("active", default=True)
