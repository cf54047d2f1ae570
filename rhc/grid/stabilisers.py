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

AC_DAMPER_SECONDS = 0.04
"""The usual β."""

# β with an assumed stabiliser, by the island's slowest swing. The public cases then have about 3%
# of damping or more, with their governors at their limits.
_SWING_HERTZ, _STABILISED_SECONDS = (0.3, 0.5), (2 * AC_DAMPER_SECONDS, AC_DAMPER_SECONDS)
_USUAL_INERTIA_SECONDS = 5.0


def damper_seconds(grid: Grid, synchronising: Floats, stabilised: Mask) -> Floats:
    """β by generator, in seconds.

    Stabilisers are not tuned again for a what-if case. So the swing is that of the intact grid with
    every machine on at the usual inertia, and a small edit is lost in the rounding.

    Args:
        synchronising: By generator, the MW for each radian across its transient reactance.
    """
    units = grid.generators
    seconds = np.full(len(units), AC_DAMPER_SECONDS)
    inertia = 2 * _USUAL_INERTIA_SECONDS * units.maximum / (math.tau * grid.frequency)
    # Where only buses state inertia, it goes to all the units.
    is_machine = (inertia > 0) & ((units.inertia > 0) | ~units.inertia.any())
    for network in islands(grid):
        machines = is_machine & np.isin(units.bus, network.buses)
        if machines.sum() > 1 and stabilised[machines].any():
            rotors = units.bus[machines], inertia[machines], synchronising[machines]
            hertz = slowest_swing(network, *rotors)
            seconds[machines & stabilised] = np.interp(hertz, _SWING_HERTZ, _STABILISED_SECONDS)
    return seconds.round(2)


def slowest_swing(network: Network, bus: Ints, inertia: Floats, synchronising: Floats) -> float:
    """In Hz, of two or more classical machines at these buses, on the unloaded island."""
    root = np.sqrt(inertia)
    together = root / np.linalg.norm(root)
    node = network.host[np.searchsorted(network.buses, bus)]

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
