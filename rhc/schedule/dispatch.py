"""The dispatch of several periods: the part that the day-ahead plan and the look-ahead share.

It minimises cost, subject to each island's balance, each store's energy, the reserves and the
lines' limits. All but energy are soft, so there is always a solution.
"""

from dataclasses import dataclass

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.schedule.fleet import Fleet
from rhc.schedule.lines import LineRows
from rhc.schedule.periods import Periods
from rhc.schedule.programme import NONE, ONE, Programme, earlier
from rhc.schedule.trips import TripRows

# A charge per MWh that only breaks ties, so that a store neither cycles nor chatters for nothing.
TIE_BREAK = 1e-3
# What a store pays for each MWh by which it ends below its target, over the usual price.
_REFILL = 1.25
# The last period's imbalance is this much cheaper than the first's, since it may never come.
_DISCOUNT = 0.01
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
        self.programme, self._fleet, self._periods, self._on = programme, fleet, periods, on
        self._hours = periods.hours[:, None]
        lower, self._upper = (np.where(on == NONE, 0.0, each) for each in bounds)
        units, free = fleet.grid.generators, on > ONE
        varies = (on != NONE) & ~fleet.must_take & (units.maximum > units.minimum) | free
        self._constant = np.where(varies, 0.0, self._upper)
        cost = fleet.offers.price * self._hours * priced
        self.output = programme.columns("output", varies, lower * ~free, self._upper, cost)
        programme.rows("minimum", free, 0.0, np.inf, (1.0, self.output), (-lower, on))
        self.energy = self._charge = self._discharge = np.full((len(on), len(fleet.stores)), NONE)
        if priced:
            self._add_dearer_pieces()
        self._add_balance()
        self.lines = LineRows(programme, fleet, periods, on, self.output, self._constant)
        self._lacks: list[Ints] = []

    @property
    def mw(self) -> Floats:
        """Each generator's output in the last solution."""
        return self.programme[self.output] + self._constant

    @property
    def running(self) -> Mask:
        """The generators that are more on than off in it."""
        return self.programme[self._on] > 0.5

    @property
    def insecurity(self) -> float:
        """The most MW of a trip that it leaves uncovered, or the most Mvar that it lacks."""
        return max((self.programme[each].max(initial=0.0) for each in self._lacks), default=0.0)

    def add_storage(self, charge: Charge) -> None:
        """Follow energy: e_t = e_(t−1) + h (η charge − discharge / η)."""
        fleet, programme, hours = self._fleet, self.programme, self._hours
        stores, units = fleet.stores, fleet.grid.generators
        if not len(stores):
            return
        every, net = np.ones(self.energy.shape, np.bool_), self.output[:, stores]
        first = np.arange(len(net))[:, None] == 0
        runs, tie = net != NONE, TIE_BREAK * hours
        self._charge = programme.columns("charge", runs, 0.0, -units.minimum[stores], tie)
        self._discharge = programme.columns("discharge", runs, 0.0, units.maximum[stores], tie)
        programme.rows("net", runs, 0, 0, (1, net), (1, self._charge), (-1, self._discharge))
        self.energy = programme.columns("energy", every, 0.0, fleet.grid.storage.energy)
        gained = (-hours * fleet.one_way, self._charge), (hours / fleet.one_way, self._discharge)
        change, start = ((1.0, self.energy), (-1.0, earlier(self.energy))), first * charge.now
        programme.rows("energy", every, start, start, *change, *gained)
        last = every & first[::-1]
        lack = programme.columns("lack", last, 0.0, np.inf, _REFILL * fleet.usual_price)
        programme.rows("target", last, charge.target, np.inf, (1.0, self.energy), (1.0, lack))

    def add_reserves(self) -> None:
        """Add the reserves, and the maximum of each unit that the programme may switch."""
        fleet, programme, on, output = self._fleet, self.programme, self._on, self.output
        most = np.minimum(self._periods.available, fleet.grid.generators.maximum)
        holds, capped = fleet.firm & (output != NONE), np.zeros(on.shape, np.bool_)
        for number, reserve in enumerate(self._periods.reserves):
            name, wanted = f"reserve {number}", reserve.mw[:, None] > 0
            ramp_limit = fleet.ramp * reserve.minutes
            where = holds & wanted & (reserve.by_stores | ~fleet.is_store)
            held = programme.columns(name, where, 0.0, ramp_limit)
            programme.rows(name, where, -np.inf, 0.0, (1.0, output), (1.0, held), (-most, on))
            slow = where & (on > ONE) & (ramp_limit < most)
            within = (1.0, held), (-np.minimum(ramp_limit, most), on)
            programme.rows(f"{name} ramp", slow, -np.inf, 0.0, *within)
            stored = where[:, fleet.stores] & (self.energy != NONE)
            draw = reserve.minutes / 60 / fleet.one_way
            sustained = (draw, held[:, fleet.stores]), (-draw, self._charge)
            programme.rows(f"{name} energy", stored, -np.inf, 0.0, *sustained, (-1.0, self.energy))
            price = fleet.penalty(reserve.penalty_share) * self._hours
            missed = programme.columns(f"{name} missed", wanted, 0.0, np.inf, price)
            total = (1.0, held[:, None, :]), (1.0, missed)
            programme.rows(f"{name} total", wanted, reserve.mw[:, None], np.inf, *total)
            capped |= where
        programme.rows("maximum", (on > ONE) & ~capped, -np.inf, 0.0, (1.0, output), (-most, on))

    def add_security(self) -> None:
        """Add the rows for trips and for voltages. The lines' come as they are needed."""
        fleet, programme, security = self._fleet, self.programme, self._periods.security
        if security and {"units", "frequency"} & {*security.criteria.kept}:
            units = self._on, self.output, self._constant
            trips = TripRows(programme, fleet, self._periods, *units)
            self._lacks.append(trips.lack)
            draw = security.sustained_hours / fleet.one_way
            drawn = [(draw, each[:, fleet.stores]) for each in (self.output, *trips.pieces)]
            answers = (self.energy != NONE) & (security.plant.responds(fleet.must_take))[
                fleet.stores
            ]
            answers &= bool(trips.pieces)
            programme.rows("response energy", answers, -np.inf, 0.0, *drawn, (-1.0, self.energy))
        if security and (cuts := security.cuts):
            every = np.ones((len(self._hours), len(cuts)), np.bool_)
            price = fleet.penalty(_MVAR_MISSING) * self._hours
            self._lacks.append(missing := programme.columns("mvar", every, 0.0, np.inf, price))
            known = (
                cuts.constant + security.load @ cuts.on_load.T + self._constant @ cuts.on_output.T
            )
            terms = (
                (cuts.on_output[None], self.output[:, None]),
                (cuts.on_running[None], self._on[:, None]),
            )
            programme.rows("mvar", every, -known, np.inf, *terms, (1.0, missing))

    def solve(self) -> None:
        """Solve until no line lacks its row, and no store burns energy by going both ways."""
        for _ in range(_MOST_ROUNDS):
            self.programme.solve()
            if not self.lines.add_broken() and not self._forbid_both_ways():
                return
        self.programme.solve()

    def _forbid_both_ways(self) -> bool:
        charge, discharge = self.programme[self._charge], self.programme[self._discharge]
        both: Mask = np.minimum(charge, discharge) > 1e-6
        if both.any():
            lesser = np.where(charge < discharge, self._charge, self._discharge)
            self.programme.bound(lesser[both], 0.0, 0.0)
        return bool(both.any())

    def _add_dearer_pieces(self) -> None:
        offers, programme, on = self._fleet.offers, self.programme, self._on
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
        price = self._fleet.shortage_price * self._hours * discount
        # The controller balances the first period if it can, whatever that means for the rest.
        price[0] *= 1 if (self._on > ONE).any() else len(periods)
        for topology, when in periods.by_topology:
            where = np.outer(when, np.ones(len(topology.buses), np.bool_))
            demand = periods.demand @ topology.buses.T
            short, over = (
                programme.columns(name, where, 0.0, np.inf, price) for name in ("short", "over")
            )
            rest = demand - self._constant @ topology.units.T
            supply = topology.units[None].astype(np.float64), self.output[:, None, :]
            programme.rows("balance", where, rest, rest, supply, (1.0, short), (-1.0, over))
