from dataclasses import replace

import numpy as np
import pytest

from rhc.control.horizon import Horizon
from rhc.errors import NoEquilibriumError
from rhc.grid.network import islands
from rhc.grid.plant_model import MachinesModel
from rhc.risk.noise import Noise
from rhc.risk.quadrature import enough_nodes, frequency_rule
from rhc.risk.spectrum import SpectralVariance
from sim.cases.grids import load_grid
from tests.grids import make_grid, random_grid, risk_of
from tests.rhc.risk.oracle import lyapunov_sigma, state_space, with_governors


def proportional(grid):
    most = grid.generators.maximum * grid.generators.in_service
    return (most * grid.buses.load.sum() / most.sum())[grid.generators.in_service]


def worst_error(risk, assessment):
    truth = lyapunov_sigma(risk.machines, assessment.equilibrium.stiffness, risk.noise)
    matters = truth > 1e-3 * truth.max()
    return abs(assessment.sigma[matters] / truth[matters] - 1).max()


@pytest.mark.parametrize("seconds", [0.01, 10.0, 1e5])
def test_the_rule_gives_coloured_noise_its_own_variance(seconds):
    omega, weight = frequency_rule(64, seconds)
    assert weight @ (1 / (1 + omega**2)) == pytest.approx(seconds / (1 + seconds), rel=1e-3)


@pytest.mark.parametrize("seconds", [None, 0.3, 10.0])
@pytest.mark.parametrize("seed", range(4))
def test_sigma_is_that_of_the_lyapunov_equation(seed, seconds):
    grid = with_governors(random_grid(seed, shifters=True), gain=8.0)
    risk = risk_of(grid, seconds=seconds, machines=True)
    assert worst_error(risk, risk.assess(proportional(grid))) < 0.01


def test_lines_at_eliminated_buses_and_parallel_lines_are_read():
    lines = [(0, 1, 40), (1, 2, -90), (2, 3, 30), (3, 0, 50), (3, 0, 20), (3, 4, np.inf)]
    lines += [(4, 5, 35), (5, 0, 25)]
    grid = with_governors(make_grid(lines, [0, 0, 3, 2, 4, 1], [(0, 20), (4, 10)]), gain=5.0)
    risk = risk_of(grid, seconds=10.0, machines=True)
    assert risk.network.is_reduced
    assert worst_error(risk, risk.assess(proportional(grid))) < 0.01


@pytest.mark.parametrize(
    ("case", "dyr"),
    [
        ("matpower/case118.m", None),
        ("matpower/case_ACTIVSg200.m", None),
        ("matpower/case300.m", None),
        ("psse/andes/kundur.raw", "psse/andes/kundur_full.dyr"),
        ("psse/andes/wecc.raw", "psse/andes/wecc_full.dyr"),
    ],
)
def test_public_cases_with_wind_on_bare_buses(data, case, dyr):
    grid = load_grid(data / "cases" / case, machines=dyr and data / "cases" / dyr).grid
    amplitude = 0.02 * abs(grid.buses.load)
    amplitude[np.flatnonzero(amplitude == 0)[::5]] = 2.0
    horizon = Horizon.of(grid, noise=Noise(amplitude, 10.0), r=3.0, flow="exact")
    risk = replace(horizon, plant_model=MachinesModel(grid)).risk_in(islands(grid)[0])
    assert worst_error(risk, risk.assess(grid.generators.output[grid.generators.in_service])) < 0.01


def test_lightly_damped_modes_get_more_frequencies():
    grid = make_grid([(0, 1, 9), (1, 2, 5)], [0, 1, 1], [(0, 5)], inertia=20.0, damping=0.2)
    risk = risk_of(with_governors(grid, gain=0.1), seconds=10.0, machines=True)
    assessment = risk.assess([2.0])
    stiffness = assessment.equilibrium.stiffness

    def variance(nodes):
        return SpectralVariance(risk.machines, stiffness, risk.noise, nodes).variance

    def error(nodes):
        return abs(np.sqrt(variance(nodes)) / assessment.sigma - 1).max()

    assert error(64) > 0.05
    assert error(enough_nodes(variance, len(grid.buses))) < 0.01
    assert worst_error(risk, assessment) < 0.01


@pytest.mark.parametrize("seconds", [None, 10.0])
def test_the_gradient_is_that_of_finite_differences(seconds):
    grid = with_governors(random_grid(5), gain=8.0)
    risk, dispatch = risk_of(grid, seconds=seconds, machines=True), proportional(grid)
    weights = np.random.default_rng(0).normal(size=len(grid.lines))
    differences = [
        weights @ (risk.assess(dispatch + step).sigma - risk.assess(dispatch - step).sigma) / 2e-4
        for step in 1e-4 * np.eye(len(dispatch))
    ]
    gradient = risk.assess(dispatch).sigma_gradient(weights)
    assert gradient == pytest.approx(differences, rel=1e-5, abs=1e-10)


def test_an_island_is_refused_exactly_when_it_has_a_growing_mode():
    verdicts = set()
    for seed in range(24):
        grid = with_governors(random_grid(seed), gain=3.0 * 1.2**seed, t1=1.0, t2=0.0, t3=2.0)
        grid = replace(grid, buses=replace(grid.buses, inertia=3 * grid.buses.inertia))
        risk, dispatch = risk_of(grid, seconds=10.0, machines=True), proportional(grid)
        system = state_space(risk.machines, risk.settle(dispatch).stiffness)[0]
        verdicts.add(stable := bool(np.linalg.eigvals(system).real.max() < 0))
        if stable:
            assert np.isfinite(risk.assess(dispatch).sigma).all()
        else:
            with pytest.raises(NoEquilibriumError, match="governors make a swing grow"):
                risk.assess(dispatch)
    assert verdicts == {True, False}


def test_a_large_island_keeps_its_spectrum_only_for_a_dispatch_nearby():
    size = 1010
    lines = [(bus, (bus - 1) // 2, 400.0) for bus in range(1, size)]
    grid = make_grid(lines, [0.2] * size, [(1, 300), (2, 300)], inertia=0.05, damping=0.1)
    risk = risk_of(with_governors(grid, gain=10.0), seconds=10.0, machines=True, epsilon=1e-3)
    first = risk.assess([101.0, 101.0])
    near, far = (first.near([101.0 + mw, 101.0 - mw]) for mw in (10.0, 100.0))
    assert near.noise_variance is first.noise_variance
    assert near.sigma == pytest.approx(risk.assess(near.dispatch).sigma, rel=0.005)
    assert (far.sigma == risk.assess(far.dispatch).sigma).all()
