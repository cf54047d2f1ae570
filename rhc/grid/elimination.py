"""Symbolic elimination: the order of a graph's nodes, and where the entries of its factors lie."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from rhc.arrays import Indices, Ints

# A node with more neighbours comes late anyway, and counting at a hub would take long.
_MOST_COUNTED = 64


class Triangle(NamedTuple):
    """The factor's entries by column, each column starting with its diagonal."""

    start: Indices
    row: Indices
    update: Indices
    """For each column in turn and each pair a ≥ b of its rows, where entry (a, b) is."""


@dataclass(frozen=True, eq=False)
class FillPattern:
    """The lower triangle of the factors, under an ordering of minimum fill."""

    rank: Ints
    """Each node's place in the order of elimination. Rows and columns are counted so."""
    start: Ints
    row: Ints

    @classmethod
    def of(cls, graph: sparse.sparray) -> Self:
        """For a symmetric matrix, of which only the pattern counts."""
        order, below = zip(*_eliminated(sparse.csr_array(graph)), strict=True)
        rank = np.argsort(order)
        columns = [[column, *sorted(rank[list(rows)])] for column, rows in enumerate(below)]
        return cls(rank, np.cumsum([0, *map(len, columns)]), np.concatenate(columns))

    @property
    def column(self) -> Ints:
        """Each entry's column."""
        return np.repeat(np.arange(len(self.rank)), np.diff(self.start))

    def place(self, first: Ints, second: Ints) -> Ints:
        """The entries that join these pairs of ranks."""
        size = len(self.rank)
        wanted: Ints = np.minimum(first, second) * size + np.maximum(first, second)
        return (self.column * size + self.row).searchsorted(wanted)

    def triangle(self) -> Triangle:
        _, a, b = pairs_within(self.start[:-1] + 1, self.start[1:])
        update = self.place(self.row[a], self.row[b])
        return Triangle(*(part.astype(np.uint32) for part in (self.start, self.row, update)))


def pairs_within(first: Ints, last: Ints) -> tuple[Ints, Ints, Ints]:
    """Every a ≥ b within each range, ordered by range, then a, then b, with the range's number."""
    owner, a = _ranges(first, last)
    which, b = _ranges(first[owner], a + 1)
    return owner[which], a[which], b


def _eliminated(graph: sparse.csr_array) -> Iterator[tuple[int, set[int]]]:
    """Each node with the neighbours that it still has, by Tinney's third scheme.

    The next node is the one that adds the fewest edges, as counted when it last lost a neighbour.
    On a grid, that leaves the factors a tenth to a fifth less work than minimum degree does.
    """
    rows = np.split(graph.indices, graph.indptr[1:-1])
    around = [set(row.tolist()) - {node} for node, row in enumerate(rows)]

    def key(node: int) -> tuple[int, int, int]:
        own, count = around[node], len(around[node])
        joined = sum(len(own & around[each]) for each in own) if count <= _MOST_COUNTED else 0
        return count * (count - 1) - joined, count, node

    keys = {node: key(node) for node in range(len(around))}
    heapq.heapify(heap := list(keys.values()))
    while heap:
        *_, node = least = heapq.heappop(heap)
        if keys.get(node) != least:
            continue
        del keys[node]
        yield node, (own := around[node])
        for each in own:
            around[each] |= own
            around[each] -= {each, node}
        for each in own:
            keys[each] = key(each)
            heapq.heappush(heap, keys[each])


def _ranges(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """The members of all the ranges, each with its range's number."""
    lengths = last - first
    owner = np.repeat(np.arange(len(first)), lengths)
    return owner, np.arange(len(owner)) + (last - np.cumsum(lengths))[owner]
