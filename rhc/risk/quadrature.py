"""The frequencies at which a spectrum is sampled, and their weights."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from rhc.arrays import Floats, read_only
from rhc.lanes.layout import LANES

FAST = 2.0
"""The rad/s that divide the load's wandering from the grid's swings."""
LARGE_ISLAND = 1000
"""Among the lines of so many buses a few always resonate, so a rule is held to less."""

# The lowest third of a rule's frequencies, up to about 1.8 rad/s, feel the governors' gains.
_GOVERNED_PART = 3
_FEWEST_NODES, MOST_NODES = 6 * LANES, 256 * LANES
_TOLERANCE, _LARGE_TOLERANCE = 0.004, 0.02
_NEGLIGIBLE_SIGMA = 1e-3
_SLOWEST_LAG = 0.03
_SWING_CENTRE, _SWING_WIDTH, _SWING_NODES, _BASE_NODES = np.log(3.0), 1.1, 16.0, 1.2


@lru_cache(maxsize=32)
def frequency_rule(nodes: int, seconds: float | None) -> tuple[Floats, Floats]:
    """The ω in rad/s and weights for which Σ weight |H(iω)|² is the variance of H's output.

    The input is noise of unit amplitude, with this correlation time or else white. The rule is
    the midpoint rule in ∫ρ d ln ω, whose error falls exponentially with the number of nodes:

        ρ = 1.2 ω / √(ω² + α²) + 16 exp(−½ ((ln ω − ln 3) / 1.1)²)

    That is even in ω below the slowest corner α, and dense among the electromechanical modes.
    """
    corner = _SLOWEST_LAG if seconds is None else min(1 / seconds, _SLOWEST_LAG)
    logs = np.linspace(np.log(corner * 1e-4), np.log(1e5 if seconds is None else 1e4), 2000)
    counts = _density(logs, corner)[1]
    spacing = counts[-1] / nodes
    wanted = (np.arange(nodes) + 0.5) * spacing
    log = np.interp(wanted, counts, logs)
    for _ in range(3):
        density, count = _density(log, corner)
        log += (wanted - count) / density
    omega = np.exp(log)
    power = 1.0 if seconds is None else 2 * seconds / (1 + (omega * seconds) ** 2)
    return read_only(omega, float), read_only(spacing * omega / density * power / np.pi, float)


def enough_nodes(variance: Callable[[int], Floats], buses: int) -> int:
    """Refine a rule until a denser one agrees on every σ that matters.

    Args:
        variance: An island's variance by line, under a rule of so many frequencies.
    """
    nodes, sigma = _FEWEST_NODES, np.sqrt(variance(_FEWEST_NODES))
    while nodes < MOST_NODES:
        better = np.sqrt(variance(denser(nodes)))
        matters = better > _NEGLIGIBLE_SIGMA * better.max(initial=0.0)
        error = abs(sigma[matters] / better[matters] - 1).max(initial=0.0)
        if not error > (_LARGE_TOLERANCE if buses > LARGE_ISLAND else _TOLERANCE):
            break
        nodes, sigma = denser(nodes), better
    return nodes


def denser(nodes: int) -> int:
    """About half as many frequencies again, in whole runs of lanes."""
    return nodes + LANES * (nodes // (2 * LANES))


def slow_nodes(nodes: int) -> int:
    """How many of a rule's frequencies feel the governors' gains."""
    return LANES * max(round(nodes / _GOVERNED_PART / LANES), 1)


def _density(log: Floats, corner: float) -> tuple[Floats, Floats]:
    """ρ and its integral."""
    ratio, offset = np.exp(log) / corner, (log - _SWING_CENTRE) / _SWING_WIDTH
    density = _BASE_NODES * ratio / np.hypot(ratio, 1) + _SWING_NODES * np.exp(-(offset**2) / 2)
    swings = _SWING_NODES * _SWING_WIDTH * np.sqrt(2 * np.pi) * ndtr(offset)
    return density, _BASE_NODES * np.arcsinh(ratio) + swings
