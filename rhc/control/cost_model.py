"""The quadratic programme that stands for the least cost near one dispatch."""

from dataclasses import dataclass

import numpy as np

from rhc.arrays import Floats
from rhc.control.cost_segments import CostSegments, total_cost
from rhc.control.feasible_steps import FeasibleSteps
from rhc.control.linearisation import Linearisation
from rhc.optimise.programmes import Polytope, minimise_quadratic

LEEWAY = 1e-4
"""The share by which the worst line may pass the best that it can do, so that others can move."""

# One per cent beyond a limit weighs as much as the whole cost.
_EXCESS_PENALTY = 100.0
# What a MWh beyond an emergency limit weighs: this, or so many times the dearest MWh if more.
_INSECURITY_PRICE, _TIMES_THE_DEAREST = 500.0, 5.0
_INSECURITY_CURVATURE = 1e-3


@dataclass(frozen=True, eq=False, kw_only=True)
class Leniency:
    """How the programme may be bent."""

    allowance: Floats
    """How far beyond its limit each row with no outage may go, at a penalty."""
    insecure: bool = True
    """Whether an outage may load a line beyond its emergency limit, at a price."""
    damping: float = 0.0
    caution: float = 0.0
    """How much further inside the limits to aim."""


@dataclass(frozen=True, eq=False)
class Proposal:
    step: Floats
    saving: float
    """The saving as a share of the cost."""
    multipliers: Floats
    """Multipliers in cost per hour for each unit of utilisation."""
    shadow: float
    """The share of the cost that each unit of caution adds."""
    energy_price: float
    """The mean price of a MWh at the buses of the generators that can move."""
    insecurity: Floats
    """By outage in view, the excess that is left on the line that it loads."""


class CostModel:
    """Its variables are the blocks of output, then the slacks of rows that may be exceeded."""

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

    def solve(self, multipliers: Floats, leniency: Leniency) -> Proposal:
        """The least cost, with curvature from ``multipliers``. A pull to the start settles ties."""
        steps, segments, local, owner = self._steps, self._segments, self._local, self._owner
        dispatch, scale, size = local.assessment.dispatch, steps.scale, len(owner)
        filled, marginal = segments.filled(dispatch), segments.derivative(dispatch, 1)
        dearest = float(abs(marginal).max())
        unit = max(abs(total_cost(steps.problem, dispatch)), 1e-3 * scale * dearest) or 1.0
        home = (segments.filled(steps.problem.start) - filled) / scale
        gradient = (marginal - marginal.mean()) * scale / unit
        curvature = np.maximum(segments.derivative(dispatch, 2), 0.0) * scale**2 / unit
        room = 1 - self.margin - leniency.caution - local.values

        elastic, intact = np.flatnonzero(leniency.allowance), local.limits.intact
        exceeded, loaded = np.full((2, len(room)), -1)
        exceeded[elastic] = np.arange(len(elastic))
        prices = np.empty(0)
        if leniency.insecure and len(room) > intact:
            # A line pays for its worst outage alone, however many overload it.
            _, first, loaded[intact:] = np.unique(
                local.limits.outages.line, return_index=True, return_inverse=True
            )
            price = max(_INSECURITY_PRICE, _TIMES_THE_DEAREST * dearest)
            prices = price * local.limits.capacity[first] / unit
        polytope = Polytope(
            lower=(segments.low - filled) / scale,
            upper=(segments.high - filled) / scale,
            balance=np.ones(size),
            rows=local.slopes.split(owner, len(steps.free)),
            limits=room,
            likely=local.likely,
        )
        most = max(leniency.allowance.max(initial=0.0) - LEEWAY / 2, 0.0)
        polytope = polytope.with_slacks(exceeded, 0.0, most).with_slacks(loaded, 0.0)

        pull = self.margin * (_EXCESS_PENALTY if len(elastic) else 1.0)
        slacks = np.ones(len(elastic)), _INSECURITY_CURVATURE * prices
        whole = np.concatenate((curvature + pull + leniency.damping, *slacks))
        whole, bending = np.diag(whole) if local.is_small else whole, None
        if local.is_small and multipliers.any():
            bending = local.curvature(multipliers)[np.ix_(owner, owner)] / unit
            whole[:size, :size] += bending
        penalties = np.full(len(elastic), _EXCESS_PENALTY)
        linear = np.concatenate((gradient - pull * home, penalties, prices))
        optimum = minimise_quadratic(whole, linear, polytope)

        moves, excesses, insecurity = np.split(optimum.point, [size, size + len(elastic)])
        saving = -float(gradient @ moves + curvature @ moves**2 / 2)
        saving -= 0.0 if bending is None else float(moves @ bending @ moves / 2)
        left = np.zeros(len(room) - intact)
        if len(prices):
            now, left = np.zeros(len(prices)), insecurity[loaded[intact:]]
            np.maximum.at(now, loaded[intact:], -room[intact:])
            mean_price = prices * (1 + _INSECURITY_CURVATURE * (now + insecurity) / 2)
            saving += float(mean_price @ (now - insecurity))
        # Excess is weighed against the limit here, so that its rounding cannot outweigh the cost.
        relief = (np.maximum(-room[elastic], 0.0) - excesses).sum()
        return Proposal(
            step=np.bincount(owner, moves).astype(np.float64),
            saving=max(saving, float(relief)),
            multipliers=unit * optimum.multipliers,
            shadow=float(optimum.multipliers.sum()),
            energy_price=float(marginal.mean() + optimum.price * unit / scale),
            insecurity=left,
        )
