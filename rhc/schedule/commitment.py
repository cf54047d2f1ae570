"""Unit commitment: which units run in each period, and what each store holds.

With on u, start v and stop w, the programme has u_t − u_(t−1) = v_t − w_t. The starts within a
minimum up time before t sum to at most u_t, and the stops within a down time to at most 1 − u_t.
"""

from dataclasses import replace

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.schedule.dispatch import Charge, DispatchModel
from rhc.schedule.fleet import Fleet
from rhc.schedule.periods import Periods
from rhc.schedule.programme import NONE, ONE, TIE_BREAK, Programme, earlier
from rhc.schedule.status import ROUNDING_HOURS, UnitStatus

# With no more switches than this, the whole problem is solved to optimality.
_FEW = 300
_GAP, _NODES = 5e-3, 200
_NEAR_HOURS = 2.0
# A line that the commitment overloads by less than this share is left to the dispatch.
_OVERLOAD = 0.03
# A plan breaks a ramp only where it has to, at this many times the price of a shortage.
_BROKEN_RAMP = 2.0


def dispatch_under(
    fleet: Fleet, periods: Periods, status: UnitStatus, on: Mask, charge: Charge
) -> DispatchModel:
    """The solved dispatch of these periods under a given commitment."""
    columns = np.where(on, ONE, NONE)
    model = _model(Programme(len(periods)), fleet, periods, status, columns, charge)
    model.solve()
    return model


def relaxation(
    fleet: Fleet, periods: Periods, status: UnitStatus, charge: Charge, fixed: Floats
) -> DispatchModel:
    """The solved dispatch in which a unit may be partly on. ``fixed`` is as for `commit`."""
    must, may = _choices(fleet, periods, status, fixed)
    programme, no_load = Programme(len(periods)), fleet.offers.no_load * periods.hours[:, None]
    on = programme.columns("on", fleet.switchable & may, must, 1.0, no_load)
    on[must & ~fleet.switchable] = ONE
    (model := _model(programme, fleet, periods, status, on, charge)).solve()
    return model


def commit(
    fleet: Fleet,
    periods: Periods,
    status: UnitStatus,
    charge: Charge,
    fixed: Floats,
    last: Mask | None = None,
) -> tuple[Mask, Floats]:
    """The units that run in each period, and each store's MWh at the end of it.

    ``fixed`` is 1 where a unit is to run if it may and 0 where it is not to start, and else NaN.
    The ``last`` plan is tried first, and so stands unless another is clearly better.
    """
    model = relaxation(fleet, periods, status, charge, fixed)
    if (security := model.security) and "frequency" in security.criteria.kept:
        plans = enumerate(zip(model.mw, model.running, strict=True))
        factors = np.array([security.calibrated(period, *plan) for period, plan in plans])
        periods = replace(periods, security=replace(security, calibration=factors))
        model = relaxation(fleet, periods, status, charge, fixed)
    programme, on = model.programme, model.on
    if not (few := fleet.switchable.sum() * len(periods) <= _FEW):
        _fix_what_is_settled(programme, on, periods.edges[:-1], last)
    programme.make_integral(on, gap=1e-6 if few else _GAP, nodes=10 * _NODES if few else _NODES)
    if last is not None:
        must, may = _choices(fleet, periods, status, fixed)
        wanted = (last | must) & may
        programme.suggest(on, status.permitted(fleet, wanted, periods.intact, periods.hours))
    programme.solve()
    for _ in range(10 if few else 1):
        if not model.lines.add_broken(1e-6 if few else _OVERLOAD):
            break
        programme.suggest(on, model.running)
        programme.solve()
    return model.running, model.energy


def _choices(
    fleet: Fleet, periods: Periods, status: UnitStatus, fixed: Floats
) -> tuple[Mask, Mask]:
    """By period, the units that have to run and those that may."""
    wanted = fleet.can_run & (~fleet.switchable | (fixed == 1))
    must = status.permitted(fleet, wanted, periods.intact, periods.hours)
    rested = status.on | (periods.edges[:-1, None] >= status.bound_for(fleet))
    return must, must | fleet.can_run & periods.intact & rested & (fixed != 0)


def _model(
    programme: Programme,
    fleet: Fleet,
    periods: Periods,
    status: UnitStatus,
    on: Ints,
    charge: Charge,
) -> DispatchModel:
    upper = periods.available * periods.intact
    model = DispatchModel(programme, fleet, periods, on, (fleet.least(upper), upper))
    model.add_storage(charge)
    model.add_reserves()
    model.add_security()
    _keep_islands_live(programme, fleet, periods, on)
    before = earlier(on)
    before[0] = np.where(status.known, np.where(status.on, ONE, NONE), on[0])
    switches = _add_switching(programme, fleet, periods, (on, before), status)
    _add_ramps(model, fleet, periods, (on, before, *switches), status.mw)
    return model


def _keep_islands_live(programme: Programme, fleet: Fleet, periods: Periods, on: Ints) -> None:
    """An island that wind or a link could serve still needs a unit to hold its frequency."""
    for topology, when in periods.by_topology:
        holders = topology.buses[:, fleet.grid.generators.bus] & fleet.grid_forming
        demand = periods.demand @ topology.buses.T
        where = when[:, None] & (demand > 0) & ((on > ONE) @ holders.T) & ~((on == ONE) @ holders.T)
        price = fleet.shortage_price * demand * periods.penalty_hours
        dark = programme.columns("dark", where, 0.0, 1.0, price)
        programme.rows("live", where, 1.0, np.inf, (holders[None] * 1.0, on[:, None]), (1.0, dark))


