"""The count of growing modes, on pivots whose zeros and poles are given."""

import numpy as np
import pytest

from rhc.risk.ac.winding import growing_modes
from rhc.risk.quadrature import frequency_rule


def counted(slow_lags, decay):
    """Each minor has a barely damped swing of its own, and the whole has one of this decay."""
    random = np.random.default_rng(0)
    swings = np.append(random.choice([-1, 1], 20) * 0.002, -decay) + 1j * random.uniform(2, 3, 21)

    def pivots_at(omega):
        s = 1j * omega[:, None]
        minors = (s - swings) * (s - swings.conj()) / (s**2 + 5 * s + 6)
        pivots = minors / np.column_stack((np.ones(len(omega)), minors[:, :-1]))
        pivots[:, -1:] *= s / (s + 1)
        return np.hstack((np.tile((s + 0.5) / (s + 1), slow_lags), pivots))

    omega, _ = frequency_rule(48, 10.0)
    return growing_modes(omega, pivots_at(omega), pivots_at)


@pytest.mark.parametrize("slow_lags", [0, 5000])
@pytest.mark.parametrize(("decay", "growing"), [(0.3, 0), (0.003, 0), (-0.003, 2), (-0.3, 2)])
def test_a_growing_swing_is_found_among_thousands_of_pivots(slow_lags, decay, growing):
    assert counted(slow_lags, decay) == growing
