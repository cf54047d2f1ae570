"""Symbolic elimination: the order of a graph's nodes, and where the entries of its factors lie."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from rhc.arrays import Indices, Ints
from rhc.grid.factors import symmetric_factors


class Triangle(NamedTuple):
    """The factor's entries by column, each column starting with its diagonal."""

    start: Indices
    row: Indices
    update: Indices
    """For each column in turn and each pair a ≥ b of its rows, where entry (a, b) is."""


@dataclass(frozen=True, eq=False)
class FillPattern:
    """The lower triangle of the factors, under an ordering of minimum degree."""

    rank: Ints
    """Each node's place in the order of elimination. Rows and columns are counted so."""
    start: Ints
    row: Ints

    @classmethod
    def of(cls, graph: sparse.sparray) -> Self:
        """For a symmetric matrix that has no negative entry."""
        dominant = graph + sparse.diags_array(graph.sum(axis=0) + 1.0)
        rank = symmetric_factors(dominant).perm_c.astype(np.intp)
        order = np.argsort(rank)
        return cls(rank, *_fill(sparse.csc_array(sparse.tril(graph[order][:, order], -1))))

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


def _fill(lower: sparse.csc_array) -> tuple[Ints, Ints]:
    """Each column hands its rows on to the first of them."""
    below = [set(rows.tolist()) for rows in np.split(lower.indices, lower.indptr[1:-1])]
    start, row = [0], list[int]()
    for column, unsorted in enumerate(below):
        if rows := sorted(unsorted):
            below[rows[0]].update(rows[1:])
        row += [column, *rows]
        start.append(len(row))
    return np.array(start, np.intp), np.array(row, np.intp)


def _ranges(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """The members of all the ranges, each with its range's number."""
    lengths = last - first
    owner = np.repeat(np.arange(len(first)), lengths)
    return owner, np.arange(len(owner)) + (last - np.cumsum(lengths))[owner]
