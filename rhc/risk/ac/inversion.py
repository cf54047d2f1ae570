"""Selected inversion on the AC network: the entries of Z⁻¹ S Z⁻ᴴ that lines and buses read.

It is `rhc.risk.inversion` in other numbers. Z has 2 × 2 blocks and is not symmetric, so an entry
is a triple (Z, −S, Zᴴ), and the inverse is (Z⁻¹, Z⁻¹ S Z⁻ᴴ, Z⁻ᴴ). That matrix is factorised as
L D L*, and Takahashi's rule gives the inverse on the factor's pattern. The last bus is grounded,
and the island's drift h p h*, with h = L⁻* e_last, is added line by line.

S holds the buses' own noise. The common factors take a solve for each two, as the columns of a
2 × 2 matrix by bus.
"""

from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Indices
from rhc.compiling import compiled, inlined
from rhc.grid.elimination import Triangle
from rhc.lanes.arithmetic import any_lane
from rhc.lanes.indexing import borrowed, lanes
from rhc.lanes.layout import LANES
from rhc.risk.ac.triples import (
    Square,
    adjoint,
    determinant,
    difference,
    less_product,
    negative_inverse,
    put_square,
    put_triple,
    real_square,
    square_at,
    star,
    take_product,
    triple_at,
)

COVARIANCE, SPEED, FAST_PART, WITH_DRIFT, SUMS = slice(0, 6), 6, 7, slice(8, 11), 11
"""What is summed for a pair of buses: the upper triangle of the covariance of δ, V_first and
V_second, two weighted variances of δ, and the three's covariance with the last bus's θ."""


class NetworkMatrix(NamedTuple):
    """Z(iω) is the network's Jacobian less the machines' admittances. Buses go by their rank."""

    blocks: Floats
    """By entry of the factor: the Jacobian's block there, and then the one that mirrors it."""
    noise: Floats
    """By bus, the amplitudes of P and Q."""
    common: Floats
    """By couple of common factors and by bus: their loadings in P, and then those in Q."""
    unit_bus: Indices
    admittance: Floats
    """By run of frequencies and by unit, a matrix as `rhc.risk.ac.triples` lays it out."""


class BusPairs(NamedTuple):
    """The ends of each line by rank, the later first, and the factor's entry that joins them."""

    first: Indices
    second: Indices
    entry: Indices


class Workspace(NamedTuple):
    """Tables of triples."""

    factor: Floats
    """By entry. It holds L and −D⁻¹, and then the inverse."""
    drift: Floats
    """h by bus, as ``driven`` is h p. Until then it is room for the common factors' response."""
    driven: Floats
    column: Floats
    """Room for one column, as are the next two."""
    mirrored: Floats
    sums: Floats


@compiled
def covariances(
    triangle: Triangle, matrix: NetworkMatrix, pairs: BusPairs, weights: Floats, work: Workspace
) -> tuple[Floats, Floats, Floats]:
    """Sums over the frequencies of ``matrix``.

    Args:
        weights: Rows by frequency: for the covariance, for the two variances of δ, and the real
            and imaginary part of that for the covariance with the drift.

    Returns:
        The sums by pair and lane; the last bus's abs(θ)² by frequency; and by run of frequencies
        and by bus, each pivot's determinant.
    """
    runs, size = len(matrix.admittance), len(matrix.noise)
    sums, of_last = np.zeros((len(pairs.entry), SUMS * LANES)), np.zeros((1, runs * LANES))
    determinants = np.empty((runs, size, 2 * LANES))
    triangle, matrix, work = borrowed(triangle), borrowed(matrix), borrowed(work)
    for run in range(runs):
        _assemble(triangle, matrix, run, work.factor)
        _factorise(triangle, work, determinants[run])
        for couple in range(len(matrix.common)):
            _solve(triangle, work.factor, matrix.common[couple], work.drift)
            _add_common(borrowed(pairs), work.drift, size - 1, weights, run, sums, of_last)
        _invert(triangle, work)
        of_last[0, lanes(run)] += work.driven[3 * size - 2, lanes(0)]
        _add_pairs(triangle, borrowed(pairs), work, weights, run, sums)
    return sums, of_last[0], determinants


@inlined
def _assemble(triangle: Triangle, matrix: NetworkMatrix, run: int, factor: Floats) -> None:
    nothing, admittance = real_square(0.0, 0.0, 0.0, 0.0), matrix.admittance[run]
    for entry, block in enumerate(matrix.blocks):
        own = real_square(block[0], block[1], block[2], block[3])
        put_triple(
            factor, entry, (own, nothing, real_square(block[4], block[6], block[5], block[7]))
        )
    for unit, bus in enumerate(matrix.unit_bus):
        row = 3 * triangle.start[bus]
        put_square(factor, row, difference(square_at(factor, row), square_at(admittance, unit)))
    for bus in range(len(matrix.noise)):
        row, p, q = 3 * triangle.start[bus], matrix.noise[bus, 0], matrix.noise[bus, 1]
        put_square(factor, row + 1, real_square(-p * p, -p * q, -p * q, -q * q))


