"""The quadratic programme that stands for an optimal power flow near one iterate.

Its variables are the changes of θ and of V by bus, of Q at each bus that holds its voltage, and of
the MW; then the level, and a slack for each group of rows that is near its limit. The equalities
are the power flow's Jacobian. The Hessian is the goal's own, and for each branch

    2 abs(λP g − λQ b) times the Gauss-Newton matrix of abs(V_from exp(iδ) / tap − V_to)²

which prices its losses of P and Q, with g + i b its admittance and λ the prices at its ends.
"""

from dataclasses import dataclass

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.control.ac.goals import Goal, Moves
from rhc.control.ac.rows import SIGNS, Iterate, Rows
from rhc.control.limits.rows import LimitRows
from rhc.grid.model import BASE_MVA
from rhc.optimise.sparse_qp import SparseProgramme, Triplets, minimise_sparse
from rhc.powerflow.ac.branches import DELTA

_VOLTAGE_REACH = 0.1
# A limit's row joins the programme from this share of its limit, or of the level.
_IN_VIEW = 0.8
# A bus's row is soft from this near to its limit, in per unit. Further off it is a bound.
_NEAR = 1e-3
# Losses always have some price, or nothing would hold a voltage where energy is free.
_LEAST_PRICE = 1e-3
# The share of the tolerance that is left to the solver.
_GAP = 1e-4
_UPPER = np.triu_indices(4)


@dataclass(frozen=True, eq=False)
class Multipliers:
    prices: Floats
    """A row of λP by bus, and one of λQ."""
    rows: Floats
    """By row, for each unit of its excess or, if it is levelled, of its utilisation."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """A programme's solution."""

    state: Floats
    """The change of θ and V by bus, as ``dispatch`` is that of the MW by unit."""
    dispatch: Floats
    flow: Floats
    """The change of the MW by line."""
    gain: float
    """The fall in the goal that the programme expects, penalties aside."""
    excess: Floats
    """Each row's excess after the step, to first order."""
    multipliers: Multipliers
    reach: float
    """The radius of the trust region that it takes up."""


@dataclass(frozen=True, eq=False)
class Weights:
    """What a search adds to its goal."""

    level: float
    """For each unit of the highest utilisation."""
    setpoints: float
    """Times the squared change in each setpoint from ``home``, which is by bus."""
    home: Floats


