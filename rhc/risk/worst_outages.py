"""Each line's worst single outage, found exactly without a table of lines by lines.

An outage loads few lines much, so only the large entries of the LODF are kept, with a bound on what
the others can add. A line's whole row is solved for only where that leaves its answer in doubt.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rhc.arrays import Complexes, Floats, Ints, Mask, read_only
from rhc.grid.model import Grid
from rhc.grid.network import Network
from rhc.powerflow.outages import LineOutages, blocks

Flows: TypeAlias = Floats | Complexes
"""MW by line, or MW + i Mvar."""

# An LODF is kept if the outage of a full line would add this share of the other's rating.
_KEPT_SHARE = 0.03
LEAST_SHIFT = 1e-7
"""A line is beyond help if no MW moved between generators shifts more than this onto it."""


def at_worse_end(flow: Flows, absorbed: Complexes | None) -> Floats:
    """The size of what a line's worse end carries, if ``flow`` is the mean of the two."""
    if absorbed is None:
        return np.abs(flow)
    size: Floats = np.maximum(abs(flow + absorbed / 2), abs(flow - absorbed / 2))
    return size


@dataclass(frozen=True, eq=False)
class Contingencies:
    """Pairs of a line and another line's outage, counted as in ``network.lines``."""

    line: Ints
    outage: Ints
    factor: Floats
    """The LODF: the share of the lost line's flow that the line gains."""

    def __len__(self) -> int:
        return len(self.line)

    def __getitem__(self, which: Ints | Mask) -> "Contingencies":
        return Contingencies(self.line[which], self.outage[which], self.factor[which])

    def joined(self, *others: "Contingencies") -> "Contingencies":
        parts = self, *others
        return Contingencies(
            np.concatenate([part.line for part in parts]),
            np.concatenate([part.outage for part in parts]),
            np.concatenate([part.factor for part in parts]),
        )

    def flow(self, before: Flows) -> NDArray[Any]:
        """Each pair's flow after its outage."""
        return before[self.line] + self.factor * before[self.outage]

    def margin(self, before: Floats) -> Floats:
        """Each pair's margin, which is enough even if its two lines swing together."""
        return before[self.line] + abs(self.factor) * before[self.outage]

    def size(self, flow: Flows, absorbed: Complexes | None) -> Floats:
        """Each pair's MW after its outage, or its MVA if its line absorbs this power."""
        return at_worse_end(self.flow(flow), None if absorbed is None else absorbed[self.line])

    def loading(
        self, flow: Flows, margin: Floats, capacity: Floats, absorbed: Complexes | None = None
    ) -> Floats:
        """Each pair's flow and margin after its outage, over the line's capacity."""
        return (self.size(flow, absorbed) + self.margin(margin)) / capacity[self.line]


