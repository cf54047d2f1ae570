from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from rhc.errors import NoEquilibriumError
from rhc.risk.lyapunov import Lyapunov
from rhc.risk.variance import GeneralVariance, ModalVariance, noise_variance
from tests.grids import incidence, make_grid, plain_risk, random_grid, risk_of, two_rings

every_model = pytest.mark.parametrize(
    ("flow", "seconds", "uniform"),
    [(f, s, u) for f in ("exact", "paper") for s in (None, 10.0) for u in (False, True)],
)


def proportional(grid):
    return grid.generators.maximum * grid.buses.load.sum() / grid.generators.maximum.sum()


def central_differences(function, point, step=1e-4):
    moves = step * np.eye(len(point))
    return np.array([(function(point + m) - function(point - m)) / (2 * step) for m in moves]).T


@pytest.mark.parametrize(
    ("dispatch", "objective"),
    [
        ((20.2247, 17.0309, 23.0488, 19.6956), 1.024444),
        ((12.6612, 23.2683, 23.3900, 20.6805), 1.024464),
        ((20, 20, 20, 20), 1.037059),
    ],
)
def test_the_papers_tables(dispatch, objective):
    assessment = risk_of(two_rings(), flow="paper").assess(dispatch)
    assert assessment.objective == pytest.approx(objective, abs=5e-7)


@every_model
@pytest.mark.parametrize("seed", range(4))
def test_mean_and_sigma_equal_a_plain_computation(seed, flow, seconds, uniform):
    grid = random_grid(seed, uniform=uniform, shifters=True)
    dispatch = 0.97 * proportional(grid)  # short, so that the imbalance is shared too
    assessment = risk_of(grid, flow=flow, seconds=seconds).assess(dispatch)
    mean, sigma = plain_risk(grid, dispatch, flow=flow, seconds=seconds)
    assert_allclose(assessment.mean, mean, atol=1e-11)
    assert_allclose(assessment.sigma, sigma, rtol=1e-9)
    assert_allclose(assessment.flow, grid.lines.weight * np.sin(mean), atol=1e-9)


@every_model
@pytest.mark.parametrize("negative", [False, True])
def test_gradients_equal_finite_differences(negative, flow, seconds, uniform):
    grid = random_grid(7, uniform=uniform, shifters=True)
    if negative:
        weight = grid.lines.weight * np.where(np.arange(len(grid.lines)) == 3, -9, 1)
        grid = replace(grid, lines=replace(grid.lines, weight=weight))
    random = np.random.default_rng(0)
    error = random.normal(size=(len(grid.buses), 2))
    risk = risk_of(grid, flow=flow, seconds=seconds, forecast_error=error)
    assert risk.network.is_reduced == negative
    dispatch, weights = proportional(grid), random.uniform(size=len(grid.lines))
    assessment = risk.assess(dispatch)
    means = central_differences(lambda x: risk.assess(x).mean, dispatch)
    sigmas = central_differences(lambda x: risk.assess(x).sigma, dispatch)
    assert_allclose(assessment.mean_jacobian, means, atol=1e-9)
    assert_allclose(assessment.sigma_gradient(weights), weights @ sigmas, rtol=1e-5, atol=1e-10)


@pytest.mark.parametrize("flow", ["exact", "paper"])
def test_curvature_equals_finite_differences(flow):
    grid = random_grid(3)
    risk, dispatch = risk_of(grid, flow=flow), proportional(grid)
    on_means, on_stiffness = np.random.default_rng(1).normal(size=(2, len(grid.lines)))

    def gradient(point):
        at = risk.assess(point)
        return on_means @ at.mean_jacobian + at.through_stiffness(on_stiffness)

    curvature = risk.assess(dispatch).curvature(on_means, on_stiffness)
    assert_allclose(curvature, central_differences(gradient, dispatch), atol=1e-9)


@pytest.mark.parametrize("seconds", [None, 10.0])
def test_both_routes_agree_at_repeated_eigenvalues(seconds):
    ring = make_grid([(bus, (bus + 1) % 6, 20) for bus in range(6)], np.zeros(6), [(0, 5)])
    risk = risk_of(ring, seconds=seconds)
    arguments = risk.settle(np.zeros(1)), risk.inertia, risk.noise
    modal, general = noise_variance(*arguments), GeneralVariance(*arguments)
    assert isinstance(modal, ModalVariance)
    assert_allclose(modal.variance, general.variance, rtol=1e-11)
    assert_allclose(modal.gradient(np.arange(6.0)), general.gradient(np.arange(6.0)), rtol=1e-9)


def test_at_one_temperature_variance_is_resistance_whatever_the_inertia():
    grid, temperature = random_grid(5), 0.3
    noise = np.sqrt(2 * temperature * grid.buses.damping)
    grid = replace(grid, buses=replace(grid.buses, noise=noise))
    assessment, b = risk_of(grid).assess(proportional(grid)), incidence(grid)
    laplacian = b * (grid.lines.weight * np.cos(assessment.mean)) @ b.T
    resistance = np.diag(b.T @ np.linalg.pinv(laplacian) @ b)
    assert_allclose(assessment.sigma**2, temperature * resistance, rtol=1e-10)


def test_forecast_error_adds_the_variance_of_the_means_it_would_move():
    grid = random_grid(2)
    dispatch, error = proportional(grid), np.random.default_rng(0).normal(size=len(grid.buses))

    def mean(size):
        loaded = replace(grid, buses=replace(grid.buses, load=grid.buses.load + size[0] * error))
        return plain_risk(loaded, dispatch)[0]

    moved = central_differences(mean, np.zeros(1))[:, 0]
    widened = risk_of(grid, forecast_error=error[:, None]).assess(dispatch).sigma
    assert_allclose(widened**2, plain_risk(grid, dispatch)[1] ** 2 + moved**2, rtol=1e-7)


@pytest.mark.parametrize("flow", ["exact", "paper"])
def test_a_line_is_carried_up_to_its_weight_and_named_beyond_it(flow):
    def risk(load):
        return risk_of(make_grid([(0, 1, 10), (1, 2, 50)], [0, 0, load], [(0, 20)]), flow=flow)

    assert risk(9.999).assess([9.999]).mean[0] == pytest.approx(np.arcsin(0.9999), abs=1e-9)
    with pytest.raises(NoEquilibriumError, match=r"L0 \(110%\)$"):
        risk(11).assess([11])


def test_the_blocked_lyapunov_solver_leaves_no_residual():
    random = np.random.default_rng(0)
    system = random.normal(size=(151, 151)) - 14 * np.eye(151)
    forcing = scipy.linalg.toeplitz(random.normal(size=151))
    solver = Lyapunov(system)
    forward, adjoint = solver.solve(forcing), solver.solve_adjoint(forcing)
    assert_allclose(system @ forward + forward @ system.T, -forcing, atol=1e-11)
    assert_allclose(system.T @ adjoint + adjoint @ system, -forcing, atol=1e-11)
