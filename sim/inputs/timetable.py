"""How events leave the grid: at one instant, and as they are expected over a period."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.conditions import Conditions
from rhc.grid.model import Grid
from sim.inputs.events import Event
from sim.inputs.ratings import RatingSeries
from sim.scenario.settings import ACTIONS

_RERATE = "rerate_lines"


class Timetable:
    """A run's events as arrays. Each step of its ``ratings`` is one more, which is planned."""

    def __init__(
        self, grid: Grid, events: Sequence[Event], ratings: RatingSeries | None, edges: Floats
    ) -> None:
        """A unit that trips stays out until the next of these ``edges``, where it is dispatched."""
        self._grid, self._ratings, self._untouched = grid, ratings, Conditions.of(grid)
        steps = enumerate(pairwise([*ratings.starts.tolist(), np.inf])) if ratings else ()
        self.faults = tuple(event for event in events if event.action == "fault")
        """They are over within seconds, so they are never in force, and are in no array."""
        lasting = (event for event in events if event.action != "fault")
        events = [*lasting, *(Event(_RERATE, row, 0.0, "", *span, True) for row, span in steps)]
        self.at, self.until, self._amount = (
            np.array([getattr(event, name) for event in events], np.float64)
            for name in ("at", "until", "amount")
        )
        self._planned = np.array([event.planned for event in events], np.bool_)
        self._element = np.array([event.element for event in events], np.intp)
        self._is = {
            action: np.array([event.action == action for event in events], np.bool_)
            for action in (*ACTIONS, _RERATE)
        }
        self._outage = self._is["trip_line"] | self._is["trip_generator"] | self._is["trip_link"]
        trips = self._is["trip_generator"] & ~self._planned
        following = np.append(edges, np.inf)[edges.searchsorted(self.at[trips], side="right")]
        self.until[trips] = np.maximum(self.until[trips], following)

    def under(self, in_force: Mask) -> Conditions:
        """The conditions while these events are in force.

        They are built up in the order in which `expected` builds them, to agree with it to the bit.
        """
        forced = self._applied(in_force & ~self._planned, self._untouched)
        return self._applied(in_force & self._planned, forced)

    def forced(self, now: float) -> Conditions:
        """The conditions that unplanned events had left just before ``now``."""
        return self._applied(self._struck(now), self._untouched)

    def anticipated(self, now: float) -> Mask:
        """The events in force at this instant, without what strikes unplanned just then."""
        return self._struck(now) | (self._planned & (self.at <= now) & (now < self.until))

    def switches(self, now: float, start: float) -> bool:
        """Whether something is switched or steps just now, in a run that began at ``start``."""
        begins = (self.at == now) & ~(self._planned & (now == start))
        steps = (begins | (self.until == now)) & (self._outage | self._is["load_step"])
        return bool(steps.any()) or any(fault.at == now for fault in self.faults)

    def units_tripping(self, start: float, end: float) -> Ints:
        due = self._is["trip_generator"] & ~self._planned & (start <= self.at) & (self.at < end)
        return self._element[due]

    def is_planned_within(self, start: float, end: float) -> bool:
        """Whether a planned event, other than a step of the ratings, falls in this period."""
        return bool((self._planned_shares(start, end) * ~self._is[_RERATE]).any())

    def planned_outages(self, edges: Floats) -> Mask:
        """By period, the generators that are planned to be out in any part of it."""
        out = np.zeros((len(edges) - 1, len(self._grid.generators)), np.bool_)
        for event in np.flatnonzero(self._planned & self._is["trip_generator"]).tolist():
            during = (self.at[event] < edges[1:]) & (edges[:-1] < self.until[event])
            out[during, self._element[event]] = True
        return out

    @property
    def planned_switchings(self) -> Floats:
        """When planned outages of generators begin and end."""
        outages = self._planned & self._is["trip_generator"]
        return np.append(self.at[outages], self.until[outages & np.isfinite(self.until)])

    def planned_dip(self, start: float, end: float) -> Floats:
        """By bus, the MW by which planned steps take the load below their mean over a period."""
        shares = self._planned_shares(start, end) * self._is["load_step"]
        moments = np.clip([start, *self.at[shares > 0], *self.until[shares > 0]], start, end - 1)
        loads = (self._load((shares > 0) & (self.at <= t) & (t < self.until)) for t in moments)
        return self._load(shares) - min(loads, key=np.sum)

    def expected(self, forced: Conditions, start: float, end: float) -> Conditions:
        """What a period is dispatched for, if the ``forced`` conditions last.

        Planned events that follow one another are not added up, which would make a grid that
        never exists. The outages are those of the period's most depleted moment, with every unit
        that is out at any, and ratings and noise are at their worst. A planned load step counts
        for its share of the time.
        """
        planned = self._planned & (self.at < end) & (self.until > start)
        if not planned.any():
            return forced
        changing = planned & ~self._is["load_step"]
        moments = np.concatenate(([start], self.at[changing], self.until[changing]))
        most, rating, noise_scale = np.zeros_like(planned), forced.rating + np.inf, 0.0
        for moment in np.unique(moments[(moments >= start) & (moments < end)]):
            in_force = changing & (self.at <= moment) & (moment < self.until)
            then = self._applied(in_force, forced)
            rating = np.minimum(rating, then.rating)
            noise_scale = max(noise_scale, then.noise_scale)
            if (in_force & self._outage).sum() > (most & self._outage).sum():
                most = in_force
        load = forced.extra_load + self._load(self._planned_shares(start, end))
        worst = self._applied(most, forced)
        intact = forced.intact & ~self.planned_outages(np.array([start, end]))[0]
        changes = {"extra_load": load, "rating": rating, "intact": intact}
        return replace(worst, **changes, noise_scale=noise_scale)

    def known_load(self, now: float, start: float, end: float) -> Floats:
        """The mean MW over a period of the load steps that are known ``now``, by bus."""
        return self._load(self._planned_shares(start, end) + self._struck(now))

    @property
    def steps_load(self) -> bool:
        return bool(self._is["load_step"].any())

    def _applied(self, in_force: Mask, before: Conditions) -> Conditions:
        if not in_force.any():
            return before

        def without(action: str, in_service: Mask) -> Mask:
            left = in_service.copy()
            left[self._element[in_force & self._is[action]]] = False
            return left

        rating, derated = before.rating.copy(), in_force & self._is["derate_line"]
        np.multiply.at(rating, self._element[derated], self._amount[derated])
        if self._ratings is not None:
            rows = self._element[in_force & self._is[_RERATE]]
            rating[self._ratings.lines] *= self._ratings.share[rows].prod(axis=0)
        scales = self._amount[in_force & self._is["scale_noise"]]
        return Conditions(
            lines_in_service=without("trip_line", before.lines_in_service),
            links_in_service=without("trip_link", before.links_in_service),
            intact=without("trip_generator", before.intact),
            rating=rating,
            extra_load=before.extra_load + self._load(in_force),
            noise_scale=before.noise_scale * float(scales.prod()),
        )

    def _struck(self, now: float) -> Mask:
        return ~self._planned & (self.at < now) & (now <= self.until)

    def _planned_shares(self, start: float, end: float) -> Floats:
        overlap = np.maximum(np.minimum(self.until, end) - np.maximum(self.at, start), 0.0)
        return np.where(self._planned, overlap / (end - start), 0.0)

    def _load(self, share: Floats | Mask) -> Floats:
        steps = self._is["load_step"]
        mw = (share * self._amount)[steps]
        return np.bincount(self._element[steps], mw, len(self._grid.buses)).astype(np.float64)