NO_CONTINGENCIES = Contingencies(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


class OutageFactors:
    """The LODF of one topology. Outages that split the island are listed, and not searched."""

    def __init__(self, grid: Grid, network: Network) -> None:
        self._outages, self._weight = LineOutages(grid, network), network.weight
        rating, count = grid.lines.rating[network.lines], len(network.lines)
        size = np.minimum(rating, abs(network.weight))
        largest = rating[np.isfinite(rating)].max(initial=0.0) or abs(grid.buses.load).sum()
        self._full = np.maximum(np.minimum(size, largest or np.inf), 1e-9)
        """The MW on each line that count as full, which only decides what is kept."""
        self._elsewhere, self._dropped = np.full(count, np.nan), np.zeros(count)
        kept = []
        for lost in blocks(np.flatnonzero(~self._outages.bridges)):
            factors, self._elsewhere[lost] = self._outages.lodf(lost)
            factors[lost, np.arange(len(lost))] = 0.0
            added = abs(factors)
            added *= self._full[lost]
            lines, columns = np.nonzero(added > _KEPT_SHARE * size[:, None])
            kept.append(Contingencies(lines, lost[columns], factors[lines, columns]))
            added[lines, columns] = 0.0
            self._dropped = np.fmax(self._dropped, np.fmax.reduce(added, axis=1))
        pairs = NO_CONTINGENCIES.joined(*kept)
        self._kept = pairs[np.argsort(pairs.line, kind="stable")]
        self._lines, self._starts = np.unique(self._kept.line, return_index=True)
        self.islanding: Mask = read_only(np.isnan(self._elsewhere))
        """The lines whose loss splits the island."""

    def columns(self, lost: Ints) -> Floats:
        """The whole LODF of these lines' outages, with a column each."""
        return self._outages.lodf(lost)[0]

    @property
    def detour(self) -> Floats:
        """By line, the reactance of the rest of the island between its ends, in radians a MW."""
        detour: Floats = (1 / self._elsewhere - 1) / self._weight
        return detour

    @staticmethod
    @lru_cache(maxsize=8)
    def of(grid: Grid, network: Network) -> "OutageFactors":
        return OutageFactors(grid, network)

    def worst(
        self,
        flow: Flows,
        capacity: Floats,
        *,
        margin: Floats | None = None,
        above: float | None = None,
        shift: Floats | None = None,
        absorbed: Complexes | None = None,
        among: Mask | None = None,
    ) -> Contingencies:
        """The worst outage of each line that it loads beyond ``above``, or else the worst of all.

        Args:
            flow: Before any outage. ``capacity`` and ``margin`` are in the unit of its size.
            shift: The flows that some redispatch adds. A pair that it leaves alone is passed over.
            absorbed: The MW + i Mvar that each line absorbs, which an outage leaves as they are.
            among: The lines whose outages count, if not all.
        """
        margin = np.zeros(len(flow)) if margin is None else margin
        counted = ~self.islanding if among is None else among & ~self.islanding
        kept, outages = self._kept, np.flatnonzero(counted)
        size_of = partial(_sizes, flow=flow, margin=margin, shift=shift, absorbed=absorbed)
        sizes, known = np.where(counted[kept.outage], size_of(kept), -1.0), np.full(len(flow), -1.0)
        known[self._lines] = np.maximum.reduceat(sizes, self._starts)
        fullest = ((abs(flow) + margin) / self._full)[outages].max(initial=0.0)
        ceiling = at_worse_end(flow, absorbed) + margin + self._dropped * fullest
        floor = (known / capacity).max(initial=0.0) if above is None else above
        doubtful = (ceiling > known) & (ceiling / capacity >= floor) & np.isfinite(capacity)
        if shift is not None:
            doubtful &= (abs(shift) > LEAST_SHIFT) | ~self.islanding
        settled = ~doubtful & (known >= 0) & (known / capacity >= floor) & np.isfinite(capacity)
        found = kept[(sizes == known[kept.line]) & settled[kept.line]]
        found = found[np.unique(found.line, return_index=True)[1]]

        # The likeliest first, since each answer may rule out the rest.
        waiting = np.flatnonzero(doubtful) if len(outages) else outages
        for lines in blocks(waiting[np.argsort(-(ceiling / capacity)[waiting], kind="stable")]):
            if above is None:
                floor = found.loading(flow, margin, capacity, absorbed).max(initial=floor)
            if len(lines := lines[(ceiling / capacity)[lines] >= floor]):
                found = found.joined(self._solved(lines, outages, size_of))
        loading = found.loading(flow, margin, capacity, absorbed)
        return found[np.argsort(-loading, kind="stable")[:1] if above is None else loading > above]

    def _solved(
        self, lines: Ints, outages: Ints, size_of: Callable[[Contingencies], Floats]
    ) -> Contingencies:
        """These lines' worst outages, by whole rows of the LODF, as H_lk / w_l = H_kl / w_k."""
        scale = (self._weight * self._elsewhere)[outages]
        rows = self._outages.ptdf(lines)[outages].T * self._weight[lines, None] / scale
        pairs = Contingencies(lines[:, None], outages[None], rows)
        sizes = np.where(pairs.line == pairs.outage, -1.0, size_of(pairs))
        worst = np.arange(len(lines)), sizes.argmax(axis=1)
        return Contingencies(lines, outages[worst[1]], rows[worst])[sizes[worst] >= 0]


def _sizes(
    pairs: Contingencies,
    flow: Flows,
    margin: Floats,
    shift: Floats | None,
    absorbed: Complexes | None,
) -> Floats:
    """Each pair's size with its margin, or −1 for one that is passed over."""
    sizes = pairs.size(flow, absorbed)
    if margin.any():
        sizes += pairs.margin(margin)
    return sizes if shift is None else np.where(abs(pairs.flow(shift)) > LEAST_SHIFT, sizes, -1.0)
