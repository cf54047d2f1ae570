"""The window ahead of a horizon: what storage does now, and the room that is left to the rest.

It is a linear programme. Each unit is bounded to within one ramp of its planned output in the next
period, and below its share of the reserve. The first period is the controller's own forecast. Later
ones hold wind flat, while load and solar follow the shape of their day-ahead series, or else of
yesterday, or else a damped trend.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.optimise.constraints import SolverError
from rhc.schedule.dispatch import Charge, DispatchModel
from rhc.schedule.fleet import Fleet
from rhc.schedule.links import Regions
from rhc.schedule.periods import Periods
from rhc.schedule.programme import NONE, ONE, TIE_BREAK, Programme, earlier
from rhc.schedule.reserves import reserve_bounds
from rhc.schedule.security import Security
from rhc.schedule.status import Trajectories, UnitStatus

# Movement beyond this share of a unit's ramp costs double, which spreads it among the units.
_GENTLE = 0.25
_CALIBRATIONS, _SAME_CALIBRATION = 3, 0.01
# A MWh above a unit's path to its stop costs this share of lost load's price.
_LATE_STOP = 0.005


@dataclass(frozen=True, eq=False, kw_only=True)
class Corridor:
    """MW by generator. Any dispatch within it keeps the reserves, and later periods in reach."""

    floor: Floats
    ceiling: Floats
    fixed: Floats
    """Each store's output, and NaN for any other generator."""
    link_flow: Floats
    """MW by HVDC link."""
    warm: Mapping[str, Any]
    """Named arrays from which the next window starts."""
    notes: tuple[str, ...] = ()
    secure_ceiling: Floats | None = None
    """Any dispatch below it keeps the frequency as secure as the plan does."""
    reserve_price: float = np.nan
    import_price: Floats | None = None
    """By bus, the price a MWh where a link with room sets it; else NaN."""


