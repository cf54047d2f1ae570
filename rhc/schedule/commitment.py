"""Day-ahead unit commitment: which units run in each period, and what each store holds.

With on u, start v and stop w, the programme has u_t − u_(t−1) = v_t − w_t. The starts within a
minimum up time before t sum to at most u_t, and the stops within a down time to at most 1 − u_t.
"""

from dataclasses import dataclass, replace

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.schedule.dispatch import TIE_BREAK, Charge, DispatchModel
from rhc.schedule.fleet import Fleet
from rhc.schedule.periods import Periods
from rhc.schedule.programme import NONE, ONE, Programme, earlier

ROUNDING_HOURS = 1e-6
# With no more switches than this, the whole problem is solved to optimality.
_FEW = 300
_GAP, _NODES = 5e-3, 200
_NEAR_HOURS = 2.0
# A line that the commitment overloads by less than this share is left to the dispatch.
_OVERLOAD = 0.03


@dataclass(frozen=True, eq=False)
class UnitStatus:
    """Whether each generator is committed, and for how many hours it has been so, or not so."""

    on: Mask
    hours: Floats
    known: Mask
    """Where this is false, the plan chooses how the unit began, at no cost."""

    def bound_for(self, fleet: Fleet) -> Floats:
        """The hours for which each generator has to stay as it is."""
        least = np.where(self.on, fleet.min_up, fleet.min_down)
        return np.where(self.known, least - self.hours - ROUNDING_HOURS, -np.inf)

    def hours_after(self, on: Mask, hours: float) -> Floats:
        """Each unit's status once the given ones have been committed for so many more hours."""
        return np.where((on == self.on) | ~self.known, self.hours, 0.0) + hours

    def all_on(self, fleet: Fleet, starts: Floats) -> Mask:
        """Every unit that may run, in periods that start so many hours from now."""
        return fleet.can_run & (self.on | (starts[:, None] >= self.bound_for(fleet)))


def plan_storage(fleet: Fleet, periods: Periods, on: Mask, charge: Charge) -> Floats:
    """Each store's MWh at the end of each period, under a given commitment."""
    model = _model(Programme(len(periods)), fleet, periods, np.where(on, ONE, NONE), charge)
    model.solve()
    return model.programme[model.energy]


def commit(
    fleet: Fleet, periods: Periods, status: UnitStatus, charge: Charge, promised: Mask | None = None
) -> tuple[Mask, Floats]:
    """The units that run in each period, and each store's MWh at the end of it.

    ``promised`` is the last plan for the same periods, if there was one. Its units run in the first
    period, since the window has not prepared for their stop. A slow unit that is off needs its
    start time, unless that plan had given it notice.
    """
    starts = periods.edges[:-1]
    may = status.all_on(fleet, starts)
    must = may & (~fleet.switchable | status.on & (starts[:, None] < status.bound_for(fleet)))
    if promised is not None:
        ready = status.on | fleet.fast | (starts[:, None] >= fleet.start_hours - ROUNDING_HOURS)
        may &= must | ready | fleet.unstated("start_minutes") | promised.cumsum(axis=0).astype(bool)
        must[0] |= may[0] & promised[0]
    switchable = np.tile(fleet.switchable, (len(periods), 1))
    no_load = np.where(periods.intact, fleet.offers.no_load * periods.hours[:, None], TIE_BREAK)

    def relaxed(periods: Periods) -> tuple[DispatchModel, Ints]:
        programme = Programme(len(periods))
        on = programme.columns("on", switchable, must, may, no_load)
        on[must & ~switchable] = ONE
        switches = _add_switching(programme, fleet, periods, on, status)
        (model := _model(programme, fleet, periods, on, charge, switches)).solve()
        return model, on

    model, on = relaxed(periods)
    if (security := periods.security) and "frequency" in security.criteria.kept:
        plans = enumerate(zip(model.mw, model.running & periods.intact, strict=True))
        factors = np.array([security.calibrated(period, *plan) for period, plan in plans])
        model, on = relaxed(replace(periods, security=replace(security, calibration=factors)))
    programme = model.programme
    if not (few := switchable.sum() <= _FEW):
        _fix_what_is_settled(programme, on, starts)
    programme.make_integral(on, gap=1e-6 if few else _GAP, nodes=10 * _NODES if few else _NODES)
    programme.solve()
    for _ in range(10 if few else 1):
        if not model.lines.add_broken(1e-6 if few else _OVERLOAD):
            break
        programme.solve()
    return programme[on] > 0.5, programme[model.energy]


def _model(
    programme: Programme,
    fleet: Fleet,
    periods: Periods,
    on: Ints,
    charge: Charge,
    switches: tuple[Ints, Ints] | None = None,
) -> DispatchModel:
    upper = periods.available * periods.intact
    minimum = np.minimum(fleet.grid.generators.minimum, upper) * periods.intact
    lower = np.where(fleet.must_take, upper, minimum)
    model = DispatchModel(programme, fleet, periods, on, (lower, upper))
    model.add_storage(charge)
    model.add_reserves()
    model.add_security()

    # A unit starts at any output and stops from any, as it does in the run.
    ramp, output = fleet.ramp * 60 * periods.hours[:, None], model.output
    steady = (output != NONE) & (earlier(output) != NONE) & (upper == np.roll(upper, 1, axis=0))
    limited, ramp = steady & (ramp < upper - lower), np.minimum(ramp, upper - lower)
    start, stop = switches or np.full((2, *on.shape), NONE)
    for sign, switch in ((1.0, start), (-1.0, stop)):
        change = (sign, output), (-sign, earlier(output)), (ramp - upper, switch)
        programme.rows(f"ramp {sign}", limited, -np.inf, ramp, *change)
    return model


def _add_switching(
    programme: Programme, fleet: Fleet, periods: Periods, on: Ints, status: UnitStatus
) -> tuple[Ints, Ints]:
    where, before = on > ONE, earlier(on)
    where[0] &= status.known
    before[0] = np.where(status.on, ONE, NONE)
    start = programme.columns("start", where, 0.0, 1.0, fleet.start_cost + TIE_BREAK)
    stop = programme.columns("stop", where, 0.0, 1.0)
    programme.rows("switch", where, 0, 0, (1, on), (-1, before), (-1, start), (1, stop))
    since = (periods.edges[:-1, None] - periods.edges[:-1])[:, None, :]
    for name, least, switch, sign in (
        ("up", fleet.min_up, start, -1.0),
        ("down", fleet.min_down, stop, 1.0),
    ):
        recent = (since == 0) | (since > 0) & (since < least[:, None] - ROUNDING_HOURS)
        within = recent.astype(np.float64), switch.T[None]
        programme.rows(name, where, -np.inf, max(sign, 0.0), within, (sign, on))
    return start, stop


def _fix_what_is_settled(programme: Programme, on: Ints, starts: Floats) -> None:
    """Leave open only the hours around those in which the relaxation is undecided or switches."""
    relaxed = programme[on]
    whole = relaxed.round()
    open_ = abs(relaxed - whole) > 1e-6
    open_[1:] |= whole[1:] != whole[:-1]
    near = abs(starts[:, None] - starts) <= _NEAR_HOURS + ROUNDING_HOURS
    settled = ~(near @ open_)
    programme.bound(on[settled], whole[settled], whole[settled])
