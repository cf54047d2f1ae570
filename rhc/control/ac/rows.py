"""Every limit of an optimal power flow as one table of excesses, each with its penalty.

The first rows are the buses': the top and the foot of each voltage band and of each range of Mvar,
and then the same again less the margins for risk. Those of the problem's limits follow. An excess
is in per unit, and a penalty is in units of the goal.
"""

from dataclasses import dataclass

import numpy as np

from rhc.arrays import Complexes, Floats, Ints, Mask
from rhc.control.ac.goals import Goal
from rhc.control.limits.protocol import Candidate, LazyLimit
from rhc.control.limits.rows import LimitRows, gathered
from rhc.grid.model import BASE_MVA
from rhc.powerflow.outages import dc_flows
from rhc.risk.ac.model import AcAssessment
from rhc.risk.worst_outages import LEAST_SHIFT

# A bus's limit comes before its margin, and a machine's Mvar before a load's voltage.
_UNIT_VOLTAGE, _MVAR, _LOAD_VOLTAGE, _RATING = 3e5, 3e4, 1e4, 300.0
_VOLTAGE_MARGIN, _MVAR_RESERVE = 1e3, 10.0
# A MWh beyond a soft limit weighs its penalty, or so many times the dearest MWh if that is more.
_TIMES_THE_DEAREST = 5.0
# One that some dispatch may keep weighs this many times more, so that it is kept if it can be.
_ATTAINABLE = 20.0
_LARGEST_RESERVE = 0.25
_NEAR = 0.95
SIGNS = np.array([[1.0], [-1.0]])


@dataclass(frozen=True, eq=False)
class AcIterate:
    """A solved power flow under fixed margins, with all its rows."""

    assessment: AcAssessment
    lines: LimitRows
    excess: Floats
    """How far each row is beyond where a search aims, which is just inside its limit."""
    level: float
    """The highest utilisation among the rows that count for the goal; 0 if none does."""


