"""Selected inversion: the entries of Z⁻¹ S Z⁻ᴴ that lines read, for about one factorisation.

The numbers are pairs (z, x) of complex numbers, with

    (z₁, x₁)(z₂, x₂) = (z₁z₂, z₁x₂ + x₁z̄₂),   (z, x)* = (z, x̄),   (z, x)⁻¹ = (1/z, −x/|z|²).

The matrix (Z, −S) then has the inverse (Z⁻¹, Z⁻¹ S Z⁻ᴴ). It is factorised as L D L*, and
Takahashi's rule gives the inverse on the factor's pattern. Frequencies lie side by side in
vector lanes: an entry is a row of Re z, Im z, Re x and Im x, each ``LANES`` long.

At low frequency the whole island's drift dwarfs the lines' angles. So the last node is grounded,
and its part (C h) p (C h)*, with h = L⁻* e_last, is added line by line.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rhc.arrays import Floats, Ints
from rhc.compiling import compiled, inlined
from rhc.risk.pattern import Indices, Rows, Triangle

LANES = 16

Complexes: TypeAlias = NDArray[np.complex128]
_Pair: TypeAlias = tuple[float, float, float, float]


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
    governors: Complexes
    """A row a governor, and a column a frequency."""
    omega: Floats
    """The frequencies in rad/s: a multiple of ``LANES`` of them."""


@compiled
def factorise(triangle: Triangle, matrix: Matrix, first: int, factor: Floats) -> None:
    """L and D⁻¹ for the lanes from frequency ``first`` on, without pivoting."""
    _assemble(triangle, matrix, first, factor)
    start, update, pair = triangle.start, triangle.update, 0
    unscaled = np.empty((len(start), 4 * LANES))
    for column in range(len(start) - 1):
        diagonal, end = start[column], start[column + 1]
        for lane in range(LANES):
            re, im, x, _ = _get(factor, diagonal, lane)
            scale = 1 / (re * re + im * im)
            _set(factor, diagonal, lane, (re * scale, -im * scale, -x * scale, 0.0))
        for a in range(diagonal + 1, end):
            for lane in range(LANES):
                entry = _get(factor, a, lane)
                _set(unscaled, a - diagonal, lane, _star(entry))
                _set(factor, a, lane, _times(entry, _get(factor, diagonal, lane)))
            for b in range(1, a - diagonal + 1):
                target = update[pair]
                pair += 1
                for lane in range(LANES):
                    term = _times(_get(factor, a, lane), _get(unscaled, b, lane))
                    _subtract(factor, target, lane, term)


@compiled
def spectra(
    triangle: Triangle, matrix: Matrix, lines: Rows, forms: Rows, weights: Floats
) -> tuple[Floats, Floats]:
    """Sums over frequency, for each line's angle δ and the last node's angle θ.

    Returns:
        Rows of Σ w₀ |δ|², Σ w₁ |δ|² and Σ Re(δ θ̄ (w₂ − i w₃)) by line, with w the rows of
        ``weights``, and |θ|² by frequency.
    """
    size, count = len(triangle.start) - 1, len(lines.start) - 1
    factor, drift = np.empty((len(triangle.row), 4 * LANES)), np.empty((size, 4 * LANES))
    sums, of_last = np.zeros((3, count)), np.empty(len(matrix.omega))
    last, line_drift, power = np.empty((1, 4 * LANES)), np.empty((1, 4 * LANES)), np.empty(LANES)
    for first in range(0, len(matrix.omega), LANES):
        factorise(triangle, matrix, first, factor)
        for lane in range(LANES):
            _set(last, 0, lane, _get(factor, len(factor) - 1, lane))
            of_last[first + lane] = last[0, 2 * LANES + lane]
        _invert(triangle, factor, drift)
        for line in range(count):
            line_drift[:], power[:] = 0.0, 0.0
            for term in range(lines.start[line], lines.start[line + 1]):
                node, value = lines.column[term], lines.value[term]
                for place in range(4 * LANES):
                    line_drift[0, place] += value * drift[node, place]
            for term in range(forms.start[line], forms.start[line + 1]):
                entry, value = forms.column[term], forms.value[term]
                for lane in range(LANES):
                    power[lane] += value * factor[entry, 2 * LANES + lane]
            angle = speed = shared = 0.0
            for lane in range(LANES):
                own, at = _get(line_drift, 0, lane), np.uint64(first + lane)
                cross = _times(own, _get(last, 0, lane))
                whole = power[lane] + _times(cross, _star(own))[2]
                angle += weights[0, at] * whole
                speed += weights[1, at] * whole
                shared += weights[2, at] * cross[2] + weights[3, at] * cross[3]
            sums[0, line] += angle
            sums[1, line] += speed
            sums[2, line] += shared
    return sums, of_last


@compiled
def solve(triangle: Triangle, factor: Floats, vector: Floats) -> None:
    """Z⁻¹ v in place, for a row of Re v and Im v by node."""
    start, row = triangle.start, triangle.row
    for column in range(len(vector)):
        for a in range(start[column] + 1, start[column + 1]):
            _eliminate(factor, a, vector, column, row[a])
    for column in range(len(vector) - 1, -1, -1):
        diagonal = start[column]
        for lane in range(LANES):
            product = _complex_times(factor, diagonal, vector, column, lane)
            vector[column, lane], vector[column, LANES + lane] = product
        for a in range(diagonal + 1, start[column + 1]):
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
def _assemble(triangle: Triangle, matrix: Matrix, first: int, factor: Floats) -> None:
    omega = matrix.omega[first : first + LANES]
    for entry in range(len(factor)):
        real, slope, noise = matrix.stiffness[entry], matrix.damping[entry], matrix.noise[entry]
        for lane in range(LANES):
            _set(factor, entry, lane, (real, slope * omega[lane], -noise, 0.0))
    for column in range(len(matrix.inertia)):
        diagonal, inertia = triangle.start[column], matrix.inertia[column]
        for lane in range(LANES):
            factor[diagonal, lane] -= inertia * omega[lane] * omega[lane]
    for unit, diagonal in enumerate(matrix.unit_entry):
        for lane in range(LANES):
            factor[diagonal, lane] += matrix.governors[unit, first + lane].real
            factor[diagonal, LANES + lane] += matrix.governors[unit, first + lane].imag


@inlined
def _invert(triangle: Triangle, factor: Floats, drift: Floats) -> None:
    """G_ij = −Σ_k G_ik L_kj and G_jj = p_j − Σ_k L_kj* G_kj, over the factor. ``drift`` is h."""
    start, row, update = triangle
    sums, end = np.empty((len(start), 4 * LANES)), len(update)
    factor[-1], drift[:] = 0.0, 0.0
    drift[-1, :LANES] = 1.0
    for column in range(len(start) - 3, -1, -1):
        diagonal = start[column]
        rows = start[column + 1] - 1 - diagonal
        pair = end = end - rows * (rows + 1) // 2
        for a in range(1, rows + 1):
            for lane in range(LANES):
                _set(sums, a, lane, (0.0, 0.0, 0.0, 0.0))
            for b in range(1, a + 1):
                known = update[pair]
                pair += 1
                for lane in range(LANES):
                    term = _times(_get(factor, known, lane), _get(factor, diagonal + b, lane))
                    _subtract(sums, a, lane, term)
                for lane in range(LANES if b < a else 0):
                    mirrored = _star(_get(factor, known, lane))
                    _subtract(sums, b, lane, _times(mirrored, _get(factor, diagonal + a, lane)))
        for a in range(1, rows + 1):
            node = row[diagonal + a]
            for lane in range(LANES):
                mirrored = _star(_get(factor, diagonal + a, lane))
                _subtract(drift, column, lane, _times(mirrored, _get(drift, node, lane)))
            for lane in range(LANES):
                entry, mirrored = _get(sums, a, lane), _star(_get(factor, diagonal + a, lane))
                _subtract(factor, diagonal, lane, _times(mirrored, entry))
                _set(factor, diagonal + a, lane, entry)


@inlined
def _eliminate(factor: Floats, entry: int, vector: Floats, source: int, target: int) -> None:
    for lane in range(LANES):
        re, im = _complex_times(factor, entry, vector, source, lane)
        vector[target, lane] -= re
        vector[target, LANES + lane] -= im


@inlined
def _complex_times(a: Floats, i: int, b: Floats, j: int, lane: int) -> tuple[float, float]:
    re, im = b[j, lane], b[j, LANES + lane]
    return a[i, lane] * re - a[i, LANES + lane] * im, a[i, lane] * im + a[i, LANES + lane] * re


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
    return a[0], a[1], a[2], -a[3]


@inlined
def _get(pairs: Floats, i: int, lane: int) -> _Pair:
    return (
        pairs[i, lane],
        pairs[i, LANES + lane],
        pairs[i, 2 * LANES + lane],
        pairs[i, 3 * LANES + lane],
    )


@inlined
def _set(pairs: Floats, i: int, lane: int, value: _Pair) -> None:
    pairs[i, lane], pairs[i, LANES + lane] = value[0], value[1]
    pairs[i, 2 * LANES + lane], pairs[i, 3 * LANES + lane] = value[2], value[3]


@inlined
def _subtract(pairs: Floats, i: int, lane: int, value: _Pair) -> None:
    a = _get(pairs, i, lane)
    _set(pairs, i, lane, (a[0] - value[0], a[1] - value[1], a[2] - value[2], a[3] - value[3]))
