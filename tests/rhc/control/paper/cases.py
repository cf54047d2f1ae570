"""Small problems that land in each of the paper's cases."""

import numpy as np
import scipy.optimize

from rhc.control import paper
from tests.grids import make_grid, plain_risk, two_rings


def fork(maximum=10, **columns):
    """Two generators feed a load through a spur, which binds. Its σ peaks where they share."""
    lines = [(0, 2, 20), (1, 2, 20), (2, 3, 15)]
    generators = [(0, maximum), (1, maximum)]
    return make_grid(lines, [0, 0, 0, 10], generators, noise=[0.5, 0.5, 0.5, 1], **columns)


def symmetric_ring():
    """Every line is alike at the supply (4, 4, 4), so the Laplacian's eigenvalues repeat."""
    lines = [(bus, (bus + 1) % 8, 10) for bus in range(8)]
    return make_grid(lines, [0, 4] * 4, [(bus, 8) for bus in (0, 2, 4, 6)])


def idle_bridge():
    """A weak line joins two halves. It binds, and carries nothing at the supply (4, 2)."""
    lines = [(0, 1, 30), (1, 2, 3), (2, 3, 30), (3, 4, 25), (4, 2, 20)]
    return make_grid(
        lines, [0, 4, 7, 0, 0], [(0, 6), (3, 6), (4, 6)], noise=[0.3, 0.5, 0.4, 0.6, 0.2]
    )


def plain_objective(grid, supply, **options):
    """f by the textbook route, with none of our own code."""
    dispatch = np.append(supply, grid.buses.load.sum() - np.sum(supply))
    mean, sigma = plain_risk(grid, dispatch, **{"flow": "paper", **options})
    return (abs(mean) + 3.08 * sigma).max()


def tie_in_two_rings():
    """A supply vector of the paper's example at which lines 2-9 and 4-12 tie to rounding."""
    objective = paper.Objective.of(two_rings())

    def difference(second):
        values = objective.at([20, second, 17]).line_values
        return values[0] - values[10]

    return np.array([20, scipy.optimize.brentq(difference, 18, 25, xtol=1e-14), 17])
