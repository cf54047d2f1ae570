"""The time series that a grid brings with it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC
from pathlib import Path
from typing import Literal

import numpy as np

from profiles.profile import Profile
from rhc.grid.model import Lines
from rhc.grid.readers.records import SeriesRecords


@dataclass(frozen=True)
class SeriesPair:
    """Two profiles in MW or per unit, with the same columns."""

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
    costs: tuple[SeriesPair, ...] = ()
    """A column a generator, with the price a MWh that takes the place of its own."""
    inflow: tuple[SeriesPair, ...] = ()
    """A column a store, with the MW that flow into it."""
    reserve: tuple[SeriesPair, ...] = ()
    """One for each of ``Grid.reserve_products``, in their order, with its MW."""
    ratings: tuple[SeriesPair, ...] = ()
    """A column a line, with the share of its rating that it has."""
    opens_with_case: bool = False
    """Whether the grid's own load and outputs are the first row of these."""
    signed: bool = False
    """Whether a unit draws power while its series is below 0, which otherwise counts as 0."""

    def repriced(self, priced_as: Mapping[str, str | None]) -> "GridSeries":
        """The series in which each of these generators has another's costs, or with None none."""
        pairs = []
        for pair in self.costs:
            names = set(own := pair.actual.names)
            leaders = {**dict(zip(own, own, strict=True)), **priced_as}
            if taken := {id_: name for id_, name in leaders.items() if name and name in names}:
                chosen = (p.select(list(taken.values())) for p in (pair.actual, pair.day_ahead))
                pairs.append(SeriesPair(*(replace(p, names=tuple(taken)) for p in chosen)))
        return replace(self, costs=tuple(pairs))

    def opening_lines(self, lines: Lines) -> Lines:
        """The lines with the ratings of the first row."""
        first = {
            name: share
            for pair in self.ratings
            for name, share in zip(pair.actual.names, pair.actual.values[0], strict=True)
        }
        shares = np.array([first.get(id_, 1.0) for id_ in lines.ids])
        emergency = None if lines.emergency_rating is None else lines.emergency_rating * shares
        return replace(lines, rating=lines.rating * shares, emergency_rating=emergency)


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
        signed=True,
        availability=pairs("availability"),
        must_take=pairs("must_take"),
        schedule=pairs("schedule"),
        links=pairs("links"),
        costs=pairs("costs"),
        inflow=pairs("inflow"),
        ratings=pairs("ratings"),
    )
