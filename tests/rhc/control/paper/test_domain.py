import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

from rhc.control import paper


def random_domain(random):
    size = random.integers(2, 8)
    lower = random.uniform(-5, 10, size) * random.integers(0, 2, size)
    upper = lower + random.uniform(0, 20, size) * (random.random(size) < 0.85)
    return paper.Domain(lower, upper, random.uniform(lower.sum(), upper.sum()))


def test_the_papers_matrices():
    domain = paper.example().domain
    assert_array_equal(domain.partial_sums, [[1, 0, 0], [1, 1, 0], [1, 1, 1]])
    assert_array_equal(domain.least_sums, [80 - 75, 80 - 50, 80 - 25])
    assert_array_equal(domain.greatest_supply, [25, 25, 25])


def test_the_inequalities_hold_just_where_every_generator_is_within_its_bounds():
    random, verdicts = np.random.default_rng(0), set()
    for _ in range(500):
        domain = random_domain(random)
        supply = random.uniform(domain.lower - 0.5, domain.upper + 0.5)[:-1]
        dispatch, (rows, limits) = domain.dispatch(supply), domain.inequalities()
        within = ((domain.lower <= dispatch) & (dispatch <= domain.upper)).all()
        assert (rows @ supply <= limits).all() == within
        verdicts.add(within)
    assert verdicts == {True, False}


def test_the_projection_meets_its_optimality_conditions():
    # It is feasible, and the way back is a sum of the outward normals of the faces it lies on.
    random = np.random.default_rng(1)
    for _ in range(500):
        domain = random_domain(random)
        point = random.normal(5, random.choice([3, 30]), domain.dimension)
        projected, (rows, limits) = domain.project(point), domain.inequalities()
        slack = limits - rows @ projected
        assert slack.min() > -1e-11
        normals = rows.T * (slack < 1e-10)
        assert scipy.optimize.nnls(normals, point - projected)[1] < 1e-9
        assert_allclose(domain.project(projected), projected, atol=1e-12)


def test_no_two_feasible_vectors_are_further_apart_than_the_diameter():
    random = np.random.default_rng(2)
    for _ in range(200):
        domain = random_domain(random)
        far = 100 * random.normal(size=domain.dimension)
        assert np.linalg.norm(domain.project(far) - domain.project(-far)) < domain.diameter + 1e-9


@pytest.mark.parametrize("supply", [[20, 20, 20, 20], [20, np.nan, 20]])
def test_a_vector_that_does_not_fit_is_refused(supply):
    with pytest.raises(ValueError, match="3 finite numbers, one for each generator but the last"):
        paper.example()(supply)
