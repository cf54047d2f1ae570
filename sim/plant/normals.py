"""Normal deviates made of plain arithmetic, which compiles to vector instructions."""

import hashlib
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from rhc.arrays import Floats
from rhc.compiling import strictly
from rhc.lanes.arithmetic import multiply_add
from rhc.lanes.trigonometry import cosine, polynomial, sine

_ARTANH = tuple(1 / (2 * term + 1) for term in reversed(range(6)))

_NORMALS_A_BLOCK = 128
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ONE = np.uint64(0x3FF0000000000000)
_ROOT_HALF = np.int64(0x3FE6A09E667F3BCD)


def noise_keys(seed: int, replica: int, bus_ids: Iterable[str]) -> NDArray[np.uint64]:
    """A stream for each bus that depends on its id, not on its place in the grid."""
    labels = (f"{seed}/{replica}/{bus}".encode() for bus in bus_ids)
    digests = b"".join(hashlib.blake2b(label, digest_size=8).digest() for label in labels)
    return np.frombuffer(digests, "<u8").astype(np.uint64)


@strictly.inlined
def _logarithm(value: float) -> float:
    """ln(m 2^e) = 2 artanh((m − 1) / (m + 1)) + e ln 2, with m within √2 of 1."""
    bits = np.float64(value).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    artanh = ratio * polynomial(_ARTANH, ratio * ratio)
    return float(multiply_add(float(np.int32(exponent)), math.log(2), 2 * artanh))


@strictly.inlined
def _fraction(mantissa: np.uint64) -> float:
    return float(np.uint64(mantissa | _ONE).view(np.float64) - 1.0)


@strictly.compiled
def fill_normals(counters: NDArray[np.uint64], pair: int, even: Floats, odd: Floats) -> None:
    """The deviates of steps 2 · pair and 2 · pair + 1, for each of ``counters``.

    They are a pure function of the counter and the step: SplitMix64's mixer, then Box and
    Muller's transform with 40 bits for the radius and 24 for the direction.
    """
    advance = np.uint64(pair) * _GOLDEN
    for index in range(len(counters)):
        bits = counters[index] + advance
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        uniform = _fraction(bits >> np.uint64(24) << np.uint64(12)) + 2.0**-41
        radius = math.sqrt(-2 * _logarithm(uniform))
        direction = 2 * math.pi * (_fraction(bits << np.uint64(40) >> np.uint64(12)) - 0.5)
        even[index] = radius * sine(direction)
        odd[index] = radius * cosine(direction)


def block_counters(keys: NDArray[np.uint64], pairs: int | None = None) -> NDArray[np.uint64]:
    """Counters for ``pairs`` successive pairs of steps, so that one call fills a long vector."""
    pairs = pairs or max(_NORMALS_A_BLOCK // len(keys), 1)
    return np.ravel(np.arange(pairs, dtype=np.uint64)[:, None] * _GOLDEN + keys)
