"""Critical clearing times, against the equal-area criterion, ANDES and an exhaustive search."""

import numpy as np
import pytest

from rhc.security.faults.clearing import (
    LONGEST_CLEARING,
    converter_share,
    critical_clearing,
    fault_model,
    least_clearing,
)
from rhc.security.faults.model import CURRENT_LIMIT, assumes_machine_data
from rhc.security.faults.ranking import ranked_buses
from rhc.security.faults.trial import Trial
from tests.ac import five_buses, two_buses
from tests.faults import equal_area_seconds, infinite_bus, state_of
from tests.sim.plant.test_against_andes import with_voltages


def state_in(case, **settings):
    usual = {"load.profile": "flat", "control.method": "economic", "time.hours": 1 / 6}
    return state_of({"grid": {"case": case}}, usual | settings)


@pytest.mark.parametrize(("opened", "lines_after"), [(None, 2), (0, 1)])
def test_one_machine_on_an_infinite_bus_has_the_equal_area_time(opened, lines_after):
    seconds = critical_clearing(state_of(infinite_bus()), 0, opened)
    assert seconds == pytest.approx(equal_area_seconds(lines_after), abs=1.5e-3)


def test_a_machine_that_one_line_cannot_carry_has_no_time_at_all():
    state = state_of(infinite_bus(reactance=1.3))
    assert critical_clearing(state, 0, opened=0) == 0 < critical_clearing(state, 0)


def test_a_machine_that_the_opened_line_parts_from_the_grid_has_nothing_to_slip_against():
    state = state_of(infinite_bus(lines=1))
    assert critical_clearing(state, 0, opened=0) > 1.3 * critical_clearing(state, 0)


@pytest.mark.parametrize("name", ["kundur", "wecc"])
def test_the_times_follow_andes(data, name):
    scenario, _, theirs = with_voltages(data, name)
    state = state_of(scenario)
    ids = state.plant.grid.buses.ids
    errors = [
        critical_clearing(state, ids.index(str(each["bus"])), each["branch"]) / each["cct_seconds"]
        - 1
        for each in theirs["faults"]
    ]
    assert np.abs(errors).mean() < 0.1
    assert max(errors) < 0.2
    assert not assumes_machine_data(state.plant, state.units)


@pytest.mark.parametrize("name", ["matpower/case39.m", "pglib/pglib_opf_case118_ieee.m", "wecc"])
def test_the_least_time_is_that_of_trying_every_bus(data, name):
    if name == "wecc":
        state = state_of(with_voltages(data, name)[0])
    else:
        state = state_in(data / "cases" / name)
    least, model = least_clearing(state), fault_model(state)
    assert least.seconds == critical_clearing(state, least.bus) < 0.3
    assert all(Trial(model, bus).holds(least.seconds) for bus in ranked_buses(model))


def test_the_inner_node_of_a_series_capacitor_is_no_candidate():
    scenario = infinite_bus(lines=1)
    case = scenario["grid"]["case"]
    case["bus"].append({"id": "inner"})
    case["line"] += [
        {"from": 1, "to": "inner", "reactance": 0.5},
        {"from": "inner", "to": 2, "reactance": -0.1},
    ]
    state = state_of(scenario)
    assert sorted(ranked_buses(fault_model(state))) == [0, 1]
    assert least_clearing(state).seconds == pytest.approx(equal_area_seconds(), abs=1.5e-3)


def test_one_rotor_has_no_time_and_idle_ones_have_the_longest():
    assert least_clearing(state_in(two_buses(50.0))) is None
    idle = state_in(five_buses(), **{"load.scale": 0.05, "dynamics.inertia_scale": 10.0})
    assert least_clearing(idle).seconds == LONGEST_CLEARING


def test_with_no_fault_nothing_moves():
    """The grid has a tap, charging, a shunt, two units at one bus, and a converter."""
    state = state_in(five_buses())
    outcome = Trial(fault_model(state), 4).outcome(1e-9)
    assert outcome.voltage[-1] == pytest.approx(state.ac.point.voltage, abs=1e-5)
    assert np.ptp(outcome.angle, axis=0).max() < 1e-5
    assert converter_share(state) == pytest.approx(40 / state.output.sum())
    assert assumes_machine_data(state.plant, state.units)


def test_a_phase_shift_on_the_only_path_changes_nothing():
    state = state_of(infinite_bus(lines=1))
    scenario = infinite_bus(lines=1)
    scenario["grid"]["case"]["line"][0]["shift"] = 0.3
    shifted = state_of(scenario)
    assert shifted.plant.grid.lines.shift[0]
    assert critical_clearing(shifted, 0) == critical_clearing(state, 0)


def test_a_converter_feeds_a_fault_no_more_than_its_limit():
    """Behind a reactance x from a bolted fault, its voltage is x times its current."""
    case = two_buses(100.0)
    case["bus"].append({"id": 3})
    case["line"].append({"from": 2, "to": 3, "reactance": 0.3})
    case["generator"].append({"id": "W", "bus": 3, "max": 50.0, "cost": 0.0, "fuel": "wind"})
    state = state_in(case)
    outcome = Trial(fault_model(state), 1).outcome(0.1)
    most = CURRENT_LIMIT * state.plant.data.excitation.base_mva[1] / 100
    during = (outcome.seconds > 0) & (outcome.seconds < 0.09)
    assert outcome.voltage[during, 2] == pytest.approx(0.3 * most, rel=0.01)


def test_a_light_rotor_takes_shorter_steps():
    """The critical time goes with the root of the inertia."""
    state = state_of(infinite_bus(), {"dynamics.inertia_scale": 0.01})
    assert fault_model(state).step < 0.01
    assert critical_clearing(state, 0) == pytest.approx(equal_area_seconds() / 10, abs=1.5e-3)


def test_a_line_with_no_impedance_makes_two_buses_one():
    scenario = infinite_bus()
    case = scenario["grid"]["case"]
    case["bus"].append({"id": "bar"})
    case["generator"][0]["bus"] = "bar"
    case["line"].append({"from": "bar", "to": 1, "reactance": 1e-9})
    state = state_of(scenario)
    for bus in (0, 2):
        assert critical_clearing(state, bus) == pytest.approx(equal_area_seconds(), abs=1.5e-3)
