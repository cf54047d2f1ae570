"""An island's AC power flow after an outage, and under more load until it has no solution.

Voltage setpoints are held, and Mvar limits are in force.

Toward collapse, all load and all output grow in proportion, whatever the units' maxima. The weak
bus is the one whose voltage falls fastest at the nose.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rhc.arrays import Floats
from rhc.powerflow.ac.flow import AcCase, AcFlow, Regulation, Slack, power_flow
from rhc.powerflow.ac.point import Linearised
from rhc.security.criteria import LARGEST_GROWTH
from rhc.security.outages import NO_OUTAGE, Trips
from rhc.security.state import IslandState

# Newton's error after a step of this size is about its square.
_LAST_STEP = 1e-3
_FIRST_RISE, _LEAST_RISE = 0.16, 1e-3
_LOWEST_SCALES = (0.9, 0.7, 0.4)
_NO_WEIGHT = 1e-9
# An `_overshoot` that grows by more per unit than this in one step is on another branch.
_JUMP = 0.02


@dataclass(frozen=True, eq=False)
class Stress:
    """A power flow that is yet to be solved, and the state that it starts from."""

    case: AcCase
    dispatch: Floats
    regulation: Regulation
    slack: Slack
    start: Floats

    @classmethod
    def of(cls, state: IslandState) -> Self:
        """The island as it is. Its governors take up any gap, within their headroom."""
        assert state.ac is not None, "only the AC network has voltages"
        flow, (up, down), own = state.ac, state.room, state.ac.regulation
        # A limit that the dispatch itself could not keep is not held against an outage.
        limits = np.minimum(own.min_mvar, flow.bus_mvar), np.maximum(own.max_mvar, flow.bus_mvar)
        served = flow.case.load - max(flow.shortfall, 0.0) * flow.case.shedding
        return cls(
            replace(flow.case, load=served),
            flow.output,
            Regulation(own.setpoint, *limits),
            Slack(state.gain + _NO_WEIGHT, flow.output - down, flow.output + up),
            flow.point.state,
        )

    def after(self, state: IslandState, outage: int) -> Self | None:
        """After the outage of this number, which splits nothing. None if no unit could regulate."""
        grid = state.plant.grid
        if outage == NO_OUTAGE:
            return self
        if outage < len(grid.lines):
            circuit = self.case.circuit.without(int(state.network.lines.searchsorted(outage)))
            return replace(self, case=replace(self.case, circuit=circuit))
        if (unit := outage - len(grid.lines)) < len(grid.generators):
            return self._without_unit(int(state.units.searchsorted(unit)))
        trips, link = Trips.of(state), unit - len(grid.generators)
        [place], fixed = np.flatnonzero(trips.outage == outage), self.case.fixed.copy()
        for bus, sign, mvar in (
            (trips.feeds[place], 1, grid.links.to_mvar),
            (trips.drains[place], -1, grid.links.from_mvar),
        ):
            if bus >= 0:
                drawn = 0.0 if mvar is None else np.nan_to_num(mvar[link])
                fixed[:, bus] += sign * trips.mw[place], -drawn
        return replace(self, case=replace(self.case, fixed=fixed))

    def solved(self) -> AcFlow | None:
        """None if there is no solution within the Mvar limits."""
        given = self.case, self.dispatch, self.regulation, self.slack, self.start
        flow = power_flow(*given, last_step=_LAST_STEP)
        return None if flow is None or flow.beyond_limits[flow.held].any() else flow

    def nose(self, guess: float = np.nan) -> "Nose | None":
        """Raise all load and all output in proportion, as far as there is a solution.

        No unit's maximum counts. None if not even a part of the load has a solution.
        """
        tries = ((scale, self.scaled(scale)) for scale in (1.0, *_LOWEST_SCALES))
        if (first := next((each for each in tries if each[1]), None)) is None:
            return None
        (scale, flow), rise, has_failed = first, _FIRST_RISE, False
        leap = guess + 1 - scale - _FIRST_RISE / 2
        while flow and rise >= _LEAST_RISE and scale < 1 + LARGEST_GROWTH:
            higher = min(scale + (leap if leap > rise else rise), 1 + LARGEST_GROWTH)
            further = self.scaled(higher, flow.point.state)
            if further and _overshoot(further) < _overshoot(flow) + _JUMP:
                scale, flow, rise = higher, further, rise * (1.0 if has_failed or leap > 0 else 1.5)
            elif not leap > rise:
                rise, has_failed = rise / 2, True
            leap = 0.0
        return Nose(scale - 1, flow) if flow else None

    def scaled(self, scale: float, start: Floats | None = None) -> AcFlow | None:
        """The solution with this factor on all load and all output."""
        start = self.start if start is None else start
        case, dispatch = self.case, scale * self.dispatch
        case = replace(case, load=scale * case.load, fixed=scale * case.fixed)
        ample = abs(dispatch).sum() + abs(case.demand)
        slack = Slack(self.slack.weights, dispatch - ample, dispatch + ample)
        return replace(self, case=case, dispatch=dispatch, slack=slack, start=start).solved()

    def _without_unit(self, unit: int) -> Self | None:
        case, own, kept = self.case, self.regulation, np.arange(len(self.dispatch)) != unit
        case = replace(case, min_mvar=case.min_mvar * kept, max_mvar=case.max_mvar * kept)
        bus, table = case.unit_bus[unit], np.array([own.setpoint, own.min_mvar, own.max_mvar])
        table[1:, bus] = least, most = [
            limit[case.unit_bus == bus].sum() for limit in (case.min_mvar, case.max_mvar)
        ]
        table[0, bus] = table[0, bus] if most > least else np.nan
        if np.isnan(table[0]).all():
            return None
        weights = np.where(kept, self.slack.weights, _NO_WEIGHT**2)
        slack = Slack(weights, self.slack.lower * kept, self.slack.upper * kept)
        return type(self)(case, self.dispatch * kept, Regulation(*table), slack, self.start)


@dataclass(frozen=True, eq=False)
class Nose:
    """The last solution on the way to a voltage collapse."""

    margin: float
    """The share by which the load has grown; negative if it had to fall."""
    flow: AcFlow

    @cached_property
    def weak_bus(self) -> int:
        """The island's bus whose voltage moves fastest there or, if none moves, that lags most."""
        flow = self.flow
        changes = Linearised(flow.point, flow.held).changes(growth(flow)[None], flow.marginal)
        return int(np.lexsort((changes[0, 0], -abs(changes[0, 1])))[0])


def _overshoot(flow: AcFlow) -> float:
    """The most per unit by which a bus at a Mvar limit is on the wrong side of its setpoint."""
    own = flow.regulation
    side = np.sign(2 * flow.bus_mvar - own.min_mvar - own.max_mvar) * (own.max_mvar > own.min_mvar)
    return float(np.fmax.reduce(side * (flow.point.voltage - own.setpoint), initial=0.0))


def growth(flow: AcFlow) -> Floats:
    """The MW and Mvar by bus that are injected if all load and all output grow by as much again."""
    injections = -flow.served
    injections[0] += flow.case.at_buses(flow.output)
    return injections
