"""A sine and a cosine made of plain arithmetic, for a number just as for lanes."""

import math
from typing import Any

from rhc.arrays import Floats
from rhc.compiling import strictly
from rhc.lanes.arithmetic import multiply_add

# Taylor's series: exact to rounding within 90°, and to 6e-10 at 180°.
_SINE = tuple((-1) ** term / math.factorial(2 * term + 1) for term in reversed(range(10)))
_SINE_HIGH, _SINE_LOW = _SINE[:5], _SINE[5:]  # two short chains overlap
# Adding this to a number leaves no bits for its fraction.
_ROUNDER = 1.5 * 2.0**52


@strictly.inlined
def sine(angle: Floats | float) -> Any:
    """sin, for angles within ±π."""
    square = angle * angle
    high, low = polynomial(_SINE_HIGH, square), polynomial(_SINE_LOW, square)
    return angle * multiply_add(high, (square * square) * (square * square) * square, low)


@strictly.inlined
def cosine(angle: Any) -> Any:
    """cos, for angles within ±π."""
    return sine(math.pi / 2 - abs(angle))


@strictly.inlined
def wrapped(angle: Floats | float) -> Any:
    """The angle less its whole turns, and so within ±π."""
    turns = (angle * (1 / math.tau) + _ROUNDER) - _ROUNDER
    return angle - math.tau * turns


@strictly.inlined
def polynomial(coefficients: tuple[float, ...], value: Floats | float) -> Any:
    """By Horner's rule, with the highest power's coefficient first."""
    total = multiply_add(coefficients[0], value, coefficients[1])
    for coefficient in coefficients[2:]:
        total = multiply_add(total, value, coefficient)
    return total
