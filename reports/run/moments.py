"""What ``moment.js`` tells of any moment: its voltages, and the failure behind each margin."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from reports import words
from reports.figure import Json, numbers
from reports.finding import Level
from reports.proof import event_time, failure_in
from reports.run.breaches import breaches
from reports.run.security import Margin, margins
from reports.run.survey import Survey
from reports.tables import RunTables
from reports.timeline import Timeline


class RunMoments:
    """One for each of the survey's stretches: its horizon in which least was left of a margin."""

    def __init__(self, tables: RunTables, timeline: Timeline, survey: Survey) -> None:
        self._tables, self._timeline, self._survey = tables, timeline, survey
        self._margins = [*margins(tables), *map(_only_where_broken, breaches(tables))]
        self._unkept = {margin: margin.unkept(tables) for margin in self._margins}
        used = [np.nan_to_num(margin.used, nan=-np.inf) for margin in self._margins]
        most = np.max([np.full(len(tables.horizons), -np.inf), *used], axis=0)
        rows = [
            first + int(most[first:stop].argmax()) for first, stop in pairwise(survey.stretches)
        ]
        self._horizons = {int(row): tables.horizons.iloc[row] for row in rows}

    @property
    def worst(self) -> list[tuple[str, str] | None]:
        """The kind and the id of each moment's worst failure, if it has one."""
        return [
            next(filter(None, (m.failure(self._tables, horizon) for m in self._known(row))), None)
            for row, horizon in self._horizons.items()
        ]

    @property
    def json(self) -> Json:
        timeline = self._timeline
        highest = numbers(np.nan_to_num(self._survey.utilisation).max(axis=1, initial=0.0))
        moments = [
            {
                "when": when(timeline, horizon["time"]),
                "seconds": timeline.edges[row],
                "utilisation": utilisation,
                "voltages": _voltages(horizon),
                "margins": [self._told(margin, row) for margin in self._known(row)],
            }
            for (row, horizon), utilisation in zip(self._horizons.items(), highest, strict=True)
        ]
        return {"edges": numbers(timeline.edges[self._survey.stretches]), "moments": moments}

    def _known(self, row: int) -> list[Margin]:
        """The margins that a horizon has, nearest first."""
        known = (margin for margin in self._margins if np.isfinite(margin.used[row]))
        return sorted(known, key=lambda margin: -margin.used[row])

    def _told(self, margin: Margin, row: int) -> Json:
        tables, horizon = self._tables, self._horizons[row]
        failure, level = margin.failure(tables, horizon), Level.FINE
        if self._unkept[margin][row]:
            level = Level.VIOLATION
        elif margin.used[row] > 1 and margin.word not in tables.limits.kept:
            level = Level.CAUTION
        return {
            "name": margin.name,
            "sentence": margin.sentence(horizon),
            "level": level.name.lower(),
            "failure": failure and failure_in(tables, *failure)._asdict(),
        }


def when(timeline: Timeline, time: pd.Timestamp) -> dict[str, str]:
    """A proof's time, for the reader and for its event."""
    return {"time": timeline.when(time), "at": event_time(time, timeline.start.date())}


def _only_where_broken(breach: Margin) -> Margin:
    return replace(breach, used=np.where(breach.used > 1, breach.used, np.nan))


def _voltages(horizon: "pd.Series[Any]") -> str:
    if np.isnan(horizon["voltage_low"]):
        return ""
    low, high = (
        f"{words.fixed(horizon[name], 3)} at bus {horizon[f'{name}_bus']}"
        for name in ("voltage_low", "voltage_high")
    )
    return f"Voltages were from {low} to {high}, in per unit."
