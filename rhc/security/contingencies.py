"""Contingency analysis: what the worst single outages would do to an island's flows and voltages.

Distribution factors rank the outages, and on the AC network a power flow then solves the worst.
A survey solves many more, and remembers which of them to solve until the next.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from rhc.arrays import Complexes, Floats, Ints, Mask
from rhc.grid.plant_model import AcModel
from rhc.powerflow.outages import BLOCK, blocks
from rhc.risk.worst_outages import OutageFactors, at_worse_end
from rhc.security.criteria import OUTAGE_ALLOWANCE, Criteria
from rhc.security.outages import Trips
from rhc.security.state import IslandState
from rhc.threads import mapped, threads_for

if TYPE_CHECKING:  # numba is slow to import
    from rhc.powerflow.ac.flow import AcFlow
    from rhc.security.stressing import Stress

# An outage may be the worst by AC power flow if its estimate is within this share of the worst.
_NEARLY_WORST = 0.9
_FEW, _ROUNDS = 3, 4
# The lines and the trips that a survey solves for their voltages.
_SURVEYED = 200, 60


class Effect(NamedTuple):
    """What one outage does or, with an array in each field, what several do.

    Lines and buses are the grid's, and NaN stands for none.
    """

    outage: Any
    loading: Any = np.nan
    """The highest flow over its emergency rating, which is on ``line``."""
    line: Any = np.nan
    voltage: Any = np.nan
    """The lowest in per unit, which is at ``bus``; 0 if the power flow has no solution."""
    bus: Any = np.nan
    excess: Any = np.nan
    """How far the worst voltage is beyond its band and the allowance; negative if within them."""
    excess_bus: Any = np.nan
    excess_voltage: Any = np.nan


def as_table(effects: list[Effect]) -> Floats:
    """A row for each field of `Effect`, and a column an outage."""
    return np.array(effects, np.float64).reshape(-1, len(Effect._fields)).T


@dataclass(eq=False)
class ContingencyAnalysis:
    """The outages of an island that has an equilibrium, but for the lines whose loss splits it."""

    state: IslandState
    flow: Floats | Complexes
    rating: Floats
    """Each line's emergency rating; infinite for none."""
    solutions: "dict[int, AcFlow | None]" = field(default_factory=dict)
    """The power flows that `effect` has solved, by outage."""
    _effects: dict[int, Effect] = field(default_factory=dict)

    def worst(self, known: Floats | None, criteria: Criteria) -> Floats:
        """The table of the outages that may be the worst, given a table of ``known`` ones.

        With none known it is a survey. Under security, all that are near a limit are solved.
        """
        asked, insistent = criteria.reported, criteria.keeps_flows or "voltage" in criteria.kept
        if not {"n-1", "units", "voltage"} & {*asked}:
            return as_table([])
        trips = self.trips[np.full(len(self.trips), "units" in asked)]
        if known is not None:
            known = known[:, self.has(known[0])]
        if known is not None and len(trips) > BLOCK:
            watched = np.isin(trips.outage, known[0]) + abs(trips.mw) / (1 + abs(trips.mw).max())
            trips = trips[np.sort(np.argsort(-watched, kind="stable")[:BLOCK])]
        of_trips = self._trip_estimates(trips)
        if self.state.ac is None:
            return np.hstack((self._line_estimates(), _highest(of_trips, of_trips[1], BLOCK // 2)))
        if "voltage" in asked:
            self.solve(*self._likeliest(*(_SURVEYED if known is None else (1, 1))))
        if known is not None:
            self.solve(*self._watched(known, insistent))
        most = BLOCK if known is None or insistent else _FEW
        for _ in range(_ROUNDS):
            # An outage with no solution has no loading, and would mask the worst that has one.
            lacking = self.lacking
            tables = self._line_estimates(), of_trips[:, ~np.isin(of_trips[0], lacking)]
            self.solve(*(_near_worst(each, each[1], most, insistent) for each in tables))
            if self.lacking == lacking:
                break
        return as_table(list(self._effects.values()))

    @property
    def lacking(self) -> list[int]:
        """The outages that were found to have no solution."""
        return [outage for outage, flow in self.solutions.items() if flow is None]

    def solve(self, *outages: Floats | Ints) -> None:
        asked = np.unique(np.concatenate(outages)).astype(np.intp).tolist()
        new = [outage for outage in asked if outage not in self._effects]
        flows = mapped(self._flow_after, new, threads_for(len(self.state.network.buses)))
        for outage, flow in zip(new, flows, strict=True):
            self.solutions[outage], self._effects[outage] = flow, self._effect_of(outage, flow)

    def effect(self, outage: int) -> Effect:
        """By AC power flow. If that has no solution, there is no loading."""
        self.solve(np.array([outage]))
        return self._effects[outage]

    def _flow_after(self, outage: int) -> "AcFlow | None":
        stress = self.stress.after(self.state, outage)
        return stress.solved() if stress else None

    def _effect_of(self, outage: int, flow: "AcFlow | None") -> Effect:
        if flow is None:
            return Effect(outage, voltage=0.0, excess=self.band[0].min(), excess_voltage=0.0)
        voltage, buses = flow.point.voltage, self.state.network.buses
        excess = np.maximum(self.band[0] - voltage, voltage - self.band[1])
        low, worst = voltage.argmin(), excess.argmax()
        of_voltage = voltage[low], buses[low], excess[worst], buses[worst], voltage[worst]
        return Effect(outage, *self._fullest(flow.point.mva), *of_voltage)

    def has(self, outages: Floats | Ints) -> Mask:
        """Whether each of these outages is one of the island's."""
        lines = self.state.network.lines
        meshed = lines[~self._factors.islanding] if len(lines) else lines
        return np.isin(outages, np.append(meshed, self.trips.outage))

    def largest_split(self) -> tuple[float, float]:
        """The most MW on a line whose loss would split the island, and that line or NaN."""
        if not len(self.flow) or not (splits := self._factors.islanding).any():
            return 0.0, np.nan
        mw = np.where(splits, abs(self.flow.real), -1.0)
        return mw.max(), self.state.network.lines[mw.argmax()]

    def estimates(self, outages: Ints) -> Floats:
        """Each line's MW or MVA by distribution factors, with a row for each of these outages,
        which are in rising order."""
        lines, trips = self.state.network.lines, self.trips[np.isin(self.trips.outage, outages)]
        lost = np.flatnonzero(np.isin(lines, outages))
        added = self._factors.columns(lost) * self.flow[lost], trips.added_flows(self.state)
        after: Any = self.flow + np.hstack(added).T
        sizes = at_worse_end(after, self.state.absorbed)
        sizes[np.arange(len(lost)), lost] = 0.0
        return sizes

    @cached_property
    def trips(self) -> Trips:
        """The loss of the last unit leaves no island to judge."""
        trips = Trips.of(self.state)
        return trips[(trips.unit < 0) | (len(self.state.units) > 1)]

    @cached_property
    def stress(self) -> "Stress":
        from rhc.security.stressing import Stress

        return Stress.of(self.state)

    @cached_property
    def band(self) -> Floats:
        """A row of the lowest voltage that an outage may leave by bus, and one of the highest."""
        data = cast(AcModel, self.state.plant).data
        own = np.array([data.voltage_min - OUTAGE_ALLOWANCE, data.voltage_max + OUTAGE_ALLOWANCE])
        return own.take(self.state.network.buses, axis=1)

    @cached_property
    def _factors(self) -> OutageFactors:
        return OutageFactors.of(self.state.plant.grid, self.state.network)

    @cached_property
    def _is_rated(self) -> bool:
        return bool(np.isfinite(self.rating).any())

    def _fullest(self, size: Floats) -> tuple[float, float]:
        if not self._is_rated:
            return np.nan, np.nan
        line = int((loading := np.where(np.isinf(self.rating), -1, size / self.rating)).argmax())
        return loading[line], self.state.network.lines[line]

    def _line_estimates(self) -> Floats:
        """The worst outage, and on the AC network that of each line which comes near it."""
        if not self._is_rated:
            return as_table([])
        flow, absorbed, lines = self.flow, self.state.absorbed, self.state.network.lines
        among = ~np.isin(lines, self.lacking)
        worst_of = partial(self._factors.worst, flow, self.rating, absorbed=absorbed, among=among)
        if len(pairs := worst_of()) and self.state.ac:
            worst = min(pairs.size(flow, absorbed)[0] / self.rating[pairs.line[0]], 1.0)
            pairs = worst_of(above=_NEARLY_WORST * worst)
        loading = pairs.size(flow, absorbed) / self.rating[pairs.line]
        return as_table(list(map(Effect, lines[pairs.outage], loading, lines[pairs.line])))

    def _trip_estimates(self, trips: Trips) -> Floats:
        effects, absorbed = list[Effect](), self.state.absorbed
        for block in blocks(np.arange(len(trips) * self._is_rated)):
            after = self.flow + trips[block].added_flows(self.state).T
            loading = np.where(
                np.isinf(self.rating), -1, at_worse_end(after, absorbed) / self.rating
            )
            lines = self.state.network.lines[loading.argmax(axis=1)]
            effects += map(Effect, trips.outage[block], loading.max(axis=1), lines)
        return as_table(effects)

    def _likeliest(self, lines: int, trips: int) -> list[Ints]:
        """So many outages of each kind, by a rough measure of the voltage that they take away."""
        assert self.state.ac is not None
        mvar = abs(self.trips.mw) / 4 + abs(self.trips.of_unit(self.state.ac.mvar))
        chosen = [self.trips.outage[np.argsort(-mvar, kind="stable")[:trips]]]
        if len(self.flow):
            # A flow P + i Q through a reactance X drops X Q + (X P)² / 2, and about X P / 4 in R.
            mw, mvar = abs(self._factors.detour * [self.flow.real, self.flow.imag])
            drop = mvar + mw**2 / 2 + mw / 4
            order = np.argsort(-drop, kind="stable")[: min(lines, np.isfinite(drop).sum())]
            chosen.append(self.state.network.lines[order])
        return chosen

    def _watched(self, known: Floats, insistent: bool) -> Iterator[Floats]:
        """The outages that were the worst in each respect, when they were last solved."""
        last, is_line = Effect(*known), known[0] < len(self.state.plant.grid.lines)
        for severity in (
            np.where(is_line, last.loading, np.nan),
            np.where(is_line, np.nan, last.loading),
        ):
            yield _near_worst(known, severity, _FEW, insistent=False)
        yield _highest(known, -last.voltage, _FEW + 1)[0]
        near = int((last.excess > -OUTAGE_ALLOWANCE / 2).sum()) * insistent
        yield _highest(known, last.excess, min(max(near, _FEW - 1), BLOCK))[0]


def _highest(table: Floats, severity: Floats, count: int) -> Floats:
    return table[:, np.argsort(-severity, kind="stable")[:count]]


def _near_worst(table: Floats, loading: Floats, most: int, insistent: bool) -> Floats:
    """The outages whose loading is near the worst or, if ``insistent``, near the limit."""
    worst = np.fmax.reduce(loading, initial=0.0)
    near = loading >= _NEARLY_WORST * (min(worst, 1.0) if insistent else worst)
    outages: Floats = _highest(table[:, near], loading[near], most)[0]
    return outages
