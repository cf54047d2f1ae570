"""What choosing an outage of the screen offers to simulate."""

from typing import Any

import pandas as pd

from reports.proof import event_time, fault, loss
from reports.tables import ScreenTables
from reports.timeline import dated

_MARGINS = {
    "loading": "its loading is worst against the emergency ratings",
    "frequency": "its nadir is lowest",
    "voltage": "its voltage is worst",
    "angle": "its clearing time is least",
}


def outage_proofs(
    tables: ScreenTables, outage: "pd.Series[Any]", time: str
) -> list[dict[str, str]]:
    """Its loss at the time in one column, and its nearest margin's failure if that is another."""
    start = tables.basis.settings.get("time.start")
    first_day = pd.Timestamp(start).date() if start else None
    lost = nearest = loss(outage["kind"], outage["outage"])
    remark = _MARGINS.get(outage["nearest"], "it is worst")
    if outage["deficit"] > 0:
        remark = "most of it cannot be made up"
    elif outage["nearest"] == "angle":
        nearest = fault(outage["clearing_bus"], tables.limits.clearing_ms, outage["outage"])
    found = {(lost, outage[time]): ""}
    found.setdefault((nearest, outage["worst_time"]), f"when {remark}")
    return [
        {**failure._asdict(), "time": dated(at), "at": event_time(at, first_day), "remark": remark}
        for (failure, at), remark in found.items()
        if pd.notna(at)
    ]
