"""A PyPSA network's buses and loads. The case is the network at its first snapshot."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rhc.arrays import Floats
from rhc.grid.readers.checks import is_on_earth
from rhc.grid.readers.pypsa.branches import read_branches
from rhc.grid.readers.pypsa.generators import read_generators
from rhc.grid.readers.pypsa.links import read_links
from rhc.grid.readers.pypsa.reactive import with_ac_data
from rhc.grid.readers.pypsa.reading import PypsaNetwork, is_active
from rhc.grid.readers.pypsa.shedding import lost_load_cost, shedding_units
from rhc.grid.readers.pypsa.storage import read_storage
from rhc.grid.readers.pypsa.tables import Tables
from rhc.grid.readers.pypsa.unfollowed import name_unfollowed
from rhc.grid.readers.records import BusRecord, GridRecords, SeriesRecords


def read_pypsa(tables: Tables, name: str) -> GridRecords:
    """The network's records, under ``name`` if it has none of its own."""
    network = PypsaNetwork(tables)
    records = network.records
    records.name = tables.name or name
    units = list(network.at_electric_buses("generators"))
    shedding = {unit.index: unit for unit in shedding_units(network, units)}
    records.lines = read_branches(network)
    records.generators = read_generators(network, [u for u in units if u.index not in shedding])
    records.storage = list(read_storage(network))
    records.buses = with_ac_data(network, _buses(network, [*_loads(network), *read_links(network)]))
    records.lost_load_cost = lost_load_cost(network, list(shedding.values()))
    name_unfollowed(network)
    _note_bare_buses(network)
    if columns := {role: found for role, found in network.columns.items() if found}:
        records.series = SeriesRecords(network.snapshots.edges, columns)
        if not network.snapshots.dated:
            records.assumed.append(
                "The snapshots are not times, so each lasts its weighting of stores, from "
                "1 January 2000."
            )
    network.notes.write(records)
    records.ignored.append("Capital costs are not used.")
    return records


def _buses(network: PypsaNetwork, demands: list[tuple[str, Floats]]) -> list[BusRecord]:
    load: dict[str, Floats] = defaultdict(lambda: np.zeros(len(network.snapshots.edges) - 1))
    for bus_id, mw in demands:
        load[bus_id] += mw
    # Only a network that sets no snapshots leaves its load to follow the bundled shape.
    if network.tables.snapshots != ["now"] and network.electric:
        loaded = [bus for bus, mw in load.items() if mw.any()] or list(network.electric)[:1]
        network.columns["load"] = {bus: load[bus] for bus in loaded}
    places = {
        n: (bus.number("x", 0.0), bus.number("y", 0.0)) for n, bus in network.electric.items()
    }
    placed = {name: place for name, place in places.items() if any(place)}
    # PyPSA's x and y are degrees, unless they are of a projection. It puts an unplaced bus at 0, 0.
    mapped = placed if all(is_on_earth(*place) for place in placed.values()) else {}
    return [
        BusRecord(
            where=bus.where,
            id=name,
            area=bus.text("country"),
            load=float(load[name][0]) if name in load else 0.0,
            position=places[name] if placed else None,
            latitude=mapped[name][1] if name in mapped else np.nan,
            longitude=mapped[name][0] if name in mapped else np.nan,
        )
        for name, bus in network.electric.items()
    ]


def _note_bare_buses(network: PypsaNetwork) -> None:
    """A spreadsheet's row of totals, or a footnote, reads as such a bus."""
    used = {
        element.text(column)
        for elements in network.tables.static.values()
        for element in elements
        for column in element.values
        if column.startswith("bus")
    }
    for name, bus in network.electric.items():
        if name not in used:
            network.notes.assume("These buses have nothing attached", bus)


def _loads(network: PypsaNetwork) -> Iterator[tuple[str, Floats]]:
    for load in filter(is_active, network.at_electric_buses("loads")):
        if "p_set" not in load.values and network.series(load, "p_set") is None:
            network.notes.assume("Loads that have no p_set draw nothing", load)
        yield network.bus(load), -load.number("sign", -1.0) * network.values(load, "p_set", 0.0)
    for shunt in filter(is_active, network.at_electric_buses("shunt_impedances")):
        voltage = network.buses[bus := network.bus(shunt)].positive("v_nom", 1.0)
        if (conductance := network.values(shunt, "g", 0.0)).any():
            network.notes.miss("g", "counts as load, as in lpf but not in optimize", shunt)
        yield bus, -shunt.number("sign", -1.0) * voltage**2 * conductance
