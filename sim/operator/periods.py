"""From forecasts and events to the periods that the scheduler plans."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.control.horizon import Horizon
from rhc.control.plan import GridPlan
from rhc.grid.conditions import Conditions
from rhc.grid.model import Grid, Lines
from rhc.grid.network import de_energised_buses
from rhc.powerflow.sine_law import flow_at
from rhc.schedule.fleet import SPINNING_MINUTES, Fleet
from rhc.schedule.periods import Periods
from rhc.schedule.roster import Roster
from rhc.schedule.security import Security
from rhc.schedule.topology import Topology
from rhc.security.corrections import Corrections, derated
from sim.inputs.inputs import Inputs
from sim.operator.requirements import spinning_reserves
from sim.values import DayAhead

_NEARLY_FULL = 0.9
# A load that nothing foretells may rise by this share an hour, up to the second. Capacity for that
# is held as a slow reserve.
_BLIND_RISE, _BLIND_MOST = 0.05, 0.15
_BLIND_MINUTES, _BLIND_WEIGHT = 240.0, 0.1


@dataclass(frozen=True, eq=False)
class LineMargins:
    """What the last plan showed of each line, in MW."""

    margin: Floats
    """The room that the line needs for risk."""
    offset: Floats
    """The line's flow less the DC model's."""
    congested: bool
    """Whether any line was nearly full."""
    losses: Floats | None = None
    """On the AC network, the MW that were lost at each bus for each MW of load."""


class Seen(NamedTuple):
    """What the last horizon showed of the lines, and of the linear models of security."""

    lines: LineMargins
    corrections: Corrections | None
    calibration: float


class PeriodBuilder:
    def __init__(self, inputs: Inputs, fleet: Fleet) -> None:
        self._inputs, self._fleet = inputs, fleet

    def planned(self, ahead: DayAhead, forced: Conditions, seen: Seen, given: Roster) -> Periods:
        """The periods of a plan, with their reserves. The ``given`` commitment sizes those."""
        seen = seen._replace(lines=replace(seen.lines, offset=0 * seen.lines.offset))
        periods = self.periods(ahead.edges, ahead.load, ahead.available, forced, seen)
        on = given.on(self._inputs.clock.hours(ahead.edges[:-1]).clip(0)) & periods.intact
        reserves = spinning_reserves(self._inputs, ahead.edges, periods.available * on)
        if not ahead.foretold:
            lead = (ahead.edges[1:] - max(ahead.edges[0], self._inputs.clock.start)) / 3600
            mw = np.clip(_BLIND_RISE * lead, 0.0, _BLIND_MOST) * ahead.load.sum(axis=1)
            reserves += (reserves[0].besides(mw, _BLIND_MINUTES, _BLIND_WEIGHT),)
        return replace(periods, reserves=reserves, least_penalty_hours=1.0)

    def periods(
        self, edges: Floats, load: Floats, available: Floats, forced: Conditions, seen: Seen
    ) -> Periods:
        """The periods as expected if the ``forced`` conditions last, with no reserve yet."""
        inputs, grid, spans = self._inputs, self._inputs.grid, list(pairwise(edges.tolist()))
        expected = [inputs.timetable.expected(forced, *span) for span in spans]
        demand, lines, generation = load.copy(), seen.lines, inputs.generation
        if lines.losses is not None:
            connected = [_connected(grid, then.lines_in_service) for then in expected]
            demand += np.outer(abs(load).sum(axis=1), lines.losses) * connected
        flows = np.zeros((2, len(spans), len(grid.links)))
        for period, then in enumerate(expected) if len(grid.links) else ():
            flows[:, period] = self._flow_limits(then, *spans[period])
        ratings, secure = [then.rating for then in expected], inputs.criteria.keeps_flows
        emergency = [emergency_rating(grid.lines, rating) for rating in ratings if secure]
        known, security = seen.corrections, None
        if inputs.criteria.kept:
            security = Security(
                criteria=inputs.criteria,
                plant=inputs.plant_model,
                must_take=self._fleet.must_take,
                in_service=np.array([then.lines_in_service for then in expected]),
                load=load,
                link_flow=grid.links.flow.clip(*flows),
                available=available * [then.intact for then in expected],
                calibration=np.full(len(spans), seen.calibration),
                sustained_hours=max(SPINNING_MINUTES / 60, inputs.clock.horizon_seconds / 3600),
                hopeless=known.hopeless if known else np.empty(0, np.intp),
                cuts=known.cuts if known else None,
            )
        return Periods(
            hours=np.diff(edges) / 3600,
            demand=demand,
            least_flow=flows[0],
            most_flow=flows[1],
            surcharge=np.array([generation.surcharge(*span) for span in spans]),
            inflow=np.array([generation.mean_inflow(*span)[grid.stores] for span in spans]),
            available=available,
            intact=np.array([then.intact for then in expected]),
            topologies=tuple(topology_of(grid, then.lines_in_service) for then in expected),
            capacity=self._capacity(ratings),
            emergency=self._capacity(emergency, known.derating if known else 0.0)
            if secure
            else None,
            security=security,
            margin=lines.margin,
            flow_offset=lines.offset,
        )

    def _flow_limits(self, then: Conditions, start: float, end: float) -> Floats:
        """A row of each link's least flow and one of its most. With a dead end it carries none."""
        grid, generation = self._inputs.grid, self._inputs.generation
        limits = np.tile(generation.links.mean(start, end), (2, 1))
        if generation.dispatched_links is not None:
            limits = np.where(generation.dispatched_links, grid.links.limits, limits)
        dead = de_energised_buses(grid, then.lines_in_service, self._fleet.can_run & then.intact)
        return limits * (
            then.links_in_service & ~dead[grid.links.from_bus] & ~dead[grid.links.to_bus]
        )

    def _capacity(self, ratings: list[Floats], derating: Floats | float = 0.0) -> Floats:
        weight, table = abs(self._inputs.grid.lines.finite_weight), np.array(ratings)
        held = np.minimum(table if self._inputs.control.rated else np.inf + table, weight)
        return derated(held, derating)


