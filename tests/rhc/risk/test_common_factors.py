"""σ under correlated noise, by each route, beside dense equations in the whole covariance."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg

from rhc import Noise
from rhc.control.horizon import Horizon
from rhc.grid.network import islands
from rhc.grid.plant_model import MachinesModel
from rhc.risk.ac.spectrum import AcSpectrum
from rhc.risk.spectrum import SpectralVariance
from sim.cases.grids import load_grid
from tests.ac import five_buses, model_of
from tests.grids import incidence, make_grid, random_grid, risk_of
from tests.rhc.risk.oracle import covariance_of, with_governors
from tests.rhc.risk.test_ac import AS_IT_IS, DISPATCH, agrees
from tests.rhc.risk.test_spectrum import proportional, worst_error


def correlated(risk, factors=3, own=1.0):
    """Loadings of either sign, which hold more of the variance than the buses' own noise does."""
    noise, random = risk.noise, np.random.default_rng(0)
    loadings = random.normal(0.5, 1.0, (2, len(noise.amplitude), factors))
    loadings *= noise.amplitude[:, None]
    noise = replace(noise, amplitude=own * noise.amplitude, loadings=loadings[0])
    if noise.mvar is not None:
        noise = replace(noise, mvar=own * noise.mvar, mvar_loadings=loadings[1] / 2)
    return replace(risk, noise=noise)


def swing_sigma(grid, risk, stiffness):
    """The state is (θ − θ₀, θ′), and then the noise by bus if that is coloured."""
    b, n, seconds = incidence(grid), len(grid.buses), risk.noise.seconds
    angle, speed, noise = np.split(np.eye(3 * n - 1), [n - 1, 2 * n - 1])
    across, m = b[1:].T @ angle, risk.inertia[:, None]
    force = noise - b * stiffness @ across - risk.damping[:, None] * speed
    system = np.vstack((speed[1:] - speed[0], force / m, -noise / (seconds or 1)))
    inputs = speed.T / m.T if seconds is None else noise.T * np.sqrt(2 / seconds)
    forcing = inputs @ covariance_of(risk.noise) @ inputs.T
    return np.sqrt(
        np.diag(across @ scipy.linalg.solve_continuous_lyapunov(system, -forcing) @ across.T)
    )


def test_the_power_is_the_variance_of_an_islands_total():
    noise = correlated(risk_of(random_grid(0))).noise
    for buses in (np.arange(len(noise.amplitude)), np.array([0, 2])):
        total = covariance_of(noise)[np.ix_(buses, buses)].sum()
        assert noise.within(buses).power == pytest.approx(total)
    assert Noise(np.array([3.0, 4.0]), 10.0).power == 25


@pytest.mark.parametrize("own", [1.0, 0.0])
@pytest.mark.parametrize("seconds", [None, 10.0])
@pytest.mark.parametrize("uniform", [True, False])
def test_sigma_under_swing(uniform, seconds, own):
    grid = random_grid(1, uniform=uniform)
    risk = correlated(risk_of(grid, seconds=seconds), own=own)
    assessment = risk.assess(proportional(grid))
    truth = swing_sigma(grid, risk, assessment.equilibrium.stiffness)
    assert assessment.sigma == pytest.approx(truth, rel=1e-8)


@pytest.mark.parametrize("own", [1.0, 0.0])
@pytest.mark.parametrize("seconds", [None, 0.3, 10.0])
@pytest.mark.parametrize("seed", range(3))
def test_sigma_under_machines(seed, seconds, own):
    grid = with_governors(random_grid(seed, shifters=True), gain=8.0)
    risk = correlated(risk_of(grid, seconds=seconds, machines=True), own=own)
    assert worst_error(risk, risk.assess(proportional(grid))) < 0.01


def test_sigma_with_factors_at_eliminated_buses():
    lines = [
        (0, 1, 40),
        (1, 2, -90),
        (2, 3, 30),
        (3, 0, 50),
        (3, 4, np.inf),
        (4, 5, 35),
        (5, 0, 25),
    ]
    grid = with_governors(make_grid(lines, [0, 0, 3, 2, 4, 1], [(0, 20), (4, 10)]), gain=5.0)
    risk = correlated(risk_of(grid, seconds=10.0, machines=True))
    assert risk.network.is_reduced
    assert worst_error(risk, risk.assess(proportional(grid))) < 0.01