@inlined
def _factorise(triangle: Triangle, work: Workspace, determinants: Floats) -> None:
    """Leave L below the diagonal and −D⁻¹ on it. A diagonal's third matrix mirrors its first."""
    start, factor, pair = triangle.start, work.factor, 0
    for column in range(len(start) - 1):
        diagonal = start[column]
        pivot = square_at(factor, 3 * diagonal)
        determinants[column, lanes(0)], determinants[column, lanes(1)] = determinant(pivot)
        put_triple(factor, diagonal, negative_inverse(pivot, square_at(factor, 3 * diagonal + 1)))
        for a in range(1, start[column + 1] - diagonal):
            _move(factor, diagonal + a, work, a)
            take_product(factor, diagonal + a, work.column, a, factor, diagonal)
            for b in range(1, a + 1):
                take_product(factor, triangle.update[pair], factor, diagonal + a, work.mirrored, b)
                pair += 1


@inlined
def _solve(triangle: Triangle, factor: Floats, loadings: Floats, response: Floats) -> None:
    """Z⁻¹ F, a matrix by bus. Z is L D U, where L is the factor's a and Uᴴ is its d."""
    start, row, nothing = triangle.start, triangle.row, real_square(0.0, 0.0, 0.0, 0.0)
    for bus, f in enumerate(loadings):
        put_square(response, bus, real_square(f[0], f[1], f[2], f[3]))
    for bus in range(len(loadings)):
        known = square_at(response, bus)
        if not any_lane(_dot(known[:4], known[:4]) + _dot(known[4:], known[4:]) > 0.0):
            continue  # no loading has reached this bus, as with most
        put_square(response, bus, nothing)
        for entry in range(start[bus], start[bus + 1]):  # the first is the diagonal's −D⁻¹
            old = square_at(response, row[entry])
            put_square(response, row[entry], less_product(old, square_at(factor, 3 * entry), known))
    for bus in range(len(loadings) - 1, -1, -1):
        own = square_at(response, bus)
        for entry in range(start[bus] + 1, start[bus + 1]):
            upper = adjoint(square_at(factor, 3 * entry + 2))
            own = less_product(own, upper, square_at(response, row[entry]))
        put_square(response, bus, own)


@inlined
def _add_common(
    pairs: BusPairs,
    response: Floats,
    last: int,
    weights: Floats,
    run: int,
    sums: Floats,
    of_last: Floats,
) -> None:
    """The sums of `_add_pairs`, for the response to a couple of common factors."""
    weight, real, imaginary = weights[0, lanes(run)], weights[3, lanes(run)], weights[4, lanes(run)]
    a, b, c, d = drift = square_at(response, last)[:4]
    of_last[0, lanes(run)] += _dot(drift, drift)
    added = (
        real * a - imaginary * b,
        real * b + imaginary * a,
        real * c - imaginary * d,
        real * d + imaginary * c,
    )
    for pair in range(len(pairs.entry)):
        own, other = square_at(response, pairs.first[pair]), square_at(response, pairs.second[pair])
        angle, first, second = difference(own, other)[:4], own[4:], other[4:]
        of_angle = _dot(angle, angle)
        sums[pair, lanes(0)] += weight * of_angle
        sums[pair, lanes(1)] += weight * _dot(angle, first)
        sums[pair, lanes(2)] += weight * _dot(angle, second)
        sums[pair, lanes(3)] += weight * _dot(first, first)
        sums[pair, lanes(4)] += weight * _dot(first, second)
        sums[pair, lanes(5)] += weight * _dot(second, second)
        sums[pair, lanes(SPEED)] += weights[1, lanes(run)] * of_angle
        sums[pair, lanes(FAST_PART)] += weights[2, lanes(run)] * of_angle
        sums[pair, lanes(8)] += _dot(angle, added)
        sums[pair, lanes(9)] += _dot(first, added)
        sums[pair, lanes(10)] += _dot(second, added)


@inlined
def _dot(u: tuple[Floats, ...], v: tuple[Floats, ...]) -> Floats:
    """The real part of u vᴴ, for rows of two complex numbers."""
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2] + u[3] * v[3]


