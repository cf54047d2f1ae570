"""What is expected of the periods that a plan covers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.schedule.security import Security
from rhc.schedule.topology import Topology


@dataclass(frozen=True, eq=False)
class Reserve:
    """Room that running units must be able to move into in time."""

    minutes: float
    mw: Floats
    """The MW by period and requirement: the whole grid's first, and then those of areas."""
    units: Mask
    """By requirement, the generators that count toward it."""
    penalty_share: float
    """The penalty for each MWh that is missed, as a share of the price of lost load."""
    by_stores: bool = True
    """Whether storage counts. It keeps its setpoint, and so meets no error within a horizon."""
    down: bool = False

    def besides(self, mw: Floats, minutes: float, penalty_share: float) -> "Reserve":
        """Another upward reserve of so many MW by period, on any unit but a store."""
        return Reserve(minutes, mw[:, None], self.units[:1], penalty_share, by_stores=False)

    def missed(self, room: Floats) -> float:
        """The MW that the first period lacks, given what each generator holds."""
        lack = np.maximum(self.mw[0] - self.units @ room, 0.0)
        return float(max(lack[0], lack[1:].sum()))


@dataclass(frozen=True, eq=False, kw_only=True)
class Periods:
    """The demand, units and lines of successive periods. Tables have a row a period."""

    hours: Floats
    demand: Floats
    """MW by bus."""
    least_flow: Floats
    """MW by HVDC link. One whose ``most_flow`` is the same is held there."""
    most_flow: Floats
    surcharge: Floats
    """What each generator's MWh costs above its own price."""
    inflow: Floats
    """MW by store."""
    available: Floats
    """The MW that each generator has available."""
    intact: Mask
    """The generators that are not expected to be out."""
    topologies: tuple[Topology, ...]
    capacity: Floats
    """The MW that each line may carry."""
    emergency: Floats | None
    """The MW that each line may carry after an outage; None if the plan need not withstand one."""
    margin: Floats
    """The MW that each line keeps free for risk, in every period."""
    flow_offset: Floats
    """The MW by which each line's flow differs from the DC model's."""
    reserves: tuple[Reserve, ...] = ()
    least_penalty_hours: float = 0.0
    """Raises the penalties of short periods, which a search's gap would otherwise swallow."""
    security: Security | None = None
    """None if nothing is asked for but, where there is an ``emergency``, the lines' outages."""

    def __len__(self) -> int:
        return len(self.hours)

    @cached_property
    def edges(self) -> Floats:
        """The hours from now at which periods meet."""
        return np.append(0.0, np.cumsum(self.hours))

    @cached_property
    def penalty_hours(self) -> Floats:
        """A column of the hours for which each period pays for a MW that it misses."""
        return np.maximum(self.hours, self.least_penalty_hours)[:, None]

    @cached_property
    def by_topology(self) -> list[tuple[Topology, Mask]]:
        """Each distinct topology, with the periods that have it."""
        distinct = dict.fromkeys(self.topologies)
        return [(one, np.array([each is one for each in self.topologies])) for one in distinct]

    def __getitem__(self, which: slice) -> Self:
        tables = (
            *("hours", "demand", "available", "intact", "topologies"),
            *("least_flow", "most_flow", "surcharge", "inflow"),
            *("capacity", "emergency", "security"),
        )
        cut = {name: table[which] for name in tables if (table := getattr(self, name)) is not None}
        reserves = tuple(replace(each, mw=each.mw[which]) for each in self.reserves)
        return replace(self, reserves=reserves, **cut)
