"""What lines carry while the frequency answers an error that comes as a step.

Inertia takes the step first, then damping, and only then the governors and AGC. So a machine that
has no part in the lasting answer, being idle or at its maximum, has a large one for some seconds.
Arrays have a first axis of sides, as in `rhc.risk.balancing`.
"""

import math

import numpy as np

from rhc.arrays import Floats
from rhc.risk.balancing import Balancing
from rhc.risk.machines import Machines
from rhc.risk.response import Response

MOMENTS = 2.0 ** np.arange(-10, 1)
"""Times since a dispatch, as shares of the horizon."""

_DWELLS = np.diff(np.sqrt(MOMENTS[1:] * MOMENTS[:-1]), prepend=0.0, append=1.0)
# A stable response stays far below this, and an unstable one must not overflow.
_LARGEST = 1e100


def step_response(machines: Machines, balancing: Balancing, gains: Floats) -> Floats:
    """The parts of a step that inertia, damping and the governors bear, with a row a moment.

    The island is taken as one machine, whose governor has the units' mean lags.
    """
    inertia, damping = machines.inertia.sum(), machines.damping.sum()
    # The states are the fall in speed, AGC's integral of it, the valve, the turbine and the step.
    masses, forces = np.empty((2, len(gains), 5, 5))
    for side, gain in enumerate(gains):
        total = gain.sum()
        t1, t2, t3 = machines.lags @ gain / (total or 1.0)
        masses[side], forces[side] = zip(
            ((inertia, 0, 0, 0, 0), (-damping, 0, 0, -1, 1)),
            ((0, 1, 0, 0, 0), (balancing.agc_rate(machines, gain), 0, 0, 0, 0)),
            ((0, 0, t1, 0, 0), (total, total, -1, 0, 0)),
            ((0, 0, -t2, t3, 0), (0, 0, 1, -1, 0)),
            ((0, 0, 0, 0, 1), (0, 0, 0, 0, 0)),
            strict=True,
        )
    # An implicit step allows lags of zero, and each squaring doubles the time.
    advance = np.linalg.solve(masses - MOMENTS[0] * balancing.seconds * forces, masses)
    states = []
    for _ in MOMENTS:
        states.append(advance[:, :, -1])
        advance = np.maximum(np.minimum(advance @ advance, _LARGEST), -_LARGEST)
    fall, _, _, turbine, _ = np.transpose(states)
    by_damping, by_units = np.clip((damping * fall, turbine), -1.0, 2.0)
    return np.stack((1 - by_damping - by_units, by_damping, by_units), axis=-1)


def line_shifts(
    response: Response,
    machines: Machines,
    balancing: Balancing,
    gains: Floats,
    shares: Floats,
) -> Floats:
    """By moment and line, the angle that a step of 1 MW adds to what the mean ``shares`` give."""
    size = len(machines.inertia)
    bearers = np.array(
        [(machines.inertia, machines.damping, np.bincount(machines.node, k, size)) for k in gains]
    )
    moved = bearers / (bearers.sum(axis=2, keepdims=True) + 1e-300) - shares[:, None]
    by_line = response.to_transfers(moved.reshape(-1, size).T).T.reshape(len(gains), 3, -1)
    shifts: Floats = step_response(machines, balancing, gains) @ by_line
    return shifts


def overshoot(lasting: Floats, passing: Floats, rest: Floats, power: float) -> Floats:
    """By tail and line, the variance that an error's passing effect adds to its lasting one.

    The chance of a large error falls with about this ``power`` of its size. So a scale that moves
    is passed as often as a steady one with the same mean of that power.

    Args:
        lasting: By side and line, the angle under a unit deviation of the island's error.
        passing: The same by side, moment and line.
        rest: By tail and line, the variance that is independent of the island's error.
    """
    squarings = max(round(math.log2(power / 2)), 0)

    def raised(variance: Floats) -> Floats:
        for _ in range(squarings):
            variance = variance * variance
        return variance

    def variance(angles: Floats, dwells: Floats) -> Floats:
        parts = np.maximum(angles, 0.0), np.minimum(angles, 0.0)
        sums = [
            dwells @ raised(x * x + own).sum(axis=0) for x, own in zip(parts, rest, strict=True)
        ]
        mean: Floats = np.maximum(sums - raised(rest), 0.0) ** (0.5**squarings)
        return mean

    return np.maximum(variance(passing, _DWELLS) - variance(lasting[:, None], np.ones(1)), 0.0)
