from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from rhc.control import paper
from rhc.control.paper.published import PUBLISHED
from rhc.errors import GridError, NoEquilibriumError
from tests.grids import make_grid, random_grid, slsqp_minimum, two_rings
from tests.rhc.control.paper.cases import (
    fork,
    idle_bridge,
    plain_objective,
    symmetric_ring,
    tie_in_two_rings,
)

FINDERS = [paper.linear_programme, paper.subgradient_search]


def assert_feasible(domain, supply):
    rows, limits = domain.inequalities()
    assert (rows @ supply <= limits + 1e-7).all()


@pytest.mark.parametrize("published", PUBLISHED, ids=lambda result: result.table)
def test_the_example_is_the_bundled_grid_and_gives_the_papers_tables(published):
    value = paper.example()(published.supply)
    assert value == pytest.approx(plain_objective(two_rings(), published.supply), abs=1e-12)
    assert round(value, 4) == published.value


@pytest.mark.parametrize("finder", FINDERS)
@pytest.mark.parametrize("published", PUBLISHED, ids=lambda result: result.table)
def test_the_two_step_method_does_as_well_as_the_paper(published, finder):
    objective = paper.example()
    result = paper.two_step(objective, published.start, find_direction=finder)
    assert plain_objective(two_rings(), result.supply) <= 1.02455
    assert result.value == min(iterate.value for iterate in result.history)
    assert result.evaluations == objective.evaluations < 400


def test_each_stage_starts_from_the_best_of_the_one_before():
    objective = paper.example()
    history = paper.two_step(objective, [23, 19, 24], steps=20).history
    stages = {stage: list(own) for stage, own in groupby(history, lambda iterate: iterate.stage)}
    assert list(stages) == list(paper.Stage)
    for before, after in pairwise(stages.values()):
        assert len(before) == 21
        assert after[0].value == min(iterate.value for iterate in before)
    assert all(b.value < a.value for a, b in pairwise(stages[paper.Stage.DESCENT]))
    for iterate in history:
        assert_feasible(objective.domain, iterate.supply)


@pytest.mark.parametrize("exponent", [0.5, 1.1])
def test_subgradient_steps_have_the_stated_length(exponent):
    grid = two_rings()
    result = paper.projected_subgradient(paper.example(), [23, 19, 24], exponent=exponent, steps=3)
    for before, after in pairwise(result.history):
        slope = scipy.optimize.approx_fprime(
            before.supply, lambda p: plain_objective(grid, p), 1e-6
        )
        target = before.supply - 100 / after.step**exponent * slope
        assert_allclose(after.supply, result.point.domain.project(target), atol=1e-4)


def test_steps_stay_where_there_is_an_equilibrium():
    grid = make_grid([(0, 1, 10), (2, 1, 10)], [0, 19, 0], [(0, 20), (2, 20)], noise=0.1)
    objective = paper.Objective.of(grid)
    assert objective([11]) == np.inf
    assert paper.two_step(objective, [9.1]).supply == pytest.approx([9.5], abs=1e-3)
    with pytest.raises(NoEquilibriumError, match="L0"):
        paper.two_step(objective, [11])


def test_where_one_line_binds_both_direction_finders_agree():
    random = np.random.default_rng(0)
    for grid in [two_rings()] * 10 + [random_grid(seed) for seed in range(10)]:
        objective = paper.Objective.of(grid)
        point = objective.near(
            objective.problem.start[:-1] + random.normal(0, 2, objective.domain.dimension)
        )
        assert point.case == paper.Case.SMOOTH
        rows, limits = objective.domain.inequalities()
        least = scipy.optimize.linprog(
            point.subgradient(), rows, limits - rows @ point.supply, bounds=(None, None)
        ).fun
        for finder in FINDERS:
            direction = finder(point)
            assert_feasible(objective.domain, point.supply + direction)
            assert point.derivative(direction) == pytest.approx(least, abs=1e-8)


def test_at_a_kink_the_linear_programme_is_never_worse():
    points = [
        paper.example().at(tie_in_two_rings()),
        paper.Objective.of(idle_bridge()).at([4, 2]),
        paper.Objective.of(symmetric_ring()).at([4, 4, 4]),
    ]
    descent = paper.steepest_descent(paper.example(), [23, 19, 24])
    points += [paper.example().at(iterate.supply) for iterate in descent.history]
    kinks = [point for point in points if point.case != paper.Case.SMOOTH]
    assert len(kinks) > 5
    for point in kinks:
        exact, searched = (finder(point) for finder in FINDERS)
        assert_feasible(point.domain, point.supply + exact)
        assert point.derivative(exact) <= point.derivative(searched) + 1e-12 <= 1e-12


def test_a_descent_that_algorithm_3_misses_is_not_called_a_minimiser():
    result = paper.steepest_descent(paper.example(), [23, 19, 24], find_direction=lambda _: [0] * 3)
    assert result.stop == paper.Stop.NO_STEP


def test_an_inflection_point_is_left():
    objective = paper.Objective.of(fork())
    start = objective.at([5])
    assert start.derivative([5]) == pytest.approx(0, abs=1e-14)
    assert start.second_derivative([5]) < 0
    result = paper.steepest_descent(objective, [5])
    assert [iterate.inflection for iterate in result.history] == [False, True]
    assert [round(iterate.value, 4) for iterate in result.history] == [1.2760, 1.2730]
    assert abs(result.supply[0] - 5) == pytest.approx(5)
    assert result.stop == paper.Stop.MINIMISER


def test_an_inflection_point_is_left_even_if_both_ends_are_higher():
    objective = paper.Objective.of(fork(rating=[13, 13, np.inf]))
    assert min(objective([0]), objective([10])) > objective([5])
    result = paper.steepest_descent(objective, [5])
    assert result.history[1].inflection
    assert result.value < objective([5]) - 1e-5


def test_a_level_point_that_curves_up_is_a_minimiser():
    # With noise at the fork alone, the spur's σ is least where the generators share.
    objective = paper.Objective.of(replace(fork(), buses=replace(fork().buses, noise=np.eye(4)[2])))
    point = objective.at([5])
    assert point.second_derivative([5]) > 0
    result = paper.steepest_descent(objective, [5])
    assert (result.stop, len(result.history)) == (paper.Stop.LEVEL_MINIMISER, 1)


def test_every_step_meets_the_line_searchs_condition():
    objective = paper.example()
    result = paper.steepest_descent(objective, [19, 19, 19], steps=5)
    assert (result.stop, len(result.history)) == (paper.Stop.STEP_LIMIT, 6)
    for before, after in pairwise(result.history):
        slope = objective.at(before.supply).derivative(after.supply - before.supply)
        assert after.value <= before.value + 0.3 * slope < before.value
    with pytest.raises(ValueError, match=r"sufficient < 0\.5"):
        paper.Backtracking(sufficient=0.6)


@pytest.mark.parametrize("seed", range(3))
def test_slsqp_finds_little_better(seed):
    grid = random_grid(seed)
    objective = paper.Objective.of(grid)
    result = paper.two_step(objective, objective.problem.start[:-1])
    assert result.value < slsqp_minimum(grid, result.point.dispatch, flow="paper") + 1e-3


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        (make_grid([(0, 1, 9)], [0, 1, 1], [(0, 5)]), "not one network"),
        (fork(maximum=4), "load of 10 MW, and its generators give 0 to 8 MW"),
        (replace(fork(), buses=replace(fork().buses, noise=None)), "states no noise; pass some"),
    ],
)
def test_a_grid_that_poses_no_such_problem_is_refused(grid, message):
    with pytest.raises(GridError, match=message):
        paper.Objective.of(grid)