def _add_switching(
    programme: Programme,
    fleet: Fleet,
    periods: Periods,
    running: tuple[Ints, Ints],
    status: UnitStatus,
) -> tuple[Ints, Ints]:
    """The starts and stops, from the columns of what runs in each period and in the one before."""
    (on, before), starts = running, periods.edges[:-1]
    where, (hours, rise) = (np.maximum(on, before) > ONE) & (on != before), fleet.start_costs
    # No unit starts before its down time is over, so a step within that time always holds.
    is_later = hours > fleet.min_down
    least_cost = (rise * ~is_later).sum(axis=0)
    start = programme.columns("start", where, 0.0, 1.0, least_cost + TIE_BREAK)
    stop = programme.columns("stop", where, 0.0, 1.0, TIE_BREAK)
    programme.rows("switch", where, 0, 0, (1, on), (-1, before), (-1, start), (1, stop))
    start[(on == ONE) & (before == NONE)] = stop[(on == NONE) & (before == ONE)] = ONE
    since = (starts[:, None] - starts)[:, None, :]

    def within(span: Floats) -> Mask:
        """By period, unit and earlier period: whether that began less than so many hours before."""
        return np.where(since > 0, since < span[:, None] - ROUNDING_HOURS, since == 0)

    # A planned outage ends any up time.
    outages = (~periods.intact).cumsum(axis=0)
    recent = within(fleet.min_up) & (outages[:, :, None] == outages.T) & periods.intact.T
    up = (recent.astype(np.float64), start.T[None]), (-1.0, on)
    programme.rows("up", on > ONE, -np.inf, 0.0, *up)
    down = (within(fleet.min_down).astype(np.float64), stop.T[None]), (1.0, on)
    programme.rows("down", on > ONE, -np.inf, 1.0, *down)

    off_for = np.where(status.on, np.inf, status.hours) + starts[:, None]
    for step, (after, more) in enumerate(zip(hours, rise * is_later, strict=True)):
        cooled = (on > ONE) & where & (more > 0) & (off_for >= after - ROUNDING_HOURS)
        cold = programme.columns(f"cold {step}", cooled, 0.0, 1.0, more)
        lately = within(after).astype(np.float64), stop.T[None]
        programme.rows(f"cold {step}", cooled, 0.0, np.inf, (1.0, cold), (-1.0, start), lately)
    return start, stop


def _add_ramps(
    model: DispatchModel,
    fleet: Fleet,
    periods: Periods,
    switching: tuple[Ints, Ints, Ints, Ints],
    previous: Floats,
) -> None:
    """Between the means of periods. A start or a stop has the mean of its trajectory.

    A slow unit is counted at its first horizon's output, since nothing can bring it forward.
    """
    (on, before, start, stop), programme, output = switching, model.programme, model.output
    minutes = 60 * periods.hours[:, None]
    earlier_minutes = np.vstack(([fleet.horizon_minutes], minutes[:-1]))
    earlier_output, first = earlier(output), np.zeros(output.shape)
    first[0] = np.nan_to_num(previous)
    follows = (
        ~fleet.must_take & ~fleet.weather_driven & ((output != NONE) | (earlier_output != NONE))
    )
    follows[0] &= ~np.isnan(previous) | (before[0] == NONE)
    follows &= (fleet.grid.generators.minimum >= 0) | (on == before)
    ways = (
        (1.0, fleet.ramp, fleet.start_limit, (minutes - fleet.horizon_minutes) * fleet.fast),
        (-1.0, fleet.ramp_down, fleet.stop_limit, earlier_minutes - fleet.horizon_minutes),
    )
    columns = (on, start), (before, stop)
    for (sign, rate, limit, further), (runs, switch) in zip(ways, columns, strict=True):
        rate = np.minimum(rate, fleet.span / minutes.min())
        step = np.minimum(rate * (minutes + earlier_minutes) / 2, fleet.span)
        edge = np.minimum(limit + rate * further.clip(0) / 2, fleet.span)
        least = fleet.grid.generators.minimum.clip(0)
        binds = (step < fleet.span - least) | (edge < fleet.span) & (switch != NONE)
        where = follows & binds & (runs != NONE)
        price = _BROKEN_RAMP * fleet.shortage_price * periods.penalty_hours
        broken = programme.columns(f"broken {sign}", where, 0.0, np.inf, price)
        change = (sign, output), (-sign, earlier_output), (-1.0, broken)
        allowed = (-step, runs), (step - edge, switch)
        programme.rows(f"ramp {sign}", where, -np.inf, sign * first, *change, *allowed)


def _fix_what_is_settled(programme: Programme, on: Ints, starts: Floats, last: Mask | None) -> None:
    """Leave open only the hours around those in which the relaxation is undecided or switches."""
    relaxed = programme[on]
    whole = relaxed.round()
    open_ = abs(relaxed - whole) > 1e-6
    open_[1:] |= whole[1:] != whole[:-1]
    near = abs(starts[:, None] - starts) <= _NEAR_HOURS + ROUNDING_HOURS
    settled = ~(near @ open_) & (True if last is None else whole == last)
    programme.bound(on[settled], whole[settled], whole[settled])
