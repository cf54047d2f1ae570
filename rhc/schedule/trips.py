"""Rows by which each island makes up for the trip of any one unit or HVDC link.

Each criterion is a sum over an island's running units, in MW of loss. Less the part of the unit
that trips, it has to reach that unit's output. One slack an island pays for its worst lack.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.schedule.fleet import Fleet
from rhc.schedule.periods import Periods
from rhc.schedule.programme import NONE, ONE, Programme, Term
from rhc.schedule.security import AIM, Security

# Penalty for each MWh of loss that is not made up, as a share of lost load's. It takes some ten MW
# of running plant to make up one.
_UNCOVERED = 0.3
_MOST_TRIPS = 24


class _Criterion(NamedTuple):
    by_unit: list[Term]
    """Each unit's part, as tables of periods by generators."""
    by_bus: Floats
    factor: Floats | float = 1.0
    """On the sum, by period."""


class TripRows:
    def __init__(
        self,
        programme: Programme,
        fleet: Fleet,
        periods: Periods,
        on: Ints,
        output: Ints,
        constant: Floats,
        flow: Ints,
    ) -> None:
        """A generator gives its column of ``output``, if it has one, and its ``constant`` MW.

        A link that is dispatched has a column of ``flow``.
        """
        assert periods.security is not None
        self._programme, self._fleet, self._periods = programme, fleet, periods
        self._security: Security = periods.security
        self._on, self._output, self._constant, self._flow = on, output, constant, flow
        plant, count = self._security.plant, max(len(each.buses) for each in periods.topologies)
        self._highest = plant.output_range(fleet.grid.generators.minimum, self._security.available)[
            1
        ]
        self._responds = plant.responds(fleet.must_take) & (output != NONE)
        self._buses = np.zeros((len(periods), count, len(fleet.grid.buses)), np.bool_)
        """The buses of each island, by period."""
        for topology, when in periods.by_topology:
            self._buses[when, : len(topology.buses)] = topology.buses
        self._units = self._buses[:, :, fleet.grid.generators.bus] & (on != NONE)[:, None]
        price = fleet.penalty(_UNCOVERED) * periods.hours[:, None]
        self.lack = programme.columns("uncovered", self._units.any(axis=2), 0.0, np.inf, price)
        """The MW by which each island's worst trip is too large."""
        self.pieces: list[Ints] = []
        """The headroom that the governors count on."""
        for number, criterion in enumerate(self._criteria()):
            self._add(f"trip {number}", criterion)

    def _criteria(self) -> Iterator[_Criterion]:
        security, on, units = self._security, self._on, self._fleet.grid.generators
        plant, kept, none = security.plant, security.criteria.kept, np.zeros(len(units), np.bool_)
        if "units" in kept and plant.governed:
            headroom = [(self._highest * self._responds, on), (-1.0 * self._responds, self._output)]
            yield _Criterion(headroom, 0 * security.load)
        if "frequency" not in kept:
            return
        inertia, damping = (
            np.array([of(none, load) for load in security.load])
            for of in (plant.inertia, plant.damping)
        )
        rate = math.tau * AIM * security.criteria.rocof_limit
        yield _Criterion([(rate * units.inertia, on)], rate * inertia)
        response, factors = security.response, security.calibration[:, None]
        self._add_pieces(response.width)
        rows = zip(response.on_inertia, response.on_damping, response.on_pieces, strict=True)
        for by_inertia, by_damping, by_pieces in rows:
            own = by_inertia * units.inertia + by_damping * plant.unit_damping
            yield _Criterion(
                [(own, on), *zip(by_pieces, self.pieces, strict=True)],
                by_inertia * inertia + by_damping * damping,
                factors if by_inertia else 1.0,
            )

    def _add_pieces(self, widths: Floats) -> None:
        programme, on, responds = self._programme, self._on, self._responds
        for number, width in enumerate(widths):
            name = f"response {number}"
            self.pieces.append(piece := programme.columns(name, responds, 0.0, width))
            programme.rows(name, responds & (on > ONE), -np.inf, 0.0, (1.0, piece), (-width, on))
        used = [(1.0, piece) for piece in (self._output, *self.pieces)]
        programme.rows("response", responds, -np.inf, 0.0, *used, (-self._highest, on))

    def _add(self, name: str, criterion: _Criterion) -> None:
        programme, live, factor = self._programme, self.lack != NONE, criterion.factor
        fixed = (self._buses * criterion.by_bus[:, None]).sum(axis=2)
        total = programme.columns(name, live, -np.inf, np.inf)
        parts = [
            (-(self._units * np.broadcast_to(share, columns.shape)[:, None]), columns[:, None])
            for share, columns in criterion.by_unit
        ]
        programme.rows(f"{name} sum", live, fixed, fixed, (1.0, total), *parts)
        island = self._units.argmax(axis=1)
        theirs, lack = (np.take_along_axis(each, island, 1) for each in (total, self.lack))
        own = [(-np.multiply(factor, share), columns) for share, columns in criterion.by_unit]
        terms = (factor, theirs), (1.0, lack), (-1.0, self._output), *own
        programme.rows(name, self._largest, self._constant, np.inf, *terms)
        links, buses = self._fleet.grid.links, self._buses.astype(np.float64)
        held = np.where(self._flow == NONE, self._periods.least_flow, 0.0)
        for link, ends in enumerate(zip(links.from_bus, links.to_bus, strict=True)):
            sign = buses[:, :, ends[1]] - buses[:, :, ends[0]]
            covered = (factor, total), (1.0, self.lack), (-sign, self._flow[:, [link]])
            imported = sign * held[:, [link]]
            programme.rows(f"{name} link {link}", live & (sign != 0), imported, np.inf, *covered)

    @cached_property
    def _largest(self) -> Mask:
        """By period, the units whose trips have rows."""
        size = np.maximum(self._security.available, 0.0)[:, None] * self._units
        least = np.sort(size, axis=2)[:, :, -_MOST_TRIPS:][:, :, :1]
        return np.asarray(((size >= least) & (size > 0)).any(axis=1))
