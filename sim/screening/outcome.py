"""What one outage would do, gathered over the horizons."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rhc.arrays import Complexes, Floats, Ints, Mask
from rhc.risk.worst_outages import at_worse_end

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Flows:
    """Some horizons by the lines of one island, before any outage."""

    horizons: Ints
    lines: Ints
    flow: Floats | Complexes
    """In MW, with on the AC network the Mvar through the line as the imaginary part."""
    capacity: Floats
    emergency: Floats
    """The capacity after an outage: in MW, or on the AC network in MVA."""
    absorbed: Complexes | None
    """On the AC network, the MW + i Mvar that each line absorbs, and keeps through an outage."""

    def during(self, rows: Mask) -> "Flows":
        flows = self.flow[rows], self.capacity[rows], self.emergency[rows]
        absorbed = None if self.absorbed is None else self.absorbed[rows]
        return Flows(self.horizons[rows], self.lines, *flows, absorbed)

    def size(self, flow: Floats | Complexes, cells: Any = ...) -> Floats:
        """The MW or the MVA that load these cells' lines, when they carry ``flow``."""
        return at_worse_end(flow, None if self.absorbed is None else self.absorbed[cells])

    @cached_property
    def loading(self) -> Floats:
        return self.size(self.flow) / self.capacity

    @cached_property
    def violated(self) -> Mask:
        return self.loading > 1 + _ROUNDING

    @cached_property
    def highest(self) -> Floats:
        highest: Floats = self.loading.max(axis=0)
        return highest

    @cached_property
    def least_capacity(self) -> Floats:
        least: Floats = self.capacity.min(axis=0)
        return least

    @cached_property
    def greatest_ratio(self) -> Floats:
        """By line, the largest ratio of its capacity to its emergency capacity."""
        ratio: Floats = (self.capacity / self.emergency).max(axis=0)
        return ratio


@dataclass(frozen=True)
class Worst:
    loading: float = -np.inf
    horizon: int = -1
    line: int = -1
    flow: float = np.nan
    base_flow: float = np.nan
    base_loading: float = np.nan
    lost: float = np.nan


class Extreme(NamedTuple):
    """The least of some figure so far, with its horizon and any bus."""

    value: float = np.inf
    horizon: int = -1
    bus: float = np.nan


_NONE = Extreme()


