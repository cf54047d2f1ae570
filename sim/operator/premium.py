"""What ``economic`` would cost in a sample of a ``safest`` run's horizons. No decision reads it.

A sample keeps the forecast, the running units, storage and links, and every limit, reserve and kind
of security. Its time is no part of ``solve_seconds``.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from rhc.arrays import Floats
from rhc.control.economic import Economic
from rhc.control.horizon import Horizon
from rhc.control.plan import GridPlan, plan
from rhc.control.protocol import Status
from rhc.control.security import decide_securely
from sim.inputs.inputs import Inputs
from sim.inputs.operation import DAY_SECONDS
from sim.operator.bounding import bounded
from sim.operator.orders import Orders
from sim.operator.state import OperatorState

# Neither count divides 24, so samples do not all fall at one minute of an hourly plan.
_SAMPLES_A_DAY, _LARGE_SAMPLES_A_DAY = 13, 5
# Beyond this many buses, a solve from cold takes as long as several from the last dispatch.
_LARGE_BUSES = 1000
_FEWEST_HORIZONS_APART = 3


class PremiumSampler:
    """It keeps no state, so a resumed run samples as an unbroken one does."""

    def __init__(self, inputs: Inputs) -> None:
        unpriced = inputs.grid.generators.unpriced & inputs.generation.can_run
        self._applies = inputs.controller.method == "safest" and not unpriced.any()
        self._sampled, self._tolerance = sampled_horizons(inputs), inputs.control.tolerance

    def figures(
        self, position: int, horizon: Horizon, orders: Orders, last: OperatorState, mw: Floats
    ) -> dict[str, float]:
        """By the names of their columns, for a horizon in which the controller chose ``mw``."""
        if not self._applies:
            return {}
        if position not in self._sampled:
            return {"economic_sampled": 0.0}
        cheapest = self._cheapest(horizon, orders, last, mw)
        if cheapest.status not in (Status.OK, Status.OVER_LIMIT):
            return {"economic_sampled": 1.0}
        return {
            "economic_sampled": 1.0,
            "economic_cost": cheapest.cost * horizon.seconds / 3600,
            "economic_objective": cheapest.objective,
        }

    def _cheapest(
        self, horizon: Horizon, orders: Orders, last: OperatorState, mw: Floats
    ) -> GridPlan:
        """The economic dispatch of the same units, with the same storage and links.

        No ramp ties it to the last dispatch, at which an economic run would not have been.
        """
        corridor = None
        if window := orders.window:
            untied = replace(window.status, mw=np.full(len(mw), np.nan))
            corridor = replace(window, status=untied).corridor(last.warm)
            fixed = np.where(window.fleet.is_store, mw, np.nan)
            horizon = replace(horizon, fixed=fixed, secure_ceiling=corridor.secure_ceiling)
        ask = partial(
            plan, controller=Economic(), previous=None, guess=mw, tolerance=self._tolerance
        )
        within = bounded(ask, corridor, orders.trajectories.stopping[0])
        if not horizon.criteria.kept:  # margins that are only reported change no dispatch
            return within(horizon)
        return decide_securely(horizon, within, last.survey).plan


def sampled_horizons(inputs: Inputs) -> frozenset[int]:
    """The horizons at the middle of equal stretches of each day, or of a shorter run."""
    clock = inputs.clock
    seconds = clock.end - clock.start
    apart = min(seconds, DAY_SECONDS) / _SAMPLES_A_DAY
    if len(inputs.grid.buses) > _LARGE_BUSES:
        apart = DAY_SECONDS / _LARGE_SAMPLES_A_DAY
    apart = max(apart, _FEWEST_HORIZONS_APART * clock.horizon_seconds)
    middles = clock.start + np.arange(apart / 2, seconds, apart).round()
    return frozenset((clock.edges.searchsorted(middles, side="right") - 1).tolist())
