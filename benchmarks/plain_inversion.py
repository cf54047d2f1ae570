"""`rhc.risk.inversion` as it would be without vector lanes: loops over a block's frequencies.

Sums are kept in arrays of their own, since LLVM vectorises no loop whose rows might overlap.
"""

import numpy as np

from rhc.arrays import Floats
from rhc.compiling import compiled, inlined
from rhc.grid.elimination import Triangle
from rhc.lanes.layout import LANES
from rhc.risk.inversion import Matrix, SparseRows, _Pair, _star, _times, add_common


@compiled
def factorise(triangle: Triangle, matrix: Matrix, block: int, factor: Floats) -> None:
    _assemble(triangle, matrix, block, factor)
    start, update, pair = triangle.start, triangle.update, 0
    unscaled, held = np.empty((len(start), 4 * LANES)), np.empty((2, 4 * LANES))
    for column in range(len(start) - 1):
        diagonal = start[column]
        for f in range(LANES):
            re, im, x, _ = _get(factor, diagonal, f)
            scale = -1.0 / (re * re + im * im)
            _set(held, 0, f, (-re * scale, im * scale, x * scale, 0.0))
        _copy(held, 0, factor, diagonal)
        for a in range(1, start[column + 1] - diagonal):
            for f in range(LANES):
                _set(unscaled, a, f, _star(_get(factor, diagonal + a, f)))
            for f in range(LANES):
                _set(held, 1, f, _times(_get(factor, diagonal + a, f), _get(held, 0, f)))
            _copy(held, 1, factor, diagonal + a)
            for b in range(1, a + 1):
                entry = update[pair]
                for f in range(LANES):
                    _subtract(factor, entry, f, _times(_get(held, 1, f), _get(unscaled, b, f)))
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
    size, count, undamped = len(triangle.start) - 1, len(lines.start) - 1, 0
    factor, drift = np.empty((len(triangle.row), 4 * LANES)), np.empty((size, 4 * LANES))
    sums, of_last = np.zeros((count, (len(weights) - 1) * LANES)), np.zeros(weights[:1].shape)
    last, own = np.empty((1, 4 * LANES)), np.empty((1, 4 * LANES))
    power, shared = np.empty(LANES), np.empty(LANES)
    for block in range(first // LANES, weights.shape[1] // LANES):
        factorise(triangle, matrix, block, factor)
        weight = weights[:, block * LANES : (block + 1) * LANES].copy()
        for column in range(size):
            for f in range(LANES):
                undamped += factor[triangle.start[column], LANES + f] >= 0
        _copy(factor, len(factor) - 1, last, 0)
        for f in range(LANES):
            of_last[0, block * LANES + f] = last[0, 2 * LANES + f]
        add_common(triangle, factor, matrix.common, lines, weights, block, sums, of_last)
        _invert(triangle, factor, drift)
        for line in range(count):
            _clear(own, 0)
            for term in range(lines.start[line], lines.start[line + 1]):
                node, value = lines.column[term], lines.value[term]
                for f in range(4 * LANES):
                    own[0, f] += value * drift[node, f]
            for f in range(LANES):
                cross = _times(_get(own, 0, f), _get(last, 0, f))
                power[f] = _times(cross, _star(_get(own, 0, f)))[2]
                shared[f] = weight[0, f] * cross[2] + weight[1, f] * cross[3]
            for term in range(forms.start[line], forms.start[line + 1]):
                entry, value = forms.column[term], forms.value[term]
                for f in range(LANES):
                    power[f] += value * factor[entry, 2 * LANES + f]
            for f in range(LANES):
                sums[line, f] += shared[f]
            for k in range(1, len(weights) - 1):
                for f in range(LANES):
                    sums[line, np.uint64(k * LANES + f)] += weight[k + 1, f] * power[f]
    return sums, of_last, undamped == 0


@inlined
def _assemble(triangle: Triangle, matrix: Matrix, block: int, factor: Floats) -> None:
    omega = matrix.omega[0, block * LANES : (block + 1) * LANES].copy()
    for entry in range(len(factor)):
        k, d, noise = matrix.stiffness[entry], matrix.damping[entry], matrix.noise[entry]
        for f in range(LANES):
            _set(factor, entry, f, (k, d * omega[f], -noise, 0.0))
    for column in range(len(matrix.inertia)):
        inertia, diagonal = matrix.inertia[column], triangle.start[column]
        for f in range(LANES):
            factor[diagonal, f] -= inertia * omega[f] * omega[f]
    for unit, entry in enumerate(matrix.unit_entry):
        for f in range(LANES):
            factor[entry, f] += matrix.unit_real[unit, np.uint64(block * LANES + f)]
            factor[entry, LANES + f] += matrix.unit_imaginary[unit, np.uint64(block * LANES + f)]


@inlined
def _invert(triangle: Triangle, factor: Floats, drift: Floats) -> None:
    start, row, update = triangle
    sums, end = np.empty((len(start), 4 * LANES)), len(update)
    _clear(factor, len(factor) - 1)
    for f in range(LANES):
        _set(drift, len(drift) - 1, f, (1.0, 0.0, 0.0, 0.0))
    for column in range(len(start) - 3, -1, -1):
        diagonal = start[column]
        rows = start[column + 1] - 1 - diagonal
        pair = end = end - rows * (rows + 1) // 2
        for a in range(1, rows + 1):
            _clear(sums, a)
            for b in range(1, a + 1):
                known = update[pair]
                pair += 1
                for f in range(LANES):
                    entry = _get(factor, diagonal + b, f)
                    _subtract(sums, a, f, _times(_get(factor, known, f), entry))
                if b < a:
                    for f in range(LANES):
                        entry = _get(factor, diagonal + a, f)
                        _subtract(sums, b, f, _times(_star(_get(factor, known, f)), entry))
        _clear(sums, 0)
        for a in range(1, rows + 1):
            below, node = diagonal + a, row[diagonal + a]
            for f in range(LANES):
                mirrored = _star(_get(factor, below, f))
                _subtract(sums, 0, f, _times(mirrored, _get(drift, node, f)))
            for f in range(LANES):
                mirrored = _star(_get(factor, below, f))
                _subtract(factor, diagonal, f, _times(mirrored, _get(sums, a, f)))
            _copy(sums, a, factor, below)
        _copy(sums, 0, drift, column)


@inlined
def _get(pairs: Floats, i: int, f: int) -> _Pair:
    return pairs[i, f], pairs[i, LANES + f], pairs[i, 2 * LANES + f], pairs[i, 3 * LANES + f]


@inlined
def _set(pairs: Floats, i: int, f: int, value: tuple[float | Floats, ...]) -> None:
    pairs[i, f], pairs[i, LANES + f], pairs[i, 2 * LANES + f], pairs[i, 3 * LANES + f] = value


@inlined
def _subtract(pairs: Floats, i: int, f: int, value: _Pair) -> None:
    a = _get(pairs, i, f)
    _set(pairs, i, f, (a[0] - value[0], a[1] - value[1], a[2] - value[2], a[3] - value[3]))


@inlined
def _copy(source: Floats, i: int, target: Floats, j: int) -> None:
    for f in range(4 * LANES):
        target[j, f] = source[i, f]


@inlined
def _clear(pairs: Floats, i: int) -> None:
    for f in range(4 * LANES):
        pairs[i, f] = 0.0
