"""Events, checked against the grid and the clock."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rhc.arrays import Mask
from rhc.errors import GridError
from rhc.grid.model import Grid
from rhc.grid.network import islands
from sim.errors import ScenarioError
from sim.inputs.clock import Clock
from sim.inputs.names import Names
from sim.scenario.settings import EventSettings, Fault

_IDLE_AMOUNTS = {"load_step": 0.0, "derate_line": 1.0, "scale_noise": 1.0}


@dataclass(frozen=True)
class Event:
    action: str
    element: int
    amount: float
    description: str
    at: float
    until: float
    """When the event ends; infinite if it lasts."""
    planned: bool
    opened: int | None = None
    """The line that opens to clear a fault, whose ``amount`` is its seconds. That line's outage is
    an event of its own."""

    @property
    def ending(self) -> str:
        """What happens at ``until``."""
        if self.action.startswith("trip"):
            return f"{self.description.removesuffix(' trips')} returns"
        return f"The end of: {self.description}"

    def sentence(self, clock: Clock) -> str:
        is_undone = math.isfinite(self.until) and self.action != "fault"
        ending = f", until {clock.local(self.until)}" if is_undone else ""
        planned = ", as planned" if self.planned else ""
        return f"{self.description} at {clock.local(self.at)}{ending}{planned}."


def resolve_events(
    settings: Sequence[EventSettings],
    grid: Grid,
    clock: Clock,
    can_run: Mask,
    left_out: Collection[str] = (),
) -> tuple[Event, ...]:
    """The trip of a unit that is ``left_out`` for want of a size is no event."""
    if not settings:
        return ()
    actions, events, faults = _Actions(grid, can_run), list[Event](), dict[float, str]()
    for number, event in enumerate(settings, start=1):
        key = f"event[{number}]"
        at = clock.instant(event.at, f"{key}.at")
        until = math.inf if event.minutes is None else at + round(60 * event.minutes)
        if event.until is not None:
            until = clock.instant(event.until, f"{key}.until")
        if not clock.start <= at < clock.end:
            raise ScenarioError(
                f"{key}.at is {clock.local(at)}, outside the run from {clock.local(clock.start)} "
                f"to {clock.local(clock.end)}; move it, or change time.start or time.hours"
            )
        if until <= at:
            raise ScenarioError(
                f"{key}.until is {clock.local(until)}, which is not after {clock.local(at)}; "
                "for a later day, give its date too"
            )
        if event.trip_generator in left_out:
            continue
        if event.fault is None:
            events.append(Event(*actions.resolve(event, key), at, until, event.planned))
            continue
        if (other := faults.setdefault(at, key)) != key:
            raise ScenarioError(f"{key}.at: {other} is a fault at that same time; move one of them")
        events += actions.fault(event.fault, f"{key}.fault", at, until)
    if (grid.lines.weight < 0).any():
        _check_topologies(events, grid, clock)
    return tuple(events)


def check_plant_has_faults(settings: Sequence[EventSettings], model: str) -> None:
    for number, event in enumerate(settings, start=1):
        if event.fault and model != "ac":
            raise ScenarioError(
                f'event[{number}].fault needs voltages, which plant.model "{model}" lacks; '
                'set plant.model = "ac", or trip a line with no fault'
            )


def idle_events(events: Sequence[Event], clock: Clock) -> Iterator[str]:
    """A note on the events that change nothing, whatever the dispatch."""
    idle, out_until = [], dict[tuple[str, int], float]()
    for event in sorted(events, key=lambda event: (event.at, -event.until)):
        if event.action.startswith("trip"):
            element = event.action, event.element
            if event.until <= out_until.get(element, -math.inf):
                idle.append(f"{event.description} at {clock.local(event.at)}, but is already out")
            out_until[element] = max(out_until.get(element, -math.inf), event.until)
        elif event.amount == _IDLE_AMOUNTS.get(event.action):
            idle.append(f"{event.description} at {clock.local(event.at)}")
    if idle:
        more = f"; and {len(idle) - 3:,} more" if len(idle) > 3 else ""
        yield f"These events change nothing: {'; '.join(idle[:3])}{more}."


def _check_topologies(events: Sequence[Event], grid: Grid, clock: Clock) -> None:
    """An outage can leave reactances that cancel."""
    trips = [event for event in events if event.action == "trip_line"]
    for at in sorted({at for event in trips for at in (event.at, event.until) if at < clock.end}):
        in_service = np.ones(len(grid.lines), np.bool_)
        in_service[[event.element for event in trips if event.at <= at < event.until]] = False
        try:
            islands(grid, in_service)
        except GridError as error:
            raise ScenarioError(
                f"event: with the lines out at {clock.local(at)}, {error}"
            ) from None


class _Actions:
    def __init__(self, grid: Grid, can_run: Mask) -> None:
        self._grid, self._can_run = grid, can_run
        names = Names.by_noun(grid)
        self._lines, self._units = names["line"], names["generator"]
        self._links, self._buses = names["HVDC link"], names["bus"]

    def resolve(self, event: EventSettings, key: str) -> tuple[str, int, float, str]:
        grid = self._grid
        if event.trip_line is not None:
            return self._trip_line(event.trip_line, key)
        if event.trip_generator is not None:
            unit = self._units.find(event.trip_generator, f"{key}.trip_generator")
            name = grid.generators.ids[unit]
            if not self._can_run[unit]:
                raise ScenarioError(f"{key}.trip_generator: {name} never runs; choose another")
            return "trip_generator", unit, 0.0, f"Generator {name} trips"
        if event.trip_link is not None:
            link = self._links.find(event.trip_link, f"{key}.trip_link")
            return "trip_link", link, 0.0, f"Link {grid.links.ids[link]} trips"
        if (step := event.load_step) is not None:
            bus = self._buses.find(step.bus, f"{key}.load_step")
            words = f"Load at bus {grid.buses.ids[bus]} steps by {step.mw:+g} MW"
            return "load_step", bus, step.mw, words
        if (derating := event.derate_line) is not None:
            line = self._lines.find(derating.line, f"{key}.derate_line")
            name, factor = grid.lines.ids[line], derating.factor
            if math.isinf(grid.lines.rating[line]):
                raise ScenarioError(f"{key}.derate_line: {name} has no rating; give it one")
            return "derate_line", line, factor, f"Line {name} is derated to {100 * factor:g}%"
        assert event.scale_noise is not None, "the settings have exactly one action"
        return "scale_noise", 0, event.scale_noise, f"Noise is scaled by {event.scale_noise:g}"

    def fault(self, fault: Fault, key: str, at: float, until: float) -> list[Event]:
        """The fault, and then the outage of any line that clears it."""
        bus, seconds = self._buses.find(fault.bus, f"{key}.bus"), fault.ms / 1000
        words = f"Bus {self._grid.buses.ids[bus]} is faulted for {fault.ms:g} ms"
        struck = Event("fault", bus, seconds, words, at, at + seconds, planned=False)
        if fault.trip_line is None:
            return [struck]
        outage = Event(*self._trip_line(fault.trip_line, key), at, until, planned=False)
        return [replace(struck, opened=outage.element), outage]

    def _trip_line(self, name: str, key: str) -> tuple[str, int, float, str]:
        line = self._lines.find(name, f"{key}.trip_line")
        return "trip_line", line, 0.0, f"Line {self._grid.lines.ids[line]} trips"
