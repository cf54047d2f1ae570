import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhc.grid.edges import Edges
from rhc.grid.laplacian import factorise, unstable_mode

SIZE = 300


def large_edges(seed, negative=0):
    random = np.random.default_rng(seed)
    tail = np.append(np.arange(1, SIZE), random.integers(SIZE // 2, SIZE, 150))
    head = random.integers(0, tail)
    weight = 10 ** random.uniform(1, 4, len(tail))
    weight[random.choice(len(tail), negative, replace=False)] *= -1
    return Edges(tail, head, weight, np.zeros(len(tail)))


@pytest.mark.parametrize("shape", [(SIZE - 1,), (SIZE - 1, 5)])
def test_the_sparse_factors_solve_the_laplacian(shape):
    edges, random = large_edges(0), np.random.default_rng(1)
    for stiffness in (edges.weight, edges.weight * random.uniform(0.1, 1, len(edges))):
        power = random.normal(size=shape)
        angles = factorise(edges, stiffness, SIZE)(power)
        assert_allclose(edges.laplacian(stiffness, SIZE)[1:, 1:] @ angles, power, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_an_indefinite_laplacian_is_refused_and_its_lowest_mode_found(seed):
    edges = large_edges(seed, negative=8)
    assert factorise(edges, edges.weight, SIZE) is None
    dense = np.linalg.eigh(edges.laplacian(edges.weight, SIZE))[1][:, 0]
    assert abs(unstable_mode(edges, SIZE) @ dense) == pytest.approx(1)
