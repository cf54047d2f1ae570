"""The numbers in which the AC network is inverted: triples (a, x, d) of complex 2 × 2 matrices.

A triple stands for the block triangular matrix [[a, x], [0, d]], so

    (a₁, x₁, d₁)(a₂, x₂, d₂) = (a₁a₂, a₁x₂ + x₁d₂, d₁d₂),   (a, x, d)* = (dᴴ, xᴴ, aᴴ).

Frequencies lie side by side in vector lanes. A matrix is a row of eight runs: the real and the
imaginary part of each of its entries, row by row. A triple is three such rows.
"""

from typing import TypeAlias

from rhc.arrays import Floats
from rhc.compiling import inlined
from rhc.lanes.arithmetic import splat
from rhc.lanes.indexing import lanes

Square: TypeAlias = tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats]
Triple: TypeAlias = tuple[Square, Square, Square]


@inlined
def real_square(a: float, b: float, c: float, d: float) -> Square:
    zero = splat(0.0)
    return splat(a), zero, splat(b), zero, splat(c), zero, splat(d), zero


@inlined
def square_at(table: Floats, row: int) -> Square:
    a, b, c, d = (
        table[row, lanes(0)],
        table[row, lanes(1)],
        table[row, lanes(2)],
        table[row, lanes(3)],
    )
    e, f, g, h = (
        table[row, lanes(4)],
        table[row, lanes(5)],
        table[row, lanes(6)],
        table[row, lanes(7)],
    )
    return a, b, c, d, e, f, g, h


@inlined
def put_square(table: Floats, row: int, value: Square) -> None:
    table[row, lanes(0)], table[row, lanes(1)], table[row, lanes(2)], table[row, lanes(3)] = value[
        :4
    ]
    table[row, lanes(4)], table[row, lanes(5)], table[row, lanes(6)], table[row, lanes(7)] = value[
        4:
    ]


@inlined
def difference(m: Square, n: Square) -> Square:
    a, b, c, d = m[0] - n[0], m[1] - n[1], m[2] - n[2], m[3] - n[3]
    return a, b, c, d, m[4] - n[4], m[5] - n[5], m[6] - n[6], m[7] - n[7]


@inlined
def adjoint(m: Square) -> Square:
    return m[0], 0.0 - m[1], m[4], 0.0 - m[5], m[2], 0.0 - m[3], m[6], 0.0 - m[7]


@inlined
def determinant(m: Square) -> tuple[Floats, Floats]:
    return (
        m[0] * m[6] - m[1] * m[7] - m[2] * m[4] + m[3] * m[5],
        m[0] * m[7] + m[1] * m[6] - m[2] * m[5] - m[3] * m[4],
    )


@inlined
def triple_at(table: Floats, entry: int) -> Triple:
    row = 3 * entry
    return square_at(table, row), square_at(table, row + 1), square_at(table, row + 2)


@inlined
def put_triple(table: Floats, entry: int, value: Triple) -> None:
    put_square(table, 3 * entry, value[0])
    put_square(table, 3 * entry + 1, value[1])
    put_square(table, 3 * entry + 2, value[2])


@inlined
def star(value: Triple) -> Triple:
    return adjoint(value[2]), adjoint(value[1]), adjoint(value[0])


@inlined
def take_product(target: Floats, entry: int, left: Floats, i: int, right: Floats, j: int) -> None:
    """target[entry] −= left[i] right[j], a matrix at a time so that each fits the registers."""
    for into, first, second in ((0, 0, 0), (1, 0, 1), (1, 1, 2), (2, 2, 2)):
        row = 3 * entry + into
        factors = square_at(left, 3 * i + first), square_at(right, 3 * j + second)
        put_square(target, row, less_product(square_at(target, row), *factors))


@inlined
def negative_inverse(a: Square, x: Square) -> Triple:
    """−(a, x, aᴴ)⁻¹ = (−a⁻¹, a⁻¹ x a⁻ᴴ, −a⁻ᴴ)."""
    (re, im), zero, nothing = determinant(a), splat(0.0), real_square(0.0, 0.0, 0.0, 0.0)
    size = re * re + im * im
    scale = re / size, zero - im / size, zero, zero, zero, zero, re / size, zero - im / size
    adjugate = a[6], a[7], zero - a[2], zero - a[3], zero - a[4], zero - a[5], a[0], a[1]
    negative = less_product(nothing, scale, adjugate)
    inner = less_product(nothing, less_product(nothing, negative, x), adjoint(negative))
    return negative, inner, adjoint(negative)


@inlined
def less_product(s: Square, m: Square, n: Square) -> Square:
    """s − m n."""
    return (
        s[0] - m[0] * n[0] + m[1] * n[1] - m[2] * n[4] + m[3] * n[5],
        s[1] - m[0] * n[1] - m[1] * n[0] - m[2] * n[5] - m[3] * n[4],
        s[2] - m[0] * n[2] + m[1] * n[3] - m[2] * n[6] + m[3] * n[7],
        s[3] - m[0] * n[3] - m[1] * n[2] - m[2] * n[7] - m[3] * n[6],
        s[4] - m[4] * n[0] + m[5] * n[1] - m[6] * n[4] + m[7] * n[5],
        s[5] - m[4] * n[1] - m[5] * n[0] - m[6] * n[5] - m[7] * n[4],
        s[6] - m[4] * n[2] + m[5] * n[3] - m[6] * n[6] + m[7] * n[7],
        s[7] - m[4] * n[3] - m[5] * n[2] - m[6] * n[7] - m[7] * n[6],
    )
