"""The time series that a grid brings with it."""

from dataclasses import dataclass
from datetime import UTC
from pathlib import Path
from typing import Literal

import numpy as np

from profiles.profile import Profile
from rhc.grid.readers.records import SeriesRecords


@dataclass(frozen=True)
class SeriesPair:
    """Two profiles in MW, with the same columns."""

    actual: Profile
    """The real-time series where it exists, and otherwise the day-ahead one."""
    day_ahead: Profile


@dataclass(frozen=True)
class GridSeries:
    load: tuple[SeriesPair, ...] = ()
    """A column an area or a bus, as ``load_by`` says."""
    load_by: Literal["area", "bus"] = "area"
    availability: tuple[SeriesPair, ...] = ()
    """A column a generator, as in ``must_take``."""
    must_take: tuple[SeriesPair, ...] = ()
    schedule: tuple[SeriesPair, ...] = ()
    links: tuple[SeriesPair, ...] = ()
    reserve: tuple[SeriesPair, ...] = ()
    """One column for each product. Their sum takes the place of ``Grid.reserve``."""
    opens_with_case: bool = False
    """Whether the grid's own load and outputs are the first row of these."""


def own_series(series: SeriesRecords, source: Path) -> GridSeries:
    """A file's own series, each of which stands for the day ahead as well."""

    def pairs(role: str) -> tuple[SeriesPair, ...]:
        if not (columns := series.columns.get(role)):
            return ()
        values = np.column_stack(list(columns.values()))
        profile = Profile(source, tuple(columns), series.edges[:-1], series.edges[1:], values, UTC)
        return (SeriesPair(profile, profile),)

    return GridSeries(
        load=pairs("load"),
        load_by="bus",
        opens_with_case=True,
        availability=pairs("availability"),
        must_take=pairs("must_take"),
        schedule=pairs("schedule"),
        links=pairs("links"),
    )
