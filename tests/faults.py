"""Islands to put faults on, and one machine on an infinite bus with its closed form."""

import math
from pathlib import Path

import numpy as np

from rhc.control.ac.posing import risk_model
from rhc.control.plan import plan
from rhc.grid.network import islands
from rhc.powerflow.ac.flow import power_flow
from rhc.security.state import IslandState
from sim.forecast.forecaster import Forecaster
from sim.inputs.preparing import prepare
from sim.operator.operator import first_horizon
from sim.scenario.scenario import Scenario

INERTIA, TRANSIENT, LINE, MW = 4.0, 0.3, 0.4, 80.0
"""H in seconds, x′ and each line's reactance on 100 MVA, and the output."""


def state_of(scenario, settings=None):
    """The first island in a scenario's first horizon."""
    inputs = prepare(Scenario.load(scenario, settings))
    horizon = first_horizon(inputs, Forecaster(inputs).issue(inputs.clock.interval(0)))
    with inputs.controller.opened() as controller:
        result = plan(horizon, controller, previous=None, tolerance=1e-6)
    network = islands(inputs.grid)[0]
    units, start = horizon.units_in(network), result.ac.start
    model = risk_model(horizon, horizon.ac, network, units)
    regulation = model.case.regulation(result.ac.setpoint[units])
    solved = np.array([start.angle, start.voltage])[:, network.buses]
    return IslandState(
        plant=inputs.plant_model,
        network=network,
        running=horizon.running,
        must_take=horizon.must_take,
        dispatch=result.dispatch,
        minimum=horizon.minimum,
        available=horizon.available,
        load=horizon.load,
        link_flow=inputs.grid.links.flow,
        ac=power_flow(model.case, result.dispatch[units], regulation, model.slack, solved),
    )


def infinite_bus(lines=2, reactance=LINE):
    """A classical machine with no damping, and lines to one that is far larger."""
    Path("machines.csv").write_text(
        "generator,base,H,droop,transient_reactance,synchronous_reactance,exciter_gain\n"
        f"G,100,{INERTIA},,{TRANSIENT},{TRANSIENT},0\n"
        "Grid,1e6,100,0.05,0.3,0.3,0\n"
    )
    unit = {"min_mvar": -500.0, "max_mvar": 500.0, "voltage": 1.0}
    case = {
        "bus": [{"id": 1}, {"id": 2, "load": 500.0}],
        "line": [{"id": f"L{n}", "from": 1, "to": 2, "reactance": reactance} for n in range(lines)],
        "generator": [
            unit | {"id": "G", "bus": 1, "min": MW, "max": MW, "cost": 1.0},
            unit | {"id": "Grid", "bus": 2, "max": 2000.0, "cost": 10.0},
        ],
    }
    return {
        "grid": {"case": case, "dynamics": "machines.csv"},
        "time": {"hours": 1 / 6},
        "load": {"profile": "flat"},
        "noise": {"percent": 0},
        "control": {"method": "economic"},
        "operation": {"voltage_control": "case"},
    }


def equal_area_seconds(lines_after=2):
    """For a fault at the machine's terminals, during which it gives nothing (Kundur, §13.1)."""
    power, before, after = MW / 100, LINE / 2, LINE / lines_after
    terminal = np.exp(1j * math.asin(power * before))
    emf = terminal + TRANSIENT * (terminal - 1) / before
    first, most = np.angle(emf), abs(emf) / (TRANSIENT + after)
    last = math.pi - math.asin(power / most)
    critical = math.acos(power / most * (last - first) + math.cos(last))
    return math.sqrt(4 * INERTIA * (critical - first) / (math.tau * 60 * power))
