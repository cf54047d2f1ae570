"""From a horizon to one island's model on the AC network."""

from dataclasses import replace

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.control.horizon import AcConditions, Horizon
from rhc.grid.ac_data import AcData
from rhc.grid.network import Network
from rhc.grid.plant_model import AcModel
from rhc.powerflow.ac.circuit import circuit_of
from rhc.powerflow.ac.flow import AcCase, Slack
from rhc.powerflow.ac.machines import Windings
from rhc.risk.ac.model import AcRiskModel, Margins
from rhc.risk.ac.spectrum import RotorSwings
from rhc.risk.machines import Machines, machines_in

# A unit with no governor takes the slack only when the others have no room.
_LAST_RESORT = 1e-6


def risk_model(horizon: Horizon, ac: AcConditions, network: Network, units: Ints) -> AcRiskModel:
    """Its slack is bounded by what the units can give, whatever their ramps."""
    plant, buses, grid = ac.model, network.buses, horizon.grid
    unit_bus = np.searchsorted(buses, grid.generators.bus[units])
    machines = machines_in(plant, network, horizon.running, horizon.must_take, horizon.load)
    rotors = _rotors(plant, machines, units, unit_bus)
    load, links = np.array(
        [[horizon.load, ac.load_mvar], [horizon.demand - horizon.load, ac.link_mvar]]
    )
    case = island_case(plant.data, network, units, load, links, ac.shunt_mvar, ac.sets_voltages)
    inertia, damping = case.at_buses(rotors.inertia), case.at_buses(rotors.damping)
    node, gain = unit_bus[machines.governed], plant.droop_gain(horizon.must_take)[units]
    balancing = horizon.balancing(buses, units)
    size = (plant.data.excitation.base_mva[units] + 1.0) * _LAST_RESORT
    last = None
    if ac.last is not None:
        last = np.array([ac.last.voltage, grid.at_buses(np.nan_to_num(ac.last.mvar))])[:, buses]
    return AcRiskModel(
        network=network,
        inertia=inertia,
        damping=damping + case.at_buses(gain),
        demand=horizon.demand[buses],
        noise=horizon.noise.within(buses),
        forecast_error=horizon.forecast_error[buses],
        load_error=ac.load_error[buses],
        generator_bus=unit_bus,
        balancing=balancing,
        limit=horizon.limit[network.lines],
        bound=horizon.bound,
        case=case,
        rating=ac.rating[network.lines],
        band=np.array([plant.data.voltage_min, plant.data.voltage_max])[:, buses],
        windings=Windings.of(plant.data.excitation, units),
        rotors=rotors,
        typical_rotors=_rotors(plant, machines.typical or machines, units, unit_bus),
        machines=replace(machines, inertia=inertia, damping=damping, node=node),
        slack=Slack(
            gain + size, np.minimum(balancing.lowest, balancing.highest), balancing.highest
        ),
        setpoints=_setpoints(ac, units),
        start=_start(horizon, ac, buses),
        last=last,
        bus_ids=tuple(grid.buses.ids[bus] for bus in buses),
    )


def last_margins(ac: AcConditions, network: Network) -> Margins | None:
    """Those of the last horizon, with none for what was not live then."""
    if (last := ac.last) is None:
        return None
    return Margins(*last.line_margins[:, network.lines], *last.bus_margins[:, network.buses])


def _rotors(plant: AcModel, machines: Machines, units: Ints, unit_bus: Ints) -> RotorSwings:
    totals = float(machines.inertia.sum()), float(machines.damping.sum())
    return RotorSwings(unit_bus, *plant.rotors(units, *totals))


def island_case(
    data: AcData,
    network: Network,
    units: Ints,
    load: Floats,
    links: Floats,
    shunt_mvar: Floats,
    sets_voltages: bool,
) -> AcCase:
    """``load`` and what ``links`` draw have a row of MW by the grid's bus, and one of Mvar."""
    buses, least, most = network.buses, data.min_mvar[units], data.max_mvar[units]
    if not sets_voltages:
        holds = np.isnan(data.setpoint[units])
        holds[(most - least).argmax()] &= not holds.all()
        least, most = (np.where(holds, data.mvar[units], end) for end in (least, most))
    sheddable = load * (load[0] > 0)
    fixed = load - sheddable + (links[0] - data.shunt_mw, links[1])
    return AcCase(
        circuit=circuit_of(data.grid, (network,)),
        load=sheddable[:, buses],
        fixed=fixed[:, buses],
        shunt=np.array([data.shunt_mw, -shunt_mvar])[:, buses],
        unit_bus=np.searchsorted(buses, data.grid.generators.bus[units]),
        min_mvar=least,
        max_mvar=most,
    )


def _setpoints(ac: AcConditions, units: Ints) -> Floats:
    """Those that are in force, or else the case's own."""
    data = ac.model.data
    setpoints, bus = data.setpoint[units], data.grid.generators.bus[units]
    if not ac.sets_voltages:
        return setpoints
    usual = float(np.nanmean(setpoints)) if np.isfinite(setpoints).any() else 1.0
    setpoints = np.nan_to_num(setpoints, nan=usual).clip(
        data.voltage_min[bus], data.voltage_max[bus]
    )
    before = np.nan * setpoints if ac.last is None else ac.last.voltage[bus]
    return np.where(np.isnan(before), setpoints, before)


def _start(horizon: Horizon, ac: AcConditions, buses: Ints) -> Floats | None:
    """The last horizon's angles and voltages, or else the case's own if it has been solved."""
    own = horizon.grid.buses
    for angle, voltage in (
        (ac.last.angle, ac.last.voltage) if ac.last else (None, None),
        (own.angle, own.voltage),
    ):
        if angle is not None and voltage is not None:
            state = np.array([angle[buses], voltage[buses]])
            if np.isfinite(state).all() and state[0].any() and (state[1] > 0).all():
                return state
    return None
