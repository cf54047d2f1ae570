"""The frequencies at which a spectrum is sampled, and their weights."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from rhc.arrays import Floats, read_only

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


def _density(log: Floats, corner: float) -> tuple[Floats, Floats]:
    """ρ and its integral."""
    ratio, offset = np.exp(log) / corner, (log - _SWING_CENTRE) / _SWING_WIDTH
    density = _BASE_NODES * ratio / np.hypot(ratio, 1) + _SWING_NODES * np.exp(-(offset**2) / 2)
    swings = _SWING_NODES * _SWING_WIDTH * np.sqrt(2 * np.pi) * ndtr(offset)
    return density, _BASE_NODES * np.arcsinh(ratio) + swings
