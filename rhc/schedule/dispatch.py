"""The dispatch of several periods: the part that the day-ahead plan and the look-ahead share.

It minimises cost, subject to each island's balance, each store's energy, the reserves and the
lines' limits. All but energy are soft, so there is always a solution.
"""

from dataclasses import dataclass, replace

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.schedule.fleet import Fleet
from rhc.schedule.lines import LineRows
from rhc.schedule.links import LinkFlows, held_flows
from rhc.schedule.periods import Periods
from rhc.schedule.programme import NONE, ONE, TIE_BREAK, Programme, earlier
from rhc.schedule.reserves import StoreColumns, add_reserve, reserve_price
from rhc.schedule.security import Security
from rhc.schedule.trips import TripRows

# What a store pays for each MWh by which it ends below its target, over the usual price.
_REFILL = 1.25
# The last period's imbalance is this much cheaper than the first's, since it may never come.
_DISCOUNT = 0.01
# A surplus weighs this many times a shortage, since no relay can shed it.
_SURPLUS = 10.0
_MOST_ROUNDS = 30
# The price of a Mvar that a weak bus lacks for an hour, as a share of lost load's.
_MVAR_MISSING = 0.05


@dataclass(frozen=True, eq=False)
class Charge:
    """The MWh that each store holds now, and should hold at the end."""

    now: Floats
    target: Floats


