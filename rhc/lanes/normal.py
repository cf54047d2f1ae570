"""The normal distribution's tail in plain arithmetic, which vectorises as erfc does not."""

import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import erfcx

from rhc.compiling import inlined
from rhc.lanes.trigonometry import polynomial

# It is exp(−u²/2) times a polynomial in 1 / (1 + u/4).
_FARTHEST = 11.0
_SCORES = np.linspace(0.0, _FARTHEST, 200)
_MILLS = Polynomial.fit(1 / (1 + _SCORES / 4), erfcx(_SCORES / math.sqrt(2)) / 2, 7)
_MILLS_TERMS = tuple(_MILLS.convert().coef[::-1].round(10).tolist())
_EXP_TERMS = tuple(1 / math.factorial(term) for term in reversed(range(7)))


@inlined
def normal_tail(score: float) -> float:
    """The chance that a standard normal deviate passes this, to a few parts in a million."""
    size = abs(score) if abs(score) < _FARTHEST else _FARTHEST
    bell = polynomial(_EXP_TERMS, size * size * (-1 / 512))
    for _ in range(8):
        bell *= bell
    tail: float = bell * polynomial(_MILLS_TERMS, 1 / (1 + size / 4))
    return tail if score > 0 else 1 - tail
