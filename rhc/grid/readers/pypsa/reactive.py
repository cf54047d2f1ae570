"""The voltages and reactive power of a PyPSA network's buses and generators."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from rhc.grid.model import PQ_BUS, PV_BUS, REFERENCE_BUS
from rhc.grid.readers.elements import Element
from rhc.grid.readers.pypsa.reading import PypsaNetwork, is_active
from rhc.grid.readers.records import BusRecord
from rhc.grid.readers.wording import keyword

_CONTROLS = {"pv": PV_BUS, "slack": REFERENCE_BUS}


def with_ac_data(network: PypsaNetwork, buses: Sequence[BusRecord]) -> list[BusRecord]:
    """The buses with their loads' Mvar, their shunts, their voltages and their types."""
    load_mvar, shunt_mw, shunt_mvar = (defaultdict[str, float](float) for _ in range(3))
    for load in filter(is_active, network.at_electric_buses("loads")):
        load_mvar[network.bus(load)] -= load.number("sign", -1.0) * load.lenient("q_set", 0.0)
    for store in filter(is_active, network.at_electric_buses("storage_units")):
        load_mvar[network.bus(store)] -= store.number("sign", 1.0) * store.lenient("q_set", 0.0)
    for shunt in filter(is_active, network.at_electric_buses("shunt_impedances")):
        square = network.buses[bus := network.bus(shunt)].positive("v_nom", 1.0) ** 2
        shunt_mw[bus] -= shunt.number("sign", -1.0) * square * shunt.lenient("g", 0.0)
        shunt_mvar[bus] += square * shunt.lenient("b", 0.0)
    types = dict.fromkeys(network.buses, PQ_BUS)
    for unit in filter(is_active, network.at_electric_buses("generators")):
        types[network.bus(unit)] = max(types[network.bus(unit)], _control(unit))
    voltages, angles = _solved(network, "v_mag_pu", 1.0), _solved(network, "v_ang", 0.0)
    return [
        replace(
            record,
            load_mvar=load_mvar[record.id],
            conductance_in_load=shunt_mw[record.id],
            shunt_mvar=shunt_mvar[record.id],
            voltage_min=_limit(network.buses[record.id], "v_mag_pu_min"),
            voltage_max=_limit(network.buses[record.id], "v_mag_pu_max"),
            voltage=voltages[record.id],
            angle=angles[record.id],
            bus_type=types[record.id],
        )
        for record in buses
    ]


def mvar_of(unit: Element) -> float:
    """A generator's solved Mvar, or else its ``q_set``."""
    return unit.number("sign", 1.0) * unit.lenient("q", unit.lenient("q_set", 0.0))


def setpoint_of(network: PypsaNetwork, unit: Element) -> float:
    """The voltage in per unit at which a generator holds its bus; NaN if it holds its Mvar."""
    bus = network.buses[network.bus(unit)]
    return math.nan if _control(unit) == PQ_BUS else bus.lenient("v_mag_pu_set", 1.0)


def _solved(network: PypsaNetwork, attribute: str, default: float) -> dict[str, float]:
    """A result by bus. Where there is one, PyPSA's files leave out the buses at its default."""
    solved = any(bus.has(attribute) for bus in network.buses.values())
    missing = default if solved else math.nan
    return {name: bus.lenient(attribute, missing) for name, bus in network.buses.items()}


def _control(unit: Element) -> int:
    return _CONTROLS.get(keyword(unit.text("control")), PQ_BUS)


def _limit(bus: Element, attribute: str) -> float:
    """PyPSA's defaults of 0 and infinity state no limit."""
    return limit if 0 < (limit := bus.lenient(attribute)) < math.inf else math.nan
