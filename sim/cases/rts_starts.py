"""What a unit's hot, warm and cold starts cost, from RTS-GMLC's ``gen.csv``.

As Egret and Prescient read the table, a start is warm once the unit has been off for its
``Start Time Warm Hr``, and cold from its ``Start Time Cold Hr``. Of two states that begin together,
or within the down time, the colder holds. That passes over the nuclear unit's placeholders.
"""

import math

from rhc.grid.readers.records import StartCosts
from sim.cases.rows import CsvRow
from sim.cases.rts_columns import START_HEATS, START_TIMES

_OTHER = "Non Fuel Start Cost $"


def start_costs_of(row: CsvRow) -> tuple[dict[str, float], StartCosts]:
    """The ``start_cost`` of its earliest start, if the row states any, and the steps from there."""
    price, other = row.number("Fuel Price $/MMBTU", 0.0), row.number(_OTHER, 0.0)
    down = row.number("Min Down Time Hr", 0.0)
    # From the coldest to the hottest, each of which must begin sooner and cost less.
    states: list[tuple[float, float]] = []
    for heat, time in zip(START_HEATS, START_TIMES, strict=True):
        if not row.has(heat):
            continue
        hours, cost = max(row.number(time, 0.0), down), row.number(heat) * price + other
        later, dearer = states[-1] if states else (math.inf, math.inf)
        if not states or (hours < later and cost < dearer):
            states.append((hours, cost))
        elif hours < later and cost == dearer:
            states[-1] = hours, cost
    if not states:
        return {"start_cost": other} if row.has(_OTHER) else {}, ()
    (_, first), *steps = reversed(states)
    return {"start_cost": first}, tuple(steps)
