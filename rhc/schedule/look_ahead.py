"""The window ahead of a horizon: what storage does now, and the room that is left to the rest."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.optimise.constraints import SolverError
from rhc.schedule.dispatch import TIE_BREAK, Charge, DispatchModel
from rhc.schedule.fleet import Fleet
from rhc.schedule.periods import Periods
from rhc.schedule.programme import NONE, ONE, Programme, earlier
from rhc.schedule.security import Security

# Movement beyond this share of a unit's ramp costs double, which spreads it among the units.
_GENTLE = 0.25
# Ceilings that leave the units less than this share of their output to move in leave no choice.
_LEAST_FREEDOM = 1e-3
_CALIBRATIONS, _SAME_CALIBRATION = 3, 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class Corridor:
    """MW by generator. Any dispatch within it keeps the reserves, and later periods in reach."""

    floor: Floats
    ceiling: Floats
    fixed: Floats
    """Each store's output, and NaN for any other generator."""
    warm: Mapping[str, Any]
    """Named arrays from which the next window starts."""
    notes: tuple[str, ...] = ()
    secure_ceiling: Floats | None = None
    """Any dispatch below it keeps the frequency as secure as the plan does."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Window:
    """The current horizon and the periods of look-ahead, under a given commitment."""

    fleet: Fleet
    periods: Periods
    running: Mask
    """The units that run, with a row a period."""
    previous: Floats
    """The last setpoints in MW, with NaN for a unit that was not running."""
    charge: Charge

    def corridor(self, warm: Mapping[str, Any], near: Floats | None = None) -> Corridor:
        """Plan the window at least cost.

        A controller that does not go by cost should not be led by it. So given the dispatch that
        it is ``near``, cost sets only storage, and the rest of the plan moves as little as it can.
        """
        try:
            return self._corridor(warm, near)
        except SolverError as error:
            none = np.full(len(self.previous), np.inf)
            idle = np.where(self.fleet.is_store, 0, np.nan)
            note = f"The look-ahead failed, so this horizon has none and storage is idle: {error}."
            return Corridor(floor=-none, ceiling=none, fixed=idle, warm={}, notes=(note,))

    def _corridor(self, warm: Mapping[str, Any], near: Floats | None) -> Corridor:
        fleet, security = self.fleet, self.periods.security
        secure: Floats | None
        if security and "frequency" in security.criteria.kept:
            mw, upper, kept, secure = self._planned_for_frequency(security, warm, near)
        else:
            (mw, upper, kept), secure = self._planned(warm, near), None
        floor, ceiling = self._bounds_for_reserves(mw[0], upper[0])
        if len(mw) > 1:
            up, down, stays = (table[1] for table in self._ramps(upper))
            floor = np.maximum(floor, np.where(stays, mw[1] - up, -np.inf))
            ceiling = np.minimum(ceiling, np.where(stays, mw[1] + down, np.inf))
        fixed = np.full(mw.shape[1], np.nan)
        limits = fleet.store_limits(self.charge.now, self.periods.hours[0])
        fixed[fleet.stores] = np.clip(mw[0, fleet.stores], *limits)
        return Corridor(floor=floor, ceiling=ceiling, fixed=fixed, warm=kept, secure_ceiling=secure)

    def _planned_for_frequency(
        self, security: Security, warm: Mapping[str, Any], near: Floats | None
    ) -> tuple[Floats, Floats, dict[str, Any], Floats]:
        """`_planned` until its rows agree with the integrated fall, with the ceiling for that."""
        from rhc.schedule.frequency_ceiling import frequency_ceiling  # numba is slow to import

        for _ in range(_CALIBRATIONS):
            window = replace(self, periods=replace(self.periods, security=security))
            mw, upper, kept = window._planned(warm, near)
            used, factor = security.calibration[0], security.calibrated(0, mw[0], self.running[0])
            security = replace(security, calibration=np.full(len(mw), factor))
            if abs(factor / used - 1) < _SAME_CALIBRATION:
                break
        ceiling = np.full(mw.shape[1], np.inf)
        for state in security.states(0, mw[0], self.running[0]):
            ceiling[state.units] = frequency_ceiling(security, state)
        return mw, upper, kept | {"calibration": np.array(factor)}, ceiling

    def _planned(
        self, warm: Mapping[str, Any], near: Floats | None
    ) -> tuple[Floats, Floats, dict[str, Any]]:
        """The MW by period and generator, the most within reach, and the next warm start."""
        fleet, bounds, kept = self.fleet, self._bounds(), dict[str, Any]()
        if near is None or len(fleet.stores):
            mw, kept["cost"] = self._solve(bounds, warm.get("cost"), None)
        if near is not None:
            for bound in bounds if len(fleet.stores) else ():
                bound[:, fleet.stores] = mw[:, fleet.stores]
            mw, kept["movement"] = self._solve(bounds, warm.get("movement"), near)
        return mw, bounds[1], kept

    def _solve(
        self, bounds: tuple[Floats, Floats], warm: Mapping[str, Any] | None, near: Floats | None
    ) -> tuple[Floats, Mapping[str, Any]]:
        programme, on = Programme(len(self.periods)), np.where(self.running, ONE, NONE)
        model = DispatchModel(programme, self.fleet, self.periods, on, bounds, priced=near is None)
        output, (up, down, stays) = model.output, self._ramps(bounds[1])
        change = (1.0, output), (-1.0, earlier(output))
        programme.rows("ramp", stays & (output != NONE), -down, up, *change)
        if near is None:
            model.add_storage(self.charge)
            self._charge_for_moving(model, self.fleet.is_store, self.previous, TIE_BREAK)
        else:
            self._charge_for_moving(model, stays.any(axis=0) | self.fleet.firm, near, 1.0)
        model.add_reserves()
        model.add_security()
        if warm:
            model.lines.watch(warm["lines"])
            programme.start_from(warm["basis"])
        model.solve()
        return model.mw, {"basis": programme.basis(), "lines": model.lines.watched()}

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

    def _bounds(self) -> tuple[Floats, Floats]:
        """The least and the most MW that each unit can reach, by the controller's own rules."""
        fleet, periods = self.fleet, self.periods
        lower, upper = np.zeros((2, *self.running.shape))
        low = high = self.previous
        for period, (available, hours) in enumerate(
            zip(periods.available, periods.hours, strict=True)
        ):
            minimum = np.where(fleet.must_take, available, fleet.grid.generators.minimum)
            ramp = np.where(fleet.must_take | np.isnan(low), np.inf, fleet.ramp * 60 * hours)
            low, high = np.nan_to_num(low), np.nan_to_num(high)
            upper[period] = np.minimum(high + ramp, available)
            lower[period] = np.minimum(np.clip(minimum, low - ramp, low + ramp), upper[period])
            low, high = np.where(self.running[period], (lower[period], upper[period]), np.nan)
        return lower, upper

    def _ramps(self, upper: Floats) -> tuple[Floats, Floats, Mask]:
        """The MW that each unit may rise and fall into each later period, and where that binds."""
        fleet, available = self.fleet, self.periods.available
        up = fleet.ramp * 60 * self.periods.hours[:, None]
        # A unit cannot exceed what is available, however slowly it ramps.
        down, falls = up.copy(), available[1:] < available[:-1]
        down[1:] = np.maximum(up[1:], (upper[:-1] - available[1:]) * falls)
        stays = np.zeros(up.shape, np.bool_)
        stays[1:] = self.running[1:] & self.running[:-1]
        units = fleet.grid.generators
        return up, down, stays & ~fleet.must_take & (up < units.maximum - units.minimum.clip(max=0))

    def _bounds_for_reserves(self, mw: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """A floor and a ceiling in MW, either of which keeps the reserves that ``mw`` holds.

        The ceiling shares each reserve among the units in proportion to their planned headroom. If
        that takes all the headroom, it would dictate the dispatch and leave no unit to set a price.
        The floor then stands in: no unit falls to where its ramp would strand more headroom.
        """
        fleet, available, hours = self.fleet, self.periods.available[0], self.periods.hours[0]
        unbounded = np.full(len(mw), np.inf)
        floor, ceiling = -unbounded, unbounded
        for reserve in self.periods.reserves:
            room = fleet.headroom(mw, available, self.charge.now, hours, reserve.minutes)
            room *= self.running[0]
            wanted = reserve.mw[0] - room[fleet.stores].sum() * reserve.by_stores
            room[fleet.stores] = 0.0
            if wanted > 0 and room.any():
                ceiling = np.minimum(ceiling, available - room * min(wanted / room.sum(), 1.0))
                within_ramp = available - np.where(fleet.firm, fleet.ramp * reserve.minutes, 0.0)
                floor = np.maximum(floor, np.minimum(mw, within_ramp))
        floor[fleet.stores] = -np.inf
        holders = fleet.firm & ~fleet.is_store & self.running[0]
        freedom = (np.minimum(ceiling, upper) - mw)[holders].sum()
        if freedom > _LEAST_FREEDOM * abs(mw[holders]).sum():
            return -unbounded, ceiling
        return floor, unbounded
