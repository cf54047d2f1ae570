"""Sparse L D U of a matrix of 2 × 2 blocks, ordered once for a topology and refactorised often.

A block is a row of four numbers: a bus's P and Q by another's θ and V. The blocks on the diagonal
come first, by bus, then those of L and then those of U. There is no pivoting between buses.
"""

from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Indices, Ints
from rhc.compiling import strictly
from rhc.grid.elimination import FillPattern, pairs_within


class BlockPattern(NamedTuple):
    """Where the blocks lie, and the products that eliminating each bus subtracts."""

    order: Indices
    """The buses in their order of elimination."""
    start: Indices
    """Each one's first entry of L, as ``products_start`` is its first product."""
    row: Indices
    """The bus of each entry of L, as ``column`` is the one that it eliminates. U mirrors them."""
    column: Indices
    products_start: Indices
    products: Indices
    """Rows of three blocks: the target, one of L and one of U."""


def block_pattern(fill: FillPattern) -> BlockPattern:
    order, size = np.argsort(fill.rank), len(fill.rank)
    below = fill.row != fill.column
    row, column, start = order[fill.row[below]], order[fill.column[below]], fill.start.copy()
    start -= np.arange(size + 1)
    owner, a, b = pairs_within(start[:-1], start[1:])
    owner, left, right = (np.append(x, y[a != b]) for x, y in ((owner, owner), (a, b), (b, a)))
    products = block_of(fill, row[left], row[right]), size + left, size + len(row) + right
    by_owner = np.argsort(owner, kind="stable")
    firsts = np.searchsorted(owner[by_owner], np.arange(size + 1))
    parts = order, start, row, column, firsts, np.column_stack(products)[by_owner]
    return BlockPattern(*(part.astype(np.uint32) for part in parts))


def block_of(fill: FillPattern, rows: Ints, columns: Ints) -> Ints:
    """The blocks at these pairs of buses."""
    size, row, column = len(fill.rank), fill.rank[rows], fill.rank[columns]
    entry = fill.place(row, column) - np.minimum(row, column) - 1
    return np.where(row == column, rows, size + entry + (row < column) * (len(fill.row) - size))


@strictly.compiled
def factorise_blocks(pattern: BlockPattern, blocks: Floats) -> None:
    """Turn the matrix into L, D⁻¹ and U in place. A singular one leaves infinities or NaN."""
    size, entries = len(pattern.order), len(pattern.row)
    for place in range(size):
        bus = pattern.order[place]
        a, b, c, d = _get(blocks, bus)
        scale = 1 / (a * d - b * c)
        pivot = d * scale, -b * scale, -c * scale, a * scale
        _set(blocks, bus, pivot)
        first, last = size + pattern.start[place], size + pattern.start[place + 1]
        for lower in range(first, last):
            _set(blocks, lower, _times(_get(blocks, lower), pivot))
        for product in range(pattern.products_start[place], pattern.products_start[place + 1]):
            left, right = pattern.products[product, 1], pattern.products[product, 2]
            taken = _times(_get(blocks, left), _get(blocks, right))
            for part in range(4):
                blocks[pattern.products[product, 0], part] -= taken[part]
        for upper in range(first + entries, last + entries):
            _set(blocks, upper, _times(pivot, _get(blocks, upper)))


@strictly.compiled
def substitute(pattern: BlockPattern, blocks: Floats, active: Floats, reactive: Floats) -> None:
    """Turn P and Q by bus into the θ and V that give them, in place."""
    size, entries = len(pattern.order), len(pattern.row)
    for entry in range(entries):
        block = np.uint64(size + entry)
        _take(_get(blocks, block), pattern.column[entry], pattern.row[entry], active, reactive)
    for bus in range(size):
        (a, b, c, d), p, q = _get(blocks, bus), active[bus], reactive[bus]
        active[bus], reactive[bus] = a * p + b * q, c * p + d * q
    for back in range(entries):
        last = np.uint64(entries - 1 - back)
        block = np.uint64(size + entries) + last
        _take(_get(blocks, block), pattern.row[last], pattern.column[last], active, reactive)


@strictly.compiled
def substitute_transposed(
    pattern: BlockPattern, blocks: Floats, first: Floats, second: Floats
) -> None:
    """Turn weights on θ and V by bus into those on P and Q that give the same sum, in place."""
    size, entries = len(pattern.order), len(pattern.row)
    for entry in range(entries):
        a, b, c, d = _get(blocks, np.uint64(size + entries + entry))
        _take((a, c, b, d), pattern.column[entry], pattern.row[entry], first, second)
    for bus in range(size):
        (a, b, c, d), x, y = _get(blocks, bus), first[bus], second[bus]
        first[bus], second[bus] = a * x + c * y, b * x + d * y
    for back in range(entries):
        last = np.uint64(entries - 1 - back)
        a, b, c, d = _get(blocks, np.uint64(size) + last)
        _take((a, c, b, d), pattern.row[last], pattern.column[last], first, second)


@strictly.compiled
def substitute_each(pattern: BlockPattern, blocks: Floats, powers: Floats) -> None:
    """`substitute` for each pair of rows of P and Q."""
    for case in range(len(powers)):
        substitute(pattern, blocks, powers[case, 0], powers[case, 1])


_Block = tuple[float, float, float, float]


@strictly.inlined
def _take(block: _Block, source: int, target: int, first: Floats, second: Floats) -> None:
    x, y = first[source], second[source]
    first[target] -= block[0] * x + block[1] * y
    second[target] -= block[2] * x + block[3] * y


@strictly.inlined
def _times(left: _Block, right: _Block) -> _Block:
    (a, b, c, d), (e, f, g, h) = left, right
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h


@strictly.inlined
def _get(blocks: Floats, block: int | np.uint64) -> _Block:
    return blocks[block, 0], blocks[block, 1], blocks[block, 2], blocks[block, 3]


@strictly.inlined
def _set(blocks: Floats, block: int, value: _Block) -> None:
    blocks[block, 0], blocks[block, 1], blocks[block, 2], blocks[block, 3] = value
