"""σ, stability and the derivatives on the AC network, beside a dense model of the same plant."""

from dataclasses import replace

import numpy as np
import pytest

from rhc import NoEquilibriumError
from rhc.risk.ac.model import AcAssessment
from rhc.risk.forecast_errors import ForecastErrors
from tests.ac import DensePlant, five_buses, model_of, pv_curve, run, two_buses
from tests.sim.support import write_series

DISPATCH = np.array([130.0, 70.0, 35.0, 30.0])
AS_IT_IS = {"operation.voltage_control": "case", "control.r": 3.0, "forecast.error": "none"}


def agrees(model, grid, dispatch):
    assessment = model.assess(dispatch)
    dense, lines = DensePlant(assessment, grid), len(grid.lines)
    angle, sent, received, voltage = np.split(dense.sigma(), lines * np.arange(1, 4))
    matters = angle > angle.max() / 1000
    assert assessment.sigma[matters] == pytest.approx(angle[matters], rel=0.005)
    assert assessment.sigmas.high == pytest.approx(voltage, rel=0.005)
    at_ends = abs(assessment.point.power)
    mva = np.where(at_ends[0] > at_ends[1], sent, received)[model.rated]
    assert assessment.sigmas.mva == pytest.approx(mva, rel=0.005, abs=1e-4)


@pytest.mark.parametrize("seconds", [1.0, 10.0, 100.0])
def test_sigma_solves_the_lyapunov_equation(seconds):
    agrees(*model_of(five_buses(), AS_IT_IS | {"noise.seconds": seconds}), DISPATCH)


@pytest.mark.parametrize("name", ["case39", "case24_ieee_rts", "case118"])
def test_sigma_of_a_public_case_with_units_at_their_limits(data, name):
    model, grid = model_of(data / f"cases/matpower/{name}.m", AS_IT_IS)
    agrees(model, grid, grid.generators.output)


def test_an_island_is_refused_just_where_a_mode_grows():
    verdicts = []
    for load in (100.0, 180.0, 210.0, 220.0, 224.0):
        model, grid = model_of(two_buses(load, 0.1 * load, max=400.0), AS_IT_IS)
        for gain in (0.0, 25.0, 400.0):
            windings = replace(model.windings, gain=np.array([gain]), exciter_seconds=np.ones(1))
            varied, dispatch = replace(model, windings=windings), np.array([load])
            flow = varied.power_flow(dispatch, model.setpoints, None)
            growth = DensePlant(
                AcAssessment(varied, dispatch, model.setpoints, flow), grid
            ).growth()
            try:
                varied.assess(dispatch)
            except NoEquilibriumError:
                verdicts.append(False)
            else:
                verdicts.append(True)
            assert verdicts[-1] == (growth < 0), (load, gain, growth)
    assert verdicts.count(False) >= 2 <= verdicts.count(True)


def test_the_derivatives_are_those_of_the_mean_and_of_sigma():
    model, _ = model_of(five_buses(), AS_IT_IS)
    assessment, change = model.assess(DISPATCH), np.array([0.5, -0.2, 0.3, -0.1])
    up, down = (model.assess(DISPATCH + sign * change) for sign in (1, -1))
    assert assessment.mean_jacobian @ change == pytest.approx((up.mean - down.mean) / 2, rel=1e-4)
    weights = np.arange(5.0)
    slope = weights @ (up.sigma - down.sigma) / 2
    assert assessment.sigma_gradient(weights) @ change == pytest.approx(slope, rel=0.01)


def test_a_lines_bound_is_never_below_its_mean_mva():
    model, _ = model_of(five_buses(), {"forecast.method": "noisy", "forecast.percent": 10})
    for seed in range(10):
        dispatch = np.random.default_rng(seed).dirichlet(np.ones(4) * 30) * 265
        assessment = model.assess(dispatch.clip(max=[220, 150, 80, 40]))
        assert (assessment.by_kind(assessment.monitored.bound).mva > assessment.mva).all()


def under_error(grid, mw):
    """With no noise, and a normal error of this deviation in the second bus's load."""
    model, _ = model_of(grid, {"operation.voltage_control": "case", "noise.percent": 0.0})
    load = np.array([[0.0], [mw]])
    errors = ForecastErrors(load=load, available=np.zeros((1, 1)))
    balancing = replace(
        model.balancing, errors=errors, load_error=load, available_error=errors.available
    )
    model = replace(model, balancing=balancing, forecast_error=load, load_error=load)
    return model.assess(model.case.load[0, 1:])


@pytest.mark.parametrize("mw", [5.0, 20.0, 30.0])
def test_a_voltages_bound_follows_the_pv_curve_towards_its_nose(mw):
    found, rare = under_error(two_buses(120.0, 12.0), mw), 120.0 + 3.0902 * mw
    fall = pv_curve(120.0, 12.0) - pv_curve(rare, 0.1 * rare)
    assert found.margins.fall[1] == pytest.approx(fall, rel=0.1)


def test_an_error_that_may_pass_the_nose_is_known_and_its_margins_grow_steadily():
    found = [under_error(two_buses(120.0, 12.0), mw) for mw in (30.0, 40.0, 50.0, 60.0)]
    assert (np.diff([each.margins.fall[1] for each in found]) > 0).all()
    assert max(each.margins.rise[1] for each in found) < 0.1
    (short_of_it, _), *past_it = (each.distribution.unsettled for each in found)
    assert np.isinf(short_of_it)
    # The nose is at 226 MW, and the bands are 0.41 deviations wide.
    assert all(
        106 < deficit < 106 + 0.42 * 60 and np.isinf(surplus) for deficit, surplus in past_it
    )


def test_a_horizon_says_that_a_likely_error_leaves_no_steady_state():
    def note(percent):
        profile = write_series("load.csv", load=[120.0] * 4)
        settings = {
            "load.profile": profile,
            "forecast.error": "stated",
            "forecast.percent": percent,
        }
        return run(two_buses(120.0, 12.0), AS_IT_IS | settings).horizons["note"].fillna("").iloc[-1]

    assert "no steady state under a deficit of 1" in note(35.0)
    assert "steady state" not in note(20.0)