class DispatchModel:
    """The dispatch's variables and rows in a programme. Tables of columns have a row a period."""

    def __init__(
        self,
        programme: Programme,
        fleet: Fleet,
        periods: Periods,
        on: Ints,
        bounds: tuple[Floats, Floats],
        *,
        priced: bool = True,
    ) -> None:
        """``on`` says which units run, and ``bounds`` what each may then give in MW."""
        self.programme, self._fleet, self._periods, self.on = programme, fleet, periods, on
        self._hours = periods.hours[:, None]
        lower, self._upper = (np.where(on == NONE, 0.0, each) for each in bounds)
        units, free = fleet.grid.generators, on > ONE
        varies = (on != NONE) & ~fleet.must_take & (units.maximum > units.minimum) | free
        self._constant = np.where(varies, 0.0, self._upper)
        cost = (fleet.offers.price + periods.surcharge) * self._hours * priced
        least, most = np.where(free, (lower.clip(max=0), self._upper.clip(0)), (lower, self._upper))
        self.output = programme.columns("output", varies, least, most, cost)
        programme.rows("minimum", free, 0.0, np.inf, (1.0, self.output), (-lower, on))
        self._stores = StoreColumns(*np.full((3, len(on), len(fleet.stores)), NONE))
        self._links = LinkFlows.of(programme, fleet.grid, periods, priced=priced)
        self._injections = np.hstack((self.output, *self._links))
        self._held = np.hstack((self._constant, held_flows(periods)))
        if priced:
            self._add_dearer_pieces()
        self._add_balance()
        self.lines = LineRows(programme, fleet, periods, on, self._injections, self._held)
        self._lacks: list[Ints] = []
        self._missed: list[Ints] = []
        self._reserve_rows: list[Ints] = []

    @property
    def mw(self) -> Floats:
        """Each generator's output in the last solution."""
        return self.programme[self.output] + self._constant

    @property
    def link_flow(self) -> Floats:
        flow = self._links.flow
        return np.where(flow == NONE, self._periods.least_flow, self.programme[flow])

    @property
    def security(self) -> Security | None:
        """That of the periods, with those flows."""
        security = self._periods.security
        return security and replace(security, link_flow=self.link_flow)

    @property
    def energy(self) -> Floats:
        """Each store's MWh at the end of each period."""
        return self.programme[self._stores.energy]

    @property
    def energy_value(self) -> Floats:
        """What a MWh more in each store would save."""
        return -self.programme.duals(self._energy_rows[0])

    @property
    def misses_reserve(self) -> bool:
        return any((self.programme[each] > 1e-6).any() for each in self._missed)

    @property
    def import_price(self) -> Floats:
        """By bus, the first period's price a MWh in each island that a link with room joins to
        another; else NaN."""
        periods, links, flow = self._periods, self._fleet.grid.links, self.link_flow[0]
        buses = periods.topologies[0].buses
        has_room = np.minimum(flow - periods.least_flow[0], periods.most_flow[0] - flow) > 1e-6
        joined = (buses[:, links.from_bus] != buses[:, links.to_bus]) @ has_room
        prices = self.programme.duals(self._balance_rows) / periods.hours[0]
        by_bus: Floats = np.where(joined, prices.round(2), np.nan)[buses.argmax(axis=0)]
        return by_bus

    @property
    def reserve_price(self) -> float:
        """Of the first reserve in the first period, a MW and hour; NaN if none is required."""
        reserve, rows = self._periods.reserves[0], self._reserve_rows[0]
        return reserve_price(self.programme, reserve, rows, self._periods.hours[0])

    @property
    def running(self) -> Mask:
        """The generators that are more on than off in it."""
        return self.programme[self.on] > 0.5

    @property
    def insecurity(self) -> float:
        """The most MW of a trip that it leaves uncovered, or the most Mvar that it lacks."""
        return max((self.programme[each].max(initial=0.0) for each in self._lacks), default=0.0)

    def add_storage(self, charge: Charge) -> None:
        """Follow energy: de/dt = η_in charge − discharge / η_out + inflow − spill − λ e."""
        fleet, programme, hours = self._fleet, self.programme, self._hours
        stores, units, inflow = fleet.stores, fleet.grid.generators, self._periods.inflow
        every, net = np.ones(inflow.shape, np.bool_), self.output[:, stores]
        first = np.arange(len(net))[:, None] == 0
        runs, tie = net != NONE, TIE_BREAK * hours
        self._stores = energy, into, out_of = StoreColumns(
            programme.columns("energy", every, 0.0, fleet.capacity),
            programme.columns("charge", runs, 0.0, -units.minimum[stores], tie),
            programme.columns("discharge", runs, 0.0, units.maximum[stores], tie),
        )
        programme.rows("net", runs, 0, 0, (1, net), (1, into), (-1, out_of))
        spill = programme.columns("spill", inflow > 0, 0.0, inflow, tie)
        (kept, gained), (charging, discharging) = fleet.retention(hours), fleet.efficiencies
        flows = (-gained * charging, into), (gained / discharging, out_of), (gained, spill)
        change = (1.0, energy), (-kept, earlier(energy))
        given = first * kept * charge.now + gained * inflow
        self._energy_rows = programme.rows("energy", every, given, given, *change, *flows)
        last = every & first[::-1]
        lack = programme.columns("lack", last, 0.0, np.inf, _REFILL * fleet.usual_price)
        programme.rows("target", last, charge.target, np.inf, (1.0, energy), (1.0, lack))

    def add_reserves(self) -> None:
        """Add the reserves, and the maximum of each unit that the programme may switch."""
        fleet, programme, periods, on = self._fleet, self.programme, self._periods, self.on
        uncapped = on > ONE
        for number, reserve in enumerate(periods.reserves):
            held, missed, rows = add_reserve(
                programme, fleet, periods, number, (on, self.output), self._stores
            )
            uncapped &= ~held | reserve.down
            self._reserve_rows.append(rows)
            self._missed.append(missed)
        most = np.minimum(periods.available, fleet.grid.generators.maximum)
        programme.rows("maximum", uncapped, -np.inf, 0.0, (1.0, self.output), (-most, on))

    def add_security(self) -> None:
        """Add the rows for trips and for voltages. The lines' come as they are needed."""
        fleet, programme, security = self._fleet, self.programme, self._periods.security
        if security and {"units", "frequency"} & {*security.criteria.kept}:
            units, energy = (self.on, self.output, self._constant), self._stores.energy
            trips = TripRows(programme, fleet, self._periods, *units, self._links.flow)
            self._lacks.append(trips.lack)
            draw = security.sustained_hours / fleet.efficiencies[1]
            drawn = [(draw, each[:, fleet.stores]) for each in (self.output, *trips.pieces)]
            answers = (energy != NONE) & (security.plant.responds(fleet.must_take))[fleet.stores]
            answers &= bool(trips.pieces)
            programme.rows("response energy", answers, -np.inf, 0.0, *drawn, (-1.0, energy))
        if security and (cuts := security.cuts):
            every = np.ones((len(self._hours), len(cuts)), np.bool_)
            price = fleet.penalty(_MVAR_MISSING) * self._hours
            self._lacks.append(missing := programme.columns("mvar", every, 0.0, np.inf, price))
            known = (
                cuts.constant + security.load @ cuts.on_load.T + self._constant @ cuts.on_output.T
            )
            terms = (
                (cuts.on_output[None], self.output[:, None]),
                (cuts.on_running[None], self.on[:, None]),
            )
            programme.rows("mvar", every, -known, np.inf, *terms, (1.0, missing))

    def solve(self) -> None:
        """Solve until no line lacks its row, and no store or link burns energy both ways."""
        for _ in range(_MOST_ROUNDS):
            self.programme.solve()
            if not self.lines.add_broken() and not self._forbid_both_ways():
                return
        self.programme.solve()

    def _forbid_both_ways(self) -> bool:
        one = np.hstack((self._stores.charge, self._links.backward))
        other = np.hstack((self._stores.discharge, self._links.forward))
        first, second = self.programme[one], self.programme[other]
        both: Mask = np.minimum(first, second) > 1e-6
        if both.any():
            self.programme.bound(np.where(first < second, one, other)[both], 0.0, 0.0)
        return bool(both.any())

    def _add_dearer_pieces(self) -> None:
        offers, programme, on = self._fleet.offers, self.programme, self.on
        pieces = []
        for number, (width, rise) in enumerate(zip(offers.width.T, offers.rise.T, strict=True)):
            name, where = f"piece {number}", (self.output != NONE) & (width > 0)
            piece = programme.columns(name, where, 0.0, width, rise * self._hours)
            programme.rows(name, where & (on > ONE), -np.inf, 0.0, (1.0, piece), (-width, on))
            pieces.append((-1.0, piece))
        if pieces:
            where = (self.output != NONE) & (offers.width[:, 0] > 0)
            first = (1.0, self.output), (-offers.corner[:, 0], on)
            programme.rows("first piece", where, -np.inf, 0.0, *first, *pieces)

    def _add_balance(self) -> None:
        periods, programme = self._periods, self.programme
        discount = 1 - _DISCOUNT * periods.edges[:-1, None] / periods.edges[-1]
        price = self._fleet.shortage_price * periods.penalty_hours * discount
        # The controller balances the first period if it can, whatever that means for the rest.
        price[0] *= 1 if (self.on > ONE).any() else len(periods)
        for topology, when in periods.by_topology:
            where = np.outer(when, np.ones(len(topology.buses), np.bool_))
            demand = periods.demand @ topology.buses.T
            short = programme.columns("short", where, 0.0, np.inf, price)
            over = programme.columns("over", where, 0.0, np.inf, _SURPLUS * price)
            rest = demand - self._held @ topology.brought.T
            supply = topology.brought[None], self._injections[:, None, :]
            rows = programme.rows("balance", where, rest, rest, supply, (1.0, short), (-1.0, over))
            if when[0]:
                self._balance_rows = rows[0]