class LocalProgramme:
    def __init__(
        self, goal: Goal, rows: Rows, now: Iterate, weights: Weights, last: Multipliers
    ) -> None:
        """``last`` are the multipliers of an earlier programme."""
        self._goal, self._rows, self._now, self._weights = goal, rows, now, weights
        self._flow = flow = now.assessment.solution
        self._circuit, self._prices = flow.case.circuit, last.prices
        self._size, self._held = self._circuit.size, np.flatnonzero(flow.held)
        self._last = np.append(last.rows, np.zeros(len(now.excess) - len(last.rows)))
        self._gap = _GAP * goal.problem.tolerance * goal.size * goal.least_share
        self._first_move = 2 * self._size + len(self._held)
        self._column = np.append(self._size + np.arange(self._size), np.full(self._size, -1))
        """The variable of each bus's V and of its Q."""
        self._column[self._size + self._held] = 2 * self._size + np.arange(len(self._held))

    def solve(self, radius: float, penalty: Floats) -> Step:
        """Raises ``SolverError``. Rows that the step would break join the programme."""
        rows, now, first = self._rows, self._now, self._rows.of_buses
        near = now.lines.values > _IN_VIEW * np.where(rows.levelled, now.level, 1.0)
        in_view = near | (self._last[first:] > 0)
        moves = self._goal.moves(self._flow, radius)
        while True:
            step, missed = self._solve(moves, in_view, radius, penalty)
            if not missed.any():
                return step
            in_view |= missed

    def _solve(
        self, moves: Moves, in_view: Mask, radius: float, penalty: Floats
    ) -> tuple[Step, Mask]:
        rows, now, size, first = self._rows, self._now, self._size, self._rows.of_buses
        level = self._first_move + len(moves.gradient)
        of_buses = now.excess[:first]
        is_soft = (of_buses > -_NEAR) | (self._last[:first] > 0) & np.isfinite(of_buses)
        soft, lines = np.flatnonzero(is_soft), np.flatnonzero(in_view)
        chosen, levelled = np.append(soft, first + lines), rows.levelled[lines]
        priced = np.flatnonzero(np.append(np.ones(len(soft), np.bool_), ~levelled))
        groups, slack = np.unique(rows.group[chosen[priced]], return_inverse=True)
        count, places = level + 1 + len(groups), len(soft) + np.arange(len(lines))

        scale = rows.units[lines]
        tail, variable = np.divmod(soft, 2 * size)
        inequalities = [
            Triplets(np.arange(len(soft)), self._column[variable], SIGNS[tail % 2, 0]),
            *self._slopes(now.lines, lines, places, scale, moves),
            Triplets(places[levelled], np.full(levelled.sum(), level), -np.ones(levelled.sum())),
            # A slack is in units of the goal, so that no penalty stands in the objective.
            Triplets(priced, level + 1 + slack, -1 / penalty[groups][slack]),
        ]
        room = -now.excess[chosen]
        room[places[levelled]] = now.level - now.lines.values[lines[levelled]]

        lower, upper, gradient, diagonal = np.zeros((4, count))
        lower[: level + 1], upper[:] = -np.inf, np.inf
        bounds = np.where(is_soft, np.inf, -of_buses).reshape(2, 2, -1)
        (most, least), has = bounds.min(axis=0), self._column >= 0
        lower[self._column[has]], upper[self._column[has]] = -least[has], most[has]
        voltages, setpoints = slice(size, 2 * size), size + self._held
        reach = np.full(size, _VOLTAGE_REACH * radius)
        reach[self._held] *= self._goal.problem.sets_voltages
        lower[voltages], upper[voltages] = (
            np.maximum(lower[voltages], -reach),
            np.minimum(upper[voltages], reach),
        )
        mw, weights = slice(self._first_move, level), self._weights
        lower[mw], upper[mw], gradient[mw], diagonal[mw] = (
            moves.lower,
            moves.upper,
            moves.gradient,
            moves.curvature,
        )
        lower[level], gradient[level], gradient[level + 1 :] = -now.level, weights.level or 1.0, 1.0
        away = (self._flow.point.voltage - weights.home)[self._held]
        gradient[setpoints], diagonal[setpoints] = (
            2 * weights.setpoints * away,
            2 * weights.setpoints,
        )
        diagonal[0] = self._goal.size  # turning all the angles together changes nothing else
        every = np.arange(level)
        hessian = [Triplets(every, every, diagonal[:level]), self._curvature(lines)]
        programme = SparseProgramme(
            hessian=hessian,
            gradient=gradient,
            equalities=self._balance(moves),
            equality_count=2 * size,
            inequalities=inequalities,
            room=room,
            lower=lower,
            upper=upper,
        )
        largest = abs(gradient[:level]).max(), abs(self._prices).max(), self._last.max(initial=1.0)
        optimum = minimise_sparse(programme, float(max(largest)), self._gap)

        x = optimum.point
        state, blocks = x[: 2 * size].reshape(2, size), x[mw][: len(moves.unit)]
        dispatch = BASE_MVA * np.bincount(moves.unit, blocks, len(self._flow.output)).astype(
            np.float64
        )
        by_line = self._flow.point.along_lines(state[None])[0]
        change = now.lines.along(by_line[0], dispatch, by_line[1:].T)
        after = now.excess + np.append(
            np.tile(SIGNS * x[self._column] * has, (2, 1)), change * rows.scale
        )
        beyond = np.where(
            rows.levelled, now.lines.values + change - now.level - x[level], after[first:]
        )

        multipliers = np.zeros(len(after))
        multipliers[chosen] = optimum.of_inequalities
        at_bound = np.array([optimum.of_upper, optimum.of_lower])[:, self._column] * has
        reached = ~is_soft & (after[:first] > -1e-7)
        multipliers[:first] += np.tile(at_bound.ravel(), 2) * reached
        multipliers[multipliers < 1e-7 * max(multipliers.max(initial=0.0), self._goal.size)] = 0.0
        bent = sum(
            float(
                part.value.ravel()
                @ (x[part.row] * x[part.column] * (2 - (part.row == part.column))).ravel()
            )
            for part in hessian
        )
        assessment = now.assessment
        step = Step(
            state=state,
            dispatch=dispatch,
            flow=assessment.flow_slope * by_line[0]
            + (assessment.flow_voltage_slope * by_line[1:].T).sum(axis=1),
            gain=-float(gradient[:level] @ x[:level]) - weights.level * float(x[level]) - bent / 2,
            excess=after,
            multipliers=Multipliers(optimum.of_equalities.reshape(2, size), multipliers),
            reach=self._reach(state, dispatch),
        )
        return step, ~in_view & (beyond > 0)

    def _reach(self, state: Floats, dispatch: Floats) -> float:
        span = self._goal.problem.upper - self._goal.problem.lower + 1e-9
        return float(max(abs(state[1]).max() / _VOLTAGE_REACH, (abs(dispatch) / span).max()))

    def _balance(self, moves: Moves) -> list[Triplets]:
        """What leaves each bus, less what is injected there: its P, and further down its Q."""
        size, (blocks, row, column) = self._size, self._circuit.structure
        offsets = size * np.array([[0, 0, 1, 1], [0, 1, 0, 1]])
        bus = np.append(size + self._held, self._flow.case.unit_bus[moves.unit])
        parts = [
            Triplets(
                row[:, None] + offsets[0],
                column[:, None] + offsets[1],
                self._flow.point.jacobian[blocks],
            ),
            Triplets(bus, 2 * size + np.arange(len(bus)), -np.ones(len(bus))),
        ]
        if moves.slack is not None:
            takers = np.flatnonzero(slack := moves.slack.ravel())
            parts.append(
                Triplets(takers, np.full(len(takers), 2 * size + len(bus)), -slack[takers])
            )
        return parts

    def _slopes(
        self, rows: LimitRows, chosen: Ints, places: Ints, scale: Floats, moves: Moves
    ) -> list[Triplets]:
        by_angle = rows.on_mean[chosen, :, None]
        by_voltage = (
            np.zeros((1, 1, 2)) * by_angle if rows.on_voltage is None else rows.on_voltage[chosen]
        )
        values = np.concatenate((by_angle, -by_angle, by_voltage), axis=2) * scale[:, None, None]
        row, term, end = np.nonzero(values)
        columns = self._ends(rows.lines[chosen][row, term])[np.arange(len(row)), end]
        parts = [Triplets(places[row], columns, values[row, term, end])]
        if rows.on_dispatch is not None:
            direct = rows.on_dispatch[chosen][:, moves.unit].tocoo()
            values = BASE_MVA * direct.data * scale[direct.row]
            parts.append(Triplets(places[direct.row], self._first_move + direct.col, values))
        return parts

    def _curvature(self, in_view: Ints) -> Triplets:
        circuit, point, rows = self._circuit, self._flow.point, self._now.lines
        count, prices = len(circuit.tail), self._prices
        active, reactive = (prices[:, circuit.tail] + prices[:, circuit.head]) / 2
        weight = abs(active * circuit.series.real - reactive * circuit.series.imag)
        weight = 2 * np.maximum(weight, _LEAST_PRICE * np.minimum(abs(circuit.series), 1e3))
        turn = np.exp(1j * point.flows[DELTA, :count]) / circuit.tap
        swing = 1j * point.voltage[circuit.tail] * turn
        slopes = np.column_stack((swing, -swing, turn, -np.ones(count)))
        matrices = weight[:, None] * (slopes[:, _UPPER[0]] * slopes[:, _UPPER[1]].conj()).real
        if rows.bend is not None:
            scale = self._rows.units[in_view]
            bend = rows.bend[in_view][:, [0, 0, 1, 2]] * [1, -1, 1, 1]
            weight = self._last[self._rows.of_buses + in_view] * scale
            np.add.at(
                matrices,
                rows.lines[in_view, 0],
                weight[:, None] * bend[:, _UPPER[0]] * bend[:, _UPPER[1]],
            )
        ends = self._ends(np.arange(count))
        first, second = ends[:, _UPPER[0]], ends[:, _UPPER[1]]
        return Triplets(np.minimum(first, second), np.maximum(first, second), matrices)

    def _ends(self, branches: Ints) -> Ints:
        """The variables of these branches' θ_from, θ_to, V_from and V_to."""
        tail, head = self._circuit.tail[branches], self._circuit.head[branches]
        return np.column_stack((tail, head, self._size + tail, self._size + head))
