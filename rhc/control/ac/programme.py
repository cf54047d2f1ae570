"""The quadratic programme that stands for an optimal power flow near one iterate.

Its variables are the network's, then the MW, the level, and a slack for each group of rows that is
near its limit. The equalities are the power flow's Jacobian. The Hessian is the goal's own, a
binding rating's curvature, and for each branch

    2 abs(λP g − λQ b) times the Gauss-Newton matrix of abs(V_from exp(iδ) / tap − V_to)²

which prices its losses of P and Q, with g + i b its admittance and λ the prices at its ends.
"""

from dataclasses import dataclass

import numpy as np

from rhc.arrays import Complexes, Floats, Ints, Mask
from rhc.control.ac.goals import Goal
from rhc.control.ac.rows import SIGNS, AcIterate, Rows
from rhc.control.ac.variables import NetworkVariables
from rhc.grid.model import BASE_MVA
from rhc.optimise.sparse_qp import SparseOptimum, SparseProgramme, Triplets, minimise_sparse
from rhc.powerflow.ac.branches import DELTA

_VOLTAGE_REACH = 0.1
# A limit's row joins the programme from this share of its limit, or of the level, or once a step
# leaves it no more than the second share of room.
_IN_VIEW, _NEARLY_BROKEN = 0.8, 0.1
# A bus's row is soft from this near to its limit, in per unit. Further off it is a bound.
_NEAR = 1e-3
# Losses always have some price, or nothing would hold a voltage where energy is free.
_LEAST_PRICE = 1e-5
# The share of the tolerance that is left to the solver.
_GAP = 1e-4
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True, eq=False)
class Multipliers:
    prices: Floats
    """A row of λP by bus, and one of λQ."""
    rows: Floats
    """By row, for each unit of its excess."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """A programme's solution."""

    state: Floats
    """The change of θ and V by bus, as ``dispatch`` is that of the MW by unit."""
    dispatch: Floats
    flow: Complexes
    """The change of the MW and the Mvar through each line."""
    gain: float
    """The fall in the goal that the programme expects, penalties aside."""
    excess: Floats
    """Each row's excess after the step, to first order."""
    over_level: Floats
    """By row of a limit, its utilisation after the step less the level."""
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
        self,
        goal: Goal,
        rows: Rows,
        now: AcIterate,
        weights: Weights,
        last: Multipliers,
        radius: float,
    ) -> None:
        """``last`` are an earlier programme's multipliers, and ``radius`` the trust region's."""
        self._goal, self._rows, self._now, self._weights = goal, rows, now, weights
        self._flow = flow = now.assessment.solution
        self._network, self._moves = NetworkVariables(flow), goal.moves(flow, radius)
        self._radius, self._prices, self._size = radius, last.prices, len(flow.held)
        self._last = np.append(last.rows, np.zeros(len(now.excess) - len(last.rows)))
        self._level = self._network.count + len(self._moves.gradient)
        """The level's variable, which follows those of the MW."""
        of_buses, last_of_buses = now.excess[: rows.of_buses], self._last[: rows.of_buses]
        self._soft: Mask = (of_buses > -_NEAR) | (last_of_buses > 0) & np.isfinite(of_buses)

    def solve(self, penalty: Floats) -> Step:
        """Raises ``SolverError``. Rows that the step would break join the programme."""
        goal, rows, now, first = self._goal, self._rows, self._now, self._rows.of_buses
        near = now.lines.values > _IN_VIEW * np.where(rows.levelled, now.level, 1.0)
        in_view = near | (self._last[first:] > 0)
        gap = _GAP * goal.problem.tolerance * goal.size * goal.least_share
        largest = np.concatenate(([1.0], self._moves.gradient, self._prices.ravel(), self._last))
        while True:
            chosen = np.flatnonzero(np.append(self._soft, in_view))
            programme = self._programme(chosen, penalty)
            optimum = minimise_sparse(programme, float(abs(largest).max()), gap)
            step = self._step(programme, optimum, chosen)
            beyond = np.where(rows.levelled, step.over_level, step.excess[first:])
            if not ((beyond > 0) & ~in_view).any():
                return step
            # Those that it comes near join too, or the next solve would break a few of them.
            in_view |= beyond > -_NEARLY_BROKEN * np.where(rows.levelled, now.level, rows.scale)

    def _programme(self, chosen: Ints, penalty: Floats) -> SparseProgramme:
        """With these of the rows."""
        rows, now, level, network = self._rows, self._now, self._level, self._network
        soft, lines = (
            chosen[chosen < rows.of_buses],
            chosen[chosen >= rows.of_buses] - rows.of_buses,
        )
        places, levelled = len(soft) + np.arange(len(lines)), rows.levelled[lines]
        # One more row holds the level to 1. Its excess and its group are any levelled row's.
        first = chosen[places[levelled]][:1]
        last, chosen = len(chosen) + np.arange(len(first)), np.append(chosen, first)
        priced = np.delete(np.arange(len(chosen)), places[levelled])
        groups, slack = np.unique(rows.group[chosen[priced]], return_inverse=True)
        tail, variable = np.divmod(soft, 2 * self._size)
        room = -now.excess[chosen]
        room[places[levelled]] = now.level - now.lines.values[lines[levelled]]
        lower, upper = self._bounds()
        gradient, diagonal = self._objective()
        every, none = np.arange(level + 1), np.zeros(len(groups))
        return SparseProgramme(
            hessian=[Triplets(every, every, diagonal), *self._curvature(lines)],
            gradient=np.append(gradient, none + 1),
            equalities=[*network.balance(), *self._injections()],
            equality_count=network.equations,
            inequalities=[
                Triplets(np.arange(len(soft)), network.of_buses[variable], SIGNS[tail % 2, 0]),
                *self._slopes(lines, places),
                Triplets(
                    places[levelled], np.full(levelled.sum(), level), -np.ones(levelled.sum())
                ),
                Triplets(last, np.full(len(last), level), np.ones(len(last))),
                # A slack is in units of the goal, so that no penalty stands in the objective.
                Triplets(priced, level + 1 + slack, -1 / penalty[groups][slack]),
            ],
            room=room,
            lower=np.append(lower, none),
            upper=np.append(upper, none + np.inf),
        )

    def _bounds(self) -> tuple[Floats, Floats]:
        """The least and the most of each variable up to the level."""
        variables, size, moves = self._network.of_buses, self._size, self._moves
        room = np.where(self._soft, np.inf, -self._now.excess[: len(self._soft)])
        room = room.reshape(2, 2, -1).min(axis=0)
        is_free = self._goal.problem.sets_voltages | ~self._flow.held
        room[:, :size] = np.minimum(room[:, :size], _VOLTAGE_REACH * self._radius * is_free)
        most, least = bounds = np.full((2, self._network.count), np.inf)
        bounds[:, variables[variables >= 0]] = room[:, variables >= 0]
        lower = np.concatenate((-least, moves.lower, [-self._now.level]))
        return lower, np.concatenate((most, moves.upper, [np.inf]))

    def _objective(self) -> tuple[Floats, Floats]:
        """The gradient and the Hessian's diagonal, for the variables up to the level."""
        weights, held, moves = self._weights, np.flatnonzero(self._flow.held), self._moves
        gradient, diagonal = np.zeros((2, self._network.count))
        away = (self._flow.point.voltage - weights.home)[held]
        gradient[self._size + held] = 2 * weights.setpoints * away
        diagonal[self._size + held] = 2 * weights.setpoints
        diagonal[0] = self._goal.size  # turning all the angles together changes nothing else
        gradient = np.concatenate((gradient, moves.gradient, [weights.level or 1.0]))
        return gradient, np.concatenate((diagonal, moves.curvature, [0.0]))

    def _injections(self) -> list[Triplets]:
        """What the variables of the MW take off each bus's outflow."""
        moves, first = self._moves, self._network.count
        bus = self._flow.case.unit_bus[moves.unit]
        parts = [Triplets(bus, first + np.arange(len(bus)), -np.ones(len(bus)))]
        if moves.slack is not None:
            takers = np.flatnonzero(slack := moves.slack.ravel())
            parts.append(Triplets(takers, np.full(len(takers), first + len(bus)), -slack[takers]))
        return parts

    def _slopes(self, chosen: Ints, places: Ints) -> list[Triplets]:
        """Those of these rows of the limits, at these places among the inequalities."""
        rows, scale = self._now.lines, self._rows.scale[chosen]
        slopes = np.zeros((len(chosen), rows.lines.shape[1], 3))
        slopes[..., 0] = rows.on_mean[chosen]
        if rows.on_voltage is not None:
            slopes[..., 1:] = rows.on_voltage[chosen]
        flat = (slopes * scale[:, None, None]).reshape(-1, 3)
        parts = [
            self._network.rows(places.repeat(rows.lines.shape[1]), rows.lines[chosen].ravel(), flat)
        ]
        if rows.on_dispatch is not None:
            direct = rows.on_dispatch[chosen][:, self._moves.unit].tocoo()
            values = BASE_MVA * direct.data * scale[direct.row]
            parts.append(Triplets(places[direct.row], self._network.count + direct.col, values))
        if rows.on_buses is not None:
            direct = rows.on_buses[chosen].tocoo()
            values = direct.data * scale[direct.row]
            parts.append(Triplets(places[direct.row], self._size + direct.col, values))
        return parts

    def _curvature(self, in_view: Ints) -> list[Triplets]:
        point, rows, network = self._flow.point, self._now.lines, self._network
        circuit, every = point.circuit, np.arange(len(point.circuit.tail))
        active, reactive = (self._prices[:, circuit.tail] + self._prices[:, circuit.head]) / 2
        weight = abs(active * circuit.series.real - reactive * circuit.series.imag)
        weight = 2 * np.maximum(weight, _LEAST_PRICE * abs(circuit.series))
        turn = np.exp(1j * point.flows[DELTA, : len(every)]) / circuit.tap
        slopes = np.column_stack(
            (1j * point.voltage[circuit.tail] * turn, turn, -np.ones(len(every)))
        )
        slopes *= np.sqrt(weight)[:, None]
        parts = [network.squares(every, part) for part in (slopes.real, slopes.imag)]
        if rows.bend is not None:
            weight = self._last[self._rows.of_buses + in_view] * self._rows.scale[in_view]
            binding, weight = in_view[weight > 0], weight[weight > 0, None]
            parts.append(
                network.squares(rows.lines[binding, 0], np.sqrt(weight) * rows.bend[binding])
            )
        return parts

    def _step(self, programme: SparseProgramme, optimum: SparseOptimum, chosen: Ints) -> Step:
        rows, now, network, level, x = (
            self._rows,
            self._now,
            self._network,
            self._level,
            optimum.point,
        )
        state, problem, assessment = (
            x[: 2 * self._size].reshape(2, -1),
            self._goal.problem,
            now.assessment,
        )
        blocks = BASE_MVA * x[network.count :][: len(self._moves.unit)]
        dispatch = np.bincount(self._moves.unit, blocks, len(problem.lower)).astype(np.float64)
        by_line, has = network.along_lines(x), network.of_buses >= 0
        change = now.lines.along(by_line[:, 0], dispatch, by_line[:, 1:])
        if now.lines.on_buses is not None:
            change += now.lines.on_buses @ state[1]
        of_buses = np.tile(SIGNS * x[network.of_buses] * has, (2, 1))
        of_lines = np.where(rows.levelled, x[level], change) * rows.scale
        excess = now.excess + np.append(of_buses, of_lines)

        multipliers = np.zeros(len(excess))
        multipliers[chosen] = optimum.of_inequalities[: len(chosen)]
        at_bound = np.array([optimum.of_upper, optimum.of_lower])[:, network.of_buses] * has
        reached = ~self._soft & (excess[: rows.of_buses] > -_NEGLIGIBLE)
        multipliers[: rows.of_buses] += np.tile(at_bound.ravel(), 2) * reached
        multipliers[multipliers < _NEGLIGIBLE * multipliers.max(initial=self._goal.size)] = 0.0

        spent = programme.gradient[:level] @ x[:level] + self._weights.level * x[level]
        spans = np.append(np.full(self._size, _VOLTAGE_REACH), problem.upper - problem.lower + 1e-9)
        return Step(
            state=state,
            dispatch=dispatch,
            flow=(assessment.through_slopes * by_line).sum(axis=1),
            gain=-float(spent) - programme.bending(x),
            excess=excess,
            over_level=now.lines.values + change - now.level - x[level],
            multipliers=Multipliers(
                optimum.of_equalities[: state.size].reshape(2, -1), multipliers
            ),
            reach=float((abs(np.append(state[1], dispatch)) / spans).max()),
        )
