"""The damping β of the AC plant's machines, which stands for damper windings and stabilisers.

β gives a swing at ω a damping ratio of β ω / 2, so damper windings do little for a slow one between
areas, and exciters can undo that little. That is why such grids are fitted with stabilisers.
"""

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.model import Grid
from rhc.grid.network import Network, islands

DAMPER_SECONDS = 0.04
"""The usual β."""

# β with an assumed stabiliser, by the island's slowest swing. The public cases then have about 3%
# of damping or more, with their governors at their limits.
_SWING_HERTZ, _STABILISED_SECONDS = (0.3, 0.5), (2 * DAMPER_SECONDS, DAMPER_SECONDS)


def damper_seconds(grid: Grid, synchronising: Floats, stabilised: Mask) -> Floats:
    """β by generator, for the intact grid with the units that its case has in service.

    Args:
        synchronising: By generator, the MW for each radian across its transient reactance.
    """
    units = grid.generators
    seconds, is_machine = np.full(len(units), DAMPER_SECONDS), units.inertia > 0
    for network in islands(grid):
        machines = is_machine & np.isin(units.bus, network.buses)
        running = np.flatnonzero(machines & units.in_service)
        hertz = slowest_swing(grid, network, running, synchronising[running])
        seconds[machines & stabilised] = np.interp(hertz, _SWING_HERTZ, _STABILISED_SECONDS)
    return seconds


def slowest_swing(grid: Grid, network: Network, machines: Ints, synchronising: Floats) -> float:
    """In Hz, of these classical machines on the unloaded island. Infinite if none can swing."""
    if len(machines) < 2:
        return math.inf
    root = np.sqrt(grid.generators.inertia[machines])
    together = root / np.linalg.norm(root)
    node = network.host[np.searchsorted(network.buses, grid.generators.bus[machines])]

    def deflection(shape: Floats) -> Floats:
        """The rotors' angles under the forces of a swing, whose eigenvalues are 1 / ω²."""
        power = root * (shape - together * (together @ shape))
        injection = np.bincount(node, power, network.size).astype(np.float64)
        angle = root * (
            network.angles_under(injection, network.dc_factor)[node] + power / synchronising
        )
        apart: Floats = angle - together * (together @ angle)
        return apart

    operator = LinearOperator((len(root), len(root)), deflection, dtype=np.float64)
    start = np.random.default_rng(0).normal(size=len(root))
    [slowest] = eigsh(operator, 1, v0=start, return_eigenvectors=False)
    return 1 / (math.tau * math.sqrt(slowest))
