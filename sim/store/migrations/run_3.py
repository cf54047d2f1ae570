"""Runs, from format 3 to format 4, whose operator remembers outages and what its plan expected."""

from collections.abc import Iterator

import numpy as np

from sim.store.contents import Contents
from sim.store.documents import Document


class FromFormat3:
    """The contents of a store of format 3, as format 4 holds them. Only the checkpoint differs."""

    def __init__(self, old: Contents) -> None:
        self._old = old

    def document(self, name: str) -> Document:
        document = self._old.document(name)
        if name != "checkpoint" or document is None:
            return document
        operator = _operator(document["state"]["operator"], self._old.document("inputs")["grid"])
        return document | {"state": document["state"] | {"operator": operator}}

    def rows(self, part: str, horizons: range) -> Iterator[tuple[int, Document]]:
        return self._old.rows(part, horizons)


def _operator(old: Document, grid: Document) -> Document:
    """No unit is held off, and stored energy stays free of charge, as it was until then."""
    units, schedule = len(old["committed"]), dict(old.get("schedule", {}))
    if schedule:
        schedule["for_lines"] = np.zeros(units, np.bool_)
    if plan := schedule.get("plan"):
        stores = plan["energy"].shape[1]
        expected = {"net_demand": np.full(len(plan["on"]), np.nan), "forced": _untouched(grid)}
        schedule |= {
            "plan": plan | expected,
            "opening": grid["storage"]["initial"][:stores],
            "storage_price": np.zeros(stores),
            "endured": np.array(0.0),
        }
    return {"warm": {}} | old | {"held": np.zeros(units), "schedule": schedule}


def _untouched(grid: Document) -> Document:
    """With nothing out, so that an outage which is in force has the plan made again."""
    tables = {"lines_in_service": "lines", "links_in_service": "links", "intact": "generators"}
    whole = {name: np.ones(len(grid[table]["ids"]), np.bool_) for name, table in tables.items()}
    steps = np.zeros(len(grid["buses"]["ids"]))
    return whole | {"rating": grid["lines"]["rating"], "extra_load": steps}
