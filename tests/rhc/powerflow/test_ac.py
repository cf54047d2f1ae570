"""The AC power flow beside PYPOWER, the solutions that files hold, and a closed form."""

import numpy as np
import pytest

from rhc import read_grid
from rhc.grid.ac_data import AcData
from rhc.grid.model import REFERENCE_BUS
from rhc.grid.network import islands
from rhc.powerflow.ac.circuit import circuit_of
from rhc.powerflow.ac.flow import AcCase, Slack, power_flow
from tests.ac import five_buses, model_of, pv_curve, two_buses
from tests.rhc.grid.peer_flow import own_state, solved

SOLVED_WITH_LIMITS = "andes/ieee14.raw", "sienna/ACTIVSg2000.RAW"


def own_flows(grid, state, reference, limited):
    """Each live island's power flow as a peer poses it, with one slack that has no limits."""
    data, units = AcData.of(grid), grid.generators
    for network in islands(grid):
        buses = network.buses
        if not len(own := np.flatnonzero(units.in_service & np.isin(units.bus, buses))):
            continue
        holds, kept = np.isnan(state.setpoint[own]), limited & ~reference[own]
        least, most = np.where(kept, [data.min_mvar[own], data.max_mvar[own]], [[-1e5], [1e5]])
        case = AcCase(
            circuit=circuit_of(grid, (network,)),
            load=np.array([state.load - data.shunt_mw, state.load_mvar])[:, buses],
            fixed=np.zeros((2, len(buses))),
            shunt=np.array([data.shunt_mw, -state.shunt_mvar])[:, buses],
            unit_bus=np.searchsorted(buses, units.bus[own]),
            min_mvar=np.where(holds, state.mvar[own], least),
            max_mvar=np.where(holds, state.mvar[own], most),
        )
        output, free = state.output[own], 1e5 * reference[own]
        slack = Slack(np.ones(len(own)), output - free, output + free)
        start = np.array([state.angle, state.voltage])[:, buses]
        regulation = case.regulation(state.setpoint[own])
        flows = (
            power_flow(case, output, regulation, slack, each, mvar_limits=limited)
            for each in (None, start)
        )
        yield buses, next(filter(None, flows))


def errors(grid, state, reference, voltage, angle, limited=False):
    worst = np.zeros(2)
    for buses, flow in own_flows(grid, state, reference, limited):
        turn = np.angle(np.exp(1j * (flow.point.state[0] - angle[buses])))
        own = abs(flow.point.voltage - voltage[buses]).max(), abs(turn - turn[0]).max()
        worst = np.maximum(worst, own)
    return worst


def test_every_case_that_pypower_solves_has_the_same_voltages(data):
    compared = 0
    for path in sorted([*data.glob("cases/[mp][ag]*/*.m"), *data.glob("cases/pandapower/*")]):
        grid = read_grid(path)
        if (theirs := solved(grid, state := own_state(grid), PF_TOL=1e-10)) is None:
            continue
        # The peer's slack is whichever unit it moved.
        moved = abs(theirs.output - state.output) > 1e-9
        assert (errors(grid, state, moved, theirs.voltage, theirs.angle) < 1e-8).all(), path.name
        compared += 1
    assert compared >= 28


@pytest.mark.parametrize(
    "name",
    [
        *("andes/kundur.raw", "andes/ieee14.raw", "andes/wecc.raw"),
        *("sienna/11BUS_KUNDUR.raw", "sienna/11BUS_KUNDUR_30.raw", "sienna/ACTIVSg2000.RAW"),
    ],
)
def test_the_solution_that_a_raw_file_holds_is_found_again(data, name):
    """It has five decimals of voltage, and its ratios and outputs are rounded too."""
    grid = read_grid(data / "cases/psse" / name)
    reference = grid.buses.bus_type[grid.generators.bus] == REFERENCE_BUS
    arguments = grid, own_state(grid), reference, grid.buses.voltage, grid.buses.angle
    found = errors(*arguments, limited=name in SOLVED_WITH_LIMITS)
    assert (found < [2e-5, 6e-5]).all(), found


@pytest.mark.parametrize("ratio", [0.0, 0.4, -0.2])
def test_two_buses_follow_the_pv_curve_to_its_nose_and_no_further(ratio):
    nose = 100 * (np.hypot(1, ratio) - ratio) / (2 * 0.2)
    for share in (0.1, 0.5, 0.9, 0.999, 1.001, 2.0):
        load = share * nose
        model, _ = model_of(two_buses(load, ratio * load), {"operation.voltage_control": "case"})
        flow = model.power_flow(np.array([load]), model.setpoints, None)
        if share > 1:
            assert flow is None
        else:
            assert flow.point.voltage[1] == pytest.approx(pv_curve(load, ratio * load), abs=1e-10)


@pytest.mark.parametrize("scale", [0.4, 0.8, 1.0, 1.2])
def test_a_bus_holds_its_setpoint_or_is_at_the_limit_that_explains_why_not(data, scale):
    settings = {"operation.voltage_control": "case", "load.scale": scale}
    model, grid = model_of(data / "cases/matpower/case118.m", settings)
    flow = model.power_flow(scale * grid.generators.output, model.setpoints, None)
    regulation, mvar = flow.regulation, flow.bus_mvar
    lack = (regulation.setpoint - flow.point.voltage)[np.isfinite(regulation.setpoint)]
    least, most, mvar = (
        each[np.isfinite(regulation.setpoint)]
        for each in (regulation.min_mvar, regulation.max_mvar, mvar)
    )
    assert (lack != 0).sum() >= 2
    assert ((least - 1e-4 <= mvar) & (mvar <= most + 1e-4)).all()
    assert mvar[lack > 0] == pytest.approx(most[lack > 0])
    assert mvar[lack < 0] == pytest.approx(least[lack < 0])


def test_the_slack_goes_by_weight_then_to_who_has_room_and_then_to_the_load():
    model, _ = model_of(five_buses())
    case, dispatch = model.case, np.array([100.0, 60.0, 40.0, 40.0])

    def solve(room):
        slack = Slack(np.array([3.0, 1.0, 1.0, 1.0]), 0 * dispatch, dispatch + room)
        flow = power_flow(case, dispatch, case.regulation(model.setpoints), slack, None)
        assert flow.output.sum() + flow.shortfall == pytest.approx(265 + flow.point.losses.sum())
        return flow.output - dispatch, flow

    taken, _ = solve(np.array([99, 99, 99, 0]))
    assert taken / taken[1] == pytest.approx([3, 1, 1, 0])
    taken, _ = solve(np.array([5, 99, 99, 0]))
    assert taken[:2] == pytest.approx([5, taken[2]])
    taken, flow = solve(np.array([5, 5, 5, 0]))
    assert taken == pytest.approx([5, 5, 5, 0])
    assert flow.served == pytest.approx(case.load * (1 - flow.shortfall / 265))
