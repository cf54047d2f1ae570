"""Whether all load was served and, if not, what took it off and why."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from reports import words
from reports.finding import POWER_TOLERANCE, Finding, Level, unassessed
from reports.moment import Moment
from reports.run.limit import SUPPLY, LimitFinding
from reports.tables import SYNCHRONISING, RunTables
from reports.timeline import Timeline

_CAUSES = {
    "capacity": "lack of capacity",
    "ramp": "ramp limits",
    "minimum output": "minimum outputs",
    "island": "an island",
    "given dispatch": "the given dispatch",
}


def judge_supply(tables: RunTables, timeline: Timeline) -> Finding:
    horizons = tables.horizons
    unserved, shortfall = horizons[["unserved", "shortfall"]].to_numpy(float).T
    for level, gap, what, measure in (
        (Level.VIOLATION, unserved, "supply fell short of demand", "most load unserved"),
        (Level.VIOLATION, shortfall, "dispatch fell short of the forecast", "largest shortfall"),
        (Level.CAUTION, -shortfall, "supply exceeded demand", "largest surplus"),
    ):
        if not (missed := gap > POWER_TOLERANCE).any():
            continue
        row = int(np.nanargmax(gap))
        value, time, cause = (
            words.megawatts(gap[row]),
            timeline.horizon(row),
            shortfall_cause(tables, row),
        )
        # What the operator did not foresee began within the horizon, and the verdict names it.
        sudden = not horizons["cause"].iloc[row] and not horizons["foreseen"].iloc[row]
        when = f"in the horizon from {time}" if sudden else f"at {time} through {cause}"
        clause = f"{what} by up to {value} {when}"
        if level is Level.VIOLATION and _is_surplus(horizons.iloc[row]):
            what, cause = "demand was not met", "a surplus"
            clause = f"a surplus left up to {value} of demand unmet at {time}"
        losses = " and ".join(_losses(tables))
        clause += (so := f", so load was {losses}" * bool(losses))
        energy = words.megawatt_hours(gap[missed] @ timeline.hours[missed])
        detail = words.sentence(
            f"{what} in {words.count(missed.sum(), 'horizon')} from "
            f"{timeline.horizon(int(missed.argmax()))}, by {energy} in all{so}"
        )
        place, moment = f"{cause} at {time}", Moment.of(horizons, row, missed)
        return LimitFinding(
            SUPPLY, level, clause, value, measure, place, detail, moment=moment, used=1
        )
    if np.isnan(shortfall).any():
        return unassessed(SUPPLY, "Some horizons have no balance.")
    row = int(horizons["demand_actual"].argmax())
    peak = words.megawatts(horizons["demand_actual"].iloc[row])
    return Finding(
        SUPPLY,
        Level.FINE,
        clause="all load was served",
        value="0 MW",
        measure="most load unserved",
        place=f"peak of {peak} at {timeline.horizon(row)}",
        detail="All load was served, and dispatch met every forecast.",
    )


def _is_surplus(horizon: "pd.Series[Any]") -> bool:
    """Whether a horizon had too much supply, and no island or event to explain a lack of it."""
    if not horizon["foreseen"] or "island" in horizon["cause"] or horizon["isolated"] > 0:
        return False
    return bool(horizon["surplus"] > POWER_TOLERANCE or horizon["shortfall"] < -POWER_TOLERANCE)


def _spoken(causes: str) -> str:
    """A cell of the column ``cause``, in words."""
    return words.series([_CAUSES.get(cause, cause) for cause in causes.split(", ")])


def shortfall_cause(tables: RunTables, row: int) -> str:
    horizon, actions = tables.horizons.iloc[row], tables.switchings
    if horizon["cause"]:
        return _spoken(horizon["cause"])
    if pd.notna(horizon["collapse_time"]):
        return "a voltage collapse"
    if not horizon["foreseen"]:
        return "an unplanned outage or step"
    during = actions[(actions["time"] >= horizon["time"]) & (actions["time"] < horizon["end"])]
    is_disturbed = (~during["kind"].isin(SYNCHRONISING)).any()
    return "a disturbance" if is_disturbed else "the forecast’s error"


def _losses(tables: RunTables) -> Iterator[str]:
    """How load was lost. A shortfall that the operator foresees is shed in advance."""
    horizons, kinds = tables.horizons, set(tables.switchings["kind"])
    shed = horizons["shed"] > POWER_TOLERANCE
    foreseen = shed & (horizons["shortfall"] > POWER_TOLERANCE)
    agents = {
        "by the operator": foreseen.any(),
        "by under-frequency relays": "shed" in kinds,
        "by undervoltage relays": "collapse" in kinds,
    }
    if shed.any():
        yield f"shed {' and '.join(agent for agent in agents if agents[agent])}".strip()
    if "de-energised" in kinds:
        yield "de-energised by protection"
    elif _de_energised(horizons, tables.governed):
        yield "de-energised by islanding"


def _de_energised(horizons: pd.DataFrame, governed: bool) -> bool:
    if governed:
        return bool((horizons["unserved"] - horizons["shed"] > POWER_TOLERANCE).any())
    # The paper's plant adds any lack of capacity to `unserved`, so only the notes can tell.
    short = horizons["unserved"] > POWER_TOLERANCE
    return any("de-energised" in note for note in horizons["note"][short])
