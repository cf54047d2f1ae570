from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhc.errors import GridError
from rhc.grid.generated import manhattan
from rhc.grid.network import islands
from tests.grids import incidence, make_grid, random_grid, risk_of


def test_islands_keep_their_own_buses_and_lines():
    grid = make_grid([(0, 2, 5), (1, 3, 5), (2, 3, 5)], np.ones(5), [(0, 9)])
    parts = islands(grid, np.array([True, True, False]))
    assert [part.buses.tolist() for part in parts] == [[0, 2], [1, 3], [4]]
    assert [part.line_ids for part in parts] == [("L0",), ("L1",), ()]


def test_a_series_capacitor_becomes_one_line_of_the_net_reactance():
    grid = make_grid([(0, 1, 1 / 0.05), (1, 2, 1 / -0.02)], [0, 0, 6], [(0, 9)])
    (network,) = islands(grid)
    assert_allclose(network.edges.weight, [1 / 0.03])
    assert_allclose(risk_of(grid).assess([6]).flow, [6, 6])


@pytest.mark.parametrize("seed", range(8))
def test_reduction_keeps_the_dc_flows_and_leaves_a_stable_network(seed):
    grid, random = random_grid(seed, shifters=True), np.random.default_rng(seed)
    weight = 10 * grid.lines.weight
    weight[random.choice(len(weight), 2, replace=False)] *= -7
    grid = replace(grid, lines=replace(grid.lines, weight=weight))
    dispatch = grid.generators.maximum * grid.buses.load.sum() / grid.generators.maximum.sum()
    injection, b, shift = (
        grid.at_buses(dispatch) - grid.buses.load,
        incidence(grid),
        grid.lines.shift,
    )
    angles = np.linalg.pinv(b * weight @ b.T) @ (injection + b @ (weight * shift))

    risk = risk_of(grid, flow="paper")
    assert risk.network.is_reduced
    assert_allclose(risk.assess(dispatch).flow, weight * (b.T @ angles - shift), atol=1e-8)
    assert_allclose(b @ risk_of(grid).assess(dispatch).flow, injection, atol=1e-8)
    edges = risk.network.edges
    assert np.linalg.eigvalsh(edges.laplacian(edges.weight, risk.network.size))[1] > 0
    assert risk.inertia.sum() == pytest.approx(grid.buses.inertia.sum())


def test_no_reactance_and_a_closed_switch_both_merge_their_buses():
    merged = risk_of(
        make_grid(
            [(0, 1, 20)],
            [0, 6],
            [(0, 9)],
            inertia=[1, 3],
            damping=[1, 3],
            noise=[0.5, 0.5 * 3**0.5],
        )
    ).assess([6])
    split = make_grid([(0, 1, 20), (1, 2, np.inf)], [0, 1, 2, 3], [(0, 9)])
    result = risk_of(replace(split, switches=((3, 2),))).assess([6])
    assert_allclose(result.flow, [6, 5])
    assert result.mean[0] == pytest.approx(merged.mean[0])
    assert result.sigma[0] == pytest.approx(merged.sigma[0])


def test_reactances_that_cancel_are_refused_by_bus():
    with pytest.raises(GridError, match="at bus 1 cancel"):
        islands(make_grid([(0, 1, 20), (1, 2, -20)], [0, 0, 6], [(0, 9)]))


@pytest.mark.parametrize("side", [4, 17])
def test_dense_and_sparse_factors_solve_and_refuse_alike(side):
    [network] = islands(manhattan(side))
    edges, random = network.edges, np.random.default_rng(side)
    stiffness, injection = random.uniform(1, 9, len(edges)), random.normal(size=(network.size, 9))
    injection -= injection.mean(axis=0)
    angles = network.angles_under(injection, network.factorise(stiffness))
    flows = stiffness[:, None] * edges.across(angles)
    assert np.allclose(edges.outflow(flows, network.size), injection, rtol=0, atol=1e-10)
    stiffness[5] = -100
    assert network.factorise(stiffness) is None
