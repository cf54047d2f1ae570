"""σ, stability and the derivatives on the AC network, beside a dense model of the same plant."""

from dataclasses import replace

import numpy as np
import pytest

from rhc import NoEquilibriumError
from rhc.risk.ac.model import AcAssessment
from rhc.risk.ac.winding import resonates
from rhc.risk.forecast_errors import ForecastErrors
from tests.ac import DensePlant, five_buses, model_of, pv_curve, two_buses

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


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("gain", np.geomspace(200, 1000, 60))
def test_sigma_resolves_a_mode_that_the_load_leaves_lightly_damped(monkeypatch, gain, is_large):
    if is_large:
        monkeypatch.setattr("rhc.risk.ac.winding.LARGE_ISLAND", 0)
    model, grid = model_of(two_buses(224.0, 22.4, max=400.0), AS_IT_IS)
    windings = replace(model.windings, gain=np.array([gain]), exciter_seconds=np.ones(1))
    assessment = replace(model, windings=windings).assess(np.array([224.0]))
    exact = DensePlant(assessment, grid).sigma()[-2:]
    assert assessment.sigmas.high == pytest.approx(exact, rel=0.02 if is_large else 0.01)


@pytest.mark.parametrize("buses", [1000, 1001])
def test_on_a_large_island_a_mode_that_cancels_between_pivots_needs_no_more_frequencies(buses):
    pivots = np.ones((48, buses), complex)
    pivots[:, 0] = 1j * np.linspace(1, 4, 48) - (-0.001 + 2.3j)
    assert resonates(pivots)
    pivots[:, 1] = 1 / pivots[:, 0]
    assert resonates(pivots) == (buses == 1000)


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


def under_error(grid, mw, dispatch=(120.0,), epsilon=1e-3):
    """With no noise, and a normal error of this deviation in the whole load."""
    settings = {"operation.voltage_control": "case", "noise.percent": 0, "control.epsilon": epsilon}
    model, _ = model_of(grid, settings)
    load = mw * model.case.load[0, :, None] / model.case.load[0].sum()
    errors = ForecastErrors(load=load, available=np.zeros((len(dispatch), 1)))
    balancing = replace(
        model.balancing, errors=errors, load_error=load, available_error=errors.available
    )
    model = replace(model, balancing=balancing, forecast_error=load, load_error=load)
    return model.assess(dispatch)


@pytest.mark.parametrize("mw", [5.0, 20.0, 30.0, 34.0])
def test_a_voltages_bound_follows_the_pv_curve_to_its_nose(mw):
    found, rare = under_error(two_buses(120.0, 12.0), mw), 120.0 + 3.0902 * mw
    fall = pv_curve(120.0, 12.0) - pv_curve(rare, 0.1 * rare)
    assert found.margins.fall[1] == pytest.approx(fall, rel=0.06)


@pytest.mark.parametrize(
    ("mw", "epsilon", "is_likely"),
    [(33.0, 1e-3, False), (35.0, 1e-3, True), (60.0, 0.05, False), (90.0, 0.1, True)],
)
def test_the_nose_is_named_just_where_it_is_likelier_than_the_promise(mw, epsilon, is_likely):
    nose = 250 / (0.1 + np.hypot(1, 0.1)) - 120
    found = under_error(two_buses(120.0, 12.0), mw, epsilon=epsilon).distribution.unsettled
    assert found == pytest.approx([nose if is_likely else np.inf, np.inf], rel=0.02)


@pytest.mark.parametrize("mw", [40.0, 80.0])
def test_beyond_the_nose_a_voltages_bound_goes_on_at_the_slope_that_it_began_with(mw):
    nose, here = 250 / (0.1 + np.hypot(1, 0.1)), pv_curve(120.0, 12.0)
    slope = (here - pv_curve(120.01, 12.001)) / 0.01
    fall = here - pv_curve(0.995 * nose, 0.0995 * nose) + slope * (120.0 + 3.0902 * mw - nose)
    assert under_error(two_buses(120.0, 12.0), mw).margins.fall[1] == pytest.approx(fall, rel=0.08)


def test_margins_grow_with_the_error_through_the_exciters_limits_and_past_the_nose():
    grid = five_buses()
    for unit in grid["generator"]:
        unit.update(min_mvar=-20.0, max_mvar=20.0)
    found = [under_error(grid, mw, (130.0, 70.0, 35.0, 30.0)) for mw in range(5, 30)]
    falls = np.array([each.margins.fall.max() for each in found])
    noses = np.array([each.distribution.unsettled[0] for each in found])
    assert (np.diff(falls)[np.isinf(noses[:-1])] > 0).all()
    # The voltage goes as the root of the distance from the nose, which is found to 1%.
    assert falls == pytest.approx(np.maximum.accumulate(falls), rel=0.01**0.5)
    assert falls[-5:].min() > falls[10:15].mean()
    assert np.isinf(noses[0])
    assert noses[10:] == pytest.approx(noses[-1], rel=0.02)


def test_two_threads_give_the_sigma_of_one(monkeypatch):
    def sigma():
        return model_of(five_buses(), AS_IT_IS)[0].assess(DISPATCH).sigma

    alone = sigma()
    monkeypatch.setattr("rhc.threads.FEWEST_BUSES", 1)
    assert sigma() == pytest.approx(alone, rel=1e-12)
