"""The quadratic programme that stands for the least cost near one dispatch."""

from dataclasses import dataclass, field

import numpy as np

from rhc.arrays import Floats
from rhc.control.cost_segments import CostSegments, total_cost
from rhc.control.feasible_steps import FeasibleSteps
from rhc.control.linearisation import Linearisation
from rhc.optimise.programmes import Polytope, minimise_quadratic

LEEWAY = 1e-4
"""The share by which the worst row may pass the best that it can do, so that others can move."""

# One per cent beyond a limit weighs as much as the whole cost.
_EXCESS_PENALTY = 100.0
# A MWh beyond a soft limit weighs its penalty, or so many times the dearest MWh if that is more.
_TIMES_THE_DEAREST = 5.0
_SLACK_CURVATURE = 1e-3


@dataclass(frozen=True, eq=False, kw_only=True)
class SoftLimits:
    """Which rows the programme may exceed, at a penalty."""

    allowance: Floats = field(default_factory=lambda: np.empty(0))
    """The utilisation beyond 1 that each hard row may have, once no dispatch keeps them all."""
    priced: bool = True
    """Whether the rows of soft limits may be exceeded at their price. If not, they are hard."""


@dataclass(frozen=True, eq=False)
class Proposal:
    """The programme's solution: a step of the dispatch, with its saving and its prices."""

    step: Floats
    saving: float
    """The saving as a share of the cost."""
    multipliers: Floats
    """Each row's multiplier, in cost per hour for each unit of utilisation."""
    shadow: float
    """The share of the cost that each unit of back-off adds."""
    energy_price: float
    """The energy part of the LMP: the mean price of a MWh among the generators that can move."""
    excess: Floats
    """By row, the utilisation beyond 1 that is paid for at a soft limit's price."""


class CostModel:
    """The variables are blocks of output, then the slacks of the rows that may be exceeded."""

    def __init__(self, steps: FeasibleSteps, local: Linearisation) -> None:
        self._steps, self._local = steps, local
        self._segments = CostSegments.of(steps.problem, steps.free)
        self._owner = np.searchsorted(steps.free, self._segments.unit)
        self.margin = steps.problem.tolerance / 10
        """Aiming this far inside a limit lets the next evaluation land strictly within it."""

    @property
    def is_exact(self) -> bool:
        """False if a cost is not convex, so that the programme only approximates it."""
        curvature = self._segments.derivative(self._local.assessment.dispatch, 2)
        return bool(self._segments.convex.all() and (curvature >= 0).all())

    def solve(
        self, multipliers: Floats, soft: SoftLimits, *, damping: float, back_off: float
    ) -> Proposal:
        """The step of least cost. A pull to the start settles ties.

        Args:
            multipliers: Those of an earlier programme, which give the rows' curvature.
            damping: The weight on the step's squared length, as a share of the cost.
            back_off: The utilisation by which to aim further inside every limit.
        """
        steps, segments, local, owner = self._steps, self._segments, self._local, self._owner
        dispatch, scale, size = local.assessment.dispatch, steps.scale, len(owner)
        filled, marginal = segments.filled(dispatch), segments.derivative(dispatch, 1)
        dearest = float(abs(marginal).max())
        unit = max(abs(total_cost(steps.problem, dispatch)), 1e-3 * scale * dearest) or 1.0
        home = (segments.filled(steps.problem.start) - filled) / scale
        gradient = (marginal - marginal.mean()) * scale / unit
        curvature = np.maximum(segments.derivative(dispatch, 2), 0.0) * scale**2 / unit
        room = 1 - self.margin - back_off - local.values

        limits, elastic = local.limits, np.flatnonzero(soft.allowance)
        exceeded = np.full(len(room), -1)
        exceeded[elastic] = np.arange(len(elastic))
        slack = limits.slacks(priced=soft.priced)
        priced = np.flatnonzero(slack >= 0)
        first = priced[np.unique(slack[priced], return_index=True)[1]]
        prices = np.maximum(limits.penalty[first], _TIMES_THE_DEAREST * dearest)
        prices = prices * limits.rows.mw[first] / unit
        polytope = Polytope(
            lower=(segments.low - filled) / scale,
            upper=(segments.high - filled) / scale,
            balance=np.ones(size),
            rows=local.slopes.split(owner, len(steps.free)),
            limits=room,
            likely=local.likely,
        )
        most = max(soft.allowance.max(initial=0.0) - LEEWAY / 2, 0.0)
        polytope = polytope.with_slacks(exceeded, 0.0, most).with_slacks(slack, 0.0)

        pull = self.margin * (_EXCESS_PENALTY if len(elastic) else 1.0)
        slacks = np.ones(len(elastic)), _SLACK_CURVATURE * prices
        whole = np.concatenate((curvature + pull + damping, *slacks))
        whole, bending = np.diag(whole) if local.is_small else whole, None
        if local.is_small and multipliers.any():
            bending = local.curvature(multipliers)[np.ix_(owner, owner)] / unit
            whole[:size, :size] += bending
        penalties = np.full(len(elastic), _EXCESS_PENALTY)
        linear = np.concatenate((gradient - pull * home, penalties, prices))
        optimum = minimise_quadratic(whole, linear, polytope)

        moves, excesses, after = np.split(optimum.point, [size, size + len(elastic)])
        saving = -float(gradient @ moves + curvature @ moves**2 / 2)
        saving -= 0.0 if bending is None else float(moves @ bending @ moves / 2)
        now, left = np.zeros(len(prices)), np.zeros(len(room))
        np.maximum.at(now, slack[priced], -room[priced])
        left[priced] = after[slack[priced]]
        saving += float((prices * (1 + _SLACK_CURVATURE * (now + after) / 2)) @ (now - after))
        # Excess is weighed against the limit here, so that its rounding cannot outweigh the cost.
        relief = (np.maximum(-room[elastic], 0.0) - excesses).sum()
        return Proposal(
            step=np.bincount(owner, moves).astype(np.float64),
            saving=max(saving, float(relief)),
            multipliers=unit * optimum.multipliers,
            shadow=float(optimum.multipliers.sum()),
            energy_price=float(marginal.mean() + optimum.price * unit / scale),
            excess=left,
        )
