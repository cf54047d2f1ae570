"""The single outages of a grid by number, and the trips of an island's units and HVDC links."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.model import Grid
from rhc.grid.plant_model import settled_speed
from rhc.powerflow.outages import dc_flows
from rhc.security.state import IslandState

NO_OUTAGE = -1
ROUNDING_MW = 1e-4


def outage_ids(grid: Grid) -> tuple[str, ...]:
    """An outage's number counts through the grid's lines, then its generators, then its links."""
    return *grid.lines.ids, *grid.generators.ids, *grid.links.ids


def outage_kinds(grid: Grid) -> list[str]:
    """By an outage's number: "line", "generator" or "link"."""
    tables = {"line": grid.lines, "generator": grid.generators, "link": grid.links}
    return [kind for kind, table in tables.items() for _ in table.ids]


@dataclass(frozen=True, eq=False)
class Trips:
    """Units and links that an island could lose. Places are counted within it, or are −1."""

    outage: Ints
    """The number of each one's outage."""
    unit: Ints
    mw: Floats
    """A unit's output, or a link's flow."""
    feeds: Ints
    """The bus at which those MW arrive, as ``drains`` is where a link takes them from."""
    drains: Ints

    @classmethod
    def of(cls, state: IslandState) -> Self:
        grid, units, links = state.plant.grid, state.units, state.plant.grid.links
        place = np.full(len(grid.buses), -1)
        place[state.network.buses] = np.arange(len(state.network.buses))
        feeds, drains = place[links.to_bus], place[links.from_bus]
        own = np.flatnonzero((state.link_flow != 0) & (np.maximum(feeds, drains) >= 0))
        return cls(
            outage=len(grid.lines) + np.append(units, len(grid.generators) + own),
            unit=np.append(np.arange(len(units)), np.full(len(own), -1)),
            mw=np.append(state.output, state.link_flow[own]),
            feeds=np.append(state.unit_bus, feeds[own]),
            drains=np.append(np.full(len(units), -1), drains[own]),
        )

    def __len__(self) -> int:
        return len(self.mw)

    def __getitem__(self, which: Ints | Mask | list[int]) -> Self:
        return type(self)(*(getattr(self, column.name)[which] for column in fields(self)))

    @cached_property
    def lost(self) -> Floats:
        """The MW that the island is left short of, which are negative for a surplus."""
        return self.mw * (self.feeds >= 0) - self.mw * (self.drains >= 0)

    def of_unit(self, by_unit: Floats) -> Floats:
        """The figure of the unit that each trip takes, and 0 for a link."""
        return np.append(by_unit, 0.0)[self.unit]

    def deficit(self, state: IslandState) -> Floats:
        """The MW of each loss that are beyond the other units' headroom."""
        return beyond_headroom(self.lost, state.room[0].sum() - self.of_unit(state.room[0]))

    def factors(self, state: IslandState) -> Floats:
        """`added_flows` for each MW that trips, of which a unit at rest is given one."""
        mw = np.where(abs(self.mw) < 1, 1.0, self.mw)
        return replace(self, mw=mw).added_flows(state) / mw

    def added_flows(self, state: IslandState) -> Floats:
        """The MW that each trip adds by line, by the DC power flow, with a column a trip."""
        cases, size = np.arange(len(self)), len(state.damping)
        room = state.room[np.where(self.lost > 0, 0, 1)]
        room[self.unit[:, None] == np.arange(len(state.units))] = 0.0
        damping = np.tile(state.damping, (len(self), 1))
        own = self.of_unit(state.plant.unit_damping[state.units])
        damping[cases, self.feeds] -= own * (own < state.damping.sum())
        has_agc = bool(state.plant.agc_seconds)
        added = np.zeros((len(self), size + 1))  # the last column takes what is outside
        added[:, :size] = pickup(self.lost, state.gain, room, state.unit_bus, damping, has_agc)
        added[cases, self.feeds] -= self.mw
        added[cases, self.drains] += self.mw
        return dc_flows(state.network, added[:, :size].T)


def beyond_headroom(lost: Floats, headroom: Floats) -> Floats:
    """The MW of each loss that its headroom cannot make up."""
    return np.where(lost - headroom > ROUNDING_MW, lost - headroom, 0.0)


def pickup(
    lost: Floats, gain: Floats, room: Floats, bus: Ints, damping: Floats, has_agc: bool
) -> Floats:
    """The MW by bus that make up for each loss once the plant has settled, with a row a loss.

    With ω the fall in speed, a unit at its ``bus`` adds min(K ω, room) and a bus's damping d ω. AGC
    brings ω back to zero, so with it, damping bears only what the units cannot.
    """
    total, governed = damping.sum(axis=1), gain > 0
    gain, room = gain[governed], room[:, governed]
    speed = settled_speed(abs(lost), gain, room, 0.0 if has_agc else total)
    given = np.minimum(np.outer(speed, gain), room) * np.sign(lost)[:, None]
    added: Floats = damping * ((lost - given.sum(axis=1)) / total)[:, None]
    np.add.at(added.T, bus[governed], given.T)
    return added