class Rows:
    """The rows of one search. Those that come into view are appended, and stay."""

    def __init__(self, goal: Goal, start: AcAssessment) -> None:
        self._goal, self._limits, problem = goal, list(goal.limits), goal.problem
        model, case = problem.risk, problem.risk.case
        self.back_off = problem.tolerance
        """How far inside its limit a row is aimed: in per unit, or as a share of a rating."""
        self._mvar = (
            np.array([case.at_buses(case.min_mvar), case.at_buses(case.max_mvar)]) / BASE_MVA
        )
        self._ends = np.hstack((model.band, self._mvar))[::-1]
        windings, held = model.windings, start.solution.held
        self._response = case.at_buses(
            windings.gain * windings.admittance / (1 + windings.reaction)
        )
        # Where the setpoints are given, no step can move them, and the power flow keeps the Mvar.
        self._free = np.append(problem.sets_voltages | ~held, problem.sets_voltages & held)
        own = np.append(np.where(held, _UNIT_VOLTAGE, _LOAD_VOLTAGE), np.full(len(held), _MVAR))
        margins = np.repeat([_VOLTAGE_MARGIN, _MVAR_RESERVE], len(held))
        self.penalty = np.concatenate((own, own, margins, margins))
        self.of_buses = len(self.penalty)
        self.group: Ints = np.arange(self.of_buses)
        """The rows of one group pay for the worst of them alone."""
        self.scale = np.empty(0)
        """By row of a limit, the excess for each unit of utilisation."""
        self.levelled: Mask = np.empty(0, np.bool_)
        """The rows of limits that count for the goal's level. They are one group, and the excess
        of each is the level's."""
        self._owner: Ints = np.empty(0, np.intp)
        self._place: Ints = np.empty(0, np.intp)
        self._groups: dict[tuple[int, str], int] = {}
        self._shift = self._probe()

    @property
    def tolerance(self) -> Floats:
        """The excess up to which each row still keeps its limit."""
        return self.back_off * np.append(np.ones(self.of_buses), self.scale)

    def is_hard(self) -> Mask:
        """The rows that are neither a bus's margin, nor of a soft limit, nor levelled."""
        of_limits = np.isinf([limit.penalty for limit in self._limits])[self._owner]
        of_limits &= ~self.levelled
        return np.append(np.arange(self.of_buses) < self.of_buses // 2, of_limits)

    def is_voltage_margin(self) -> Mask:
        return self._of_margins(0)

    def is_reserve(self) -> Mask:
        """The rows for the units' reserves of Mvar."""
        return self._of_margins(1)

    def at(self, assessment: AcAssessment) -> AcIterate:
        parts = [limit.rows(assessment) for limit in self._limits]
        counts = np.array([len(part) for part in parts], np.intp)
        if counts.sum() > len(self.scale):
            self._append(parts)
        lines = gathered(parts, (np.cumsum(counts) - counts)[self._owner] + self._place)
        level = float(lines.values[self.levelled].max(initial=0.0))
        of_lines = (np.where(self.levelled, level, lines.values) - 1 + self.back_off) * self.scale
        return AcIterate(assessment, lines, np.append(self._of_buses(assessment), of_lines), level)

    def watch(self, now: AcIterate, change: tuple[Complexes, Floats] | None = None) -> bool:
        """Bring into view the lazy rows that are near their limit, or beyond it after a change of
        the flows and the dispatch. Returns whether any is new."""
        assessment, before = now.assessment, self._limits
        level = min(now.level or 1.0, 1.0) * (_NEAR if change is None else 1.0)
        flow, dispatch = assessment.through, assessment.output
        if change is not None:
            flow, dispatch = flow + change[0], dispatch + change[1]
        candidate = Candidate(
            dispatch, flow, assessment.flow_margin, self._shift, assessment.absorbed
        )
        self._limits = [
            limit.watching(candidate, level) if isinstance(limit, LazyLimit) else limit
            for limit in before
        ]
        return any(new is not old for new, old in zip(self._limits, before, strict=True))

    def by_group(self, excess: Floats) -> Floats:
        """The excess that each group pays for, at the place of its first row."""
        worst = np.zeros(len(self.group))
        over = np.flatnonzero(excess > 0)
        np.maximum.at(worst, self.group[over], excess[over])
        return worst

    def _of_margins(self, kind: int) -> Mask:
        chosen = np.zeros((2, 2, 2, self.of_buses // 8), np.bool_)
        chosen[1, :, kind] = True
        return np.append(chosen, np.zeros(len(self.scale), np.bool_))

    def _of_buses(self, assessment: AcAssessment) -> Floats:
        flow, (_, _, rise, fall) = assessment.solution, assessment.margins
        width = self._ends[0] - self._ends[1]
        # An exciter stays within its limits if its unit has the Mvar that the margins call for.
        reserve = np.minimum(
            self._response * [fall, rise], _LARGEST_RESERVE * np.diff(self._mvar, axis=0)
        )
        margins = np.hstack(([rise, fall], reserve))
        beyond = SIGNS * (np.append(flow.point.voltage, flow.bus_mvar / BASE_MVA) - self._ends)
        inside = np.minimum(np.array([0 * margins, margins]) + self.back_off, width / 2)
        has_row = self._free & np.array([np.ones(margins.shape, np.bool_), inside[1] > inside[0]])
        return np.where(has_row, beyond + inside, -np.inf).ravel()

    def _append(self, parts: list[LimitRows]) -> None:
        goal, known = self._goal, np.bincount(self._owner, minlength=len(parts))
        for owner, (limit, part) in enumerate(zip(self._limits, parts, strict=True)):
            new = np.arange(known[owner], len(part))
            group, penalty = len(self.group) + np.arange(len(new)), _RATING
            if np.isfinite(limit.penalty):
                price = max(limit.penalty, _TIMES_THE_DEAREST * goal.dearest) / goal.price
                price *= _ATTAINABLE if limit.in_utilisation else 1.0
                penalty, named = (
                    min(price, _RATING / 3),
                    zip(part.names[new], group.tolist(), strict=True),
                )
                group = np.array(
                    [self._groups.setdefault((owner, name), row) for name, row in named], np.intp
                )
            moves = abs(part.on_mean * self._shift[part.lines]).sum(axis=1) > 0
            moves |= part.on_dispatch is not None
            self.levelled = np.append(
                self.levelled, moves[new] & goal.levels & limit.in_utilisation
            )
            self.scale = np.append(self.scale, part.mw[new] / BASE_MVA)
            self.penalty = np.append(self.penalty, np.full(len(new), penalty))
            self.group = np.append(self.group, group)
            self._owner = np.append(self._owner, np.full(len(new), owner))
            self._place = np.append(self._place, new)
        levelled = self.of_buses + np.flatnonzero(self.levelled)
        self.group[levelled], self.scale[self.levelled] = levelled[:1], 1.0

    def _probe(self) -> Floats:
        """The MW that a redispatch in no special direction adds to each line, or 0 on a spur."""
        problem = self._goal.problem
        free, network = problem.upper > problem.lower, problem.risk.network
        if not (self._limits and free.any() and len(network.lines)):
            return np.zeros(len(network.lines))
        change = np.random.default_rng(0).normal(size=len(free))
        change = problem.risk.case.at_buses(free * (change - change[free].mean()))
        shift = dc_flows(network, change[:, None])[:, 0]
        return np.where(abs(shift) > LEAST_SHIFT, shift, 0.0)