class _Planned(NamedTuple):
    """A solved window, with a row a period."""

    mw: Floats
    link_flow: Floats
    warm: dict[str, Any]
    reserve_price: float = np.nan
    import_price: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Window:
    """The current horizon and the periods of look-ahead, under a given commitment."""

    fleet: Fleet
    periods: Periods
    running: Mask
    """The units that run, with a row a period."""
    status: UnitStatus
    trajectories: Trajectories
    charge: Charge

    def first(self, count: int) -> "Window":
        """Only so many periods."""
        paths = Trajectories(*(table[:count] for table in self.trajectories))
        return replace(
            self, periods=self.periods[:count], running=self.running[:count], trajectories=paths
        )

    @cached_property
    def reach(self) -> tuple[Floats, Floats]:
        """The least and the most MW of each unit by period. A store has to keep it up till then."""
        (lower, upper), stores = (each * self.running for each in self._bounds), self.fleet.stores
        hours, inflow = self.periods.edges[1:, None], self.periods.inflow
        least, most = self.fleet.store_limits(self.charge.now, hours, inflow)
        lower[:, stores] = np.maximum(lower[:, stores], least)
        upper[:, stores] = np.minimum(upper[:, stores], most)
        return lower, upper

    @property
    def imbalance(self) -> Floats:
        """By period, the most MW that a region is short of or has too many, whatever is done."""
        worst = np.zeros(len(self.periods))
        for period, (lower, upper) in enumerate(zip(*self.reach, strict=True)):
            regions = Regions.of(self.fleet.grid, self.periods, period)
            demand = regions.buses @ self.periods.demand[period]
            short = demand - regions.units @ upper - regions.most_import
            over = regions.units @ lower + regions.least_import - demand
            worst[period] = np.maximum(short, over)[regions.units.any(axis=1)].max(initial=0.0)
        return worst

    def corridor(self, warm: Mapping[str, Any], near: Floats | None = None) -> Corridor:
        """Plan the window at least cost.

        A controller that does not go by cost should not be led by it. So given the dispatch that
        it is ``near``, cost sets only storage and links, and the rest moves as little as it can.
        """
        try:
            return self._corridor(warm, near)
        except SolverError as error:
            fleet, periods, none = self.fleet, self.periods, np.full(len(self.status.on), np.inf)
            note = f"The look-ahead failed, so this horizon has none and storage is idle: {error}."
            return Corridor(
                floor=-none,
                ceiling=self.trajectories.stopping[0],
                fixed=np.where(fleet.is_store, 0, np.nan),
                link_flow=fleet.grid.links.flow.clip(periods.least_flow[0], periods.most_flow[0]),
                warm={},
                notes=(note,),
            )

    def _corridor(self, warm: Mapping[str, Any], near: Floats | None) -> Corridor:
        fleet, periods, security = self.fleet, self.periods, self.periods.security
        secure: Floats | None
        if security and "frequency" in security.criteria.kept:
            planned, secure = self._planned_for_frequency(security, warm, near)
        else:
            planned, secure = self._planned(warm, near), None
        mw, first = planned.mw, (self.running[0], self.charge.now)
        floor, ceiling = reserve_bounds(fleet, periods, *first, mw[0], self._bounds[1][0])
        if len(mw) > 1:
            up, down, stays = (table[1] for table in self._ramps)
            floor = np.maximum(floor, np.where(stays, mw[1] - up, -np.inf))
            ceiling = np.minimum(ceiling, np.where(stays, mw[1] + down, np.inf))
        fixed = np.full(mw.shape[1], np.nan)
        limits = fleet.store_limits(self.charge.now, periods.hours[0], periods.inflow[0])
        fixed[fleet.stores] = np.clip(mw[0, fleet.stores], *limits)
        floor[fleet.stores], ceiling[fleet.stores] = -np.inf, np.inf
        return Corridor(
            floor=floor,
            ceiling=np.minimum(ceiling, np.maximum(self.trajectories.stopping[0], mw[0])),
            fixed=fixed,
            link_flow=planned.link_flow[0],
            warm=planned.warm,
            secure_ceiling=secure,
            reserve_price=planned.reserve_price,
            import_price=planned.import_price,
        )

    def _planned_for_frequency(
        self, security: Security, warm: Mapping[str, Any], near: Floats | None
    ) -> tuple[_Planned, Floats]:
        """`_planned` until its rows agree with the integrated fall, with the ceiling for that."""
        from rhc.schedule.frequency_ceiling import frequency_ceiling  # numba is slow to import

        for _ in range(_CALIBRATIONS):
            window = replace(self, periods=replace(self.periods, security=security))
            mw, link_flow, *_ = planned = window._planned(warm, near)
            security = replace(security, link_flow=link_flow)
            used, factor = security.calibration[0], security.calibrated(0, mw[0], self.running[0])
            security = replace(security, calibration=np.full(len(mw), factor))
            if abs(factor / used - 1) < _SAME_CALIBRATION:
                break
        ceiling = np.full(mw.shape[1], np.inf)
        for state in security.states(0, mw[0], self.running[0]):
            ceiling[state.units] = frequency_ceiling(security, state)
        return planned._replace(warm=planned.warm | {"calibration": np.array(factor)}), ceiling

    def _planned(self, warm: Mapping[str, Any], near: Floats | None) -> _Planned:
        fleet, periods, bounds = self.fleet, self.periods, self._bounds
        if near is None:
            return self._solve(periods, bounds, warm, None)
        if not (len(fleet.stores) or fleet.operation.links):
            return self._solve(periods, bounds, warm, near)
        cheapest = self._solve(periods, bounds, warm, None)
        lower, upper = (np.where(fleet.is_store, cheapest.mw, bound) for bound in bounds)
        held = replace(periods, least_flow=cheapest.link_flow, most_flow=cheapest.link_flow)
        nearest = self._solve(held, (lower, upper), warm, near)
        return nearest._replace(warm=cheapest.warm | nearest.warm)

    def _solve(
        self,
        periods: Periods,
        bounds: tuple[Floats, Floats],
        warm: Mapping[str, Any],
        near: Floats | None,
    ) -> _Planned:
        fleet, programme, on = (
            self.fleet,
            Programme(len(periods)),
            np.where(self.running, ONE, NONE),
        )
        model = DispatchModel(programme, fleet, periods, on, bounds, priced=near is None)
        output, (up, down, stays) = model.output, self._ramps
        change = (1.0, output), (-1.0, earlier(output))
        programme.rows("ramp", stays & (output != NONE), -down, up, *change)
        path, price = self.trajectories.stopping, fleet.penalty(_LATE_STOP) * periods.hours[:, None]
        late = programme.columns("late", (output != NONE) & (path < bounds[1]), 0.0, np.inf, price)
        programme.rows("stopping", late != NONE, -np.inf, path, (1.0, output), (-1.0, late))
        if near is None:
            model.add_storage(self.charge)
            self._charge_for_moving(model, fleet.is_store, self.status.mw, TIE_BREAK)
        else:
            self._charge_for_moving(model, stays.any(axis=0) | fleet.firm, near, 1.0)
        model.add_reserves()
        model.add_security()
        if last := warm.get(goal := "cost" if near is None else "movement"):
            model.lines.watch(last["lines"])
            programme.start_from(last["basis"])
        model.solve()
        kept = {goal: {"basis": programme.basis(), "lines": model.lines.watched()}}
        if near is not None or not periods.reserves:
            return _Planned(model.mw, model.link_flow, kept)
        imported = model.import_price if fleet.operation.links else None
        return _Planned(model.mw, model.link_flow, kept, model.reserve_price, imported)

    def _charge_for_moving(
        self, model: DispatchModel, units: Mask, start: Floats, price: float
    ) -> None:
        programme, output, periods = model.programme, model.output, self.periods
        where = units & (output != NONE) & np.vstack((~np.isnan(start), self.running[:-1]))
        gentle = _GENTLE * self.fleet.ramp * 60 * periods.hours[:, None]
        # A later move is a little cheaper, so that none is made before it has to be.
        cost = price * periods.hours[:, None] * (1.1 - 0.1 * periods.edges[1:, None] / 25)
        moves = []
        for sign in (1.0, -1.0):
            first = programme.columns(f"move {sign}", where, 0.0, gentle, cost)
            limited = where & np.isfinite(gentle)
            further = programme.columns(f"further {sign}", limited, 0.0, np.inf, 2 * cost)
            moves += [(sign, first), (sign, further)]
        before = np.zeros(output.shape)
        before[0] = np.nan_to_num(start)
        programme.rows("move", where, before, before, (1, output), (-1, earlier(output)), *moves)

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        """The least and the most MW that each unit can reach, by the controller's own rules."""
        fleet, periods = self.fleet, self.periods
        lower, upper = np.zeros((2, *self.running.shape))
        low = high = self.status.mw
        for period, (available, path, hours) in enumerate(
            zip(periods.available, self.trajectories.binding, periods.hours, strict=True)
        ):
            minimum = fleet.least(available)
            free = fleet.must_take | np.isnan(low)
            up, down = np.where(free, np.inf, np.array([fleet.ramp, fleet.ramp_down]) * 60 * hours)
            low, high = np.nan_to_num(low), np.nan_to_num(high)
            upper[period] = np.minimum(
                np.minimum(high + up, available), np.maximum(path, low - down)
            )
            lower[period] = np.minimum(np.clip(minimum, low - down, low + up), upper[period])
            low, high = np.where(self.running[period], (lower[period], upper[period]), np.nan)
        return lower, upper

    @cached_property
    def _ramps(self) -> tuple[Floats, Floats, Mask]:
        """The MW that each unit may rise and fall into each later period, and where that binds."""
        fleet, available, minutes = self.fleet, self.periods.available, 60 * self.periods.hours
        up, down = fleet.ramp * minutes[:, None], fleet.ramp_down * minutes[:, None]
        stays = np.zeros(up.shape, np.bool_)
        stays[1:] = self.running[1:] & self.running[:-1]
        stays &= ~fleet.must_take & (np.minimum(up, down) < fleet.span)
        # A unit cannot exceed what is available, however slowly it ramps.
        before = np.where(fleet.derated_gently, *self._bounds)[:-1]
        down[1:] = np.maximum(down[1:], (before - available[1:]) * (available[1:] < available[:-1]))
        return up, down, stays
