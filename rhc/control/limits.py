"""The limits that a search watches, each as a utilisation: with no outage, and after one."""

from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.control.feasible_steps import FeasibleSteps
from rhc.control.security import margin_of
from rhc.risk.model import Assessment
from rhc.risk.worst_outages import NO_CONTINGENCIES


class Terms(NamedTuple):
    """How rows follow lines. Every row has a first term, and then each outage's has a second."""

    row: Ints
    line: Ints
    on_mean: Floats
    """The row's derivative by the line's μ, as ``on_spread`` is by its spread over its limit."""
    on_spread: Floats


class Limits:
    """Two rows a line, one for each sign of its angle, and then a row for each outage in view.

    Outages come into view as they begin to matter, and stay. Lines and outages that no dispatch
    can influence are left out, so that they do not mask the others.
    """

    def __init__(self, steps: FeasibleSteps, start: Assessment) -> None:
        self.lines, self._security = steps.influenced_lines(start), steps.problem.security
        self.intact = 2 * len(self.lines)
        """How many rows there are before those of outages."""
        self.outages, self._signs = NO_CONTINGENCIES, np.empty(0)
        self._limit, self._weight = start.model.limit, abs(start.model.network.weight)
        if self._security is not None:
            self._shift = steps.probe(start)
        lines = np.tile(self.lines, 2)
        on_mean = np.repeat([1.0, -1.0], len(self.lines)) / self._limit[lines]
        self._intact_terms = Terms(np.arange(self.intact), lines, on_mean, np.ones(self.intact))

    @property
    def secure(self) -> bool:
        return self._security is not None

    @property
    def capacity(self) -> Floats:
        """The emergency capacity in MW of the line that each outage in view loads."""
        return np.empty(0) if self._security is None else self._security.capacity[self.outages.line]

    def worst(self, assessment: Assessment) -> float:
        """The highest utilisation, with or without an outage, whether or not that is in view."""
        worst = float(assessment.line_utilisation[self.lines].max(initial=0.0))
        if self._security is None:
            return worst
        after = self._security.beyond(assessment.flow, margin_of(assessment), None, self._shift)[1]
        return float(after.max(initial=worst))

    def watch(self, flow: Floats, margin: Floats, level: float) -> bool:
        """Bring into view each line's worst outage beyond ``level``. Returns whether any is new."""
        if self._security is None:
            return False
        found, known = self._security.beyond(flow, margin, level, self._shift)[0], self.outages
        signs, count = np.where(found.flow(flow) < 0, -1.0, 1.0), len(flow)
        new = ~np.isin(
            signs * (found.line * count + found.outage),
            self._signs * (known.line * count + known.outage),
        )
        self.outages, self._signs = known.joined(found[new]), np.append(self._signs, signs[new])
        return bool(new.any())

    def values(self, assessment: Assessment) -> Floats:
        limit = self._limit[self.lines]
        mean, spread = assessment.mean[self.lines] / limit, assessment.spread[self.lines] / limit
        if not len(self.outages):
            return np.concatenate((spread + mean, spread - mean))
        flow, margin = (
            self.outages.flow(assessment.flow),
            self.outages.margin(margin_of(assessment)),
        )
        after = (self._signs * flow + margin) / self.capacity
        return np.concatenate((spread + mean, spread - mean, after))

    def terms(self, assessment: Assessment) -> Terms:
        if not len(pairs := self.outages):
            return self._intact_terms
        lines = np.append(pairs.line, pairs.outage)
        shares = np.append(np.ones(len(pairs)), pairs.factor) / np.tile(self.capacity, 2)
        after = Terms(
            np.tile(self.intact + np.arange(len(pairs)), 2),
            lines,
            np.tile(self._signs, 2) * shares * assessment.equilibrium.flow_slope[lines],
            abs(shares) * (self._weight * self._limit)[lines],
        )
        return Terms._make(map(np.append, self._intact_terms, after))
