"""What became of each line that waited to synchronise."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from sim.inputs.inputs import Inputs


def with_outcomes(
    actions: Iterable[Mapping[str, Any]], inputs: Inputs, reached: float
) -> Iterator[Mapping[str, Any]]:
    """The plant's actions as ``events.csv`` has them, in a run that has ``reached`` this time.

    Every closing is a ``close``, and a ``wait`` that none ended says so.
    """
    actions = list(actions)
    closings = sorted((each["line"], each["time"]) for each in actions if each["kind"] == "close")
    outages = sorted((e.element, e.at) for e in inputs.events if e.action == "trip_line")
    for action in actions:
        if action["kind"] == "synchronised":
            yield {**action, "kind": "close"}
        elif action["kind"] == "wait":
            closes, trips = (
                _next(of, action["line"], action["time"]) for of in (closings, outages)
            )
            outcome = ""
            if trips < min(closes, reached):
                outcome = " and stays open until its next outage"
            elif math.isinf(closes):
                is_over = reached >= inputs.clock.end
                outcome = " and never closes" if is_over else " and stays open so far"
            yield {**action, "description": action["description"] + outcome}
        else:
            yield action


def _next(times: list[tuple[int, float]], line: int, since: float) -> float:
    """A line's first time from ``since``, among sorted pairs of line and time; else infinite."""
    place = bisect_left(times, (line, since))
    return times[place][1] if place < len(times) and times[place][0] == line else math.inf