@dataclass(eq=False)
class OutageEffects:
    worst: Worst = Worst()
    """Among the lines and horizons that had no violation, as ``existing`` is among the others."""
    existing: Worst = Worst()
    new_lines: set[int] = field(default_factory=set)
    horizons: int = 0
    emergency: Worst = Worst()
    """Against emergency ratings, among all lines and horizons."""
    emergency_lines: set[int] = field(default_factory=set)
    """The lines that the outage takes beyond their emergency rating."""
    islanded: set[int] = field(default_factory=set)
    islanding: Worst = Worst(lost=0.0)
    deficit: Worst = Worst(lost=0.0)
    """The most MW that the units which are left could not make up."""
    largest: Worst = Worst(lost=-np.inf)
    """For a trip, the horizon in which it weighs most on the frequency."""
    nadir: Extreme = _NONE
    rocof: float = np.nan
    voltage: Extreme = _NONE
    voltage_room: Extreme = _NONE
    """The per unit between the worst voltage and what an outage may leave."""
    clearing: Extreme = _NONE
    """In ms, for a fault that a line is opened to clear."""
    is_solved: bool = False
    """Whether the worst loadings are those of an AC power flow."""

    def redistribute(self, before: Flows, factors: Floats, out: int) -> None:
        """Each line gains its factor of the flow of the line at ``out``."""
        lost = before.flow[:, out]
        largest = factors * lost[abs(lost).argmax()]
        lines = self._worth_a_look(before, lost, abs(largest), largest)
        lines = lines[lines != out]
        self._judge(before, lost.real, lines, np.outer(lost, factors[lines]))

    def shift(self, before: Flows, change: Floats, lost: Floats) -> None:
        """The lines gain ``change``, by horizon and line, for the MW ``lost`` in each horizon."""
        reach = np.maximum(change.max(axis=0), -change.min(axis=0))
        lines = self._worth_a_look(before, lost, reach, change[abs(lost).argmax()])
        self._judge(before, lost, lines, change[:, lines])

    def weigh(self, before: Flows, weight: Floats) -> None:
        if weight.max() > self.largest.lost:
            self.largest = Worst(horizon=int(before.horizons[weight.argmax()]), lost=weight.max())

    def fall(self, nadir: Extreme, rocof: float) -> None:
        self.nadir, self.rocof = min(self.nadir, nadir), np.fmax(self.rocof, rocof)

    def sag(self, voltage: Extreme, room: Extreme) -> None:
        self.voltage, self.voltage_room = min(self.voltage, voltage), min(self.voltage_room, room)

    def correct(self, solved: "OutageEffects") -> None:
        """Take the loadings of some AC power flows, unless another had no solution."""
        if self.voltage.value > 0:
            self.worst, self.emergency, self.is_solved = solved.worst, solved.emergency, True
            if solved.existing.horizon >= 0:
                self.existing = solved.existing
            overloads, beyond = (
                each.loading > 1 + _ROUNDING for each in (self.worst, self.emergency)
            )
            self.new_lines = self.new_lines | solved.new_lines if overloads else set()
            self.horizons = max(self.horizons, solved.horizons) * overloads
            self.emergency_lines = (
                self.emergency_lines | solved.emergency_lines if beyond else set()
            )

    def fall_short(self, before: Flows, deficit: Floats) -> None:
        if deficit.max() > self.deficit.lost:
            self.deficit = Worst(horizon=before.horizons[deficit.argmax()], lost=deficit.max())

    def _worth_a_look(
        self, before: Flows, lost: Floats | Complexes, reach: Floats, at_most: Floats | Complexes
    ) -> Ints:
        """The lines that may be the worst or overloaded. Most stay below one that is known.

        Args:
            reach: The largest size of each line's change in MW.
            at_most: Each line's change in the horizon in which most is ``lost``.
        """
        ceiling, top = before.highest + reach / before.least_capacity, abs(lost).argmax()
        seen = before.size(before.flow[top] + at_most, top)
        floor = (seen / before.capacity[top])[~before.violated[top]].max(initial=self.worst.loading)
        emergency_floor = (seen / before.emergency[top]).max(initial=self.emergency.loading)
        return np.flatnonzero(
            (ceiling >= min(floor, 1.0) - _ROUNDING)
            | (ceiling * before.greatest_ratio >= min(emergency_floor, 1.0) - _ROUNDING)
        )

    def _judge(self, before: Flows, lost: Floats, lines: Ints, change: Floats | Complexes) -> None:
        flow = before.flow[:, lines] + change
        self.judge(before, lost, lines, flow, before.size(flow, np.s_[:, lines]))

    def judge(
        self, before: Flows, lost: Floats, lines: Ints, flow: Floats | Complexes, size: Floats
    ) -> None:
        """These lines carry this ``flow`` after the outage, which loads them by this ``size``."""
        cells = np.s_[:, lines]
        loading, violated = size / before.capacity[:, lines], before.violated[:, lines]
        new = (loading > 1 + _ROUNDING) & ~violated
        self.new_lines.update(before.lines[lines[new.any(axis=0)]].tolist())
        self.horizons += int(new.any(axis=1).sum())
        emergency = before.emergency[:, lines]
        after, intact = size / emergency, before.size(before.flow[cells], cells) / emergency
        beyond = (after > 1 + _ROUNDING) & (intact <= 1 + _ROUNDING)
        self.emergency_lines.update(before.lines[lines[beyond.any(axis=0)]].tolist())

        def worse(so_far: Worst, loadings: Floats) -> Worst:
            if loadings.max(initial=-np.inf) <= so_far.loading:
                return so_far
            row, column = divmod(int(loadings.argmax()), len(lines))
            line = lines[column]
            return Worst(
                loading=loadings[row, column],
                horizon=before.horizons[row],
                line=before.lines[line],
                flow=flow[row, column].real,
                base_flow=before.flow[row, line].real,
                base_loading=before.loading[row, line],
                lost=lost[row],
            )

        self.worst = worse(self.worst, np.where(violated, -np.inf, loading))
        self.existing = worse(self.existing, np.where(violated, loading, -np.inf))
        self.emergency = worse(self.emergency, after)

    def split(self, before: Flows, buses: Ints, lost: Floats) -> None:
        self.islanded.update(buses.tolist())
        top = abs(lost).argmax()
        if self.islanding.horizon < 0 or abs(lost[top]) > abs(self.islanding.lost):
            self.islanding = Worst(horizon=before.horizons[top], lost=lost[top])
