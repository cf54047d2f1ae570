"""The rows of all of a problem's limits that one search has in view."""

from dataclasses import replace

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.control.feasible_steps import FeasibleSteps
from rhc.control.limits.protocol import Candidate, LazyLimit, Limit
from rhc.control.limits.rows import LimitRows, gathered
from rhc.risk.lossless import LosslessAssessment
from rhc.risk.worst_outages import LEAST_SHIFT

# Rows are in view from this share of what matters, so that a step seldom meets a new one.
_NEAR = 0.95


class LimitsInView:
    """The limits' rows at the dispatch that a search has reached, as one table.

    The standing rows come first: those that the limits have from the start, less any that no
    dispatch can influence, which would mask the others. A lazy limit's rows are appended as they
    begin to matter, and stay. So multipliers from an earlier programme still fit the first rows.
    """

    def __init__(self, steps: FeasibleSteps, start: LosslessAssessment) -> None:
        self._steps, self._limits, self._assessment = steps, list(steps.problem.limits), start
        self._is_lazy = any(isinstance(limit, LazyLimit) for limit in self._limits)
        self._penalties = np.array([limit.penalty for limit in self._limits], np.float64)
        self._shift = steps.probe(start)
        parts = [limit.rows(start) for limit in self._limits]
        self._counts = np.array([len(part) for part in parts], np.intp)
        change = steps.generic_change()
        turn = start.sensitivity.mean_along(change)
        moved = [np.flatnonzero(abs(p.along(turn, change)) * p.mw > LEAST_SHIFT) for p in parts]
        self._owner: Ints = np.repeat(np.arange(len(parts)), [len(each) for each in moved])
        """Which limit each row belongs to, as ``_place`` is its place among that limit's rows."""
        self._place: Ints = np.concatenate([np.empty(0, np.intp), *moved])
        self._standing, self._all_standing = self._order(), int(self._counts.sum())
        self._standing_places = moved
        self.rows: LimitRows = gathered(parts, self._standing)

    @property
    def penalty(self) -> Floats:
        """Each row's ``Limit.penalty``."""
        return self._penalties[self._owner]

    @property
    def hard(self) -> Mask:
        hard: Mask = np.isinf(self.penalty)
        return hard

    @property
    def attainable(self) -> Mask:
        """The rows but for those of limits that are known to be beyond any dispatch."""
        return np.array([limit.in_utilisation for limit in self._limits], np.bool_)[self._owner]

    def move_to(self, assessment: LosslessAssessment) -> None:
        """Take the rows at another dispatch, and bring into view those that are near to binding."""
        if assessment is not self._assessment:
            self._assessment = assessment
            self._refresh()
        if self._is_lazy:
            worst = self.rows.values[: len(self._standing)].max(initial=0.0)
            self._watch(self._candidate(assessment), _NEAR * min(worst, 1.0))

    def foresee(self, step: Floats, level: float) -> bool:
        """Bring into view the rows that a step would take beyond ``level``. True if any is new."""
        if not self._is_lazy:
            return False
        assessment, change = self._assessment, self._steps.change(step)
        now, turn = self._candidate(assessment), assessment.sensitivity.mean_along(change)
        flow = now.flow + assessment.equilibrium.flow_slope * turn
        return self._watch(replace(now, dispatch=now.dispatch + change, flow=flow), level)

    def worst(self, assessment: LosslessAssessment) -> float:
        """The highest utilisation that a dispatch can influence, whether or not it is in view."""
        worst = 0.0
        for limit, places in zip(self._steps.problem.limits, self._standing_places, strict=True):
            values = limit.rows(assessment).values
            worst = values[places].max(initial=worst)
            if isinstance(limit, LazyLimit):
                watched = limit.watching(self._candidate(assessment), None)
                worst = watched.rows(assessment).values[len(values) :].max(initial=worst)
        return float(worst)

    def padded(self, by_row: Floats) -> Floats:
        """Figures for the first rows, with zeros for those that have come into view since."""
        return np.append(by_row, np.zeros(len(self.rows) - len(by_row)))

    def slacks(self, *, priced: bool) -> Ints:
        """Each soft row's slack, shared by a limit's rows of one name, and −1 for a hard row.

        Unless they are ``priced``, the attainable rows are all hard.
        """
        slack = np.full(len(self.rows), -1)
        soft = np.flatnonzero(~self.hard & (priced | ~self.attainable))
        known: dict[tuple[int, str], int] = {}
        keys = zip(self._owner[soft].tolist(), self.rows.names[soft], strict=True)
        slack[soft] = [known.setdefault(key, len(known)) for key in keys]
        return slack

    def to_memory(self, multipliers: Floats) -> Floats:
        """The standing rows' multipliers, laid out to fit whichever units can move next time."""
        kept = np.zeros(self._all_standing)
        kept[self._standing] = multipliers[: len(self._standing)]
        return kept

    def from_memory(self, kept: Floats | None) -> Floats | None:
        """The inverse of :meth:`to_memory`, or None if these multipliers fit other limits."""
        if kept is None or kept.size != self._all_standing:
            return None
        return kept.ravel()[self._standing]

    def _candidate(self, assessment: LosslessAssessment) -> Candidate:
        return Candidate(assessment.dispatch, assessment.flow, assessment.flow_margin, self._shift)

    def _watch(self, candidate: Candidate, level: float) -> bool:
        before = self._limits
        self._limits = [_watching(limit, candidate, level) for limit in before]
        if grown := any(new is not old for new, old in zip(self._limits, before, strict=True)):
            self._refresh()
        return grown

    def _refresh(self) -> None:
        parts = [limit.rows(self._assessment) for limit in self._limits]
        for owner, part in enumerate(parts):
            if len(new := np.arange(self._counts[owner], len(part))):
                self._owner = np.append(self._owner, np.full(len(new), owner))
                self._place, self._counts[owner] = np.append(self._place, new), len(part)
        self.rows = gathered(parts, self._order())

    def _order(self) -> Ints:
        """Where each row in view is among those of all the limits, from end to end."""
        order: Ints = (np.cumsum(self._counts) - self._counts)[self._owner] + self._place
        return order


def _watching(limit: Limit, candidate: Candidate, level: float) -> Limit:
    return limit.watching(candidate, level) if isinstance(limit, LazyLimit) else limit
