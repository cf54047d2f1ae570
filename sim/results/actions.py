"""The log of what the operator did: its decisions by horizon, and its switchings."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sim.inputs.events import Event
from sim.inputs.inputs import Inputs
from sim.results.columns import ACTIONS
from sim.results.remarks import Remarks
from sim.times import local_times


def action_table(inputs: Inputs, remarks: Remarks) -> pd.DataFrame:
    """The rows of ``actions.csv``, in order of time."""
    edges = inputs.clock.edges
    decided = ((edges[row], *action) for row, action in remarks.actions)
    switched = (each for each in _switchings(inputs, remarks) if each[0] < edges[len(remarks)])
    table = pd.DataFrame(sorted((*switched, *decided), key=lambda row: row[0]), columns=ACTIONS)
    times = local_times(table["time"].to_numpy(np.float64), inputs.clock.zone)
    return table.astype({"action": str, "element": str, "mw": float, "reason": str}).assign(
        time=times
    )


def _switchings(inputs: Inputs, remarks: Remarks) -> Iterator[tuple[float, str, str, float, str]]:
    """Planned outages of lines and links, and every return of one."""
    tables = {"trip_line": inputs.grid.lines, "trip_link": inputs.grid.links}
    outages = [event for event in inputs.events if event.action in tables]
    by_element = defaultdict[tuple[str, int], list[Event]](list)
    for event in outages:
        by_element[event.action, event.element].append(event)
    waited = {(each["line"], each["time"]) for each in remarks.relays if each["kind"] == "wait"}
    for event in outages:
        same = by_element[event.action, event.element]
        name = tables[event.action].ids[event.element]
        if event.planned and not any(each.at < event.at <= each.until for each in same):
            yield event.at, "open", name, math.nan, "a planned outage"
        waits = event.action == "trip_line" and (event.element, event.until) in waited
        if not (waits or any(each.at <= event.until < each.until for each in same)):
            yield event.until, "close", name, math.nan, "its outage is over"
    for each in (each for each in remarks.relays if each["kind"] == "close"):
        name = inputs.grid.lines.ids[each["line"]]
        yield each["time"], "close", name, math.nan, "its islands are synchronised"
