"""Ways of failing that have no curve or card of their own, and are told only where they come."""

from collections.abc import Iterator

import numpy as np

from reports import words
from reports.finding import FREQUENCY_VIOLATION
from reports.run.security import FREQUENCY, THERMAL, Margin, element, line_ids
from reports.run.time_figure import columns
from reports.tables import RunTables

# The share used of what has no size, so that any margin which is plainly broken is told first.
_JUST_BROKEN = 1.001


def breaches(tables: RunTables) -> list[Margin]:
    """Those that some horizon has."""
    every = (*_of_trips(tables), *_of_collapses(tables))
    return [each for each in every if (each.used > 1 + tables.limits.rounding).any()]


def _of_trips(tables: RunTables) -> Iterator[Margin]:
    deficit, demand, peak, rocof = columns(
        tables, "deficit", "demand_forecast", "trip_peak", "trip_rocof"
    )
    yield Margin(
        topic=FREQUENCY,
        word="units",
        name="Headroom",
        used=_JUST_BROKEN * (deficit > 0) + deficit / np.fmax(demand, deficit + 1),
        figure=deficit,
        total="deficit",
        spell=words.megawatts,
        measure="beyond the other units’ headroom",
        cause=lambda row: f"losing {row['deficit_lost']}",
        effect=lambda row: f"taken {words.megawatts(row['deficit'])} more than the rest could add",
        lost="deficit_lost",
        risk="a shortfall",
    )
    yield Margin(
        topic=FREQUENCY,
        word="",
        name="Over-frequency",
        used=(peak - tables.frequency) / FREQUENCY_VIOLATION,
        figure=peak,
        total="trip_peak",
        spell="{:.2f} Hz".format,
        measure="at the peak",
        cause=lambda row: f"losing {row['trip_peak_lost']}",
        effect=lambda row: f"raised the frequency to {row['trip_peak']:.2f} Hz",
        lost="trip_peak_lost",
        risk="over-frequency",
    )
    if "frequency" in tables.limits.kept:
        limit = tables.limits.rocof_limit
        yield Margin(
            topic=FREQUENCY,
            word="frequency",
            name="RoCoF",
            used=rocof / limit,
            figure=rocof,
            total="trip_rocof",
            spell="{:.3f} Hz/s".format,
            measure="the steepest fall",
            cause=lambda _: "the worst trip",
            lost="trip_unit",
            effect=lambda row: f"begun a fall of {row['trip_rocof']:.3f} Hz/s, beyond {limit:g}",
        )


def _of_collapses(tables: RunTables) -> Iterator[Margin]:
    """An outage with no power flow has no loading. The voltage's margin tells it too, if asked."""
    lost, limits = tables.horizons["outage_collapse_lost"], tables.limits
    is_line = lost.isin(line_ids(tables))
    for word, own in (("n-1", is_line), ("units", ~is_line & lost.notna() & (lost != ""))):
        if word in limits.kept or "voltage" not in limits.reported:
            yield Margin(
                topic=THERMAL,
                word=word,
                name="No solution",
                used=np.where(own, _JUST_BROKEN, 0.0),
                figure=np.zeros(len(own)),
                spell=lambda _: "Collapse",
                measure="after an outage",
                cause=lambda row: f"losing {element(tables, row['outage_collapse_lost'])}",
                effect=lambda _: "left the AC power flow with no solution",
                lost="outage_collapse_lost",
                risk="losing its voltage",
            )
