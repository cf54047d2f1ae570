"""Stabilisers on two areas that swing against each other, beside closed forms and the plant."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.linalg

from rhc.grid.ac_data import AcData
from rhc.grid.network import islands
from rhc.grid.stabilisers import slowest_swing
from rhc.risk.ac.model import AcAssessment
from sim.inputs.preparing import prepare_solve
from sim.scenario.scenario import Scenario
from tests.ac import DensePlant, model_of, run

AS_IT_IS = {"operation.voltage_control": "case", "control.r": 3.0, "forecast.error": "none"}
NOTE = "have stabilisers"


def two_areas(hertz, first=1):
    """Two equal machines, with the tie that gives their swing this frequency."""
    inertia, transient = 2 * 5 * 2000 / (math.tau * 60), 0.3 * 100 / math.hypot(2000, 900)
    reactance = 100 / ((math.tau * hertz) ** 2 * inertia / 2) - 2 * transient
    unit = {"max": 2000.0, "min_mvar": -900.0, "max_mvar": 900.0, "voltage": 1.0, "cost": 10.0}
    buses = first, first + 1
    return {
        "bus": [{"id": bus, "load": 1000.0, "load_mvar": 100.0} for bus in buses],
        "line": [{"id": f"L{first}", "from": first, "to": first + 1, "reactance": reactance}],
        "generator": [unit | {"id": f"G{bus}", "bus": bus} for bus in buses],
    }


def stating(**stated):
    """Settings with a table of machines that says this of both."""
    table = pd.DataFrame({"generator": ["G1", "G2"], "H": 5.0} | stated)
    table.to_csv("machines.csv", index=False)
    return AS_IT_IS | {"grid.dynamics": "machines.csv"}


def data_of(case, settings=None):
    scenario = Scenario.load({"grid": {"case": case}}, settings)
    return AcData.of(prepare_solve(scenario, decides=False).grid)


@pytest.mark.parametrize(
    ("hertz", "seconds"), [(1.0, 0.04), (0.51, 0.04), (0.45, 0.05), (0.35, 0.07), (0.1, 0.08)]
)
def test_the_slower_the_swing_the_more_a_stabiliser_adds(hertz, seconds):
    data = data_of(two_areas(hertz))
    assert data.excitation.damper_seconds == pytest.approx([seconds] * 2)
    assert any(f"β = {seconds} s" in each for each in data.assumed) == (hertz < 0.5)


@pytest.mark.parametrize("stated", [{"stabiliser_gain": 0.0}, {"exciter_gain": 25.0}])
def test_no_stabiliser_is_assumed_against_stated_data(stated):
    data = data_of(two_areas(0.25), stating(**stated))
    assert data.excitation.damper_seconds == pytest.approx([0.04] * 2)
    assert not any(NOTE in each for each in data.assumed)


@pytest.mark.parametrize("scale", [0.5, 2.0])
def test_a_what_if_on_inertia_keeps_the_stabilisers(scale):
    data = data_of(two_areas(0.4), {"dynamics.inertia_scale": scale})
    assert data.excitation.damper_seconds == pytest.approx([0.06] * 2)


def test_inertia_that_buses_state_swings_too():
    case = two_areas(0.4)
    case["bus"] = [bus | {"inertia": 53.0, "damping": 5.0, "noise": 1.0} for bus in case["bus"]]
    assert data_of(case).excitation.damper_seconds == pytest.approx([0.06] * 2)


def test_the_slowest_swing_is_that_of_the_kron_reduced_machines():
    lines = [(0, 1, 0.5), (1, 2, -0.2), (2, 3, 0.3), (3, 0, 0.9), (3, 4, 0.1)]
    bus, inertia, synchronising = np.array([[0, 0, 2, 4], [9, 2, 30, 5], [900, 300, 2500, 700]])
    case = {
        "bus": [{"id": each, "load": 10.0 * (each == 3)} for each in range(5)],
        "line": [{"from": a, "to": b, "reactance": x} for a, b, x in lines],
        "generator": [{"bus": int(each), "max": 100.0} for each in bus],
    }
    branches = [(a, b, 100 / x) for a, b, x in lines]
    branches += zip(bus, range(5, 9), synchronising, strict=True)
    ends = np.array([np.eye(9)[a] - np.eye(9)[b] for a, b, _ in branches])
    whole = ends.T * [weight for *_, weight in branches] @ ends
    reduced = whole[5:, 5:] - whole[5:, :5] @ np.linalg.solve(whole[:5, :5], whole[:5, 5:])
    omega = math.sqrt(scipy.linalg.eigvalsh(reduced, np.diag(inertia))[1])
    [network] = islands(data_of(case).grid)
    assert slowest_swing(network, bus, inertia, synchronising) == pytest.approx(omega / math.tau)


def test_each_island_has_its_own_swing_and_a_converter_has_no_stabiliser():
    slow, fast = two_areas(0.25), two_areas(1.0, first=3)
    case = {table: slow[table] + fast[table] for table in slow}
    case["generator"].append({"id": "W", "bus": 1, "max": 50.0, "fuel": "wind"})
    assert data_of(case).excitation.damper_seconds == pytest.approx([0.08, 0.08, 0.04, 0.04, 0.04])


def test_the_swing_gains_a_damping_ratio_of_half_beta_omega():
    def swing(**stated):
        model, grid = model_of(two_areas(0.3), stating(**stated))
        modes = np.linalg.eigvals(DensePlant(model.assess([1000.0] * 2), grid).linearised()[0])
        return modes[abs(modes - 0.3j * math.tau).argmin()]

    without, mode = swing(stabiliser_gain=0.0), swing()
    gained = without.real / abs(without) - mode.real / abs(mode)
    assert gained == pytest.approx(0.04 * 0.3 * math.tau / 2, rel=0.1)


def test_the_plant_and_sigma_both_feel_it():
    settings = {"time.hours": 4, "noise.percent": 0.2, "noise.seconds": 1.0}
    settings |= {"control.method": "proportional", "operation.margins": "none"}
    sigmas = [
        run(two_areas(0.3), stating(**stated) | settings).lines[["sigma", "sigma_predicted"]].mean()
        for stated in ({"stabiliser_gain": 0.0}, {})
    ]
    for realised, predicted in sigmas:
        assert realised == pytest.approx(predicted, rel=0.02)
    assert (sigmas[1] < 0.95 * sigmas[0]).all()


def test_a_public_case_with_a_slow_swing_is_damped_with_no_help_from_governors(data):
    def least_damping(model):
        assessment = AcAssessment(model, dispatch, model.setpoints, flow)
        dense = DensePlant(assessment, grid)
        dense.governor_gains = 0 * dense.governor_gains
        modes = np.linalg.eigvals(dense.linearised()[0])
        return (-modes.real / abs(modes))[modes.imag > 1].min()

    model, grid = model_of(data / "cases/matpower/case145.m", AS_IT_IS)
    dispatch = grid.generators.output
    flow = model.power_flow(dispatch, model.setpoints, None)
    usual = replace(model.windings, damper=0.04 * model.windings.admittance)
    assert least_damping(replace(model, windings=usual)) < 0.03 < least_damping(model)
