from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhc.control import paper
from rhc.risk.noise import Noise
from tests.grids import incidence, plain_risk, random_grid, two_rings
from tests.rhc.control.paper.cases import (
    idle_bridge,
    plain_objective,
    symmetric_ring,
    tie_in_two_rings,
)

POINTS = {
    "smooth": lambda: (two_rings(), np.array([23.0, 19, 24]), paper.Case.SMOOTH),
    "tie": lambda: (two_rings(), tie_in_two_rings(), paper.Case.TIE),
    "zero flow": lambda: (idle_bridge(), np.array([4.0, 2]), paper.Case.ZERO_FLOW),
    "symmetric ring": lambda: (symmetric_ring(), np.array([4.0, 4, 4]), paper.Case.TIE),
}


def central(function, point, step=0.02):
    """The gradient and Hessian of each entry of a function, by extrapolated differences."""

    def differentiate(g):
        def slope(x, move):
            return (8 * (g(x + move) - g(x - move)) - g(x + 2 * move) + g(x - 2 * move)) / 12

        return lambda x: np.stack([slope(x, m) for m in step * np.eye(len(x))], axis=-1) / step

    gradient = differentiate(function)
    return gradient(point), differentiate(gradient)(point)


def one_sided(function, point, direction, step=2e-3):
    """f′ and f″ from the quartic through five values ahead of the point."""
    steps = np.arange(5)
    values = [function(point + k * step * direction) for k in steps]
    terms = np.polynomial.polynomial.polyfit(steps, np.subtract(values, values[0]), 4)
    return terms[1] / step, 2 * terms[2] / step**2


def assert_near(actual, expected, share):
    assert_allclose(actual, expected, rtol=0, atol=share * abs(expected).max())


@pytest.mark.parametrize("name", POINTS)
def test_the_gradient_and_hessian_of_every_sigma(name):
    grid, supply, _ = POINTS[name]()
    objective = paper.Objective.of(grid)
    gradients, hessians = central(
        lambda p: plain_risk(grid, objective.domain.dispatch(p), flow="paper")[1], supply, 0.01
    )
    derivatives = objective.at(supply).sigma_derivatives()
    assert_near(derivatives.first, gradients, 1e-7)
    assert_near(derivatives.second, hessians, 1e-5)


@pytest.mark.parametrize("name", POINTS)
def test_both_directional_derivatives(name):
    grid, supply, case = POINTS[name]()
    point = paper.Objective.of(grid).at(supply)
    assert point.case == case
    assert point.value == pytest.approx(plain_objective(grid, supply), abs=1e-12)
    directions = np.random.default_rng(0).normal(size=(5, len(supply)))
    for direction in np.vstack((directions, -directions)):
        first, second = one_sided(lambda p: plain_objective(grid, p), supply, direction)
        assert point.derivative(direction) == pytest.approx(first, abs=1e-8)
        assert point.second_derivative(direction) == pytest.approx(second, rel=1e-3, abs=1e-7)
        assert point.subgradient() @ direction <= first + 1e-8


def test_along_a_tie_the_line_that_curves_up_most_gives_the_second_derivative():
    grid, supply, _ = POINTS["tie"]()
    point = paper.Objective.of(grid).at(supply)
    direction = np.cross(point.gradients[0] - point.gradients[1], [0, 1, 0])
    direction /= np.linalg.norm(direction)
    second = one_sided(lambda p: plain_objective(grid, p), supply, direction, 0.02)[1]
    assert point.second_derivative(direction) == pytest.approx(second, rel=1e-4)


def test_the_symmetric_ring_does_have_repeated_eigenvalues():
    grid, supply, _ = POINTS["symmetric ring"]()
    stiffness = paper.Objective.of(grid).at(supply).assessment.equilibrium.stiffness
    rates = np.linalg.eigvalsh(incidence(grid) * stiffness @ incidence(grid).T)
    assert (np.diff(rates) < 1e-12).sum() == 3


@pytest.mark.parametrize("flow", ["exact", "paper"])
@pytest.mark.parametrize("seconds", [None, 10.0])
@pytest.mark.parametrize("negative", [False, True])
def test_derivatives_beyond_the_papers_model(flow, seconds, negative):
    # Ratings, phase shifters, minimum outputs, forecast error, correlated noise, and buses that
    # are eliminated.
    grid, random = random_grid(7, shifters=True), np.random.default_rng(0)
    weight = grid.lines.weight * np.where(negative & (np.arange(len(grid.lines)) == 3), -9, 1)
    grid = replace(grid, lines=replace(grid.lines, weight=weight, rating=0.8 * grid.lines.weight))
    loadings = grid.buses.noise[:, None] * np.random.default_rng(1).normal(
        size=(len(grid.buses), 2)
    )
    noise = Noise(grid.buses.noise, seconds, loadings=loadings)
    problem = paper.Objective.of(grid, flow=flow, noise=noise).problem
    risk = replace(problem.risk, forecast_error=random.normal(size=(len(grid.buses), 2)))
    assert risk.network.is_reduced == negative
    objective, supply = paper.Objective(replace(problem, risk=risk)), problem.start[:-1]
    point = objective.at(supply)
    assert point.value == pytest.approx(point.assessment.utilisation * np.pi / 2)

    gradients, hessians = central(lambda p: objective.at(p).assessment.sigma, supply, 0.05)
    derivatives = point.sigma_derivatives()
    assert_near(derivatives.first, gradients, 1e-6)
    assert_near(derivatives.second, hessians, 1e-5)
    direction = random.normal(size=len(supply))
    first, second = one_sided(objective, supply, direction, 0.01)
    assert point.derivative(direction) == pytest.approx(first, rel=1e-6)
    assert point.second_derivative(direction) == pytest.approx(second, rel=1e-3)


def test_the_tolerances_decide_the_case():
    for name, move in (("tie", [0, 1e-5, 0]), ("zero flow", [1e-6, 0])):
        grid, supply, case = POINTS[name]()
        objective = paper.Objective.of(grid)
        exact = replace(objective, tolerances=paper.Tolerances(tie=1e-12, zero_flow=1e-12))
        assert objective.at(supply + move).case == case
        assert exact.at(supply + move).case == paper.Case.SMOOTH


def test_sigma_is_not_convex():
    objective, ends = paper.example(), np.array([[15.0, 25, 15], [25, 25, 25]])
    line = objective.problem.risk.network.line_ids.index("1-6")
    middle = objective.at(ends.mean(axis=0))
    chord = np.mean([objective.at(end).assessment.sigma[line] for end in ends])
    assert middle.assessment.sigma[line] - chord == pytest.approx(7.7e-5, abs=1e-6)
    curvatures = np.linalg.eigvalsh(middle.sigma_derivatives().second[line])
    assert curvatures.min() < 0 < curvatures.max()