@inlined
def _invert(triangle: Triangle, work: Workspace) -> None:
    """G_aj = −Σ_b G_ab L_bj and G_jj = p_j − Σ_a L_aj* G_aj, with the last bus grounded."""
    (start, row, update), factor = triangle, work.factor
    last, end, one = len(start) - 2, len(update), real_square(1.0, 0.0, 0.0, 1.0)
    put_triple(work.drift, last, (one, real_square(0.0, 0.0, 0.0, 0.0), one))
    put_triple(work.column, 0, triple_at(factor, start[last]))
    _clear(factor, start[last])
    for column in range(last - 1, -1, -1):
        diagonal = start[column]
        rows = start[column + 1] - 1 - diagonal
        pair = end = end - rows * (rows + 1) // 2
        for a in range(1, rows + 1):
            _move(factor, diagonal + a, work, a)
            _clear(work.sums, a)
            for b in range(1, a + 1):
                take_product(factor, diagonal + a, factor, update[pair], work.column, b)
                if b < a:  # G_ba is G_ab*, so this gathers the mirror of its part
                    take_product(work.sums, b, work.mirrored, a, factor, update[pair])
                pair += 1
        _clear(work.drift, column)
        for part in range(3 * diagonal, 3 * diagonal + 3):
            put_square(
                factor, part, difference(real_square(0.0, 0.0, 0.0, 0.0), square_at(factor, part))
            )
        for a in range(1, rows + 1):
            for part in range(3):
                own, mirror = (
                    3 * (diagonal + a) + part,
                    adjoint(square_at(work.sums, 3 * a + 2 - part)),
                )
                put_square(factor, own, _sum(square_at(factor, own), mirror))
            take_product(factor, diagonal, work.mirrored, a, factor, diagonal + a)
            take_product(work.drift, column, work.mirrored, a, work.drift, row[diagonal + a])
    for bus in range(last + 1):
        _clear(work.driven, bus)
        take_product(work.driven, bus, work.drift, bus, work.column, 0)


@inlined
def _add_pairs(
    triangle: Triangle, pairs: BusPairs, work: Workspace, weights: Floats, run: int, sums: Floats
) -> None:
    factor, weight = work.factor, weights[0, lanes(run)]
    for pair in range(len(pairs.entry)):
        first, second = pairs.first[pair], pairs.second[pair]
        u, w = _of_pair(work.drift, first, second), _of_pair(work.driven, first, second)
        own = square_at(factor, 3 * triangle.start[first] + 1)
        other = square_at(factor, 3 * triangle.start[second] + 1)
        cross = square_at(factor, 3 * pairs.entry[pair] + 1)
        of_angle = own[0] + other[0] - 2.0 * cross[0] + _form(w[0], u[0])
        sums[pair, lanes(0)] += weight * of_angle
        sums[pair, lanes(1)] += weight * (own[2] - cross[4] + _form(w[0], u[1]))
        sums[pair, lanes(2)] += weight * (cross[2] - other[2] + _form(w[0], u[2]))
        sums[pair, lanes(3)] += weight * (own[6] + _form(w[1], u[1]))
        sums[pair, lanes(4)] += weight * (cross[6] + _form(w[1], u[2]))
        sums[pair, lanes(5)] += weight * (other[6] + _form(w[2], u[2]))
        sums[pair, lanes(SPEED)] += weights[1, lanes(run)] * of_angle
        sums[pair, lanes(FAST_PART)] += weights[2, lanes(run)] * of_angle
        real, imaginary = weights[3, lanes(run)], weights[4, lanes(run)]
        sums[pair, lanes(8)] += real * w[0][4] + imaginary * w[0][5]
        sums[pair, lanes(9)] += real * w[1][4] + imaginary * w[1][5]
        sums[pair, lanes(10)] += real * w[2][4] + imaginary * w[2][5]


@inlined
def _of_pair(table: Floats, first: int, second: int) -> tuple[Square, Square, Square]:
    """For δ, V_first and V_second: that row of the triple's a, and then of its x."""
    a, x = square_at(table, 3 * first), square_at(table, 3 * first + 1)
    b, y = square_at(table, 3 * second), square_at(table, 3 * second + 1)
    return difference(a[:4] + x[:4], b[:4] + y[:4]), a[4:] + x[4:], b[4:] + y[4:]


@inlined
def _form(w: Square, u: Square) -> Floats:
    """The real part of the x of w u*, for two such rows."""
    by_a = w[0] * u[4] + w[1] * u[5] + w[2] * u[6] + w[3] * u[7]
    return by_a + w[4] * u[0] + w[5] * u[1] + w[6] * u[2] + w[7] * u[3]


@inlined
def _move(factor: Floats, entry: int, work: Workspace, place: int) -> None:
    """Take an entry out of the factor, and keep it and its mirror."""
    put_triple(work.column, place, triple_at(factor, entry))
    put_triple(work.mirrored, place, star(triple_at(factor, entry)))
    _clear(factor, entry)


@inlined
def _clear(table: Floats, entry: int) -> None:
    nothing = real_square(0.0, 0.0, 0.0, 0.0)
    put_triple(table, entry, (nothing, nothing, nothing))


@inlined
def _sum(m: Square, n: Square) -> Square:
    return difference(m, difference(real_square(0.0, 0.0, 0.0, 0.0), n))
