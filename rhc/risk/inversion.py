"""Selected inversion: the entries of Z⁻¹ S Z⁻ᴴ that lines read, for about one factorisation.

The numbers are pairs (z, x) of complex numbers, with

    (z₁, x₁)(z₂, x₂) = (z₁z₂, z₁x₂ + x₁z̄₂),   (z, x)* = (z, x̄),   (z, x)⁻¹ = (1/z, −x/|z|²).

The matrix (Z, −S) then has the inverse (Z⁻¹, Z⁻¹ S Z⁻ᴴ). It is factorised as L D L*, and
Takahashi's rule gives the inverse on the factor's pattern. Frequencies lie side by side in
vector lanes: an entry is a row of Re z, Im z, Re x and Im x, each ``LANES`` long.

At low frequency the whole island's drift dwarfs the lines' angles. So the last node is grounded,
and its part (C h) p (C h)*, with h = L⁻* e_last, is added line by line.

S holds the buses' own noise. A common factor would fill it, so each takes a solve instead.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rhc.arrays import Floats, Indices, Ints
from rhc.compiling import compiled, inlined
from rhc.grid.elimination import Triangle
from rhc.lanes.arithmetic import any_lane, splat
from rhc.lanes.indexing import lanes
from rhc.lanes.layout import LANES

_Pair: TypeAlias = tuple[Floats, Floats, Floats, Floats]


class SparseRows(NamedTuple):
    """A sparse matrix by rows."""

    start: Indices
    column: Indices
    value: Floats


class Matrix(NamedTuple):
    """Z(iω) = stiffness + iω damping − ω² inertia + the governors' terms, and S."""

    stiffness: Floats
    """By entry of the factor, as are ``damping`` and ``noise``."""
    damping: Floats
    noise: Floats
    inertia: Floats
    """By column."""
    unit_entry: Indices
    """The diagonal entry of each governor's node."""
    unit_real: Floats
    """A row a governor and a column a frequency, as in ``unit_imaginary``."""
    unit_imaginary: Floats
    omega: Floats
    """One row of frequencies in rad/s, in blocks of ``LANES``."""
    common: Floats
    """The noise's loadings, with a row a common factor and a column a node by its rank."""


@compiled
def factorise(triangle: Triangle, matrix: Matrix, block: int, factor: Floats) -> None:
    """L and D⁻¹ for one block of frequencies, without pivoting."""
    _assemble(triangle, matrix, block, factor)
    start, update, pair, zero = triangle.start, triangle.update, 0, splat(0.0)
    unscaled = np.empty((len(start), 4 * LANES))
    for column in range(len(start) - 1):
        diagonal = start[column]
        re, im, x, _ = _get(factor, diagonal)
        scale = -1.0 / (re * re + im * im)
        pivot = zero - re * scale, im * scale, x * scale, zero
        _set(factor, diagonal, pivot)
        for a in range(1, start[column + 1] - diagonal):
            _set(unscaled, a, _star(_get(factor, diagonal + a)))
            entry = _times(_get(factor, diagonal + a), pivot)
            _set(factor, diagonal + a, entry)
            for b in range(1, a + 1):
                _subtract(factor, update[pair], _times(entry, _get(unscaled, b)))
                pair += 1


