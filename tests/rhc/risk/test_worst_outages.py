import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhc.grid.network import island_labels, islands
from rhc.risk.worst_outages import OutageFactors
from tests.grids import incidence, make_grid


def sparse_grid(seed, count=40):
    """A tree with some chords, so with spurs, and with double circuits and uneven ratings."""
    random = np.random.default_rng(seed)
    ends = [(bus, random.integers(max(bus - 5, 0), bus)) for bus in range(1, count)]
    ends += [tuple(random.choice(count, 2, replace=False)) for _ in range(count // 2)]
    ends += [ends[-1], ends[count // 2][::-1]]
    rating = np.where(random.random(len(ends)) < 0.1, np.inf, random.uniform(20, 200, len(ends)))
    lines = [(*pair, random.uniform(500, 5000)) for pair in ends]
    return make_grid(lines, random.uniform(0, 9, count), [(0, 900)], rating=rating)


def recomputed(grid, injection, without=()):
    b, w = incidence(grid), grid.lines.weight.copy()
    w[list(without)] = 0
    return w * (b[1:].T @ np.linalg.solve(b[1:] * w @ b[1:].T, injection[1:]))


@pytest.mark.parametrize("seed", range(6))
def test_each_lines_worst_outage_is_that_of_a_full_recomputation(seed):
    grid, random = sparse_grid(seed), np.random.default_rng(seed)
    [network], lines = islands(grid), np.arange(len(grid.lines))
    factors, injection = OutageFactors(grid, network), random.normal(0, 15, len(grid.buses))
    splits = [island_labels(grid, np.delete(lines, line)).any() for line in lines]
    assert factors.islanding.tolist() == splits
    after = [recomputed(grid, injection, [line]) for line in lines[~factors.islanding]]
    truth = abs(np.array(after)).max(axis=0) / grid.lines.rating

    flow = recomputed(grid, injection)
    for level in (None, 1e-9, np.quantile(truth, 0.8) + 1e-9):
        found = factors.worst(flow, grid.lines.rating, above=level)
        found = found[np.argsort(found.line)]
        loading = abs(found.flow(flow)) / grid.lines.rating[found.line]
        assert_allclose(loading, truth.max() if level is None else truth[truth > level])


def test_a_pair_that_no_redispatch_changes_is_passed_over():
    # Lines 0 to 2 are a triangle, and 3 and 4 a double circuit to a load.
    ends = [(0, 1), (1, 2), (0, 2), (2, 3), (2, 3)]
    grid = make_grid([(*pair, 900) for pair in ends], [0, 0, 0, 30], [(0, 50)], rating=40)
    flow, shift = (recomputed(grid, np.array(p)) for p in ([30.0, 0, 0, -30], [1.0, -1, 0, 0]))
    found = OutageFactors(grid, *islands(grid)).worst(flow, np.full(5, 40), above=0, shift=shift)
    assert sorted(found.line) == [0, 1, 2]
