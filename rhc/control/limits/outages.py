"""What the limits after an outage have in common, whether a line is lost or a unit."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rhc.arrays import Complexes, Floats, Ints, Mask
from rhc.control.limits.protocol import Candidate, LazyLimit
from rhc.grid.model import Grid
from rhc.grid.network import Network
from rhc.powerflow.outages import ptdf_rows
from rhc.risk.model import Assessment
from rhc.risk.worst_outages import NO_CONTINGENCIES, Contingencies, Flows, at_worse_end
from rhc.security.corrections import derated
from rhc.security.criteria import ROUNDING
from rhc.security.outages import outage_ids

_MOST_NAMED = 3


class Breach(NamedTuple):
    """A line of the grid beyond its emergency limit, with its margin, after this outage."""

    loading: float
    line: int
    outage: int
    hopeless: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class OutageLimit(LazyLimit):
    """Keeps each line within its emergency rating after any one of some outages.

    Line l then carries f_l + d x_k, where x_k is what the lost element carried and d a distribution
    factor. A row is one pair of l and k, in one direction.
    """

    penalty = 500.0

    grid: Grid
    network: Network
    rating: Floats
    """What each line carries at its emergency limit: MW, or on the AC network MVA."""
    derating: Floats
    """What the factors leave out, by line."""
    hopeless: Ints
    """The outages that no dispatch can secure."""
    in_utilisation: bool = True
    """If not, it is the limit for the ``hopeless`` outages alone, which would mask the others."""
    pairs: Contingencies = NO_CONTINGENCIES
    """The pairs in view, with the direction of each one's flow in ``signs``."""
    signs: Floats = field(default_factory=lambda: np.empty(0))

    @property
    @abstractmethod
    def outages(self) -> Ints:
        """The number of the outage that each k stands for."""

    @abstractmethod
    def _with_lost(self, flow: Flows, margin: Floats, dispatch: Floats) -> tuple[Flows, Floats]:
        """The lines' flows and margins, followed by any x_k that is no line's."""

    @abstractmethod
    def _worst(
        self,
        flow: Flows,
        margin: Floats,
        absorbed: Complexes | None,
        level: float | None,
        shift: Floats | None = None,
    ) -> Contingencies:
        """As `OutageFactors.worst`, among the outages that are ``counted``."""

    @abstractmethod
    def _lost_slopes(self, pairs: Contingencies, unit_bus: Ints) -> Floats:
        """How each pair's x_k follows a MW of each unit."""

    @cached_property
    def capacity(self) -> Floats:
        return derated(self.rating, self.derating)

    @cached_property
    def counted(self) -> Mask:
        return np.isin(self.outages, self.hopeless, invert=self.in_utilisation)

    def watching(self, candidate: Candidate, level: float | None) -> Self:
        """With each line's worst outage in view, if that loads it beyond ``level``."""
        flow, margin = self._with_lost(candidate.flow, candidate.margin, candidate.dispatch)
        found = self._worst(flow, margin, candidate.absorbed, level, candidate.shift)
        # A row of MVA serves both directions.
        signs = np.where((found.flow(flow).real < 0) & (candidate.absorbed is None), -1.0, 1.0)
        known, count = self.pairs, len(flow)
        new = ~np.isin(
            signs * (found.line * count + found.outage),
            self.signs * (known.line * count + known.outage),
        )
        if not new.any():
            return self
        signs = np.append(self.signs, signs[new])
        return replace(self, pairs=known.joined(found[new]), signs=signs)

    def describe(self, assessment: Assessment) -> str:
        if not (found := self.breaches(assessment)):
            return ""
        ids = outage_ids(self.grid)
        named = ", ".join(
            f"losing {ids[each.outage]} loads {ids[each.line]} to {each.loading:.1%}"
            for each in found[:_MOST_NAMED]
        )
        more = f", and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
        if self.in_utilisation:
            return f"Not N-1 secure against emergency limits, with margins: {named}{more}."
        return f"Not N-1 secure under any dispatch of these units, with margins: {named}{more}."

    def breaches(self, assessment: Assessment) -> list[Breach]:
        """Each line's worst outage, if a dispatch does not withstand it, worst first."""
        pairs, flow, margin = self._failing(assessment)
        size = pairs.loading(flow, margin, np.ones(len(self.rating)), assessment.absorbed)
        loading = (size + (self.rating - self.capacity)[pairs.line]) / self.rating[pairs.line]
        columns = loading, self.network.lines[pairs.line], self.outages[pairs.outage]
        rows = zip(*(column.tolist() for column in columns), strict=True)
        found = [Breach._make((*row, not self.in_utilisation)) for row in rows]
        return sorted(found, key=lambda each: -each.loading)

    def beyond_help(self, assessment: Assessment, lowest: Floats, highest: Floats) -> Ints:
        """The outages among those that no dispatch within these bounds would withstand.

        For one line that is a knapsack: the units that load it least give their most.
        """
        pairs, flow, margin = self._failing(assessment)
        if not len(pairs):
            return pairs.outage
        bus, after = assessment.model.generator_bus, pairs.flow(flow)
        slopes = ptdf_rows(self.network, pairs.line)[:, bus]
        slopes += pairs.factor[:, None] * self._lost_slopes(pairs, bus)
        slopes *= (sign := np.sign(after.real))[:, None]
        order, above = np.argsort(slopes, axis=1), assessment.output - lowest
        spans = (highest - lowest)[order]
        given = np.clip(above.sum() - (spans.cumsum(axis=1) - spans), 0.0, spans)
        relief = slopes @ above - (np.take_along_axis(slopes, order, 1) * given).sum(axis=1)
        best = after - sign * np.clip(relief, 0.0, abs(after.real))
        absorbed = None if assessment.absorbed is None else assessment.absorbed[pairs.line]
        size = at_worse_end(best, absorbed) + pairs.margin(margin)
        return np.unique(self.outages[pairs.outage[size > self.capacity[pairs.line]]])

    def _failing(self, assessment: Assessment) -> tuple[Contingencies, Flows, Floats]:
        flow, margin = self._with_lost(
            assessment.through, assessment.flow_margin, assessment.output
        )
        return self._worst(flow, margin, assessment.absorbed, 1 + ROUNDING), flow, margin