@compiled
def spectra(
    triangle: Triangle,
    matrix: Matrix,
    lines: SparseRows,
    forms: SparseRows,
    weights: Floats,
    first: int,
) -> tuple[Floats, Floats, bool]:
    """Sums over the frequencies from ``first`` on, of the lines' angles δ and the last node's θ.

    Returns:
        By line and lane, Σ Re(δ θ̄ (w₀ − i w₁)) and then Σ w |δ|² for each further row w of
        ``weights``; |θ|² by frequency; and whether every pivot had a positive imaginary part.
    """
    size, count = len(triangle.start) - 1, len(lines.start) - 1
    factor, drift = np.empty((len(triangle.row), 4 * LANES)), np.empty((size, 4 * LANES))
    sums, of_last = np.zeros((count, (len(weights) - 1) * LANES)), np.zeros(weights[:1].shape)
    zero, undamped = splat(0.0), 0
    for block in range(first // LANES, weights.shape[1] // LANES):
        factorise(triangle, matrix, block, factor)
        for column in range(size):
            for lane in range(LANES):
                undamped += factor[triangle.start[column], LANES + lane] >= 0
        last = _get(factor, len(factor) - 1)
        of_last[0, lanes(block)] = last[2]
        add_common(triangle, factor, matrix.common, lines, weights, block, sums, of_last)
        _invert(triangle, factor, drift)
        for line in range(count):
            own = zero, zero, zero, zero
            for term in range(lines.start[line], lines.start[line + 1]):
                h, c = _get(drift, lines.column[term]), lines.value[term]
                own = own[0] + c * h[0], own[1] + c * h[1], own[2] + c * h[2], own[3] + c * h[3]
            cross = _times(own, last)
            power = _times(cross, _star(own))[2]
            for term in range(forms.start[line], forms.start[line + 1]):
                power += forms.value[term] * factor[forms.column[term], lanes(2)]
            shared = weights[0, lanes(block)] * cross[2] + weights[1, lanes(block)] * cross[3]
            sums[line, lanes(0)] += shared
            for k in range(1, len(weights) - 1):
                sums[line, lanes(k)] += weights[k + 1, lanes(block)] * power
    return sums, of_last, undamped == 0


@compiled
def add_common(
    triangle: Triangle,
    factor: Floats,
    common: Floats,
    lines: SparseRows,
    weights: Floats,
    block: int,
    sums: Floats,
    of_last: Floats,
) -> None:
    """Add the common factors' part of one block to what `spectra` returns."""
    last, zero = common.shape[1] - 1, splat(0.0)
    angle = np.empty((last + 1, 2 * LANES))
    for source in range(len(common)):
        for node in range(last + 1):
            angle[node, lanes(0)] = splat(common[source, node])
            angle[node, lanes(1)] = zero
        solve(triangle, factor, angle)
        x, y = angle[last, lanes(0)], angle[last, lanes(1)]
        of_last[0, lanes(block)] += x * x + y * y
        real, imaginary = weights[0, lanes(block)], weights[1, lanes(block)]
        on_re, on_im = real * x - imaginary * y, real * y + imaginary * x
        for line in range(len(sums)):
            re = im = zero
            for term in range(lines.start[line], lines.start[line + 1]):
                re += lines.value[term] * angle[lines.column[term], lanes(0)]
                im += lines.value[term] * angle[lines.column[term], lanes(1)]
            sums[line, lanes(0)] += on_re * re + on_im * im
            for k in range(1, len(weights) - 1):
                sums[line, lanes(k)] += weights[k + 1, lanes(block)] * (re * re + im * im)


@compiled
def solve(triangle: Triangle, factor: Floats, vector: Floats) -> None:
    """Z⁻¹ v in place, for a row of Re v and Im v by node. A sparse v is cheaper."""
    start, row = triangle.start, triangle.row
    for column in range(len(vector)):
        if any_lane(abs(vector[column, lanes(0)]) + abs(vector[column, lanes(1)]) > 0.0):
            for a in range(start[column] + 1, start[column + 1]):
                _eliminate(factor, a, vector, column, row[a])
    for column in range(len(vector) - 1, -1, -1):
        re, im = _complex_times(factor, start[column], vector, column)
        vector[column, lanes(0)] = re
        vector[column, lanes(1)] = im
        for a in range(start[column] + 1, start[column + 1]):
            _eliminate(factor, a, vector, row[a], column)


@compiled
def add_products(
    tail: Ints, head: Ints, u: Floats, v: Floats, weights: Floats, total: Floats
) -> None:
    """Add ((Bᵀu) ∘ (Bᵀv)) @ weights to ``total``, by edge."""
    for edge in range(len(total)):
        a, b, product = tail[edge], head[edge], 0.0
        for place in range(2 * LANES):
            product += weights[place] * (u[a, place] - u[b, place]) * (v[a, place] - v[b, place])
        total[edge] += product


@inlined
def _assemble(triangle: Triangle, matrix: Matrix, block: int, factor: Floats) -> None:
    omega, zero = matrix.omega[0, lanes(block)], splat(0.0)
    for entry in range(len(factor)):
        real, imaginary = splat(matrix.stiffness[entry]), matrix.damping[entry] * omega
        _set(factor, entry, (real, imaginary, splat(-matrix.noise[entry]), zero))
    for column in range(len(matrix.inertia)):
        inertial = matrix.inertia[column] * omega * omega
        _subtract(factor, triangle.start[column], (inertial, zero, zero, zero))
    for unit, entry in enumerate(matrix.unit_entry):
        factor[entry, lanes(0)] += matrix.unit_real[unit, lanes(block)]
        factor[entry, lanes(1)] += matrix.unit_imaginary[unit, lanes(block)]


@inlined
def _invert(triangle: Triangle, factor: Floats, drift: Floats) -> None:
    """G_ij = −Σ_k G_ik L_kj and G_jj = p_j − Σ_k L_kj* G_kj, over the factor. ``drift`` is h."""
    (start, row, update), zero = triangle, splat(0.0)
    sums, end, nothing = np.empty((len(start), 4 * LANES)), len(update), (zero, zero, zero, zero)
    _set(factor, len(factor) - 1, nothing)
    _set(drift, len(drift) - 1, (splat(1.0), zero, zero, zero))
    for column in range(len(start) - 3, -1, -1):
        diagonal = start[column]
        rows = start[column + 1] - 1 - diagonal
        pair = end = end - rows * (rows + 1) // 2
        for a in range(1, rows + 1):
            _set(sums, a, nothing)
            entry = _get(factor, diagonal + a)
            for b in range(1, a + 1):
                known = _get(factor, update[pair])
                pair += 1
                _subtract(sums, a, _times(known, _get(factor, diagonal + b)))
                if b < a:
                    _subtract(sums, b, _times(_star(known), entry))
        _set(drift, column, nothing)
        for a in range(1, rows + 1):
            mirrored = _star(_get(factor, diagonal + a))
            _subtract(drift, column, _times(mirrored, _get(drift, row[diagonal + a])))
            _subtract(factor, diagonal, _times(mirrored, _get(sums, a)))
            _set(factor, diagonal + a, _get(sums, a))


@inlined
def _eliminate(factor: Floats, entry: int, vector: Floats, source: int, target: int) -> None:
    re, im = _complex_times(factor, entry, vector, source)
    vector[target, lanes(0)] -= re
    vector[target, lanes(1)] -= im


@inlined
def _complex_times(left: Floats, i: int, right: Floats, j: int) -> tuple[Floats, Floats]:
    a, b, c, d = left[i, lanes(0)], left[i, lanes(1)], right[j, lanes(0)], right[j, lanes(1)]
    return a * c - b * d, a * d + b * c


@inlined
def _times(a: _Pair, b: _Pair) -> _Pair:
    return (
        a[0] * b[0] - a[1] * b[1],
        a[0] * b[1] + a[1] * b[0],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] + a[3] * b[0] - a[2] * b[1],
    )


@inlined
def _star(a: _Pair) -> _Pair:
    return a[0], a[1], a[2], 0.0 - a[3]


@inlined
def _get(pairs: Floats, i: int) -> _Pair:
    return pairs[i, lanes(0)], pairs[i, lanes(1)], pairs[i, lanes(2)], pairs[i, lanes(3)]


@inlined
def _set(pairs: Floats, i: int, value: _Pair) -> None:
    pairs[i, lanes(0)] = value[0]
    pairs[i, lanes(1)] = value[1]
    pairs[i, lanes(2)] = value[2]
    pairs[i, lanes(3)] = value[3]


@inlined
def _subtract(pairs: Floats, i: int, value: _Pair) -> None:
    a = _get(pairs, i)
    _set(pairs, i, (a[0] - value[0], a[1] - value[1], a[2] - value[2], a[3] - value[3]))