def line_margins(horizon: Horizon, plan: GridPlan) -> LineMargins:
    """A line's margin is the flow between its limit and the mean at which its bound meets it.

    On the AC network that includes the part of its rating that its Mvar take.
    """
    grid, spread = horizon.grid, np.nan_to_num(plan.bound - abs(plan.mean))
    usable = flow_at(np.maximum(horizon.limit - spread, 0.0))
    margin = abs(grid.lines.finite_weight) * (flow_at(horizon.limit) - usable)
    topology, demand, losses = topology_of(grid, horizon.lines_in_service), horizon.demand, None
    if horizon.ac and plan.ac:
        rating, ac = horizon.ac.rating, plan.ac
        rated, mvar_squared = np.isfinite(ac.mva_bound), np.maximum(ac.mva**2 - plan.flow**2, 0.0)
        usable = np.sqrt(np.maximum((rating - (ac.mva_bound - ac.mva)) ** 2 - mvar_squared, 0.0))
        margin[rated] = rating[rated] - usable[rated]
        demand, losses = (
            demand + ac.start.losses,
            ac.start.losses / (abs(horizon.load).sum() or 1.0),
        )
    injections = np.append(plan.dispatch, np.zeros(3 * len(grid.links)))  # demand has the links
    offset = plan.flow - topology.flows(injections[None], demand[None])[0]
    # Out of balance, the two differ mostly in where they take the imbalance to fall.
    offset = np.nan_to_num(offset) * (plan.live & (plan.shortfall == 0))
    return LineMargins(margin, offset, not plan.utilisation < _NEARLY_FULL, losses)


def _connected(grid: Grid, in_service: Mask) -> Mask:
    """The buses that some line reaches. No other has losses."""
    ends = grid.lines.from_bus[in_service], grid.lines.to_bus[in_service]
    return np.isin(np.arange(len(grid.buses)), ends)


def emergency_rating(lines: Lines, rating: Floats) -> Floats:
    """Whatever changes a line's rating changes its emergency rating in proportion."""
    if lines.emergency_rating is None:
        return rating
    share = np.divide(rating, lines.rating, out=np.ones(rating.shape), where=rating != lines.rating)
    return lines.emergency_rating * share


def topology_of(grid: Grid, in_service: Mask) -> Topology:
    return _topology(grid, in_service.tobytes())


@lru_cache(maxsize=8)
def _topology(grid: Grid, in_service: bytes) -> Topology:
    return Topology(grid, np.frombuffer(in_service, np.bool_))