@pytest.mark.parametrize("name", ["case118", "case_ACTIVSg200", "case300"])
def test_sigma_of_a_public_case_whose_load_moves_as_one(data, name):
    grid = load_grid(data / f"cases/matpower/{name}.m").grid
    noise = Noise(0 * grid.buses.load, 10.0, loadings=0.02 * abs(grid.buses.load)[:, None])
    horizon = Horizon.of(grid, noise=noise, r=3.0, flow="exact")
    risk = replace(horizon, plant_model=MachinesModel(grid)).risk_in(islands(grid)[0])
    assert worst_error(risk, risk.assess(grid.generators.output[grid.generators.in_service])) < 0.01


@pytest.mark.parametrize("own", [1.0, 0.0])
@pytest.mark.parametrize("factors", [1, 2, 3])
def test_sigma_under_ac(factors, own):
    model, grid = model_of(five_buses(), AS_IT_IS)
    agrees(correlated(model, factors, own), grid, DISPATCH)


@pytest.mark.parametrize("name", ["case39", "case118"])
def test_sigma_of_a_public_case_under_ac(data, name):
    settings = AS_IT_IS | {"noise.load_correlation": 0.6}
    model, grid = model_of(data / f"cases/matpower/{name}.m", settings)
    agrees(model, grid, grid.generators.output)


def test_a_factor_at_one_bus_gives_every_moment_that_its_own_noise_does():
    """Solves and selected inversion are separate routes, also to the imbalance's covariance."""
    grid = with_governors(random_grid(2), gain=8.0)
    risk = risk_of(grid, seconds=10.0, machines=True)
    stiffness, own = risk.settle(proportional(grid)).stiffness, risk.noise
    as_factors = Noise(0 * own.amplitude, 10.0, loadings=np.diag(own.amplitude))
    one, other = (SpectralVariance(risk.machines, stiffness, each) for each in (own, as_factors))
    gain = risk.machines.gain / 2
    assert other.under(gain, 0.02) == pytest.approx(one.under(gain, 0.02), rel=1e-8)
    assert other.speed_variance == pytest.approx(one.speed_variance, rel=1e-8)
    assert other.fast_variance == pytest.approx(one.fast_variance, rel=1e-8)


def test_the_same_holds_under_ac():
    model, _ = model_of(five_buses(), AS_IT_IS)
    assessment, own, none = model.assess(DISPATCH), model.noise, np.zeros(5)
    as_factors = Noise(none, 10.0, none, np.diag(own.amplitude), np.diag(own.mvar))
    linear = assessment._exciters.linear(1.0)
    arguments = assessment.point, linear, model.rotors, model.machines
    one, other = (
        AcSpectrum(*arguments, each, model.nodes).under(linear, model.machines.gain / 2, 0.02)
        for each in (own, as_factors)
    )
    assert other.sums == pytest.approx(one.sums, rel=1e-6, abs=1e-16)
    assert other.imbalance == pytest.approx(one.imbalance, rel=1e-8)


@pytest.mark.parametrize("seconds", [None, 10.0])
@pytest.mark.parametrize("route", ["modal", "general", "spectral"])
def test_the_gradient_is_that_of_finite_differences(route, seconds):
    grid, machines = random_grid(5, uniform=route == "modal"), route == "spectral"
    grid = with_governors(grid, gain=8.0) if machines else grid
    risk = correlated(risk_of(grid, seconds=seconds, machines=machines))
    dispatch, weights = proportional(grid), np.random.default_rng(0).normal(size=len(grid.lines))
    differences = [
        weights @ (risk.assess(dispatch + step).sigma - risk.assess(dispatch - step).sigma) / 2e-4
        for step in 1e-4 * np.eye(len(dispatch))
    ]
    gradient = risk.assess(dispatch).sigma_gradient(weights)
    assert gradient == pytest.approx(differences, rel=1e-5, abs=1e-10)
